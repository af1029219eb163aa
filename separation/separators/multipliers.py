"""The separation MILPs (73) and (75) of Soltani (2011), on OR-Tools.

With multipliers u, slacks s and the amounts f by which coefficients are rounded up, a cut's
violation is f_0 - u . s - f . y. Both models maximise that, less a small penalty on u.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.loading import load
from polytope.runtime.sparse import row_entries
from polytope.runtime.stops import Stopped
from polytope.runtime.tolerances import INTEGRALITY
from polytope.solvers.cpsat import CP_MODEL, new_cpsat_solver, run_cpsat
from polytope.solvers.isolation import call_isolated
from polytope.solvers.tracking import ISOLATED_NONZEROS
from separation.certificates.cut import Cut
from separation.separators.rounding import RowSystem

ELIMINATED = -1
"""The group of the columns whose coefficient must be 0."""
_MULTIPLIER_PENALTY = 1e-4
"""On each multiplier, for sparse cuts. The value is that of Soltani (2011)."""
_MARGIN = 0.01
"""A strict `< 1` is written `<= 1 - _MARGIN`, as in the same thesis. It is also the least violation on CP-SAT."""
_SCALE = 10**6
"""CP-SAT takes whole numbers, so the point is given in millionths, the LP's own precision."""
_LARGEST_DENOMINATOR = 10_000
"""Of the fraction that a real multiplier is read as. The cut is derived again from it, so it is valid either way."""
_FIRST_SLICE, _LONGEST_SLICE = 1.0, 4.0
"""Seconds after which SCIP hands over its best cut, or starts again with another seed. They double. Chosen by trial."""
_LARGEST_MULTIPLIER = 4
"""When variables are projected out, multipliers above 1 can help. This limit on them was chosen by trial."""


class _Column(NamedTuple):
    """`alone` says that no other column shares its coefficient. `rows` count among the chosen ones."""

    number: int
    group: int
    alone: bool
    rows: list[int]
    entries: list[int]


@dataclass(frozen=True)
class System:
    """Some rows at a point. Columns of one `group` share a coefficient, which is 0 if it is ELIMINATED."""

    rows: RowSystem
    chosen: Ints
    point: Floats
    group: Ints | None = None

    @property
    def slacks(self) -> Floats:
        return np.maximum(self.rows.matrix[self.chosen] @ self.point - self.rows.rhs[self.chosen], 0)

    def columns(self) -> Iterator[_Column]:
        """Each column that matters.

        A column at 0 that is alone in its group is left out, since rounding it up costs nothing.
        """
        matrix = self.rows.matrix[self.chosen].tocsc()
        group = np.arange(len(self.point)) if self.group is None else self.group
        alone = (np.bincount(group + 1)[group + 1] == 1) & (group != ELIMINATED)
        touched = np.diff(matrix.indptr) > 0
        shared = ~alone & (group != ELIMINATED) & np.isin(group, group[touched])
        free_to_round = alone & (self.point <= INTEGRALITY)
        for j in np.flatnonzero(shared | (touched & ~free_to_round)).tolist():
            rows, entries = row_entries(matrix, j)
            yield _Column(j, int(group[j]), bool(alone[j]), rows, entries)

    def cut(self, weights: list[Fraction], coefficients: dict[int, int], family: str) -> Cut | None:
        return self.rows.rounded(dict(zip(self.chosen.tolist(), weights, strict=True)), family, coefficients)


def by_denominator(
    system: System, k: int, family: str, clock: Clock, effort: float, least: float = _MARGIN
) -> list[Cut]:
    """Every cut with multipliers in steps of 1/k and a violation of `least` that CP-SAT meets on its way.

    `effort` is in CP-SAT's deterministic seconds, so that a run can be repeated.
    """
    assert system.group is None, "only the model with real multipliers projects"
    cp_model = load(CP_MODEL)
    model = cp_model.CpModel()
    total = cp_model.LinearExpr.weighted_sum
    u = [model.new_int_var(0, k - 1, "") for _ in system.chosen]
    reach = int(abs(system.rows.matrix[system.chosen]).sum(axis=0).max(initial=0)) + 1
    coefficients = {}
    # Everything but the coefficients is in units of 1/k. Each loss lowers the violation at its price.
    losses = list(u)
    prices = np.floor(_SCALE * system.slacks).astype(int).tolist()
    for j, _, _, rows, entries in system.columns():
        if clock.stopped():
            return []
        coefficients[j] = model.new_int_var(-reach, reach, "")
        rounded_up = model.new_int_var(0, k - 1, "")
        model.add(total([u[i] for i in rows], entries) + rounded_up == k * coefficients[j])
        losses.append(rounded_up)
        prices.append(int(_SCALE * max(system.point[j], 0)))
    sides = system.rows.rhs[system.chosen].tolist()
    gain = model.new_int_var(1, k - 1, "")  # f_0, by which the right-hand side is rounded up.
    span = (k - 1) * sum(map(abs, sides)) + 1
    model.add(total(u, sides) + gain == k * model.new_int_var(-span, span, ""))
    violation = _SCALE * gain - total(losses, prices)
    model.add(violation >= int(k * least * _SCALE))
    model.maximize(violation - int(_MULTIPLIER_PENALTY * _SCALE) * sum(u))

    found: list[tuple[list[Fraction], dict[int, int]]] = []

    class Collector(cp_model.CpSolverSolutionCallback):  # type: ignore[name-defined]
        def on_solution_callback(self) -> None:
            wanted = {j: self.value(alpha) for j, alpha in coefficients.items()}
            found.append(([Fraction(self.value(weight), k) for weight in u], wanted))

    # Without a limit on the effort, finding no cut is taken to show that there is none.
    solver = new_cpsat_solver(clock.within(threads=1), may_presolve=effort < math.inf)
    solver.parameters.max_deterministic_time = effort
    solver.parameters.linearization_level = 0
    solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    run_cpsat(solver, model, clock, Collector())  # Whatever its status, each solution gives a valid cut.
    return list(filter(None, (system.cut(weights, wanted, family) for weights, wanted in found)))


class _RealModel(NamedTuple):
    """What the model with continuous multipliers needs of a `System`. It can be sent to another process."""

    columns: list[_Column]
    slacks: list[float]
    sides: list[int]
    point: Floats
    largest_multiplier: float


class _Slice(NamedTuple):
    """The `multipliers` and `coefficients` of a violated cut, if one was found."""

    multipliers: list[float]
    coefficients: dict[int, int]
    met_limit: bool


def by_real_multipliers(system: System, family: str, clock: Clock) -> list[Cut]:
    """The thesis's model, with continuous multipliers, on SCIP through MathOpt.

    MathOpt cannot interrupt SCIP without printing errors. So only a short first slice on a small model
    runs in this process, and the others run in one that can be killed.
    """
    columns = list(itertools.takewhile(lambda _: not clock.stopped(), system.columns()))
    most = 1 - _MARGIN if system.group is None else _LARGEST_MULTIPLIER
    sides = system.rows.rhs[system.chosen].tolist()
    data = _RealModel(columns, system.slacks.tolist(), sides, system.point, most)
    is_small = sum(len(column.entries) for column in columns) < ISOLATED_NONZEROS
    seconds = _FIRST_SLICE
    with contextlib.suppress(Stopped):
        for attempt in itertools.count():
            clock.raise_if_stopped()
            arguments = (data, min(clock.remaining, seconds), (clock.seed + attempt) % 2**31)
            if is_small and not attempt:
                found = _solve_slice(*arguments)
            else:
                found = call_isolated(_solve_slice, arguments, clock)
            if found.multipliers:
                weights = [
                    Fraction(max(u, 0.0)).limit_denominator(_LARGEST_DENOMINATOR) for u in found.multipliers
                ]
                return list(filter(None, [system.cut(weights, found.coefficients, family)]))
            if not found.met_limit:
                break
            seconds = min(2 * seconds, _LONGEST_SLICE)
    return []


def _solve_slice(data: _RealModel, seconds: float, seed: int) -> _Slice:
    mathopt = load("ortools.math_opt.python.mathopt")
    model = mathopt.Model()
    u = [model.add_variable(lb=0, ub=data.largest_multiplier) for _ in data.sides]
    alphas: dict[int, Any] = {ELIMINATED: model.add_integer_variable(lb=0, ub=0)}
    coefficients = {}
    losses = [(slack + _MULTIPLIER_PENALTY) * weight for slack, weight in zip(data.slacks, u, strict=True)]
    for j, group, alone, rows, entries in data.columns:
        if group not in alphas:
            alphas[group] = model.add_integer_variable()
        rounded_up = model.add_variable(lb=0, ub=1 - _MARGIN if alone else np.inf)
        terms = mathopt.fast_sum(a * u[i] for i, a in zip(rows, entries, strict=True))
        model.add_linear_constraint(terms + rounded_up == alphas[group])
        coefficients[j] = alphas[group]
        losses.append(max(float(data.point[j]), 0.0) * rounded_up)
    gain = model.add_variable(lb=0, ub=1 - _MARGIN)
    rhs = mathopt.fast_sum(side * weight for side, weight in zip(data.sides, u, strict=True))
    model.add_linear_constraint(rhs + gain == model.add_integer_variable())
    model.maximize(gain - mathopt.fast_sum(losses))

    parameters = mathopt.SolveParameters(time_limit=timedelta(seconds=seconds), random_seed=seed)
    parameters.gscip.bool_params["misc/catchctrlc"] = False
    result = mathopt.solve(model, mathopt.SolverType.GSCIP, params=parameters)
    met_limit = result.termination.limit is not None
    if not result.has_primal_feasible_solution() or result.objective_value() <= _MULTIPLIER_PENALTY:
        return _Slice([], {}, met_limit)
    wanted = {j: round(result.variable_values(alpha)) for j, alpha in coefficients.items()}
    return _Slice(result.variable_values(u), wanted, met_limit)
