import math

import pytest

from orpkit import VerificationError
from polytope.solutions.optimality import decide


@pytest.mark.parametrize(
    ("objective", "bound", "stopped_by", "expected"),
    [
        (10, 10, "time_limit", ("optimal", "completed", 10, 10)),
        (10, 9.95, "completed", ("optimal", "completed", 10, 10)),
        (10, 10.05, "completed", ("optimal", "completed", 10, 10)),
        (-10, -10.05, "completed", ("optimal", "completed", -10, -10)),
        (10, 9, "interrupt", ("feasible", "interrupt", 10, 9)),
        (10, 9, "completed", ("feasible", "precision", 10, 9)),
        (10, -math.inf, "stalled", ("feasible", "stalled", 10, None)),
        (None, 9, "time_limit", ("unknown", "time_limit", None, 9)),
        (None, 9, "completed", ("unknown", "precision", None, 9)),
        (None, math.inf, "time_limit", ("infeasible", "completed", None, None)),
    ],
)
def test_what_a_solution_and_a_bound_prove(objective, bound, stopped_by, expected):
    assert decide(objective, bound, 0.1, stopped_by, "mip")[:4] == expected


@pytest.mark.parametrize("bound", [10.2, math.inf, math.nan])
def test_a_bound_above_the_solution_is_withheld(bound):
    with pytest.raises(VerificationError, match="mip returned a bound"):
        decide(10, bound, 0.1, "completed", "mip")
