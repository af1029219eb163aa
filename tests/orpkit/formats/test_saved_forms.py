"""One parts list with every optional column, in the many ways that people and spreadsheets save it."""

import csv
import io
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, Module, Weibull
from tests.support import xlsx
from tests.support.strategies import examples

pytestmark = pytest.mark.filterwarnings("ignore:columns not used")

COLUMNS = {
    "name": ["fan blade", 'seal 5", outer; \u00e5', "gear_x000D_", "drive shaft"],
    "life": [3, 4, 8, None],
    "cost": [5.5, 1200, 3, 4],
    "remaining life": [2, 5, None, None],
    "final life": [2, None, 1, None],
    "module": ["hot end", None, "hot end", None],
    "age": [1, None, 3, 6],
    "weibull scale": [None, None, 6, 7.5],
    "weibull shape": [None, None, 3, 2],
    "failure cost": [None, None, 20, 30],
    "repair type": [None, None, "renewal", "minimal repair"],
    "horizon": [12] * 4,
    "occasion cost": [9.5] * 4,
    "format version": [1] * 4,
    "supplier notes": ["ask for name,life,cost first", None, '"quoted"', None],
}
WHOLE = ("life", "remaining life", "final life", "age", "horizon", "format version")
PARTS = Instance(
    12,
    9.5,
    [
        Component(3, 5.5, "fan blade", 2, 2, "hot end"),
        Component(4, 1200, 'seal 5", outer; \u00e5', 5),
        Component(8, 3, "gear_x000D_", 5, 1, "hot end", Weibull(6, 3, 20, "renewal")),
        Component(None, 4, "drive shaft", interval_cost=Weibull(7.5, 2, 30), age=6),
    ],
    [Module("hot end")],
)
TITLES = [
    [],
    ["Turbine parts"],
    ["Columns:\nname,life,cost\nname;life;cost\nand more"],
    [None, "a\nlife\tcost\n"],
]
SPACES = st.sampled_from([" ", "\n", "\r\n", " \n", "\r", "\u00a0"])


@st.composite
def tables(draw):
    """Rows of text, numbers and None, as a person might fill them in."""

    def heading(key):
        case, joint = draw(st.sampled_from([str, str.title, str.upper])), draw(SPACES | st.sampled_from("_-"))
        unit = (
            "months" if "life" in key or key in ("age", "weibull scale") else "EUR" if "cost" in key else None
        )
        form = draw(st.sampled_from(["", "{}({})", "{}[{}]"])) if unit else ""
        return case(key).replace(" ", joint) + form.format(draw(SPACES), unit)

    def cell(key, value):
        if isinstance(value, str):
            return value.replace(" ", draw(SPACES)) + draw(st.sampled_from(["", " ", "\r\n"]))
        if value is not None and key in WHOLE:
            return draw(st.sampled_from([value, float(value), math.nextafter(value, 0), value + 7e-12]))
        return value

    keys = draw(st.permutations(list(COLUMNS)))
    rows = [list(map(heading, keys))]
    for k in range(4):
        rows += [[]] * draw(st.integers(0, 1)) + [[cell(key, COLUMNS[key][k]) for key in keys]]
    margin = [None] * draw(st.integers(0, 1))
    return draw(st.lists(st.sampled_from(TITLES), max_size=3)) + [margin + row for row in rows]


@examples(2)
@given(
    rows=tables(),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\r\n", "\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_as_text(read, rows, delimiter, mark, quoting, line_end, encoding):
    def record(row):
        out = io.StringIO()
        cells = (repr(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row)
        csv.writer(out, delimiter=delimiter, quoting=quoting).writerow(cells)
        return out.getvalue().removesuffix("\r\n") + line_end

    assert read("a.csv", "".join(map(record, rows)).encode(encoding)) == PARTS


@examples(2)
@given(rows=tables(), strings=st.sampled_from(xlsx.STRINGS), strict=st.booleans(), as_text=st.booleans())
def test_as_a_workbook(tmp_path, rows, strings, strict, as_text):
    rows = [[str(cell) if as_text and cell is not None else cell for cell in row] for row in rows]
    assert orpkit.load(xlsx.pack(tmp_path / "a.xlsx", xlsx.members(rows, strings, strict))) == PARTS


@pytest.mark.parametrize("ending", ["json", "csv", "tsv", "xlsx"])
def test_as_orpkit_saves_it(tmp_path, ending):
    orpkit.save(PARTS, path := tmp_path / f"a.{ending}")
    assert orpkit.load(path) == PARTS


@pytest.mark.parametrize(
    "top",
    [
        '"Big turbine\nname,life,cost',
        '5" pipes\nname,life,cost',
        'name,life,cost,"Notes',
        'name,life,cost,"Notes" x',
    ],
)
def test_a_stray_quotation_mark_above_the_rows_takes_none_of_them(read, top):
    instance = read("a.csv", f'{top}\na,3,1\n"b",4,1', horizon=3, occasion_cost=1)
    assert [part.name for part in instance.components] == ["a", "b"]


def test_a_message_counts_the_lines_within_cells(read):
    with pytest.raises(InputError, match="line 7: life"):
        read("a.csv", '"a\ntitle"\nname,"life\n(h)",cost\n"a\nb",3,1\nc,x,1')


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_schedule_with_wrapped_cells_and_noise(tmp_path, ending):
    rows = [
        ["Plan\nstep,action,name\n"],
        ["Step\r\n(month)", "Action", "Name"],
        [0.3 / 0.1, "replace", "fan\r\nblade"],
    ]
    path = tmp_path / f"a.{ending}"
    if ending == "xlsx":
        xlsx.pack(path, xlsx.members(rows))
    else:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    assert orpkit.check(Instance(5, 1, [Component(3, 2, "fan blade")]), path).cost == 3


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("wrapped-heading.csv", 147),
        ("age-column.csv", 147),
        ("escaped-return.xlsx", 92.523),
        ("strict.xlsx", 132),
        ("bad-style.xlsx", 132),
        ("noisy-life.xlsx", 132),
    ],
)
def test_samples_have_their_optima(name, optimum):
    instance = orpkit.load(Path(__file__).with_name("sheets") / name, horizon=18, occasion_cost=9)
    assert orpkit.solve(instance, "labelling").objective == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("east-asian-date.xlsx", "row 2: cost: the cell holds the date"),
        ("formulas-zero.xlsx", "row 2: cost: .*Recalculate the workbook in full"),
        ("understated-size.xlsx", "damaged"),
    ],
)
def test_samples_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        orpkit.load(Path(__file__).with_name("sheets") / name, horizon=18, occasion_cost=9)
