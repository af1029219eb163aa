"""The oracle against brute force, on an objective of any signs and with some variables fixed."""

import math

import numpy as np
import pytest
from hypothesis import strategies as st

from orpkit import Oracle, check
from tests.support.strategies import DECIMAL, REAL, SMALL, WIDE


def assert_minimises_any_objective(instance, data, brute_optimum, most_fixed):
    oracle = Oracle(instance)
    size, names = oracle.formulation.size, oracle.formulation.column_names
    sizes = data.draw(st.sampled_from([SMALL, DECIMAL, WIDE, REAL]))
    signed = st.tuples(sizes, st.sampled_from([1, 1, 1, -1])).map(math.prod)
    objective = np.array(data.draw(st.lists(signed, min_size=size, max_size=size)), dtype=float)
    fixed = data.draw(st.dictionaries(st.integers(0, size - 1), st.integers(0, 1), max_size=most_fixed))
    result = oracle.minimize(objective, {names[j]: value for j, value in fixed.items()}, count=4)
    expected = brute_optimum(instance, objective, fixed)
    assert result.status == ("optimal" if expected < math.inf else "infeasible")
    points = [oracle.formulation.point(schedule) for schedule in result.schedules]
    assert len({point.tobytes() for point in points}) == len(points)
    assert all(point[j] == value for point in points for j, value in fixed.items())
    assert all(check(instance, schedule) for schedule in result.schedules)
    if points:
        assert result.objective == pytest.approx(expected, abs=1e-11 * np.abs(objective).sum())
