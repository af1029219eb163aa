"""The tables and figures of an experiment on cuts, the axes of a study, and the work of its methods."""

import csv
import json
import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Instance
from orpkit.dispatch.store import to_json
from orpkit.studies.axes import fingerprint
from orpkit.studies.commands import perform
from orpkit.studies.plan import Job, Plan
from orpkit.studies.records import Records
from orpkit.studies.strength import Experiment
from orpkit.studies.strength_pictures import plot_strength, plot_strength_in_time
from tests.support.strategies import examples

FAMILIES = "The share of the gap that each family closes"
INSTANCES = "The share on each instance"


def sheet(name):
    return list(csv.DictReader(Path("out", name).read_text("utf-8-sig").splitlines()))


def cuts(lp_bound, bounds, optimum, stopped_by="completed"):
    """The reply of a run that takes 30 s for the optimum, and a second for each of its `bounds`."""
    every = [lp_bound, *bounds]
    share = (
        None
        if optimum is None
        else (every[-1] - lp_bound) / (optimum - lp_bound)
        if optimum > lp_bound
        else 1
    )
    result = {
        "lp_bound": lp_bound,
        "bound": every[-1],
        "optimum": optimum,
        "gap_closed": share,
        "closure_proved": stopped_by == "completed",
        "stopped_by": stopped_by,
        "seconds": 30.0 + len(bounds),
        "rounds": [{"seconds": 30.0 + k, "bound": bound} for k, bound in enumerate(every)],
        "cuts": [{}] * len(bounds),
    }
    return {"result": result}


def solved(optimum, tolerance=0):
    return {"result": {"status": "optimal", "objective": optimum, "tolerance": tolerance}}


CRASH = {"outcome": "crash", "wall_seconds": 7.0}


def experiment(*instances):
    """Each instance is {run: its reply, or None if it is missing}."""
    jobs, replies = [], []
    for k, runs in enumerate(instances):
        document = to_json(Instance(5 + k, 1, [Component(2, 1)]))
        for run, reply in runs.items():
            task = {
                "instance": document,
                "command": "solve" if run == "solve" else "cuts",
                "options": {"seed": 0},
            }
            jobs.append(Job(f"i{k}", run, task, f"{len(jobs):020}"))
            replies.append(reply)
    with tempfile.TemporaryDirectory() as folder:
        records = Records(folder, jobs)
        kept = [records.keep(job, dict(reply)) for job, reply in zip(jobs, replies, strict=True) if reply]
    return Experiment(Plan(jobs, 0), kept)


RUNS = st.tuples(
    st.sampled_from(["done", "done", "stopped", "unproved", "crash", "missing"]), st.integers(0, 4)
)


@examples(2)
@given(st.lists(st.tuples(st.sampled_from([0, 4, 8]), RUNS, RUNS), min_size=1, max_size=5))
def test_every_family_is_measured_on_the_same_instances(drawn):
    def reply(gap, kind, gain):
        bounds = [10 + step for step in range(1, min(gain, gap) + 1)]
        made = cuts(
            10,
            bounds,
            None if kind == "unproved" else 10 + gap,
            "time_limit" if kind == "stopped" else "completed",
        )
        return {"crash": CRASH, "missing": None}.get(kind, made)

    found = experiment(*({"a": reply(gap, *a), "b": reply(gap, *b)} for gap, a, b in drawn))
    kept = [
        (gap, runs)
        for gap, *runs in drawn
        if gap and {"done", "stopped"} & (kinds := {kind for kind, _ in runs}) and "missing" not in kinds
    ]
    assert all(family.instances == len(kept) for family in found.families)
    assert len(found.families) == 2 or not kept
    for place, family in enumerate(found.families if kept else []):
        own = [(gap, *runs[place]) for gap, runs in kept]
        shares = [0 if kind == "crash" else gain / gap for gap, kind, gain in own]
        kinds = [kind for _, kind, _ in own]
        assert family[2:] == pytest.approx(
            (
                statistics.mean(shares),
                statistics.median(shares),
                min(shares),
                statistics.mean(0 if kind == "crash" else gain for _, kind, gain in own),
                statistics.mean(7 if kind == "crash" else gain for _, kind, gain in own),
                kinds.count("done") + kinds.count("unproved"),
                kinds.count("stopped"),
                kinds.count("crash"),
            )
        )
        assert family.mean_text.endswith("*") == bool({"stopped", "crash"} & set(kinds))


def test_each_instance_that_is_left_out_has_its_reason():
    unproved, narrow = cuts(10, [11], None), cuts(1e9 - 0.05, [], None)
    found = experiment(
        {"a": unproved, "solve": solved(14)},
        {"a": unproved, "solve": solved(14, tolerance=0.01)},
        {"a": narrow, "solve": solved(1e9)},
        {"a": unproved, "solve": solved(10)},
        {"a": unproved, "solve": CRASH},
        {"a": CRASH, "solve": solved(14)},
        {"a": cuts(123456789.25, [123456789.5], 123456789.75, "time_limit"), "solve": None},
    )
    by_family, by_instance = found.sections()
    assert [line[3:] for line in by_instance.cells[1:]] == [
        ["25.0%", ""],
        ["", "gap too narrow"],
        ["", "gap too narrow"],
        ["", "no gap"],
        ["", "optimum not proved"],
        ["crash", "no LP solved"],
        ["50.0%*", ""],
    ]
    assert by_instance.cells[-1][1:3] == ["123456789.25", "123456789.75"]
    assert by_family.notes[0].startswith(
        "Measured on 2 of 7 distinct instances. Left out: 2 (gap too narrow), 1 (no gap)"
    )


def test_the_figures_put_the_strongest_family_on_top_although_it_is_slowest():
    found = experiment(
        {"weak": cuts(10, [11], 14), "$strong$": cuts(10, [10, 12, 14], 14)},
        {"weak": CRASH, "$strong$": cuts(20, [20, 20, 20, 21], 22, "time_limit")},
    )
    ax = plot_strength(found)
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        r"\$strong\$",
        "weak",
    ] and ax.yaxis_inverted()
    assert [bar.get_width() for bar in ax.patches] == [75, 12.5]
    marks = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
    assert marks == {"an instance": [100, 25], "stopped early": [50], "failed": [0]}
    strong, weak = plot_strength_in_time(found).lines
    for line, means in ((strong, [0, 0, 25, 50, 75]), (weak, [0, 12.5, 12.5, 12.5, 12.5])):
        times, values = line.get_data()
        assert [values[times <= k + 0.9][-1] for k in range(5)] == pytest.approx(means)


def test_instances_are_equal_up_to_names_and_order_unless_constraints_use_them():
    one = Instance(8, 9, [Component(3, 5, "a"), Component(4, 6, "b")])
    swapped = replace(one, components=[Component(4, 6, "a"), Component(3, 5, "b")])
    others = [replace(one, horizon=9), replace(one, components=[Component(3, 6), Component(4, 5)])]
    others += [replace(each, constraints=["x[a,2] = 0"]) for each in (one, swapped)]
    first, second, *rest = (fingerprint(to_json(each)) for each in (one, swapped, *others))
    assert first == second and len({first, *rest}) == 5


@pytest.fixture
def study(cli, monkeypatch):
    """Runs a study's text in this process."""
    monkeypatch.setattr("orpkit.studies.study.supervised", lambda task, *_: {"result": perform(task)})

    def run(text):
        Path("s.toml").write_text(text)
        return orpkit.study("s.toml", "out", workers=1)

    return run


@pytest.fixture
def without_pictures(monkeypatch):
    monkeypatch.setattr("orpkit.studies.outputs.Outputs._figures", lambda _: ())


def test_an_experiment_writes_its_tables_in_every_format(study, cli):
    instances = """
    instances = ["soltani-4", { file = "soltani-4", name = "again" }]
    generate = [{ family = "small", horizon = [11, 9], seeds = 2, lives = [3, 5] }]
    """
    runs = 'runs = [{ name = "=<a>_", command = "cuts", family = "structured" }]\n'
    result = study(f'{instances}{runs}group_by = "generator_seed"')
    rows = sheet("results.csv")
    keys = ("horizon", "generator", "generator_seed", "lives", "seed", "same_as")
    assert [[row[key] for key in keys] for row in rows[1:3]] == [
        [str(orpkit.load("soltani-4").horizon), "", "", "", "0", "soltani-4"],
        ["11", "small", "2", "3..5", "0", ""],
    ]
    shares = [float(row["gap_closed"]) for row in rows if row["gap_closed"] and not row["same_as"]]
    [family], mean = sheet("strength.csv"), statistics.mean(shares)
    assert (family["family"], float(family["mean"])) == ("'=<a>_", pytest.approx(mean))
    assert [line["generator_seed"] for line in sheet("strength-by-group.csv")] == ["2", ""]
    assert list(sheet("strength-by-instance.csv")[0].values())[:5] == ["soltani-4", "110", "114", "", "0.5"]
    assert result.tables["Equal instances"][1:] == [["again", "soltani-4"]]
    for name in ("results.md", "results.tex", "strength.tex", "report.html"):
        text = Path("out", name).read_text()
        assert FAMILIES in text and f"{100 * mean:.1f}" in text and "3 distinct" in text and "<a>" not in text
    assert Path("out/report.html").read_text().count("<img") == 2 and not Path("out/profile.png").exists()
    assert Path("out/strength-in-time.pdf").read_bytes().startswith(b"%PDF")

    Path("out/strength.csv").write_text("my own")
    Path("s.toml").write_text(instances + runs.replace('"cuts", family = "structured"', '"relax"'))
    assert json.loads(cli("study", "s.toml", "--out", "out", "--json", "--workers", 1)[1])["strength"] == []
    assert [path.name for path in Path("out").glob("strength*")] == ["strength.csv"]
    assert Path("out/profile.png").exists()


@pytest.mark.usefixtures("without_pictures")
def test_a_run_that_changes_the_instance_is_measured_against_its_own_optimum(study):
    result = study(
        """instances = ["soltani-4"]
        defaults = { command = "cuts", family = "structured" }
        runs = [{ name = "a" }, { name = "b", occasion_cost = 18 }]"""
    )
    assert [each["mean"] for each in result.strength] == pytest.approx(
        [row["gap_closed"] for row in result.rows]
    )
    assert [line[0] for line in result.tables[INSTANCES][1:]] == ["soltani-4 (a)", "soltani-4 (b)"]
    assert "not measured on the same ones" in str(result)


@pytest.mark.usefixtures("without_pictures")
def test_the_methods_counts_are_in_their_summaries_and_in_the_table(study):
    result = study(
        """instances = ["soltani-4", "soltani-1"]
        defaults = { command = "solve" }
        runs = [{ method = "benders" }, { method = "branch-and-price", blocks = "components" }]"""
    )
    head, *lines = result.tables["The work of each method"]
    for place, line in enumerate(lines):
        saved = [orpkit.load_result(Path("out", row["file"])) for row in result.rows[place::2]]
        assert saved[0].statistics["iterations"] > 0 and line[1] == "2 of 2"
        for key in ("iterations", "cuts", "nodes"):
            assert float(line[head.index(key)]) == statistics.mean(each.statistics[key] for each in saved)
            assert f"{saved[0].statistics[key]} {key[:-1]}" in str(saved[0])


@pytest.mark.parametrize("options", [{"classic": True}, {"root_phase": False}, {}])
def test_benders_counts_each_cut_that_the_master_gets(options, monkeypatch):
    from decomposition.benders import loops, master, tree

    made = []

    def counting(function, at_once):
        def counted(*arguments):
            found = function(*arguments)
            made.append(len(found) if at_once else 1)
            return found

        return counted

    monkeypatch.setattr(master.Master, "integer_cuts", counting(master.Master.integer_cuts, True))
    monkeypatch.setattr(loops, "violated", counting(loops.violated, True))
    monkeypatch.setattr(tree, "add_row", counting(tree.add_row, False))
    result = orpkit.solve(orpkit.load("soltani-4", horizon=10), "benders", **options)
    assert result.statistics["cuts"] == sum(made) > 0


@pytest.mark.parametrize(
    ("line", "command", "message"),
    [
        ('"horizont"', "cuts", "unknown column"),
        ("[[1]]", "cuts", "column"),
        ('"horizon"', "relax", "there is none"),
    ],
)
def test_a_wrong_grouping_is_refused(study, line, command, message):
    with pytest.raises(orpkit.InputError, match=f"s.toml: group_by: .*{message}"):
        study(f'instances = ["soltani-4"]\ngroup_by = {line}\nruns = [{{ command = "{command}" }}]')
