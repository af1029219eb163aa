"""The `.ieq` and `.poi` files of PORTA."""

import re
from collections import defaultdict

from orpkit.formats.files import FORMAT_VERSION, located
from orpkit.formats.polyhedra_cdd import MAX_DIMENSION, MAX_ENTRIES, count, rational
from polytope.model.inequality import Rational, coprime
from polytope.polyhedra.polyhedron import HForm, Row, VForm
from polytope.runtime.errors import InputError, shown

_PASSED_OVER = ("VALID", "LOWER_BOUNDS", "UPPER_BOUNDS", "ELIMINATION_ORDER", "COMMENT")
_SECTIONS = ("INEQUALITIES_SECTION", "CONV_SECTION", "CONE_SECTION")
_ROW_NUMBER = re.compile(r"^\(\s*[0-9]+\s*\)")
_TERM = re.compile(r"([-+]?)([0-9]+(?:/[0-9]+|\.[0-9]+)?)?(?:\*?[xX]([0-9]{1,9}))?")
_RELATION = re.compile(r"(<=|=<|>=|=>|==|=)")
_END = f"END\norpkit format version {FORMAT_VERSION}\n"


def parse_porta(text: str, expects_points: bool) -> HForm | VForm:
    dimension, sections = _sections(text)
    if "INEQUALITIES_SECTION" in sections or not (expects_points or sections.keys() & set(_SECTIONS)):
        inequalities: list[Row] = []
        equations: list[Row] = []
        for number, line in sections.get("INEQUALITIES_SECTION", []):
            with located(f"line {number}"):
                row, is_equation = _constraint(line, dimension)
            (equations if is_equation else inequalities).append(row)
        return HForm(dimension, tuple(inequalities), tuple(equations))
    points, rays = (_vectors(sections.get(name, []), dimension) for name in _SECTIONS[1:])
    return VForm(dimension, points if "CONV_SECTION" in sections else ((0,) * dimension,), rays)


def _sections(text: str) -> tuple[int, dict[str, list[tuple[int, str]]]]:
    sections: dict[str, list[tuple[int, str]]] = {}
    dimension, current, number, rows = 0, None, 1, 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line:
            continue
        key = line.split()[0].upper()
        with located(f"line {number}"):
            if not dimension:
                if match := re.fullmatch(r"DIM\s*=\s*(\S+)", line, re.IGNORECASE):
                    dimension = count(match[1], "the dimension", MAX_DIMENSION)
                if not dimension:
                    raise InputError(f"expected DIM = and a dimension of at least 1, but found {shown(line)}")
            elif key == "END":
                return dimension, sections
            elif key in _SECTIONS + _PASSED_OVER:
                current = sections.setdefault(key, [])
                if key in _SECTIONS and len(line.split()) > 1:
                    raise InputError(f"{key} must stand alone on its line")
                if _SECTIONS[0] in sections and sections.keys() & set(_SECTIONS[1:]):
                    raise InputError("a file holds either inequalities or points, not both")
            elif current is None or (
                current is not sections.get("COMMENT") and re.fullmatch("[A-Z_]{4,}", key)
            ):
                raise InputError(f"expected a section such as CONV_SECTION, but found {shown(line)}")
            elif (
                current
                and any(current is sections.get(name) for name in _PASSED_OVER[:-1])
                and _RELATION.search(line)
            ):
                raise InputError(f"{_SECTIONS[0]} is missing before this line")
            elif (rows := rows + 1) * dimension > MAX_ENTRIES:
                raise InputError(f"the matrix has over {MAX_ENTRIES:,} entries, the limit")
            else:
                current.append((number, _ROW_NUMBER.sub("", line)))
    raise InputError(f"line {number}: the file ends, and no line says END")


def _vectors(lines: list[tuple[int, str]], dimension: int) -> tuple[Row, ...]:
    vectors = []
    for number, line in lines:
        with located(f"line {number}"):
            words = re.sub(r"(?<=[-+/]) | (?=/)", "", " ".join(line.split())).split()
            vectors.append(tuple(map(rational, words)))
            if len(words) != dimension:
                raise InputError(f"expected {dimension} numbers, but found {len(words)}")
    return tuple(vectors)


def _constraint(line: str, dimension: int) -> tuple[Row, bool]:
    parts = _RELATION.split("".join(line.replace("\u2212", "-").split()))
    if len(parts) != 3 or not parts[0] or not parts[2]:
        raise InputError("expected terms, one of <=, >= and ==, and a right-hand side")
    if re.search(r"[0-9]\s+[0-9]", line):
        raise InputError("a sign is missing between two numbers")
    left, right = _sum(parts[0], dimension), _sum(parts[2], dimension)
    sign = -1 if "<" in parts[1] else 1
    return tuple(sign * (left[j] - right[j]) for j in range(dimension + 1)), parts[1] in ("=", "==")


def _sum(text: str, dimension: int) -> dict[int, Rational]:
    """The constant under 0, and the coefficient of xk under k."""
    values: dict[int, Rational] = defaultdict(int)
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None or not (term[2] or term[3]) or (position and not term[1]):
            raise InputError(
                f"expected a term such as +3x2, but found {shown(text[position : position + 20])}"
            )
        if term[3] and not 1 <= int(term[3]) <= dimension:
            raise InputError(f"x{term[3]} is not one of x1..x{dimension}")
        values[int(term[3] or 0)] += rational(term[2] or "1") * (-1 if term[1] == "-" else 1)
        position = term.end()
    return values


def format_ieq(form: HForm) -> str:
    lines = [f"DIM = {form.dimension}", "", "INEQUALITIES_SECTION"]
    for rows, relation in ((form.equations, "=="), (form.inequalities, ">=")):
        for constant, *coefficients in map(coprime, rows):
            terms = "".join(f"{a:+}x{j}" for j, a in enumerate(coefficients, 1) if a)
            lines.append(f"{terms or '+0x1'} {relation} {-constant}")
    return "\n".join([*lines, _END])


def format_poi(form: VForm) -> str:
    """The format has no lines, so each becomes two rays."""
    rays = [*form.rays, *(tuple(sign * a for a in line) for line in form.lines for sign in (1, -1))]
    lines = [
        f"DIM = {form.dimension}",
        "",
        "CONV_SECTION",
        *(" ".join(map(str, point)) for point in form.points),
    ]
    if rays:
        lines += ["CONE_SECTION", *(" ".join(map(str, ray)) for ray in rays)]
    return "\n".join([*lines, _END])
