"""An instance without a gap is in no mean of a run of `shares`."""

import csv
import json
from pathlib import Path

import pytest

import orpkit
from orpkit import Component, Instance
from orpkit.studies.commands import perform

STUDY = """
instances = ["soltani-4", "no-gap.json", "soltani-1"]
[[runs]]
name = "known"
command = "shares"
window = 4
"""


def test_an_instance_without_a_gap_is_left_out_and_counted(cli, monkeypatch):
    def supervised(task, *_):
        if task["instance"]["horizon"] == orpkit.load("soltani-1").horizon:
            raise RuntimeError("out of luck")
        return {"result": perform(task)}

    monkeypatch.setattr("orpkit.studies.study.supervised", supervised)
    orpkit.save(Instance(7, 1, [Component(2, 1)]), "no-gap.json")
    Path("s.toml").write_text(STUDY)
    for made in (3, 0):  # The second time, all is read from the runs' files.
        result = orpkit.study("s.toml", "out", workers=1)
        measured, without, failed = result.rows
        assert result.made == made and 0 < measured["gap_closed"] < 1
        assert [row["has_gap"] for row in (measured, without, failed)] == [True, False, None]
        line = ["known", f"{measured['gap_closed']:.1%}", "1", "1", "1"]
        assert line in map(str.split, str(result).splitlines())
        assert " | ".join(line) in Path("out/results.md").read_text()
        for name in ("results.md", "results.tex", "report.html"):
            text = Path("out", name).read_text()
            assert "left out: no gap" in text and "100.0" not in text
        sheet = csv.DictReader(Path("out/results.csv").read_text("utf-8-sig").splitlines())
        shares = [float(row["gap_closed"]) for row in sheet if row["gap_closed"]]
        assert shares == [pytest.approx(measured["gap_closed"])]
    assert json.loads(Path("out", without["file"]).read_text())["gap_closed"] == without["gap_closed"] == 1
    assert "There is no gap to close." in str(orpkit.load_result(Path("out", without["file"])))
