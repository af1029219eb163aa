"""A list of facets."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from orpkit.display.text import counted, stop_note
from orpkit.features.explanations.text import (
    derivation_in_style,
    explanation_label,
    grouped_by_rank,
    origin_label,
    ranks_summary,
)
from orpkit.features.facets.text_families import families_summary, families_text, membership_label
from orpkit.features.facets.text_variant import new_mark, row_label, variant_sentences
from orpkit.features.inequalities.text import STYLES, grid
from polytope.faces.flow_polytope import forbidding_rules
from polytope.facets.listing import Facet, FacetList

_ONE_SCREEN = 60
"""`print` shows no more facets than this. Beyond, it shows the summary."""


def _left_to_prove(walk: Mapping[str, Any]) -> str:
    """What a stopped walk has not done. A saved list may hold anything under these keys."""
    waiting, closed = walk.get("orbits_to_open"), walk.get("orbits_left_closed")
    if not isinstance(waiting, int) or not isinstance(closed, int):
        return "More facets may exist."
    if waiting:
        return f"More facets may exist: the neighbours of {counted(waiting, 'orbit')} are not yet listed."
    if closed:
        return "No long facet has a neighbour outside this list. It is not proved that no other facet exists."
    return "More facets may exist."


def counts_text(result: FacetList) -> str:
    state = "complete" if result.complete else "a sample" if result.engine == "oracle" else "incomplete"
    orbits, shapes = (counted(len(result.groups(by)), by) for by in ("orbit", "shape"))
    return f"{counted(len(result.facets), 'facet')} in {orbits} and {shapes}: {state}{stop_note(result.stopped_by)}."


def facets_headline(result: FacetList) -> str:
    origins = ", ".join(
        f"{count} {label}" for label, count in Counter(map(origin_label, result.facets)).items()
    )
    headline = (
        f"{counts_text(result)} Dimension {result.dimension}, engine {result.engine}, {result.seconds:.3g} s.\n"
        f"{origins}".rstrip()
    )
    if result.dimension == -1:
        headline += f"\nThe polytope is empty: the {forbidding_rules(result.instance)} forbid every schedule."
    headline = "\n".join([headline, *variant_sentences(result)])
    if not result.complete and "orbits_opened" in result.statistics:
        headline += f"\n{_left_to_prove(result.statistics)}"
    if result.explained is None:
        return headline
    return "\n\n".join(filter(None, [headline, ranks_summary(result), families_summary(result)]))


def alike_groups(result: FacetList, by: str) -> list[list[Facet]]:
    """Its orbits or shapes. A shape of a variant is split where only some of its shifts are new, or are side rows."""
    groups = defaultdict(list)
    for facet in result.facets:
        groups[getattr(facet, by), facet.is_new, facet.constraint].append(facet)
    return list(groups.values())


def shown_facets(result: FacetList, group: str | None) -> Iterator[tuple[str, str, Facet]]:
    """Every facet, or the first of each orbit or shape, after its name in derivations and its label."""
    groups = [[facet] for facet in result.facets] if group is None else alike_groups(result, group)
    numbers = {facet: number for number, facet in enumerate(result.facets, 1)}
    for first, *others in groups if result.explained is None else grouped_by_rank(groups):
        label = (
            origin_label(first)
            + row_label(first)
            + (f" x{len(others) + 1}" if group else "")
            + new_mark(first)
        )
        if result.explained is not None:
            label += f", {explanation_label(first)}{membership_label(first)}"
        yield f"facet[{numbers[first]}]", label, first


def facets_text(result: FacetList, show: str = "text", group: str | None = None, derive: bool = True) -> str:
    """With `derive`, any derivations are shown too."""
    if show == "summary":
        return facets_headline(result)
    paragraphs = [f"{'equation':<17}{equation.left_side()} = {equation.rhs}" for equation in result.equations]
    for name, label, facet in shown_facets(result, group):
        if result.explained is not None:
            paragraphs.append(_explained_text(facet, f"{name}: {label}", show, derive))
        elif show == "grid":
            paragraphs.append(f"{label}\n{grid(facet)}\n")
        else:
            paragraphs.append(f"{label:<16} {STYLES[show](facet)}")
    paragraphs += families_text(result, show, is_grouped=group is not None)
    return "\n".join([*paragraphs, "", facets_headline(result)])


def _explained_text(facet: Facet, label: str, show: str, derive: bool) -> str:
    """A facet of rank 0 is a row or a bound, and needs no derivation."""
    lines = [label, STYLES[show](facet)]
    if derive and facet.rank and facet.certificate is not None:
        lines += ["", derivation_in_style(facet.certificate, show)]
    return "\n".join([*lines, ""])


def short_facets_text(result: FacetList) -> str:
    return facets_text(result, "text" if len(result.facets) <= _ONE_SCREEN else "summary", derive=False)
