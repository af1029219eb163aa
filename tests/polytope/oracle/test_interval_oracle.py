import math
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Oracle, check
from polytope.oracle.intervals import search
from tests.support import brute_intervals
from tests.support.strategies import DECIMAL, REAL, SMALL, WIDE, examples, interval_instances

PATHS = ["usual", "narrow beams"]


@contextmanager
def forced(path):
    """Small instances would never get past the first beam."""
    with pytest.MonkeyPatch.context() as patch:
        if path == "narrow beams":
            patch.setattr(search, "_FIRST_PASSES", 0)
            patch.setattr(search, "_PASSES", 1)
            patch.setattr(search, "_FIRST_WIDTH", 1)
            patch.setattr(search, "_ROUNDS_BEFORE_REFINING", 0)
        yield


@pytest.mark.parametrize("path", PATHS)
@examples(4)
@given(interval_instances(horizon=(1, 10), lives=(1, 6)))
def test_the_instance_costs_are_minimised(path, instance):
    with forced(path):
        result = orpkit.solve(instance, "labelling", threads=2)
    expected = brute_intervals.optimum(instance)
    assert result.status == ("optimal" if expected < math.inf else "infeasible")
    assert result.objective == (pytest.approx(expected, rel=1e-10, abs=0) if expected < math.inf else None)


@pytest.mark.parametrize("path", PATHS)
@examples(4)
@given(interval_instances(horizon=(1, 8), lives=(1, 5), prices=(SMALL,)), st.data())
def test_any_objective_is_minimised_under_fixings(path, instance, data):
    oracle = Oracle(instance)
    size, names = oracle.formulation.size, oracle.formulation.column_names
    sizes = data.draw(st.sampled_from([SMALL, DECIMAL, WIDE, REAL]))
    signed = st.tuples(sizes, st.sampled_from([1, 1, 1, -1])).map(math.prod)
    objective = np.array(data.draw(st.lists(signed, min_size=size, max_size=size)), dtype=float)
    fixed = data.draw(st.dictionaries(st.integers(0, size - 1), st.integers(0, 1), max_size=4))
    with forced(path):
        result = oracle.minimize(objective, {names[j]: value for j, value in fixed.items()}, count=4)
    expected = brute_intervals.optimum(instance, objective, fixed)
    assert result.status == ("optimal" if expected < math.inf else "infeasible")
    points = [oracle.formulation.point(schedule) for schedule in result.schedules]
    assert len({point.tobytes() for point in points}) == len(points)
    assert all(point[j] == value for point in points for j, value in fixed.items())
    assert all(check(instance, schedule) for schedule in result.schedules)
    if points:
        assert result.objective == pytest.approx(expected, abs=1e-11 * np.abs(objective).sum())
