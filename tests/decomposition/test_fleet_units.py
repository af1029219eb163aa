"""No answer about a fleet depends on the units of output, condition and cost."""

from dataclasses import replace
from pathlib import Path

import cvxpy
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import orpkit
from decomposition.fleet.scip_curves import in_scip
from decomposition.production.curves import Expression
from orpkit import Exponential, Fleet, Linear, MachineGroup, MachinePart, MachinePlan, Power
from polytope.solvers.scip import new_model
from tests.support.fleets import fleets, in_units
from tests.support.strategies import examples

METHODS = ("auto", "branch-and-price", "mip")
FACTORS = st.sampled_from([1e12, 1e-6, 3.7e5, 2.9e-4, 1e9])
UNITS = st.tuples(FACTORS, st.tuples(FACTORS, FACTORS), FACTORS)
WORN = MachinePart("a", 6, 2, 3, decay=0.9, load_wear=Power(0.3, [1], [3.5]), limit=Exponential(1, -2))


@examples(0.4)
@given(fleets(), UNITS)
@example(Fleet([2, 2, 2, 2.5], [MachineGroup(2, [WORN])]), (1e12, (1e12, 1), 1e-6))
def test_a_change_of_units_changes_no_answer(fleet, units):
    expected, restated = orpkit.solve(fleet, threads=1), in_units(fleet, *units)
    for method in METHODS:
        result = orpkit.solve(restated, method)
        assert (result.status, result.stopped_by) == (expected.status, "completed")
        if expected.plan is not None:
            assert result.objective == pytest.approx(expected.objective * units[-1], rel=1e-12, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_capacities_in_the_millions(method):
    result = orpkit.solve(orpkit.load(Path(__file__).with_name("fleet-big-units.json")), method)
    assert (result.status, result.objective) == ("optimal", 28)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("demand", "status"), [(2_000_000, "optimal"), (2_000_001, "infeasible")])
def test_one_piece_in_two_million_decides(method, demand, status):
    part = MachinePart("a", 1, 1e6, 1)
    assert orpkit.solve(Fleet([demand], [MachineGroup(2, [part])]), method).status == status


@pytest.mark.parametrize("method", METHODS)
def test_a_small_demand_beside_a_large_one_is_met(method):
    """The machine would have to stop in period 2."""
    part = MachinePart("a", 1, 1e6, 1, load_wear=Linear(1e-6), limit=Linear(9))
    statuses = [
        orpkit.solve(Fleet([8e5, small, 8e5], [MachineGroup(1, [part])]), method).status for small in (0, 0.5)
    ]
    assert statuses == ["optimal", "infeasible"]


@pytest.mark.parametrize("unit", [1, 1e-6, 1e12])
def test_scip_gets_each_curve_with_its_values(unit):
    expressions = [
        lambda y: unit**-2.5 * y**2.5 + cvxpy.abs(y - unit) / (3 * unit) + cvxpy.exp(y / unit),
        lambda y: (cvxpy.maximum(y, 3 * y - unit) - cvxpy.minimum(unit, 2 * unit - y)) / unit,
        lambda y: -cvxpy.log1p(y / unit) - 2 * cvxpy.log(y + unit),
    ]
    curves = [
        Linear(2 / unit),
        Power(2, [1 / unit, unit**-3.5], [1, 3.5]),
        Exponential(1e-5 / unit, 1e-5 / unit),
    ]
    scip = new_model()
    share, point = scip.addVar(ub=1), scip.createOrigSol()
    for curve in (*curves, *map(Expression, expressions)):
        stated = in_scip(curve, share, 2 * unit, 0.5)
        for value in (0.1, 0.4, 1.0):
            point[share] = value
            assert point[stated] == pytest.approx(0.5 * curve(2 * unit * value), rel=1e-9)


@given(UNITS, st.sampled_from(["demand", "capacity", "condition", "stop"]), st.sampled_from([1e-8, 1e-4]))
def test_a_plan_is_judged_alike_in_all_units(units, rule, error):
    """The plan keeps each of the four rules with nothing to spare, and then misses one by `error`."""
    missed = {rule: error}
    wear = Linear(2 * (1 + missed.get("condition", 0)))
    part = MachinePart("a", 4, 2, 1, load_wear=wear, limit=lambda _: 1)
    fleet = Fleet(
        [2 * (1 + missed.get("demand", 0)), 0, 1], [MachineGroup(1, [part, replace(part, name="b")])]
    )
    output = [units[0] * y for y in (2, missed.get("stop", 0), 1)]
    if rule == "capacity":
        output[0] *= 1 + error
    plan = [MachinePlan(1, tuple(output), {"a": (2,), "b": (2,)})]
    assert orpkit.check(in_units(fleet, *units), plan).valid == (error < 1e-6)
