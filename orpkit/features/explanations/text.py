"""Ranks, strengths and derivations as text."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from orpkit.display.latex.formulas import latex
from orpkit.display.text import table
from polytope.certificates.derivations import Derivation
from polytope.certificates.members import UNEXPLAINED
from polytope.faces.exact_polytope import Face
from polytope.faces.explained import Explained
from polytope.facets.listing import Facet, FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality

_NO_FULL_DIMENSION = (
    "Not covered: the polytope lacks full dimension. Ranks above 1 are only bounds, and no cut is shown "
    "not to be zero-half."
)


def rank_text(explained: Explained) -> str:
    """Such as "2" for an exact rank, and "2 to 3" or "at least 2" for bounds."""
    if explained.rank is None:
        return f"at least {explained.rank_at_least}" if explained.rank_at_least else "unknown"
    return (
        str(explained.rank) if explained.rank_is_exact else f"{explained.rank_at_least} to {explained.rank}"
    )


def rank_order(explained: Explained) -> tuple[bool, int, int]:
    """A key that puts low ranks first, and those without a derivation last."""
    return explained.rank is None, explained.rank or 0, explained.rank_at_least


def origin_label(facet: Facet) -> str:
    """Its known family. A facet of none is no longer unexplained once it has a derivation."""
    return "derived" if facet.family == UNEXPLAINED and facet.certificate is not None else facet.family


def explanation_label(explained: Explained) -> str:
    facts = [f"rank {rank_text(explained)}"]
    if explained.zero_half:
        facts.append("zero-half")
    elif explained.zero_half is False and explained.rank == 1:
        facts.append("not zero-half")
    if explained.strength is not None:
        facts.append(f"strength {explained.strength}")
    return ", ".join(facts)


def grouped_by_rank(groups: Iterable[Iterable[Facet]]) -> list[list[Facet]]:
    """The groups, low ranks first. One whose members differ in rank is split, as a shape can at the horizon's ends."""
    parts = defaultdict(list)
    for position, group in enumerate(groups):
        for facet in group:
            parts[rank_order(facet), position].append(facet)
    return [parts[key] for key in sorted(parts)]


def ranks_summary(result: FacetList) -> str:
    """A table with a line for each rank, and what it leaves open."""
    rows: list[list[object]] = [["Rank", "Facets", "Shapes", "Zero-half", "Greatest strength"]]
    for group in grouped_by_rank([result.facets]):
        counts = (len(group), len({f.shape for f in group}), sum(bool(f.zero_half) for f in group))
        strength = max((f.strength for f in group if f.strength is not None), default="none")
        rows.append([rank_text(group[0]), *(f"{count:,}" for count in counts), strength])
    lines = [table(rows, "lrrrr")] if result.facets else []
    if not result.explained:
        lines.append("The run stopped before all facets were explained.")
    elif any(facet.rank is None for facet in result.facets):
        lines.append("Some facets have no derivation from this list. `face --explain` seeks one beyond it.")
    if result.equations and result.dimension >= 0:
        lines.append(_NO_FULL_DIMENSION)
    return "\n".join(lines)


def face_notes(face: Face) -> list[str]:
    """The rank of a valid inequality, and what it leaves open."""
    lines = [f"Chvátal {explanation_label(face)}."]
    if face.rank is None:
        lines.append("No derivation was found.")
    if face.polytope_dimension not in (None, Formulation(face.instance).size):
        lines.append(_NO_FULL_DIMENSION)
    elif face.is_facet is False and not face.rank_is_exact:
        lines.append("Not covered: only a facet can be shown to have a rank above 1.")
    return lines


def _left_side(terms: Mapping[str, Fraction]) -> str:
    parts = (
        f"{'-' if a < 0 else '+'} {'' if abs(a) == 1 else f'{abs(a)} '}{Inequality({name: 1}, 0).left_side()}"
        for name, a in terms.items()
    )
    return " ".join(parts).removeprefix("+ ") or "0"


def derivation_text(derivation: Derivation) -> str:
    """A table for each lemma and one for the inequality: the premises, their weighted sum, and what follows."""
    steps = {f"lemma[{number}]": lemma for number, lemma in enumerate(derivation.lemmas, 1)}
    blocks = []
    for name, step in (steps | {"hence": derivation}).items():
        rows = [[multiplier, premise, row] for premise, row, multiplier in step.premises]
        rows += [["", "sum", f"{_left_side(step.terms)} >= {step.rhs}"], ["", name, step.inequality]]
        blocks.append(table(rows, "rll"))
    return "\n\n".join(blocks)


def derivation_in_style(derivation: Derivation, show: str) -> str:
    return latex(derivation) if show == "latex" else derivation_text(derivation)
