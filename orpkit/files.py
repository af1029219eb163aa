"""Reading, writing and drawing."""

from orpkit.dispatch.convert import convert
from orpkit.dispatch.plot import plot
from orpkit.dispatch.store import load, load_result, save, to_json
from orpkit.features.polyhedra.files import load_polyhedron

__all__ = ["convert", "load", "load_polyhedron", "load_result", "plot", "save", "to_json"]
