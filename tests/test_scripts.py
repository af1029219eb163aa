import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = [
    path
    for path in sorted(Path(__file__).parents[1].glob("scripts/*/*.py"))
    if "main(__doc__" in path.read_text()
]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_quick_mode_prints_its_tables(script, tmp_path):
    run = subprocess.run([sys.executable, script, "--quick"], capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert "| --- |" in run.stdout


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("scripts/studies/*.toml")), ids=lambda path: path.stem
)
def test_the_quick_mode_of_each_study(path, cli):
    status, out, _ = cli("study", path, "--out", "out", "--quick")
    assert status == 0 and "finished" in out and "Failed" not in out
