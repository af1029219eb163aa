"""The method `benders`: the root phase, and then either the classic rounds or one tree."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from decomposition.benders.division import Division, refuse_rule
from decomposition.benders.master import Master, violated
from decomposition.benders.options import BendersOptions
from decomposition.benders.tree import one_tree
from polytope.compact.conditioning import Attempt, Conditioned, solve_conditioned
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.model.transforms import without_constraints, without_intervals
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter, finite
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import BENDERS_OPTIMALITY, VIOLATION
from polytope.solutions.policies import threshold_schedules
from polytope.solutions.result import Result
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import LinearModel, Row
from polytope.solvers.relaxation import Relaxation

_MOST_ROOT_ROUNDS = 500
"""Only a guard against tailing off. The search that follows is exact wherever the root phase ends."""
_MOST_STALLS = 5
"""Rounds without a better bound, after which stabilisation ends. A rule of thumb."""
_WEIGHT_OF_OPTIMUM, _WEIGHT_OF_INNER_POINT = 0.2, 0.8
"""In the point that is separated, as in Fischetti, Ljubić and Sinnl (2017)."""
_SPACINGS = 30
"""How many numbers of visits are tried, from 1 to one at each step. Each takes a path for each component."""
_MOST_KEPT_SLACK = 0.02
"""A cut with more slack at the last LP, as a share of its right-hand side, is left out of the search."""


def solve_by_benders(
    instance: Instance,
    clock: Clock,
    report: Reporter,
    method: BendersOptions,
    start: Schedule | None = None,
    cuts: Sequence[Inequality] = (),
) -> Result:
    """The instance must be separable, and `cuts` valid."""
    formulation, options = Formulation(instance), method.resolved()
    refuse_rule(instance, options.subproblem)

    def attempt(costs: Conditioned, report: Reporter) -> Attempt:
        try:
            master = Master(Division(formulation, cuts, clock), costs, options, clock, report)
        except Stopped as stop:
            return Attempt(None, 0.0, {"iterations": 0, "cuts": 0, "nodes": 0}, stopped_by=stop.reason)
        if start is not None and costs.start is not None:
            master.offer(costs.start)
        statistics: dict[str, Any] = {}
        with contextlib.suppress(Stopped):
            if options.heuristic:
                _try_policies(master, instance, clock)
            model = _root_phase(master, clock) if options.root_phase else master.model
            statistics["root_bound"] = finite(costs.working.true_cost(master.history.bound))
            search = one_tree if options.lazy else _classic_rounds
            search(master, model, clock)
        statistics |= {"iterations": master.history.iterations, **master.counts}
        return Attempt(master.best, master.history.bound, statistics, master.history.entries)

    return solve_conditioned(formulation, "benders", attempt, clock, report, BENDERS_OPTIMALITY, start)


def _try_policies(master: Master, instance: Instance, clock: Clock) -> None:
    for z in _policies(instance, clock):
        clock.raise_if_stopped()
        if master.covers_every_window(z):
            master.evaluate(z)


def _policies(instance: Instance, clock: Clock) -> Iterator[Floats]:
    """The z, m and v of thresholds on the lives. With interval costs, also of evenly spaced visits that open all."""
    lives = Formulation(without_intervals(without_constraints(instance)))
    for schedule in threshold_schedules(lives.instance, clock):
        yield lives.point(schedule)[lives.x.size :].astype(float)
    if instance.has_interval_costs:
        for visits in np.unique(np.geomspace(1, instance.horizon, _SPACINGS).round().astype(int)):
            z = np.zeros((len(lives.grid) - len(lives.x), instance.horizon))
            z[:, np.arange(1, visits + 1) * (instance.horizon + 1) // (visits + 1) - 1] = 1
            yield z.ravel()


def _classic_rounds(master: Master, model: LinearModel, clock: Clock) -> None:
    """Algorithm 3 of Soltani (2011): solve the master to optimality, add the cut of its solution, and repeat."""
    while not master.solved and not clock.stopped():
        start = None
        if master.options.heuristic and master.best is not None:
            start = master.values_of(master.best)
        mip = solve_highs(model, clock.within(), start=start)
        master.counts["nodes"] += mip.nodes
        if mip.point is None:
            master.history.record(mip.bound, iterations=1)
            break
        component_costs = master.evaluate(mip.point)
        master.history.record(mip.bound, iterations=1)
        cuts = master.integer_cuts(mip.point, component_costs)
        master.counts["cuts"] += len(cuts)
        model = model.with_rows(*master.rows(cuts))


def _root_phase(master: Master, clock: Clock) -> LinearModel:
    """The master with the cuts that give its LP the bound of the compact LP.

    With stabilisation, the point that is separated lies between the LP's optimum and an inner point, which
    trails it (Ben-Ameur and Neto, 2007). Once that stalls, the optimum itself is separated.
    """
    lp, model = Relaxation(master.model), master.model
    inner = np.ones(master.binaries)
    stalls = 0
    for _ in range(_MOST_ROOT_ROUNDS):
        solution = lp.solve(clock)
        if solution.value == math.inf:
            master.history.record(math.inf, iterations=1)
            return model
        slack = model.matrix @ solution.point - model.rhs
        if solution.value <= master.history.bound * (1 + VIOLATION):
            stalls += 1
        master.history.record(solution.value, iterations=1)
        optimum = solution.point[: master.binaries]
        inner = (inner + optimum) / 2
        cuts: list[Row] = []
        if master.options.stabilise and stalls < _MOST_STALLS:
            between = _WEIGHT_OF_OPTIMUM * optimum + _WEIGHT_OF_INNER_POINT * inner
            cuts = violated(master.fractional_cuts(between), solution.point, VIOLATION)
        if not cuts:
            cuts = violated(master.fractional_cuts(optimum), solution.point, VIOLATION)
        if not cuts:
            break
        master.counts["cuts"] += len(cuts)
        rows = master.rows(cuts)
        lp.add_rows(*rows)
        model = model.with_rows(*rows)
    return _with_tight_cuts(master.model, model, slack)


def _with_tight_cuts(original: LinearModel, with_cuts: LinearModel, slack: Floats) -> LinearModel:
    tight = np.flatnonzero(slack <= _MOST_KEPT_SLACK * np.maximum(np.abs(with_cuts.rhs[: len(slack)]), 1))
    tight_cuts = tight[tight >= len(original.rhs)]
    return original.with_rows(with_cuts.matrix[tight_cuts], with_cuts.rhs[tight_cuts])
