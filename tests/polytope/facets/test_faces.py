import itertools

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import orpkit
from orpkit import Formulation, Inequality, InputError, Oracle
from tests.support import brute
from tests.support.strategies import SMALL, examples, instances, plain, tiny


def draw_left_side(data, instance):
    names = Formulation(instance).column_names
    return data.draw(
        st.dictionaries(st.sampled_from(names), st.sampled_from([1, 1, 1, 2, 5, -1, -3]), min_size=1)
    )


def tight_version(instance, terms, points):
    left = Inequality(terms, 0)
    return Inequality(left.terms, int(brute.slacks(instance, left, points).min()))


@examples(3)
@given(tiny(15), st.sampled_from([0, 0, 0, 1, -1]), st.data())
def test_face_equals_the_rank_over_all_vertices(instance, offset, data):
    points = brute.all_points(instance)
    tight = tight_version(instance, draw_left_side(data, instance), points)
    inequality = Inequality(tight.terms, tight.rhs + offset)
    face, slacks = orpkit.face(instance, inequality), brute.slacks(instance, inequality, points)
    assert face.valid == (offset <= 0)
    assert face.polytope_dimension == brute.affine_dimension(points)
    assert face.dimension == (brute.affine_dimension(points[slacks == 0]) if face.valid else None)
    assert orpkit.check(instance, face)


@examples(3)
@given(tiny(15), st.data())
def test_lifting_ends_in_a_facet_that_contains_the_face(instance, data):
    points = brute.all_points(instance)
    inequality = tight_version(instance, draw_left_side(data, instance), points)
    before = brute.slacks(instance, inequality, points)
    assume(before.any())
    after = brute.slacks(instance, orpkit.lift(instance, inequality), points)
    assert after.min() == 0 and not after[before == 0].any()
    assert brute.affine_dimension(points[after == 0]) == brute.affine_dimension(points) - 1


def test_facets_of_a_subsystem_lift_into_a_larger_instance():
    large = plain(3, 4, 2, horizon=12)
    for facet in orpkit.facets(plain(3, 4, horizon=6)).groups("family")["unexplained"][:6]:
        lifted = orpkit.lift(large, facet, shift=3)
        assert orpkit.face(large, lifted).is_facet
        assert all(
            lifted.slack(orpkit.variables_of(s)) == 0 for s in orpkit.face(large, facet.shifted(3)).witness
        )


def test_what_cannot_be_lifted_is_refused():
    with pytest.raises(InputError, match="not valid"):
        orpkit.lift(plain(3, horizon=4), "z[1] >= 1")
    with pytest.raises(InputError, match="same for all schedules"):
        orpkit.lift(plain(1, horizon=4), "z[1] >= 1")


@examples(0.5)
@given(st.lists(st.integers(2, 5), min_size=1, max_size=3), st.integers(5, 7))
def test_propositions_3_3_and_3_4(lives, horizon):
    instance = plain(*lives, horizon=horizon)
    assert orpkit.face(instance, "0 >= 0").dimension == (len(lives) + 1) * horizon
    for row in orpkit.family(instance, "model"):
        (name, a), *others = row.terms.items()
        if others or (name[0], a) == ("z", -1):
            expected = True
        else:
            expected = (name[0], a) == ("x", 1) and lives[int(name[3]) - 1] >= 3
        assert orpkit.face(instance, row).is_facet == expected


@examples(2)
@given(
    instances(horizon=(4, 11), components=(2, 4), lives=(1, 8), prices=(SMALL,)),
    st.randoms(use_true_random=True),
)
def test_every_family_member_is_valid(instance, random):
    formulation = Formulation(instance)
    for name in ("model", "(36)", "(37)", "(38)"):
        members = list(orpkit.family(instance, name))
        for member in random.sample(members, min(3, len(members))):
            assert brute.optimum(instance, formulation.vector(member.terms)) >= member.rhs


@pytest.mark.parametrize(("name", "rhs"), [("(36)", {2}), ("(37)", {3}), ("(38)", {3, 4})])
def test_the_families_are_tight_and_are_facets_where_lives_are_at_least_3(name, rhs):
    instance = plain(3, 8, 10, horizon=10)
    members = [m for m in orpkit.family(instance, name) if m.rhs in rhs]
    assert {member.rhs for member in members} == rhs
    assert all(Oracle(instance).minimize(member.terms).objective == member.rhs for member in members)
    assert all(orpkit.face(instance, member).is_facet for member in members)


@pytest.mark.parametrize(
    ("name", "near"), [("soltani-7", None), ("soltani-7", "costs"), ("soltani-1", "z[1] + z[4]")]
)
def test_sampled_inequalities_are_distinct_facets(name, near):
    instance = orpkit.load(name)
    found = orpkit.sample_facets(instance, 4, near=near, seed=1)
    assert len(set(found.facets)) == 4 and not found.complete
    assert orpkit.check(instance, found)
    assert found.facets == orpkit.sample_facets(instance, 4, near=near, seed=1).facets


@examples(0.3)
@given(tiny())
def test_samples_are_among_the_listed_facets(instance):
    assert set(orpkit.sample_facets(instance, 2).facets) <= set(orpkit.facets(instance).facets)


def test_an_inequality_36_in_dimension_1000():
    instance = orpkit.load("hpt-like-100")
    face = orpkit.face(instance, next(itertools.islice(orpkit.family(instance, "(36)"), 50, None)))
    assert (face.is_facet, face.dimension) == (True, 999)
