"""How many digits of a cost are printed."""

import decimal
import math
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit.display.text import difference, lower_bound, number, numbers, percent

COSTS = st.floats(1e-9, 1e15)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (517.590132681, "517.59"),
        (1 / 3, "0.333333"),
        (0.1 + 0.2, "0.3"),
        (135.4452, "135.4452"),
        (1234567.891234, "1234567.89"),
        (1e15 + 1, "1000000000000001"),
        (1000, "1000"),
        (2e-9 / 3, "6.66667e-10"),
        (-0.0, "0"),
        (-2.5, "-2.5"),
        (1e30, "1e+30"),
        (math.inf, "inf"),
        (None, "none"),
    ],
)
def test_a_cost_has_six_digits_or_its_cents(value, text):
    assert number(value) == text


@given(COSTS, st.floats(-10, 0))
def test_costs_that_differ_keep_their_order_and_a_bound_stays_a_bound(low, exponent):
    high = low * (1 + 10**exponent)
    assert Fraction(number(low, high)) < Fraction(number(high, low))
    assert float(number(low, high)) == pytest.approx(low, rel=6e-6, abs=0)
    assert low * (1 - 2e-5) <= float(lower_bound(low, high)) <= low * (1 + 1e-11)


def test_a_column_shows_more_digits_only_where_its_numbers_are_close():
    assert numbers([1 / 3, 2.00000012, 2.00000034, 1 / 3]) == [
        "0.333333",
        "2.00000012",
        "2.00000034",
        "0.333333",
    ]


def test_the_callers_precision_of_decimals_changes_nothing():
    with decimal.localcontext(prec=2):
        assert (number(517.590132681), difference(1000.3, 1000.177)) == ("517.59", 0.123)


def test_a_bound_just_below_the_cost_is_not_printed_as_that_cost():
    result = orpkit.solve(orpkit.load("soltani-1"), "labelling")
    text = str(replace(result, status="feasible", objective=517.590132681, bound=517.5901))
    assert "Cost 517.590133, found" in text and "the bound is 517.5901, a gap of 6e-06%." in text


@pytest.mark.parametrize(
    ("share", "text"), [(0.9996, "99.9%"), (1.0, "100.0%"), (0.6376, "63.8%"), (None, "")]
)
def test_only_the_whole_gap_looks_like_100_percent(share, text):
    assert percent(share) == text
