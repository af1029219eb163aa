"""From what a user gives, such as a list of facets, to verified shapes. No proof that comes with it is trusted."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import singledispatch
from typing import NamedTuple, Protocol, TypeAlias

from polytope.faces.exact_polytope import Face
from polytope.facets.listing import FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.lives import by_life, has_tight_ends, longest_life
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.rationals import Rational
from polytope.model.relaxations import relaxed_instance
from polytope.model.selection import has
from polytope.model.traits import LIVES_ALONE, Trait
from polytope.model.variables import is_interval, parse_variable
from polytope.periodic.results import Proof
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError, shown
from separation.shapes.shape import MAX_NUMBER, Shape, canonical, distinct
from separation.shapes.validity import MAX_STEPS, is_within_limits, valid_among

Entry = Inequality | PeriodicFamily | Shape


@dataclass(frozen=True)
class Source:
    """Entries that are said to be valid. Unless all are shapes, they are written for the `instance`."""

    instance: Instance | None
    entries: Sequence[Entry]
    place: str = "shapes"
    """For messages: the file, or the option."""


class _Result(Protocol):
    """Of `facets`, `prove`, `face`, `cuts` or `shares`."""

    @property
    def instance(self) -> Instance: ...


ShapeSource: TypeAlias = str | os.PathLike[str] | Mapping[str, object] | _Result | Shape | Source


class Sifted(NamedTuple):
    """The valid shapes of some sources, and how many entries gave none, by the cause."""

    shapes: tuple[Shape, ...]
    tied: int = 0
    """They hold only with a remaining life, a final life, or their instance's modules, intervals or side constraints."""
    too_large: int = 0


class _NoShape(Enum):
    """Why an entry cannot even be written as a shape."""

    TOO_LARGE = auto()
    SEVERAL_GATES = auto()
    """It has both z and an m, or the m of two modules."""
    INTERVALS = auto()
    """It has a y."""


def proved_families(proofs: Sequence[Proof]) -> list[PeriodicFamily]:
    if not all(proof.valid for proof in proofs):
        raise InputError("the family is not proved valid, so it gives no shapes")
    return [proof.family for proof in proofs]


@singledispatch
def source_of(given: object) -> Source:
    """The results of `cuts` and `shares` are registered where they are defined."""
    if isinstance(given, Source):
        return given
    if isinstance(given, Shape):
        return Source(None, [given])
    if isinstance(given, FacetList):
        return Source(given.instance, [*given.facets, *proved_families(given.periodic or ())])
    if isinstance(given, Proof):
        return Source(given.instance, proved_families([given]))
    if isinstance(given, Face):
        return Source(given.instance, [given.inequality])
    if isinstance(given, str | os.PathLike | Mapping):
        raise InputError("to call separate yourself, give Shapes the result of load_result, and not its file")
    raise InputError(f"shapes cannot be taken from a {type(given).__name__}")


def sifted(sources: Sequence[Source], clock: Clock) -> Sifted:
    """An entry that is surely not valid is an error. One that the LP implies, by having one life, is dropped."""
    readings = [
        [_readings(entry, parts) for entry in paced(clock, s.entries)] for s, parts in _parts(sources, clock)
    ]
    flat = [shapes for of_source in readings for shapes in of_source if not isinstance(shapes, _NoShape)]
    valid = _valid([shapes[0] for shapes in flat], clock)
    valid |= _valid([shapes[-1] for shapes in flat if len(shapes) > 1 and shapes[0] not in valid], clock)
    found, tied, too_large = [], 0, 0
    for source, of_source in zip(sources, readings, strict=True):
        for entry, shapes in zip(source.entries, of_source, strict=True):
            if shapes is _NoShape.TOO_LARGE:
                too_large += 1
            elif isinstance(shapes, _NoShape):
                tied += 1
            elif proved := [shape for shape in shapes if shape in valid]:
                found.append(proved[0])
            elif not all(map(is_within_limits, shapes)):
                too_large += 1
            elif isinstance(entry, Shape) or _is_plain(source.instance):
                raise InputError(
                    f"{source.place}: {_named(entry)} is not valid, so none of the shapes is used"
                )
            else:
                tied += 1
    return Sifted(distinct(shape for shape in found if len(shape.lives) > 1), tied, too_large)


def _valid(shapes: list[Shape], clock: Clock) -> set[Shape]:
    return valid_among(list(filter(is_within_limits, dict.fromkeys(shapes))), clock)


def _is_plain(instance: Instance | None) -> bool:
    """Whether all that is valid for the instance is valid for its lives alone."""
    assert instance is not None
    has_ends = any(map(has_tight_ends, instance.components))
    return not has_ends and has(instance, *LIVES_ALONE, Trait.NO_MODULES)


def _named(entry: Entry) -> str:
    if isinstance(entry, PeriodicFamily):
        return f"the family of {shown(str(entry.inequality), 200)}"
    return shown(str(entry), 200)


def _parts(sources: Sequence[Source], clock: Clock) -> Iterator[tuple[Source, dict[str | None, int]]]:
    """Each source with the life of each component, the shortest first, once its variables are known to exist."""
    for source in sources:
        if source.instance is None:
            yield source, {}
            continue
        owners = set(Formulation(source.instance).owners)
        written = (e.inequality if isinstance(e, PeriodicFamily) else e for e in paced(clock, source.entries))
        for name in {name: None for e in written if isinstance(e, Inequality) for name in e.terms}:
            if not is_interval(name) and parse_variable(name)[:2] not in owners:
                raise InputError(f"{source.place}: its own instance has no variable such as {shown(name)}")
        parts = by_life(relaxed_instance(source.instance).components)
        yield source, {part.name: longest_life(part) for part in parts}


def _readings(entry: Entry, lives: dict[str | None, int]) -> list[Shape] | _NoShape:
    """The one or two shapes that an entry may be, the more general first.

    The first has the components with terms. The second adds the shortest-lived other one, which forces occasions.
    The rest can be replaced along with that one, and so make no difference.
    """
    if isinstance(entry, Shape):
        return [canonical(entry)] if is_within_limits(entry) else _NoShape.TOO_LARGE
    inequality, block, gain = (entry, (), 0) if isinstance(entry, Inequality) else _unpacked(entry)
    if any(map(is_interval, inequality.terms)):
        return _NoShape.INTERVALS
    cells = {parse_variable(name): a * gain.denominator for name, a in inequality.terms.items()}
    gates = {(letter, owner) for letter, owner, _ in cells if letter != "x"}
    if len(gates) > 1:
        return _NoShape.SEVERAL_GATES
    used = [*(step for *_, step in cells), *block] or [1]
    steps, rhs = range(min(used), max(used) + 1), inequality.rhs * gain.denominator
    if len(steps) > MAX_STEPS or max(map(abs, (*cells.values(), rhs, gain.numerator))) > MAX_NUMBER:
        return _NoShape.TOO_LARGE
    gate = gates.pop() if gates else ("z", None)
    z = tuple(cells.get((*gate, t), 0) for t in steps)
    repeat = (block[0] - steps.start + 1, block[1] - steps.start + 1) if block else None

    def shape(names: list[str | None]) -> Shape:
        x = tuple(tuple(cells.get(("x", name, t), 0) for t in steps) for name in names)
        return canonical(Shape(tuple(lives[name] for name in names), x, z, rhs, repeat, gain.numerator))

    with_terms = list({owner: None for letter, owner, _ in cells if letter == "x"})
    other = next(([name] for name in lives if name not in with_terms), [])
    return [shape(names) for names in (with_terms, other and with_terms + other) if names]


def _unpacked(family: PeriodicFamily) -> tuple[Inequality, tuple[int, ...], Rational]:
    return family.inequality, family.repeat, family.gain
