"""Cuts, `relax`, `shares` and branch-and-cut on instances with side constraints."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import (
    ChvatalGomory,
    Component,
    Formulation,
    Hull,
    InputError,
    Instance,
    Point,
    ProjectedChvatalGomory,
    Shapes,
    ZeroHalf,
)
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT
from polytope.solutions.result import verified_result
from separation.certificates.verifier import Verifier
from separation.loop.cutting import run_cuts
from separation.shapes.stock import Stock
from separation.shares.measuring import measure_shares
from tests.support import brute
from tests.support.constraints import Variant, variants
from tests.support.strategies import examples

seeds = st.integers(0, 10**6)
BARE = Instance(6, 10, [Component(3, 5), Component(4, 6)])
SPACED = Variant(
    replace(BARE, constraints=["z[t..t+2] <= 2", "x[*,t] <= 1"]),
    [({f"z[{t + k}]": 1 for k in range(3)}, "<=", 2) for t in range(1, 5)]
    + [({f"x[c1,{t}]": 1, f"x[c2,{t}]": 1}, "<=", 1) for t in range(1, 7)],
)
KNAPSACK = Variant(
    replace(BARE, constraints=["9999991 x[c1,t] + 9999973 x[c2,t] <= 15000000"]),
    [({f"x[c1,{t}]": 1, f"x[c2,{t}]": 1}, "<=", 1) for t in range(1, 7)],
)
ODD = replace(BARE, constraints=["2 z[1..T] = 7"])
"""Its LP has a point, but it has no schedule."""
CLOSED = replace(BARE, constraints=["z[2..4] = 0"])
"""Its LP has no point."""
SEPARATORS = {
    "zero-half": lambda: ZeroHalf(exact=True),
    "cg": ChvatalGomory,
    "z alone": ProjectedChvatalGomory,
    "counts": lambda: ProjectedChvatalGomory(["c1", "counts"]),
    "pairs": Hull,
    "windows": lambda: Hull(1, window=3, route="flows"),
}


def lp(model, cost):
    return linprog(cost, -model.matrix, -model.rhs, bounds=(0, 1))


def lp_point(instance, seed):
    """A vertex for costs of both signs, a fractional one if any of some objectives gives one."""
    model, random = Formulation(instance), np.random.default_rng(seed)
    for _ in range(10):
        values = lp(model, random.uniform(-1, 2, model.size)).x
        assume(values is not None)
        if np.abs(values - np.rint(values)).max() > 0.01:
            break
    return Point(model, values, clock=Clock(5.0))


def holds(variant, cut):
    return bool((variant.points() @ Formulation(variant.instance).vector(cut.terms) >= cut.rhs).all())


def is_a_mixture(points, values):
    system = np.vstack((points.T, np.ones(len(points))))
    return (
        len(points) > 0 and linprog(np.zeros(len(points)), None, None, system, np.append(values, 1)).success
    )


def checked(result, tmp_path, **changes):
    orpkit.save(result, path := tmp_path / "result.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return orpkit.check(result.instance, path)


@pytest.mark.parametrize("name", SEPARATORS)
@examples(0.2)
@given(variants(), seeds)
@example(SPACED, 0)
@example(KNAPSACK, 0)
def test_every_cut_is_violated_holds_for_the_variant_and_passes_the_verifier(name, variant, seed):
    point = lp_point(variant.instance, seed)
    point = Point(point.formulation, point.array, clock=Clock(0.3))
    verifier = Verifier(point.formulation)
    for cut in SEPARATORS[name]().separate(point)[:4]:
        assert cut.slack(point) < 0 and holds(variant, cut)
        assert verifier.fault(cut, Clock()) is None
        assert name != "z alone" or all(variable.startswith("z") for variable in cut.terms)


@examples(0.6)
@given(variants(intervals=False, modular=False), seeds)
@example(SPACED, 0)
def test_hull_finds_a_cut_exactly_if_the_point_is_no_mixture_of_schedules(variant, seed):
    point = lp_point(variant.instance, seed)
    assert bool(Hull(3).separate(point)) != is_a_mixture(variant.points(), point.array)


@pytest.mark.parametrize("family", ["zero-half", "cg", "projected-cg", "hull"])
def test_the_rows_of_the_user_give_cuts_that_the_bare_instance_lacks(family):
    instance = Instance(4, 10, [Component(4, 1)], constraints=["2 z[1..3] >= 3"])
    result = orpkit.cuts(instance, family, time_limit=20)
    assert (result.lp_bound, result.bound, result.optimum, result.notes) == (16, 21, 21, ())
    with pytest.raises(InputError, match="none of the cuts is used"):
        orpkit.relax(replace(instance, constraints=()), cuts=result)
    with pytest.raises(InputError, match="none of the cuts is used"):
        orpkit.relax(replace(instance, constraints=["2 z[1..3] >= 1"]), cuts=result)


def closure_of_single_components(variant):
    """The LP, with each component's x and z in the hull of what its own life and the rows allow."""
    instance = variant.instance
    model, blocks = Formulation(instance), []
    for part, x in zip(instance.components, model.x, strict=True):
        columns = np.append(x, model.z)
        points = brute.all_points(replace(variant.bare, components=[part]))
        for terms, relation, rhs in variant.rows:
            for sign in {"<=": [-1], ">=": [1], "=": [1, -1]}[relation]:
                row = sign * model.vector(terms)
                points = points[points @ row[columns] + np.delete(row, columns).clip(0).sum() >= sign * rhs]
        blocks.append((columns, points))
    size, equations, sides = model.size + sum(len(points) for _, points in blocks), [], []
    ends = itertools.accumulate((len(points) for _, points in blocks), initial=model.size)
    for (columns, points), (first, last) in zip(blocks, itertools.pairwise(ends), strict=True):
        block = np.zeros((len(columns) + 1, size))
        block[np.arange(len(columns)), columns] = -1
        block[:, first:last] = np.vstack((points.T, np.ones(len(points))))
        equations.append(block)
        sides += [0] * len(columns) + [1]
    matrix = np.pad(-model.matrix.toarray(), ((0, 0), (0, size - model.size)))
    cost = np.pad(model.cost, (0, size - model.size))
    return linprog(cost, matrix, -model.rhs, np.vstack(equations), sides, bounds=(0, 1)).fun


@examples(0.4)
@given(variants(intervals=False, modular=False))
@example(SPACED)
@example(KNAPSACK)
def test_closures_equal_enumeration(variant):
    assume(len(variant.points()))
    whole = orpkit.cuts(variant.instance, Hull(3), threads=1)
    assert whole.bound == pytest.approx(variant.optimum()) and whole.closure_proved
    assert all(holds(variant, cut) for cut in whole.cuts)
    if variant is not KNAPSACK:  # Its rows for brute force are not those of its LP.
        singles = orpkit.cuts(variant.instance, Hull(1), threads=1)
        assert singles.bound == pytest.approx(closure_of_single_components(variant))


@examples(0.5)
@given(variants(), st.sampled_from([None, "zero-half,hull"]))
@example(KNAPSACK, None)
def test_branch_and_cut_equals_brute_force(variant, family):
    result = orpkit.solve(variant.instance, orpkit.BranchAndCut(family=family), threads=1)
    if (optimum := variant.optimum()) == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_branch_and_cut_keeps_its_start_at_a_limit():
    best = orpkit.solve(SPACED.instance)
    assert (
        orpkit.solve(SPACED.instance, "branch-and-cut", start=best, time_limit=0).objective == best.objective
    )


@examples(0.5)
@given(variants(), st.data())
def test_relax_is_right_on_the_lp_and_on_every_shift(variant, data):
    model = Formulation(variant.instance)
    names = st.sampled_from(model.column_names)
    terms = data.draw(st.dictionaries(names, st.sampled_from([-1, 1, 2]), min_size=1, max_size=3))
    inequality = orpkit.Inequality(terms, data.draw(st.integers(0, 2)))
    result, reference = orpkit.relax(variant.instance, inequality=inequality), lp(model, model.cost)
    assert result.infeasible == (not reference.success)
    if reference.success:
        assert result.bound == pytest.approx(reference.fun) and result.valid == holds(variant, inequality)
        for shift in result.violated_shifts:
            assert shift.valid == holds(variant, inequality.shifted(shift.steps))
    assert orpkit.check(variant.instance, result)


@pytest.mark.parametrize("family", ["cg", "structured,hull", "shapes", "facets"])
def test_what_was_saved_for_the_bare_instance_serves_the_variant(family, tmp_path):
    bare = orpkit.load("course-small")
    saved = orpkit.facets(bare) if family == "facets" else orpkit.cuts(bare, family)
    orpkit.save(saved, path := tmp_path / "bare.json")
    instance = replace(bare, constraints=["z[1..T] <= 3"])
    relaxed = orpkit.relax(instance, cuts=path)
    assert relaxed.bound > orpkit.relax(instance).bound and checked(relaxed, tmp_path)
    assert checked(orpkit.cuts(instance, "zero-half", cuts=path), tmp_path)
    assert orpkit.solve(instance, "branch-and-cut", cuts=path).objective == orpkit.solve(instance).objective


def test_cuts_that_rest_on_a_constraint_give_no_shapes():
    result = orpkit.cuts(SPACED.instance, Hull(route="oracle"))
    plain = Variant(BARE, [])
    assert not all(holds(plain, cut) for cut in result.cuts)
    again = orpkit.cuts(BARE, Shapes(shapes=result))
    assert all(holds(plain, cut) for cut in again.cuts) and "side constraints" in again.notes[0]


def test_a_closure_of_the_bare_polytope_is_not_confirmed_for_hull(tmp_path):
    instance = Instance(4, 10, [Component(4, 1)], constraints=["2 z[1..3] >= 3"])
    result = orpkit.cuts(instance, "structured")
    assert result.closure_proved and result.bound < result.optimum and checked(result, tmp_path)
    for family in ("hull", "projected-cg"):
        assert not checked(result, tmp_path, families=[family], options={family: {}})


def test_an_infeasible_lp_is_a_result_that_check_proves(tmp_path):
    result = orpkit.relax(CLOSED)
    assert result.infeasible and "The LP is infeasible" in str(result) and checked(result, tmp_path)
    with pytest.raises(InputError, match="no point to draw"):
        orpkit.plot(result)
    fractional = orpkit.relax(ODD)
    assert not checked(fractional, tmp_path, infeasible=True, bound=None, point=None)
    with_cut = orpkit.relax(ODD, cuts=["z[1..T] >= 4"])
    assert with_cut.infeasible and "with 1 cut" in str(with_cut) and checked(with_cut, tmp_path)


@pytest.mark.parametrize("instance", [ODD, CLOSED])
@pytest.mark.parametrize("command", [orpkit.cuts, orpkit.shares])
def test_an_instance_without_a_schedule_has_no_gap(command, instance):
    with pytest.raises(InputError, match="infeasible: no schedule meets the constraint 'r1'"):
        command(instance)


def unsolved(instance):
    return verified_result(instance, None, 0.0, 0.0, "auto", Clock(), "time_limit", {})


def test_bounds_are_measured_where_no_schedule_is_known(tmp_path):
    instance = SPACED.instance
    result = run_cuts(unsolved(instance), [Hull()], [], None, False, Clock())
    assert (result.optimum, result.gap_closed) == (None, None) and checked(result, tmp_path)
    assert result.bound == pytest.approx(SPACED.optimum())
    shares = measure_shares(unsolved(instance), Stock(instance, (), ()), None, 1, False, Clock(), SILENT)
    assert (shares.optimum, shares.lp_bound) == (None, result.lp_bound) and checked(shares, tmp_path)
    with pytest.raises(InputError, match="infeasible"):
        run_cuts(unsolved(ODD), [Hull()], [], None, False, Clock())
    with pytest.raises(InputError, match="infeasible"):
        measure_shares(unsolved(CLOSED), Stock(instance, (), ()), None, 1, False, Clock(), SILENT)


def test_shares_of_a_variant_pass_the_check(tmp_path):
    instance = replace(orpkit.load("course-small"), constraints=["z[1..T] <= 3"])
    result = orpkit.shares(instance, window=5)
    assert result.lp_bound < result.bound <= result.optimum and checked(result, tmp_path)
