"""Explanations for a list of facets and for a face. At a limit, each has what was found until then."""

from dataclasses import replace

from polytope.explanation.lemmas import candidates, with_lemmas
from polytope.explanation.ranks import Ranking
from polytope.faces.exact_polytope import Face
from polytope.faces.explained import Explanation
from polytope.facets.listing import FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped

_GOAL = "goal"


def rank_facets(listing: FacetList, clock: Clock, report: Reporter) -> FacetList:
    """The list with an explanation on each facet. Derivations use the model's rows and the list's own facets."""
    formulation = Formulation(listing.instance)
    named = {f"facet[{number}]": facet for number, facet in enumerate(listing.facets, 1)}
    has_full_dimension = listing.dimension == formulation.size
    ranking = Ranking(formulation, clock, report)
    # A complete list can only have been stopped while it was explained before.
    stopped_by, explained = "completed" if listing.complete else listing.stopped_by, True
    try:
        clock.raise_if_stopped()
        ranking.first_round(named, are_full_facets=has_full_dimension)
        ranking.decide_zero_half(are_full_facets=has_full_dimension)
        ranking.later_rounds()
    except Stopped as stop:
        stopped_by, explained = stop.reason, False
    facets = tuple(
        facet.labelled(explanation=ranking.known.get(name, Explanation())) for name, facet in named.items()
    )
    return replace(listing, facets=facets, explained=explained, stopped_by=stopped_by)


def rank_face(face: Face, clock: Clock, report: Reporter) -> Face:
    """The face with an explanation. It is empty unless the inequality is valid, and there are schedules."""
    if not face.valid or face.polytope_dimension == -1:
        return replace(face, explanation=Explanation())
    formulation = Formulation(face.instance)
    is_full_facet = bool(face.is_facet) and face.polytope_dimension == formulation.size
    ranking, stopped_by = Ranking(formulation, clock, report), face.stopped_by
    best = Explanation()
    try:
        clock.raise_if_stopped()
        ranking.first_round({_GOAL: face.inequality}, are_full_facets=is_full_facet)
        best = ranking.known.get(_GOAL, best)
        ranking.decide_zero_half(are_full_facets=is_full_facet)
        first = best = ranking.known.get(_GOAL, best)
        if first.relaxation is not None and first.rank is None:
            for lemmas in candidates(formulation, face.inequality, clock, report):
                found = _from_lemmas(Ranking(formulation, clock, report), face.inequality, lemmas)
                if found.rank is not None and (best.rank is None or found.rank < best.rank):
                    best = replace(first, rank=found.rank, certificate=found.certificate)
                if best.rank == best.rank_at_least:
                    break
    except Stopped as stop:
        stopped_by = stop.reason
    return replace(face, explanation=best, stopped_by=stopped_by, seconds=clock.seconds)


def _from_lemmas(ranking: Ranking, goal: Inequality, lemmas: list[Inequality]) -> Explanation:
    """Only its rank and its certificate count. The lemmas need no trust, since each one that is used is derived."""
    named = {f"candidate[{number}]": lemma for number, lemma in enumerate(dict.fromkeys(lemmas))}
    ranking.first_round({_GOAL: goal} | named, are_full_facets=False)
    ranking.later_rounds(_GOAL)
    found = ranking.known.get(_GOAL, Explanation())
    if found.certificate is None:
        return found
    return replace(found, certificate=with_lemmas(found.certificate, ranking.known))
