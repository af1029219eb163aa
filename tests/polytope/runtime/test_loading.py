import errno
import gc
import multiprocessing
import os
import runpy
import subprocess
import sys
import threading
import time

import pytest
from numba.core import caching

from polytope.runtime import kernels, loading


def fresh_kernel(folder):
    """As a new process would make it."""
    path = folder / "double.py"
    if not path.exists():
        path.write_text("def double(x):\n    return 2 * x\n")
    function = runpy.run_path(str(path))["double"]
    function.__module__ = __name__
    return kernels.kernel(function)


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_kernel_runs_on_a_full_disk(tmp_path, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(caching.IndexDataCacheFile, step, full)
    assert fresh_kernel(tmp_path)(21) == 42


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_truncated_cache_is_written_anew(tmp_path, monkeypatch, pattern):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    fresh_kernel(tmp_path)(21)
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:40])
    for hits in (0, 1):
        kernel = fresh_kernel(tmp_path)
        assert (kernel(21), kernel.stats.cache_hits.total()) == (42, hits)


@pytest.mark.parametrize("enabled", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(tmp_path, enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        assert (fresh_kernel(tmp_path)(21), gc.isenabled()) == (42, enabled)
    finally:
        gc.enable()


def require_running_time():
    before = loading.working_time()
    time.sleep(0.02)
    assert loading.working_time() > before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_time_runs_on_after_a_fork_in_the_midst_of_a_load():
    stopwatch, held, forked = loading.LOADING, threading.Event(), threading.Event()

    def load():
        stopwatch.start()
        with stopwatch._lock:
            held.set()
            forked.wait()
        stopwatch.stop()

    (thread := threading.Thread(target=load)).start()
    held.wait()
    (child := multiprocessing.get_context("fork").Process(target=require_running_time, daemon=True)).start()
    forked.set()
    thread.join()
    child.join(100)
    assert child.exitcode == 0


def test_a_run_starts_without_numba_or_numpy():
    code = "import sys, polytope.runtime.running; print({'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
