"""Polyhedra in any of their four formats, and the form that each format holds."""

from orpkit.formats.files import PathLike, located, read_text, suffix
from orpkit.formats.polyhedra_cdd import parse_cdd
from orpkit.formats.polyhedra_porta import parse_porta
from polytope.polyhedra.polyhedron import HForm, VForm

FORMS = {".ine": HForm, ".ieq": HForm, ".ext": VForm, ".poi": VForm}
_MAX_BYTES = 40 * 2**20


def load_polyhedron(path: PathLike, *, encoding: str | None = None) -> HForm | VForm:
    """A file of cdd or lrs (.ine, .ext) or of PORTA (.ieq, .poi), in exact numbers."""
    with located(path):
        text = read_text(path, encoding, _MAX_BYTES)
        return (
            parse_porta(text, suffix(path) == ".poi") if suffix(path) in (".ieq", ".poi") else parse_cdd(text)
        )
