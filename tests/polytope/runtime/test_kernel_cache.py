"""The cache of machine code gives the right value after upgrades, kills, races and changes of numba."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from polytope.runtime import kernel_cache, kernels

CALLEE = """
from typing import NamedTuple
import numpy as np
from polytope.runtime.kernels import kernel, subroutine

class Pair(NamedTuple):
    first: int
    second: int

FACTOR, TABLE = 2, np.array([0, 0])

@subroutine
def deepest(x, extra=0):
    return x * FACTOR + TABLE[1] + extra

@kernel
def scaled(x):
    return deepest(x) + 0
"""
CALLER = """
import {package}_callee as callee
from polytope.runtime.kernels import kernel

@kernel
def caller(x):
    return callee.scaled(x)

@kernel
def first(pair):
    return pair.first
"""


class Installation:
    """Two files with kernels, and a cache of their own."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "trial_caller.py").write_text(CALLER.format(package="trial"))
        self.upgrade()

    def upgrade(self, old="", new=""):
        assert old in CALLEE
        (self.folder / "trial_callee.py").write_text(CALLEE.replace(old, new))

    def start(self):
        """The caller's file, as a new process would import it."""
        for name in ("trial_caller", "trial_callee"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("trial_caller")

    def run(self, code, **environment):
        paths = os.pathsep.join(map(str, (self.folder, Path(__file__).parents[3])))
        environment = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(self.folder)} | environment
        command = [sys.executable, "-B", "-c", f"from trial_caller import *\n{code}"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    def files(self, pattern="*"):
        return sorted((self.folder / "orpkit-kernels").glob(pattern))


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernel_cache, "FAILURES", [])
    monkeypatch.setattr(kernels, "KERNELS", [])
    monkeypatch.syspath_prepend(tmp_path)
    return Installation(tmp_path)


def value_and_hits(kernel, argument=21):
    return kernel(argument), kernel.stats.cache_hits.total()


def test_code_is_kept_also_when_only_comments_change(installed):
    assert value_and_hits(installed.start().caller) == (42, 0)
    installed.upgrade("@subroutine", "# A comment.\n@subroutine")
    assert value_and_hits(installed.start().caller) == (42, 1)


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("deepest(x) + 0", "deepest(x) + 1", 43),
        ("x * FACTOR", "x + FACTOR", 23),
        ("TABLE = 2,", "TABLE = 3,", 63),
        ("[0, 0]", "[0, 5]", 47),
        ("extra=0", "extra=7", 49),
    ],
    ids=["a kernel", "a subroutine", "a constant", "an array", "a default"],
)
def test_a_change_in_another_file_reaches_the_caller(installed, old, new, value):
    assert installed.start().caller(21) == 42
    installed.upgrade(old, new)
    assert installed.start().caller(21) == value


def test_new_fields_of_an_argument_reach_the_kernel(installed):
    module = installed.start()
    assert module.first(module.callee.Pair(first=1, second=2)) == 1
    installed.upgrade("first: int\n    second: int", "second: int\n    first: int")
    module = installed.start()
    assert module.first(module.callee.Pair(first=1, second=2)) == 1


def test_a_process_that_outlives_an_upgrade_leaves_no_code_for_the_new_release(installed):
    old = installed.start()
    installed.upgrade("x * FACTOR", "x + FACTOR")
    assert (old.caller(21), installed.start().caller(21)) == (42, 23)


def test_a_caller_is_not_kept_with_a_callee_from_before_a_patch(installed):
    module = installed.start()
    module.callee.FACTOR = 5
    module.callee.scaled(1)
    module.callee.FACTOR = 2
    module.caller(21)
    assert installed.start().caller(21) == 42


def test_a_kill_within_a_save_leaves_nothing_wrong(installed):
    assert installed.start().caller(21) == 42
    installed.upgrade("x * FACTOR", "x + FACTOR")
    killed = installed.run("import os\nos.replace = lambda *_: os._exit(9)\ncaller(21)")
    assert killed.returncode == 9 and installed.files("*.tmp")
    assert installed.start().caller(21) == 23


def test_two_saves_that_interleave_keep_their_own_signatures(installed, monkeypatch):
    one, other, replace = installed.start().callee.scaled, installed.start().callee.scaled, os.replace

    def after_the_other(*paths):
        monkeypatch.setattr(os, "replace", replace)
        assert other(0.25) == 0.5
        replace(*paths)

    monkeypatch.setattr(os, "replace", after_the_other)
    assert one(21) == 42
    scaled = installed.start().callee.scaled
    assert (value_and_hits(scaled, 0.25), value_and_hits(scaled)) == ((0.5, 1), (42, 2))


def test_each_kind_of_processor_has_its_own_code(installed):
    assert installed.start().caller(21) == 42
    code = "print(caller(21), caller.stats.cache_hits.total())"
    assert installed.run(code, NUMBA_CPU_NAME="generic").stdout == "42 0\n"
    assert value_and_hits(installed.start().caller) == (42, 1)


@pytest.mark.parametrize("damage", ["cut short", "one bit", "another's file"])
def test_a_damaged_file_is_written_anew(installed, damage):
    installed.start().callee.scaled(21)
    (path,) = installed.files()
    installed.start().callee.scaled(0.25)
    (other,) = set(installed.files()) - {path}
    content = path.read_bytes()
    flipped = content[:2000] + bytes([content[2000] ^ 1]) + content[2001:]
    path.write_bytes(
        {"cut short": content[:400], "one bit": flipped, "another's file": other.read_bytes()}[damage]
    )
    assert [value_and_hits(installed.start().callee.scaled) for _ in range(2)] == [(42, 0), (42, 1)]


def test_a_kernel_runs_on_a_full_disk(installed, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", full)
    assert installed.start().caller(21) == 42
    assert installed.files() == [] and os.strerror(errno.ENOSPC) in kernel_cache.FAILURES[0]


def test_a_folder_that_cannot_be_written_is_still_read(installed, monkeypatch):
    installed.start().callee.scaled(21)
    (installed.folder / "blocked").touch()
    folders = [installed.folder / name for name in ("blocked", "home", "orpkit-kernels")]
    monkeypatch.setattr(kernel_cache, "cache_folders", lambda: folders)
    scaled = installed.start().callee.scaled
    assert (value_and_hits(scaled), scaled(0.25), len(list(folders[1].iterdir()))) == ((42, 1), 0.5, 1)


@pytest.mark.parametrize("method", ["_reduce", "_rebuild"])
def test_kernels_compile_in_memory_if_numba_changes(installed, monkeypatch, method):
    monkeypatch.delattr(numba.core.compiler.CompileResult, method)
    assert [value_and_hits(installed.start().callee.scaled) for _ in range(2)] == [(42, 0), (42, 0)]


def test_a_kernel_that_reads_an_unknown_object_is_not_kept(installed):
    installed.upgrade("TABLE = 2, np.array([0, 0])", "TABLE = 2 + 0j, np.array([0, 0])")
    assert installed.start().caller(np.int64(21)) == 42
    assert installed.files() == []


def test_code_that_was_long_unused_is_deleted(installed):
    installed.start().callee.scaled(21)
    (old,) = installed.files()
    os.utime(old, (0, 0))
    installed.start().callee.scaled(0.25)
    assert len(installed.files()) == 1 and not old.exists()


def test_the_methods_run_without_the_compiler(installed):
    code = """import orpkit
instance = orpkit.load("soltani-4", horizon=5)
print(*(orpkit.solve(instance, method).objective for method in ("labelling", "benders", "branch-and-cut")))
print(len(orpkit.facets(instance, "incremental").facets), orpkit.Oracle(instance).minimize(count=2).objective)
"""
    run = installed.run(code, NUMBA_DISABLE_JIT="1")
    assert (run.stdout, run.stderr) == ("20.0 20.0 20.0\n38 20.0\n", "")
