"""Ctrl-C under an event loop, and children whose parent is killed."""

import asyncio
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import orpkit
from tests.support.interrupts import ctrl_c_when


def interrupted_solve():
    return orpkit.solve(orpkit.load("random-20x300"), "labelling", progress=ctrl_c_when(lambda _: True))


def test_ctrl_c_under_an_event_loop_stops_the_run_and_reaches_the_loop():
    heard = []

    async def cell():
        """As a notebook runs a cell with `await`."""
        handler = signal.signal(signal.SIGINT, lambda *_: heard.append("cancel"))
        try:
            own = signal.getsignal(signal.SIGINT)
            return interrupted_solve(), signal.getsignal(signal.SIGINT) is own
        finally:
            signal.signal(signal.SIGINT, handler)

    result, is_restored = asyncio.run(cell())
    assert (result.stopped_by, result.status, heard, is_restored) == (
        "interrupt",
        "feasible",
        ["cancel"],
        True,
    )


BUSY_CHILD = {
    "on Linux": "child = Child('polytope.solvers.isolation', text=False)",
    "elsewhere": """orphans.SYSTEM_KILLS_ORPHANS = False
children._START = children._START.replace("die_with_parent()", "SYSTEM_KILLS_ORPHANS")
child = Child('polytope.solvers.isolation', text=False)""",
}


@pytest.mark.parametrize("system", BUSY_CHILD)
def test_a_child_that_holds_the_gil_ends_with_its_killed_parent(system):
    code = f"""import os
from polytope.runtime import children, orphans
from polytope.runtime.children import Child
from polytope.runtime.clock import Clock
from polytope.solvers.isolation import call_isolated
{BUSY_CHILD[system]}
endless = "import os; os.write(2, b'busy\\\\n'); sum(range(10**18))"
call_isolated(exec, (endless,), Clock(), child=child)"""
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.PIPE, cwd=Path(__file__).parents[3]
    ) as parent:
        assert parent.stderr.readline() == b"busy\n"
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert family

    def is_running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    while any(map(is_running, family)):  # pytest's timeout ends a test whose child lives on.
        time.sleep(0.05)
