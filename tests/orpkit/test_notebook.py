"""What a notebook shows, also in a real kernel, and what pandas gets."""

import base64
import html
import pickle
import shutil
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import nbclient
import nbformat
import pandas
import pytest
from IPython.lib.pretty import pretty

import orpkit
from orpkit import Component, Inequality, Instance
from orpkit.dispatch.registry import KINDS
from orpkit.display.notebook import MOST_ROWS, page_html
from orpkit.display.tables import Table, data_frame
from polytope.runtime.printing import Printable
from tests.support.strategies import plain

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored/1"
RESULTS = (
    "schedule-whole",
    "front",
    "plan",
    "facets-explained",
    "face-explained",
    "proof",
    "relaxation",
    "shares",
    "cuts",
)


def stored(name):
    return orpkit.load_result(STORED / f"{name}.json")


def page(value):
    """Read as XML, which refuses any tag that is left open."""
    markup = value if isinstance(value, str) else value._repr_html_()
    for entity in ("&nbsp;", "&ge;", "&le;", "&sum;", "&tau;"):
        markup = markup.replace(entity, html.unescape(entity))
    return ElementTree.fromstring(markup)


def words(element):
    return "".join(element.itertext()).replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")


def cells(value):
    return [list(map(words, row)) for row in page(value).iter("tr")]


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
    assert (
        schedule["text/html"] == stored("schedule")._repr_html_()
        and len(cells(facets["text/html"])) == 1 + 38
    )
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


def test_whatever_has_a_table_or_a_page_can_be_asked_for_it():
    assert [
        kind.type for kind in KINDS if (kind.table or kind.page) and not issubclass(kind.type, Printable)
    ] == []


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_a_table_and_the_last_sentence_of_its_text(name):
    result = stored(name)
    assert len(cells(result)) > 1 and str(result).splitlines()[-1] in words(page(result))


def test_a_schedule_shows_what_is_done_at_each_occasion():
    schedule = orpkit.Schedule({"pump": (2, 5), "seal": (5,)}, (2, 5), {"case": (5,)})
    assert cells(schedule) == [
        ["", "at step", "2", "5"],
        ["replace", "pump", "●", "●"],
        ["replace", "seal", "", "●"],
        ["open", "case", "", "●"],
    ]
    assert schedule.to_pandas().query("step == 5").name.tolist() == ["", "case", "pump", "seal"]
    assert words(page(orpkit.Schedule({"pump": ()}, ()))) == "Nothing needs replacing."


def test_an_inequality_shows_as_a_formula_and_a_grid():
    inequality = Inequality.parse("z[1] - 2 x[a,3] + y[a,0,2] >= -1")
    assert words(page(inequality).find("p")) == "z1 - 2xa,3 + ya,0,2 ≥ -1"
    assert cells(inequality) == [
        ["t", "0", "1", "2", "3"],
        ["x a", "", "", "", "-2"],
        ["y a t,t+2", "1", "", "", ""],
        ["z", "", "1", "", ""],
    ]
    assert inequality.to_pandas().set_index("line").loc["x a"].to_dict() == {0: 0, 1: 0, 2: 0, 3: -2}
    assert words(page(Inequality({"<w>": 1}, 0))) == "<w> ≥ 0"


@pytest.mark.parametrize("name", ["<b>a&amp;</b>", "$5 or $6", r"\(a\) \begin{b}", "a\"b'  c"])
def test_names_stay_text(name):
    instance = Instance(3, 1, [Component(2, 1, name), Component(3, 1)])
    result, listing = orpkit.solve(instance, "labelling"), orpkit.facets(instance)
    impossible = orpkit.solve(
        replace(instance, constraints=[orpkit.Constraint("z[1..3] = 0", name=name)]), "labelling"
    )
    inequality = Inequality({f"x[{name},1]": 1}, 0)
    for value in (result, impossible, listing, inequality, orpkit.relax(instance), orpkit.vertices(instance)):
        root = page(value)
        assert name in words(root) and root.find(".//b") is None
        # MathJax needs both delimiters within one piece of text, and skips these classes.
        assert all(len(text) == 1 for text in root.itertext() if "$" in text or "\\" in text)
        assert {"tex2jax_ignore", "mathjax_ignore"} <= set(root.get("class").split())
    assert name in set(result.to_pandas().name)


def test_long_lists_and_formulas_are_cut_short_in_the_display_only():
    vertices = orpkit.vertices(plain(2, 3, horizon=4))
    assert len(cells(vertices)) == 1 + MOST_ROWS < len(vertices) == len(vertices.to_pandas())
    assert f"the first {MOST_ROWS} of {len(vertices)} rows" in words(page(vertices))
    assert pretty(vertices).endswith(f"... {len(vertices) - MOST_ROWS} more]")
    assert "the first 60 of 100 columns" in words(page(page_html([Table(range(100), [range(100)])])))
    assert words(page(Inequality.parse("z[1..100] + z[900000000] >= 1"))).endswith(
        "z60 + (41 more terms) ≥ 1"
    )


def test_a_long_list_of_facets_shows_one_of_each_shape():
    listing = orpkit.facets(plain(3, 4, horizon=7))
    counts = [int(label.rpartition(" x")[2]) for _, label, _ in cells(listing)[1:]]
    assert len(counts) == len(listing.groups("shape")) and sum(counts) == len(listing.facets) > MOST_ROWS


def test_vertices_are_still_a_list_and_have_a_column_for_each_variable():
    instance = plain(2, 2, horizon=3)
    vertices = orpkit.vertices(instance)
    assert isinstance(vertices, list) and pickle.loads(pickle.dumps(vertices)) == list(vertices)
    rows = vertices.to_pandas().to_dict("records")
    assert [{name for name in row if row[name]} for row in rows] == [
        set(orpkit.variables_of(v)) for v in vertices
    ]
    fractional = orpkit.fractional_vertices(plain(2, 3, horizon=3))
    rows = fractional.to_pandas().to_dict("records")
    assert [{name: value for name, value in row.items() if value} for row in rows] == fractional != []


@pytest.mark.parametrize("name", ["schedule-whole", "front", "plan"])
def test_pandas_gets_the_table_of_the_sheet_with_all_digits(name, tmp_path):
    orpkit.save(stored(name), tmp_path / "sheet.csv")
    sheet = pandas.read_csv(tmp_path / "sheet.csv").drop(columns="format_version")
    frame = stored(name).to_pandas()
    assert list(frame) == list(sheet)
    for key in frame.select_dtypes(["number", "bool"]):
        assert frame[key].dropna().tolist() == pytest.approx(sheet[key].dropna().tolist(), rel=1e-14)


def test_pandas_gets_the_lists_of_facets_cuts_shares_and_a_point():
    listing, cuts, shares, relaxation = map(stored, ("facets-explained", "cuts", "shares", "relaxation"))
    frame = listing.to_pandas()
    assert tuple(frame.inequality) == listing.facets
    assert frame.groupby("rank").size().to_dict() == {k: len(v) for k, v in listing.groups("rank").items()}
    assert tuple(cuts.to_pandas().inequality) == cuts.cuts != ()
    assert shares.to_pandas().query("list == 'greedy'").bound.tolist() == [e.bound for e in shares.greedy]
    assert relaxation.to_pandas().set_index("variable").value.to_dict() == dict(relaxation.point)


def test_a_missing_cell_leaves_the_others_exact_and_an_empty_table_keeps_its_columns():
    frame = data_frame(Table("abcd", [(2**60 + 1, True, Fraction(1, 3), 10**30 + 1), (None,) * 4]))
    assert (
        frame.iloc[0].tolist() == [2**60 + 1, True, Fraction(1, 3), 10**30 + 1] and frame.iloc[1].isna().all()
    )
    assert list(replace(stored("cuts"), cuts=()).to_pandas()) == ["family", "rank", "inequality"]


def test_to_pandas_says_what_is_missing(monkeypatch):
    unsolved = replace(stored("schedule"), status="unknown", objective=None, schedule=None)
    assert words(page(unsolved)) == str(unsolved)
    with pytest.raises(orpkit.InputError, match="holds no schedule"):
        unsolved.to_pandas()
    with pytest.raises(orpkit.InputError, match="a Verdict has no table"):
        orpkit.Verdict(()).to_pandas()
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert cells(stored("front"))
    with pytest.raises(orpkit.MissingExtra, match="pip install pandas"):
        stored("front").to_pandas()


def test_families_for_all_lives_show_with_their_lives_and_with_what_is_proved():
    found = orpkit.generalize(plain(2, 3, horizon=3), max_rhs=1, facet_tests=0, threads=1)
    assert (
        found.to_pandas().inequality.tolist() == [proof.family.inequality for proof in found.families] != []
    )
    assert cells(found)[0][2] == "lives" and str(found).splitlines()[-1] in words(page(found))


def test_a_family_for_all_lives_shows_as_a_formula_whose_names_stay_text():
    instance = Instance(3, 1, [Component(2, 1, "<b>$a$</b>")])
    proof = orpkit.prove(instance, "2 x[*,1..t-1] + z[t] >= 1", lives="t", where="t >= 2", facet_tests=0)
    root = page(proof)
    formula = words(root.find("p")).replace("\N{GREEK SMALL LETTER TAU}", "s")
    assert formula == "2 \u22111 \u2264 s \u2264 t-1 x<b>$a$</b>,s + zt \u2265 1"
    assert root.find(".//b") is None and "Proved by z3" in words(root)


def test_a_study_shows_its_tables_and_gives_pandas_its_runs(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    result = orpkit.study(STORED / "study.toml", folder)
    assert cells(result)[0] == ["instance", *dict.fromkeys(row["run"] for row in result.rows)]
    assert all(text in words(page(result)) for text in (result.summary, *result.tables))
    frame = result.to_pandas()
    assert list(frame) == list(pandas.read_csv(folder / "results.csv")) and frame.bound.tolist() == [40, 40]
    assert orpkit.StudyResult((), 0, 0, 0.0, "completed").to_pandas().empty
