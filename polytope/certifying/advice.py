"""What makes a certificate small: a core that just suffices, and good cost shares. Neither bears on its validity."""

import contextlib
import math
from collections.abc import Collection

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.lives import by_life
from polytope.model.transforms import with_components, without_constraints
from polytope.oracle.constrained.bound import Lagrangian
from polytope.oracle.constrained.problem import ConstrainedProblem, Structure
from polytope.oracle.constrained.rows import presolved
from polytope.oracle.core import enlarged, rank_outsiders
from polytope.oracle.oracle import PointOracle
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import ROUNDING

# These values were chosen by trial.
_LEAST_SHRINKING_SECONDS = 0.2
"""Trying to leave components out again gets this long, or as long as finding the core took."""
_ASCENT_WORK, _LEAST_ROUNDS, _MOST_ROUNDS = 100_000_000, 300, 600
"""For each unit of effort the ascent gets about this many operations, within these numbers of rounds."""


def sufficient_core(
    instance: Instance, tied: Collection[str | None], clock: Clock, report: Reporter
) -> list[str]:
    """Components whose own optimum, with what the others cost alone, is the instance's. They include the `tied` ones.

    As in the oracle's own search, those join that pay more in the core's best schedule than they do alone.
    """
    bare = PointOracle(Formulation(without_constraints(instance)))
    reduction = bare.reduction(bare.formulation.cost, bare.nothing_fixed)
    names = [component.name for component in instance.components]
    problem, started = reduction.problem, clock.seconds
    alone = problem.evaluate(problem.choices.max(axis=1, initial=0)).component_costs

    def solved(core: np.ndarray, clock: Clock) -> tuple[float, np.ndarray | None]:
        report("certificate", core=len(core))
        oracle = PointOracle(Formulation(with_components(instance, {names[i] for i in core})))
        found = oracle.minimize(oracle.formulation.cost, clock.within())
        if not found.proved:
            raise Stopped(found.stopped_by)
        others = reduction.unit * math.fsum(np.delete(alone, core))
        return found.value + others, oracle.plan_of(found.points[0]) if found.points else None

    # A component with interval costs hardly ever fits into the others' occasions for nothing.
    needed = {*tied, *(c.name for c in instance.components if c.interval_cost is not None)}
    core = np.flatnonzero([name in (needed or {by_life(instance.components)[0].name}) for name in names])
    value, joined = math.inf, list[int]()
    while len(core) < len(names) or joined:
        value, plan = solved(core, clock)
        outsiders = None if plan is None else rank_outsiders(problem, core, plan, alone)
        if outsiders is None or not (outsiders.excess > 0).any():
            break
        larger = enlarged(core, outsiders, steady_prices=True)
        core, joined = larger, [*joined, *np.setdiff1d(larger, core).tolist()]
    with contextlib.suppress(Stopped):
        patience = clock.within(max(_LEAST_SHRINKING_SECONDS, clock.seconds - started))
        for i in sorted(joined, key=lambda i: -problem.spans[i]):
            patience.raise_if_stopped()
            if solved(smaller := core[core != i], patience)[0] >= value * (1 - ROUNDING):
                core = smaller
    return [part.name for part in by_life(instance.components[i] for i in core.tolist())]


def cost_shares(instance: Instance, core: list[str], effort: int, clock: Clock) -> Floats:
    """[place in the core, t - 1]: what the Lagrangian relaxation of the core adds to the price of each replacement."""
    formulation = Formulation(with_components(instance, core))
    rows = presolved(formulation)
    if rows is None or not core:
        return np.zeros((len(core), instance.horizon))
    fixings = np.where(np.arange(formulation.size) < formulation.x.size, -1, rows.fixings).astype(np.int8)
    structure = Structure(formulation, rows._replace(rows=[row for row in rows.rows if len(row.steps) == 1]))
    lagrangian = Lagrangian(ConstrainedProblem(structure, formulation.cost, fixings))
    rounds = _ASCENT_WORK // (instance.horizon * sum(structure.spans))
    lagrangian.ascend(effort * min(max(rounds, _LEAST_ROUNDS), _MOST_ROUNDS), math.inf, clock)
    x = np.array([formulation.line("x", name) for name in core])
    return np.maximum(lagrangian.relaxed.reduced[x] - formulation.cost[x], 0)
