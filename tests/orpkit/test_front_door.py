"""Methods and separators as objects, and all that follows from their declarations."""

import copy
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pytest

import orpkit
from orpkit import Auto, Benders, BranchAndCut, BranchAndPrice, Hull, InputError, Mip, Structured, ZeroHalf
from orpkit.features.solving import replacement
from orpkit.features.solving.catalogue import METHODS
from orpkit.studies.plan import read_plan
from polytope.runtime.options import options_of
from separation.separators.catalogue import SEPARATORS

DECLARED = METHODS | SEPARATORS
OPTIONS = [(kind, name) for kind in DECLARED.values() for name in options_of(kind)]


@pytest.mark.parametrize("name", METHODS)
def test_each_method_as_an_object(name):
    result = orpkit.solve(orpkit.load("soltani-2"), METHODS[name]())
    assert (result.objective, result.method) == (12, "labelling" if name == "auto" else name)


def test_an_object_a_keyword_a_flag_and_a_study_s_key_are_one_option(cli, monkeypatch):
    seen = []
    monkeypatch.setattr(
        replacement,
        "solve_by_benders",
        lambda instance, _, __, method, *___: seen.append(method) or orpkit.solve(instance),
    )
    instance = orpkit.load("soltani-1")
    orpkit.solve(instance, Benders(lazy=False, subproblem="lp"))
    orpkit.solve(instance, "benders", lazy=False, subproblem="lp", pareto=None)
    orpkit.solve(instance, Benders(lazy=True, subproblem="lp"), lazy=False)
    cli("solve", "soltani-1", "--method", "benders", "--no-lazy", "--subproblem", "lp")
    run = '{ command = "solve", method = "benders", lazy = false, subproblem = "lp" }'
    Path("s.toml").write_text(f'instances = ["soltani-1"]\nruns = [{run}]')
    read_plan("s.toml", {}, quick=True)
    assert seen == [Benders(lazy=False, subproblem="lp")] * 5


@pytest.mark.parametrize(("kind", "name"), OPTIONS, ids=lambda value: getattr(value, "name", value))
def test_every_option_is_documented_and_refuses_a_wrong_value(kind, name):
    assert f"{name}: " in kind.__doc__ and f"{name}: " in orpkit.solve.__doc__
    with pytest.raises(InputError, match="family|separator" if name == "family" else name.replace("_", ".")):
        kind(**{name: 2.5})


def test_values_get_their_normal_form():
    assert repr(Hull(2.0, np.int64(9))) == "Hull(size=2, window=9, route='auto')"
    assert ZeroHalf(np.True_).exact is True
    assert orpkit.solve(orpkit.load("soltani-2"), "branch-and-price", columns=5.0).objective == 12
    for make in (
        lambda: ZeroHalf(exact="no"),
        lambda: Hull(None),
        lambda: BranchAndCut(family="cg,nonsense"),
        lambda: BranchAndCut(family=Hull),
        lambda: Benders(classic=True, stabilise=True),
    ):
        with pytest.raises(InputError):
            make()


@pytest.mark.parametrize("kind", DECLARED.values())
def test_each_is_frozen_and_can_be_copied_and_pickled(kind):
    assert pickle.loads(pickle.dumps(kind())) == copy.deepcopy(kind()) == replace(kind()) == kind()
    with pytest.raises(FrozenInstanceError):
        kind().name = "other"


def test_a_hull_that_has_worked_can_be_pickled():
    orpkit.cuts(orpkit.load("soltani-2"), hull := Hull(window=5))
    assert pickle.loads(pickle.dumps(BranchAndCut(family=hull))).family == (Hull(window=5),)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [Structured(), Hull(2)]),
        ({"most_links": 1}, [Structured(1), Hull(2)]),
        ({"window": 9}, [Structured(), Hull(3, 9)]),
        ({"size": 3}, [Structured(), Hull(3, 24)]),
        ({"family": "hull", "size": 3}, [Hull(3)]),
    ],
)
def test_a_separator_s_option_changes_no_other_default_of_branch_and_cut(options, expected, monkeypatch):
    monkeypatch.setattr(replacement, "solve_by_branch_and_cut", lambda *arguments: arguments[3])
    assert orpkit.solve(orpkit.load("soltani-7"), "branch-and-cut", **options) == expected


@pytest.mark.parametrize(
    ("name", "method", "message"),
    [
        ("production-tiny", Benders(), "does not solve a fleet"),
        ("production-tiny", Mip(solver="scip"), "solver is for replacement instances"),
        ("production-tiny", BranchAndPrice(blocks="modules"), "blocks is for replacement instances"),
        ("production-tiny", Auto(solver="scip"), "solver is for replacement instances"),
        ("soltani-1", Benders, "a name or an object"),
    ],
)
def test_what_would_do_nothing_is_refused(name, method, message):
    with pytest.raises(InputError, match=message):
        orpkit.solve(orpkit.load(name), method)


def test_the_help_of_a_study_gives_the_defaults_of_its_runs(cli):
    text = " ".join(cli("study", "--help")[1].split())
    assert "--threads N For each run. Default: the file's, or 1." in text
    assert "all cores" not in text


def test_the_help_groups_the_flags_by_method(cli):
    sections = cli("solve", "--help")[1].split("\nWith ")[1:]
    for section, (name, kind) in zip(sections, DECLARED.items(), strict=True):
        assert section.split(":")[0].endswith(name)
        flags = [f"--{key.replace('_', '-')}" for key in options_of(kind) if key != "executor"]
        assert [line.split()[0] for line in section.splitlines() if line.startswith("  --")] == flags


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "solve --help",
        "facets course --engine porta",
        "solve course --columns 0",
        "solve course --time-limit -1",
        "solve course --method labelling --no-lazy",
        "cuts course --family hull --rank 2",
    ],
)
def test_help_and_refusals_import_nothing_slow(arguments):
    script = "import sys; from orpkit.cli import main; print(main(), {'numba', 'numpy'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", script, *arguments.split()], capture_output=True, text=True)
    assert run.stdout.endswith(f"{0 if 'help' in arguments else 2} set()\n"), run.stderr


def test_a_kind_can_be_asked_for(cli):
    cli("cuts", "soltani-1", "-o", "c.json")
    assert orpkit.load_result("c.json", kind=orpkit.CutResult).instance == orpkit.load(
        "soltani-1", kind=orpkit.Instance
    )
    with pytest.raises(InputError, match=r"c\.json: expected the kind Result, but the file's is CutResult"):
        orpkit.load_result("c.json", kind=orpkit.Result)
    with pytest.raises(InputError, match="expected the kind Instance"):
        orpkit.load("production-tiny", kind=orpkit.Instance)
