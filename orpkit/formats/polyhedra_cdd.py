"""The `.ine` and `.ext` files of cdd and lrs."""

import re
import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction

from orpkit.formats.files import FORMAT_VERSION, InputWarning, located
from polytope.model.inequality import Rational, exact
from polytope.polyhedra.polyhedron import HForm, Row, VForm
from polytope.runtime.errors import InputError, shown

MAX_DIMENSION = 2000
MAX_ENTRIES = 20_000_000
Line = tuple[int, list[str]]


def rational(word: str) -> Rational:
    if len(word) < 18 and word.isascii() and word.removeprefix("-").isdigit():
        return int(word)
    value = exact(word.replace("\u2212", "-"), "an entry")
    return value.numerator if value.denominator == 1 else value


def count(word: str, what: str, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", word) or int(word) > most:
        raise InputError(f"{what} must be a whole number of at most {most:,}, not {shown(word)}")
    return int(word)


def _lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if words and (
            words[0][0] not in "*#" or re.fullmatch(r"\*+ +\d+ +(integer|rational|real)", " ".join(words))
        ):
            yield number, words


def parse_cdd(text: str) -> HForm | VForm:
    lines = list(_lines(text))
    keys = [words[0].lower() for _, words in lines]
    last_line = lines[-1][0] if lines else 1
    if "begin" not in keys:
        raise InputError(f"line {last_line}: the file ends, and no line says 'begin'")
    begin = keys.index("begin")
    if "end" not in keys[begin:]:
        raise InputError(f"line {last_line}: the file ends, and no line says 'end'")
    end = keys.index("end", begin)
    width, rows = _matrix([(lines[begin][0], lines[begin][1][1:]), *lines[begin + 1 : end]], lines[end][0])
    outside = [*lines[:begin], *lines[end + 1 :]]
    linear = _linearity(outside, len(rows))
    if "v-representation" in keys[:begin]:
        return _generators(width, rows, linear)
    inequalities = [row for k, (_, row) in enumerate(rows, 1) if k not in linear]
    if "nonnegative" in keys[:begin]:
        inequalities += [tuple(int(j == k) for j in range(width)) for k in range(1, width)]
    return HForm(width - 1, tuple(inequalities), tuple(rows[k - 1][1] for k in sorted(linear)))


def _matrix(lines: list[Line], end_line: int) -> tuple[int, list[tuple[int, Row]]]:
    """The width, and each row with its line. A row may run over several lines."""
    (first, size), *body = [line for line in lines if line[1]] or [(end_line, [])]
    with located(f"line {first}"):
        if len(size) != 3 or size[2].lower() not in ("integer", "rational", "real"):
            raise InputError("expected the numbers of rows and columns, and then integer, rational or real")
        stated = None if size[0].startswith("*") else count(size[0], "the number of rows", MAX_ENTRIES)
        width = count(size[1], "the number of columns", MAX_DIMENSION + 1)
        if width < 2:
            raise InputError("there must be at least 2 columns")
    rows: list[tuple[int, Row]] = []
    pending: list[Rational] = []
    start = first
    for number, words in body:
        start = start if pending else number
        with located(f"line {number}"):
            pending += map(rational, words)
        if len(pending) > width and (start < number or len(pending) % width):
            found = len(pending) - (len(words) if start < number else 0)
            raise InputError(f"line {start}: expected {width} numbers in the row, but found {found}")
        while len(pending) >= width:
            rows.append((start, tuple(pending[:width])))
            del pending[:width]
    if pending:
        raise InputError(f"line {start}: expected {width} numbers in the row, but found {len(pending)}")
    if stated is not None and len(rows) < stated:
        raise InputError(
            f"line {end_line}: line {first} promises {stated} rows, but there are only {len(rows)}"
        )
    if stated is not None and len(rows) > stated:
        warnings.warn(
            f"line {first} promises {stated} rows; all {len(rows)} are read", InputWarning, stacklevel=2
        )
    return width, rows


def _linearity(lines: list[Line], rows: int) -> set[int]:
    linear: set[int] = set()
    for number, (key, *words) in lines:
        if key.lower() in ("linearity", "equality", "partial_enum"):
            with located(f"line {number}"):
                listed = [count(word, "a row's number", rows) for word in words]
                if not listed or listed[0] != len(listed) - 1 or 0 in listed[1:]:
                    raise InputError("linearity needs a count, and then that many rows, numbered from 1")
                linear.update(listed[1:])
    return linear


def _generators(width: int, rows: list[tuple[int, Row]], linear: set[int]) -> VForm:
    points: list[Row] = []
    rays: list[Row] = []
    lines: list[Row] = []
    for k, (number, (weight, *entries)) in enumerate(rows, 1):
        if weight < 0 or (weight and k in linear):
            raise InputError(f"line {number}: a point begins with 1, and a ray or a line with 0")
        if weight:
            points.append(tuple(entries if weight == 1 else (Fraction(a) / weight for a in entries)))
        else:
            (lines if k in linear else rays).append(tuple(entries))
    if rows and not points:
        points = [(0,) * (width - 1)]
    return VForm(width - 1, tuple(points), tuple(rays), tuple(lines))


def _file(letter: str, dimension: int, linear: list[Row], others: Iterable[Row]) -> str:
    """cdd reads keywords inside comments, so the one comment holds none."""
    rows = [*linear, *others]
    lines = [f"* orpkit format version {FORMAT_VERSION}", f"{letter}-representation"]
    if linear:
        lines.append(f"linearity {len(linear)} " + " ".join(str(k + 1) for k in range(len(linear))))
    lines += ["begin", f"{len(rows)} {dimension + 1} rational", *(" ".join(map(str, row)) for row in rows)]
    return "\n".join([*lines, "end", ""])


def format_ine(form: HForm) -> str:
    everything = [] if form.inequalities or form.equations else [(1, *[0] * form.dimension)]
    return _file("H", form.dimension, list(form.equations), [*form.inequalities, *everything])


def format_ext(form: VForm) -> str:
    others = [*((1, *point) for point in form.points), *((0, *ray) for ray in form.rays)]
    return _file("V", form.dimension, [(0, *line) for line in form.lines], others)
