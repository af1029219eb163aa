"""The subproblem of one component that has only a life, by a greedy rule, a shortest path or an LP."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomposition.benders import kernels
from decomposition.benders.interface import Plane
from decomposition.benders.linear import WIDENING, lp_unit
from decomposition.benders.options import RULES
from polytope.model.instance import Component, Instance
from polytope.model.lives import deadlines, windows
from polytope.model.selection import select
from polytope.model.traits import LIVES_ALONE, Shortcut
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, one_of, require_type, shown, whole_number
from polytope.runtime.kernels import kernel
from polytope.solvers.linear import LinearModel, sparse_rows
from polytope.solvers.relaxation import Relaxation

_SUBPROBLEM = Shortcut("BendersSubproblem", LIVES_ALONE)


@dataclass(frozen=True)
class Dual:
    """A Benders cut: for every z, the component costs at least sum(v) - u . z.

    Attributes:
        v: A value for each of the subproblem's `windows`.
        u: A value for each step.
    """

    v: Floats
    u: Floats

    def bound(self, z: Sequence[float] | Floats) -> float:
        """The cut's value at a point.

        Args:
            z: A value for each step.

        Returns:
            sum(v) - u . z.
        """
        return float(self.v.sum() - self.u @ z)


@kernel
def _by_step(values: Floats) -> Flags:
    """Whole values as flags that are indexed by step, so that entry 0 is unused."""
    flags = np.zeros(len(values) + 1, dtype=np.bool_)
    for t in range(len(values)):
        flags[t + 1] = values[t] > 0.5
    return flags


class BendersSubproblem:
    """A component's cheapest replacements for given occasions, and the dual that proves them.

    Args:
        component: Its module is ignored, and an interval cost is refused.
        horizon: The number of steps.
        rule: "greedy" needs costs that do not rise, or do not fall. "path" and "lp" take any. "auto" is
            greedy where it applies, and else the shortest path.
    """

    def __init__(self, component: Component, horizon: int, rule: str = "auto") -> None:
        require_type(component, Component, "the component", "a Component")
        instance = Instance(horizon, 0, [replace(component, module=None)])
        select(instance, _SUBPROBLEM)
        part, self._end = instance.components[0], instance.horizon + 1
        self.windows = windows(part, instance.horizon)
        self._first, self._last = np.array(self.windows, dtype=np.int64).reshape(-1, 2).T.copy()
        self._due, self._cost = deadlines(instance)[0], np.zeros(self._end)
        self._cost[1:] = part.cost
        changes = np.diff(self._cost[1:])
        rises, falls = bool((changes > 0).any()), bool((changes < 0).any())
        monotone = not (rises and falls)
        self._mirrored = rises  # The greedy rule is for costs that do not rise, so time is then reversed.
        if one_of(rule, RULES, "rule") == "greedy" and not monotone:
            raise InputError(f"the costs of {shown(part.name)} both rise and fall, so no greedy rule applies")
        if rule == "auto":
            rule = "greedy" if monotone else "path"
        self.rule = rule

    def primal(self, occasions: Iterable[int]) -> tuple[int, ...]:
        """The cheapest replacements.

        Args:
            occasions: The steps at which the component may be replaced.

        Returns:
            The steps of replacement.

        Raises:
            InputError: The occasions leave a window without one.
        """
        return tuple(np.flatnonzero(self._primal(self._open(occasions))).tolist())

    def dual(self, occasions: Iterable[int]) -> Dual:
        """An optimal dual solution.

        Args:
            occasions: The steps at which the component may be replaced.

        Returns:
            The dual, whose cut is tight at these occasions.

        Raises:
            InputError: The occasions leave a window without one.
        """
        return self._dual(self._open(occasions))

    def _open(self, occasions: Iterable[int]) -> Flags:
        is_open = np.zeros(self._end, dtype=bool)
        is_open[[whole_number(t, "an occasion", 1, self._end - 1) for t in occasions]] = True
        if (k := kernels.first_closed_window(self._first, self._last, is_open)) >= 0:
            raise InputError(
                f"steps {self._first[k]}..{self._last[k]} need a replacement, but hold no occasion"
            )
        return is_open

    def _reversed(self, by_step: np.ndarray) -> np.ndarray:
        return np.concatenate((by_step[:1], by_step[:0:-1]))

    @cached_property
    def _mirrored_windows(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last steps of the windows, with time reversed."""
        return self._end - self._last[::-1], self._end - self._first[::-1]

    def _primal(self, is_open: Flags) -> Flags:
        if self.rule == "lp":
            return _by_step(self._solve_lp(is_open[1:].astype(float))[0])
        if self.rule == "path":
            return kernels.shortest_path(self._first, self._due, self._cost, is_open)[0]
        if self._mirrored:
            return self._reversed(kernels.greedy_primal(*self._mirrored_windows, self._reversed(is_open)))
        return kernels.greedy_primal(self._first, self._last, is_open)

    def _dual(self, is_open: Flags) -> Dual:
        if self.rule == "lp":
            return self._dual_at(is_open[1:].astype(float))
        if self.rule == "path":
            v = kernels.shortest_path(self._first, self._due, self._cost, is_open)[1]
        elif self._mirrored:
            cost, is_open = self._reversed(self._cost), self._reversed(is_open)
            v = kernels.greedy_dual(*self._mirrored_windows, cost, is_open)[::-1].copy()
        else:
            v = kernels.greedy_dual(self._first, self._last, self._cost, is_open)
        return self._completed(v)

    def _completed(self, v: Floats) -> Dual:
        """With the least u that makes v feasible."""
        return Dual(v, kernels.opening_values(self._first, self._last, v, self._cost)[1:])

    def _dual_at(self, z: Floats) -> Dual:
        """At a fractional point. The cut is valid whatever the LP's precision, since u is computed from v."""
        return self._completed(np.maximum(self._solve_lp(z)[1], 0))

    @cached_property
    def _lp(self) -> tuple[Relaxation, float]:
        """With its unit of cost."""
        steps, unit = self._end - 1, lp_unit(self._cost)
        rows = sparse_rows(
            (dict.fromkeys(range(first - 1, last), 1.0) for first, last in self.windows), steps
        )
        model = LinearModel(
            cost=self._cost[1:] / unit,
            matrix=rows,
            rhs=np.ones(len(self.windows)),
            lower=np.zeros(steps),
            upper=np.ones(steps),
            integer=np.zeros(steps, dtype=bool),
        )
        return Relaxation(model), unit

    def _solve_lp(self, z: Floats) -> tuple[Floats, Floats]:
        lp, unit = self._lp
        lp.set_bounds(np.arange(len(z)), np.zeros(len(z)), z)
        solution = lp.solve(Clock(threads=1))
        return solution.point, solution.duals * unit


class MasterView(BendersSubproblem):
    """The same on the master's arrays, which are indexed from step 1 and known to be feasible."""

    def replacements(self, z: Floats) -> Flags:
        return self._primal(_by_step(z))[1:]

    def integer_dual(self, z: Floats) -> Dual:
        return self._dual(_by_step(z))

    def fractional_dual(self, z: Floats) -> Dual:
        return self._dual_at(np.maximum(z, 0) * (1 + WIDENING))


class WindowSubproblem:
    """The same as a `Subproblem`. The master's own rows put an open gate into each window."""

    def __init__(self, view: MasterView, gate: Ints) -> None:
        self._view, self._gate = view, gate

    def solve(self, z: Floats) -> Flags:
        return self._view.replacements(z[self._gate])

    def integer_cut(self, z: Floats) -> Plane:
        return self._plane(self._view.integer_dual(z[self._gate]))

    def fractional_cut(self, z: Floats) -> Plane:
        return self._plane(self._view.fractional_dual(z[self._gate]))

    def _plane(self, dual: Dual) -> Plane:
        steps = np.flatnonzero(dual.u)
        return Plane(self._gate[steps], dual.u[steps], float(dual.v.sum()))
