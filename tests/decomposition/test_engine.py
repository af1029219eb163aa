"""The engine on small problems whose blocks are lists of points."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decomposition.branch_and_price.candidates import fractional_box, selection_of
from decomposition.branch_and_price.problem import in_box
from orpkit import (
    Block,
    Column,
    Decomposition,
    InputError,
    Priced,
    Selection,
    Variables,
    VerificationError,
    branch_and_price,
)
from tests.decomposition.listed import cutting_patterns, listed, problems
from tests.support.costs import HARD_PRICES, assert_proves
from tests.support.strategies import CHOICES, examples


@examples(6)
@given(
    problems(),
    st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CHOICES.items()}),
    st.booleans(),
    st.booleans(),
)
def test_identical_optional_and_general_integer_blocks_equal_brute_force(drawn, options, heuristics, ordered):
    problem, optimum = drawn
    result = branch_and_price(
        problem, diving=heuristics, restricted_master=heuristics, ordered_pricing=ordered, **options
    )
    assert (result.status, result.objective) == ("infeasible" if optimum is None else "optimal", optimum)
    assert optimum is None or (
        problem.shortfall(result.selection) <= 0 and problem.cost_of(result.selection) == optimum
    )


@pytest.mark.parametrize("kind", HARD_PRICES)
@examples(1)
@given(st.data())
def test_costs_of_any_size(kind, data):
    problem, optimum = data.draw(HARD_PRICES[kind].flatmap(problems))
    result = branch_and_price(problem)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert_proves(result, optimum)
        assert result.objective == pytest.approx(optimum, rel=1e-11, abs=0)


def cutting_stock(cost):
    """Seven rolls are needed."""
    patterns = [Column(pattern, cost) for pattern in cutting_patterns()]

    def price(request):
        best = min(filter(request.allows, patterns), key=request.value)
        return Priced([best], request.value(best))

    return [Block(price, Variables(np.eye(4), upper=7), count=20, optional=True)], [4, 6, 5, 3]


@pytest.mark.parametrize("cost", [1e-9, 1e-7, 1e12])
def test_cutting_stock_at_any_cost_of_a_roll(cost):
    result = branch_and_price(Decomposition(*cutting_stock(cost), unit=cost))
    assert (result.status, len(result.selection.columns[0])) == ("optimal", 7)


def test_small_costs_are_not_taken_for_zero():
    columns = [Column((2, 1), 3e-6), Column((2, 2), 4e-6), Column((3, 2), 3e-6)]
    block = Block(listed(columns), Variables(np.eye(2), upper=3), count=3, optional=True)
    assert branch_and_price(Decomposition([block], [2, 2])).objective == 3e-6


@pytest.mark.parametrize(
    ("shortfall", "status", "stopped_by", "tolerance"),
    [
        (0, "optimal", "completed", 3e-9),
        (3e-6, "optimal", "completed", 3e-5),
        (3e-4, "feasible", "precision", 3e-5),
        (1, "feasible", "stalled", 3e-5),
    ],
)
def test_a_result_states_what_its_pricing_could_prove(shortfall, status, stopped_by, tolerance):
    column = Column([1], 3)
    block = Block(lambda request: Priced([column], request.value(column) - shortfall), Variables([[1]]))
    result = branch_and_price(Decomposition([block], [1]))
    assert (result.status, result.stopped_by, result.tolerance) == (
        status,
        stopped_by,
        pytest.approx(tolerance),
    )


def test_a_wider_gap_ends_the_search_sooner():
    columns = [Column([0], 1e6), Column([2], 1e6 + 0.02)]
    problem = Decomposition([Block(listed(columns), Variables([[1]], upper=2))], [1])
    exact, rough = branch_and_price(problem), branch_and_price(problem, relative_gap=1e-5)
    assert exact.statistics["nodes"] > rough.statistics["nodes"] and exact.tolerance < 0.01 < rough.tolerance


def test_a_unit_that_the_costs_do_not_have_is_noticed():
    problem = Decomposition([Block(listed([Column([1], 2.5)]), Variables([[1]]))], [1], unit=1)
    with pytest.raises(VerificationError, match="above a solution"):
        branch_and_price(problem)


def test_a_column_from_a_heuristic_does_not_end_column_generation():
    """The LP uses the expensive column alone when the heuristic adds the one that pricing is about to find."""
    nothing, expensive, cheap = Column([0], 0), Column([1], 5), Column([2], 3)

    def price(request):
        if not request.cost_weight and request.allows(expensive):
            return Priced([expensive])
        return listed([nothing, expensive, cheap])(request)

    def complete(*_):
        return [Selection(np.zeros(0), [[cheap]])]

    problem = Decomposition([Block(price, Variables([[1]], upper=2))], [1], complete=complete)
    result = branch_and_price(problem, heuristic_pricing=False)
    assert (result.status, result.objective) == ("optimal", 3)


def test_the_heuristics_need_no_column():
    block = Block(listed([Column([0], 0)], lazy=True), Variables([[0]], upper=3), optional=True)
    assert branch_and_price(Decomposition([block], [0])).objective == 0


def test_an_integer_point_of_the_hull_need_not_be_a_solution():
    """y = 1 is the average of the cheap points 0 and 2. Remark 1 of Allman and Zhang."""
    for columns, expected in (
        ([Column([0], 0), Column([2], 0)], None),
        ([Column([0], 0), Column([1], 5), Column([2], 0)], 5),
    ):
        problem = Decomposition([Block(listed(columns), Variables([[1], [-1]], upper=2))], [1, -1])
        assert branch_and_price(problem).objective == expected


def test_example_2_of_dionisio():
    def block(weights, costs):
        points = [p for p in itertools.product(range(3), repeat=2) if np.dot(weights, p) <= 3]
        return Block(listed([Column(p, np.dot(costs, p)) for p in points]), Variables([[1, 1]], upper=2))

    with ThreadPoolExecutor(2) as executor:
        result = branch_and_price(
            Decomposition([block((3, 1), (1, 2)), block((2, 1), (1, 3))], [4]), executor=executor
        )
    assert [used[0].values.tolist() for used in result.selection.columns] == [[0, 2], [1, 1]]


def test_example_3_of_dionisio_needs_two_bounds():
    points = [(0, 0, 1), (0, 1, 0), (1, 0, 1), (1, 1, 1), (1, 1, 0), (1, 0, 0), (0, 0, 0), (0, 1, 1)]
    for weights in ([0.5, 0.5, 0.3, 0.2, 0.5], [0.5, 0.5, 0, 0.5, 0, 0.5]):
        patterns = [
            (np.array(point), weight) for point, weight in zip(points, weights, strict=False) if weight
        ]
        box = fractional_box(patterns, np.ones(3, dtype=bool))
        assert 0.01 < sum(weight for point, weight in patterns if in_box(point, box)) % 1 < 0.99
    assert len(box) == 2


def test_example_5_of_dionisio_is_repaired_by_averaging():
    columns = [Column([0, 2, 0], 0), Column([0, 0, 2], 0)]
    variables = Variables([[0, 1, 0], [0, 0, 1]], upper=2, integer=[True, False, False])
    problem = Decomposition([Block(listed(columns), variables, optional=True)], [1, 1])
    assert selection_of(problem, np.zeros(0), [[(c, 0.5) for c in columns]]).columns[0][
        0
    ].values.tolist() == [0, 1, 1]
    assert branch_and_price(problem).selection.columns[0][0].values.tolist() == pytest.approx([0, 1, 1])


def test_a_block_without_a_bound_proves_nothing_and_a_false_one_is_refused():
    def problem(bound):
        return Decomposition([Block(lambda _: Priced([Column([1], 3)], bound), Variables([[1]]))], [1])

    assert branch_and_price(problem(-math.inf)).status == "feasible"
    with pytest.raises(InputError, match="returned the bound"):
        branch_and_price(problem(10))
