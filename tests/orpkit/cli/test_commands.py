import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import orpkit
from orpkit import Component, Instance


def test_solve_prints_the_schedule_and_the_saving(cli):
    status, out, _ = cli("solve", "course")
    assert status == 0
    assert "Cost 762, proved optimal" in out and "a saving of 255" in out


def test_json_is_alone_on_standard_output(cli):
    result = json.loads(cli("solve", "course", "--horizon", 100, "--json", "--output", "r.json")[1])
    assert result == json.loads(Path("r.json").read_text())
    assert (result["status"], result["objective"], result["version"]) == ("optimal", 615, 1)
    assert orpkit.load_result("r.json").schedule == {name: tuple(s) for name, s in result["schedule"].items()}
    assert cli("check", "course", "r.json", "--horizon", 100)[0] == 0
    status, out, _ = cli("check", "course", "r.json")
    assert status == 1 and "another instance" in out


@pytest.mark.parametrize(
    "change", [{"objective": 4000}, {"bound": 4000}, {"bound": 5000}, {"occasions": [3]}, {"activities": {}}]
)
def test_check_rejects_a_tampered_result(cli, change):
    result = json.loads(cli("solve", "engine-a", "--json")[1])
    Path("r.json").write_text(json.dumps(result | change))
    assert cli("check", "engine-a", "r.json")[0] == 1


def test_the_schedule_as_csv_adds_up_and_can_be_checked(cli):
    cli("solve", "engine-a", "-o", "r.json")
    assert cli("convert", "r.json", "r.csv")[0] == 0
    assert sum(float(row["cost"]) for row in csv.DictReader(Path("r.csv").read_text().splitlines())) == 4587
    assert json.loads(cli("check", "engine-a", "r.csv", "--json")[1])["cost"] == 4587


def test_generate_convert_and_solve(cli):
    assert cli("generate", "hpt", "--seed", 4, "--horizon", 30, "-o", "a.json")[0] == 0
    assert cli("convert", "a.json", "a.tsv")[0] == 0
    assert orpkit.load("a.tsv") == orpkit.generate("hpt", seed=4, horizon=30)
    assert json.loads(cli("generate", "--components", 2, "--lives", 3, 4)[1])["components"][1]["life"] == 4


def test_names_stay_text_in_the_terminal_and_in_plots(cli):
    names = ["[red]a[/red]", r"$\frac$", "<b>"]
    orpkit.save(Instance(4, 1, [Component(3, 1, name) for name in names]), "a.json")
    assert ", ".join(names) in cli("solve", "a.json", "-o", "r.json")[1]
    assert cli("plot", "r.json")[0] == cli("plot", "r.json", "-o", "r.svg")[0] == 0
    assert Path("r.png").read_bytes().startswith(b"\x89PNG") and "<b>" not in Path("r.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve cours", "did you mean the bundled instance course"),
        ("solve .", "is a directory"),
        ("solve course --horizon 0", "horizon must be between"),
        ("solve course --time-limit nan", "NaN"),
        ("solve course --method labelling --solver scip", "not for labelling"),
        ("solve course -o no/r.json", "does not exist"),
        ("solve course -o r.ods", "cannot write"),
        ("solve soltani-1 --horizon 9", "lists 4 numbers, but the horizon is 9"),
        ("solve course --method simplex", "simplex"),
        ("check course r.json", "r.json: no such file"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "") and message in err


CTRL_C_AT_THE_FIRST_REPORT = """
import sys
from orpkit.cli import main
from orpkit.terminal import output as terminal
from tests.support.interrupts import ctrl_c_when
terminal._ProgressLine.__call__ = staticmethod(ctrl_c_when(lambda _: True))
sys.exit(main())
"""


@pytest.mark.parametrize("method", ["labelling", "mip", "mip --solver scip", "mip --solver cp-sat"])
def test_ctrl_c_returns_the_best_schedule(tmp_path, method):
    """The run presses Ctrl-C itself, on an instance that is far out of the method's reach."""
    horizon, components = (600, 30) if method == "labelling" else (200, 8)
    instance = orpkit.generate(horizon=horizon, components=components, lives=(3, 10), costs="seasonal")
    orpkit.save(instance, tmp_path / "a.json")
    arguments = ["solve", tmp_path / "a.json", "--json", "--time-limit=100", "--method", *method.split()]
    run = subprocess.run(
        [sys.executable, "-c", CTRL_C_AT_THE_FIRST_REPORT, *arguments],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    result = json.loads(run.stdout)
    assert (run.returncode, result["status"], result["stopped_by"]) == (130, "feasible", "interrupt")
    assert orpkit.check(instance, result)


@pytest.mark.parametrize(
    ("subpackage", "source"), [("solvers", ""), ("runtime", ""), ("runtime", "raise RuntimeError")]
)
def test_a_foreign_polytope_package_is_named(tmp_path, subpackage, source):
    (tmp_path / "polytope" / subpackage).mkdir(parents=True)
    (tmp_path / "polytope" / "__init__.py").write_text(source)
    run = subprocess.run(
        [sys.executable, "-c", "import orpkit"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "pip uninstall polytope" in run.stderr
