import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from polytope.oracle import beam, classical
from polytope.oracle.classical import solve_classical
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.progress import SILENT
from tests.support import brute
from tests.support.strategies import DECIMAL, SMALL, examples, instances


def with_first_costs(instance):
    parts = [replace(part, cost=np.ravel(part.cost)[0]) for part in instance.components]
    return replace(instance, occasion_cost=np.ravel(instance.occasion_cost)[0], components=parts)


CLASSICAL = instances((1, 16), (1, 4), (1, 7), prices=(SMALL, DECIMAL), modular=False).map(with_first_costs)


@examples(4)
@given(CLASSICAL, st.sampled_from([(1, 1), (1, 2), (1, 300), (5, 300)]))
def test_what_the_short_way_proves_is_the_optimum(instance, widths):
    with mock.patch.object(classical, "_WIDTHS", widths), mock.patch.object(beam, "_ENTRIES_PER_CALL", 8):
        result = solve_classical(instance, UNLIMITED, SILENT)
    assert result or widths[1] < 300
    if result:
        assert (result.status, result.tolerance) == ("optimal", 0)
        assert result.objective == pytest.approx(brute.optimum(instance), rel=1e-14, abs=0)


@examples(0.3)
@given(st.integers(0, 10**6))
def test_the_short_way_agrees_with_the_oracle_where_its_first_beam_does_not_suffice(seed):
    instance = orpkit.generate(seed=seed, horizon=70, components=7, lives=(6, 25))
    optimum = orpkit.Oracle(instance).minimize().objective
    assert orpkit.solve(instance, "labelling").objective == pytest.approx(optimum, rel=1e-12)


def test_a_stop_keeps_the_schedule_of_the_first_beam():
    course, looks = orpkit.load("course", horizon=200), iter([None, None])
    with mock.patch.object(Clock, "stopped", lambda _: next(looks, "time_limit")):
        result = orpkit.solve(course, "labelling")
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 1100 < result.bound <= 1292 <= result.objective < 1320


def test_other_instances_are_left_to_the_search():
    course = orpkit.load("course")
    others = [
        orpkit.vary_costs(course, "discounted"),
        replace(course, occasion_cost=math.pi),
        orpkit.load("engine-a"),
    ]
    for instance in (*others, orpkit.load("course", horizon=400)):
        assert solve_classical(instance, UNLIMITED, SILENT) is None
