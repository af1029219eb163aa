"""How a result of `face` is stored, checked and shown."""

from orpkit.features.faces.check import check_saved_face
from orpkit.features.faces.codec import face_document, face_from_document
from orpkit.features.faces.latex import face_latex
from orpkit.features.faces.text import face_page, face_text
from orpkit.features.inequalities.page import grid_table
from orpkit.features.inequalities.picture import plot_inequality
from orpkit.kinds import Json, ResultKind
from polytope.faces.exact_polytope import Face
from polytope.model.instance import Instance

FACE = ResultKind(
    type=Face,
    problem=Instance,
    json=Json("face", "inequality", face_document, face_from_document),
    writers={".tex": face_latex},
    check=check_saved_face,
    depends_on_costs=False,
    text=face_text,
    table=lambda face: grid_table(face.inequality),
    page=face_page,
    views={"solution": lambda face, ax: plot_inequality(face.inequality, ax)},
)

KINDS = (FACE,)
