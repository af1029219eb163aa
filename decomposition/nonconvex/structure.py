"""What the statement of a block shows about its linking variables, before anything is solved."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from decomposition.nonconvex.costs import must_stay_whole, sum_of, terms_of, variables_in
from decomposition.nonconvex.grid import Grid
from decomposition.nonconvex.problem import Builder, Built, evaluated, values_of
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.tolerances import FEASIBILITY
from polytope.solvers.scip import new_model
from polytope.solvers.scip_thread import optimize

_CLEAR_VIOLATION = 10 * FEASIBILITY
"""As a share of the size of a row's terms. SCIP would not accept a solution that misses a row by this much."""
_LARGEST_DIRECT_COST = 1e15
"""SCIP's `numerics/hugeval`. A term that passes it stays in the recourse, where SCIP avoids its most expensive points.
Columns at those would give the master duals that SCIP takes for infinite."""
_ONE_AT_A_TIME = threading.Lock()
"""With an executor, a hundred pricers may start at once. Each would otherwise leave SCIP another thread to run on."""


@dataclass(frozen=True)
class Structure:
    """A block's cost is its recourse plus its direct cost: the constant, and the terms in one linking variable alone."""

    direct_cost: Floats
    """At each point of the grid."""
    breaks_a_row: Flags
    """The points at which a linear row fails, whatever values the other variables take within their bounds."""
    easier: Ints
    """For each linking variable, 1 if raising it seems never to raise the recourse or to harm feasibility,
    -1 if lowering it does not, and else 0. This only guides the choice of boxes, and proves nothing."""


@dataclass(frozen=True)
class Recourse:
    """The block without its direct cost."""

    build: Builder

    def __call__(self, scip: Any) -> tuple[Sequence[Any], Any]:
        linking, cost = self.build(scip)
        return linking, _cost_terms(scip, linking, cost)[2]


def structure_of(build: Builder, grid: Grid, clock: Clock) -> Structure:
    scip = new_model()
    linking, cost = build(scip)
    constant, by_value, recourse = _cost_terms(scip, linking, cost)
    direct_cost = np.full(grid.size, constant)
    for costs, values, least in zip(by_value, grid.values, grid.lower, strict=True):
        direct_cost += costs[(values - least).astype(int)]
    breaks_a_row = _breaks_a_row(scip, linking, grid)
    scip.setObjective(load("pyscipopt").Expr() + Built.into(scip, lambda _: (linking, recourse)).cost)
    return Structure(direct_cost, breaks_a_row, _easier_directions(scip, linking, clock))


def _cost_terms(scip: Any, linking: Sequence[Any], cost: Any) -> tuple[float, list[Floats], Any]:
    """The constant; for each linking variable, its direct cost at each of its values; and the rest of the cost."""
    places = {variable.ptr(): j for j, variable in enumerate(linking)}
    ranges = [values_of(variable) for variable in linking]
    constant, by_value, rest = 0.0, [np.zeros(len(values)) for values in ranges], []
    if must_stay_whole(cost, linking):
        return constant, by_value, cost
    solution = scip.createOrigSol()

    def costs_of(term: Any, j: int) -> Iterator[float]:
        for value in ranges[j]:
            solution[linking[j]] = value
            yield evaluated(term, solution)

    for term in terms_of(cost):
        variables = variables_in(term)
        j = places.get(variables.pop()) if len(variables) == 1 else None
        costs = [math.nan] if j is None else list(costs_of(term, j))
        # A term such as log(y) also forbids the values at which it is undefined, so SCIP has to see it.
        if isinstance(term, Real):
            constant += float(term)
        elif j is not None and (np.abs(costs) < _LARGEST_DIRECT_COST).all():
            by_value[j] += costs
        else:
            rest.append(term)
    scip.freeSol(solution)
    return constant, by_value, sum_of(rest)


def _breaks_a_row(scip: Any, linking: Sequence[Any], grid: Grid) -> Flags:
    places = {variable.ptr(): j for j, variable in enumerate(linking)}
    broken = np.zeros(grid.size, dtype=bool)
    for values, variable in zip(grid.values, linking, strict=True):
        broken |= values != grid.values[places[variable.ptr()]]  # A variable may be listed twice.
    for row in scip.getConss():
        if not row.isLinear() or not row.isChecked() or row.isModifiable():
            continue
        own, least, most, size = np.zeros(len(linking)), 0.0, 0.0, 1.0
        for variable, coefficient in zip(scip.getConsVars(row), scip.getConsVals(row), strict=True):
            bounds = (variable.getLbOriginal(), variable.getUbOriginal())
            ends = [coefficient * (b * math.inf if scip.isInfinity(abs(b)) else b) for b in bounds]
            size += abs(coefficient) + sum(abs(end) for end in ends if math.isfinite(end))
            if variable.ptr() in places:
                own[places[variable.ptr()]] += coefficient
            elif coefficient:
                least, most = least + min(ends), most + max(ends)
        if own.any():
            activity, slack = own @ grid.values, _CLEAR_VIOLATION * size
            broken |= activity + most < scip.getLhs(row) - slack
            broken |= activity + least > scip.getRhs(row) + slack
    return broken


def _easier_directions(scip: Any, linking: Sequence[Any], clock: Clock) -> Ints:
    """From SCIP's locks, which count the constraints that a move of a variable up or down could violate."""
    # SCIP only has to transform the model. Its search for symmetry would crash on one that was not presolved.
    scip.setParams(
        {"limits/time": 0, "presolving/maxrounds": 0, "misc/usesymmetry": 0, "misc/catchctrlc": False}
    )
    with _ONE_AT_A_TIME:
        failure = optimize(scip, clock, lambda: None)
    easier = np.zeros(len(linking), dtype=int)
    if failure is None and scip.getStageName() != "PROBLEM":
        for j, variable in enumerate(map(scip.getTransformedVar, linking)):
            if not variable.getNLocksUp():
                easier[j] = 1
            elif not variable.getNLocksDown():
                easier[j] = -1
    return easier
