"""Bounds on Chvátal ranks, each with its proof.

From above: if an LP's minimum of a.y exceeds b - 1, its duals derive a.y >= b in one rounding. The first
round asks the LP relaxation. Each later round adds to it the inequalities derived so far.

From below: an LP point that violates the inequality shows a rank of at least 1. A facet of a polytope of
full dimension is a facet of each closure that implies it, so at rank 1 it is itself a rounded sum of
rows. Hence an LP point with a.y <= b - 1 shows a rank of at least 2.
"""

from collections.abc import Mapping
from dataclasses import replace

from polytope.certificates.derivations import Derivation, LpMinimum
from polytope.explanation.exact_lp import ExactLp
from polytope.explanation.zero_half import Undecided, zero_half_derivation
from polytope.faces.explained import Explanation, strength_of
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter


class Ranking:
    """Explains named inequalities. A method raises `Stopped` at a limit, and `known` keeps what was found."""

    def __init__(self, formulation: Formulation, clock: Clock, report: Reporter) -> None:
        self._formulation, self._clock, self._report = formulation, clock, report
        self._inequalities: dict[str, Inequality] = {}
        self.known: dict[str, Explanation] = {}

    def first_round(self, inequalities: Mapping[str, Inequality], *, are_full_facets: bool) -> None:
        """Ask the LP relaxation. `are_full_facets` says that they are facets of a polytope of full dimension."""
        lp = ExactLp(self._formulation, self._clock)
        self._inequalities |= inequalities
        for done, (name, inequality) in enumerate(inequalities.items()):
            self._report("deriving rank 1", done=done, left=len(inequalities) - done)
            relaxation = lp.minimum(inequality)
            if relaxation is not None:
                self.known[name] = _by_relaxation(inequality, relaxation, are_full_facets)

    def later_rounds(self, goal: str | None = None) -> None:
        """Until a round derives nothing new, or until the inequality named `goal` is derived."""
        lp, added, rank = ExactLp(self._formulation, self._clock), set[str](), 1
        while waiting := [name for name, known in self.known.items() if known.rank is None]:
            new = [name for name, known in self.known.items() if known.rank and name not in added]
            if not new:
                return
            lp.add({name: self._inequalities[name] for name in new})
            added.update(new)
            rank += 1
            for done, name in enumerate(sorted(waiting, key=lambda name: name != goal)):
                self._report(f"deriving rank {rank}", done=done, left=len(waiting) - done)
                if self._derive(name, lp) and name == goal:
                    return

    def _derive(self, name: str, lp: ExactLp) -> bool:
        inequality = self._inequalities[name]
        minimum = lp.minimum(inequality)
        if minimum is None or minimum.value <= inequality.rhs - 1:
            return False
        ranks = [self.known[used].rank or 0 for used, _, _ in minimum.premises if used in self.known]
        rank = max(ranks, default=0)
        if minimum.value < inequality.rhs:
            rank += 1
        certificate = Derivation(inequality, minimum.premises)
        self.known[name] = replace(self.known[name], rank=rank, certificate=certificate)
        return True

    def decide_zero_half(self, *, are_full_facets: bool) -> None:
        """Where multipliers 0 and 1/2 exist, they become the certificate.

        Where none exist, only a facet of a polytope of full dimension is surely no zero-half cut. Another
        inequality may follow from several such cuts, or equal one by way of equations.
        """
        for done, (name, known) in enumerate(self.known.items()):
            self._report("seeking zero-half cuts", done=done, left=len(self.known) - done)
            if known.relaxation is None or known.rank == 0:
                continue
            inequality = self._inequalities[name]
            try:
                found = zero_half_derivation(self._formulation, inequality, known.relaxation, self._clock)
            except Undecided:
                continue
            if found is not None:
                self.known[name] = replace(known, zero_half=True, certificate=found)
            elif are_full_facets:
                self.known[name] = replace(known, zero_half=False)


def _by_relaxation(inequality: Inequality, relaxation: LpMinimum, is_full_facet: bool) -> Explanation:
    known = Explanation(strength=strength_of(inequality, relaxation.value), relaxation=relaxation)
    derivation = Derivation(inequality, relaxation.premises)
    if relaxation.value >= inequality.rhs:
        return replace(known, rank=0, certificate=derivation, zero_half=False)
    if relaxation.value > inequality.rhs - 1:
        return replace(known, rank=1, rank_at_least=1, certificate=derivation)
    return replace(known, rank_at_least=2 if is_full_facet else 1)
