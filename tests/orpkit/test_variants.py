"""Side constraints through the front door: files, flags, methods, starts, conflicts, fronts and cvxpy."""

import json
import math
from dataclasses import replace
from pathlib import Path

import cvxpy
import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Constraint, InputError
from orpkit.features.solving.catalogue import METHODS
from tests.support import brute_intervals
from tests.support.constraints import any_variants, variants
from tests.support.strategies import examples

CAP = "x[*,t] <= 2"
CAPPED = orpkit.load("soltani-7", horizon=12, constraints=[CAP])
ROWS = [CAP, {"name": "rest-day", "row": "z[t..t+1] <= 1"}, {"row": "z[t] = 0", "t": [1, 7]}, "z[t+3] <= 1"]


@examples(3)
@given(any_variants(), st.sampled_from(["highs", "scip", "cp-sat", None]), st.sampled_from([1, 2]))
def test_auto_and_the_mip_equal_brute_force_and_pass_the_check(variant, solver, threads):
    result = orpkit.solve(variant.instance, "mip" if solver else "auto", solver=solver, threads=threads)
    optimum = variant.optimum()
    if optimum == math.inf:
        assert result.status == "infeasible" and bool(result.conflict) != bool(result.infeasible_components)
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-8))
    assert orpkit.check(variant.instance, result).violations == ()


def test_the_constraints_survive_a_file_and_the_flag_adds_to_them(cli):
    instance = replace(CAPPED, constraints=ROWS)
    orpkit.save(instance, "a.json")
    assert json.loads(Path("a.json").read_text())["constraints"] == ROWS and orpkit.load("a.json") == instance
    assert cli("convert", "a.json", "b.json", "--constraint", "z[2] = 1", "--constraint", "z[3] = 0")[0] == 0
    assert orpkit.load("b.json").constraints[4:] == (
        Constraint("z[2] = 1", "r5"),
        Constraint("z[3] = 0", "r6"),
    )
    assert json.loads(cli("generate", "--constraint", CAP)[1])["constraints"] == [CAP]
    assert orpkit.vary_costs(instance, "seasonal").constraints == instance.constraints
    assert "constraints" not in orpkit.to_json(orpkit.load("course"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["convert", "soltani-7", "a.csv"], "a parts list cannot hold constraints"),
        (["convert", "soltani-7", "a.xlsx"], "a parts list cannot hold constraints"),
        (["solve", "production-tiny"], "no horizon, occasion cost or constraints"),
        (
            ["solve", "soltani-7", "--constraint", "z[99] = 0"],
            "soltani-7: constraint 1, 'z[99] = 0': row, character 1",
        ),
    ],
)
def test_what_cannot_hold_a_constraint_refuses(arguments, message, cli):
    status, _, error = cli(*arguments, "--constraint", CAP)
    assert status == 2 and message in error


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_model_files_hold_the_rows(suffix, tmp_path):
    instance = replace(CAPPED, constraints=ROWS)
    orpkit.save(instance, path := tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(orpkit.solve(instance).objective)
    assert orpkit.solve(instance).objective > orpkit.solve(CAPPED).objective


def test_the_check_sees_the_constraints(cli):
    bare = orpkit.solve(replace(CAPPED, constraints=()))
    assert (
        "the constraint 'r1', 'x[*,t] <= 2', is broken at t ="
        in orpkit.check(CAPPED, bare.schedule).violations[0]
    )
    cli("solve", "soltani-7", "--constraint", CAP, "-o", "r.json")
    assert "It is optimal" in cli("check", "soltani-7", "r.json", "--constraint", "x[*,t]<=2")[1]
    status, out, _ = cli("check", "soltani-7", "r.json")
    assert status == 1 and "Was --constraint given then?" in out


def test_bare_replacements_get_the_occasions_that_a_constraint_asks_for():
    instance = orpkit.Instance(4, 10, [orpkit.Component(3, 1)], constraints=["z[1] = 1"])
    assert orpkit.check(instance, {"c1": [3]}).cost == 21


def test_an_infeasible_instance_names_a_conflict_in_which_each_is_needed(cli):
    rows = [
        "z[1..T] <= 30",
        "z[5..6] = 0",
        CAP,
        "x[c2,9] = 1",
        Constraint("z[7] = 0", "holiday"),
        "z[20] = 1",
    ]
    instance = orpkit.load("soltani-7", constraints=rows)
    result = orpkit.solve(instance)
    assert result.conflict == ("r2", "holiday") and "holiday: z[7] = 0" in str(result)
    for path in ("r.json", "r.csv"):
        orpkit.save(result, path)
        verdict = orpkit.check(instance, path)
        assert verdict and "conflict" not in verdict.unverified
    assert orpkit.load_result("r.json").conflict == result.conflict
    assert "a schedule meets all" in orpkit.check(instance, replace(result, conflict=("r2",))).violations[0]
    assert "holiday: z[7] = 0" in orpkit.plot(result).axes[0].get_xlabel()


def test_a_picture_names_the_constraints_and_shades_the_closed_steps():
    [ax] = orpkit.plot(orpkit.solve(replace(CAPPED, constraints=[CAP, "z[4..5] = 0"]))).axes
    assert CAP in ax.get_xlabel() and "closed" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [[], ["z[t..t+7] <= 1"]])
def test_no_method_ends_above_its_start(method, rows):
    instance = orpkit.load("course", constraints=rows)
    best = orpkit.solve(instance)
    assert orpkit.solve(instance, method, start=best, time_limit=0).objective == best.objective == 762
    assert (orpkit.solve(instance, method, time_limit=0).objective or math.inf) > 762 or method in (
        "auto",
        "labelling",
    )


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_each_solver_takes_a_start(solver):
    start = orpkit.solve(replace(CAPPED, constraints=[CAP, "z[t..t+1] <= 1"]))
    assert orpkit.solve(CAPPED, "mip", solver=solver, start=start).objective == orpkit.solve(CAPPED).objective


def test_a_start_comes_from_a_result_a_sheet_or_a_mapping_and_must_keep_the_rules(cli):
    instance = orpkit.load("random-20x300")
    start = orpkit.solve(instance, "labelling", time_limit=0.2)
    for path in ("s.json", "s.csv", "s.xlsx"):
        orpkit.save(start, path)
    for given_as in (
        "s.json",
        "s.csv",
        "s.xlsx",
        start.schedule,
        dict(start.schedule),
        orpkit.to_json(start),
    ):
        assert orpkit.solve(instance, start=given_as, time_limit=0).objective == start.objective
    status, _, error = cli("solve", "course", "--start", "s.csv")
    assert status == 2 and "s.csv: the schedule to start from breaks a rule" in error
    with pytest.raises(InputError, match="start is for replacement instances"):
        orpkit.solve(orpkit.load("production-tiny"), start=start)


@pytest.mark.usefixtures("one_lasting_worker")
def test_a_study_takes_constraints_for_an_instance_and_for_a_run(tmp_path):
    (tmp_path / "s.toml").write_text(
        f'instances = ["soltani-7", {{file = "soltani-7", constraint = "{CAP}"}}]\n'
        'runs = [{command = "solve"}, {command = "solve", constraint = ["z[t..t+1] <= 1"]}]'
    )
    rows = orpkit.study(tmp_path / "s.toml", tmp_path / "out").rows
    assert sorted(row["objective"] for row in rows) == [352, 352, 376, 408]


@examples(2)
@given(variants(intervals=True))
def test_the_front_of_a_variant_has_its_cheapest_schedule_and_its_ends(variant):
    front, costs, grid = (
        orpkit.front(variant.instance),
        brute_intervals.costs_of(variant.bare),
        orpkit.Formulation(variant.bare).grid.size,
    )
    points = variant.points()
    assert (
        front.complete and bool(front.points) == bool(len(points)) and orpkit.check(variant.instance, front)
    )
    if front.points:
        assert min(point.cost + point.risk for point in front.points) == pytest.approx(variant.optimum())
        assert front.points[-1].risk == pytest.approx((points[:, grid:] @ costs[grid:]).min())
    assert str(front)


def test_cvxpy_has_the_constraints_and_gives_a_full_result():
    model, best = orpkit.CvxpyModel(CAPPED), orpkit.solve(CAPPED).objective
    result = model.optimize(time_limit=60)
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)
    assert orpkit.check(CAPPED, result.schedule) and "proved optimal" in str(result)
    peak = cvxpy.Variable()
    result = model.optimize([cvxpy.sum(model.x, axis=0) <= peak], model.cost + 1000.5 * peak + 7)
    assert result.status == "optimal" and result.objective == pytest.approx(
        model.cost.value + 1000.5 * peak.value + 7
    )
    assert model.optimize([model.z[:3] == 0]).status == "infeasible"
    stopped = orpkit.CvxpyModel(orpkit.load("course")).optimize(time_limit=0)
    assert stopped.stopped_by == "time_limit" and stopped.status in ("unknown", "feasible")
    for wrong in (cvxpy.Maximize(model.cost), cvxpy.sum_squares(model.z)):
        with pytest.raises(InputError):
            model.optimize(objective=wrong)
