"""The command `describe`: from lists of inequalities to the graph, its automaton, and what is asked of that."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.named_rows import model_rows
from polytope.model.transforms import with_horizon
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.words.automaton import facet_automaton
from polytope.words.counting import counts, growth_of, short_recurrence
from polytope.words.description import MAX_LETTERS, Comparison, Description
from polytope.words.graph import graph_of
from polytope.words.sweep import Sweep
from polytope.words.word import Word, padded, word_of

LARGEST_COUNT = 10**4000
"""Python prints and reads whole numbers of up to 4,300 digits."""
_SEARCH_FRACTION = 0.7
"""Of the time that is left. Merging the states that were found, and counting, need the rest."""
_FREE_ADDITIONS = 2_000_000
"""A count within this many is made even after a stop. It takes a fraction of a second."""


class Listing(NamedTuple):
    """Inequalities of one polytope. `complete` says that they are all its facets."""

    horizon: int
    inequalities: Sequence[Inequality]
    complete: bool
    stopped_by: StoppedBy = "completed"


class Wanted(NamedTuple):
    """Besides the counts."""

    against: Listing | None
    listing: bool
    draw: int | None


def describe_lists(
    sweep: Sweep, lists: Sequence[Listing], wanted: Wanted, clock: Clock, report: Reporter
) -> Description:
    """The polytope must have full dimension at every horizon. Raises `Stopped` if even the graph is not built."""
    instance = sweep.potentials.instance
    report("graph of potentials")
    words = list(paced(clock, _words([_rows(instance, sweep, lists), *lists])))
    graph, search_clock = graph_of(words, sweep.potentials), clock.within(_SEARCH_FRACTION * clock.remaining)
    states, stopped_by = facet_automaton(graph, sweep, search_clock, report, words)
    reasons = [stopped_by, *(listing.stopped_by for listing in lists)]
    result = Description(
        count=None,
        growth=growth_of(states),
        recurrence=None,
        complete=stopped_by == "completed",
        window=max(listing.horizon for listing in lists),
        graph=graph,
        automaton=states,
        facets=None,
        comparison=None,
        seconds=0.0,
        stopped_by=next((reason for reason in reasons if reason != "completed"), "completed"),
        instance=instance,
    )
    try:
        report("counting")
        result = replace(result, count=_count(result, instance.horizon, clock))
        result = replace(result, recurrence=short_recurrence(states, clock))
        if wanted.against is not None:
            report("comparing")
            result = replace(result, comparison=_compared(result, wanted.against, clock))
        if wanted.listing or wanted.draw is not None:
            report("spelling facets")
            result = replace(result, facets=tuple(paced(clock, _facets(result, wanted.draw, clock.seed))))
    except Stopped as stop:
        result = replace(result, stopped_by=stop.reason)
    return replace(result, seconds=clock.seconds)


def _words(lists: Sequence[Listing]) -> Iterator[Word]:
    for listing in lists:
        for start, word in map(word_of, listing.inequalities):
            yield padded(word, start, listing.horizon)


def _rows(instance: Instance, sweep: Sweep, lists: Sequence[Listing]) -> Listing:
    """The model's rows and bounds. A complete list has those that are facets, but for the lives beyond its horizon."""
    horizon, has_all = max(sweep.potentials.shape) + 1, any(listing.complete for listing in lists)
    rows = model_rows(Formulation(with_horizon(instance, horizon)))
    return Listing(horizon, [row for family, row in rows if family == "life" or not has_all], False)


def _count(result: Description, horizon: int, clock: Clock) -> int:
    moves = 1 + sum(len(state.moves) for state in result.automaton)
    terms = paced(clock, counts(result.automaton), free=_FREE_ADDITIONS / moves)
    if (count := next(itertools.islice(terms, horizon - 1, None))) > LARGEST_COUNT:
        raise InputError(
            f"the count at {horizon:,} steps has over 4,000 digits, the limit; take a shorter horizon"
        )
    return count


def _compared(result: Description, other: Listing, clock: Clock) -> Comparison:
    verdicts = {row: result.spells(row, other.horizon) for row in paced(clock, other.inequalities)}
    spelled, left = (tuple(row for row in verdicts if verdicts[row] is side) for side in (True, False))
    is_complete = other.complete and len(spelled) == _count(result, other.horizon, clock)
    return Comparison(other.horizon, is_complete, spelled, left)


def _facets(result: Description, draw: int | None, seed: int) -> Iterator[Inequality]:
    horizon = result.instance.horizon
    if draw is not None:
        return result.draw(draw, horizon, seed)
    if (result.count or 0) > (most := MAX_LETTERS // horizon):
        raise InputError(
            f"at {horizon:,} steps, at most {most:,} facets are listed, and there are more; draw some"
        )
    return result.facets_at(horizon)
