"""The pool of cuts: which enter the LP, and which have been slack for too long to stay."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.tolerances import VIOLATION
from polytope.solvers.linear import inequality_rows
from separation.certificates.cut import Cut, parents_of, with_ancestors
from separation.certificates.verifier import Verifier
from separation.separators.interface import Point, Separator

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_DISTANCE = VIOLATION / 2
"""Of a cut that enters. It lies between the LP's tolerance and the violation that separators ask for."""

# The rest were chosen by trial.
_LARGEST_COSINE = 0.98
"""Between two cuts of one round. A nearly parallel cut adds a row and hardly any bound."""
_CANDIDATES_PER_CUT = 4
"""Only so many of the most distant cuts are compared, since that work is quadratic."""
_MOST_SLACK_ROUNDS = 8
"""In a row, before a cut leaves the LP. It stays in the pool, and returns if it is violated again."""
_ENOUGH_THOROUGH_CUTS = 3
"""A thorough search is costly, and only has to keep the rounds going."""


def length_of(cut: Inequality) -> Fraction:
    """What the pool divides a cut by, to 64 binary places. A float could overflow."""
    return Fraction(math.isqrt(sum(a * a for a in cut.terms.values()) << 128), 1 << 64)


class Pool:
    """Every verified cut so far. Those in the LP are `active`, in the order of its rows."""

    def __init__(
        self, formulation: Formulation, separators: Sequence[Separator], verifier: Verifier | None = None
    ) -> None:
        """Pools of one formulation may share a `verifier`, and with it what that has proved."""
        self._formulation = formulation
        self._separators = separators
        self._verifier = verifier or Verifier(formulation)
        self.cuts: list[Cut] = []
        self._known: dict[Cut, int] = {}
        self._matrix, self._rhs = inequality_rows(formulation, [])
        self._active: Ints = np.zeros(0, dtype=int)
        self._ages: Ints = np.zeros(0, dtype=int)
        self._rejected: set[Inequality] = set()
        self._has_derived_cuts = False

    @property
    def counts(self) -> dict[str, int]:
        return {"generated": len(self.cuts), "rejected": len(self._rejected)}

    @property
    def active(self) -> list[Cut]:
        return [self.cuts[k] for k in self._active]

    def binding(self, values: Floats) -> list[Cut]:
        """The active cuts that are not slack. They alone give the LP's bound."""
        return [self.cuts[k] for k in self._active[~self._is_slack(values)]]

    def _is_slack(self, values: Floats) -> Flags:
        """For each active cut."""
        return self._matrix[self._active] @ values - self._rhs[self._active] > VIOLATION

    def violated_ancestors(self, values: Floats) -> Ints:
        """The violated cuts outside the LP from which a binding one was derived."""
        if not self._has_derived_cuts:
            return np.zeros(0, dtype=int)
        ancestors = set(with_ancestors(self.binding(values))) - set(self.active)
        self.add(sorted(ancestors - self._known.keys(), key=str))
        numbers = np.flatnonzero([cut in ancestors for cut in self.cuts] if ancestors else [])
        return numbers[self._rhs[numbers] - self._matrix[numbers] @ values > VIOLATION]

    def add(self, verified: Iterable[Cut]) -> None:
        """Rows are scaled to length 1, so that a violation is a distance."""
        new = [cut for cut in dict.fromkeys(verified) if cut.terms and cut not in self._known]
        if new:
            sparse = load("scipy.sparse")
            rows, rhs = inequality_rows(self._formulation, new)
            scales = 1 / np.sqrt(rows.multiply(rows).sum(axis=1))
            self._matrix = sparse.vstack([self._matrix, sparse.diags_array(scales) @ rows], format="csr")
            self._rhs = np.concatenate((self._rhs, rhs * scales))
            self._known |= {cut: number for number, cut in enumerate(new, len(self.cuts))}
            self.cuts += new
            self._has_derived_cuts |= any(parents_of(cut) for cut in new)

    def numbers(self, cuts: Iterable[Cut]) -> list[int]:
        """The places in `cuts` of those that the pool holds."""
        return [self._known[cut] for cut in cuts if cut in self._known]

    def violated(self, values: Floats, most: int) -> Ints:
        """The most distant cuts outside the LP, but none nearly parallel to an earlier one."""
        distance = self._rhs - self._matrix @ values
        distance[self._active] = 0
        candidates = min(_CANDIDATES_PER_CUT * most, np.count_nonzero(distance > _LEAST_DISTANCE))
        order = np.argsort(-distance, kind="stable")[:candidates]
        cosines = (self._matrix[order] @ self._matrix[order].T).toarray()
        chosen: list[int] = []
        for k in range(len(order)):
            if len(chosen) < most and not (cosines[k, chosen] > _LARGEST_COSINE).any():
                chosen.append(k)
        return order[chosen]

    def separate(self, values: Floats, clock: Clock, most: int, *, thorough: bool = True) -> Ints:
        """Violated cuts from the pool and the separators, which try harder only if there are few."""
        from_pool = self.violated(values, most)
        if len(from_pool) >= most // 2:
            return from_pool
        point = Point(self._formulation, values, self.active, thorough=False, clock=clock)
        for separator in self._separators:
            self.admit(separator.separate(point), separator.name, clock)
        if thorough:
            point = Point(self._formulation, values, self.active, thorough=True, clock=clock)
            for separator in self._separators:
                if len(found := self.violated(values, most)) >= _ENOUGH_THOROUGH_CUTS:
                    return found
                self.admit(separator.separate(point), separator.name, clock)
        return self.violated(values, most)

    def admit(self, found: Iterable[Inequality], family: str, clock: Clock) -> None:
        """Add those that are new and pass the verifier."""
        offered = [cut for cut in dict.fromkeys(found) if cut not in self._known]
        verdicts = [self._verifier.certified(cut, family, clock) for cut in offered]
        self._rejected.update(cut for cut, verdict in zip(offered, verdicts, strict=True) if verdict is None)
        self.add(filter(None, verdicts))

    def activate(self, numbers: Ints) -> tuple["csr_array", Floats]:
        """The rows to add to the LP."""
        self._active = np.concatenate((self._active, numbers))
        self._ages = np.concatenate((self._ages, np.zeros(len(numbers), dtype=int)))
        return self._matrix[numbers], self._rhs[numbers]

    def deactivate(self) -> None:
        """For an LP that keeps its own account of rows."""
        self._active, self._ages = self._active[:0], self._ages[:0]

    def retire(self, values: Floats) -> Ints:
        """Age the cuts that are slack. Returns the positions, among the active ones, of those that leave."""
        self._ages = np.where(self._is_slack(values), self._ages + 1, 0)
        leaving = np.flatnonzero(self._ages > _MOST_SLACK_ROUNDS)
        self._active, self._ages = np.delete(self._active, leaving), np.delete(self._ages, leaving)
        return leaving
