"""Lemmas for a single inequality: the facets of the small subsystems that lie within its steps."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from polytope.certificates.derivations import Derivation
from polytope.faces.explained import Explanation
from polytope.faces.projection import projection
from polytope.facets.enumeration import Enumerator
from polytope.facets.vertices import TooManyVertices
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance, longest_interval
from polytope.model.side_rows import rows_at
from polytope.model.transforms import Subsystem, support
from polytope.polyhedra.cone import Checkpoint
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped

_MOST_VARIABLES = 36
"""Of a subsystem that is enumerated: two components over 12 steps."""
_MOST_LINKED = 3
"""With more components, a subsystem could be enumerated over hardly more steps than a life has."""
_MOST_CANDIDATES = 1000
"""With more facets than this, the subsystems do not grow further. One more step triples their number."""
_ENUMERATION_SECONDS = 20.0
"""For all subsystems of one length. Lives 3, 4 over 10 steps need under half of it."""


def candidates(
    formulation: Formulation, inequality: Inequality, clock: Clock, report: Reporter
) -> Iterator[list[Inequality]]:
    """The facets of the inequality's components over any 2 of its steps in a row, then over any 3, and so on."""
    span, instance = support(formulation.instance, inequality), formulation.instance
    if instance.has_interval_costs and len(span.components) == 1:
        # One flow has no facets but its rows. A second component can act through z alone, without a term.
        others = [part for part in instance.components if part.name not in span.components]
        others.sort(key=lambda part: longest_interval(part, instance.horizon))
        span = replace(span, components=(*span.components, *(part.name for part in others[:1])))
    # A component without terms can also act through a side row, as when it takes a place under a cap.
    rows = rows_at(instance, range(span.first, span.last + 1))
    linked = {variable.owner for row in rows for variable in row.terms if variable.letter in "xy"}
    names = tuple(part.name for part in instance.components if part.name in {*span.components, *linked})
    if linked and len(names) <= _MOST_LINKED:
        span = replace(span, components=names)
    for length in range(min(2, span.last - span.first + 1), span.last - span.first + 2):
        part_clock = clock.within(_ENUMERATION_SECONDS)
        lists: dict[Instance, tuple[Inequality, ...]] = {}
        found: list[Inequality] = []
        for first in range(span.first, span.last - length + 2):
            part, targets = projection(Subsystem(span.components, first, first + length - 1), formulation)
            if part.size > _MOST_VARIABLES:
                return
            if part.instance not in lists:
                report("listing lemmas", steps=length)
                lists[part.instance] = _facets(part.instance, part_clock)
            clock.raise_if_stopped()
            columns = np.flatnonzero(targets >= 0).tolist()
            inner = {formulation.column_names[j]: part.column_names[targets[j]] for j in columns}
            found += (_in_the_whole(facet, inner) for facet in lists[part.instance])
        yield found
        if len(set(found)) > _MOST_CANDIDATES or part_clock.stopped():
            return


def _in_the_whole(facet: Inequality, names: Mapping[str, str]) -> Inequality:
    """`names` gives, for each variable of the whole, that of the subsystem which it is added to."""
    order = {inner: place for place, inner in enumerate(facet.terms)}
    used = sorted((name for name in names if names[name] in order), key=lambda name: order[names[name]])
    return Inequality({name: facet.terms[names[name]] for name in used}, facet.rhs)


def _facets(instance: Instance, clock: Clock) -> tuple[Inequality, ...]:
    try:
        return Enumerator(instance, clock).run("incremental", False, Checkpoint()).facets
    except (Stopped, TooManyVertices):
        return ()


def with_lemmas(derivation: Derivation, known: Mapping[str, Explanation]) -> Derivation:
    """The derivation with those of all `known` inequalities that it rests on, each before its first use."""
    numbers: dict[str, int] = {}
    lemmas: list[Derivation] = []

    def renamed(step: Derivation) -> Derivation:
        premises = []
        for premise in step.premises:
            name = premise.name
            if name in known and name not in numbers:
                certificate = known[name].certificate
                assert certificate is not None
                lemmas.append(renamed(certificate))
                numbers[name] = len(lemmas)
            premises.append(premise._replace(name=f"lemma[{numbers[name]}]") if name in numbers else premise)
        return replace(step, premises=tuple(premises))

    last = renamed(derivation)
    return replace(last, lemmas=tuple(lemmas))
