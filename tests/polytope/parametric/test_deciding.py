"""`prove` for all lives, against brute force at small values."""

from collections import Counter
from itertools import product

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import orpkit
from orpkit import Formulation, InputError, ParametricFamily
from polytope.model.rows import Affine
from polytope.parametric.values import boundary_values, small_values, values_within
from polytope.runtime.clock import UNLIMITED
from tests.support import brute
from tests.support.strategies import plain

PAIR = plain(3, 4, horizon=6)
TOUR = "z[1] + x[c1,2..L+1] + x[c1,3..L] + x[c2,2..L+1] + z[L+2] >= 3"
LINK = "x[c2,s..a-1] + z[a] + x[*,a+1..a+L-1] + z[a+L] + x[c2,a+L+1..s+M-1] >= 2"


def value(form, life, a):
    return form[0] + form[1] * life + form[2] * a


def text(form):
    return f"{form[0]} {form[1]:+}L {form[2]:+}a"


LARGEST_RHS = 6
"""Beyond this, z3 may take seconds."""
RICH = [
    *((1, "z[", (0, k, 0), (0, 0, 0)) for k in range(3)),
    *((1, line, (1, k, 0), (-2, 1, 0)) for k in range(2) for line in ("x[c1,", "x[c2,")),
    (1, "x[c1,", (1, 0, 1), (-2, 1, -1)),
    (2, "x[c2,", (-1, 1, 0), (1, 1, 1)),
]
"""Runs over two lives, for right sides that drawn ones rarely reach."""


@st.composite
def families(draw):
    """Lives, and runs that may be empty, overlap or lie below step 1. Each is a form in 1, L and a."""
    lives = draw(
        st.lists(st.tuples(st.integers(0, 1), st.just(1), st.integers(0, 1)), min_size=1, max_size=2)
    )
    line = st.sampled_from(["z[", *(f"x[c{i}," for i in range(1, len(lives) + 1))])
    first = st.tuples(st.integers(-1, 2), st.integers(0, 1), st.integers(-1, 1))
    length = st.tuples(st.integers(-1, 2), st.integers(0, 2), st.integers(-1, 1))
    runs = draw(st.lists(st.tuples(st.integers(1, 3), line, first, length), min_size=1, max_size=5))
    return lives, runs[:1] + RICH if len(lives) == 2 and draw(st.booleans()) else runs


def left_side(runs):
    return " + ".join(
        f"{c} {line}{text(first)}..{text(first)}+{text(n)}]".replace("+-", "-") for c, line, first, n in runs
    )


def least(lives, runs, life, a):
    """Of the left side, at a shift and in a horizon that leave room on both sides."""
    cells = Counter()
    for c, line, first, n in runs:
        start = value(first, life, a)
        cells.update({(line, t): c for t in range(start, start + value(n, life, a) + 1)})
    if not cells:
        return 0
    low, high = min(t for _, t in cells), max(t for _, t in cells)
    instance = plain(*(value(form, life, a) for form in lives), horizon=high - low + 3)
    terms = {f"{line}{t - low + 2}]": c for (line, t), c in cells.items()}
    return round(brute.optimum(instance, Formulation(instance).vector(terms)))


@given(families(), st.integers(1, 3))
def test_the_best_right_side_is_valid_and_one_more_fails_for_the_smallest_values(family, first):
    lives, runs = family
    minima = {(life, a): least(lives, runs, life, a) for life in (first, first + 1) for a in (0, 1, 2)}
    instance, best = plain(*[2] * len(lives), horizon=1), min(minima.values())
    assume(best <= LARGEST_RHS)
    how = {
        "lives": list(map(text, lives)),
        "where": f"{first} <= L <= {first + 1}, -1 < a < 3",
        "facet_tests": 0,
    }
    assert orpkit.prove(instance, f"{left_side(runs)} >= {best}", **how).valid
    false = orpkit.prove(instance, f"{left_side(runs)} >= {best + 1}", **how)
    failing = [values for values, minimum in minima.items() if minimum == best]
    assert false.valid is False and orpkit.check(instance, false)
    assert tuple(false.fails_for.values()) in failing
    assert sum(false.fails_for.values()) == min(map(sum, failing))


@given(st.integers(1, 3), st.integers(1, 3), st.integers(0, 60), st.integers(-5, 20))
def test_the_tested_members_include_one_with_each_life_at_its_least(a, b, total, lead):
    lives = {"c1": "L", "c2": "M"}
    family = ParametricFamily("z[1..L] >= 1", lives, f"{a}L + {b}M >= {total}, L <= M {lead:+}")
    pool = small_values(family, 4, UNLIMITED)
    tested = {(each["L"], each["M"]) for each in [*pool, *boundary_values(family, pool, UNLIMITED)]}
    members = {
        (s, t) for s, t in product(range(1, 101), repeat=2) if a * s + b * t >= total and s <= t + lead
    }
    assert tested <= members
    assert list(map(min, zip(*tested, strict=True))) == list(map(min, zip(*members, strict=True)))


@given(families())
def test_without_bounds_on_the_parameters_a_valid_family_holds_at_small_values(family):
    lives, runs = family
    instance, rhs = plain(*[2] * len(lives), horizon=1), max(1, least(lives, runs, 2, 0))
    assume(rhs <= LARGEST_RHS)
    how = {"lives": list(map(text, lives)), "where": "L >= 2 and 0 <= a <= L", "facet_tests": 0}
    proof = orpkit.prove(instance, f"{left_side(runs)} >= {rhs}", **how)
    if proof.valid:
        assert all(least(lives, runs, life, a) >= rhs for life in (2, 3, 4) for a in (0, 1, life))
    else:
        assert least(lives, runs, *proof.fails_for.values()) < rhs


def test_the_inequality_of_the_tour_holds_for_neighbouring_lives_only():
    proof = orpkit.prove(PAIR, TOUR, lives="L,L+1", where="L >= 3")
    assert (proof.valid, proof.fails_for) == (True, None)
    assert proof.facet_tests == tuple(({"L": life}, True, True) for life in range(3, 15))
    assert orpkit.prove(PAIR, TOUR, lives="L,L+2", where="L >= 3").fails_for == {"L": 3}
    assert orpkit.prove(PAIR, TOUR, lives="L,M", where="M > L >= 3").fails_for == {"L": 3, "M": 5}


def test_the_family_36_holds_for_all_lives_and_shifts():
    proof = orpkit.prove(PAIR, LINK, lives="L,M", where=["L >= 2", "s <= a", "a + L < s + M"])
    assert proof.valid and len(proof.facet_tests) == 12
    places = [{"L": 3, "M": 6, "s": s, "a": a} for s in (1, 2, 3) for a in (s, s + 1, s + 2)]
    assert set(map(proof.family.member, places)) == set(orpkit.family(plain(3, 6, horizon=8), "(36)"))


def test_a_failure_far_beyond_any_test_is_found():
    proof = orpkit.prove(plain(2, horizon=1), "x[c1,1..5000] >= 1", lives="L")
    assert proof.fails_for == {"L": 5001} and orpkit.check(proof.instance, proof)
    huge = orpkit.prove(plain(2, horizon=1), "x[c1,1..9L] >= 1", lives="10L", where="L >= 99999")
    assert (huge.fails_for, huge.counterexample) == ({"L": 99999}, None)
    assert "valid" in orpkit.check(huge.instance, huge).unverified


def test_a_component_without_terms_forces_occasions():
    assert orpkit.prove(PAIR, "z[1..L] >= 1", lives="2L,L").valid
    assert orpkit.prove(PAIR, "z[1..L] >= 1", lives="2L,L+1").fails_for == {"L": 1}


def test_tests_are_of_distinct_members_and_agree_with_face_at_other_places():
    row = "x[c1,s..s+a-1] + z[s+a..s+L-1] >= 1"
    proof = orpkit.prove(plain(2, horizon=1), row, lives="L", where="0 <= a <= L", facet_tests=9)
    assert len({(test.values["L"], test.values["a"]) for test in proof.facet_tests}) == 9
    assert {test.is_facet for test in proof.facet_tests} == {True, False}
    for values, _, everywhere in proof.facet_tests:
        member = proof.family.member(values).shifted(4 - values["s"])
        assert orpkit.face(plain(values["L"], horizon=values["L"] + 7), member).is_facet == everywhere


def test_an_exception_outside_the_sample_is_listed():
    """It is a row of the model, unless a > 0 doubles a term."""
    row, how = "x[c1,1..L] + x[c1,1..a] >= 1", {"lives": "L", "where": "L >= 2, 0 <= a <= 1"}
    *sampled, exception = orpkit.prove(plain(2, horizon=1), row, facet_tests=1, **how).facet_tests
    assert [test.is_facet for test in sampled] == [True] and exception == ({"L": 2, "a": 1}, False, False)


@given(st.lists(st.tuples(*[st.integers(-3, 3)] * 4), max_size=4))
def test_the_values_within_a_box_are_all_that_meet_the_conditions(rows):
    conditions = [
        Affine(c, tuple(pair for pair in zip("abc", row, strict=True) if pair[1])) for c, *row in rows
    ]
    grid = (dict(zip("abc", point, strict=True)) for point in product(range(-2, 3), repeat=3))
    expected = [values for values in grid if all(condition.at(values) >= 0 for condition in conditions)]
    assert list(values_within(conditions, dict.fromkeys("abc", (-2, 2)))) == expected


def test_a_family_is_read_back_from_its_text():
    lives = {'a "b"': "1 + 2*L", "*": 3, "c,d": "-M+9"}
    family = ParametricFamily(
        '1/2 <= z[-a + L] + 3/2 x["a \\"b\\"", 1 - a .. 2 - 2a] + x[c,d,-a] + x[*,0]', lives, "a == M"
    )
    assert family.inequality == '2 z[L-a] + 3 x["a \\"b\\"",1-a..2-2a] + 2 x[c,d,-a] + 2 x["*",0] >= 1'
    assert ParametricFamily(family.inequality, lives, "a = M") == family
    with pytest.raises(InputError, match="break a condition"):
        family.member({"L": 1, "M": 2, "a": 3})
