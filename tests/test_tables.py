"""The script of the papers' tables. Its runs are made in this process, to save the start of a worker."""

import importlib
from pathlib import Path

import pytest

from orpkit.studies.commands import perform

ROOT = Path(__file__).parents[1]


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "scripts/papers")
    monkeypatch.setattr("orpkit.studies.plan.rehearse", lambda _: None)
    monkeypatch.setattr("orpkit.studies.study._write_all", lambda *_: None)
    return importlib.import_module("tables")


def test_every_cell_has_a_run_and_the_page_has_every_published_figure(tables):
    every = [table for paper in tables.PAPERS for table in paper.tables]
    cells = [(line, column) for table in every for line in table.lines for column in table.ours]
    runs, page = tables.Runs(cells, None), (ROOT / "docs/methods/papers.md").read_text()
    assert {runs.text(*cell) for cell in cells} == {"not run"}
    for table in every:
        for line in table.lines:
            assert len(line.published) == len(table.published)
            assert tables.row([line.label, *line.published]) in page


def test_a_failed_run_costs_only_its_cell_and_is_alone_made_again(tables, monkeypatch, capsys):
    made = []

    def supervised(task, *_):
        made.append(task)
        if len(made) == 1:
            raise RuntimeError("out of luck")
        return {"result": perform(task)}

    page = Path("page.md")
    page.write_text(f"Ours.\n{tables.MARK}\nOld.\n")
    monkeypatch.setattr("orpkit.studies.study.supervised", supervised)
    monkeypatch.setattr(
        "sys.argv", ["tables.py", "soltani-11", "--rows", "2", "--workers", "1", "--page", "page.md"]
    )
    with pytest.raises(SystemExit, match=r"soltani-1 failed: .*out of luck"):
        tables.main("")
    printed = capsys.readouterr().out
    assert printed.count("failed") == 1 and "| 11 / 12 | 0.036 / 12 | 11 / 12 |" in printed
    assert page.read_text() == f"Ours.\n{tables.MARK}\n{printed}"

    tables.main("")
    assert "| 6.5 / 7 | 0.016 / 10 | 6.5 / 7 |" in page.read_text()
    assert made[4:] == made[:1]


def test_a_page_without_the_mark_is_refused_before_any_run(tables, monkeypatch):
    Path("page.md").write_text("Mine.\n")
    monkeypatch.setattr("sys.argv", ["tables.py", "--page", "page.md"])
    with pytest.raises(SystemExit, match="lacks the line"):
        tables.main("")
    assert not Path("build").exists()
