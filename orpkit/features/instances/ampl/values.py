"""The values of T, d, c, U and r.

Only the model says how many subscripts a parameter has. So each number that makes sense is tried, and a
reading counts if all its subscripts exist and it leaves no value missing.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from orpkit.features.instances.ampl.statements import (
    SIGNED,
    DataSection,
    Members,
    Parameter,
    Records,
    Table,
    Word,
    read_data_section,
)
from orpkit.features.instances.course_parameters import course_document, folded, warn_of_unused
from orpkit.formats.documents import Document
from orpkit.formats.files import InputWarning
from polytope.model.instance import MAX_HORIZON, MAX_PARTS, MAX_VARIABLES
from polytope.runtime.errors import InputError, shown, whole_number

Key = tuple[str, ...]
Entries = dict[Key, Word]

_ONE_SUBSCRIPT = frozenset({"Components", "U", "r", "d"})


@dataclass(frozen=True)
class _Domain:
    """What a parameter may depend on: first the component, if it has `members`, and then the step."""

    members: list[str] | None
    is_timed: bool
    horizon: int | None = None

    @property
    def subscripts(self) -> int:
        return (self.members is not None) + self.is_timed


class _WrongShape(InputError):
    """The data cannot be divided into records with this number of subscripts."""


def parse_ampl(text: str, horizon: int | None = None) -> Document:
    """`horizon` stands in for a missing T."""
    data = read_data_section(text)
    parameters = data.parameters
    for symbol in ("U", "c"):
        if symbol not in parameters:
            raise InputError(f"param {symbol} is missing")
    warn_of_unused(parameters)
    if "T" in parameters:
        [steps] = _values(parameters["T"], _Domain(None, is_timed=False))
        horizon = whole_number(steps, f"line {parameters['T'].line}: T", 1, MAX_HORIZON)
    members = _components(data)
    if len(members) * (horizon or 1) > MAX_VARIABLES:
        raise InputError(f"the limit is {MAX_VARIABLES:,} variables")
    keys = [member.key for member in members]
    lives = _values(parameters["U"], _Domain(keys, is_timed=False))
    costs = _values(parameters["c"], _Domain(keys, True, horizon))
    final, occasion_cost = [1] * len(keys), None
    if "r" in parameters:
        final = _values(parameters["r"], _Domain(keys, is_timed=False))
    if "d" in parameters:
        [occasion_cost] = _values(parameters["d"], _Domain(None, True, horizon))
    names = [f"c{member.text}" if member.text.isdigit() else member.text for member in members]
    return course_document(names, horizon, occasion_cost, costs, lives, final)


def _components(data: DataSection) -> list[Word]:
    members = data.sets.get("Components")
    if members is None:
        members = _unnamed_components(data)
    if len(members) > MAX_PARTS:
        raise InputError(f"there are over {MAX_PARTS:,} components, the limit")
    words = [Word(str(k), 0) for k in members] if isinstance(members, range) else members
    if not words:
        raise InputError("there are no components; list them in set Components")
    seen: set[str] = set()
    for word in words:
        if word.key in seen:
            raise InputError(f"line {word.line}: the component {shown(word.text)} stands twice")
        seen.add(word.key)
    return words


def _unnamed_components(data: DataSection) -> Members:
    """Without a set Components: the one set that holds the subscripts of U, or else those subscripts."""
    lives = data.parameters["U"]
    if any(isinstance(block, Table) for block in lives.blocks):
        entries = next(_vectors(_entries(lives, 2)), {})
    else:
        entries = {} if _is_single_value(lives) else _entries(lives, 1)
    keys = [key for (key,) in entries]
    fitting = list(_sets_holding(data, keys))
    lists_all = bool(keys) and lives.default is None
    if len(fitting) == 1 and (len(data.sets) == 1 or not lists_all):
        return fitting[0]
    if len(fitting) > 1 and not lists_all:
        raise InputError("several sets could be the components; call the right one Components")
    return [Word(key, lives.line, is_quoted=True) for key in keys]


def _sets_holding(data: DataSection, keys: list[str]) -> Iterator[Members]:
    numbers = [int(key) if key.isdecimal() and len(key) < 10 else -1 for key in keys]
    extremes = [min(numbers), max(numbers)] if numbers else []
    for members in filter(None, data.sets.values()):
        if isinstance(members, range):
            if all(number in members for number in extremes):
                yield members
        elif len(members) >= len(keys) and {member.key for member in members}.issuperset(keys):
            yield members


def _is_single_value(parameter: Parameter) -> bool:
    match parameter.blocks:
        case [Records(slice=None, words=[_])]:
            return not parameter.beside
    return False


def _subscript_counts(parameter: Parameter, domain: _Domain) -> list[int]:
    """The numbers of subscripts that the statement's form allows, the likeliest first."""
    if _is_single_value(parameter) or not parameter.blocks or not domain.subscripts:
        return [0]
    if domain.subscripts == 1 or parameter.beside & _ONE_SUBSCRIPT:
        return [1]
    words = sum(len(block.words) for block in parameter.blocks if isinstance(block, Records))
    return [2, 1] if words > 2 * len(domain.members or ()) else [1, 2]


def _values(parameter: Parameter, domain: _Domain) -> list[Any]:
    """For each member, or once if there are none, a number or a list by step."""
    if any(isinstance(block, Table) for block in parameter.blocks):
        return _table_values(parameter, domain)
    readings: dict[int, list[Any]] = {}
    errors: list[InputError] = []
    for subscripts in _subscript_counts(parameter, domain):
        try:
            readings[subscripts] = _filled(parameter, _entries(parameter, subscripts), subscripts, domain)
        except InputError as error:
            errors.append(error)
    if not readings:
        raise min(errors, key=lambda error: isinstance(error, _WrongShape))
    if len(readings) == 1 or readings[1] == readings[2]:
        return next(iter(readings.values()))
    return readings[_subscripts_by_layout(parameter)]


def _subscripts_by_layout(parameter: Parameter) -> int:
    """Where both readings of c are consistent, only one record on each line settles the matter."""
    place = f"line {parameter.line}: param {parameter.name}"
    for subscripts, form in ((1, "a component"), (2, "a component and a step")):
        if all(_is_one_record_a_line(block, subscripts) for block in parameter.blocks):
            message = f"{place} can be read in two ways; each line is taken for {form}, and a value"
            warnings.warn(message, InputWarning, stacklevel=2)
            return subscripts
    raise InputError(
        f"{place} may be given by component, or by component and step, and only the model would tell; "
        "begin its list with [*] or [*,*], or write one record on each line"
    )


def _is_one_record_a_line(block: Records | Table, subscripts: int) -> bool:
    if isinstance(block, Table):
        return False
    width, lines = subscripts + block.values, [word.line for word in block.words]
    firsts = lines[::width]
    return firsts == lines[width - 1 :: width] and len(set(firsts)) == len(firsts)


def _table_values(parameter: Parameter, domain: _Domain) -> list[Any]:
    """A table has two subscripts. Failing that, it may be a vector in one row, as the course writes them."""
    entries = _entries(parameter, 2)
    vectors = list(_vectors(entries))
    errors: list[InputError] = []
    if domain.subscripts == 2:
        try:
            values = _filled(parameter, entries, 2, domain)
        except InputError as error:
            errors.append(error)
        else:
            _note_likeness_to_vector(parameter, entries, domain)
            return values
        if parameter.default is not None and _is_at_one_later_step(entries):
            vectors = []  # Probably (tr) is missing, and the default is meant for the other steps.
    readings = []
    for vector in vectors if domain.subscripts else []:
        try:
            readings.append(_filled(parameter, vector, 1, domain))
        except InputError as error:
            errors.append(error)
    place = f"line {parameter.line}: param {parameter.name}"
    if not readings:
        raise errors[-1] if errors else InputError(f"{place} cannot be a table of this shape")
    if readings[0] != readings[-1]:
        raise InputError(f"{place} has one cell, whose row or column may be the subscript; write a list")
    return readings[0]


def _is_at_one_later_step(entries: Entries) -> bool:
    labels = [{key[side] for key in entries} for side in (0, 1)]
    return any(len(side) == 1 and min(side).isdecimal() and min(side) != "1" for side in labels)


def _note_likeness_to_vector(parameter: Parameter, entries: Entries, domain: _Domain) -> None:
    if len(entries) > 1 and entries.keys() == {("1", member) for member in domain.members or ()}:
        place = f"line {parameter.line}: param {parameter.name}"
        message = f"{place}: the table's one row is read as component 1, and its columns as steps"
        warnings.warn(message, InputWarning, stacklevel=2)


def _vectors(entries: Entries) -> Iterator[Entries]:
    """The table without its row's label if it has one row, and likewise for one column."""
    for side in (0, 1):
        if len({key[side] for key in entries}) == 1:
            yield {(key[1 - side],): value for key, value in entries.items()}


def _entries(parameter: Parameter, subscripts: int) -> Entries:
    entries: Entries = {}
    for block in parameter.blocks:
        pattern = (None,) * subscripts if block.slice is None else block.slice
        stars = pattern.count(None)
        if len(pattern) != subscripts or (isinstance(block, Table) and stars != 2):
            raise _WrongShape(
                f"line {parameter.line}: param {parameter.name} has a slice of the wrong length"
            )
        for free, value in _records(parameter, block, stars):
            remaining = iter(free)
            key = tuple(next(remaining) if fixed is None else fixed for fixed in pattern)
            if key not in entries or entries[key].is_dot:
                entries[key] = value
            elif not value.is_dot:
                raise InputError(f"line {value.line}: {_member(parameter, key)} is given twice")
    return entries


def _records(parameter: Parameter, block: Records | Table, stars: int) -> Iterator[tuple[Key, Word]]:
    if isinstance(block, Table):
        yield from (((row, column), value) for row, column, value in block.cells)
        return
    words, width = block.words, stars + block.values
    if len(words) % width:
        raise _WrongShape(f"line {words[-1].line}: param {parameter.name} has a key without a value")
    for start in range(0, len(words), width):
        yield tuple(word.key for word in words[start : start + stars]), words[start + stars + block.position]


def _member(parameter: Parameter, key: Key) -> str:
    return parameter.name + (f"[{shown(','.join(key))[1:-1]}]" if key else "")


def _number(parameter: Parameter, key: Key, word: Word | None) -> float:
    if word is None or word.is_dot:
        word = parameter.default
    if word is None:
        raise InputError(f"line {parameter.line}: {_member(parameter, key)} is missing")
    if not SIGNED.fullmatch(word.text):
        raise InputError(
            f"line {word.line}: {_member(parameter, key)} must be a number, not {shown(word.text)}"
        )
    return float(word.text)


def _filled(parameter: Parameter, entries: Entries, subscripts: int, domain: _Domain) -> list[Any]:
    """Every value under this reading, with the default where none is given."""
    stems: list[Key] = [()] if domain.members is None else [(member,) for member in domain.members]
    if subscripts == 0:
        return [_number(parameter, (), entries.get(()))] * len(stems)
    is_by_step = domain.is_timed and subscripts == domain.subscripts
    if is_by_step and domain.horizon is None:
        raise InputError(f"line {parameter.line}: param {parameter.name} is given by step, but T is missing")
    steps: list[Key] = [(str(t + 1),) for t in range(domain.horizon or 0)] if is_by_step else [()]
    known_stems, known_steps, cut = set(stems), set(steps), len(stems[0])
    for key, word in entries.items():
        if key[:cut] not in known_stems or key[cut:] not in known_steps:
            raise InputError(
                f"line {word.line}: param {parameter.name} has the unknown key {shown(','.join(key))}"
            )
    listed, values = {key[:cut] for key in entries}, []
    for stem in stems:
        keys = [stem + step for step in (steps if stem in listed else steps[:1])]
        values.append(folded([_number(parameter, key, entries.get(key)) for key in keys]))
    return values
