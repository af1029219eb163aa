"""What is kept between the pricings of a nonconvex block, against blocks whose costs are known in closed form."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import cloudpickle
import numpy as np
import pyscipopt
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.nonconvex import discretisation, pricing, scenarios, structure, tabled
from decomposition.nonconvex.grid import Grid
from decomposition.nonconvex.statement import statement_of
from decomposition.nonconvex.structure import structure_of
from decomposition.nonconvex.table import CostTable
from decomposition.nonconvex.tabled import Exclusions, TabledPricer
from orpkit import Column, NonconvexProblem, PricingRequest, ScenarioProblem, ScipBlock, Variables
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT
from tests.support.strategies import examples

LOWER, UPPER = (0, -1, 0), (3, 1, 1)
POINTS = list(itertools.product(*(range(low, high + 1) for low, high in zip(LOWER, UPPER, strict=True))))


@dataclass(frozen=True)
class Plant:
    """Its capacity, which grows with y, times its speed must meet a demand. A `twist` makes it other than monotone."""

    demand: float
    prices: tuple[int, int, int]
    twist: str = "none"

    def _cost_at(self, y, speed, library):
        direct = (
            self.prices[0] * library.sqrt(y[0]) + self.prices[1] * y[1] + self.prices[2] * y[2] - y[1] * y[1]
        )
        extra = {"product": lambda: -y[0] * y[1], "domain": lambda: -library.log(y[1] + 1)}
        return direct + 6 * library.sqrt(speed) + extra.get(self.twist, lambda: 0)()

    def __call__(self, scip):
        y = [scip.addVar(vtype="I", lb=low, ub=high) for low, high in zip(LOWER, UPPER, strict=True)]
        speed = scip.addVar(lb=0.5, ub=3)
        scip.addCons((y[0] + y[1] + 2 * y[2] + 1) * speed >= self.demand)
        if self.twist == "hole":
            scip.addCons((y[0] - 2) ** 2 + y[1] ** 2 >= 1.5)
        if self.twist == "row":
            scip.addCons(y[0] + 2 * y[2] + speed <= 4.25)
        return y, self._cost_at(y, speed, pyscipopt)

    def cost(self, y):
        capacity = y[0] + y[1] + 2 * y[2] + 1
        speed = max(0.5, self.demand / capacity) if capacity else math.inf
        is_barred = {
            "hole": (y[0] - 2) ** 2 + y[1] ** 2 < 1.5,
            "row": y[0] + 2 * y[2] + speed > 4.25,
            "domain": y[1] < 0,
        }
        return math.inf if speed > 3 or is_barred.get(self.twist) else self._cost_at(y, speed, math)


def plants(twists=("none", "hole", "row", "product")):
    demands = st.sampled_from([1.1, 3.1, 5.3, 8.3, 12.7])
    return st.builds(Plant, demands, st.tuples(*[st.integers(-2, 5)] * 3), st.sampled_from(twists))


@st.composite
def requests(draw):
    ends = [
        sorted(draw(st.tuples(*[st.integers(low, high)] * 2))) for low, high in zip(LOWER, UPPER, strict=True)
    ]
    lower, upper = np.array(draw(st.sampled_from([(LOWER, UPPER), np.transpose(ends)])), dtype=float)
    weight = draw(st.sampled_from([1.0, 1.0, 0.0]))
    scale = draw(st.sampled_from([1.0, 1e7])) if weight else 0.2
    prices = scale * np.array(draw(st.tuples(*[st.integers(-5, 5)] * 3)))
    indicators = draw(st.sampled_from([(), ((((0, 2, math.inf),), -3.0),), ((((1, -math.inf, 0),), 2.0),)]))
    threshold = draw(st.sampled_from([math.inf, -1.0, 6.0]))
    gap = draw(st.sampled_from([0.0, 1e-5, 2.0]))
    return PricingRequest(prices, weight, lower, upper, indicators, threshold, draw(st.booleans()), gap)


@examples(1)
@given(
    plants(),
    st.lists(requests(), min_size=2, max_size=5),
    st.sampled_from([0, 2, 16]),
    st.sampled_from([1, 50]),
)
def test_the_table_and_each_answer_stay_below_the_true_costs(plant, sequence, points_per_search, nodes):
    grid = Grid(LOWER, UPPER)
    pricer = TabledPricer(plant, Exclusions(grid), None, keeps_models=True)
    costs = np.array([plant.cost(y) for y in grid.values.T])
    columns = [Column(y, cost) for y, cost in zip(grid.values.T, costs, strict=True) if cost < math.inf]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tabled, "POINTS_PER_SEARCH", points_per_search)
        patch.setattr(pricing, "_QUICK_NODES", nodes)
        patch.setattr(pricing, "_LEAN_NODES", nodes)
        for request in sequence:
            answer = pricer(request)
            assert (pricer.table.lower <= costs + 1e-5).all()
            assert (costs - 1e-4 <= pricer.table.upper).all()
            least = min((request.value(c) for c in columns if request.allows(c)), default=math.inf)
            assert all(map(request.allows, answer.columns))
            assert answer.bound <= least + 1e-5
            if request.exact:
                found = min(map(request.value, answer.columns), default=math.inf)
                error = 1e-4 + 1e-5 * np.abs(request.prices).sum()
                assert answer.bound >= min(request.threshold, found - request.gap) - error


def test_a_pricing_that_the_table_can_answer_needs_no_solve():
    grid = Grid(LOWER, UPPER)
    pricer = TabledPricer(Plant(5.3, (4, 1, 2)), Exclusions(grid), None, keeps_models=True)
    request = PricingRequest(np.array([1.0, -1.0, 2.0]), 1.0, grid.lower, grid.upper, gap=1e-4)
    first, solves = pricer(request), pricer.solves
    second = pricer(replace(request, prices=request.prices * (1 + 1e-9), gap=2e-4))
    assert pricer.solves == solves and second.bound == pytest.approx(first.bound)


def valley(scip):
    y, depth = scip.addVar(vtype="I", ub=400), scip.addVar()
    scip.addCons(depth >= y - 200)
    scip.addCons(depth >= 200 - y)
    return [y], depth


def test_searches_that_return_excluded_points_soon_give_way_to_costing():
    grid = Grid([0], [400])
    exclusions = Exclusions(grid)
    exclusions.points[150:260] = True
    pricer = TabledPricer(valley, exclusions, None, keeps_models=True)
    answer = pricer(PricingRequest(np.zeros(1), 1.0, grid.lower, grid.upper, gap=1e-4))
    assert answer.columns[0].values.tolist() == [149]
    assert answer.bound == pytest.approx(51, abs=1e-3)
    assert 1 <= pricer.searches <= 4


def line(scip):
    """Only y = 1 has no solution."""
    y, a, b = (scip.addVar(vtype="I", ub=9) for _ in range(3))
    scip.addCons(y == 2 * a + 3 * b)
    return [y], 7 + a + b


@pytest.mark.parametrize("excess", [2e-7, 9e-7, 1e-3])
def test_farkas_pricing_keeps_a_point_that_barely_beats_the_threshold(monkeypatch, excess):
    monkeypatch.setattr(tabled, "POINTS_PER_SEARCH", 0)
    grid = Grid([0], [9])
    pricer = TabledPricer(line, Exclusions(grid), None, keeps_models=True)
    pricer(PricingRequest(np.ones(1), 0.0, np.ones(1), grid.upper, threshold=2 + excess))
    assert pricer.table.lower[1] == math.inf and pricer.table.lower[2] <= 8


def test_a_kept_model_forgets_the_last_request():
    pricer, lower, upper = pricing.ScipPricer(line, keeps_model=True), np.zeros(1), np.full(1, 9.0)
    free = PricingRequest(-np.ones(1), 1.0, lower, upper)
    others = [
        replace(free, threshold=-5.0),
        replace(free, upper=lower),
        replace(free, lower=upper, cost_weight=0.0),
    ]
    for other in others:
        pricer(other, enough=-100)
        assert pricer(free).bound == pytest.approx(1)


def test_a_run_that_stops_while_screening_keeps_its_best_design(monkeypatch):
    def stop_after_a_solution(self, design, clock):
        if self._best()[0] >= 0:
            raise orpkit.Stopped("time_limit")
        cost(self, design, clock)

    cost = scenarios.Screening._cost
    monkeypatch.setattr(scenarios.Screening, "_cost", stop_after_a_solution)
    result = orpkit.solve(ScenarioProblem(THREE), threads=1)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.bound <= OPTIMUM <= result.objective + 1e-4


def test_a_bound_that_a_column_refutes_is_dropped():
    table = CostTable(Grid([0], [1]))
    table.add_columns([Column([0], 5)])
    assert not table.add_pricing(np.ones(2, dtype=bool), 1.0, np.zeros(2), 7.0)
    assert table.lower.tolist() == [-math.inf] * 2


def test_the_structure_of_a_block():
    grid = Grid(LOWER, UPPER)
    y = grid.values
    plain, row, domain = (
        structure_of(Plant(3.1, (4, 1, 2), t), grid, Clock()) for t in ("none", "row", "domain")
    )
    assert plain.direct_cost == pytest.approx(4 * np.sqrt(y[0]) + y[1] - y[1] ** 2 + 2 * y[2])
    assert domain.direct_cost == pytest.approx(plain.direct_cost)
    assert plain.easier.tolist() == [1, 1, 1] and row.easier.tolist() == [0, 1, 0]
    assert (row.breaks_a_row == (y[0] + 2 * y[2] > 3.75)).all() and not plain.breaks_a_row.any()


def test_a_linking_variable_may_be_listed_twice():
    def build(scip):
        y = scip.addVar(vtype="I", ub=3)
        return [y, y], y * y

    result = orpkit.solve(NonconvexProblem([ScipBlock(build, [[1, 2]])], [4]), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4))


def assert_solves(result, optimum):
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-5, abs=1e-4))
        assert all(entry.bound is None or entry.bound <= optimum + 1e-3 for entry in result.history)


WAYS = {
    "screening": [],
    "only what pricing offers": [(scenarios, "POINTS_PER_SEARCH", 0), (tabled, "POINTS_PER_SEARCH", 0)],
    "branching": [],
    "no tables": [(discretisation, "_LARGEST_GRID", 0)],
}


@pytest.mark.parametrize("way", WAYS)
@examples(0.24)
@given(st.data(), st.booleans(), st.integers(1, 2))
def test_scenarios_equal_enumeration(way, data, monotone, threads):
    drawn = data.draw(st.lists(plants(["none", "product"]) if monotone else plants(), min_size=2, max_size=3))
    with pytest.MonkeyPatch.context() as patch:
        for change in WAYS[way]:
            patch.setattr(*change)
        result = discretisation.solve_by_discretisation(
            ScenarioProblem(drawn, monotone),
            Clock(threads=threads),
            SILENT,
            BranchAndPriceOptions(),
            None,
            way != "branching",
        )
    assert_solves(result, min(sum(plant.cost(y) for plant in drawn) for y in POINTS))


@pytest.mark.parametrize("way", ["screening", "only what pricing offers", "no tables"])
@examples(0.2)
@given(plants(), plants(), st.integers(1, 2), st.integers(0, 7), st.integers(-2, 4), st.integers(1, 2))
def test_blocks_with_a_continuous_master_variable_equal_enumeration(
    way, first, second, count, need, room, threads
):
    """Up to 1.5 of the need can be bought, at 3 for each unit."""
    rows = [[1, 0, 1], [-1, -2, 0]]
    master = Variables([[1], [0]], upper=1.5, integer=False, cost=3)
    problem = NonconvexProblem(
        [ScipBlock(first, rows, count), ScipBlock(second, rows)], [need, -room], master
    )
    costs = [{y: plant.cost(y) for y in POINTS} for plant in (*[first] * count, second)]
    optimum = math.inf
    for pick in itertools.product(POINTS, repeat=count + 1):
        bought = max(0, need - sum(y[0] + y[2] for y in pick))
        if bought <= 1.5 and sum(y[0] + 2 * y[1] for y in pick) <= room:
            optimum = min(optimum, 3 * bought + sum(own[y] for own, y in zip(costs, pick, strict=True)))
    with pytest.MonkeyPatch.context() as patch:
        for change in WAYS[way]:
            patch.setattr(*change)
        assert_solves(orpkit.solve(problem, threads=threads), optimum)
    assert_solves(orpkit.solve(problem, "mip", threads=threads), optimum)


THREE = [Plant(3.1, (4, 1, 2)), Plant(8.3, (2, 3, 5), "product"), Plant(5.3, (5, -2, 1), "hole")]
OPTIMUM = min(sum(plant.cost(y) for plant in THREE) for y in POINTS)


def test_a_value_at_which_the_cost_is_undefined_is_no_solution():
    drawn = [Plant(1.1, (1, 30, 1), "domain"), Plant(3.1, (1, 30, 1))]
    optimum = min(sum(plant.cost(y) for plant in drawn) for y in POINTS)
    assert_solves(orpkit.solve(ScenarioProblem(drawn), threads=1), optimum)


def test_screening_excludes_designs_that_branching_keeps():
    problem, clock = ScenarioProblem(THREE), Clock(threads=1)
    screened, branched = (
        discretisation.solve_by_discretisation(problem, clock, SILENT, BranchAndPriceOptions(), None, screens)
        for screens in (True, False)
    )
    infeasible = sum(any(plant.cost(y) == math.inf for plant in THREE) for y in POINTS)
    assert branched.statistics["excluded_designs"] <= infeasible < screened.statistics["excluded_designs"]


class Copying(ThreadPoolExecutor):
    """It works on copies, as other processes would."""

    jobs = 0

    def submit(self, *job):
        self.jobs += 1
        return super().submit(*cloudpickle.loads(cloudpickle.dumps(job)))


def test_an_executor_gets_every_solve():
    with Copying(1) as executor:
        result = orpkit.solve(ScenarioProblem(THREE), "branch-and-price", executor=executor, threads=1)
    assert_solves(result, OPTIMUM)
    assert executor.jobs == result.statistics["scip_solves"]


def test_many_threads_become_processes(monkeypatch):
    """A builder's calls in other processes are not seen here. Ours are one for the bounds and one for the structure."""
    monkeypatch.setattr(discretisation, "_MOST_SCIP_THREADS", 1)
    calls = []

    def build(scip):
        calls.append(1)
        y = scip.addVar(vtype="I", ub=3)
        return [y], y * y

    assert_solves(orpkit.solve(NonconvexProblem([ScipBlock(build, [[1]])], [2]), threads=2), 4)
    assert len(calls) == 2


def within_a_budget(demand):
    """More of either kind adds capacity, but there is room for only 9 units."""

    def build(scip):
        y = [scip.addVar(vtype="I", ub=9) for _ in range(2)]
        speed = scip.addVar(lb=0.5, ub=1)
        scip.addCons(y[0] + y[1] <= 9)
        scip.addCons((y[0] + 3 * y[1]) * speed >= demand)
        return y, y[0] + 9 * y[1] + speed

    return build


@pytest.mark.parametrize("way", WAYS)
def test_a_budget_that_all_scenarios_share_cuts_out_no_lower_design(monkeypatch, way):
    for change in WAYS[way]:
        monkeypatch.setattr(*change)
    problem = ScenarioProblem([within_a_budget(1.5), within_a_budget(14.5)], monotone=True)
    result = discretisation.solve_by_discretisation(
        problem, Clock(threads=1), SILENT, BranchAndPriceOptions(), None, way != "branching"
    )
    assert_solves(result, 2 * (6 + 9 * 3) + 0.5 + 14.5 / 15)


def test_the_promise_of_monotony_cuts_out_lower_designs():
    """The budget hides from SCIP's locks that more is easier. Without screening, only infeasible designs go."""
    excluded = [
        discretisation.solve_by_discretisation(
            ScenarioProblem([within_a_budget(9.5), within_a_budget(14.5)], monotone),
            Clock(threads=1),
            SILENT,
            BranchAndPriceOptions(),
            None,
            screens=False,
        ).statistics["excluded_designs"]
        for monotone in (False, True)
    ]
    assert excluded[0] < excluded[1]


def test_tables_that_the_memory_limit_has_no_room_for_are_left_out(monkeypatch):
    statement = statement_of(ScenarioProblem(THREE), Clock())
    for free, kind in [(1e9, TabledPricer), (1e3, pricing.ScipPricer)]:
        monkeypatch.setattr(Clock, "free_memory", lambda _, free=free: free)
        assert {type(pricer) for pricer in discretisation._pricers(statement, None, Clock())} == {kind}


def _operations(inner):
    return st.tuples(st.sampled_from(list(OPERATIONS)), inner, inner)


OPERATIONS = {
    "sum": lambda a, b, _: a + b,
    "difference": lambda a, b, _: 2 - (a - 3 * b),
    "product": lambda a, b, _: a * b,
    "quotient": lambda a, b, _: -a / (b * b + 1),
    "root": lambda a, b, library: (library.sqrt(a * a + 1) + b) / 2,
    "power": lambda a, _b, _: (a * a + 1) ** -0.5,
}


def formula_at(formula, values, library):
    if isinstance(formula, int):
        return values[formula]
    name, *operands = formula
    return OPERATIONS[name](*(formula_at(operand, values, library) for operand in operands), library)


@examples(1)
@given(st.recursive(st.integers(0, 2), _operations, max_leaves=6), st.tuples(*[st.integers(-2, 2)] * 3))
def test_the_direct_cost_and_the_recourse_add_up_to_the_cost(formula, values):
    scip = pyscipopt.Model()
    variables = [scip.addVar(vtype="I", lb=-2, ub=2) for _ in values]
    constant, direct, recourse = structure._cost_terms(
        scip, variables[:2], formula_at(formula, variables, pyscipopt)
    )
    solution = scip.createOrigSol()
    for variable, value in zip(variables, values, strict=True):
        solution[variable] = value
    total = constant + direct[0][values[0] + 2] + direct[1][values[1] + 2] + solution[recourse]
    assert total == pytest.approx(formula_at(formula, values, math), abs=1e-9)
