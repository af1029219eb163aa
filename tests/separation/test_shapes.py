"""Shapes against brute force: where they hold, that the search misses none, and what the verifier lets pass."""

import itertools
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import Component, Cut, Formulation, Inequality, Instance, Module, Point, Shape, Shapes
from polytope.runtime.clock import Clock
from separation.certificates import verifier
from separation.certificates.cut import Placement
from separation.certificates.verifier import Verifier
from separation.separators import shape_search as search
from separation.separators.shape_search import ShapeSearch
from separation.shapes.given import sifted, source_of
from separation.shapes.validity import valid_among
from tests.support import brute
from tests.support.shapes import placed
from tests.support.strategies import SMALL, examples, instances, plain

LINK = Shape((2, 3), ((0, 1, 0), (0, 1, 0)), (1, 0, 1), 2)
FAMILY = Shape((2, 3), ((0, 1, 0, 1, 0), (0, 1, 1, 1, 0)), (1, 0, 1, 0, 1), 4, (3, 3), 1)
LATE = Instance(5, 1, [Component(2, 1, remaining_life=3), Component(3, 1, final_life=3)])
MODULAR = Instance(
    6, 3, [Component(2, 1, module="m"), Component(3, 2, module="m"), Component(3, 1)], [Module("m", cost=5)]
)
anything = instances(horizon=(3, 9), components=(2, 4), lives=(1, 4), prices=(SMALL,))
seeds = st.integers(0, 10**6)


@cache
def known():
    """Facets of pairs, of equal lives and of a triple, and families with blocks of one step and of more."""
    lists = [
        plain(2, 3, horizon=6),
        plain(3, 3, horizon=6),
        plain(3, 4, horizon=5),
        plain(2, 3, 4, horizon=4),
    ]
    found = sifted([source_of(orpkit.facets(instance, "incremental")) for instance in lists], Clock()).shapes
    wide = Shape((2, 3), ((0, 1, 0, 0), (0, 1, 0, 0)), (1, 0, 1, 0), 2, (1, 4), 2)
    return (*found, FAMILY, wide)


def is_valid(instance, inequality):
    return brute.optimum(instance, Formulation(instance).vector(inequality.terms)) >= inequality.rhs


@st.composite
def any_shapes(draw):
    steps, lives = draw(st.integers(1, 5)), draw(st.lists(st.integers(1, 7), min_size=1, max_size=3))
    lines = st.lists(st.integers(-1, 3), min_size=steps, max_size=steps)
    return Shape(lives, [draw(lines) for _ in lives], draw(lines), 0)


@examples(1)
@given(any_shapes())
def test_a_shape_is_valid_up_to_its_least_value(shape):
    least = int(brute.optimum(plain(*shape.lives, horizon=shape.steps), np.ravel([*shape.x, shape.z])))
    tight = replace(shape, rhs=least)
    assert valid_among([tight, replace(shape, rhs=least + 1)], Clock()) == {tight}


@examples(0.4)
@given(anything, seeds)
@example(LATE, 0)
@example(MODULAR, 0)
def test_every_cut_is_valid_and_passes_the_verifier(instance, seed):
    """Near the origin, each shape is violated at every shift."""
    formulation, random = Formulation(instance), np.random.default_rng(seed)
    gate = Verifier(formulation)
    for number in (*random.choice(len(known()), 2), -1, -2):
        point = Point(formulation, random.random(formulation.size) / 20)
        cuts = ShapeSearch([known()[number]], formulation).separate(point)
        assert all(cut.slack(point) < 0 and gate.fault(cut, Clock()) is None for cut in cuts)
        cuts.sort(key=lambda cut: cut.certificate.first)
        at_the_end = [cut for cut in cuts if cut.certificate.last == instance.horizon]
        assert all(is_valid(instance, cut) for cut in cuts[:1] + at_the_end[:1])


@examples(1)
@given(anything, seeds, st.sampled_from([1, 10**6]))
@example(LATE, 0, 1)
@example(MODULAR, 1, 10**6)
def test_a_violated_shape_is_found_whenever_there_is_one(instance, seed, entries):
    formulation, random = Formulation(instance), np.random.default_rng(seed)
    shapes = [known()[number] for number in {*random.choice(len(known()), 3), len(known()) - 1 - seed % 2}]
    eighths = random.integers(seed % 3, 4 + seed % 5, formulation.size)
    point, exact = Point(formulation, eighths / 8), [Fraction(int(value), 8) for value in eighths]
    violated = [(s, *place) for s in shapes for place in placed(s, instance) if place[0].slack(point) < 0]
    # A cut on one component follows from the LP, so the search is free to skip it.
    needed = {shape for shape, _, _, group in violated if len(set(group)) > 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_ENTRIES_AT_A_TIME", entries)
        searcher = ShapeSearch(shapes, formulation)
        cuts, found = searcher.separate(point), searcher.violated(point.array, Clock())
        assert needed <= found <= {shape for shape, *_ in violated}
        assert searcher.satisfies_all(exact, Clock()) == (not found) == (not cuts)
    assert set(cuts) <= {cut for _, cut, *_ in violated}


@examples(0.3)
@given(instances(horizon=(5, 9), components=(2, 3), lives=(1, 5), prices=(SMALL,)))
@example(MODULAR)
@example(Instance(9, [1, 5, 3] * 3, [Component(3, [1, 9, 9] * 3), Component(3, [9, 9, 1] * 3)]))
@example(orpkit.load("soltani-8"))
def test_the_closure_is_the_lp_with_every_facet_of_every_pair_at_every_shift(instance):
    formulation, rows = Formulation(instance), []
    for lives in {
        tuple(sorted(pair)) for pair in itertools.combinations([p.life for p in instance.components], 2)
    }:
        for facet in facets_over_5_steps(lives) if lives[0] > 1 else ():
            *x, z = Formulation(plain(*lives, horizon=5)).vector(facet.terms, int).reshape(3, 5).tolist()
            used = np.flatnonzero(np.any([*x, z], axis=0))
            *x, z = (line[used[0] : used[-1] + 1] for line in (*x, z))
            rows += [cut for cut, *_ in placed(Shape(lives, x, z, facet.rhs), instance)]
    matrix = np.array([*formulation.matrix.toarray(), *(formulation.vector(row.terms) for row in rows)])
    sides = np.array([*formulation.rhs, *(row.rhs for row in rows)])
    result = orpkit.cuts(instance, "shapes", window=5)
    assert result.bound == pytest.approx(linprog(formulation.cost, -matrix, -sides, bounds=(0, 1)).fun)
    assert result.closure_proved and not result.statistics["rejected"]


@cache
def facets_over_5_steps(lives):
    found = orpkit.facets(plain(*lives, horizon=5), "incremental").facets
    return [facet for facet in found if facet.family == "unexplained" or facet.family.startswith("(")]


def test_the_last_member_of_a_family_that_fits_is_found():
    formulation = Formulation(plain(2, 3, horizon=30))
    origin = Point(formulation, {})
    point = Point(
        formulation, {f"x[c1,{t}]": 1 for t in range(3, 29)}
    )  # It violates no shorter member as much.
    assert Shapes(shapes=FAMILY).separate(point)[0] == FAMILY.member(25).inequality
    cuts = Shapes(window=12, shapes=FAMILY).separate(origin)
    assert max(cut.certificate.last - cut.certificate.first + 1 for cut in cuts) == 12
    assert Shapes(shapes=FAMILY, periodic=False).separate(origin) == []


def test_periodic_adds_the_families_of_the_listed_facets():
    origin = Point(Formulation(plain(2, 3, horizon=12)), {})
    for periodic, span in ((None, 6), (True, 12)):
        cuts = Shapes(window=6, periodic=periodic).separate(origin)
        assert max(cut.certificate.last - cut.certificate.first + 1 for cut in cuts) == span


def test_many_components_cost_no_search_of_their_pairs():
    formulation = Formulation(plain(*[2, 3] * 1000, horizon=4))
    values = dict.fromkeys(formulation.column_names, 0.5) | {"x[c777,3]": 0.4, "x[c1234,3]": 0.45}
    cuts = Shapes(shapes=LINK).separate(Point(formulation, values))
    assert cuts == [Inequality.parse("z[2] + 2 x[c777,3] + z[4] >= 2")]
    assert cuts[0].certificate == Placement(("c777",), (2,), 2, 4)


def test_a_shape_is_verified_once_for_all_its_shifts_and_groups(monkeypatch):
    calls, least = [], verifier.least_over_lives
    monkeypatch.setattr(verifier, "least_over_lives", lambda *arguments: calls.append(1) or least(*arguments))
    gate = Verifier(Formulation(MODULAR))
    for cut, kind, group in placed(LINK, MODULAR):
        first = min(int(name[:-1].split(",")[-1].removeprefix("z[")) for name in cut.terms)
        if len(set(group)) == 2:
            place = Placement(
                tuple(p.name for p in group), (2, 3), first, first + 2, "m" if kind != "z[" else None
            )
            assert gate.fault(Cut(cut, "shapes", place), Clock()) is None
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("instance", "text", "place", "fault"),
    [
        (LATE, "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2", (("c1", "c2"), (2, 3), 1, 3), "can last longer"),
        (MODULAR, "z[1] + x[c2,2] + x[c3,2] + z[3] >= 2", (("c2", "c3"), (2, 3), 1, 3), "can last longer"),
        (MODULAR, "z[1] + x[c2,2] + x[c3,2] + z[3] >= 2", (("c2", "c3"), (3, 3), 1, 3), "not valid for the"),
        (
            MODULAR,
            "m[m,1] + x[c1,2] + x[c3,2] + m[m,3] >= 2",
            (("c1", "c3"), (2, 3), 1, 3, "m"),
            "not in the",
        ),
        (MODULAR, "m[m,1] + x[c1,2] + x[c3,2] + m[m,3] >= 2", (("c1", "c3"), (2, 3), 1, 3), "lies outside"),
        (MODULAR, "x[c1,6] >= 1", (("c1",), (2,), 4, 5), "lies outside"),
        (MODULAR, "x[c1,6] >= 1", (("c1",), (2,), 6, 7), "within the horizon"),
        (MODULAR, "x[c1,6] >= 1", (("c1", "c1"), (2, 2), 5, 6), "distinct"),
        (MODULAR, "x[c1,6] >= 1", (("c1",), (2, 1), 5, 6), "one for each life"),
    ],
)
def test_the_verifier_refuses_each_false_place(instance, text, place, fault):
    cut = Cut(Inequality.parse(text), "shapes", Placement(*place))
    assert not is_valid(instance, cut)
    assert fault in Verifier(Formulation(instance)).fault(cut, Clock())
