"""What a list of facets says of the side constraints."""

from orpkit.display.text import counted
from polytope.facets.listing import ConstraintRows, Facet, FacetList


def row_label(facet: Facet) -> str:
    """To follow the family "constraint", such as " crew at t = 3"."""
    if facet.constraint is None:
        return ""
    return f" {facet.constraint}" if facet.t is None else f" {facet.constraint} at t = {facet.t}"


def new_mark(facet: Facet) -> str:
    return ", new" if facet.is_new else ""


def _rows_sentence(rows: ConstraintRows) -> str:
    counts = [counted(rows.facets, "facet"), counted(rows.equations, "equation")]
    counts.append(f"{rows.undecided:,} undecided" if rows.undecided else f"{rows.neither:,} neither")
    return f"Rows of the constraint {rows.name}: {', '.join(counts)}."


def variant_sentences(result: FacetList) -> list[str]:
    """None without side constraints."""
    sentences = list(map(_rows_sentence, result.constraint_rows))
    if result.instance.constraints and result.facets:
        marks = [facet.is_new for facet in result.facets]
        sentences.append(
            f"{counted(marks.count(True), 'new facet')}, which the polytope without constraints lacks."
        )
        if None in marks:
            sentences.append(f"That is not decided for {counted(marks.count(None), 'other facet')}.")
    return sentences
