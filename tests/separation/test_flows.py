"""The closure of `hull` by flows, against facet lists, the oracle and a solver that reads the written model."""

import itertools
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import highspy
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import orpkit
from orpkit import (
    Activity,
    Component,
    FlowFormulation,
    Formulation,
    Hull,
    Inequality,
    InputError,
    Instance,
    Module,
    Point,
)
from polytope.model.transforms import Subsystem
from polytope.runtime.clock import halt
from polytope.solvers.warm_lp import INTERIOR, WarmLp
from separation.loop import closure_lp
from separation.loop.closure import all_accept, rational_points
from separation.separators.flow_formulation import flows_in
from tests.support import brute
from tests.support.costs import HARD_PRICES
from tests.support.strategies import DECIMAL, REAL, SMALL, WIDE, examples, instances, plain

GAP = orpkit.load("soltani-7", horizon=16)
"""The closure of its pairs lies below its optimum."""
NEAR = st.integers(5, 9)
"""Costs of one size, with which the LP mostly has a gap."""


@pytest.fixture(scope="module")
def closed():
    return orpkit.cuts(GAP, "hull")


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr("orpkit.checking.audit.SEARCH_SECONDS", 300.0)


def lp_bound(instance, cuts):
    model = orpkit.CvxpyModel(instance, relaxed=True)
    return model.problem(map(model.constraint, cuts)).solve("HIGHS")


def assert_is_closure(result):
    assert result.closure_proved and not result.statistics["rejected"]
    verdict = orpkit.check(result.instance, result)
    assert verdict and not {"closure_proved", "closure_point"} & set(verdict.unverified)


def drawn(prices=(NEAR, SMALL, DECIMAL), **shape):
    return instances(**{"horizon": (6, 11), "components": (2, 4), "lives": (2, 5), "prices": prices} | shape)


def bound_of_complete_lists(instance):
    rows = []
    for pair in itertools.combinations([part.name for part in instance.components], 2):
        found = orpkit.facets(Subsystem(pair, 1, instance.horizon).of(instance), "incremental")
        assert found.complete
        rows += [*found.facets, *found.equations, *(row.reversed() for row in found.equations)]
    return lp_bound(instance, rows)


def bound_of_whole_hulls(instance):
    """The same bound where the lists are too long: each pair's variables equal a mixture of its schedules."""
    formulation, highs = Formulation(instance), highspy.Highs()
    highs.silent()
    y = np.array([highs.addVariable(0, 1, cost) for cost in formulation.cost])
    for pair in itertools.combinations([part.name for part in instance.components], 2):
        subsystem = Subsystem(pair, 1, instance.horizon)
        part = subsystem.of(instance)
        lines = y[subsystem.columns(formulation, Formulation(part))].reshape(-1, instance.horizon)
        for terms, total in brute.hull_equations(part, lines, highs.addVariable):
            highs.addConstr(highs.qsum(terms) == total)
    for index, rhs in enumerate(formulation.rhs):
        terms = formulation.row(index).terms.items()
        highs.addConstr(highs.qsum(a * y[formulation.column(name)] for name, a in terms) >= int(rhs))
    highs.run()
    return highs.getObjectiveValue()


def with_a_module(instance):
    first, second = instance.components
    parts = [replace(first, module="m"), second, Component(4, 0.25, "spare", final_life=2, module="m")]
    return replace(instance, components=parts, modules=[Module("m", cost=0.25)])


@examples(0.4)
@given(drawn(horizon=(4, 5), components=(3, 3), lives=(2, 4), modular=False))
@example(with_a_module(orpkit.load("course-small")))
def test_the_flows_give_the_bound_of_the_complete_lists_of_the_pairs(instance):
    assert orpkit.cuts(instance, Hull(route="flows")).bound == pytest.approx(
        bound_of_complete_lists(instance)
    )


@examples(0.5)
@given(drawn(horizon=(6, 9), components=(3, 3), lives=(2, 4), modular=True))
def test_with_modules_they_give_the_bound_of_the_whole_hulls(instance):
    assert orpkit.cuts(instance, Hull(route="flows")).bound == pytest.approx(bound_of_whole_hulls(instance))


def test_they_do_so_across_a_gap_with_other_lives_and_a_choice_of_activities():
    parts = [
        Component(3, 5, remaining_life=4, module="m"),
        Component(4, 6, final_life=2, module="n"),
        Component(5, 7, remaining_life=3, module="n"),
    ]
    activities = [Activity("a", 3), Activity("b", 1, ["a"]), Activity("c", 2)]
    instance = Instance(13, 10, parts, [Module("m", ["b", "c"]), Module("n", ["a"], 2)], activities)
    result = orpkit.cuts(instance, "hull")
    assert result.lp_bound + 1 < result.bound == pytest.approx(bound_of_whole_hulls(instance))


@examples(0.4)
@given(drawn(), st.integers(1, 3), st.none() | st.integers(3, 7))
def test_both_routes_give_one_bound_and_the_cuts_alone_give_it(instance, size, window):
    by_flows = orpkit.cuts(instance, Hull(size, window, "flows"))
    assert by_flows.bound == pytest.approx(orpkit.cuts(instance, Hull(size, window, "oracle")).bound)
    assert by_flows.bound == pytest.approx(lp_bound(instance, by_flows.cuts))
    assert_is_closure(by_flows)


@pytest.mark.parametrize("kind", [*HARD_PRICES, "wide", "real"])
@examples(0.25)
@given(st.data())
def test_costs_of_any_size(kind, data):
    prices = data.draw(HARD_PRICES[kind]) if kind in HARD_PRICES else {"wide": WIDE, "real": REAL}[kind]
    instance = data.draw(drawn((prices,), horizon=(8, 12), components=(2, 3), lives=(3, 5)))
    result = orpkit.cuts(instance, "hull", size=3)
    assert result.bound == pytest.approx(brute.optimum(instance), rel=1e-9, abs=0)
    assert_is_closure(result)


@pytest.mark.parametrize("huge", [1e9, 9e9])
def test_a_gap_of_cents_in_billions_is_closed_too(huge):
    """The flow's own cut would have to resolve twelve digits, so the oracle takes over."""
    parts = [Component(3, 0.05), Component(4, 0.06), Component(18, huge)]
    result = orpkit.cuts(Instance(18, 0.09, parts), "hull", size=3)
    assert result.lp_bound < result.bound == result.optimum and result.statistics["oracle_groups"] == 1


@pytest.mark.parametrize(("size", "bound"), [(2, 350), (3, 352)])
def test_the_closures_of_soltani_7(size, bound):
    result = orpkit.cuts(orpkit.load("soltani-7"), "hull", size=size)
    assert result.bound == pytest.approx(bound, rel=1e-9) and result.statistics["oracle_groups"] == 0
    assert_is_closure(result)


def test_the_size_chooses_the_route_and_the_result_says_which_ran(monkeypatch, cli):
    def run(*flags):
        result = json.loads(cli("cuts", "soltani-8", "--family", "hull", "--json", *flags)[1])
        assert result["closure_proved"] and result["bound"] > result["lp_bound"]
        return result["statistics"]["flow_groups"], result["statistics"]["oracle_groups"], result["bound"]

    bound = pytest.approx(run()[2])
    assert run("--route", "oracle") == (0, 3, bound)
    assert run("--window", 7)[:2] == (0, 3)
    # The pairs have 6, 7 and 8 states in each of 15 steps, and each counts at least 100.
    monkeypatch.setattr("separation.separators.subsystems.AUTO_FLOW_STATES", 324)
    monkeypatch.setattr("separation.separators.subsystems._STATES_BESIDE_THE_ORACLE", 205)
    assert run() == (2, 1, bound)
    assert run("--route", "flows") == (3, 0, bound)
    assert "2 by flows, 1 by the oracle" in cli("cuts", "soltani-8", "--family", "hull")[1]


def test_a_group_whose_dense_cut_could_not_be_verified_is_left_to_the_oracle():
    chain = [Activity(f"a{k}", 1, [f"a{k - 1}"] if k else []) for k in range(16)]
    parts = [Component(3, 1), Component(4, 1), Component(5, 1, module="m")]
    result = orpkit.cuts(Instance(9, 1, parts, [Module("m", ["a15"])], chain), "hull", rounds=0)
    assert (result.statistics["flow_groups"], result.statistics["oracle_groups"]) == (1, 2)


def test_the_route_flows_leaves_such_a_group_to_the_oracle_too(monkeypatch):
    chain = [Activity(f"a{k}", 1, [f"a{k - 1}"] if k else []) for k in range(16)]
    instance = Instance(8, 1, [Component(3, 1), Component(4, 1, module="m")], [Module("m", ["a15"])], chain)
    assert len(flows_in(FlowFormulation(instance), Formulation(instance))) == 1  # A file needs no verifier.
    monkeypatch.delattr("separation.loop.closure_lp.priced_inequality")
    monkeypatch.delattr("separation.separators.flow_hulls.violated_inequality")
    formulation = Formulation(instance)
    assert Hull(route="flows").separate(Point(formulation, np.full(formulation.size, 0.25)))
    result = orpkit.cuts(instance, Hull(route="flows"), rounds=1)
    assert (result.statistics["flow_groups"], result.statistics["oracle_groups"]) == (0, 1)


def test_a_group_past_the_limits_of_the_oracle_is_left_out(closed, monkeypatch):
    monkeypatch.setattr("polytope.oracle.reduction.MAX_MODULES", 0)
    instance = replace(
        GAP, components=[*GAP.components, Component(GAP.horizon, 0, "d", module="m")], modules=[Module("m")]
    )
    result = orpkit.cuts(instance, Hull(route="oracle"))
    assert result.bound == pytest.approx(closed.bound) and not result.closure_proved
    assert "left out" in result.notes[0] and orpkit.check(instance, result)


def test_faces_past_the_limits_of_the_oracle_cost_no_result():
    small, names = orpkit.load("soltani-4"), [f"m{k}" for k in range(15)]
    parts = [*small.components, *(Component(30, 1, name, module=name) for name in names)]
    instance = replace(small, components=parts, modules=[Module(name) for name in names])
    result = orpkit.cuts(instance, "structured", faces=True)
    assert result.bound == 112 and {cut.dimension for cut in result.cuts} == {None}
    assert "no dimensions" in result.notes[0] and orpkit.check(instance, result)


def test_as_a_plain_separator_it_takes_flows_only_when_told(monkeypatch):
    formulation = Formulation(plain(3, 4, horizon=9))
    point = Point(formulation, np.full(formulation.size, 0.25))
    assert Hull().separate(point) == Hull(route="oracle").separate(point)
    monkeypatch.delattr("polytope.faces.membership.Membership.separate")
    cuts = Hull(route="flows").separate(point)
    assert cuts and all(map(point.violates, cuts))
    assert (
        orpkit.solve(orpkit.load("soltani-2"), "branch-and-cut", family=Hull(route="flows")).objective == 12
    )


def test_other_families_and_given_cuts_join_the_flows():
    narrow = orpkit.cuts(GAP, Hull(2, 4, "flows"))
    chains = orpkit.cuts(GAP, "structured")
    both = orpkit.cuts(GAP, ["structured", Hull(2, 4, "flows")])
    assert both.bound >= chains.bound - 1e-6 and both.bound > narrow.bound + 1e-3
    assert_is_closure(both)
    wide = orpkit.cuts(GAP, "hull")
    started = orpkit.cuts(GAP, Hull(size=1), cuts=wide)
    assert started.bound >= wide.bound - 1e-6 > narrow.bound
    assert_is_closure(started)


@pytest.mark.parametrize("stop", ["rounds", "time_limit", "interrupt"])
def test_a_run_that_is_stopped_keeps_the_bound_of_its_first_flows(stop, closed, monkeypatch):
    monkeypatch.setattr("separation.loop.routes._FEWEST_STATES_TO_SPLIT", 0)
    monkeypatch.setattr("separation.loop.routes._GROWTH", 2)
    solve, interior_solves = WarmLp.solve, itertools.count(1)

    def solve_or_stop(lp, method, clock):
        if method == INTERIOR and next(interior_solves) == 2:
            halt(clock, stop)
        return solve(lp, method, clock)

    with monkeypatch.context() as patch:
        patch.setattr(WarmLp, "solve", solve_or_stop)
        result = orpkit.cuts(GAP, "hull", rounds=1 if stop == "rounds" else None)
    assert result.stopped_by == ("iteration_limit" if stop == "rounds" else stop)
    assert result.lp_bound < result.bound < closed.bound and not result.closure_proved
    assert len(result.cuts) == 1
    assert result.bound == pytest.approx(lp_bound(GAP, result.cuts))


def test_a_large_lp_gives_the_same_bound_in_a_child_process(closed, monkeypatch):
    monkeypatch.setattr("polytope.solvers.relaxation._ISOLATED_INTERIOR_NONZEROS", 0)
    solve, methods_here = WarmLp.solve, []

    def noted(lp, method, clock):
        methods_here.append(method)
        return solve(lp, method, clock)

    monkeypatch.setattr(WarmLp, "solve", noted)
    assert orpkit.cuts(GAP, "hull", rounds=1).bound == pytest.approx(closed.bound)
    assert INTERIOR not in methods_here


def test_a_wrong_cut_from_a_flow_is_never_used(monkeypatch):
    honest = closure_lp.priced_inequality

    def too_strong(automaton, prices):
        cut = honest(automaton, prices)
        return Inequality(cut.terms, cut.rhs + 1)

    monkeypatch.setattr(closure_lp, "priced_inequality", too_strong)
    result = orpkit.cuts(orpkit.load("soltani-4"), "hull")
    assert result.statistics["rejected"] == result.statistics["oracle_groups"] == 1
    assert result.bound == 114 and orpkit.check(result.instance, result)


def test_check_needs_no_search_beside_the_closure_point(closed, monkeypatch, tmp_path):
    orpkit.save(closed, path := tmp_path / "cuts.json")
    assert orpkit.load_result(path).closure_point == closed.closure_point
    assert_is_closure(replace(closed, closure_point=None))
    monkeypatch.delattr("orpkit.features.cuts.check_closure.ClosureLp")
    assert_is_closure(closed)


def test_a_false_closure_point_proves_nothing(closed):
    point = closed.closure_point
    halved = {name: value / 2 for name, value in point.items()}
    assert (
        "closure_point violates the row"
        in orpkit.check(GAP, replace(closed, closure_point=halved)).violations[0]
    )
    ones = dict.fromkeys(Formulation(GAP).column_names, Fraction(1))
    assert "closure_point costs" in orpkit.check(GAP, replace(closed, closure_point=ones)).violations[0]
    for wrong in ({"z[99]": "1"}, {"z[1]": "2"}, {"z[1]": "half"}, {"z[1]": "1e-19"}, ["z[1]"]):
        with pytest.raises(InputError, match="closure_point"):
            orpkit.check(GAP, orpkit.to_json(closed) | {"closure_point": wrong})
    # This point is an optimum of its own LP, but lies outside the hulls of the whole horizon.
    narrow = replace(orpkit.cuts(GAP, "hull", window=6), options={"hull": {}})
    assert "further cuts raise the bound" in orpkit.check(GAP, narrow).violations[0]


def test_a_point_whose_fractions_cannot_be_guessed_is_raised_into_the_closure():
    formulation, share = Formulation(plain(3, 4, horizon=8)), np.sqrt(0.5)
    schedules = [{"c1": steps, "c2": steps} for steps in ((3, 6), (2, 5, 8))]
    first, second = (formulation.point(orpkit.Schedule(s, s["c1"])) for s in schedules)
    values = (share * first + (1 - share) * second) * (1 - 1e-12 * (np.arange(formulation.size) >= 16))
    _, raised = rational_points(formulation, values)
    assert max(value.denominator for value in raised) > 10**9
    assert (formulation.matrix.toarray() @ np.array(raised) >= formulation.rhs).all()
    assert all_accept([Hull(), orpkit.Structured()], formulation, raised, orpkit.Clock())


def solved_by_highs(path, relaxed):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("solve_relaxation", relaxed)
    assert highs.readModel(str(path)).name == "kOk"
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("ending", ["lp", "mps"])
@examples(0.4)
@given(instance=drawn(components=(2, 3)), window=st.none() | st.integers(3, 7))
def test_highs_reads_the_flow_formulation(tmp_path, ending, instance, window):
    orpkit.save(FlowFormulation(instance, 2, window), path := tmp_path / f"flows.{ending}")
    assert solved_by_highs(path, True) == pytest.approx(
        orpkit.cuts(instance, Hull(2, window, "oracle")).bound
    )
    assert solved_by_highs(path, False) == pytest.approx(brute.optimum(instance))


def test_convert_writes_flows_under_readable_names(cli, closed):
    assert cli("convert", "soltani-7", "a.lp", "--horizon", 16, "--flows", 2)[0] == 0
    assert solved_by_highs("a.lp", True) == pytest.approx(closed.bound)
    cli("convert", "soltani-8", "b.mps", "--flows", 3, "--window", 9)
    text = Path("b.mps").read_text()
    assert "* g7 is c1, c2, c3 over the steps 7 to 15\n" in text
    assert " replace_g7_9_10_11 use_g7_x_c1_9 -1\n" in text
    assert " advance_g7_9_10_11_c2 state_g7_9_9_11 1\n" in text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("convert soltani-8 a.lp --window 5", "window belongs to flows"),
        ("convert soltani-8 a.lp --flows 0", "flows must"),
        ("convert soltani-8 a.ine --flows 2", "use .lp, .mps"),
        ("convert production-tiny a.lp --flows 2", "replacement instance"),
        ("convert random-100x100 a.lp --flows 2", "over 1,000,000 states"),
        ("cuts random-100x100 --family hull --route flows", "over 1,000,000 states"),
    ],
)
def test_refusals(cli, command, message):
    status, _, messages = cli(*command.split())
    assert status == 2 and message in messages and not list(Path().glob("a.*"))
