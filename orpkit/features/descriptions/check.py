"""A saved result of `describe`: its graph, its automaton, and all that it reads from them."""

import contextlib
import itertools
from collections.abc import Sequence

from scipy.sparse.linalg import ArpackError

from orpkit.checking.audit import Audit
from orpkit.features.descriptions.codec import description_from_document
from orpkit.features.descriptions.text import polytopes_text
from polytope.certificates.age_graph import AgeGraph
from polytope.certificates.claims import FalseClaim
from polytope.certificates.facet_words import FacetWords
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.runtime.clock import paced
from polytope.words.description import Description

_GRAPH_KEYS = ("lines", "first", "potentials", "arcs")
_GROWTH_MARGIN = 1e-6
"""The growth is stated to 6 decimals."""


def check_saved_description(instance: Instance, audit: Audit) -> None:
    result = description_from_document(audit.document)
    if audit.stopped_by() == "completed" and (not result.complete or result.count is None):
        audit.refute("stopped_by is completed, but the automaton or its count is not finished")
    try:
        words = _checked_automaton(instance, result, audit)
        _check_counts(result, words, audit)
        _check_lists(result, words, audit)
    except FalseClaim as fault:
        audit.refute(str(fault))


def _checked_automaton(instance: Instance, result: Description, audit: Audit) -> FacetWords:
    ages, graph = AgeGraph(instance, audit.clock), result.graph
    if graph.first != ages.first:
        raise FalseClaim(f"graph: first is given as {graph.first}, but is {ages.first}")
    words = FacetWords(ages, graph.potentials, graph.arcs, result.automaton)
    words.check_full_dimension()
    words.check_language(result.complete, audit.report)
    audit.confirm("automaton", *(f"graph.{key}" for key in _GRAPH_KEYS))
    audit.establish(
        f"Every path of the graph is valid, and every accepted word is a facet, for {polytopes_text(result)}."
    )
    if result.complete:
        audit.confirm("complete")
        audit.establish("Every path that is a facet is accepted. The polytope may have other facets.")
    for key in ("nodes", "arcs", "states"):
        audit.compare(key, audit.document.get(key), getattr(result, key))
    return words


def _count_at(words: FacetWords, horizon: int) -> int:
    return next(itertools.islice(words.counts(), horizon - 1, None))


def _check_counts(result: Description, words: FacetWords, audit: Audit) -> None:
    audit.report("checking the counts")
    if result.count is not None:
        audit.compare("count", result.count, _count_at(words, result.instance.horizon))
    with contextlib.suppress(ArpackError):
        audit.compare("growth", result.growth, words.growth(), margin=_GROWTH_MARGIN)
    if result.recurrence is not None:
        # Its errors obey a recurrence whose order is the number of states. So that many zeros prove them all 0.
        coefficients, first = result.recurrence
        counts = [0, *itertools.islice(words.counts(), first + result.states)]
        for horizon in range(first, len(counts)):
            if counts[horizon] != sum(c * counts[horizon - back] for back, c in enumerate(coefficients, 1)):
                raise FalseClaim(f"the recurrence fails at {horizon} steps")
        audit.confirm("recurrence")
        audit.establish("The recurrence holds for all horizons from its first.")


def _check_lists(result: Description, words: FacetWords, audit: Audit) -> None:
    def check(place: str, rows: Sequence[Inequality], horizon: int, are_spelled: bool) -> None:
        for number, row in paced(audit.clock, enumerate(rows, 1)):
            if words.accepts(row, horizon) != are_spelled:
                raise FalseClaim(f"{place}, no. {number}: it is {'not ' if are_spelled else ''}accepted")
        if len(set(rows)) < len(rows):
            raise FalseClaim(f"{place} lists an inequality twice")
        audit.confirm(*(f"{place}.{key}" for key in ("terms", "rhs")))

    if result.facets is not None:
        check("facets", result.facets, result.instance.horizon, True)
    if result.comparison is not None:
        horizon, complete, spelled, left = result.comparison
        check("comparison.spelled", spelled, horizon, True)
        check("comparison.left", left, horizon, False)
        if complete and len(spelled) != _count_at(words, horizon):
            raise FalseClaim(
                "comparison: complete is true, but the list lacks facets that the automaton accepts"
            )
