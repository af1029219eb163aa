"""Facets and faces as text, and as grids of components by steps."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from orpkit.display.explanations import (
    derivation_text,
    explanation_label,
    face_notes,
    origin_label,
    ranks_summary,
    split_by_rank,
)
from orpkit.display.families import families_summary, families_text, membership_label
from orpkit.display.latex.formulas import latex
from orpkit.display.periodic import family_grid
from orpkit.display.schedules import schedule_text
from orpkit.display.text import counted, stop_note, table
from polytope.certificates.derivations import Derivation
from polytope.faces.exact_polytope import Face
from polytope.facets.listing import Facet, FacetList
from polytope.model.inequality import Inequality, as_inequality, is_interval, split_interval, split_variable
from polytope.model.periodic_family import PeriodicFamily

_ONE_SCREEN = 60
"""`print` shows no more facets than this. Beyond, it shows the summary."""


class _Line(NamedTuple):
    letter: str
    owner: str = ""
    length: int | None = None
    """That of the intervals on this line. Each stands at its start."""

    def __str__(self) -> str:
        name = f"{self.letter} {self.owner}" if self.owner else self.letter
        return name if self.length is None else f"{name} t,t{self.length:+}"


def _cell(variable: str) -> tuple[_Line, int]:
    if is_interval(variable):
        component, start, end = split_interval(variable)
        return _Line("y", component, end - start), start
    letter, owner, step = split_variable(variable)
    return _Line(letter, owner or ""), step


def coefficient_grid(inequality: Inequality) -> tuple[list[str], range, list[list[int]]]:
    """The lines and the steps that an inequality involves, and its coefficient on each."""
    cells = {_cell(name): a for name, a in inequality.terms.items()}
    lines = sorted(
        {line for line, _ in cells}, key=lambda line: ("xyzmv".index(line.letter), len(line.owner), line)
    )
    steps = range(min((t for *_, t in cells), default=1), max((t for *_, t in cells), default=0) + 1)
    return list(map(str, lines)), steps, [[cells.get((line, t), 0) for t in steps] for line in lines]


def grid(inequality: Inequality | PeriodicFamily | str) -> str:
    """An inequality as a table.

    Args:
        inequality: An `Inequality`, or its text. Or a `PeriodicFamily`, whose block is put between bars.

    Returns:
        Text with a line for each component and a column for each step. The y of a component have a line for
        each length, and stand at their starts.

    Raises:
        InputError: It is no inequality over the model's variables.
    """
    if isinstance(inequality, PeriodicFamily):
        return family_grid(inequality)
    inequality = as_inequality(inequality)
    names, steps, values = coefficient_grid(inequality)
    rows = [[name, *(a or "." for a in row)] for name, row in zip(names, values, strict=True)]
    return table([["t", *steps], *rows], "l" + "r" * len(steps)) + f"  >= {inequality.rhs}"


STYLES: dict[str, Callable[[Inequality], str]] = {"text": str, "grid": grid, "latex": latex}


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
        headline += "\nThe polytope is empty: the interval costs forbid every schedule."
    if not result.complete and "orbits_opened" in result.statistics:
        headline += f"\n{_left_to_prove(result.statistics)}"
    if result.explained is None:
        return headline
    return "\n\n".join(filter(None, [headline, ranks_summary(result), families_summary(result)]))


def shown_facets(result: FacetList, group: str | None) -> Iterator[tuple[str, str, Facet]]:
    """Every facet, or the first of each orbit or shape, after its name in derivations and its label."""
    groups = [[facet] for facet in result.facets] if group is None else list(result.groups(group).values())
    numbers = {facet: number for number, facet in enumerate(result.facets, 1)}
    for first, *others in groups if result.explained is None else split_by_rank(groups):
        label = origin_label(first) + (f" x{len(others) + 1}" if group else "")
        if result.explained is not None:
            label += f", {explanation_label(first)}{membership_label(first)}"
        yield f"facet[{numbers[first]}]", label, first


def facets_text(result: FacetList, show: str = "text", group: str | None = None, derive: bool = True) -> str:
    """With `derive`, any derivations are shown too."""
    if show == "summary":
        return facets_headline(result)
    blocks = [f"{'equation':<17}{equation.left_side()} = {equation.rhs}" for equation in result.equations]
    for name, label, facet in shown_facets(result, group):
        if result.explained is not None:
            blocks.append(_explained_text(facet, f"{name}: {label}", show, derive))
        elif show == "grid":
            blocks.append(f"{label}\n{grid(facet)}\n")
        else:
            blocks.append(f"{label:<16} {STYLES[show](facet)}")
    blocks += families_text(result, show, is_grouped=group is not None)
    return "\n".join([*blocks, "", facets_headline(result)])


def _explained_text(facet: Facet, label: str, show: str, derive: bool) -> str:
    """A facet of rank 0 is a row or a bound, and needs no derivation."""
    lines = [label, STYLES[show](facet)]
    if derive and facet.rank and facet.certificate is not None:
        lines += ["", _derivation(facet.certificate, show)]
    return "\n".join([*lines, ""])


def _derivation(derivation: Derivation, show: str) -> str:
    return latex(derivation) if show == "latex" else derivation_text(derivation)


def short_facets_text(result: FacetList) -> str:
    return facets_text(result, "text" if len(result.facets) <= _ONE_SCREEN else "summary", derive=False)


def face_headline(face: Face) -> str:
    if face.valid is None:
        return f"Not decided{stop_note(face.stopped_by)}."
    if not face.valid:
        return f"Not valid: the left side can be {face.minimum}."
    if face.polytope_dimension == -1:
        return "Valid, since the instance has no schedule: its interval costs forbid them all."
    if not face.witness:
        return f"Valid, but never tight: the left side is at least {face.minimum}."
    if face.dimension is None:
        return f"Valid. Its face has a dimension of at least {len(face.witness) - 1}{stop_note(face.stopped_by)}."
    kind = (
        "and a facet"
        if face.is_facet
        else "but an equation"
        if face.dimension == face.polytope_dimension
        else "but not a facet"
    )
    return (
        f"Valid, {kind}: its face has dimension {face.dimension}, and the polytope {face.polytope_dimension}."
    )


def face_text(face: Face, show: str = "text") -> str:
    lines = [STYLES[show](face.inequality), "", face_headline(face)]
    if face.valid is False:
        lines += ["This schedule violates it:", schedule_text(face.witness[0])]
    elif face.witness:
        lines.append(f"The witness is {counted(len(face.witness), 'affinely independent tight schedule')}.")
    if face.valid and face.explanation is not None and face.polytope_dimension != -1:
        lines += ["", *face_notes(face)]
        if face.stopped_by != "completed":
            lines.append(f"The explanation is not finished{stop_note(face.stopped_by)}.")
        if face.certificate is not None:
            lines += ["", _derivation(face.certificate, show)]
    return "\n".join(lines)
