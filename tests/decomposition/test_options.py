"""Each option of branch-and-price has the effect that it describes, and leaves the optimum as it is."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import orpkit
from decomposition.branch_and_price import master, tree
from decomposition.branch_and_price.candidates import Candidate
from decomposition.branch_and_price.pricer import Pricer
from decomposition.branch_and_price.smoothing import Smoother
from decomposition.replacement import blocks
from orpkit import Block, BranchAndPrice, Column, Decomposition, Priced, Variables
from polytope.runtime.options import options_of
from polytope.solvers.relaxation import Relaxation
from tests.decomposition.listed import cutting_patterns
from tests.support import brute

PATTERNS = [Column(p, 1 + 0.1 * p[0] + 0.13 * p[2] * p[3]) for p in cutting_patterns()]
OPTIMUM = 7.4


def price(request):
    """The heuristic finds the best columns, but gives no bound."""
    allowed = sorted(filter(request.allows, PATTERNS), key=request.value)
    return Priced(allowed, request.value(allowed[0]) if request.exact else -np.inf)


def cut_stock(price=price, counts=(20,), **options):
    """The statistics of a run with a real tree. The primal heuristics are off unless they are given."""
    rolls = [Block(price, Variables(np.eye(4), upper=7), count, optional=True) for count in counts]
    options = {"diving": False, "restricted_master": False} | options
    result = orpkit.branch_and_price(Decomposition(rolls, [4, 6, 5, 3]), **options)
    assert "node_limit" in options or (result.status, result.objective) == ("optimal", pytest.approx(OPTIMUM))
    return result.statistics


def schedule(**options):
    instance = orpkit.load("soltani-8", horizon=11)
    result = orpkit.solve(instance, "branch-and-price", **{"blocks": "components", "threads": 1} | options)
    assert (result.status, result.objective) == ("optimal", brute.optimum(instance))
    return result.statistics


def test_every_option_has_a_test_here():
    names = [name for name in globals() if name.startswith("test_")]
    untested = [
        key for key in options_of(BranchAndPrice) if not any(n.startswith(f"test_{key}_") for n in names)
    ]
    assert untested == ["scheduler"]  # It needs a cluster, so it is tested with the studies.


def test_smoothing_moves_the_prices_off_the_duals_of_the_master(spy):
    solves, pricings = spy(master.Master, "solve"), spy(Pricer, "price")
    smoothed = {}
    for rule in ("none", "auto", "wentges"):
        solves.clear()
        pricings.clear()
        cut_stock(smoothing=rule, heuristic_pricing=False, columns=1, node_limit=1)
        duals = [-call.args[1][0].prices for call in pricings[1:]]  # The first pricing precedes the first LP.
        smoothed[rule] = [
            d.tolist() for d in duals if not any(np.allclose(d, s.result.duals) for s in solves)
        ]
    assert not smoothed["none"] and smoothed["auto"] and smoothed["wentges"]
    assert smoothed["auto"][0] != pytest.approx(smoothed["wentges"][0])


def test_smoothing_adapts_to_the_subgradient_and_falls_with_each_mispricing():
    smoother = Smoother("auto", np.zeros(1))
    assert list(smoother.weights()) == [0.5, 0]
    smoother.adapt(slope_towards_master=-1)
    assert list(smoother.weights()) == pytest.approx([0.55, 0.1, 0])
    smoother.adapt(slope_towards_master=1)
    assert list(smoother.weights()) == pytest.approx([0.45, 0])


@pytest.mark.parametrize(
    ("simplex", "expected"), [("primal", {"primal"}), ("dual", {"dual"}), ("mixed", {"primal", "dual"})]
)
def test_simplex_is_the_algorithm_of_the_master(spy, simplex, expected):
    choices = spy(Relaxation, "use_simplex")
    cut_stock(simplex=simplex)
    assert {call.args[1] for call in choices} == expected


@pytest.mark.parametrize("most", [1, 3])
def test_columns_limits_what_a_block_adds_in_a_round(spy, most):
    additions = spy(master.Master, "add_columns")
    cut_stock(columns=most)
    assert max(call.result for call in additions) == most


def test_heuristic_pricing_takes_the_place_of_most_exact_pricing():
    with_it, without = cut_stock(heuristic_pricing=True), cut_stock(heuristic_pricing=False)
    assert "heuristic pricings" not in without and with_it["heuristic pricings"] > 0
    assert with_it["exact pricings"] < without["exact pricings"]


@pytest.mark.parametrize(("ordered", "expected"), [(True, 1), (False, 3)])
def test_ordered_pricing_stops_at_the_first_block_with_a_good_column(spy, ordered, expected):
    solves, exact_pricings_after = spy(master.Master, "solve"), []

    def price_only_exactly(request):
        if not request.exact:
            return Priced([])
        exact_pricings_after.append(len(solves))
        return price(request)

    cut_stock(price_only_exactly, counts=(7, 7, 7), ordered_pricing=ordered, node_limit=1)
    assert exact_pricings_after.count(exact_pricings_after[0]) == expected


@pytest.mark.parametrize("ageing", [True, False])
def test_ageing_drops_columns_from_a_crowded_master(spy, monkeypatch, ageing):
    monkeypatch.setattr(master, "_OLD_AFTER_SOLVES", 2)
    monkeypatch.setattr(master, "_MOST_OLD_COLUMNS", 2)
    deletions = spy(Relaxation, "delete_columns")
    columns = [Column([1], cost) for cost in range(20, 0, -1)]

    def price_in_small_steps(request):
        improving = [column for column in columns if request.value(column) < request.threshold]
        return Priced(improving[:1], request.value(columns[-1]))

    problem = Decomposition([Block(price_in_small_steps, Variables([[1]]))], [1])
    assert orpkit.branch_and_price(problem, ageing=ageing, smoothing="none").objective == 1
    assert bool(deletions) == ageing


@pytest.mark.parametrize("early", [True, False])
def test_early_branching_leaves_nodes_before_their_bound_meets_their_lp(spy, early):
    branchings = spy(tree.Tree, "_branch")
    cut_stock(early_branching=early)
    gaps = [solution.value - node.bound for _, node, solution in (call.args for call in branchings)]
    assert (max(gaps) > 1e-4) == early


@pytest.mark.parametrize(("rule", "trials"), [("basic", 0), ("pseudocost", 1), ("reliability", 4)])
def test_branching_decides_how_often_a_branch_is_tried_before_its_pseudocost_is_trusted(spy, rule, trials):
    branchers, tried = spy(tree, "Brancher"), []
    cut_stock(branching=rule, node_limit=1)
    gains = {"x down": 1, "x up": 1, "y down": 5, "y up": 5}
    x, y = (Candidate(key, 0.4, f"{key} down", f"{key} up") for key in "xy")

    def gain_of(decision):
        tried.append(decision)
        return gains[decision]

    choices = {branchers[0].result.choose([x, y], gain_of) for _ in range(6)}
    assert sorted(tried) == sorted([*gains] * trials)
    assert choices == {x if rule == "basic" else y}


@pytest.mark.parametrize("order", ["best-first", "depth-first", "two-phase"])
def test_node_order_decides_between_the_newest_node_and_the_most_promising(monkeypatch, order):
    next_node, took_newest = tree.next_node, set()

    def watched(order, open_nodes, previous, state):
        chosen, newest = next_node(order, open_nodes, previous, state), open_nodes[-1]
        if len(open_nodes) > 1:
            promise = {node: max(node.bound, node.origin.parent_value) for node in open_nodes}
            assert chosen is newest or promise[chosen] == min(promise.values())
            if promise[newest] > min(promise.values()):
                took_newest.add(("with a solution" if state.best else "without", chosen is newest))
        return chosen

    monkeypatch.setattr(tree, "next_node", watched)
    cut_stock(node_order=order)
    if order == "two-phase":
        assert ("without", False) not in took_newest
        assert {("without", True), ("with a solution", False)} <= took_newest
    else:
        assert {newest for _, newest in took_newest} == {order == "depth-first"}


@pytest.mark.parametrize("on", [True, False])
def test_restricted_master_finds_a_solution_at_the_root(spy, on):
    calls = spy(tree, "restricted_master")
    cut_stock(restricted_master=on, node_limit=1)
    assert bool(calls) == any(call.result for call in calls) == on


@pytest.mark.parametrize("on", [True, False])
def test_diving_enters_deeper_nodes_from_the_root(spy, on):
    entered = spy(master.Master, "enter")
    cut_stock(diving=on, branching="basic", node_limit=1)
    assert any(call.args[1] for call in entered) == on


@pytest.mark.parametrize("limit", [1, 4])
def test_node_limit_is_the_number_of_nodes(limit):
    assert cut_stock(node_limit=limit)["nodes"] == limit


def test_executor_gets_the_pricing_jobs(spy):
    with ThreadPoolExecutor(2) as executor:
        jobs = spy(executor, "submit")
        statistics = cut_stock(counts=(10, 10), heuristic_pricing=False, node_limit=1, executor=executor)
    assert len(jobs) == statistics["exact pricings"] > 0


def test_blocks_is_the_split_of_the_components():
    assert [schedule(blocks=split)["blocks"] for split in ("components", "modules", "core")] == [3, 2, 2]


@pytest.mark.parametrize("pricer", ["oracle", "mip"])
def test_pricer_is_what_solves_a_block(spy, pricer):
    mips, oracle_calls = spy(blocks, "solve_highs"), spy(blocks.PointOracle, "minimize")
    schedule(pricer=pricer)
    assert (bool(oracle_calls), bool(mips)) == (pricer == "oracle", pricer == "mip")


def test_family_adds_cuts_that_raise_the_root_bound():
    without, with_cuts = (schedule(family=family, early_branching=False) for family in ([], "structured"))
    assert without["cuts"] == 0 < with_cuts["cuts"]
    assert with_cuts["root_bound"] > without["root_bound"] + 0.1


def test_cuts_that_were_saved_raise_the_root_bound():
    instance = orpkit.load("soltani-4")
    root = {"node_limit": 1, "early_branching": False, "diving": False, "restricted_master": False}
    without, with_cuts = (
        orpkit.solve(instance, "branch-and-price", blocks="modules", cuts=cuts, **root)
        for cuts in (None, orpkit.cuts(instance, "hull"))
    )
    assert without.statistics["root_bound"] == pytest.approx(110) and with_cuts.bound == 114
