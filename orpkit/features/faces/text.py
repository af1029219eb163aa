"""The result of `face`."""

from orpkit.display.notebook import Block
from orpkit.display.text import counted, stop_note
from orpkit.features.explanations.text import derivation_in_style, face_notes
from orpkit.features.inequalities.page import inequality_page
from orpkit.features.inequalities.text import STYLES
from orpkit.features.schedules.text import schedule_text
from polytope.faces.exact_polytope import Face
from polytope.faces.flow_polytope import forbidding_rules


def face_headline(face: Face) -> str:
    if face.valid is None:
        return f"Not decided{stop_note(face.stopped_by)}."
    if not face.valid:
        return f"Not valid: the left side can be {face.minimum}."
    if face.polytope_dimension == -1:
        return f"Valid, since the instance has no schedule: its {forbidding_rules(face.instance)} forbid them all."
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
    return f"{STYLES[show](face.inequality)}\n\n{_findings(face, show)}"


def face_page(face: Face) -> list[Block]:
    return [*inequality_page(face.inequality), _findings(face, "text")]


def _findings(face: Face, show: str) -> str:
    lines = [face_headline(face)]
    if face.valid is False:
        lines += ["This schedule violates it:", schedule_text(face.witness[0])]
    elif face.witness and face.method == "sweep":
        lines.append("The dimension comes from a sweep over the ages. The witness is one tight schedule.")
    elif face.witness:
        lines.append(f"The witness is {counted(len(face.witness), 'affinely independent tight schedule')}.")
    if face.valid and face.explanation is not None and face.polytope_dimension != -1:
        lines += ["", *face_notes(face)]
        if face.stopped_by != "completed":
            lines.append(f"The explanation is not finished{stop_note(face.stopped_by)}.")
        if face.certificate is not None:
            lines += ["", derivation_in_style(face.certificate, show)]
    return "\n".join(lines)
