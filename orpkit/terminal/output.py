"""Results go to standard output. Progress and messages go to standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

import orpkit
from orpkit._startup import IS_COMMAND, exit_interrupted
from orpkit.formats.documents import Document, format_document, header
from orpkit.terminal.messages import INTERRUPTED, tell, write
from polytope.runtime.clock import Clock
from polytope.runtime.interrupts import interrupt_listeners
from polytope.runtime.kernels import is_compiling, on_first_compile
from polytope.runtime.progress import Progress, ProgressCallback

_LITTLE_WORK_SECONDS = 1.0


def _exit_if_compiling(clock: Clock) -> None:
    """After Ctrl-C, do not wait for the compiler on behalf of a run that has hardly begun."""

    def watch() -> None:
        while clock.seconds < _LITTLE_WORK_SECONDS:  # The clock stands still while kernels compile.
            if is_compiling():
                Console(stderr=True).show_cursor()
                exit_interrupted()
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()


if IS_COMMAND:
    interrupt_listeners.append(_exit_if_compiling)


class _ProgressLine:
    """One line that is redrawn in a terminal. In a log, a new line every few seconds."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self.live = Live(console=self._console, transient=True, auto_refresh=False)
        self._due = 0.3 if self._console.is_terminal else 1.0
        self._values: dict[str, float] = {}

    def __call__(self, progress: Progress) -> None:
        latest = {"bound": progress.bound, "best": progress.objective}
        self._values |= {name: value for name, value in latest.items() if value is not None}
        if progress.seconds < self._due:
            return
        figures = [f"{name} {value:.8g}" for name, value in self._values.items()]
        figures += [f"{name} {count:,}" for name, count in progress.counts.items()]
        line = f"{progress.seconds:6.1f} s  {progress.stage}  {', '.join(figures)}"
        self._due = progress.seconds + (0.1 if self._console.is_terminal else 5.0)
        if self._console.is_terminal:
            self.live.start()
            self.live.update(Text(line), refresh=True)
        else:
            tell(line)


@dataclass(frozen=True)
class Output:
    """Where the flags send a command's result."""

    output: str | None
    quiet: bool
    as_json: bool

    @contextmanager
    def progress(self) -> Iterator[ProgressCallback | None]:
        if self.quiet:
            yield None
            return
        on_first_compile(lambda: tell("Compiling kernels. This takes a while, and happens only once."))
        line = _ProgressLine()
        try:
            yield line
        finally:
            line.live.stop()

    def show(self, document: Callable[[], Document], text: Callable[[], str]) -> None:
        write(format_document(document(), ascii_only=True).rstrip() if self.as_json else text(), sys.stdout)

    def show_facts(self, kind: str, facts: Document, text: str) -> None:
        """For an answer that is no stored result."""
        self.show(lambda: header(kind) | facts, lambda: text)

    def announce(self, path: str) -> None:
        """For a command whose only result is a file."""
        self.written(path)
        if self.as_json:
            self.show_facts("written", {"output": path}, "")

    def written(self, path: str) -> None:
        if not self.quiet:
            tell(f"Wrote {path}")

    def deliver(
        self, result: Any, text: Callable[[Any], str], keep: Callable[[Any, str], None] = orpkit.save
    ) -> int:
        """Save and print a result, and give the exit status. A failed save does not lose it."""
        try:
            if self.output is not None:
                keep(result, self.output)
                self.written(self.output)
        finally:
            self.show(lambda: orpkit.to_json(result), lambda: text(result))
        return INTERRUPTED if getattr(result, "stopped_by", None) == "interrupt" else 0
