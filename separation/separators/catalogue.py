"""The built-in separators, as their options.

The command line reads this file for its flags, so each algorithm is imported only when it first runs. None of them
imports this file. Each separator works on the relaxation of an instance that has the traits which it `needs`.
"""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias, get_args

from polytope.model.traits import LIVES_ALONE, Algorithm, Needs, Trait
from polytope.runtime.errors import InputError, one_of, shown
from polytope.runtime.options import Options, choice, files, names, options_of, switch, whole

if TYPE_CHECKING:
    from fractions import Fraction

    from polytope.model.formulation import Formulation
    from polytope.runtime.clock import Clock
    from separation.certificates.cut import Cut
    from separation.separators.hull import HullSearch
    from separation.separators.interface import Point, Separator
    from separation.separators.projected import ProjectedSearch
    from separation.separators.shapes import ShapeSeparator
    from separation.shapes.given import ShapeSource
    from separation.shapes.stock import Order

SeparatorChoice: TypeAlias = "str | Separator | Sequence[str | Separator]"
"""Separators, or their names, which may be joined by commas."""
Route = Literal["auto", "flows", "oracle"]


def _relaxed_point(point: Point, separator: Algorithm) -> Point:
    from separation.separators.interface import relaxed_point

    return relaxed_point(point, separator)


def _relaxed(formulation: Formulation, separator: Algorithm) -> Formulation:
    from polytope.model.relaxations import relaxed_formulation

    return relaxed_formulation(formulation, separator)


@dataclass(frozen=True)
class Structured(Options):
    """The inequalities (36) to (38) of Soltani (2011): the most violated of each family in each window."""

    name: ClassVar[str] = "structured"
    needs: ClassVar[Needs] = LIVES_ALONE

    most_links: int | None = whole(None, "The longest chain. 1 leaves out (37). Default: any.", most=10**6)
    extensions: bool = switch(True, "Separate (38).")

    def separate(self, point: Point) -> list[Cut]:
        """The cuts of this family that the `point` violates."""
        from separation.separators.structured import Members, violated_members

        return violated_members(Members(self.most_links, self.extensions), _relaxed_point(point, self))

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        """Whether, exactly, the `point` of the `formulation` violates no member. The `clock` may stop the proof."""
        from separation.separators.structured import Members, satisfies_all_members

        members = Members(self.most_links, self.extensions)
        return satisfies_all_members(members, _relaxed(formulation, self), point, clock)


@dataclass(frozen=True)
class ZeroHalf(Options):
    """Cuts with multipliers 0 and 1/2, by Gaussian elimination modulo 2 over windows of time."""

    name: ClassVar[str] = "zero-half"
    needs: ClassVar[Needs] = (Trait.NO_INTERVAL_COSTS,)

    exact: bool = switch(False, "Where elimination finds no cut, let CP-SAT decide whether there is one.")

    def separate(self, point: Point) -> list[Cut]:
        """The cuts of this family that the `point` violates."""
        from separation.separators import zero_half

        return zero_half.zero_half_cuts(_relaxed_point(point, self), self.name, self.exact)


@dataclass(frozen=True)
class Hull(Options):
    """Exact separation over the hull of each subsystem: a few components over a window of steps."""

    name: ClassVar[str] = "hull"
    needs: ClassVar[Needs] = (Trait.NO_INTERVAL_COSTS,)

    size: int = whole(2, "The components in a subsystem.", most=10**4)
    window: int | None = whole(None, "The most steps in a subsystem. Default: all.", most=10**6)
    route: Route = choice(
        "auto",
        get_args(Route),
        "What describes a hull. With auto, cuts takes flows while their LP is small, and solve splits the costs.",
    )

    @cached_property
    def _search(self) -> HullSearch:
        """It keeps the schedules and the cuts of earlier rounds."""
        from separation.separators.hull import HullSearch

        return HullSearch(self)

    def separate(self, point: Point) -> list[Cut]:
        """The cuts of this family that the `point` violates."""
        return self._search.separate(point)

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        """Whether, exactly, the `point` of the `formulation` has no cut of any hull. The `clock` may stop the proof."""
        return self._search.accepts(formulation, point, clock)


DEFAULT_WINDOW = 9
"""Of `Shapes`. A pair's facets then take a fraction of a second to list, and one step more takes seconds."""


def _shape_sources(value: Any, name: str) -> tuple[object, ...]:
    is_one = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    sources = (value,) if is_one else tuple(value)
    for source in sources:
        if not (
            isinstance(source, str | os.PathLike | Mapping)
            or hasattr(source, "instance")
            or hasattr(source, "lives")
        ):
            raise InputError(f"{name} must be files, results or Shape objects, not {shown(source)}")
    return sources


class OfShapes(Options):
    """A separator that works from a stock of shapes."""

    name: ClassVar[str]
    needs: ClassVar[Needs]

    @cached_property
    def _separator(self) -> ShapeSeparator:
        """It keeps the verified shapes."""
        return self._new_separator()

    @abstractmethod
    def _new_separator(self) -> ShapeSeparator: ...

    @property
    def note(self) -> str | None:
        """After a run: what was left out, or why no cut can be found."""
        stock = self._separator.stock
        return " ".join(stock.notes) if stock and stock.notes else None

    def separate(self, point: Point) -> list[Cut]:
        """The cuts of this family that the `point` violates."""
        return self._separator.separate(_relaxed_point(point, self))

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        """Whether, exactly, the `point` of the `formulation` has no such cut. The `clock` may stop the proof."""
        return self._separator.accepts(_relaxed(formulation, self), point, clock)


@dataclass(frozen=True)
class Shapes(OfShapes):
    """Known facets and periodic families, at every shift and for every group of components that they hold for."""

    name: ClassVar[str] = "shapes"
    needs: ClassVar[Needs] = LIVES_ALONE

    window: int | None = whole(
        None,
        f"The steps over which the facets of each pair of lives are listed. Default: {DEFAULT_WINDOW}. "
        "With given shapes, the most steps in a cut. Default: all.",
        most=10**6,
    )
    shapes: ShapeSource | Sequence[ShapeSource] | None = files(
        "A result of facets, prove, face, cuts or shares, to take the shapes from. May be repeated. "
        "Default: they are listed, and cached.",
        _shape_sources,
    )
    periodic: bool | None = switch(
        None, "Use periodic families. Default: those that are given, but none is sought among listed facets."
    )

    def _new_separator(self) -> ShapeSeparator:
        from separation.separators.shape_search import ShapeSearch
        from separation.separators.shapes import ShapeSeparator

        order = shape_order(self)
        return ShapeSeparator(order, lambda shapes, model, _: ShapeSearch(shapes, model, order.longest_span))


def shape_order(options: Shapes) -> Order:
    from separation.shapes.stock import Order

    if options.shapes is None:
        return Order(options.window or DEFAULT_WINDOW, None, options.periodic)
    assert isinstance(options.shapes, tuple)  # That is the option's normal form.
    return Order(options.window, options.shapes, options.periodic)


@dataclass(frozen=True)
class Automaton(OfShapes):
    """All words of each pair's graph of potentials: its listed facets, and all that crossing them gives."""

    name: ClassVar[str] = "automaton"
    needs: ClassVar[Needs] = LIVES_ALONE

    window: int = whole(7, "The steps over which the facets of each pair of lives are listed.", most=10**6)
    """Crossing makes up for a short window, and the far larger graphs of longer ones take many more rounds."""

    def _new_separator(self) -> ShapeSeparator:
        from separation.separators.shapes import ShapeSeparator
        from separation.separators.word_search import WordSearch
        from separation.shapes.stock import Order

        return ShapeSeparator(Order(self.window, None, None, self.name), WordSearch)


@dataclass(frozen=True)
class ChvatalGomory(Options):
    """Chvátal-Gomory cuts, by the model (73) of Soltani (2011) and by smaller ones that are tried first."""

    name: ClassVar[str] = "cg"
    needs: ClassVar[Needs] = (Trait.NO_INTERVAL_COSTS,)

    rank: int = whole(1, "The highest rank.", most=1000)
    plain: bool = switch(
        False, "Solve (73) as it stands, on all rows but without upper bounds, for one cut a round."
    )

    def separate(self, point: Point) -> list[Cut]:
        """The cuts of this family that the `point` violates."""
        from separation.separators import chvatal

        return chvatal.chvatal_gomory_cuts(_relaxed_point(point, self), self.name, self.rank, self.plain)


@dataclass(frozen=True)
class ProjectedChvatalGomory(Options):
    """Chvátal-Gomory cuts in z and the variables that are kept, by (75) of Soltani (2011).

    Any m and v are kept whenever more than z is.
    """

    name: ClassVar[str] = "projected-cg"
    needs: ClassVar[Needs] = (Trait.NO_INTERVAL_COSTS,)

    keep: Sequence[str] = names(
        "A component, for its x, or 'counts', for the number of replacements of every other. May be repeated."
    )
    plain: bool = switch(
        False, "Solve (75) as it stands, for one cut a round, even where it is known to have none."
    )

    @cached_property
    def _searches(self) -> list[ProjectedSearch]:
        """That of the latest formulation, if any."""
        return []

    def _search(self, formulation: Formulation) -> ProjectedSearch:
        from separation.separators.projected import ProjectedSearch

        formulation = _relaxed(formulation, self)
        if not self._searches or self._searches[0].formulation is not formulation:
            self._searches[:] = [ProjectedSearch(formulation, self.name, self.keep, self.plain)]
        return self._searches[0]

    @property
    def note(self) -> str | None:
        """Why no cut can be found without side constraints, if z alone is kept."""
        if self.keep:
            return None
        return (
            "With z alone, projected-cg can find no cut. The LP's projection on z is given by an interval matrix, "
            "so it is integral, and no valid inequality in z cuts an LP point. Keep a component too, with --keep NAME."
        )

    def note_on(self, formulation: Formulation) -> str | None:
        """Why no cut can be found in this `formulation`, if a theorem says so."""
        reason = self._reason_for_no_cut(formulation)
        if reason and formulation.instance.has_interval_costs:
            return f"{reason} That is said of the ordinary rows, and not of the flows."
        return reason

    def _reason_for_no_cut(self, formulation: Formulation) -> str | None:
        if not self._search(formulation).projection.is_integral:
            return None
        return self.note or (
            "With what is kept, projected-cg can find no cut. The LP's projection is the polytope of one component, "
            "which is integral. If there is a component with a longer life, keep that."
        )

    def separate(self, point: Point) -> list[Cut]:
        """The cuts of this family that the `point` violates."""
        return self._search(point.formulation).separate(_relaxed_point(point, self))

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        """Whether, exactly, the LP's `point` is a mixture of schedules in the kept variables of the `formulation`.

        The `clock` may stop the proof.
        """
        return self._search(formulation).accepts(point, clock)


SEPARATORS: dict[str, type[Any]] = {
    kind.name: kind
    for kind in (Structured, ZeroHalf, Hull, Shapes, Automaton, ChvatalGomory, ProjectedChvatalGomory)
}
SEPARATOR_OPTIONS = tuple(dict.fromkeys(key for kind in SEPARATORS.values() for key in options_of(kind)))
DEFAULT_SEPARATORS = "structured,hull"


def listed_separators(family: object) -> tuple[str | Separator, ...]:
    """Each name or separator, once it is known to be one."""
    if isinstance(family, str):
        family = family.split(",")
    entries: list[Any] = list(family) if isinstance(family, Sequence) else [family]
    for entry in entries:
        if isinstance(entry, str):
            one_of(entry.strip(), SEPARATORS, "family")
        elif isinstance(entry, type) or not _is_separator(entry):
            raise InputError(
                f"a separator is an object with a `name` and `separate(point)`, not {shown(entry)}"
            )
    return tuple(entry.strip() if isinstance(entry, str) else entry for entry in entries)


def _is_separator(entry: object) -> bool:
    return callable(getattr(entry, "separate", None)) and isinstance(getattr(entry, "name", None), str)


def separators(family: SeparatorChoice, options: Mapping[str, object] | None = None) -> list[Separator]:
    """The separators themselves. Each of the `options` goes to the named ones that have it, and must find one."""
    given = {key: value for key, value in (options or {}).items() if value is not None}
    entries = listed_separators(family)
    kinds = [SEPARATORS[entry] for entry in entries if isinstance(entry, str)]
    for key in given:
        one_of(key, SEPARATOR_OPTIONS, "option")
        if not any(key in options_of(kind) for kind in kinds):
            owners = " or ".join(name for name, kind in SEPARATORS.items() if key in options_of(kind))
            raise InputError(f"the option {key} belongs to the family {owners}")
    return [_built(SEPARATORS[entry], given) if isinstance(entry, str) else entry for entry in entries]


def _built(kind: type[Any], options: Mapping[str, object]) -> Separator:
    return kind(**{key: value for key, value in options.items() if key in options_of(kind)})
