"""The shapes that a run separates, given or enumerated, and what its user should know of them."""

from typing import NamedTuple

from polytope.model.instance import Instance
from polytope.model.lives import shortest_lives
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy, stop_phrase
from separation.shapes.enumerated import (
    Cache,
    Request,
    cached_shapes,
    listed_shapes,
    longest_window,
    pairs_of_lives,
)
from separation.shapes.given import sifted, source_of
from separation.shapes.shape import Shape


class Order(NamedTuple):
    """Which shapes are wanted: those of the `sources`, or if that is None, the facets over `window` steps."""

    window: int | None
    sources: tuple[object, ...] | None
    periodic: bool | None
    family: str = "shapes"
    """The separator that wants them, for the notes."""

    @property
    def longest_span(self) -> int | None:
        """The window limits given shapes. The families of an enumerated list reach beyond it."""
        return None if self.sources is None else self.window


class Stock(NamedTuple):
    """Verified shapes that have a place in the `instance`. Unless `stopped_by` is "completed", some may be missing."""

    instance: Instance
    shapes: tuple[Shape, ...]
    notes: tuple[str, ...]
    stopped_by: StoppedBy = "completed"


def stock_for(
    options: Order,
    instance: Instance,
    clock: Clock,
    report: Reporter,
    cache: Cache | None = None,
    time_share: float = 1.0,
) -> Stock:
    """Enumeration may take this share of the time that is left."""
    if options.sources is not None:
        stock = _given(options, instance, clock, report)
    else:
        stock = _enumerated(options, instance, clock, report, cache, time_share)
    if stock.stopped_by == "completed":
        return stock
    note = f"Shapes may be missing: their listing was {stop_phrase(stock.stopped_by)}."
    return stock._replace(notes=(*stock.notes, note))


def _given(options: Order, instance: Instance, clock: Clock, report: Reporter) -> Stock:
    sources = list(map(source_of, options.sources or ()))
    report("verifying shapes")
    try:
        found = sifted(sources, clock)
    except Stopped as stop:
        return Stock(instance, (), (), stop.reason)
    longest = min(options.window or instance.horizon, instance.horizon)
    lives = shortest_lives(instance.components, 2)
    wanted = [shape for shape in found.shapes if shape.repeat is None or options.periodic is not False]
    shapes = tuple(shape for shape in wanted if shape.steps <= longest and _holds_for_two(shape, lives))
    notes = []
    if found.tied:
        notes.append(
            f"Of the given inequalities, {found.tied:,} do not hold by their lives alone, and are no shapes. "
            "They may rest on modules, on a remaining or final life, on intervals or on side constraints. "
            "--cuts takes them where they stand."
        )
    if found.too_large:
        notes.append(
            f"Of the given inequalities, {found.too_large:,} are past the limits of a shape, and are not used."
        )
    if not wanted:
        notes.append("The family shapes can find no cut: it was given no shape beyond the rows of the LP.")
    elif not shapes:
        notes.append(
            f"The family shapes can find no cut: each given shape spans over {longest:,} steps, "
            "or is for shorter lives than any two components have."
        )
    return Stock(instance, shapes, tuple(notes))


def _holds_for_two(shape: Shape, shortest_lives: list[int]) -> bool:
    """With one component on all its lines, a shape follows from the LP."""
    return (
        len(shortest_lives) == 2
        and shortest_lives[0] <= shape.lives[0]
        and shortest_lives[1] <= shape.lives[-1]
    )


def _enumerated(
    options: Order,
    instance: Instance,
    clock: Clock,
    report: Reporter,
    cache: Cache | None,
    time_share: float,
) -> Stock:
    window = min(options.window or instance.horizon, instance.horizon)
    pairs, listing_clock = pairs_of_lives(instance, window), clock.within(time_share * clock.remaining)
    shapes: list[Shape] = []
    stopped_by: StoppedBy = "completed"
    for done, lives in enumerate(pairs):
        report("listing shapes", pairs_to_go=len(pairs) - done)
        request = Request(lives, window, bool(options.periodic))
        try:
            found = cached_shapes(request, cache, clock)
            if found is None:
                listing_clock.raise_if_stopped()
                found, reason = listed_shapes(request, listing_clock, clock, report)
                if reason != "completed":
                    stopped_by = reason
                elif cache is not None:
                    cache.put(request, found)
            shapes += found
        except Stopped as stop:
            stopped_by = stop.reason  # A later pair may still be in the cache.
    notes = _notes_on_lives(options.family, instance, window, bool(pairs), listing_clock)
    if pairs and not shapes and stopped_by == "completed":
        notes.append(
            f"The family {options.family} can find no cut: over {window} steps, the LP's rows are all the facets."
        )
    return Stock(instance, tuple(shapes), tuple(notes), stopped_by)


def _notes_on_lives(family: str, instance: Instance, window: int, has_pairs: bool, clock: Clock) -> list[str]:
    lives = [life for life in shortest_lives(instance.components) if 1 < life <= instance.horizon]
    if has_pairs:
        beyond = sum(life > window for life in lives)
        note = f"The shapes leave out {beyond:,} of the components, for lives beyond the window of {window} steps."
        return [note] if beyond else []
    if len(lives) < 2:
        return [
            f"The family {family} can find no cut: it needs two components with lives from 2 to the horizon."
        ]
    return [
        f"The family {family} can find no cut: it needs two lives within its window of {window} steps. "
        f"The shortest here are {lives[0]} and {lives[1]}{_advice(family, (lives[0], lives[1]), clock)}."
    ]


def _advice(family: str, lives: tuple[int, int], clock: Clock) -> str:
    """A window is advised only if it is known not to be refused."""
    try:
        if longest_window(lives, lives[1], clock) == lives[1]:
            return f", which take --window {lives[1]} or more"
    except Stopped:
        return ""
    remedy = "Give --shapes, or use" if family == "shapes" else "Use"
    return f", and no window that long can be listed for them. {remedy} the family hull"
