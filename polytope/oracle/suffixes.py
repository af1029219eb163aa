"""Bounds from suffixes: a Russian doll search that raises the corrections of a completion bound.

A completion bound at step a is a term for each component, which depends on its state, plus a correction.
Its gap grows with the steps that are left, and an early label gets all of that gap as slack. So solve the
*suffix* after a on its own, where each component may start in any state and is credited with that state's
term. Whatever the states, a completion then costs at least their terms plus the suffix's optimum. So that
optimum, or any bound on it, is a valid correction at a. A completion from an earlier step is bounded as
before up to a, and by the new bound from there, so every earlier correction rises by as much.

The shortest suffix is solved first, and each is labelled with the bounds from those inside it. A label's
slack is then only what is lost by cutting the horizon in two, which does not grow with the horizon.
"""

import math
from collections.abc import Iterator
from typing import Protocol

from polytope.oracle.labelling import Sweep
from polytope.runtime.arrays import Floats

# These values were chosen by trial. They bear on the time that a proof takes, and not on its validity.
_WIDTHS = (16, 200, math.inf)
"""Two beams find a cutoff near a suffix's optimum, without which its exact sweep would be far wider."""
_SPACING_IN_LIVES, _LEAST_SPACING = 1.5, 6
"""Suffixes start so many of the shortest lives apart, and at least so many steps. Closer ones add little."""
_WIDTH_PER_SUFFIX = 500
"""A suffix takes about as long as so many more labels at each step of one sweep."""


class SuffixSweep(Protocol):
    def __call__(self, correction: Floats, start: int, cutoff: float, width: float) -> Sweep:
        """Label the steps after `start` with these corrections, from every state at minus its term."""


def break_even_width(horizon: int, shortest_life: int) -> int:
    """A sweep that needs no more labels a step is faster without bounds from suffixes."""
    return _WIDTH_PER_SUFFIX * (1 + horizon // _spacing(shortest_life))


def suffix_starts(horizon: int, shortest_life: int, too_wide_at: int) -> range:
    """The steps after which to solve a suffix, the latest first.

    A suffix prunes only labels before its start, and the longest cost the most. So none starts before the
    step at which a sweep without them grew too wide.
    """
    spacing = _spacing(shortest_life)
    return range(too_wide_at + spacing // 2, horizon - spacing // 2, spacing)[::-1]


def _spacing(shortest_life: int) -> int:
    return max(_LEAST_SPACING, math.ceil(_SPACING_IN_LIVES * shortest_life))


def raised_corrections(
    sweep: SuffixSweep, correction: Floats, starts: range, gap: float, rounding: float
) -> Iterator[Floats]:
    """The corrections after each suffix, until they have risen by `gap` or time or memory runs out.

    `rounding` is the error that a suffix's cost may have. It is taken off each bound.
    """
    for start in starts:
        enough = correction[start] + gap + 2 * rounding
        bound, solved = _suffix_bound(sweep, correction, start, enough, rounding)
        rise = max(0.0, bound - rounding - correction[start])
        correction = correction.copy()
        correction[: start + 1] += rise
        yield correction
        gap -= rise
        if gap <= 0 or not solved:
            return


def _suffix_bound(
    sweep: SuffixSweep, correction: Floats, start: int, cutoff: float, rounding: float
) -> tuple[float, bool]:
    """A bound on the suffix, and whether it has reached the suffix's optimum or `cutoff`."""
    bound = -math.inf
    for width in _WIDTHS:
        swept = sweep(correction, start, cutoff, width)
        cutoff = min(cutoff, swept.cost - rounding)
        bound = max(bound, swept.unexplored_bound)
        if bound >= cutoff:
            return cutoff, True
    return bound, False
