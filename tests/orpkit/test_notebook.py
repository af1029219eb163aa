"""What a notebook shows, in a real kernel."""

import base64
from pathlib import Path

import nbclient
import nbformat
from IPython.lib.pretty import pretty

import orpkit

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored/1"


def test_cells_show_a_schedule_a_list_and_each_picture_once(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    sources = [
        "import orpkit\nresult = orpkit.load_result('tests/stored/1/schedule.json')\nresult",
        "orpkit.load_result('tests/stored/1/facets.json')",
        "orpkit.plot(result)",
        "import matplotlib.pyplot as plt\norpkit.plot(result)",
        "%matplotlib inline\norpkit.plot(result)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.execute(notebook, cwd=str(ROOT), kernel_name="python3", startup_timeout=300)
    [schedule], [facets], *pictures = (
        [output.data for output in cell.outputs if "data" in output] for cell in notebook.cells
    )
    assert schedule["text/plain"] == str(orpkit.load_result(STORED / "schedule.json"))
    assert "proved optimal" in schedule["text/plain"] and "38 facets" in facets["text/plain"]
    for [picture] in pictures:
        assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")


def test_every_public_value_with_a_text_of_its_own_shows_that_text():
    names = ("front", "plan", "facets-explained", "face-explained", "proof", "relaxation", "shares", "cuts")
    values = [orpkit.load_result(STORED / f"{name}.json") for name in names]
    _, _, listing, face, proof, _, shares, _ = values
    values += [listing.facets[0], face.certificate, proof.family, shares.shapes[0].shape]
    values += [orpkit.Verdict((), 1.0), orpkit.StudyResult((), 0, 0, 0.0, "completed")]
    for value in values:
        assert pretty(value) == str(value) != repr(value)
    for kind in (getattr(orpkit, name) for name in orpkit.__all__):
        if (
            isinstance(kind, type)
            and not issubclass(kind, BaseException | str)
            and kind.__str__ is not object.__str__
        ):
            assert "_repr_pretty_" in vars(kind), kind
