"""Files that earlier releases wrote must keep opening. They are never regenerated."""

import json
import shutil
from pathlib import Path

import pytest

import orpkit

STORED = Path(__file__).with_name("stored") / "1"


@pytest.mark.parametrize("name", ["schedule", "facets", "face", "cuts", "plan"])
def test_results_open_whole_and_pass_the_check(name):
    stored, result = (
        json.loads((STORED / f"{name}.json").read_text()),
        orpkit.load_result(STORED / f"{name}.json"),
    )
    assert {key: value for key, value in orpkit.to_json(result).items() if key in stored} == stored
    assert orpkit.check(result.instance, STORED / f"{name}.json")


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
