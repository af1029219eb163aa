"""The gap between the LP and the optimum, and how finely an LP in floating point can measure within it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polytope.model.formulation import Formulation, interval_columns
from polytope.model.interval_costs import Weibull
from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError, some_names
from polytope.runtime.scaling import whole_unit
from polytope.runtime.tolerances import ROUNDING, SEARCH_GAP
from polytope.solutions.alone import first_schedule
from polytope.solutions.result import Result
from polytope.solvers.relaxation import SCALED_BOUND
from polytope.solvers.working_costs import LARGEST

_TIE = 1e-7
"""Of the gap. Bounds that differ by less are the same."""
_NARROW = 1e-3
"""Of the optimum. In a narrower gap, the LP solver's tolerances would exceed a tie at the usual scale."""
LEAST_RESOLVED = 1e-10
"""Of the optimum. In a narrower gap, ROUNDING would show in a share that is printed to 0.1%."""
_NOISE_IN_STEPS = 100
"""A bound is taken for the optimum only within the step between two costs, divided by this."""


class NoSchedule(InputError):
    """The side constraints leave none. `conflict` names some that do so together, if they are known."""

    def __init__(self, conflict: Sequence[str] = ()) -> None:
        rows = (
            f"the constraint{'s' * (len(conflict) > 1)} {some_names(conflict)}"
            if conflict
            else "its constraints"
        )
        super().__init__(f"the instance is infeasible: no schedule meets {rows}. There is no gap to measure")


def typical_cost(solved: Result) -> float:
    """That of the best schedule. Side constraints can leave a run without one, and a guess then gives the scale."""
    if solved.objective is not None:
        return solved.objective
    formulation, bare = Formulation(solved.instance), first_schedule(solved.instance)
    assert bare is not None
    guess = max(solved.bound or 0.0, float(formulation.cost @ formulation.point(bare)))
    return guess or float(formulation.cost.max())


def gap_above(lp_bound: float, solved: Result) -> "Gap":
    """Without a schedule, it is taken to be as wide as the bound."""
    return Gap(
        lp_bound, (2 * lp_bound or typical_cost(solved)) if solved.objective is None else solved.objective
    )


class Gap(NamedTuple):
    """If the `optimum` is not known, the cost of a good schedule stands for it."""

    lp_bound: float
    optimum: float

    @property
    def width(self) -> float:
        return self.optimum - max(self.lp_bound, 0.0)

    @property
    def scaled_bound(self) -> float:
        """Costs should be scaled to give a bound of this size."""
        return LARGEST if self.width < _NARROW * self.optimum else SCALED_BOUND

    @property
    def noise(self) -> float:
        """Bounds that differ by no more than this are the same."""
        return max(_TIE * self.width, ROUNDING * self.optimum)

    @property
    def is_resolved(self) -> bool:
        """Whether it is wide enough to measure shares of it."""
        return self.width > LEAST_RESOLVED * self.optimum

    def reaches_optimum(self, bound: float) -> bool:
        return bound + self.noise >= self.optimum

    def shortened(self, bound: float) -> float:
        """With 12 digits, unless the gap needs more. Half of the noise is left, so that a tie stays one."""
        short = float(f"{bound:.12g}")
        return short if abs(short - bound) <= self.noise / 2 else bound

    def has_shares(self, formulation: Formulation) -> bool:
        """For the stated numbers of a result. At the limit of precision, equal ones may hide a gap."""
        return self.is_resolved or (self.lp_bound >= self.optimum and self.is_absent(formulation))

    def is_absent(self, formulation: Formulation) -> bool:
        """Whether the LP gives the optimum, and is exact enough to show it. A cent is no noise beside any cost."""
        noise = min(SEARCH_GAP * self.optimum, self._step(formulation) / _NOISE_IN_STEPS)
        return self.width <= noise and ROUNDING * self.optimum <= noise

    def _step(self, formulation: Formulation) -> float:
        """The least difference in cost that matters: the unit of decimal costs, or else the least cost.

        Interval costs that come from a formula have no unit, and short intervals cost next to nothing. For
        those, a component's median interval counts.
        """

        def usable(cost: Floats) -> Floats:
            return cost[(cost > 0) & (cost <= self.optimum)]

        forms = {part.name: part.interval_cost for part in formulation.instance.components}
        written, medians = [usable(formulation.cost[: formulation.grid.size])], []
        for y in interval_columns(formulation):
            cost = usable(y.cost)
            if len(cost) and (isinstance(forms[y.name], Weibull) or whole_unit(cost) is None):
                medians.append(float(np.median(cost)))
            else:
                written.append(cost)
        cost = np.concatenate(written)
        return min([whole_unit(cost) or float(np.min(cost)), *medians])


def share_of(bound: float | None, lp_bound: float | None, optimum: float | None) -> float | None:
    if bound is None or lp_bound is None or optimum is None:
        return None
    return (bound - lp_bound) / (optimum - lp_bound) if optimum > lp_bound else 1.0
