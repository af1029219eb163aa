"""The solvers on whose word a proof rests, so that its statement can name them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_trusted: ContextVar[set[str]] = ContextVar("trusted")


@contextmanager
def trusted_solvers() -> Iterator[set[str]]:
    """The names that `note_trust` is given on this thread, within the block."""
    token = _trusted.set(set())
    try:
        yield _trusted.get()
    finally:
        _trusted.reset(token)


def note_trust(solver: str) -> None:
    _trusted.get(set()).add(solver)
