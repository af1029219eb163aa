"""Child processes that answer requests, and can be killed at any moment."""

import contextlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import psutil

from polytope.runtime import orphans

_START = f"""import importlib, sys
root = {str(Path(__file__).parents[2])!r}
if root not in sys.path:
    sys.path.insert(0, root)
importlib.import_module("polytope.runtime.orphans").die_with_parent()
importlib.import_module(sys.argv[1]).serve()"""
"""The child must run this copy of orpkit, however the parent found it."""
_THREAD = threading.local()
_INHERITED: list[subprocess.Popen[Any]] = []
"""After a fork, the parent's children. They are kept so that nothing closes, flushes or waits for them."""


class Child:
    """Runs the function `serve` of a module.

    With `text`, it answers a line of JSON with a line. Otherwise its pipes carry bytes.
    """

    def __init__(self, module: str, *, text: bool = True) -> None:
        pipe = subprocess.PIPE
        self._owner, self._killed = os.getpid(), False
        self.process: subprocess.Popen[Any] = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, module],
            stdin=pipe,
            stdout=pipe,
            text=text,
            **orphans.APART_FROM_CTRL_C,
        )
        self._guards = (
            [] if orphans.SYSTEM_KILLS_ORPHANS else [orphans.start_guard(self._owner, self.process.pid)]
        )

    @property
    def usable(self) -> bool:
        """Whether it is running, and is this process's own rather than inherited through a fork."""
        return self._owner == os.getpid() and not self._killed and self.process.poll() is None

    def ask(self, request: object) -> str:
        """The reply, which lacks its line end if the child died first."""
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(OSError):
            print(json.dumps(request), file=self.process.stdin, flush=True)
        return str(self.process.stdout.readline())

    def _family(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            if self.process.poll() is None:
                own = psutil.Process(self.process.pid)
                return [own, *own.children(recursive=True)]
        return []

    def memory(self) -> int:
        """The bytes of the largest process among the child and its own children, which share most of its pages."""
        sizes = [0]
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                sizes.append(process.memory_info().rss)
        return max(sizes)

    def kill(self) -> None:
        self._killed = True
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                process.kill()

    def __del__(self) -> None:
        if not hasattr(self, "_guards"):  # It could not be started.
            return
        if self._owner != os.getpid():
            _INHERITED.extend((self.process, *self._guards))
            return
        for process in (self.process, *self._guards):
            with contextlib.suppress(OSError), process:
                process.kill()


def child_of_this_thread(module: str, *, text: bool = True) -> Child:
    """A running child that serves this module. It is kept for the thread's next call."""
    children = vars(_THREAD)
    if module not in children or not children[module].usable:
        children[module] = Child(module, text=text)
    return children[module]
