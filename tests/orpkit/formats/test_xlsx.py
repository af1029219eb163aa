"""What ECMA-376 says of escapes, dates, formulas and merges, and archives that must not be unpacked."""

import tracemalloc
import warnings
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, InputWarning, Instance, Weibull
from orpkit.formats.xlsx_package import Package
from tests.support import xlsx
from tests.support.xlsx import SHEET, Raw

HEADER = ["name", "life", "cost"]
ONE = [HEADER, ["a", 3, 5]]
EXCEL = '<fileVersion appName="xl"/>'


@pytest.fixture
def opened(tmp_path):
    def opened(members, **packing):
        path = xlsx.pack(tmp_path / "a.xlsx", members, **packing)
        return orpkit.load(path, horizon=6, occasion_cost=2).components

    return opened


@pytest.fixture
def parts(opened):
    return lambda rows, **form: opened(xlsx.members(rows, **form))


@pytest.mark.parametrize("strings", xlsx.STRINGS)
@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("a_x000d__x000A_b", "a b"),
        ("a_x0020_b_x0009_", "a b"),
        ("_x005F_x0041_", "_x0041_"),
        ("_x005F_x005F_x0041_", "_x005FA"),
        ("x005F_ _x41_", "x005F_ _x41_"),
        ("_xD83D__xDD27_", "\U0001f527"),
    ],
)
def test_escapes_are_read_once(opened, strings, stored, name):
    members = xlsx.members([HEADER, ["<<NAME", 3, 5]], strings)
    members = {part: text.replace("&lt;", "").replace("NAME", stored) for part, text in members.items()}
    assert opened(members)[0].name == name


@given(st.lists(st.sampled_from(["_", "x005F", "_x005F_", "x000D_", "_x0041", "a"]), min_size=1, max_size=6))
def test_names_that_look_escaped_are_written_so_that_they_read_back(tmp_path, pieces):
    instance = Instance(3, 1, [Component(2, 1, "".join(pieces))])
    orpkit.save(instance, tmp_path / "a.xlsx")
    assert orpkit.load(tmp_path / "a.xlsx") == instance


def test_every_format_of_a_date_or_a_time_is_refused(parts):
    built_in = [*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59), *range(71, 82)]
    codes = [
        "yyyy\\-mm",
        "D/M",
        "[h]",
        "[MM]:ss.00",
        "[$-F800]dddd",
        '[$-411]ggge"\u5e74"',
        "aaa",
        "[<1]0;d-mmm",
        "bb",
    ]
    for code in built_in + codes:
        with pytest.raises(InputError, match="row 2: cost: the cell holds the date or time"):
            parts([HEADER, ["a", 3, Raw('s="1"><v>45413</v>')]], formats=[code])


def test_every_format_of_a_number_is_read(parts):
    built_in = [*range(14), *range(37, 45), 48, 49, *range(59, 63), *range(67, 71)]
    codes = [
        "General",
        '0 "days"',
        "0\\ \\h",
        "0.0E+00",
        "[Red]0;[Magenta]-0",
        "#,##0 [$USD-409]",
        "0_h*s",
        "0 EUR",
        "@",
    ]
    for code in built_in + codes:
        assert parts([HEADER, ["a", 3, Raw('s="1"><v>5</v>')]], formats=[code])[0].cost == 5


@pytest.mark.parametrize("date", ["2024-05-01", "2024-05-01T12:00:00Z", "12:30:00", "PT36H"])
def test_an_iso_date_matters_only_in_a_column_that_is_read(parts, date):
    cell = Raw(f't="d"><v>{date}</v>')
    with pytest.raises(InputError, match="row 2: name: the cell holds the date"):
        parts([HEADER, [cell, 3, 5]], strict=True)
    with pytest.warns(InputWarning, match="'Bought', 'a date'"):
        assert parts([[*HEADER, "Bought", cell], ["a", 3, 5, cell, 1]], strict=True) == (
            Component(3, 5, "a"),
        )


@pytest.mark.parametrize(
    "styles", [None, "<styleSheet/>", "<styleSheet><cellXfs><xf fillId='9'/><xf numFmtId='x'/>"]
)
def test_damaged_styles_do_not_keep_a_number_from_being_read(opened, styles):
    members = xlsx.members([HEADER, ["a", 3, Raw('s="1"><v>5</v>')]]) | {"xl/styles.xml": styles}
    assert opened({part: text for part, text in members.items() if text}) == (Component(3, 5, "a"),)


def test_a_number_whose_format_is_lost_is_refused(opened):
    members = xlsx.members([HEADER, ["a", 3, Raw('s="1"><v>45413</v>')]]) | {
        "xl/styles.xml": "<styleSheet><fon"
    }
    with pytest.raises(InputError, match=r"row 2: cost: .*whose format is damaged"):
        opened(members)


def with_formulas(*stored):
    """Costs that are computed, beside lives that are."""
    return [HEADER] + [[None, Raw("><f>1+2</f><v>3</v>"), Raw(f"><f>Z1</f>{value}")] for value in stored]


@pytest.mark.parametrize(
    ("stored", "form"),
    [
        (["<v>0</v>", "<v>0.0</v>"], {}),
        (["<v>0</v>"], {"settings": '<fileVersion appName="Calc"/>'}),
        (["<v>0</v>", "<v>5</v>"], {"settings": EXCEL + '<calcPr fullCalcOnLoad="true"/>'}),
        (["<v>0</v>", "<v>5</v>"], {"settings": EXCEL, "after": '<sheetCalcPr fullCalcOnLoad="1"/>'}),
        (["<v>5</v>"], {"settings": EXCEL + '<calcPr calcMode="manual" calcCompleted="0"/>'}),
        ([""], {"settings": EXCEL}),
    ],
)
def test_formulas_that_were_not_computed_are_refused(parts, stored, form):
    with pytest.raises(InputError, match=r"row 2: .*Recalculate the workbook in full"):
        parts(with_formulas(*stored), **form)


def test_a_computed_zero_or_empty_text_is_read(parts):
    with pytest.warns(InputWarning, match="stored values"):
        assert [part.cost for part in parts(with_formulas("<v>0</v>", "<v>5</v>"))] == [0, 5]
    with warnings.catch_warnings(action="error"):
        assert parts(with_formulas("<v>0</v>"), settings=EXCEL)[0].cost == 0
        assert parts([[*HEADER, "age"], ["a", 3, 5, Raw('t="str"><f>""</f><v/>')]]) == (Component(3, 5, "a"),)


@pytest.mark.parametrize("cell", ["><f>Z1</f>", "><f>Z1</f><v>0</v>", 't="e"><v>#REF!</v>'])
def test_a_heading_that_is_not_known_is_refused(parts, cell):
    with pytest.raises(InputError, match="row 1: a heading holds"):
        parts([[*HEADER, Raw(cell)], ["a", 3, 5, 1]])


def test_a_merged_block_fills_all_its_cells(parts):
    rows = [[*HEADER, "remaining_life", "final_life"], ["a", 5, 1, 2], ["b", 5, 1, 4], ["# a comment"]]
    assert parts(rows, merges=["D2:E3", "A4:E4"]) == (Component(5, 1, "a", 2, 2), Component(5, 1, "b", 2, 2))


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([[None, None, None, "Age"], HEADER, ["a", 3, 5, 1]], ["D1:D2"]),
        ([[*HEADER, "Age"], [], ["a", 3, 5, 1]], ["A1:A2", "B1:B2", "C1:C2", "D1:D2"]),
        ([[*HEADER, "Remaining"], [None, "(h)", None, "life"], ["a", 3, 5, 2]], ["A1:A2", "C1:C2"]),
        ([["name", None, "life", "cost", "age"], ["a", None, 3, 5, None, 1]], ["A1:B1", "A2:B2", "E1:F1"]),
        ([["Turbine parts"], [*HEADER, "age"], ["a", 3, 5, 1], []], ["A1:D1", "A3:A4", "B3:B4"]),
    ],
)
def test_merged_headings(parts, rows, merges):
    assert parts(rows, merges=merges) == (Component(3, 5, "a", 2),)


def test_a_heading_over_a_group_of_headings(parts):
    rows = [[*HEADER, "Weibull"], [None] * 3 + ["scale", "shape", "failure cost"], ["a", 3, 5, 7, 2, 9]]
    assert parts(rows, merges=["A1:A2", "D1:F1"]) == (Component(3, 5, "a", interval_cost=Weibull(7, 2, 9)),)


def test_a_merge_beside_the_table_takes_no_row_for_a_heading(parts):
    with pytest.warns(InputWarning, match="'Draft'"):
        assert len(parts([[*HEADER, "Draft"], ["a", 3, 5], ["b", 3, 5]], merges=["D1:D9"])) == 2


def test_two_values_under_one_merged_heading_are_refused(parts):
    with pytest.raises(InputError, match="row 2: cost: the cell holds several values"):
        parts([HEADER, ["a", 3, 5, 6]], merges=["C1:D1"])


@pytest.mark.parametrize("part", xlsx.members(ONE))
def test_a_part_of_an_understated_size_is_not_unpacked(tmp_path, part):
    members = xlsx.members(ONE)
    size = len(members[part])
    path = xlsx.pack(tmp_path / "a.xlsx", members | {part: members[part] + " " * 2**22}, stated={part: size})
    with pytest.raises(InputError, match="damaged"):
        orpkit.load(path)
    tracemalloc.start()
    try:
        with pytest.raises(zipfile.BadZipFile):
            list(Package(path.read_bytes()).read(part))
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_methods_than_deflate_are_refused(opened, method):
    with pytest.raises(InputError, match="not packed with deflate"):
        opened(xlsx.members(ONE), method=method)


@pytest.mark.parametrize(
    ("old", "new", "times", "message"),
    [
        ("<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]>', 1, "declares a document type"),
        ("<sheetData>", "<a/>", 7_000_000, "over 6,000,000 elements"),
        ("<sheetData>", "<a>", 200, "nested too deeply"),
        ('r="B2"', " ", 2**22, "has a huge element"),
        ("</mergeCells>", '<mergeCell ref="H3:H1048576"/>', 5, "over 5,000,000 cells"),
        ("</sheetData>", '<row r="2"/>', 1, "row 2 is out of order"),
        ('<c r="B2"', '<c r="C2"/>', 1, "B2 is out of order"),
    ],
)
def test_sheets_that_would_take_long_or_lose_a_cell_are_refused(opened, old, new, times, message):
    members = xlsx.members(ONE)
    with pytest.raises(InputError, match=message):
        opened(members | {SHEET: members[SHEET].replace(old, new * times + old)})
