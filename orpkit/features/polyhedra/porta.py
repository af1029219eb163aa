"""The `.ieq` and `.poi` files of PORTA, and PANDA's dialect of them."""

import re
import warnings
from collections import defaultdict
from dataclasses import dataclass, field

from orpkit.features.polyhedra.cdd import MAX_DIMENSION, MAX_ENTRIES, count, rational
from orpkit.formats.files import FORMAT_VERSION, InputWarning, located
from polytope.model.rationals import Rational, coprime
from polytope.polyhedra.feasible import TooMuchWork, feasible_point
from polytope.polyhedra.polyhedron import HForm, Row, VForm
from polytope.runtime.errors import InputError, shown

_PORTA = {
    "INEQUALITIES_SECTION": "constraints",
    "CONV_SECTION": "points",
    "CONE_SECTION": "rays",
    **dict.fromkeys(("VALID", "LOWER_BOUNDS", "UPPER_BOUNDS", "ELIMINATION_ORDER"), "hints"),
    "END": "end",
}
_PANDA = {
    **dict.fromkeys(("INEQUALITY_SECTION", "INEQUALITIES"), "inequalities"),
    "EQUATIONS": "equations",
    "VERTICES": "points",
    "RAYS": "rays",
    **dict.fromkeys(("NAMES", "INDEX", "INDICES"), "names"),
    "MAPS": "maps",
    **dict.fromkeys(("REDUCEDVERTICES", "REDUCEDRAYS", "REDUCEDINEQUALITIES"), "reduced"),
}
"""What each keyword's section holds. Keywords are compared without their spaces."""
_CONSTRAINTS = ("constraints", "inequalities", "equations")
_GENERATORS = ("points", "rays")

_DIMENSION = re.compile(r"DIM\s*=\s*(\S+)", re.IGNORECASE)
_ROW_LABEL = re.compile(r"^\([^)]*\)")
_COEFFICIENT = r"([-+]?)([0-9]+(?:/[0-9]+|\.[0-9]+)?)?"
_TERM = re.compile(rf"{_COEFFICIENT}(?:\*?([xX][0-9]{{1,9}}))?")
_NAMED_TERM = re.compile(rf"{_COEFFICIENT}(?:\*?([^\W\d][^-+*]*))?")
_RELATION = re.compile(r"(<=|=<|>=|=>|==|=)")
_END = f"END\norpkit format version {FORMAT_VERSION}\n"

_Line = tuple[int, str]


@dataclass
class _Contents:
    stated_dimension: int | None = None
    sections: dict[str, list[_Line]] = field(default_factory=dict)
    is_panda: bool = False
    """Whether a section of rows has one of PANDA's keywords. Such a file needs no END."""

    def lines(self, *names: str) -> list[_Line]:
        return [line for name in names for line in self.sections.get(name, [])]

    def has(self, *names: str) -> bool:
        return any(name in self.sections for name in names)


def parse_porta(text: str, expects_points: bool) -> HForm | VForm:
    contents = _contents(text)
    names = [name for _, line in contents.lines("names") for name in line.split()]
    dimension = _dimension(contents, names)
    if len(contents.lines(*_CONSTRAINTS, *_GENERATORS)) * dimension > MAX_ENTRIES:
        raise InputError(f"the matrix has over {MAX_ENTRIES:,} entries, the limit")
    if contents.has(*_CONSTRAINTS) or not (expects_points or contents.has(*_GENERATORS)):
        return _h_form(contents, dimension, names)
    points, rays = (_vectors(contents.lines(name), dimension) for name in _GENERATORS)
    return VForm(dimension, points if contents.has("points") else ((0,) * dimension,), rays)


def _keyword(line: str) -> str:
    return "".join(line.split()).removesuffix(":").upper()


def _ends_comment(line: str, is_last: bool) -> bool:
    """Only a keyword alone on its line does. 'End', 'Valid' and 'Vertices' may be the comment's text."""
    keyword = _keyword(line)
    is_marked = line.isupper() or "_" in line or is_last
    return is_marked and (keyword in _PORTA or keyword == "INEQUALITY_SECTION")


def _contents(text: str) -> _Contents:
    stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
    lines = [(number, line) for number, line in enumerate(stripped, 1) if line]
    last_line = lines[-1][0] if lines else 1
    contents, section = _Contents(), None
    for number, line in lines:
        keyword = _keyword(line)
        if section == "comment" and not _ends_comment(line, number == last_line):
            if contents.stated_dimension or not _DIMENSION.fullmatch(line):
                _note_swallowed_row(contents, number, line)
                continue
        elif section == "end" and not (contents.is_panda and (keyword in _PORTA or keyword in _PANDA)):
            break
        with located(f"line {number}"):
            section = _take_line(contents, section, (number, line))
    if section != "end" and not contents.is_panda:
        raise InputError(f"line {last_line}: the file ends, and no line says END")
    return contents


def _note_swallowed_row(contents: _Contents, number: int, line: str) -> None:
    if contents.has(*_CONSTRAINTS, *_GENERATORS) and re.fullmatch(r"[-+/()<>=x0-9\s]*[0-9]", line):
        message = f"line {number} looks like a row, but a COMMENT runs until the next keyword, as in PORTA"
        warnings.warn(message, InputWarning, stacklevel=2)


def _take_line(contents: _Contents, section: str | None, numbered: _Line) -> str | None:
    """Put a line where it belongs, and return the section that is open after it."""
    number, line = numbered
    keyword, first_word = _keyword(line), line.split()[0].upper()
    awaits_names = section == "names" and not contents.sections["names"]
    if opened := _PORTA.get(keyword) or _PANDA.get(keyword):
        _open(contents, opened, keyword)
        return opened
    if awaits_names:
        contents.sections["names"].append(numbered)
    elif keyword.startswith("COMMENT") and not (contents.has("names") and _RELATION.search(line)):
        return "comment"
    elif first_word == "END" and not _RELATION.search(line):
        return "end"
    elif not contents.stated_dimension and (match := _DIMENSION.fullmatch(line)):
        contents.stated_dimension = count(match[1], "the dimension", MAX_DIMENSION)
        if not contents.stated_dimension:
            raise InputError("the dimension must be at least 1")
        return None
    elif _PORTA.get(first_word) == "hints":
        _open(contents, "hints", first_word)
        return "hints"
    elif first_word in _PORTA:
        raise InputError(f"{first_word} must stand alone on its line")
    elif section is None or (section != "maps" and re.fullmatch("[A-Z_]{4,}", line.upper())):
        expected = "a section such as CONV_SECTION" if contents.stated_dimension else "DIM = and a dimension"
        raise InputError(f"expected {expected}, but found {shown(line)}")
    elif section in ("hints", "names", "maps") and _RELATION.search(line):
        raise InputError("INEQUALITIES_SECTION is missing before this line")
    else:
        contents.sections[section].append((number, _ROW_LABEL.sub("", line)))
    return section


def _open(contents: _Contents, section: str, keyword: str) -> None:
    if section == "reduced":
        raise InputError("a reduced list holds one row of each class under the maps; list all rows instead")
    contents.sections.setdefault(section, [])
    contents.is_panda |= keyword in _PANDA and section in _CONSTRAINTS + _GENERATORS
    if contents.has(*_CONSTRAINTS) and contents.has(*_GENERATORS):
        raise InputError("a file holds either inequalities or points, not both")


def _dimension(contents: _Contents, names: list[str]) -> int:
    """As stated, or else as PANDA finds it: from the names, or from the first row."""
    dimension = contents.stated_dimension or len(names)
    if names and not dimension == len(names) == len(set(names)):
        raise InputError(f"line {contents.lines('names')[0][0]}: expected {dimension} different names")
    if not dimension and (vectors := contents.lines(*_GENERATORS)):
        dimension = len(_words(vectors[0][1]))
    if not dimension and (rows := contents.lines("inequalities", "equations")):
        dimension = 0 if _RELATION.search(rows[0][1]) else len(_words(rows[0][1])) - 1
    if dimension < 1:
        raise InputError("line 1: expected DIM = and a dimension of at least 1")
    return count(str(dimension), "the dimension", MAX_DIMENSION)


def _words(line: str) -> list[str]:
    return re.sub(r"(?<=[-+/]) | (?=/)", "", " ".join(line.split())).split()


def _vector(line: str, length: int) -> Row:
    vector = tuple(map(rational, _words(line)))
    if len(vector) != length:
        raise InputError(f"expected {length} numbers, but found {len(vector)}")
    return vector


def _vectors(lines: list[_Line], dimension: int) -> tuple[Row, ...]:
    vectors = []
    for number, line in lines:
        with located(f"line {number}"):
            vectors.append(_vector(line, dimension))
    return tuple(vectors)


def _h_form(contents: _Contents, dimension: int, names: list[str]) -> HForm:
    columns = {name: j for j, name in enumerate(names, 1)}
    if not any(re.fullmatch("[xX][0-9]+", name) for name in names):
        columns |= {f"{letter}{j}": j for letter in "xX" for j in range(1, dimension + 1)}
    inequalities: list[Row] = []
    equations: list[Row] = []
    for section in _CONSTRAINTS:
        for number, line in contents.lines(section):
            with located(f"line {number}"):
                if section == "constraints" or _RELATION.search(line):
                    row, is_equation = _constraint(line, dimension, columns, bool(names))
                else:  # PANDA's row (a, b) stands for a . x + b <= 0.
                    *normal, constant = _vector(line, dimension + 1)
                    row, is_equation = tuple(-a for a in (constant, *normal)), section == "equations"
            (equations if is_equation else inequalities).append(row)
    return HForm(dimension, tuple(inequalities), tuple(equations))


def _constraint(line: str, dimension: int, columns: dict[str, int], named: bool) -> tuple[Row, bool]:
    parts = _RELATION.split("".join(line.replace("\u2212", "-").split()))
    if len(parts) != 3 or not parts[0] or not parts[2]:
        raise InputError("expected terms, one of <=, >= and ==, and a right-hand side")
    if re.search(r"[0-9]\s+[0-9]", line) or (named and re.search(r"[^\W\d][0-9]*\s+\w", line)):
        raise InputError("a sign is missing between two terms")
    left, right = _sum(parts[0], columns, named), _sum(parts[2], columns, named)
    sign = -1 if "<" in parts[1] else 1
    row: list[Rational] = [0] * (dimension + 1)
    for j in left.keys() | right.keys():
        row[j] = sign * (left[j] - right[j])
    return tuple(row), parts[1] in ("=", "==")


def _sum(text: str, columns: dict[str, int], named: bool) -> dict[int, Rational]:
    """The constant under 0, and the coefficient of the k-th variable under k."""
    values: dict[int, Rational] = defaultdict(int)
    position = 0
    while position < len(text):
        term = (_NAMED_TERM if named else _TERM).match(text, position)
        if term is None or not (term[2] or term[3]) or (position and not term[1]):
            raise InputError(
                f"expected a term such as +3x2, but found {shown(text[position : position + 20])}"
            )
        name = term[3] if named or not term[3] else f"x{int(term[3][1:])}"
        if name and name not in columns:
            known = f"x1..x{max(columns.values())}"
            raise InputError(
                f"{shown(name)} is not among the names" if named else f"{name} is not one of {known}"
            )
        values[columns[name] if name else 0] += rational(term[2] or "1") * (-1 if term[1] == "-" else 1)
        position = term.end()
    return values


def _valid_section(form: HForm) -> list[str]:
    """Without a valid point, PORTA converts only a system that the origin satisfies."""
    try:
        point = feasible_point(form)
    except TooMuchWork:
        message = "the system is too large to find a point in it, so the file has no VALID section"
        warnings.warn(message, InputWarning, stacklevel=2)
        return []
    return [] if point is None else ["VALID", " ".join(map(str, point)), ""]


def format_ieq(form: HForm) -> str:
    lines = [f"DIM = {form.dimension}", "", *_valid_section(form), "INEQUALITIES_SECTION"]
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
