"""The laboratory with side constraints, against all schedules of small variants."""

import copy
import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import Component, Formulation, InputError, Instance
from polytope.facets.new_facets import BarePolytope
from polytope.facets.vertices import all_vertices
from polytope.model.inequality import row_inequality
from polytope.model.side_rows import side_rows
from polytope.oracle.minimum import Minimum
from polytope.polyhedra.external import is_installed
from polytope.runtime.clock import UNLIMITED
from tests.support import brute, brute_intervals
from tests.support.constraints import variants
from tests.support.strategies import examples

CREW = Instance(
    4, 1, [Component(3, 1), Component(4, 1)], constraints=[{"name": "crew", "row": "x[*,t] <= z[t]"}]
)


def slacks(variant, inequality, points=None):
    names = brute_intervals.names_of(variant.bare)
    form = np.array([inequality.terms.get(name, 0) for name in names])
    return (variant.points() if points is None else points) @ form - inequality.rhs


def tight_set(variant, inequality):
    values = slacks(variant, inequality)
    assert (values >= 0).all()
    return frozenset(np.flatnonzero(values == 0).tolist())


def facets_by_cdd(points):
    """Each as the numbers of the points on it."""
    cdd, gmp = pytest.importorskip("cdd"), pytest.importorskip("cdd.gmp")
    rows = np.insert(points, 0, 1, axis=1).astype(object)
    hull = gmp.polyhedron_from_matrix(gmp.matrix_from_array(rows.tolist(), rep_type=cdd.RepType.GENERATOR))
    found = {frozenset(np.flatnonzero(rows @ row == 0).tolist()) for row in gmp.copy_inequalities(hull).array}
    return {on for on in found if 0 < len(on) < len(points)}


def is_new(variant, facet):
    """Whether the facet cuts the part of the bare polytope that lies in the variant's affine hull."""
    bare, points = brute_intervals.all_points(variant.bare), variant.points()
    directions = (points - points[0]).T
    matrix = np.block([[bare.T, -directions], [np.ones(len(bare)), np.zeros(len(points))]])
    cost = np.append(slacks(variant, facet, bare), np.zeros(len(points)))
    bounds = [(0, None)] * len(bare) + [(None, None)] * len(points)
    return linprog(cost, A_eq=matrix, b_eq=[*points[0], 1], bounds=bounds).fun < -1e-6


def saved(result, folder):
    orpkit.save(result, folder / "result.json")
    return json.loads((folder / "result.json").read_text())


@examples(3)
@given(variants())
def test_the_vertices_are_the_schedules_that_meet_the_rows(variant):
    points = variant.points()
    assert orpkit.count_vertices(variant.instance) == len(points)
    assert sorted(all_vertices(Formulation(variant.instance)).tolist()) == sorted(points.tolist())


@examples(1)
@given(variants(12), st.sampled_from(["auto", "walk", "incremental", "cdd"]), st.booleans())
def test_the_list_equals_cdds_and_its_labels_are_true(variant, engine, adjacency):
    points, instance = variant.points(), variant.instance
    assume(len(points) <= 120 and (engine != "cdd" or is_installed("cdd")))
    listing = orpkit.facets(instance, engine, adjacency=adjacency, threads=1)
    assert listing.complete and listing.dimension == brute.affine_dimension(points)
    verdict = orpkit.check(instance, listing)
    assert verdict and not [key for key in verdict.unverified if "facets" in key or "rows" in key]
    if not len(points):
        return
    assert len(listing.equations) == points.shape[1] - listing.dimension
    assert not any(slacks(variant, equation).any() for equation in listing.equations)
    by_points = {tight_set(variant, facet): facet for facet in listing.facets}
    assert len(by_points) == len(listing.facets) and by_points.keys() == facets_by_cdd(points)
    for facet in [facet for facet in listing.facets if facet.family in ("constraint", "unexplained")][:6]:
        assert facet.is_new == is_new(variant, facet)
    for counts in listing.constraint_rows:
        rows = [row for row in side_rows(instance) if row.constraint == counts.name and not row.is_reversed]
        faces = [tight_set(variant, row_inequality(row)) for row in rows]
        assert counts.facets == sum(face in by_points for face in faces)
        assert counts.equations == sum(len(face) == len(points) for face in faces)
        assert sum(counts[1:4]) == len(rows)
        assert all(by_points[face].constraint for face in faces if face in by_points)


@examples(1)
@given(variants(12), st.data())
def test_a_face_and_its_lifting_equal_those_over_all_schedules(variant, data):
    points, instance, names = variant.points(), variant.instance, brute_intervals.names_of(variant.bare)
    form = np.array([data.draw(st.sampled_from([0, 0, 0, 1, 1, 2, -1])) for _ in names])
    least = int((points @ form).min()) if len(points) else 1
    inequality = orpkit.Inequality(dict(zip(names, form.tolist(), strict=True)), least)
    face = orpkit.face(instance, inequality, explain=len(names) <= 8, threads=1)
    dimensions = [brute.affine_dimension(each) for each in (points[points @ form == least], points)]
    assert [face.valid, face.dimension, face.polytope_dimension] == [True, *dimensions]
    assert orpkit.check(instance, face)
    if dimensions[0] == dimensions[1]:
        with pytest.raises(InputError, match=r"is empty|same for all schedules"):
            orpkit.lift(instance, inequality)
        return
    lifted = tight_set(variant, orpkit.lift(instance, inequality, threads=1))
    assert lifted >= tight_set(variant, inequality)
    assert brute.affine_dimension(points[sorted(lifted)]) == dimensions[1] - 1


@examples(0.3)
@given(variants(12))
def test_sampled_facets_are_facets_of_the_variant(variant):
    points = variant.points()
    assume(not 0 < len(points) < 4)
    listing = orpkit.sample_facets(variant.instance, 2, explain=True, threads=1)
    assert listing.dimension == brute.affine_dimension(points) and bool(listing.facets) == bool(len(points))
    for facet in listing.facets:
        assert brute.affine_dimension(points[sorted(tight_set(variant, facet))]) == listing.dimension - 1
        assert facet.is_new == is_new(variant, facet)
    assert orpkit.check(variant.instance, listing)


def test_a_facet_is_not_new_if_it_differs_from_a_bare_one_by_an_equation():
    instance = Instance(3, 1, [Component(2, 1), Component(3, 1)], constraints=["z[1] + x[c2,2] = 1"])
    bare = Instance(3, 1, instance.components)
    listing = orpkit.facets(instance)
    assert "Rows of the constraint r1: 0 facets, 1 equation, 0 neither." in str(listing)
    rewritten = [
        orpkit.Inequality.parse(f"{f.left_side()} + 9 z[1] + 9 x[c2,2] >= {f.rhs + 9}")
        for f in listing.facets
    ]
    assert not any(orpkit.face(bare, form).valid for form in rewritten)
    polytope = BarePolytope(instance, listing.equations)
    found = [polytope.compare(form, UNLIMITED) for form in rewritten]
    assert [not isinstance(each, orpkit.Inequality) for each in found] == [f.is_new for f in listing.facets]
    assert not all(facet.is_new for facet in listing.facets)


def test_the_labels_are_shown_saved_and_checked(tmp_path):
    listing = orpkit.facets(CREW, explain=True)
    assert listing.constraint_rows == (("crew", 4, 0, 0, 0),)
    assert "constraint crew at t = 2, new" in str(listing)
    orpkit.save(listing, tmp_path / "list.tex")
    assert "crew at t = 2, new" in (tmp_path / "list.tex").read_text()
    document = saved(listing, tmp_path)
    assert saved(orpkit.load_result(tmp_path / "result.json"), tmp_path) == document
    assert orpkit.check(CREW, tmp_path / "result.json")
    place = next(k for k, facet in enumerate(listing.facets) if facet.t == 2)
    for key, number, change in [
        ("facets", place, {"t": 3}),
        ("facets", place, {"constraint": "other"}),
        ("facets", place, {"is_new": False}),
        ("facets", 0, {"is_new": True}),
        ("constraint_rows", 0, {"facets": 3, "neither": 1}),
    ]:
        changed = copy.deepcopy(document)
        changed[key][number] |= change
        (tmp_path / "changed.json").write_text(json.dumps(changed))
        assert next(iter(change)) in orpkit.check(CREW, tmp_path / "changed.json").violations[0]


def test_cpsat_answers_where_the_oracle_does_not(monkeypatch):
    expected = orpkit.face(CREW, "z[1..4] >= 2")
    gave_up = Minimum([], np.inf, 0.0, "memory_limit")
    monkeypatch.setattr("polytope.oracle.oracle.PointOracle.minimize", lambda *_: gave_up)
    face = orpkit.face(CREW, "z[1..4] >= 2", threads=1)
    assert (face.valid, face.dimension, face.polytope_dimension) == (True, expected.dimension, 12)


def test_a_sample_is_found_where_the_lp_lacks_the_equations():
    parts = [Component(4, 1), Component(2, 1, remaining_life=1)]
    listing = orpkit.sample_facets(Instance(4, 1, parts, constraints=["x[*,t] <= 1"]), 3)
    assert len(listing.facets) == 3 and orpkit.check(listing.instance, listing)
