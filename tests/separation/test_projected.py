"""Projected Chvátal-Gomory cuts, against the facets of the projection and their ranks."""

import functools
import json
import math
import runpy
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import Formulation, Point, ProjectedChvatalGomory
from polytope.racing.auto import solve_auto
from polytope.runtime.clock import Clock, halt
from polytope.runtime.stops import Stopped
from separation.certificates.verifier import Verifier
from separation.separators import chains, chvatal
from separation.separators.projection import Projection
from tests.separation.points import lp_optimum
from tests.support.strategies import SMALL, examples, instances, plain, tiny

reference = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "scripts/benchmarks/projections.py"))
)
keeps = st.sampled_from([["c1"], ["c2"], ["counts"], ["c1", "counts"], ["c2", "counts"]])
seeds = st.integers(0, 10**6)
listed = st.sampled_from(
    [
        ((2, 3), 5, ("c2",)),
        ((2, 3), 5, ("c2", "counts")),
        ((3, 4), 5, ("c2", "counts")),
        ((3, 4), 6, ("c2",)),
        ((2, 5), 6, ("c2",)),
        ((2, 3, 4), 4, ("c2",)),
    ]
)
"""Lives, horizons and what is kept, where the facets that the LP lacks have rank 1."""
SEARCHES = ("congruence_cuts", "ProjectedSearch._rounded", "by_the_ladder", "by_the_full_model")


@functools.cache
def listing(lives, horizon, keep):
    model = Formulation(plain(*lives, horizon=horizon))
    return model, reference.facets_of_the_projection(model, keep)


def with_costs(instance, costs):
    lines = iter(np.reshape(costs, (-1, instance.horizon)).tolist())
    parts = [replace(part, cost=next(lines)) for part in instance.components]
    occasions = next(lines)
    modules = [replace(module, cost=next(lines)) for module in instance.modules]
    return replace(instance, components=parts, occasion_cost=occasions, modules=modules)


def is_in_kept_variables(cut, model, keep):
    kept, normal = reference.kept_variables(model, keep), model.vector(cut.terms)
    return np.array_equal(normal, (kept @ normal // kept.sum(axis=1)) @ kept)


@given(instances(horizon=(2, 12), components=(2, 3), lives=(1, 6), prices=(SMALL,)), keeps, seeds)
def test_the_rows_describe_the_projection_of_the_lp(instance, keep, seed):
    model = Formulation(instance)
    projection = Projection(model, keep)
    cost = np.random.default_rng(seed).uniform(-0.3, 1, model.size) * (
        projection.values(np.ones(model.size)) > 0
    )
    values, matrix, rhs = np.zeros(model.size), np.zeros((0, model.size)), np.zeros(0)
    clock = Clock()
    while ((rows := projection.rows_at(values, clock)).matrix @ values < rows.rhs - 1e-7).any() or not len(
        rhs
    ):
        matrix, rhs = np.vstack((matrix, rows.matrix.toarray())), np.append(rhs, rows.rhs)
        values = linprog(cost, -matrix, -rhs).x
    assert cost @ values == pytest.approx(reference.lp_minimum(model, np.append(cost, 0)[projection.group]))


@given(instances(horizon=(2, 12), components=(2, 3), lives=(1, 6), prices=(SMALL,)), keeps, seeds)
def test_any_multipliers_give_a_certificate_in_the_rows_of_the_model(instance, keep, seed):
    model, random = Formulation(instance), np.random.default_rng(seed)
    projection = Projection(model, keep)
    rows = projection.rows_at(projection.values(random.random(model.size) / 3), Clock())
    sixths = random.integers(0, 6, len(rows.rhs))
    cut = rows.rounded({row: Fraction(int(k), 6) for row, k in enumerate(sixths)}, "projected-cg")
    assume(cut is not None)
    assert Verifier(model).fault(cut, Clock()) is None and is_in_kept_variables(cut, model, keep)
    expected = np.append(-(-sixths @ rows.matrix // 6), 0)[projection.group]
    divisor = int(np.gcd.reduce(expected))
    rhs = math.ceil(Fraction(int(sixths @ rows.rhs), 6 * divisor))
    assert cut == model.inequality(expected // divisor, rhs)


@examples(0.5)
@given(listed, seeds)
def test_the_closure_is_reached(case, seed):
    """The costs lie near a facet that the LP violates, so that there is something to reach."""
    (model, facets), keep, random = listing(*case), case[2], np.random.default_rng(seed)
    of_rank_1 = [facet for facet in facets if facet.rank == 1]
    costs = 100 * of_rank_1[seed % len(of_rank_1)].normal + random.integers(0, 4, model.size)
    result = orpkit.cuts(with_costs(model.instance, costs), "projected-cg", keep=keep, threads=1)
    least = reference.lp_minimum(model, costs, of_rank_1)
    assert result.lp_bound < result.bound == pytest.approx(least) and result.closure_proved
    assert not result.statistics["rejected"]
    assert all(cut.rank == 1 and is_in_kept_variables(cut, model, keep) for cut in result.cuts)


@pytest.mark.parametrize(
    ("name", "keep", "closure"),
    [
        ("soltani-1", ["c2"], 7),
        ("soltani-2", ["c2"], 11.5),
        ("soltani-2", ["c1", "counts"], 11),
        ("soltani-4", ["c2"], 114),
        ("soltani-4", ["counts"], 114),
        ("soltani-8", ["c3"], 120),
        ("soltani-8", ["c1", "counts"], 120),
    ],
)
def test_on_the_small_published_instances_there_is_no_more_to_reach(name, keep, closure):
    instance = orpkit.load(name)
    result = orpkit.cuts(instance, "projected-cg", keep=keep, threads=1)
    assert result.bound == pytest.approx(closure) == reference.bound_by_flow(instance, keep)
    verdict = orpkit.check(instance, result)
    assert result.closure_proved and verdict and "closure_proved" not in verdict.unverified


@pytest.mark.parametrize("search", SEARCHES)
def test_each_search_finds_a_cut_alone(search, monkeypatch):
    for other in SEARCHES:
        if other != search:
            monkeypatch.setattr(f"separation.separators.projected.{other}", lambda *_: [])
    point = lp_optimum(orpkit.load("soltani-2"))
    cuts = ProjectedChvatalGomory(["c2", "counts"]).separate(point)
    assert cuts
    for cut in cuts:
        assert point.violates(cut) and Verifier(point.formulation).fault(cut, Clock()) is None
        assert is_in_kept_variables(cut, point.formulation, ["c2", "counts"])


def test_beyond_the_oracle_the_search_goes_on_and_proves_nothing(monkeypatch):
    monkeypatch.setattr("separation.separators.projected.congruence_cuts", lambda *_: [])
    modules = [orpkit.Module(f"m{k}") for k in range(15)]
    point, separator = (
        lp_optimum(replace(orpkit.load("soltani-2"), modules=modules)),
        ProjectedChvatalGomory("c2"),
    )
    cuts = separator.separate(point)
    assert cuts and all(point.violates(cut) for cut in cuts)
    assert not separator.accepts(point.formulation, [Fraction(1)] * point.formulation.size, Clock())


def test_a_stop_ends_the_building_of_chains(monkeypatch):
    model, clock, paths, path = Formulation(plain(3, 4, horizon=40)), Clock(), [], chains._path
    monkeypatch.setattr(
        chains, "_path", lambda *given: paths.append(halt(clock, "interrupt")) or path(*given)
    )
    with pytest.raises(Stopped):
        Projection(model, ["counts"]).rows_at(np.zeros(model.size), clock)
    assert len(paths) == 2  # The halves of one chain.


def test_the_tightest_chains_are_kept_within_their_nonzeros():
    windows, gate = [(t, t + 2) for t in range(1, 39)], np.random.default_rng(0).random(40)
    every, few = (chains.tight_chains(windows, gate, 0.0, most, Clock()) for most in (10**6, 200))
    assert few == every[: len(few)] != every
    assert 3 * sum(map(len, few[:-1])) < 200 <= 3 * sum(map(len, few))


def test_a_point_that_violates_only_a_facet_of_rank_2_proves_nothing():
    model, facets = listing((2, 3), 6, ("c2",))
    (facet,) = (facet for facet in facets if facet.rank == 2)
    rows = [other for other in facets if other.rank < 2]
    matrix, rhs = [*model.matrix.toarray(), *(r.normal for r in rows)], [*model.rhs, *(r.rhs for r in rows)]
    values = linprog(facet.normal, -np.array(matrix), -np.array(rhs), bounds=(0, 1)).x
    point = [Fraction(value).limit_denominator(1000) for value in values]
    assert facet.normal @ point < facet.rhs
    assert not ProjectedChvatalGomory("c2").accepts(model, point, Clock())


@examples(0.3)
@given(tiny(15, horizon=(4, 5), components=(2, 2), lives=(2, 4), modular=False), keeps)
def test_the_flow_gives_the_bound_of_all_facets(instance, keep):
    assert reference.bound_by_flow(instance, keep) == pytest.approx(
        reference.bounds_by_facets(instance, keep)[1]
    )


@examples(0.6)
@given(tiny(15, horizon=(3, 5), components=(1, 3), lives=(1, 5)), st.sampled_from([[], ["c1"], ["counts"]]))
def test_a_projection_that_is_called_integral_has_no_facet_that_the_lp_lacks(instance, keep):
    model = Formulation(instance)
    assume(Projection(model, keep).is_integral)
    assert all(facet.rank == 0 for facet in reference.facets_of_the_projection(model, keep))


@pytest.mark.parametrize("keep", [[], ["c1"]])
def test_a_theorem_answers_without_a_search(keep, monkeypatch):
    monkeypatch.setattr(Projection, "model_rows", None)
    instance = orpkit.load("soltani-7")
    result = orpkit.cuts(instance, "projected-cg", keep=keep)
    assert result.bound == 314.75 and result.closure_proved and "can find no cut" in result.notes[0]
    verdict = orpkit.check(instance, result)
    assert verdict and "closure_proved" not in verdict.unverified
    assert not orpkit.cuts(instance, "projected-cg", keep="c2", rounds=0).notes


@pytest.mark.parametrize(
    ("flags", "is_told", "is_brief"),
    [
        ("projected-cg", True, True),
        ("projected-cg --keep c1", True, True),
        ("projected-cg,structured", True, False),
        ("projected-cg --cuts given.json", True, False),
        ("projected-cg --quiet", False, True),
        ("projected-cg --plain", False, False),
        ("projected-cg --keep c2", False, False),
    ],
)
def test_that_nothing_can_be_found_is_said_before_the_optimum_is_sought(
    flags, is_told, is_brief, cli, capsys, monkeypatch
):
    cli("cuts", "soltani-4", "--family", "structured", "--output", "given.json")
    seen = []

    def solve(instance, clock, *others):
        seen.append(("can find no cut" in capsys.readouterr().err, clock.remaining <= 1))
        return solve_auto(instance, Clock(), *others)

    monkeypatch.setattr("orpkit.features.cuts.api.solve_auto", solve)
    result = json.loads(cli("cuts", "soltani-4", "--rounds", 0, "--json", "--family", *flags.split())[1])
    assert seen == [(is_told, is_brief)] and (result["optimum"], result["gap_closed"]) == (114, 0)


def test_the_closure_on_z_is_proved_without_the_optimum(monkeypatch):
    monkeypatch.setattr("orpkit.features.cuts.api._SECONDS_FOR_AN_IDLE_OPTIMUM", 0.0)
    instance = orpkit.load("soltani-7")
    result = orpkit.cuts(instance, "projected-cg")
    assert (result.bound, result.optimum, result.stopped_by) == (314.75, None, "completed")
    assert result.closure_proved and "closure_proved" not in orpkit.check(instance, result).unverified


def test_plain_solves_the_model_of_the_thesis(monkeypatch):
    solve, systems = chvatal.by_real_multipliers, []
    monkeypatch.setattr(chvatal, "by_real_multipliers", lambda *given: systems.append(given) or solve(*given))
    point = lp_optimum(orpkit.load("soltani-2"))
    assert ProjectedChvatalGomory(plain=True).separate(point) == [] and len(systems) == 1
    (cut,) = ProjectedChvatalGomory("c2", plain=True).separate(point)
    assert is_in_kept_variables(cut, point.formulation, ["c2"]) and len(systems) == 2


@given(listed, seeds)
def test_a_point_is_accepted_exactly_if_it_violates_no_facet(case, seed):
    (model, facets), keep, random = listing(*case), case[2], np.random.default_rng(seed)
    cost = random.choice([1, 9]) * max(facets, key=lambda facet: facet.rank).normal + random.random(
        model.size
    )
    values = linprog(cost, -model.matrix, -model.rhs, bounds=(0, 1)).x
    point = [Fraction(value).limit_denominator(1000) for value in values]
    is_inside = all(facet.normal @ point >= facet.rhs for facet in facets)
    assert ProjectedChvatalGomory(keep).accepts(model, point, Clock()) == is_inside
    assert bool(ProjectedChvatalGomory(keep).separate(Point(model, values))) != is_inside


@examples(0.4)
@given(st.lists(st.sampled_from(["m", None]), min_size=2, max_size=2), keeps, seeds)
def test_with_a_module_the_bound_is_that_of_all_facets(modules, keep, seed):
    parts = [orpkit.Component(life, 1, module=module) for life, module in zip((2, 3), modules, strict=True)]
    model = Formulation(orpkit.Instance(4, 1, parts, [orpkit.Module("m")]))
    facets = reference.facets_of_the_projection(model, keep)
    normal = max(facets, key=lambda facet: (facet.rank, facet.rhs)).normal
    costs = 100 * np.maximum(normal, 0) + np.random.default_rng(seed).integers(0, 4, model.size)
    result = orpkit.cuts(with_costs(model.instance, costs), "projected-cg", keep=keep, threads=1)
    assert result.closure_proved and result.bound == pytest.approx(reference.lp_minimum(model, costs, facets))
