"""Polyhedra in any of their four formats, and the form that each format holds."""

import warnings

from orpkit.features.polyhedra.cdd import parse_cdd
from orpkit.features.polyhedra.porta import parse_porta
from orpkit.formats.files import InputWarning, PathLike, located, read_text, suffix
from polytope.polyhedra.polyhedron import HForm, VForm

FORMS = {".ine": HForm, ".ieq": HForm, ".ext": VForm, ".poi": VForm}
_MAX_BYTES = 40 * 2**20


def load_polyhedron(path: PathLike, *, encoding: str | None = None) -> HForm | VForm:
    """Read a polyhedron, in exact numbers.

    Args:
        path: A file of cdd or lrs (.ine, .ext) or of PORTA (.ieq, .poi).
        encoding: Of a file that is not Unicode, such as "cp1251".

    Returns:
        The form that the file holds.

    Raises:
        InputError: The file cannot be read, or is wrong. The message names the place and the cause.
    """
    with located(path):
        text = read_text(path, encoding, _MAX_BYTES, holds_names=False)
        if suffix(path) in (".ieq", ".poi"):
            return parse_porta(text, suffix(path) == ".poi")
        form = parse_cdd(text)
    if suffix(path) == ".ext" and isinstance(form, HForm) and "H-representation" not in text:
        message = "no line says V-representation, so the rows are inequalities, as in lrs"
        warnings.warn(message, InputWarning, stacklevel=2)
    return form
