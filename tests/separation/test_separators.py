import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import ChvatalGomory, Formulation, Hull, Point, ProjectedChvatalGomory, Structured, ZeroHalf
from polytope.certificates.validity import is_valid
from polytope.runtime.clock import Clock
from tests.separation.points import lp_optimum
from tests.support import brute
from tests.support.strategies import SMALL, examples, instances, plain, tiny

SEPARATORS = {
    "structured": Structured,
    "zero-half": ZeroHalf,
    "exact zero-half": lambda: ZeroHalf(exact=True),
    "cg": ChvatalGomory,
    "plain cg": lambda: ChvatalGomory(plain=True),
    "projected-cg": lambda: ProjectedChvatalGomory(["c1", "c2", "counts"]),
    "pairs": Hull,
    "triples": lambda: Hull(3, window=6),
}
gapped = instances(horizon=(4, 8), components=(2, 3), lives=(2, 5), prices=(SMALL,))
WITH_CUTS = orpkit.load("course-small")
"""Every family has a cut for the optimum of its LP."""
seeds = st.integers(0, 10**6)


def lp_point(instance, seed):
    """A vertex of the relaxation, a fractional one if any of some objectives gives one."""
    formulation, random = Formulation(instance), np.random.default_rng(seed)
    for _ in range(25):
        cost = (
            random.uniform(1, 3, (len(formulation.grid), 1)) + random.random(formulation.grid.shape)
        ).ravel()
        values = linprog(cost, -formulation.matrix, -formulation.rhs, bounds=(0, 1)).x
        if np.abs(values - np.rint(values)).max() > 0.01:
            break
    return Point(formulation, values, clock=Clock(1.0))


@pytest.mark.parametrize("name", SEPARATORS)
@examples(0.2)
@given(gapped, seeds)
@example(WITH_CUTS, None)
def test_cuts_are_violated_by_their_point_and_remove_no_schedule(name, instance, seed):
    point = lp_optimum(instance) if seed is None else lp_point(instance, seed)
    cuts = SEPARATORS[name]().separate(point)
    assert cuts or instance is not WITH_CUTS
    for cut in cuts[:4]:
        assert cut.slack(point) < 0
        assert brute.optimum(instance, point.formulation.vector(cut.terms)) >= cut.rhs


@examples(1.5)
@given(instances(horizon=(6, 12), components=(2, 4), lives=(2, 8), prices=(SMALL,)), seeds, st.booleans())
def test_structured_finds_the_most_violated_member_of_each_family(instance, seed, at_vertex):
    point = lp_point(instance, seed)
    if not at_vertex:
        grid = np.random.default_rng(seed).random(point.formulation.grid.shape) / 4
        grid[len(instance.components)] += 0.25  # Keeps m <= z, on which the choice between them rests.
        point = Point(point.formulation, grid.ravel())
    cuts = Structured().separate(point)
    for family in ("(36)", "(37)", "(38)"):
        least = min([0, *(member.slack(point) for member in orpkit.family(instance, family))])
        assert min([0, *(cut.slack(point) for cut in cuts if cut.family == family)]) == pytest.approx(
            least, abs=1e-5
        )


@examples(0.5)
@given(st.sampled_from([(2, 3), (3, 4), (2, 4), (2, 2)]), seeds)
def test_exact_zero_half_and_cg_find_a_cut_whenever_enumeration_does(lives, seed):
    point = lp_point(plain(*lives, horizon=4), seed)
    formulation = point.formulation
    matrix = np.vstack((formulation.matrix.toarray(), -np.eye(formulation.size)[formulation.z]))
    rhs = np.append(formulation.rhs, -np.ones(4))
    halves = np.array(list(itertools.product((0, 0.5), repeat=len(rhs))))
    exists = (np.ceil(halves @ matrix) @ point.array < np.ceil(halves @ rhs) - 1e-6).any()
    assert bool(ZeroHalf(exact=True).separate(point)) == exists
    assert not exists or ChvatalGomory().separate(Point(formulation, point.array))


@examples(0.7)
@given(tiny(15, horizon=(4, 5), components=(2, 2), lives=(2, 4), modular=False), seeds)
def test_hull_finds_a_cut_whenever_a_facet_is_violated(instance, seed):
    point = lp_point(instance, seed)
    exists = any(facet.slack(point) < -1e-6 for facet in orpkit.facets(instance).facets)
    cuts = Hull().separate(Point(point.formulation, point.array))
    assert bool(cuts) == exists
    assert all(orpkit.face(instance, cut).is_facet for cut in cuts)


@given(tiny(15), st.integers(-1, 1), st.data())
def test_the_independent_check_of_validity_equals_brute_force(instance, offset, data):
    formulation = Formulation(instance)
    terms = data.draw(
        st.dictionaries(st.sampled_from(formulation.column_names), st.integers(-3, 5), min_size=1)
    )
    least = brute.optimum(instance, formulation.vector(terms))
    assert is_valid(formulation, orpkit.Inequality(terms, math.floor(least) + offset), Clock()) == (
        offset <= 0
    )
