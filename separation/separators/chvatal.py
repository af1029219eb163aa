"""Chvátal-Gomory cuts: small separation models first, and the full one last."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from polytope.runtime.arrays import Ints
from separation.certificates.cut import Cut
from separation.separators.congruences import congruence_cuts
from separation.separators.interface import (
    Point,
    clock_of,
    overlapping_windows,
    useful_rows,
    window_lengths,
)
from separation.separators.multipliers import System, by_denominator, by_real_multipliers
from separation.separators.rounding import Rows, RowSystem

# All were chosen by trial.
PRIMES = (2, 3, 5, 7)
"""The denominators for Gaussian elimination, which needs a field. It is the cheapest search, and comes first."""
_DENOMINATORS = (2, 3, 4, 5, 6, 8, 12)
"""Those for CP-SAT. A rung of the ladder is one of them with a length of window, and their product is its price."""
_NEARLY_TIGHT = 0.35
"""The largest slack of a row on a rung. Slack rows rarely have a multiplier, and the full model has them all."""
_EFFORT_PER_ROW = 0.002
"""CP-SAT's deterministic seconds on a rung. It mostly finds a cut early or not at all."""
_LARGEST_PARENT = 10**4
"""A cut with larger coefficients is not rounded again, since the separation models would lose their precision."""
_FULL_MODEL_SECONDS = 20.0
"""For the last resort. Proving that there is no cut may take far longer than finding one."""
_PLAIN_MODEL_SECONDS = 60.0
"""Longer, since with `plain` that model is the only search."""


def by_the_ladder(rows: RowSystem, point: Point, family: str) -> list[Cut]:
    """The cuts of the first rung that has any."""
    clock, horizon = clock_of(point), point.instance.horizon
    near = useful_rows(rows, point, _NEARLY_TIGHT)
    rungs = sorted((k * length, k, length) for k in _DENOMINATORS for length in window_lengths(point))

    def solve(k: int, first: int, last: int) -> list[Cut]:
        if clock.stopped():
            return []
        chosen = near[(rows.first[near] >= first) & (rows.last[near] <= last)]
        if not len(chosen):
            return []
        return by_denominator(
            System(rows, chosen, point.array), k, family, clock, _EFFORT_PER_ROW * len(chosen)
        )

    with ThreadPoolExecutor(clock.threads) as pool:
        for _, k, length in rungs:
            if clock.stopped():
                break
            jobs = [pool.submit(solve, k, *window) for window in overlapping_windows(horizon, length)]
            if cuts := [cut for job in jobs for cut in job.result() if point.violates(cut)]:
                return cuts
    return []


def chvatal_gomory_cuts(point: Point, family: str, rank: int, plain: bool) -> list[Cut]:
    parents = [
        cut
        for cut in point.cuts
        if cut.rank is not None and cut.rank < rank and max(map(abs, cut.terms.values())) < _LARGEST_PARENT
    ]
    rows = Rows(point.formulation, parents)
    if plain:
        return by_the_plain_model(rows, point, family)
    cuts = congruence_cuts(rows, point, PRIMES, family)
    if cuts or not point.thorough:
        return cuts
    return by_the_ladder(rows, point, family) or by_the_full_model(rows, point, family)


def by_the_full_model(rows: Rows, point: Point, family: str, group: Ints | None = None) -> list[Cut]:
    """The last resort, with real multipliers on all rows."""
    clock = clock_of(point)
    if clock.stopped():
        return []
    full = System(rows, useful_rows(rows, point, np.inf), point.array, group)
    return list(filter(point.violates, by_real_multipliers(full, family, clock.within(_FULL_MODEL_SECONDS))))


def by_the_plain_model(rows: Rows, point: Point, family: str, group: Ints | None = None) -> list[Cut]:
    """(73), or with a `group` (75). The thesis has no upper bounds among its rows."""
    if not point.thorough:
        return []
    chosen = np.delete(np.arange(len(rows.rhs)), rows.first_bound + np.arange(point.formulation.size))
    system = System(rows, chosen, point.array, group)
    clock = clock_of(point).within(_PLAIN_MODEL_SECONDS)
    return list(filter(point.violates, by_real_multipliers(system, family, clock)))
