"""Results of `describe` as JSON."""

from typing import Any

from orpkit.features.inequalities.codec import entries
from orpkit.features.instances.codec import run_fields
from orpkit.formats.documents import Document, fields, header, listed
from orpkit.formats.files import located
from orpkit.formats.records import LARGEST_WHOLE, read_record, read_records, writes, written_keys
from polytope.model.access import line_costs
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.selection import select
from polytope.runtime.errors import InputError, real_number, true_or_false, whole_number
from polytope.words.automaton import State
from polytope.words.counting import MAX_DEGREE, Recurrence
from polytope.words.describing import LARGEST_COUNT
from polytope.words.description import MAX_HORIZON, Comparison, Description
from polytope.words.graph import Arc, PotentialGraph, line_names
from polytope.words.potentials import BY_WORDS


def description_document(result: Description) -> Document:
    summary = "nodes arcs states count growth recurrence complete window stopped_by seconds"
    asked_for = " ".join(key for key in ("comparison", "facets") if getattr(result, key) is not None)
    return header("description") | written_keys(result, f"{summary} {asked_for} graph automaton instance")


@writes(PotentialGraph)
def _graph_document(graph: PotentialGraph) -> Document:
    return {"lines": line_names(graph)} | written_keys(graph, "first potentials arcs")


def description_from_document(document: Document) -> Description:
    """Its numbers fit together, so that it can be used. Nothing is verified."""
    given = fields(document, "", ("growth", "complete", "window", "graph", "automaton"), None)
    run = run_fields(document)
    select(run["instance"], BY_WORDS)
    whole_number(run["instance"].horizon, "instance: horizon", 1, MAX_HORIZON)
    with located("graph"):
        graph = _graph(given["graph"], run["instance"])
    return Description(
        count=whole_number(given["count"], "count", 0, LARGEST_COUNT) if "count" in given else None,
        growth=real_number(given["growth"], "growth", 0, 1e9),
        recurrence=_recurrence(given["recurrence"]) if "recurrence" in given else None,
        complete=true_or_false(given["complete"], "complete"),
        window=whole_number(given["window"], "window", 1, MAX_HORIZON),
        graph=graph,
        automaton=_states(given, graph),
        facets=_inequalities(given, "facets") if "facets" in given else None,
        comparison=_comparison(given["comparison"]) if "comparison" in given else None,
        **run,
    )


def _graph(entry: Any, instance: Instance) -> PotentialGraph:
    given = fields(entry, "", ("lines", "first", "potentials", "arcs"), None)
    potentials = tuple(
        tuple(
            None if v is None else whole_number(v, "a potential", 0, LARGEST_WHOLE)
            for v in listed(row, "a node")
        )
        for row in listed(given["potentials"], "potentials")
    )
    if len(set(map(len, potentials))) != 1 or not potentials[0]:
        raise InputError("potentials must list at least one node, and equally many values for each")
    first = whole_number(given["first"], "first", 0, len(potentials[0]) - 1)
    arcs = read_records(Arc, given, "arcs", least=-LARGEST_WHOLE)
    graph = PotentialGraph(tuple(line_costs(instance)), potentials, first, arcs)
    if given["lines"] != line_names(graph):
        raise InputError("lines must name the instance's x, z, m and v, in that order")
    for number, arc in enumerate(arcs, 1):
        with located(f"arcs, no. {number}"):
            whole_number(arc.before, "before", 0, len(potentials) - 1)
            whole_number(arc.after, "after", 0, len(potentials) - 1)
            if len(arc.letter) != len(graph.lines):
                raise InputError(f"letter must list {len(graph.lines)} numbers, one for each line")
    return graph


def _states(document: Document, graph: PotentialGraph) -> tuple[State, ...]:
    states = read_records(State, document, "automaton")
    for number, state in enumerate(states, 1):
        with located(f"automaton, no. {number}"):
            whole_number(state.node, "node", 0, len(graph.potentials) - 1)
            for arc, target in state.moves:
                whole_number(arc, "the arc of a move", 0, len(graph.arcs) - 1)
                whole_number(target, "the state of a move", 0, len(states) - 1)
    return states


def _recurrence(entry: Any) -> Recurrence:
    recurrence = read_record(Recurrence, entry, "recurrence", least=-LARGEST_WHOLE)
    order = whole_number(
        len(recurrence.coefficients), "recurrence: the number of coefficients", 1, MAX_DEGREE
    )
    whole_number(recurrence.from_horizon, "recurrence: from_horizon", order + 1, MAX_DEGREE + 1)
    return recurrence


def _inequalities(document: Document, key: str) -> tuple[Inequality, ...]:
    return tuple(row for *_, row in entries(document, key))


def _comparison(entry: Any) -> Comparison:
    given = fields(entry, "comparison", Comparison._fields)
    with located("comparison"):
        return Comparison(
            whole_number(given["horizon"], "horizon", 1, MAX_HORIZON),
            true_or_false(given["complete"], "complete"),
            _inequalities(given, "spelled"),
            _inequalities(given, "left"),
        )
