import itertools
import shutil
import subprocess
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import HForm, InputError, InputWarning, VForm, load_polyhedron, other_form
from polytope.polyhedra.external import is_installed

ENGINES = [engine for engine in ("cdd", "normaliz") if is_installed(engine)]
SQUARE = {(0, 0), (0, 1), (1, 0), (1, 1)}


@st.composite
def polyhedra(draw):
    size = draw(st.integers(1, 3))

    def rows(width, least, most):
        entry = st.integers(-3, 3) | st.fractions(-2, 2, max_denominator=3)
        return tuple(draw(st.lists(st.tuples(*[entry] * width), min_size=least, max_size=most)))

    if draw(st.booleans()):
        return HForm(size, rows(size + 1, 0, 6), rows(size + 1, 0, 1))
    return VForm(size, rows(size, 1, 6), rows(size, 0, 2), rows(size, 0, 1))


def canonical(form):
    return other_form(form) if isinstance(form, VForm) else other_form(other_form(form))


@given(form=polyhedra())
def test_files_survive_a_round_trip(tmp_path, form):
    for ending in (".ine", ".ieq") if isinstance(form, HForm) else (".ext", ".poi"):
        orpkit.save(form, tmp_path / f"a{ending}")
        assert canonical(load_polyhedron(tmp_path / f"a{ending}")) == canonical(form)


@given(polyhedra())
def test_the_engines_agree_and_the_forms_hold_the_same_points(form):
    other, *rest = (other_form(form, engine) for engine in [*ENGINES, "incremental"])
    assert all(another == other for another in rest)
    if isinstance(form, HForm):
        back = other_form(other)
        for point in itertools.product([Fraction(k, 2) for k in range(-4, 5, 1)], repeat=form.dimension):
            assert contains(form, point) == contains(back, point)
    else:
        assert all(contains(other, point) for point in form.points)
        assert form.lines or other_form(other).lines or set(other_form(other).points) <= set(form.points)


def contains(form, point):
    def value(row):
        return row[0] + sum(a * y for a, y in zip(row[1:], point, strict=True))

    return all(value(row) >= 0 for row in form.inequalities) and not any(map(value, form.equations))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.ine",
            "a square\n*linearity 1 1\nbegin\n4 3 real\n0 1. 0\n0 0 1e0\n1/2 -0.5 0\n1 0\n-1\nend\nminimize\n0 1 1",
        ),
        (
            "a.ine",
            "H-representation\r\nnonnegative\r\nbegin\r\n***** 3 rational\r\n1 -1 0\r\n1 0 -1\r\nend\r\n",
        ),
        (
            "a.ieq",
            "DIM=2\nLOWER_BOUNDS\n5 5\nINEQUALITIES_SECTION\n(  1) - x1 =< 0\nx2=>0\n+1/2 x1<=1/2\n-x2>=-1\nEND\nnote",
        ),
    ],
)
def test_forms_that_occur(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert set(other_form(load_polyhedron(tmp_path / name)).points) == SQUARE


def test_late_linearity_extra_rows_and_cones(tmp_path):
    (tmp_path / "a.ext").write_text(
        "V-representation\nbegin\n1 3 integer\n0 1 0\n0 0 1\nend\nlinearity 1 2\n"
    )
    with pytest.warns(InputWarning, match="all 2 are read"):
        assert load_polyhedron(tmp_path / "a.ext") == VForm(2, ((0, 0),), ((1, 0),), ((0, 1),))
    (tmp_path / "a.poi").write_text("DIM = 2\nCONE_SECTION\n(1) 1 - 2/3\nEND")
    assert load_polyhedron(tmp_path / "a.poi") == VForm(2, ((0, 0),), ((1, Fraction(-2, 3)),))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.ine",
            "begin\n2 3 integer\n1 0\n1 0 1\nend",
            "line 3: expected 3 numbers in the row, but found 2",
        ),
        ("a.ine", "begin\n1 3 integer\n1 0 1/0\nend", "line 3: an entry must be a finite number"),
        ("a.ine", "begin\n2 3 integer\n1 0 1\nend", "line 4: line 2 promises 2 rows"),
        ("a.ine", "begin\n1 3 integer\n1 0 1", "line 3: the file ends"),
        ("a.ine", "linearity 1 7\nbegin\n1 3 integer\n1 0 1\nend", "line 1: a row's number"),
        ("a.ine", "begin\n1 99999999 integer\nend", "line 2: the number of columns"),
        ("a.ieq", "DIM = 2\nINEQUALITIES_SECTION\nx3 <= 1\nEND", "line 3: x3 is not one of"),
        ("a.ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 x2 <= 1\nEND", "line 3: expected a term"),
        ("a.ieq", "DIM = 2\nVALID\n0 0\nx1 <= 1\nEND", "line 4: INEQUALITIES_SECTION is missing"),
        ("a.poi", "DIM = 2\nCONV_SECTION\n1 2 3\nEND", "line 3: expected 2 numbers"),
        ("a.poi", "DIM = 2\nCONVEX_SECTION\n1 2\nEND", "line 2: expected a section"),
    ],
)
def test_a_malformed_file_gets_its_line(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: {message}"):
        load_polyhedron(tmp_path / name)


@pytest.mark.parametrize("program", [["lrs"], ["cddexec_gmp", "--rep"]])
@pytest.mark.parametrize("ending", [".ine", ".ext"])
def test_cdd_and_lrs_read_what_we_write(tmp_path, program, ending):
    if not shutil.which(program[0]):
        pytest.skip(f"{program[0]} is not installed")
    form = VForm(3, ((0, 0, 1), (Fraction(1, 2), 0, 1), (0, 2, 1)), ((1, 1, 0),))
    orpkit.save(form if ending == ".ext" else other_form(form), path := tmp_path / f"a{ending}")
    output = subprocess.run(program, input=path.read_text(), capture_output=True, text=True).stdout
    (tmp_path / "b.ine").write_text(output[output.rindex("-representation\n") - 1 :])
    assert canonical(load_polyhedron(tmp_path / "b.ine")) == canonical(form)
