"""Draws the manual's pictures into docs/pictures, from the input files that the lessons show."""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from PIL import Image

import orpkit

DOCS = Path(__file__).parents[1] / "docs"
_COLOURS = 64
"""A palette of this size keeps the letters smooth, at about a third of the size of full colour."""


def save_inputs(folder: Path) -> None:
    for lesson in DOCS.glob("lessons/*.md"):
        for name, text in re.findall(r"^```\w+ title=(\S+)\n(.*?)^```", lesson.read_text(), re.S | re.M):
            (folder / name).write_text(text)


def draw(folder: Path) -> Iterator[Path]:
    compressor = orpkit.load(folder / "compressor.csv", horizon=30, occasion_cost=30)
    results = {
        "schedule": orpkit.solve(compressor),
        "front": orpkit.front(compressor, against="occasions"),
        "decision": orpkit.decide(compressor, failed=["filter"]),
        "facet": orpkit.face(orpkit.load(folder / "pair.json"), "z[1] + x[*,2..4] + x[c1,3] + z[5] >= 3"),
        "graph": orpkit.describe(orpkit.load(folder / "short.json"), window=11),
    }
    for name, result in results.items():
        orpkit.plot(result, path := folder / f"{name}.png")
        yield path
    orpkit.study(folder / "families.toml", out=folder)
    yield folder / "strength.png"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=DOCS / "pictures", help="another folder for them")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        save_inputs(Path(folder))
        for path in draw(Path(folder)):
            with Image.open(path) as picture:
                small = picture.convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
            small.save(out / path.name, optimize=True)
            print(f"Wrote {out / path.name}")


if __name__ == "__main__":
    main()
