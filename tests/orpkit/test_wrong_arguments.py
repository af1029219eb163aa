"""Each argument of each public call is given values of the wrong kind. The call works, or raises InputError."""

import inspect
import math
from pathlib import Path

import numpy as np
import pytest

import orpkit
from tests.support.strategies import plain

INSTANCE = plain(2, 3, horizon=3)
FLEET = orpkit.load("production-tiny")
ROW = orpkit.Inequality.parse("z[1] + z[2] >= 1")
WRONG = [None, 2.0, 2.5, math.nan, "no", [object()], {"a": "b"}, Path("missing.json"), FLEET]


def price(request):
    """Its costs are multiples of each number in WRONG, so that those are true as a `unit`."""
    columns = [orpkit.Column([value], 10 * value) for value in (0, 1)]
    allowed = [column for column in columns if request.allows(column)]
    return orpkit.Priced(allowed, min(map(request.value, allowed), default=math.inf))


def build(scip):
    variable = scip.addVar(vtype="B")
    return [variable], variable


VARIABLES = orpkit.Variables(np.eye(1))
BLOCK = orpkit.Block(price, VARIABLES)
PART = orpkit.MachinePart("a", 1, 1, 1)


def solve_blocks(*blocks):
    return orpkit.branch_and_price(orpkit.Decomposition(blocks, [1]))


def solve_nonconvex(problem):
    return orpkit.solve(problem, "mip")


GOOD_ARGUMENTS = {
    "branch_and_price": [orpkit.Decomposition([BLOCK], [1])],
    "bundled": [],
    "check": [INSTANCE, {"c1": [2], "c2": [2]}],
    "compile_kernels": [],
    "convert": ["own.json", "own.ine"],
    "count_vertices": [INSTANCE],
    "cuts": [INSTANCE, "structured"],
    "describe": [INSTANCE],
    "explain": [orpkit.facets(INSTANCE)],
    "face": [INSTANCE, ROW],
    "facets": [INSTANCE, "incremental"],
    "family": [INSTANCE, "(36)"],
    "fractional_vertices": [INSTANCE, "incremental"],
    "decide": [INSTANCE],
    "front": [INSTANCE],
    "generalize": [INSTANCE],
    "generate": [],
    "grid": [ROW],
    "latex": [ROW],
    "lift": [INSTANCE, ROW],
    "load": ["own.json"],
    "load_polyhedron": ["own.ine"],
    "load_result": ["result.json"],
    "other_form": [orpkit.VForm(1, ((0,), (1,))), "incremental"],
    "plot": [ROW],
    "prove": [INSTANCE, ROW, (1, 2), 1],
    "relax": [INSTANCE],
    "sample_facets": [INSTANCE, 1],
    "save": [INSTANCE, "own.json"],
    "shares": [INSTANCE],
    "solve": [INSTANCE, "labelling"],
    "study": ["study.toml", "out"],
    "to_json": [INSTANCE],
    "variables_of": [orpkit.Schedule({}, ())],
    "traits": [INSTANCE],
    "vary_costs": [INSTANCE, "random"],
    "vertices": [INSTANCE],
}
# For each class that users make: good arguments, and a use in which a wrong one that slipped through would fail.
CLASSES = {
    "Activity": (["a"], lambda made: orpkit.Instance(2, 1, INSTANCE.components, [], [made])),
    "BendersSubproblem": ([orpkit.Component(2, 1), 3], lambda made: made.dual([1, 2])),
    "Block": ([price, VARIABLES], solve_blocks),
    "Clock": ([], lambda made: made.stopped()),
    "Column": ([[1], 1], lambda made: made.cost + made.values),
    "Component": ([2, 1], lambda made: orpkit.Formulation(orpkit.Instance(3, 1, [made])).matrix),
    "CvxpyModel": ([INSTANCE], lambda made: made.problem()),
    "Decomposition": ([[BLOCK], [1]], orpkit.branch_and_price),
    "Exponential": ([1, 1], lambda made: made(0.5)),
    "Fleet": ([FLEET.demand, FLEET.groups], orpkit.to_json),
    "FlowFormulation": ([INSTANCE], lambda made: range(made.size + (made.window or 0))),
    "Formulation": ([INSTANCE], lambda made: made.matrix),
    "HForm": ([1, [(0, 1)]], lambda made: orpkit.other_form(made, "incremental")),
    "Inequality": ([{"z[1]": 1}, 1], str),
    "Instance": ([3, 1, INSTANCE.components], orpkit.count_vertices),
    "Linear": ([1], lambda made: made(0.5)),
    "MachineGroup": ([1, [PART]], lambda made: orpkit.Fleet([1], [made])),
    "MachinePart": (["a", 1, 1, 1], lambda made: orpkit.Fleet([1], [orpkit.MachineGroup(1, [made])])),
    "Module": (["m"], lambda made: orpkit.Instance(2, 1, INSTANCE.components, [made])),
    "NonconvexProblem": ([[orpkit.ScipBlock(build, [[1]])], [1]], solve_nonconvex),
    "Oracle": ([INSTANCE], lambda made: made.minimize()),
    "PeriodicFamily": ([ROW, (1, 2), 1], str),
    "Point": ([orpkit.Formulation(INSTANCE), {"z[1]": 1}], orpkit.Structured().separate),
    "Power": ([1, [1], [2]], lambda made: made(0.5)),
    "Priced": ([[]], lambda made: [made.bound - made.least_cost, *(c.cost for c in made.columns)]),
    "ScenarioProblem": ([[build, build]], solve_nonconvex),
    "ScipBlock": ([build, [[1]]], lambda made: solve_nonconvex(orpkit.NonconvexProblem([made], [1]))),
    "Shape": ([[2, 3], [[0, 1, 0], [0, 1, 0]], [1, 0, 1], 2], lambda made: (str(made), made.inequality)),
    "Automaton": ([4], lambda made: orpkit.cuts(INSTANCE, made)),
    "Shapes": ([], lambda made: orpkit.cuts(INSTANCE, made)),
    "Variables": ([[[1]]], lambda made: solve_blocks(orpkit.Block(price, made))),
    "VForm": ([1, [(0,)]], lambda made: orpkit.other_form(made, "incremental")),
}


def other_errors(function, good, use=lambda made: None):
    signature = inspect.signature(function)
    given = signature.bind(*good).arguments
    use(function(**given))
    errors = []
    for key, parameter in signature.parameters.items():
        for value in WRONG:
            # Text is the right kind of value for an address, and would be looked up.
            if parameter.kind is parameter.VAR_KEYWORD or (key == "scheduler" and isinstance(value, str)):
                continue
            try:
                use(function(**given | {key: value}))
            except orpkit.InputError:
                pass
            except Exception as error:
                errors.append(f"{key}={value!r:.20}: {error!r:.100}")
    return errors


@pytest.mark.parametrize(
    "name", [name for name in orpkit.__all__ if inspect.isfunction(getattr(orpkit, name))]
)
def test_functions(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orpkit.studies.study._replies", lambda *_: [])  # Its runs take no arguments.
    monkeypatch.setattr("orpkit.studies.study._write_all", lambda *_: None)
    monkeypatch.setattr("orpkit.compiling.api.REHEARSALS", {})
    orpkit.save(INSTANCE, "own.json")
    orpkit.save(orpkit.solve(INSTANCE), "result.json")
    orpkit.convert("own.json", "own.ine")
    Path("study.toml").write_text('instances = ["own.json"]\n[[runs]]\ncommand = "solve"\n')
    assert other_errors(getattr(orpkit, name), GOOD_ARGUMENTS[name]) == []


@pytest.mark.parametrize("name", CLASSES)
def test_classes(name):
    assert other_errors(getattr(orpkit, name), *CLASSES[name]) == []


def test_methods():
    assert other_errors(orpkit.Oracle(INSTANCE).minimize, []) == []
    assert other_errors(orpkit.Inequality.parse, [str(ROW)]) == []
    assert other_errors(ROW.shifted, [1], orpkit.grid) == []
    assert other_errors(orpkit.facets(INSTANCE).groups, []) == []


@pytest.mark.parametrize(
    "call",
    [
        lambda: orpkit.Block(price, VARIABLES, optional="no"),
        lambda: orpkit.CvxpyModel(INSTANCE, relaxed="no"),
        lambda: orpkit.ScenarioProblem([build], monotone="no"),
        lambda: orpkit.study("study.toml", "out", quick="no"),
        lambda: orpkit.study("study.toml", "out", retry_failed="no"),
        lambda: orpkit.Variables([[1]], integer="no"),
        lambda: orpkit.Variables([[1]], upper=math.nan),
        lambda: orpkit.Variables([[math.nan]]),
        lambda: orpkit.Decomposition([BLOCK], [math.nan]),
        lambda: orpkit.Decomposition([BLOCK], [1], unit=-1),
        lambda: orpkit.HForm(2, [(0, 1)]),
    ],
)
def test_what_would_be_misread_is_refused(call):
    with pytest.raises(orpkit.InputError, match="must"):
        call()


def test_whole_floats_count_as_whole_numbers():
    result = orpkit.branch_and_price(orpkit.Decomposition([orpkit.Block(price, VARIABLES, count=2.0)], [2]))
    assert (result.objective, len(result.selection.columns[0])) == (20, 2)
    assert ROW.shifted(1.0) == ROW.shifted(1)
    assert set(orpkit.other_form(orpkit.HForm(1.0, [(0.0, 1.0), (0.5, -1.0)])).points) == {(0,), (0.5,)}
