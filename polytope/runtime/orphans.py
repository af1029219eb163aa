"""Child processes must not outlive a parent that was killed.

A child cannot watch for that itself, since a native library may hold the GIL for hours. On Linux it asks the system
to be killed with its parent. Elsewhere a *guard* does that: this file, run as a script in a process of its own.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from typing import Any

SYSTEM_KILLS_ORPHANS = sys.platform == "linux"
APART_FROM_CTRL_C: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
"""Arguments of `Popen` that keep the terminal's Ctrl-C from a child. POSIX reads the first, and Windows the second."""
_POLL_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1
_GUARDS: list[subprocess.Popen[bytes]] = []
"""Kept so that Python does not warn of a process that nobody waits for."""


def die_with_parent() -> None:
    if SYSTEM_KILLS_ORPHANS:
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def start_guard(parent: int, child: int) -> subprocess.Popen[bytes]:
    """A process that kills `child` once `parent` has ended, and ends with either."""
    command = [sys.executable, "-P", __file__, str(parent), str(child)]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, **APART_FROM_CTRL_C)


def prepare_pool_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it.

    Linux would kill the worker with the thread that happened to start it, so a guard serves there too.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _GUARDS.append(start_guard(parent, os.getpid()))


def _guard(parent_id: int, child_id: int) -> None:
    import psutil  # Every child imports this file, and should start quickly.

    def is_alive(process: psutil.Process) -> bool:
        with contextlib.suppress(psutil.Error):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    with contextlib.suppress(psutil.NoSuchProcess):
        child = psutil.Process(child_id)
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while is_alive(parent) and is_alive(child):
                time.sleep(_POLL_SECONDS)
        for process in (child, *child.children(recursive=True)):
            if process.pid != os.getpid():
                with contextlib.suppress(psutil.Error):
                    process.kill()


if __name__ == "__main__":
    _guard(*map(int, sys.argv[1:]))
