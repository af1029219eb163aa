"""`compile` leaves no kernel for a later run to compile."""

import ast
import importlib
import inspect
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import orpkit
from orpkit.compiling import api as compiling
from polytope.runtime.kernels import KERNELS
from tests.support.interrupts import ctrl_c_when


def kernels_called_from_python():
    """Those that a function or class names which is not itself compiled."""
    found = set()
    for package in ("polytope", "separation", "decomposition"):
        for info in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            module = importlib.import_module(info.name)
            for definition in ast.parse(inspect.getsource(module)).body:
                decorators = {
                    ast.unparse(decorator) for decorator in getattr(definition, "decorator_list", ())
                }
                if decorators & {"kernel", "subroutine", "inlined"}:
                    continue
                for node in ast.walk(definition):
                    value = vars(module).get(node.id) if isinstance(node, ast.Name) else None
                    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                        owner = vars(module).get(node.value.id)
                        value = getattr(owner, node.attr, None) if inspect.ismodule(owner) else None
                    if any(value is kernel for kernel in KERNELS):
                        found.add(f"{value.__module__}.{value.__name__}")
    return found


def test_the_rehearsals_reach_every_kernel():
    code = """import json
from orpkit.compiling.rehearsals import REHEARSALS
from polytope.runtime import kernel_cache, kernels
for rehearse in REHEARSALS.values():
    rehearse()
reached = [f"{kernel.__module__}.{kernel.__name__}" for kernel in kernels.KERNELS if kernel.signatures]
print(json.dumps([reached, kernel_cache.FAILURES]))"""
    run = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    reached, failures = json.loads(run)
    called = kernels_called_from_python()
    assert len(called) > 40 and (called - set(reached), failures) == (set(), [])


def test_the_command_fills_the_cache(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "REHEARSALS", {"Benders": None})
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    status, out, _ = cli("compile", "--json")
    assert (status, json.loads(out)["ready"]) == (0, ["Benders"]) and list(
        tmp_path.glob("cache/*/greedy_dual-*")
    )


def test_a_cache_that_cannot_be_written_is_reported(monkeypatch):
    monkeypatch.setitem(compiling.REHEARSALS, "nothing", lambda: None)
    monkeypatch.setattr("polytope.runtime.kernel_cache.FAILURES", ["no space left on device"])
    with pytest.raises(orpkit.InputError, match=r"cannot be kept.*no space left.*NUMBA_CACHE_DIR"):
        compiling._rehearse("nothing")


def test_ctrl_c_ends_the_compiling():
    result = orpkit.compile_kernels(threads=1, progress=ctrl_c_when(lambda _: True))
    assert result.stopped_by == "interrupt" and len(result.ready) < len(compiling.REHEARSALS)
