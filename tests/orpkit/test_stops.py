"""Each command at a time limit and at Ctrl-C, judged by its result. Nothing here is timed."""

import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.progress import Reporter
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import examples, plain, tiny

LINK = "z[1] + x[c1,2] + x[c2,2] + x[c1,3] + x[c2,3] + z[4] >= 2"


@pytest.fixture(params=["time_limit", "interrupt"])
def stopped(request, cli, monkeypatch):
    """Runs a command with a limit of 0, or presses Ctrl-C at its first look at the clock."""
    look, pending = Clock.stopped, [signal.SIGINT]

    def interrupting(clock):
        if pending and callable(handler := signal.getsignal(signal.SIGINT)):
            handler(pending.pop(), None)  # The look may come from any thread.
        return look(clock)

    def run(*arguments, status=0):
        if request.param == "interrupt":
            monkeypatch.setattr(signal, "signal", on_any_thread)
            monkeypatch.setattr(signal, "getsignal", lambda _: handlers[-1])
            monkeypatch.setattr(Clock, "stopped", interrupting)
        found, out, messages = cli(
            *arguments, "--json", *["--time-limit=0"] * (request.param == "time_limit")
        )
        monkeypatch.setattr(Clock, "stopped", look)
        assert found == (130 if request.param == "interrupt" else status), messages
        if status:
            assert not out and "before there was a result" in messages
            return None
        assert json.loads(out)["stopped_by"] == request.param
        return json.loads(out)

    handlers = [signal.default_int_handler]

    def on_any_thread(_number, handler):
        handlers.append(handler)

    return run


@pytest.mark.parametrize(
    "method",
    ["auto", "labelling", "mip", "mip --solver scip", "branch-and-cut", "benders", "branch-and-price"],
)
def test_solve_gives_a_schedule_and_a_valid_bound(stopped, method):
    instance = orpkit.load("short-lives-100")
    result = stopped("solve", "short-lives-100", "--method", *method.split())
    assert result["status"] == "feasible" and result["bound"] < result["objective"]
    assert orpkit.check(instance, result)


@pytest.mark.parametrize(
    "family", ["structured", "zero-half", "hull", "shapes", "automaton", "cg", "projected-cg"]
)
def test_cuts_claim_no_closure(stopped, family):
    assert not stopped("cuts", "soltani-7", "--family", family, "--faces")["closure_proved"]


@pytest.mark.parametrize(
    "flags", ["--engine normaliz", "--engine incremental", "--engine walk", "--adjacency", "--checkpoint c"]
)
def test_facets_lists_the_known_ones(stopped, flags):
    found = stopped("facets", "soltani-4", "--horizon", 6, *flags.split())
    whole = orpkit.to_json(orpkit.facets(orpkit.load("soltani-4", horizon=6)))
    listed, true = ([(f["terms"], f["rhs"], f["family"]) for f in r["facets"]] for r in (found, whole))
    assert not found["complete"] and listed == [facet for facet in true if facet[2] != "unexplained"]


@pytest.mark.parametrize("flags", ["--horizon 14", "--horizon 1000 --sample 5"])
def test_facets_stops_while_it_sets_up(stopped, flags):
    found = stopped("facets", "soltani-4", *flags.split())
    assert (found["complete"], found["facets"], found["dimension"]) == (False, [], 3 * int(flags.split()[1]))


def test_relax_states_no_bound(stopped):
    found = stopped("relax", "soltani-7", "--inequality", LINK)
    assert (found["bound"], found["point"], found["violation"]) == (None, None, None)
    assert orpkit.check(orpkit.load("soltani-7"), found)


def test_shares_states_no_bound(stopped):
    found = stopped("shares", "soltani-7")
    assert (found["lp_bound"], found["groups"], found["greedy"]) == (None, [], [])
    assert orpkit.check(orpkit.load("soltani-7"), found)


def test_face_claims_nothing(stopped):
    found = stopped("face", "soltani-7", LINK)
    assert (found["valid"], found["is_facet"], found["dimension"]) == (None, None, None)


@pytest.mark.parametrize(
    "arguments",
    [
        ("face", "soltani-7", LINK, "--lift"),
        ("vertices", "soltani-1", "--fractional"),
        ("convert", "a.ext", "a.ine"),
    ],
    ids=lambda arguments: arguments[0],
)
def test_work_without_a_partial_result_says_so(stopped, arguments):
    orpkit.convert("soltani-1", "a.ext")
    stopped(*arguments, status=4)
    assert not Path("a.ine").exists()


def test_convert_breaks_off_a_reader_that_never_ends(stopped, monkeypatch):
    monkeypatch.setattr("orpkit.dispatch.convert._read", lambda *_: all(True for _ in itertools.count()))
    stopped("convert", "a.ext", "a.ine", status=4)


def test_lifting_and_its_face_share_one_limit(monkeypatch):
    clocks, start = [], Clock.__init__
    monkeypatch.setattr(Clock, "__init__", lambda *given, **named: clocks.append(start(*given, **named)))
    assert orpkit.face(orpkit.load("soltani-4"), LINK, lift=True, time_limit=1000).is_facet
    assert len(clocks) == 1


def stopping_after(looks, call):
    """The result of a call whose clock runs out after this many looks."""
    left = itertools.count(looks, -1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Clock,
            "stopped",
            lambda clock: None if clock.memory == UNLIMITED.memory or next(left) > 0 else "time_limit",
        )
        return call()


@examples(1)
@given(
    tiny() | st.sampled_from([plain(3, 4, horizon=6), plain(2, 3, 3, horizon=4)]),
    st.sampled_from([("incremental", False), ("incremental", True), ("walk", False)]),
    st.integers(0, 300),
    st.sampled_from([1, 500]),
)
def test_facets_that_stop_anywhere_are_true_and_resume(tmp_path_factory, instance, method, looks, batch):
    engine, adjacency = method
    options = {"adjacency": adjacency, "checkpoint": tmp_path_factory.mktemp("run") / "state", "threads": 1}
    whole = orpkit.facets(instance, "incremental")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("polytope.polyhedra.cone._LARGEST_BATCH", batch)
        part = stopping_after(looks, lambda: orpkit.facets(instance, engine, **options))
    assert part.dimension == whole.dimension and part.complete == (part.stopped_by == "completed")
    assert part.facets == whole.facets if part.complete else set(part.facets) <= set(whole.facets)
    assert orpkit.facets(instance, engine, **options).facets == whole.facets


@examples(1)
@given(st.integers(0, 80))
def test_a_face_that_stops_anywhere_has_a_true_witness(looks):
    instance = plain(3, 4, horizon=6)
    face = stopping_after(looks, lambda: orpkit.face(instance, LINK))
    assert face.dimension == (17 if face.stopped_by == "completed" else None)
    assert all(orpkit.check(instance, schedule) for schedule in face.witness)
    assert not any(face.inequality.slack(orpkit.variables_of(schedule)) for schedule in face.witness)


def test_ctrl_c_keeps_the_sample_so_far():
    interrupt = ctrl_c_when(lambda progress: progress.counts.get("facets") == 2)
    instance = orpkit.load("soltani-7")
    found = orpkit.sample_facets(instance, 10**6, progress=interrupt)
    assert (found.stopped_by, len(found.facets)) == ("interrupt", 2)
    assert all(orpkit.face(instance, facet).is_facet for facet in found.facets)


def test_the_oracle_gives_a_schedule_at_once():
    found = orpkit.Oracle(plain(7, 11, 13, horizon=100_000)).minimize(count=100, time_limit=0)
    assert (found.status, found.stopped_by, len(found.schedules)) == ("feasible", "time_limit", 1)


def test_labelling_gives_a_schedule_before_it_has_priced_all_sets_of_modules():
    parts = [orpkit.Component(5 + k, 1, module=f"m{k}") for k in range(14)]
    instance = orpkit.Instance(900, 10, parts, [orpkit.Module(f"m{k}", cost=3) for k in range(14)])
    result = orpkit.solve(instance, "labelling", time_limit=0)
    assert (result.stopped_by, result.objective, result.bound) == ("time_limit", result.baseline, 0)


def test_independent_ways_into_many_modules_are_chosen_apart():
    ways = [orpkit.Activity(f"a{k}_{j}", 1 + j, ["casing"]) for k in range(40) for j in range(3)]
    modules = [orpkit.Module(f"m{k}", [f"a{k}_{j}" for j in range(3)]) for k in range(40)]
    parts = [orpkit.Component(1, 0, module=module.name) for module in modules]
    instance = orpkit.Instance(1, 0, parts, modules, [orpkit.Activity("casing", 7), *ways])
    assert orpkit.solve(instance, time_limit=0).baseline == 40 + 7


def test_ctrl_c_in_the_rehearsal_of_a_study_ends_it(cli, monkeypatch):
    Path("s.toml").write_text('instances = ["soltani-1"]\n[[runs]]\ncommand = "solve"\n')
    monkeypatch.setattr(
        Reporter, "__call__", lambda *_, **__: signal.raise_signal(signal.SIGINT) or monkeypatch.undo()
    )
    folder = Path("out").absolute()
    assert cli("study", "s.toml", "--out", folder)[0] == 130 and not folder.exists()


HOOKS = {
    "import": "sys.addaudithook(lambda event, given: event == 'import' and given[0] == 'numba' and press())",
    "compiler": "import numba.core.compiler as c; c.compile_extra = lambda *_, **__: press() or time.sleep(300)",
}


@pytest.mark.parametrize("hook", HOOKS)
def test_ctrl_c_before_the_work_begins_exits_cleanly(tmp_path, hook):
    """The script has the command's name, and presses Ctrl-C itself."""
    (tmp_path / "orpkit").write_text(
        "import signal, sys, time\npress = lambda: signal.raise_signal(signal.SIGINT)\n"
        f"{HOOKS[hook]}\nfrom orpkit.cli import main\nsys.exit(main())\n"
    )
    paths = {"PYTHONPATH": str(Path(__file__).parents[2]), "NUMBA_CACHE_DIR": str(tmp_path / "empty")}
    command = [sys.executable, tmp_path / "orpkit", "solve", "soltani-1", "--method=labelling", "-q"]
    run = subprocess.run(command, env=os.environ | paths, capture_output=True, text=True, timeout=200)
    assert (run.returncode, run.stderr) == (130, "interrupted\n")
