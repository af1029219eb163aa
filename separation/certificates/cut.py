"""A cut is an inequality with a certificate of its validity."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from polytope.certificates.derivations import PARENT, Derivation, Premise
from polytope.certificates.members import Member
from polytope.model.inequality import Inequality
from polytope.model.transforms import Subsystem


@dataclass(frozen=True)
class Placement:
    """Where a shape stands. The cut has only the x of these components and one gate, within the steps first..last.

    It is valid for the plain polytope of `lives` over that many steps, and no component outlives its entry there.

    Attributes:
        components: Their names.
        lives: The life that each is taken to have.
        first: The first step.
        last: The last step.
        module: If it is named, it holds all the components and its m is the gate. Otherwise z is.
    """

    components: tuple[str, ...]
    lives: tuple[int, ...]
    first: int
    last: int
    module: str | None = None


Certificate = Derivation | Member | Subsystem | Placement


class Cut(Inequality):
    """A valid inequality, with the proof of that.

    Attributes:
        family: The name of the separator that found it.
        certificate: A `Derivation`, a `Member` of a known family, the `Subsystem` on which it holds, or the
            `Placement` of a shape.
        rank: An upper bound on its Chvátal rank, or None if the certificate shows none.
        dimension: That of its face, where it was asked for.
    """

    family: str
    certificate: Certificate
    rank: int | None
    dimension: int | None

    def __init__(
        self, inequality: Inequality, family: str, certificate: Certificate, dimension: int | None = None
    ) -> None:
        facts = {
            "family": family,
            "certificate": certificate,
            "rank": _rank(certificate),
            "dimension": dimension,
        }
        vars(self).update(facts, terms=inequality.terms, rhs=inequality.rhs)


def _rank(certificate: Certificate) -> int | None:
    if isinstance(certificate, Derivation):
        ranks = [getattr(parent, "rank", None) for parent in certificate.parents]
        return None if None in ranks else 1 + max(filter(None, ranks), default=0)
    # (36) is half the sum of three windows and of x <= z at its two ends.
    return 1 if isinstance(certificate, Member) and certificate.family == "(36)" else None


def parents_of(cut: Cut) -> list[Cut]:
    parents = cut.certificate.parents if isinstance(cut.certificate, Derivation) else []
    return [parent for parent in parents if isinstance(parent, Cut)]


def derivation_of(
    inequality: Inequality, rows: Iterable[tuple[str | Cut, Fraction]], row_named: Callable[[str], Inequality]
) -> Derivation:
    """From multipliers, each on a named row or on an earlier cut."""
    parents = itertools.count(1)
    premises = (
        Premise(f"{PARENT}{next(parents)}]", row, u)
        if isinstance(row, Cut)
        else Premise(row, row_named(row), u)
        for row, u in rows
    )
    return Derivation(inequality, tuple(premises))


def with_ancestors(cuts: list[Cut]) -> list[Cut]:
    """The cuts and all that their certificates rest on, each after its parents."""
    ordered: dict[Cut, None] = {}
    stack = [(cut, False) for cut in reversed(cuts)]
    while stack:
        cut, expanded = stack.pop()
        if expanded or cut in ordered:
            ordered.setdefault(cut)
        else:
            stack += [(cut, True), *((parent, False) for parent in parents_of(cut))]
    return list(ordered)
