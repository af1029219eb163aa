"""`shares` against LPs that hold every cut, and its tables, pictures, checks and studies."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from scipy.optimize import linprog

import orpkit
from orpkit import Formulation, InputError
from polytope.runtime.clock import halt
from separation.loop.gap import share_of
from separation.shares.measuring import _Run
from separation.shares.tally import Tally
from tests.support.shapes import placed
from tests.support.strategies import SMALL, examples, instances, plain

INSTANCE = orpkit.load("soltani-4")


SHORT = orpkit.Instance(10, 9, [orpkit.Component(2, 5), orpkit.Component(3, 6)])


@pytest.fixture(scope="module")
def result():
    return orpkit.shares(INSTANCE, window=5)


def lp_bound(instance, rows):
    formulation = Formulation(instance)
    matrix = np.array([*formulation.matrix.toarray(), *(formulation.vector(row.terms) for row in rows)])
    sides = np.array([*formulation.rhs, *(row.rhs for row in rows)])
    return linprog(formulation.cost, -matrix, -sides, bounds=(0, 1)).fun


@examples(0.15)
@given(instances(horizon=(6, 10), components=(2, 3), lives=(2, 4), prices=(SMALL,)))
@example(orpkit.load("soltani-8", horizon=13))
def test_each_bound_is_that_of_an_lp_with_all_its_cuts_and_each_pick_is_the_best(instance):
    found = orpkit.shares(instance, window=5, picks=2)
    cuts = {entry.shape: [cut for cut, *_ in placed(entry.shape, instance)] for entry in found.shapes}

    def bound(shapes):
        return lp_bound(instance, [cut for shape in shapes for cut in cuts[shape]])

    assert found.lp_bound == pytest.approx(bound([])) and found.bound == pytest.approx(bound(cuts))
    assert [entry.bound for entry in found.shapes] == pytest.approx([bound([shape]) for shape in cuts])
    for group in found.groups:
        if group.name in ("(36)", "(37)", "(38)"):
            assert group.bound == pytest.approx(lp_bound(instance, list(orpkit.family(instance, group.name))))
        elif group.name.startswith("rank"):
            assert group.bound == pytest.approx(
                bound(e.shape for e in found.shapes if f"rank {e.rank}" == group.name)
            )
    picked = []
    for pick in found.greedy:
        best = max(bound([*picked, shape]) for shape in cuts)
        picked.append(pick.shape)
        assert pick.bound == pytest.approx(bound(picked)) == best


def test_the_ranks_are_those_of_explain():
    found = orpkit.shares(SHORT, window=6, periodic=False, picks=0)
    explained = {
        facet: facet.rank
        for facet in orpkit.facets(plain(2, 3, horizon=6), "incremental", explain=True).facets
    }
    assert {entry.rank for entry in found.shapes} == {1, 2} and not found.greedy
    assert all(explained[entry.shape.inequality] == entry.rank for entry in found.shapes)


def test_the_greedy_choice_gives_its_bound_as_cuts(result, cli):
    orpkit.save(result, "shares.json")
    assert orpkit.load_result("shares.json") == result and len(result.greedy) > 1
    for source in (result, "shares.json"):
        assert orpkit.cuts(INSTANCE, "shapes", shapes=source).bound == pytest.approx(result.greedy[-1].bound)


def test_each_flag_has_its_effect(cli):
    def run(*flags):
        return json.loads(cli("shares", "soltani-4", "--window", 5, "--json", "-o", "s.json", *flags)[1])

    assert [len(run("--picks", picks)["greedy"]) for picks in (0, 1)] == [0, 1]
    assert len(run("--shapes", "s.json")["shapes"]) == 1
    orpkit.save(SHORT, "short.json")
    texts = [
        cli("shares", "short.json", "--window", 6, *flags)[1] for flags in ([], ["--no-periodic"], ["--list"])
    ]
    assert "periodic families" in texts[0] and "periodic" not in texts[1]
    assert texts[2].count(">=") > texts[0].count(">=")


def test_without_a_gap_or_without_shapes_it_says_so():
    found = orpkit.shares(plain(2, 4, horizon=8), window=4)
    assert "no gap" in str(found) and found.gap_closed == 1 and orpkit.check(found.instance, found)
    with pytest.raises(InputError, match="no shares to draw"):
        orpkit.plot(found)
    found = orpkit.shares(INSTANCE, window=3)
    assert "can find no cut" in str(found) and (found.gap_closed, found.groups[0].gap_closed) == (0, 0.5)


@pytest.mark.parametrize(
    "stage", ["measuring (38)", "deriving rank 1", "measuring each shape", "picking shape 2"]
)
def test_a_stopped_run_keeps_what_it_measured(stage, result, monkeypatch):
    clocks, start = [], _Run.__init__
    monkeypatch.setattr(_Run, "__init__", lambda run, *given: clocks.append(given[3]) or start(run, *given))
    found = orpkit.shares(
        INSTANCE, window=5, progress=lambda now: now.stage == stage and halt(clocks[0], "interrupt")
    )
    assert found.stopped_by == "interrupt" and "interrupted" in str(found) and len(found.greedy) < 2
    assert found.groups and found.groups == result.groups[: len(found.groups)]
    assert orpkit.check(INSTANCE, found)
    assert not orpkit.check(INSTANCE, replace(found, stopped_by="completed")) or found.greedy


def test_check_refutes_false_bounds_shapes_and_ranks(result):
    assert set(orpkit.check(INSTANCE, result).unverified) == {"most_steps", "stopped_by", "seconds", "notes"}
    *others, last = result.shapes
    for changes, fault in [
        ({"bound": last.bound + 1, "gap_closed": last.gap_closed + 0.25}, "but the LP gives"),
        ({"shape": replace(last.shape, rhs=last.shape.rhs + 1)}, "not valid for its lives"),
    ]:
        assert (
            fault
            in orpkit.check(INSTANCE, replace(result, shapes=(*others, replace(last, **changes)))).violations[
                0
            ]
        )
    one = orpkit.shares(INSTANCE, shapes=next(e.shape for e in result.shapes if e.rank == 1), picks=0)
    groups = (*one.groups[:-1], replace(one.groups[-1], name="rank 2"))
    forged = replace(one, groups=groups, shapes=(replace(one.shapes[0], rank=2),))
    assert "rank is given as 2, but is 1" in orpkit.check(INSTANCE, forged).violations[0]


def with_a_large_cost(cost):
    """The new component is replaced once, at an occasion that is there anyway."""
    return replace(INSTANCE, components=[*INSTANCE.components, orpkit.Component(18, cost, "c3")])


@pytest.mark.parametrize("cost", [1e9, 1e10])
def test_a_large_cost_changes_no_share(cost, result):
    instance = with_a_large_cost(cost)
    found = orpkit.shares(instance, window=5)
    assert (found.lp_bound, found.optimum) == (cost + 110, cost + 114)
    for key in ("shapes", "greedy"):
        ours, theirs = getattr(found, key), getattr(result, key)
        assert [entry.shape for entry in ours] == [entry.shape for entry in theirs]
        assert [e.gap_closed for e in ours] == pytest.approx([e.gap_closed for e in theirs], abs=1e-3)
    assert f"{cost + 112:.0f}" in str(found) and f"gives {cost + 110:.0f}," in str(found)
    verdict = orpkit.check(instance, found)
    assert verdict and not [key for key in verdict.unverified if "gap_closed" in key]
    for bound, fault in [(111, "but the LP gives"), (118, "above optimum"), (108, "below lp_bound")]:
        false = replace(found.groups[0], bound=cost + bound, gap_closed=(bound - 110) / 4)
        forged = replace(found, groups=(false, *found.groups[1:]))
        assert fault in orpkit.check(instance, forged).violations[0]


@pytest.mark.parametrize("cost", [1e12, 1e15])
def test_a_gap_that_the_lp_cannot_resolve_has_no_shares(cost):
    instance = with_a_large_cost(cost)
    found = orpkit.shares(instance, window=4)
    assert (found.stopped_by, found.gap_closed, found.groups) == ("precision", None, ())
    assert "cannot resolve" in str(found) and "no gap" not in str(found) and orpkit.check(instance, found)
    verdict = orpkit.check(instance, replace(found, lp_bound=found.optimum, stopped_by="completed"))
    assert "gap_closed" in verdict.unverified


def test_check_judges_the_share_of_cuts_by_the_gap():
    instance = with_a_large_cost(1e9)
    found = orpkit.cuts(instance, "shapes", window=4)
    verdict = orpkit.check(instance, found)
    assert found.gap_closed == 0.5 and verdict and "gap_closed" not in verdict.unverified
    assert "from 1000000110 to 1000000112" in str(found)

    def check(**changes):
        return orpkit.check(instance, replace(found, closure_proved=False, closure_point=None, **changes))

    assert "gap_closed" in check(bound=1e9 + 113).unverified
    assert "above optimum" in check(bound=1e9 + 118).violations[0]
    assert "but the LP gives" in check(lp_bound=1e9 + 100).violations[0]


def test_cuts_gives_its_bounds_the_digits_that_the_gap_needs():
    """To 12 digits, the bounds would be 315 and 331 above the large cost, and the share 43.2% for 42.7%."""
    small = orpkit.load("soltani-7")
    instance = replace(
        small, components=[*small.components, orpkit.Component(small.horizon, 1e11, "expensive")]
    )
    found, expected = (orpkit.cuts(i, orpkit.Structured(1, extensions=False)) for i in (instance, small))
    assert found.gap_closed == pytest.approx(expected.gap_closed, abs=1e-4)
    verdict = orpkit.check(instance, found)
    assert verdict and "gap_closed" not in verdict.unverified
    assert not orpkit.check(instance, orpkit.to_json(found) | {"gap_closed": None})


@pytest.mark.parametrize("cost", [1e12, 1e14, 1e15])
def test_cuts_states_no_share_of_a_gap_that_the_lp_cannot_resolve(cost):
    instance = with_a_large_cost(cost)
    found = orpkit.cuts(instance, "structured")
    assert (found.optimum, found.gap_closed) == (cost + 114, None)
    assert "cannot resolve" in str(found) and "no gap" not in str(found) and "the closure." not in str(found)
    verdict = orpkit.check(instance, found)
    assert verdict and "gap_closed" not in verdict.unverified
    as_released = orpkit.to_json(found) | {"gap_closed": share_of(found.bound, found.lp_bound, found.optimum)}
    verdict = orpkit.check(instance, as_released)
    assert verdict and "gap_closed" in verdict.unverified


def test_the_picture_of_a_stopped_run_says_so(result):
    pytest.importorskip("matplotlib")
    stopped = replace(result, stopped_by="time_limit")
    assert [orpkit.plot(shown).axes[0].get_title() for shown in (result, stopped, [result, stopped])] == [
        "",
        "Incomplete: stopped at the time limit",
        "Incomplete: 1 of 2 runs stopped early",
    ]


def test_the_bars_are_the_shares(result):
    pytest.importorskip("matplotlib")
    ax = orpkit.plot(result).axes[0]
    bars = dict(zip((label.get_text() for label in ax.get_yticklabels()), ax.patches, strict=True))
    assert all(
        bars[group.name].get_width() == pytest.approx(100 * group.gap_closed) for group in result.groups
    )
    both = orpkit.plot([result, other := orpkit.shares(orpkit.load("soltani-2"))]).axes[0]
    assert both.patches[0].get_width() == pytest.approx(50 * (0.5 + other.groups[0].gap_closed))


def test_a_mean_is_over_all_instances_also_for_a_group_that_some_lack(result):
    tally = Tally()
    for found in (result, orpkit.shares(SHORT, window=6, picks=0)):
        tally.add(found)
    first = {name: shares[0] for name, shares in tally.by_group().items() if len(shares) == 2}
    assert (first["rank 2"], first["periodic families"], first["all ranks"]) == (0, 0, result.gap_closed)


@pytest.mark.usefixtures("one_lasting_worker")
def test_a_study_has_a_table_over_its_instances(cli):
    orpkit.save(plain(2, 4, horizon=8), "whole.json")
    run = '{ name = "<w>", command = "shares", window = 4 }'
    Path("s.toml").write_text(f'instances = ["soltani-1", "soltani-4", "whole.json"]\nruns = [{run}]')
    found = orpkit.study("s.toml", "out")
    groups, shapes = found.shares.values()
    assert [line[:2] for line in groups[1:]] == [
        ["soltani-1", "100.0%"],
        ["soltani-4", "50.0%"],
        ["mean", "75.0%"],
    ]
    assert shapes[1:] == [[".11. .11. 1..1 >= 2", "3, 4", "2", "75.0%", "100.0%", "2"]]
    assert [row["gap_closed"] for row in found.rows] == [1, 0.5, 1] and "75.0%" in str(found)
    for name in ("results.md", "results.tex", "report.html"):
        assert "75.0" in (text := Path("out", name).read_text()) and "<w>" not in text
    assert orpkit.check(INSTANCE, Path("out", found.rows[1]["file"]))
