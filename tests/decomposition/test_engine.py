"""The engine on small problems whose blocks are lists of points."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decomposition.engine.candidates import fractional_box, selection_of
from decomposition.engine.options import CHOICES
from decomposition.engine.problem import in_box
from orpkit import Block, Column, Decomposition, InputError, Priced, Variables, branch_and_price
from tests.support.strategies import examples


def listed(columns, lazy=False):
    """If `lazy`, heuristic pricing finds nothing or a poor column, and exact pricing uses all of its gap."""

    def price(request):
        allowed = sorted(filter(request.allows, columns), key=request.value)
        if lazy and not request.exact:
            return Priced(allowed[-1:] if lazy == "poor" else [])
        least_cost = min((c.cost for c in allowed if request.value(c) < request.threshold), default=1)
        bound = request.value(allowed[0]) - bool(lazy) * request.gap if allowed else math.inf
        return Priced(allowed[:1], bound, least_cost)

    return price


@st.composite
def problems(draw):
    rows = draw(st.integers(1, 3))

    def matrix(width):
        return np.reshape(
            draw(st.lists(st.integers(-2, 3), min_size=rows * width, max_size=rows * width)), (rows, width)
        )

    blocks, choices = [], []
    for _ in range(draw(st.integers(1, 2))):
        points = draw(
            st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=5, unique=True)
        )
        columns = [Column(point, draw(st.integers(0, 9))) for point in points]
        block = Block(
            listed(columns, draw(st.sampled_from([False, True, "poor"]))),
            Variables(matrix(2), upper=3),
            draw(st.integers(1, 3)),
            draw(st.booleans()),
        )
        options = [(block.variables.linking @ c.values, c.cost) for c in columns] + [(0, 0)] * block.optional
        blocks.append(block)
        choices += [options] * block.count
    master = None
    if draw(st.booleans()):
        master = Variables(matrix(1), upper=2, cost=draw(st.integers(-3, 9)))
        choices.append([(master.linking @ [k], k * master.cost[0]) for k in range(3)])
    rhs = np.array(draw(st.lists(st.integers(-3, 9), min_size=rows, max_size=rows)))
    picks = (pick for pick in itertools.product(*choices) if (sum(a for a, _ in pick) >= rhs).all())
    return Decomposition(blocks, rhs, master, draw(st.sampled_from([None, 1]))), min(
        (sum(c for _, c in p) for p in picks), default=None
    )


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
