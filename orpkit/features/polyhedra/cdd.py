"""The `.ine` and `.ext` files of cdd and lrs."""

import operator
import re
import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction

from orpkit.formats.files import FORMAT_VERSION, InputWarning, located
from polytope.model.rationals import Rational, exact
from polytope.polyhedra.polyhedron import HForm, Row, VForm
from polytope.runtime.errors import InputError, shown

MAX_DIMENSION = 2000
MAX_ENTRIES = 20_000_000
Line = tuple[int, list[str]]

_REPRESENTATIONS = ("H-representation", "V-representation")
_LINEARITY = ("linearity", "equality", "partial_enum")
_OPTIONS = ("h-representation", "v-representation", "hull", "nonnegative", "digits", *_LINEARITY)
_COMMENT = re.compile(r"(?<!\S)(?!\*+\s+\d+\s+(?:integer|rational|real)\b)[*#]")
"""A word that begins with * or #, unless it is the stars that lrs writes for the number of rows."""
_LRS_REPORT = re.compile(r"\s*(?:[VF]#\d+ |slack ineq:)")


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
    """The words of each line, without comments and without lrs's reports on bases."""
    for number, line in enumerate(text.split("\n"), 1):
        if _LRS_REPORT.match(line):
            continue
        if "*" in line or "#" in line:
            line = _COMMENT.split(line, maxsplit=1)[0]
        if words := line.split():
            yield number, words


def parse_cdd(text: str) -> HForm | VForm:
    before, body, after = _parts(list(_lines(text)))
    width, rows = _matrix(body, after[0][0])
    linear = _linearity([*before, *after], len(rows))
    if _holds_generators(before, after):
        return _generators(width, rows, linear)
    inequalities = [row for k, (_, row) in enumerate(rows, 1) if k not in linear]
    if _is_nonnegative(before, after):
        inequalities += [tuple(int(j == k) for j in range(width)) for k in range(1, width)]
    return HForm(width - 1, tuple(inequalities), tuple(rows[k - 1][1] for k in sorted(linear)))


def _position(words: list[str], keyword: str) -> int | None:
    return next((k for k, word in enumerate(words) if word.lower() == keyword), None)


def _begins_matrix(words: list[str]) -> bool:
    """In a title, 'begin' is followed by other words, and not by a size or the end of the line."""
    k = _position(words, "begin")
    if k is None:
        return False
    if k + 1 < len(words):
        return words[k + 1][0] in "*0123456789"
    return k == 0 or _is_options(words[:k])


def _parts(lines: list[Line]) -> tuple[list[Line], list[Line], list[Line]]:
    """The lines before 'begin', those of the matrix, and those from 'end' up to any further matrix."""
    last_line = lines[-1][0] if lines else 1
    begins = [k for k, (_, words) in enumerate(lines) if _begins_matrix(words)]
    if not begins:
        raise InputError(f"line {last_line}: the file ends, and no line says 'begin'")
    ends = (k for k in range(begins[0], len(lines)) if _position(lines[k][1], "end") is not None)
    if (end := next(ends, None)) is None:
        raise InputError(f"line {last_line}: the file ends, and no line says 'end'")
    # When its numbers overflow, lrs starts its output again, without having ended the first matrix.
    *abandoned, begin = [k for k in begins if k <= end]
    if abandoned and not any(_is_options(words) for _, words in lines[abandoned[-1] + 1 : begin]):
        raise InputError(f"line {lines[begin][0]}: a second 'begin' stands before 'end'")
    stop = next((k for k in begins if k > end), len(lines))
    while stop < len(lines) and stop > end + 1 and _is_options(lines[stop - 1][1]):
        stop -= 1
    before = lines[abandoned[-1] + 1 if abandoned else 0 : begin]
    body, after = lines[begin : end + 1], lines[end + 1 : stop]
    number, words = body[0]
    cut = _position(words, "begin") or 0
    before.append((number, words[:cut]))
    body[0] = (number, words[cut + 1 :])
    number, words = body[-1]
    cut = _position(words, "end") or 0
    body[-1] = (number, words[:cut])
    return before, body, [(number, words[cut + 1 :]), *after]


def _is_options(words: list[str]) -> bool:
    """Whether a line holds nothing but options and their numbers, as a title does not."""
    return all(word.lower() in _OPTIONS or word.replace(",", "").isdigit() for word in words)


def _note(number: int, text: str) -> None:
    warnings.warn(f"line {number}: {text}", InputWarning, stacklevel=2)


def _in_free_text(number: int, word: str) -> InputError:
    return InputError(
        f"line {number}: lrs takes {word!r} in this text for an option, and cdd does not; "
        "put the option on a line of its own, or * before the text"
    )


def _holds_generators(before: list[Line], after: list[Line]) -> bool:
    """The last word on the matter decides, as in both programs. H is the default."""
    generators, doubtful_line = False, None
    for number, words in before:
        is_options = _is_options(words)
        for word in words:
            if word in _REPRESENTATIONS or (is_options and word.capitalize() in _REPRESENTATIONS):
                generators, doubtful_line = word[0] in "Vv", None
            elif word == "hull" and is_options:
                generators, doubtful_line = True, None
            elif word == "hull" and not generators:
                doubtful_line = number
    if any(words[:1] == ["hull"] for _, words in after):
        return True
    if doubtful_line is not None:
        raise _in_free_text(doubtful_line, "hull")
    return generators


def _is_nonnegative(before: list[Line], after: list[Line]) -> bool:
    if any("nonnegative" in words and _is_options(words) for _, words in before):
        return True
    for number, words in before:
        if "nonnegative" in words:
            raise _in_free_text(number, "nonnegative")
        if [word.lower() for word in words] == ["nonnegative"]:
            _note(number, f"{shown(words[0])} is a title, as in lrs; the option is in small letters")
    for number, words in after:
        if words == ["nonnegative"]:
            _note(number, "'nonnegative' is passed over after 'end', as in lrs")
    return False


def _matrix(lines: list[Line], end_line: int) -> tuple[int, list[tuple[int, Row]]]:
    """The width, and each row with its line. A row may run over several lines."""
    size: list[str] = []
    body: list[Line] = []
    for number, words in lines:
        missing = 3 - len(size)
        size += words[:missing]
        if words[missing:]:
            body.append((number, words[missing:]))
    first = next((number for number, words in lines if words), end_line)
    with located(f"line {first}"):
        if len(size) != 3 or size[2].lower() not in ("integer", "rational", "real"):
            raise InputError("expected the numbers of rows and columns, and then integer, rational or real")
        stated = None if size[0].startswith("*") else count(size[0], "the number of rows", MAX_ENTRIES)
        width = count(size[1], "the number of columns", MAX_DIMENSION + 1)
        if width < 2:
            raise InputError("there must be at least 2 columns")
    rows = _rows(body, width)
    if stated is not None and len(rows) < stated:
        raise InputError(
            f"line {end_line}: line {first} promises {stated} rows, but there are only {len(rows)}"
        )
    if stated is not None and len(rows) > stated:
        warnings.warn(
            f"line {first} promises {stated} rows; all {len(rows)} are read", InputWarning, stacklevel=2
        )
    return width, rows


def _rows(body: list[Line], width: int) -> list[tuple[int, Row]]:
    rows: list[tuple[int, Row]] = []
    pending: list[Rational] = []
    start = 0
    for number, words in body:
        start = start if pending else number
        with located(f"line {number}"):
            pending += map(rational, words)
        if len(pending) > width and (start < number or len(pending) % width):
            found = len(pending) - (len(words) if start < number else 0)
            raise InputError(f"line {start}: expected {width} numbers in the row, but found {found}")
        if len(pending) >= width:
            rows += [(start, tuple(pending[k : k + width])) for k in range(0, len(pending), width)]
            pending = []
    if pending:
        raise InputError(f"line {start}: expected {width} numbers in the row, but found {len(pending)}")
    return rows


def _linearity(lines: list[Line], rows: int) -> set[int]:
    """The rows that are equations or lines. cdd allows commas in the list, and lrs line breaks."""
    words = [
        (number, word, is_options)
        for number, line in lines
        for is_options in [_is_options(line)]
        for word in " ".join(line).replace(",", " ").split()
    ]
    lists: set[frozenset[int]] = set()
    for k, (number, word, is_options) in enumerate(words):
        if (word.lower() if is_options else word) not in _LINEARITY:
            continue
        listed: list[int] = []
        with located(f"line {number}"):
            for j in range(k + 1, len(words)):
                line, entry, _ = words[j]
                is_complete = bool(listed) and len(listed) > listed[0]
                if not entry.lstrip("-").isdigit() or (line > number and (is_complete or not is_options)):
                    break
                listed.append(count(entry, "a row's number", rows))
            if not listed and not (is_options and word == "linearity"):
                continue  # The word is part of a title.
            if not listed or listed[0] != len(listed) - 1 or 0 in listed[1:]:
                raise InputError("linearity needs a count, and then that many rows, numbered from 1")
            lists.add(frozenset(listed[1:]))
            if len(lists) > 1:
                raise InputError(
                    "a second linearity lists other rows; cdd and lrs differ on that, so join them"
                )
    return set().union(*lists)


def _generators(width: int, rows: list[tuple[int, Row]], linear: set[int]) -> VForm:
    points: list[Row] = []
    free_points: list[Row] = []
    rays: list[Row] = []
    lines: list[Row] = []
    for k, (number, (weight, *entries)) in enumerate(rows, 1):
        if weight < 0 and k not in linear:
            raise InputError(f"line {number}: a point begins with 1, and a ray or a line with 0")
        if weight:
            point = tuple(entries if weight == 1 else (Fraction(a) / weight for a in entries))
            (free_points if k in linear else points).append(point)
        else:
            (lines if k in linear else rays).append(tuple(entries))
    if free_points:
        # A point in linearity has a weight of any sign, so the other points give directions from it.
        apex = free_points[0]
        for directions, targets in ((rays, points), (lines, free_points)):
            directions += [tuple(map(operator.sub, point, apex)) for point in targets if point != apex]
        points = [apex]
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
