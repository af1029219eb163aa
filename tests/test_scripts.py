import re
import runpy
from pathlib import Path

import pytest

SCRIPTS = [
    path
    for path in sorted(Path(__file__).parents[1].glob("scripts/*/*.py"))
    if re.search(r"main\(\s*__doc__", path.read_text())
]
STUDIES = [
    path
    for path in sorted(Path(__file__).parents[1].glob("scripts/studies/*.toml"))
    if not path.stem.startswith(("soltani", "friberg"))  # The quick mode of scripts/papers runs these.
]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.usefixtures("one_lasting_worker")
def test_the_quick_mode_prints_its_tables(script, tmp_path, monkeypatch, capsys):
    """It runs in this process, which has the solvers and kernels loaded already."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr("sys.argv", [str(script), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    assert "| --- |" in capsys.readouterr().out


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
@pytest.mark.usefixtures("one_lasting_worker")
def test_the_quick_mode_of_each_study(path, cli):
    status, out, _ = cli("study", path, "--out", "out", "--quick")
    assert status == 0 and "finished" in out and "Failed" not in out


@pytest.mark.usefixtures("one_lasting_worker")
def test_the_script_draws_every_picture_of_the_manual(tmp_path, monkeypatch):
    root = Path(__file__).parents[1]
    monkeypatch.setattr("sys.argv", ["pictures.py", "--out", str(tmp_path)])
    runpy.run_path(str(root / "scripts" / "pictures.py"), run_name="__main__")
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in root.glob("docs/pictures/*")}
