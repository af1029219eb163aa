"""Files that earlier releases wrote must keep opening. They are never regenerated."""

import json
import math
import shutil
from pathlib import Path

import pytest

import orpkit

STORED = Path(__file__).with_name("stored") / "1"
RESULTS = [path.stem for path in sorted(STORED.glob("*.json")) if "instance" in json.loads(path.read_text())]


def test_every_kind_of_result_is_stored():
    kinds = {json.loads((STORED / f"{name}.json").read_text())["kind"] for name in RESULTS}
    assert kinds == {"schedule", "front", "plan", "facets", "face", "proof", "relaxation", "shares", "cuts"}


@pytest.mark.parametrize("name", RESULTS)
def test_results_open_whole_and_pass_the_check(name):
    stored, result = (
        json.loads((STORED / f"{name}.json").read_text()),
        orpkit.load_result(STORED / f"{name}.json"),
    )
    assert {key: value for key, value in orpkit.to_json(result).items() if key in stored} == stored
    assert orpkit.check(result.instance, STORED / f"{name}.json")


def test_a_plan_keeps_its_stored_conditions_whatever_this_processor_computes(tmp_path):
    stored = json.loads((STORED / "plan.json").read_text())
    line = next(iter(stored["plan"][0]["condition"].values()))
    line[0] = math.nextafter(math.nextafter(line[0], 0), 0)
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    assert orpkit.to_json(orpkit.load_result(tmp_path / "plan.json"))["plan"] == stored["plan"]


def test_instances_sheets_and_polyhedra_open():
    instance = orpkit.load("soltani-4", horizon=5)
    assert orpkit.load(STORED / "instance.json") == orpkit.load(STORED / "instance.csv") == instance
    assert orpkit.check(instance, STORED / "schedule.csv").cost == 20
    assert [
        len(orpkit.load_polyhedron(STORED / name).inequalities) for name in ("facets.ine", "facets.ieq")
    ] == [38, 38]


@pytest.mark.parametrize("name", ["incremental", "adjacency"])
def test_a_checkpoint_resumes(tmp_path, name):
    checkpoint = shutil.copy(STORED / f"{name}.json", tmp_path)
    found = orpkit.facets(
        orpkit.load("soltani-4", horizon=5),
        adjacency=name == "adjacency",
        checkpoint=checkpoint,
        time_limit=0,
    )
    assert (found.complete, len(found.facets)) == (True, 38)


@pytest.mark.parametrize("name", ["instance-whole", "parts", "fleet"])
def test_a_problem_is_written_again_as_it_was_stored(name):
    path = STORED / f"{name}.json"
    assert orpkit.to_json(orpkit.load(path)) == json.loads(path.read_text())


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_a_parts_list_with_every_column_opens(suffix):
    assert orpkit.load(STORED / f"parts.{suffix}") == orpkit.load(STORED / "parts.json")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_schedule_sheet_with_modules_and_intervals_keeps_its_cost(suffix):
    result = orpkit.load_result(STORED / "schedule-whole.json")
    verdict = orpkit.check(result.instance, STORED / f"schedule-whole.{suffix}")
    assert verdict and verdict.cost == pytest.approx(result.objective)


@pytest.mark.parametrize("suffix", ["ext", "poi"])
def test_generators_open(suffix):
    instance = orpkit.Instance(3, 1, [orpkit.Component(2, 1)])
    assert len(orpkit.load_polyhedron(STORED / f"schedules.{suffix}").points) == orpkit.count_vertices(
        instance
    )


def test_a_study_keeps_its_finished_runs(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    result = orpkit.study(STORED / "study.toml", folder)
    assert (result.planned, result.made) == (2, 0)
    assert [(row["bound"], row["horizon"]) for row in result.rows] == [(40, 8), (40, 8)]
    assert "Left out: 1 (no gap)." in (folder / "report.html").read_text()


def test_cached_shapes_are_read_and_not_listed_again(tmp_path, monkeypatch):
    cache = shutil.copytree(STORED / "cache", tmp_path / "cache")
    monkeypatch.setenv("ORPKIT_CACHE", str(cache))
    stored = next(cache.glob("shapes-1/*.json"))
    before = stored.stat().st_ino
    orpkit.cuts(orpkit.load("soltani-4", horizon=10), "shapes", window=6, periodic=False)
    assert stored.stat().st_ino == before
