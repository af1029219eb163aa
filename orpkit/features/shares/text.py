"""The result of `shares`, as tables."""

from collections.abc import Sequence

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, number, percent, stop_note, table
from orpkit.features.inequalities.labels import KnownFamilies
from polytope.certificates.members import STRUCTURED
from polytope.model.formulation import Formulation
from polytope.model.transforms import plain_instance
from polytope.runtime.clock import UNLIMITED
from separation.shapes.shape import Shape, mirrored
from separation.shares.results import GapShares, ShapeShare, has_no_gap
from separation.shares.tally import place_of

BEST_SHAPES = 10
BEST_FAMILIES = 5
"""So many are shown. With the groups and the greedy choice, they fill one screen."""
_LONGEST_LABELLED = 30
"""Steps. The members of the known families that must be tried grow exponentially with them."""
LEGEND = "A shape is written as its x for each life and then its z, step by step. [ ] stands k + 1 times."
_VALID_ONLY = "The members of a periodic family are valid, but need not be facets. `prove` tests that."


def lives_text(shape: Shape) -> str:
    return ", ".join(map(str, shape.lives))


def _known_family(shape: Shape) -> str:
    if shape.repeat:
        return "periodic"
    if shape.steps > _LONGEST_LABELLED:
        return ""
    known = KnownFamilies(Formulation(plain_instance(shape.lives, shape.steps)), UNLIMITED)
    families = known.of(shape.inequality) | known.of(mirrored(shape).inequality)
    return next((family for family in STRUCTURED if family in families), "")


def _bound_text(bound: float | None, result: GapShares) -> str:
    return number(bound, result.lp_bound, result.optimum)


def _shapes_table(title: str, entries: Sequence[ShapeShare], result: GapShares) -> Table:
    rows = [
        (
            entry.shape,
            lives_text(entry.shape),
            _known_family(entry.shape),
            "" if entry.rank is None else entry.rank,
            _bound_text(entry.bound, result),
            percent(entry.gap_closed),
        )
        for entry in entries
    ]
    return Table((title, "lives", "family", "rank", "bound", "share"), rows)


def best_entries(result: GapShares, *, periodic: bool, most: int | None) -> list[ShapeShare]:
    """Those that raise the bound alone, or with no `most` all that were measured."""
    measured = [e for e in result.shapes if e.bound is not None and bool(e.shape.repeat) == periodic]
    return measured if most is None else [e for e in measured if e.bound != result.lp_bound][:most]


def _headline(result: GapShares) -> list[str]:
    if result.lp_bound is None:
        return [f"No LP was solved{stop_note(result.stopped_by)}."]
    if has_no_gap(result):
        return [f"The LP gives the optimum, {number(result.optimum)}. There is no gap to close."]
    optimum = "was not proved in time, so there are no shares"
    lines = [
        f"The LP gives {_bound_text(result.lp_bound, result)}, and the optimum "
        f"{optimum if result.optimum is None else f'is {_bound_text(result.optimum, result)}'}."
    ]
    if result.stopped_by == "precision" and not result.shapes and not result.groups and result.notes:
        return [*lines, *result.notes]
    measured = [entry for entry in result.shapes if entry.bound is not None]
    useful = sum(entry.bound != result.lp_bound for entry in measured)
    of_all = "" if len(measured) == len(result.shapes) else f" of {len(result.shapes):,}"
    lines.append(
        f"Measured {len(measured):,}{of_all} {'shape' if len(result.shapes) == 1 else 'shapes'} in "
        f"{result.seconds:.3g} s{stop_note(result.stopped_by)}. Of these, {useful:,} can raise the bound alone."
    )
    if result.greedy and result.gap_closed is not None:
        lines.append(
            f"The greedy choice of {counted(len(result.greedy), 'shape')} closes "
            f"{percent(result.greedy[-1].gap_closed)} of the gap, and all close {percent(result.gap_closed)}."
        )
    return [*lines, *result.notes]


def _tables(result: GapShares, listing: bool) -> list[tuple[Table, str]]:
    """Each with the sides of its columns."""
    tables = []
    if result.groups:
        rows = [
            (
                g.name,
                "" if g.shapes is None else f"{g.shapes:,}",
                _bound_text(g.bound, result),
                percent(g.gap_closed),
            )
            for g in sorted(result.groups, key=lambda group: place_of(group.name))
        ]
        tables.append((Table(("group, alone", "shapes", "bound", "share"), rows), "lrrr"))
    sections = {
        "shape, alone": best_entries(result, periodic=False, most=None if listing else BEST_SHAPES),
        "periodic family, alone": best_entries(
            result, periodic=True, most=None if listing else BEST_FAMILIES
        ),
        "greedy: with those above it": list(result.greedy),
    }
    shapes = [_shapes_table(title, entries, result) for title, entries in sections.items() if entries]
    if shapes:
        has_families = any(entry.shape.repeat for entries in sections.values() for entry in entries)
        shapes[-1] = shapes[-1]._replace(note=f"{LEGEND}\n{_VALID_ONLY}" if has_families else LEGEND)
    return tables + [(each, "lllrrr") for each in shapes]


def shares_text(result: GapShares, listing: bool = False) -> str:
    """With `listing`, every shape that was measured is shown."""
    blocks = [
        f"{table([each.columns, *each.rows], sides)}\n{each.note}".rstrip()
        for each, sides in _tables(result, listing)
    ]
    return "\n\n".join([*blocks, "\n".join(_headline(result))])


def shares_page(result: GapShares) -> list[Block]:
    return [*(each for each, _ in _tables(result, listing=False)), "\n".join(_headline(result))]


def shares_table(result: GapShares) -> Table:
    """The three lists of the result, one below the other."""
    rows: list[Sequence[object]] = [
        ("groups", g.name, None, None, g.shapes, g.bound, g.gap_closed) for g in result.groups
    ]
    for name, entries in (("shapes", result.shapes), ("greedy", result.greedy)):
        rows += [
            (name, str(e.shape), lives_text(e.shape), e.rank, None, e.bound, e.gap_closed) for e in entries
        ]
    return Table(("list", "name", "lives", "rank", "shapes", "bound", "gap_closed"), rows)
