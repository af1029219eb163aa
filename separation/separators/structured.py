"""Exact separation of (36), (37) and (38): a shortest path through each window, from link to link."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from polytope.certificates.members import ChainFamilies, Member, Window
from polytope.model.formulation import Formulation
from polytope.model.instance import Component
from polytope.model.lives import longest_life
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced
from polytope.runtime.tolerances import VIOLATION
from separation.certificates.cut import Cut
from separation.separators.interface import Point, clock_of

_MOST_CUTS = 500
"""In a round. Each must be built and verified, and the LP takes far fewer. Chosen by trial."""
_LARGEST_EXACT_SUM = 2**50
"""Floats hold whole numbers up to 2^53, and a slack adds up a few sums over the point."""


class Members(NamedTuple):
    """Those with at most so many links, or any number if that is None, and whether (38) is among them."""

    most_links: int | None
    extensions: bool


def violated_members(options: Members, point: Point, family: str | None = None) -> list[Cut]:
    """The most violated member of each family in each window, or of the one `family`."""
    clock = clock_of(point)
    search = _Search(options, point.formulation, point.array, 1.0, clock)
    found = sorted(search.violated(-VIOLATION), key=lambda pair: pair[0])
    members = list(dict.fromkeys(member for _, member in found if family in (None, member.family)))[
        :_MOST_CUTS
    ]
    return [
        Cut(search.families.inequality(member), member.family, member) for member in paced(clock, members)
    ]


def satisfies_all_members(
    options: Members, formulation: Formulation, point: list[Fraction], clock: Clock
) -> bool:
    point = point[: formulation.size]
    scale = math.lcm(*(value.denominator for value in point))
    if scale * formulation.size > _LARGEST_EXACT_SUM:
        return False
    whole = np.array([int(value * scale) for value in point], dtype=float)
    search = _Search(options, formulation, whole, scale, clock)
    return not any(search.violated(below=-0.5))  # Slacks are whole here, so this means negative.


class _Search:
    """Slacks of members at a point in which `one` stands for 1. Arrays are indexed by step."""

    def __init__(
        self, options: Members, formulation: Formulation, values: Floats, one: float, clock: Clock
    ) -> None:
        self._clock = clock
        self._options = options
        self._one = one
        self.families = ChainFamilies(formulation.instance)
        lines = np.pad(values.reshape(formulation.grid.shape), ((0, 0), (1, 0)))
        self._line = dict(zip(formulation.owners, lines, strict=True))
        self._sums = {name: np.cumsum(self._line["x", name]) for name in self.families.parts}
        self._links = {name: self._link_slacks(name) for name in paced(clock, self.families.parts)}

    def _link_slacks(self, name: str) -> Floats:
        """[a]: the x strictly within the link from a, less 1. It is infinite where there is no link."""
        sums, life = self._sums[name], longest_life(self.families.parts[name])
        slacks = np.full(len(sums), np.inf)
        for start in range(1, len(sums) - life):
            if self.families.is_link(name, start):
                slacks[start] = sums[start + life - 1] - sums[start] - self._one
        return slacks

    def violated(self, below: float) -> Iterator[tuple[float, Member]]:
        parts = list(self.families.parts.values())
        for p in paced(self._clock, parts):
            for module in dict.fromkeys([None, p.module]):
                shorter = [
                    q for q in parts if longest_life(q) < longest_life(p) and module in (None, q.module)
                ]
                if shorter and self.families.windows[p.name]:
                    gate = self._line["z" if module is None else "m", module]
                    yield from self._in_windows(p, shorter, gate - self._line["x", p.name], below)

    def _in_windows(
        self, p: Component, shorter: list[Component], joint: Floats, below: float
    ) -> Iterator[tuple[float, Member]]:
        """`joint` is the gate less p's x at each step, which is what a chain pays where its links end."""
        runs = self.families.windows[p.name]
        sums = self._sums[p.name]
        first, last = np.array(runs).T
        window_slacks = sums[last] - sums[first - 1] - self._one
        # (36) and (37) may start their chain at a window's first step, and (38) only at its second.
        cases: list[tuple[int, Floats, list[Window | None]]] = [(0, window_slacks, [None] * len(runs))]
        if self._options.extensions:
            extra, outers = zip(*(self._best_outer(p, *run) for run in paced(self._clock, runs)), strict=True)
            cases.append((1, window_slacks - self._line["x", p.name][first] + extra, list(outers)))
        for skipped, slack_without_chain, outer in cases:
            # A row for each window, padded to the longest with steps that no chain can use.
            padded = first[:, None] + np.arange(skipped, (last - first).max() + 1)
            if not padded.size:
                continue
            steps = np.minimum(padded, len(sums) - 1)
            joints = np.where(padded <= last[:, None], joint[steps], np.inf)
            for w, slack, start, links in self._chains(shorter, steps, joints, below - slack_without_chain):
                yield slack + slack_without_chain[w], Member((p.name, *runs[w]), start, links, outer[w])

    def _chains(
        self, shorter: list[Component], steps: np.ndarray, joint: Floats, below: Floats
    ) -> Iterator[tuple[int, float, int, tuple[str, ...]]]:
        """For each window (a row of `steps`) and each number of links, the best chain if it is `below`."""
        cost = joint  # [window, position]: the cheapest chain of len(choices) links that ends there.
        choices: list[np.ndarray] = []
        while len(choices) < (self._options.most_links or math.inf) and np.isfinite(cost).any():
            longer, choice = np.full_like(cost, np.inf), np.zeros(cost.shape, dtype=int)
            for k, q in enumerate(paced(self._clock, shorter)):
                if longest_life(q) < cost.shape[1]:
                    trial = (cost + self._links[q.name][steps])[:, : -longest_life(q)] + joint[
                        :, longest_life(q) :
                    ]
                    better = trial < longer[:, longest_life(q) :]
                    longer[:, longest_life(q) :][better], choice[:, longest_life(q) :][better] = (
                        trial[better],
                        k,
                    )
            cost = longer
            choices.append(choice)
            for w in paced(self._clock, np.flatnonzero(cost.min(axis=1) < below).tolist()):
                position, links = int(cost[w].argmin()), []
                for earlier in reversed(choices):
                    links.append(shorter[earlier[w, position]])
                    position -= longest_life(links[-1])
                yield w, cost[w].min(), int(steps[w, position]), tuple(q.name for q in reversed(links))

    def _best_outer(self, p: Component, first: int, last: int) -> tuple[float, Window | None]:
        """The least slack that an extension of this window adds."""
        best: tuple[float, Window | None] = (np.inf, None)
        for name, a, b in self.families.outer_windows(p, first, last, self.families.parts.values()):
            shared = p.module if p.module == self.families.parts[name].module else None
            gate, x = self._line["z" if shared is None else "m", shared], self._line["x", name]
            ends = gate[first] + gate[last + 1] - x[first] - x[last + 1]
            if (slack := ends + self._sums[name][b] - self._sums[name][a - 1] - self._one) < best[0]:
                best = (slack, (name, a, b))
        return best
