import gc
import multiprocessing
import os
import subprocess
import sys
import threading
import time

import pytest

from polytope.runtime import kernels, loading


@pytest.mark.parametrize("enabled", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(tmp_path, monkeypatch, enabled):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (gc.enable if enabled else gc.disable)()
    try:
        assert (kernels.kernel(lambda x: 2 * x)(21), gc.isenabled()) == (42, enabled)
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
