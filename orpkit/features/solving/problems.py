"""What there is to say about a kind of problem, beyond any `Kind`: how it is solved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orpkit.features.instances.codec import Overrides
from orpkit.features.solving.catalogue import Method, keywords_of
from orpkit.formats.documents import Document
from orpkit.kinds import Kind
from polytope.certificates.schedules import Verdict


@dataclass(frozen=True)
class Solver:
    """What a method's name means for one kind of problem."""

    options: type[Method]
    run: Callable[..., Any]
    """Takes the problem, an object of `options`, the clock and the reporter. For an `Instance`, also a first schedule."""
    unused: Sequence[str] = ()
    """The options that would do nothing for this kind of problem."""

    @property
    def keywords(self) -> list[str]:
        return [key for key in keywords_of(self.options) if key not in self.unused]


@dataclass(frozen=True, kw_only=True)
class ProblemKind(Kind):
    noun: str
    """In messages: "this needs a ..."."""
    solvers: Mapping[str, Solver]
    result: type
    """What the solvers return."""
    overridden: Callable[[Document, Overrides], Document] | None = None
    """The document with another horizon or occasion cost, or with further constraints."""
    check_solution: Callable[[Any, object], Verdict | None] = lambda problem, solution: None
    """The check of a solution that comes without a result. It gives None for anything else."""
    example: Callable[[], Any] | None = None
    """A tiny problem, on which a study tries its options before the first run."""
