"""Faces and facets with interval costs, against all points."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Formulation, Inequality, InputError, Instance, IntervalTable, VForm
from polytope.faces.flow_polytope import FlowPolytope
from polytope.faces.normals import normal_of
from polytope.faces.potentials import lightest_potentials
from polytope.faces.projection import projection
from polytope.model.transforms import Subsystem
from tests.support import brute, brute_intervals
from tests.support.strategies import SMALL, examples, instances

SEEDS = st.integers(0, 2**32 - 1)
NO_SCHEDULE = Instance(2, 1, [Component(2, 1), Component(interval_cost=IntervalTable([[1], [], [1]]))])
NO_ROW = "z[3] + z[4] - y[c2,3,4] >= 1"


def flows(*lives, horizon):
    return Instance(horizon, 1, [Component(interval_cost=[0] * life) for life in lives])


@st.composite
def small_flows(draw, most_points=300):
    """Tables have few gaps, so that most polytopes have facets beyond their rows. Some are empty."""
    instance = draw(instances(horizon=(1, 4), components=(1, 3), lives=(2, 4), prices=(SMALL,)))
    parts = list(instance.components)
    for i in draw(st.sets(st.sampled_from(range(len(parts))), min_size=1)):
        row = st.lists(st.sampled_from([0, 0, 0, 0, None]), min_size=5, max_size=5)
        table = IntervalTable([draw(row) for _ in range(instance.horizon + 1)])
        parts[i] = replace(parts[i], interval_cost=table)
    instance = replace(instance, components=parts)
    while orpkit.count_vertices(instance) > most_points and instance.horizon > 1:
        horizon = instance.horizon - 1
        shorter = [
            replace(p, cost=0, interval_cost=p.interval_cost and IntervalTable(p.interval_cost.rows[:-1]))
            for p in instance.components
        ]
        others = ([replace(p, cost=0) for p in group] for group in (instance.modules, instance.activities))
        instance = Instance(horizon, 0, shorter, *others)
    return instance


def slacks(instance, inequality, points):
    form = [inequality.terms.get(name, 0) for name in brute_intervals.names_of(instance)]
    return points @ np.array(form) - inequality.rhs


def dimension_of(points):
    return brute.affine_dimension(points) if len(points) else -1


def facets_by_normaliz(points):
    """Their sets of vertices."""
    if not len(points):
        return []
    rows = orpkit.other_form(VForm(points.shape[1], points.tolist()), "normaliz").inequalities
    return sorted(tuple(np.insert(points, 0, 1, axis=1) @ np.array(row) == 0) for row in rows)


@given(small_flows(), st.sampled_from(["auto", "incremental", "walk"]), st.booleans())
def test_the_list_equals_normaliz_on_all_points(instance, engine, adjacency):
    adjacency &= engine != "auto"
    points, found = brute_intervals.all_points(instance), orpkit.facets(instance, engine, adjacency=adjacency)
    values = [slacks(instance, facet, points) for facet in found.facets]
    assert found.complete and all(slack.min() == 0 for slack in values)
    assert sorted(tuple(slack == 0) for slack in values) == facets_by_normaliz(points)
    assert found.dimension == dimension_of(points)
    if len(points):
        assert not any(slacks(instance, equation, points).any() for equation in found.equations)
        normals = [normal_of(Formulation(instance), equation) for equation in found.equations]
        assert np.linalg.matrix_rank(normals) == len(normals) == points.shape[1] - found.dimension

    rows = {tuple(slacks(instance, row, points) == 0) for row in orpkit.family(instance, "model")}
    for facet, slack in zip(found.facets, values, strict=True):
        is_row = facet.family != "unexplained" and not facet.family.startswith("(")
        assert is_row == (tuple(slack == 0) in rows) == (facet in set(orpkit.family(instance, "model")))


@examples(0.2)
@given(small_flows(100))
def test_check_accepts_an_explained_list_and_misses_no_facet(instance):
    found = orpkit.facets(instance, "incremental", explain=True)
    verdict = orpkit.check(instance, found)
    assert verdict and not {"dimension", "facets.family", "facets.orbit"} & set(verdict.unverified)
    if found.facets:
        plain = orpkit.facets(instance, "incremental")
        assert "is missing" in orpkit.check(instance, replace(plain, facets=plain.facets[:-1])).violations[0]


@examples(0.6)
@given(small_flows(2000), SEEDS, st.sampled_from([-1, 0, 0, 0, 1]))
def test_a_face_has_the_dimension_of_its_points(instance, seed, excess):
    formulation, points = Formulation(instance), brute_intervals.all_points(instance)
    random = np.random.default_rng(seed)
    form = random.integers(-2, 3, formulation.size) * (random.random(formulation.size) < random.random())
    inequality = formulation.inequality(form, int(min(points @ form, default=0)) + excess)
    slack, face = slacks(instance, inequality, points), orpkit.face(instance, inequality)
    assert (face.valid, face.polytope_dimension) == ((slack >= 0).all(), dimension_of(points))
    assert face.dimension == (dimension_of(points[slack == 0]) if face.valid else None)
    assert orpkit.check(instance, face)
    assert not orpkit.check(instance, replace(face, polytope_dimension=face.polytope_dimension + 1))

    if face.valid and len(set(slack)) > 1:
        facet = orpkit.lift(instance, inequality)
        lifted = slacks(instance, facet, points)
        assert lifted.min() == 0 and not lifted[slack == slack.min()].any()
        assert dimension_of(points[lifted == 0]) == face.polytope_dimension - 1


@given(small_flows(), SEEDS)
def test_the_sparse_form_depends_only_on_the_slacks(instance, seed):
    formulation, random = Formulation(instance), np.random.default_rng(seed)
    polytope = FlowPolytope(formulation)
    points = np.insert(brute_intervals.all_points(instance), 0, 1, axis=1)
    assert polytope.is_empty == (len(points) == 0)
    if len(points):
        normal = random.integers(-3, 4, formulation.size + 1)
        equations = np.array([normal_of(formulation, equation) for equation in polytope.equations])
        other = 3 * normal + random.integers(-3, 4, len(equations)) @ equations
        sparse = polytope.sparse_form(normal.tolist())
        assert sparse == polytope.sparse_form(other.tolist())
        before, after = points @ normal, points @ np.array(sparse)
        assert (before * np.abs(after).max() == after * np.abs(before).max()).all()
        assert before.any() == after.any()


@given(SEEDS)
def test_the_potentials_are_the_greatest_of_the_lightest(seed):
    random = np.random.default_rng(seed)
    tails, heads = np.array([(0, 1), (1, 2), (2, 3), (0, 2), (1, 3), (0, 3)]).T
    lengths, (above, below) = random.integers(-2, 3, 6), random.integers(1, 4, (2, 6))
    candidates = np.array(list(itertools.product([0], *[range(-6, 7)] * 3)))
    new = lengths + candidates[:, heads] - candidates[:, tails]
    weights = np.maximum(above * new, -below * new).sum(axis=1)
    greatest = candidates[weights == weights.min()].max(axis=0)
    assert lightest_potentials(tails, heads, lengths, above, below).tolist() == greatest.tolist()


@given(small_flows(), st.data())
def test_a_schedule_is_projected_to_one_of_the_subsystem(instance, data):
    points = brute_intervals.all_points(instance)
    first = data.draw(st.integers(1, instance.horizon))
    names = data.draw(st.sets(st.sampled_from([c.name for c in instance.components]), min_size=1))
    subsystem = Subsystem(tuple(names), first, data.draw(st.integers(first, instance.horizon)))
    part, targets = projection(subsystem, Formulation(instance))
    images = {tuple(np.bincount(targets + 1, point, part.size + 1)[1:]) for point in points}
    assert images <= set(map(tuple, brute_intervals.all_points(part.instance)))


def test_all_engines_and_the_oracle_write_a_facet_alike(tmp_path):
    instance = flows(2, 3, horizon=4)
    found = orpkit.facets(instance, "normaliz")
    assert len(found.facets) == 40 and Inequality.parse(NO_ROW) in found.facets
    for _ in range(2):  # The second run resumes from the checkpoint.
        assert orpkit.facets(instance, "walk", checkpoint=tmp_path / "walk.json").facets == found.facets
    assert [orpkit.lift(instance, facet) for facet in found.facets[::4]] == list(found.facets[::4])

    families = {facet: facet.family for facet in found.facets}
    sample = orpkit.sample_facets(instance, 4)
    assert [families[facet] for facet in sample.facets] == [facet.family for facet in sample.facets]
    assert len(sample.facets) == 4 and "unexplained" in sample.groups("family")
    assert (sample.equations, sample.dimension) == (found.equations, found.dimension)

    for suffix in (".ine", ".ieq"):
        orpkit.save(found, tmp_path / f"list{suffix}")
        points = orpkit.other_form(orpkit.load_polyhedron(tmp_path / f"list{suffix}"), "incremental").points
        assert sorted(map(list, points)) == sorted(brute_intervals.all_points(instance).tolist())


def test_a_zero_half_cut_may_use_an_equation_twice():
    instance = flows(2, 3, horizon=4)
    face = orpkit.face(instance, NO_ROW, explain=True)
    assert (face.is_facet, face.rank, face.rank_is_exact, face.zero_half) == (True, 1, True, True)
    saved = orpkit.to_json(face)
    assert "zero_half" not in orpkit.check(instance, saved).unverified
    # The rows of a flow add up to 0 >= 0, so any more of them all leaves a derivation.
    multipliers = saved["certificate"]["multipliers"]
    for name in Formulation(instance).row_names:
        if name.startswith(("leave", "arrive")):
            multipliers[name] = str(Fraction(multipliers.get(name, 0)) + Fraction(1, 3))
    assert "not that of a zero-half cut" in orpkit.check(instance, saved).violations[0]
    assert orpkit.check(instance, saved | {"zero_half": None})


def test_lemmas_have_intervals_too():
    instance = flows(2, 3, horizon=4)
    face = orpkit.face(
        instance, "z[1] + z[2] + z[3] + z[4] - x[c2,4] - y[c2,1,2] + y[c2,2,4] >= 2", explain=True
    )
    assert face.rank == 2 and orpkit.check(instance, face)
    assert any(name[0] == "y" for lemma in face.certificate.lemmas for name in lemma.inequality.terms)


def test_each_fractional_vertex_is_cut_off_by_a_facet():
    instance = flows(2, 3, horizon=3)
    points, found = orpkit.fractional_vertices(instance), orpkit.facets(instance, "incremental")
    assert points and all(any(facet.slack(point) < 0 for facet in found.facets) for point in points)


def test_like_components_need_the_same_intervals():
    full, gap = ([[0, 0], [0, entry], [0]] for entry in (0, None))
    for second, orbit_sizes in ((full, {2, 4}), (gap, {1})):
        parts = [Component(interval_cost=IntervalTable(table)) for table in (full, second)]
        groups = orpkit.facets(Instance(2, 1, parts), "incremental").groups("orbit")
        assert set(map(len, groups.values())) == orbit_sizes


def test_a_result_belongs_to_the_same_intervals_at_any_cost():
    instance = flows(2, horizon=3)
    face = orpkit.face(instance, "z[2] - x[c1,2] >= 0")
    assert orpkit.check(Instance(3, 1, [Component(interval_cost=[5, 7])]), face)
    for part in (
        Component(2, 0),
        Component(2, interval_cost=IntervalTable([[0, 0], [0, None], [0, 0], [0]])),
    ):
        assert "another polytope" in orpkit.check(Instance(3, 1, [part]), face).violations[0]


def test_the_empty_polytope():
    for found in (orpkit.facets(NO_SCHEDULE, explain=True), orpkit.sample_facets(NO_SCHEDULE, 3)):
        assert (found.dimension, found.complete, found.facets) == (-1, True, ())
        assert "empty" in str(found) and orpkit.check(NO_SCHEDULE, found)
    face = orpkit.face(NO_SCHEDULE, "z[1] >= 2", explain=True)
    assert (face.valid, face.is_facet, face.minimum) == (True, False, None)
    assert "no schedule" in str(face) and orpkit.check(NO_SCHEDULE, face)
    assert orpkit.vertices(NO_SCHEDULE) == orpkit.fractional_vertices(NO_SCHEDULE) == []
    with pytest.raises(InputError, match="interval costs forbid every schedule"):
        orpkit.lift(NO_SCHEDULE, "z[1] >= 0")


def test_large_flow_polytopes_are_refused():
    instance = flows(20, 30, horizon=200)
    for call in (orpkit.face, orpkit.lift):
        with pytest.raises(InputError, match="at most 5,000 variables"):
            call(instance, "z[1] >= 1")
    with pytest.raises(InputError, match=r"too many vertices.*fewer steps.*at most 5,000$"):
        orpkit.facets(instance)
    with pytest.raises(InputError, match=r"too many vertices.*--sample"):
        orpkit.facets(flows(2, 3, horizon=200))


def test_too_many_intervals_to_count_are_refused_before_the_first_step(monkeypatch):
    monkeypatch.setattr("polytope.facets.partial_schedules.Continuations.step", None)
    with pytest.raises(InputError, match="too many combinations"):
        orpkit.count_vertices(flows(60, 60, 60, 60, horizon=200))
