import os
import subprocess
import sys
import zipfile
from pathlib import Path


def test_a_wheel_works_outside_the_checkout(tmp_path):
    root = Path(__file__).parents[1]
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, root], check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import orpkit as o; print(o.__file__, o.solve(o.load('soltani-4'), 'mip').objective)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.stdout.split() == [str(tmp_path / "site" / "orpkit" / "__init__.py"), "114.0"], run.stderr
    assert (tmp_path / "site/orpkit/verify.py").read_text() == (root / "scripts/verify.py").read_text()
