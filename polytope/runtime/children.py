"""Child processes that answer a line of JSON with a line, and can be killed at any moment."""

import contextlib
import json
import subprocess
import sys
import threading

import psutil

_THREAD = threading.local()


class Child:
    def __init__(self, arguments: tuple[str, ...]) -> None:
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            [sys.executable, "-P", *arguments], stdin=pipe, stdout=pipe, text=True, start_new_session=True
        )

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
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                process.kill()

    def __del__(self) -> None:
        with contextlib.suppress(OSError), self.process:
            self.process.kill()


def child_of_this_thread(*arguments: str) -> Child:
    """A running child with these arguments to Python. It is kept for the thread's next call."""
    children = vars(_THREAD)
    key = " ".join(arguments)
    if key not in children or children[key].process.poll() is not None:
        children[key] = Child(arguments)
    return children[key]
