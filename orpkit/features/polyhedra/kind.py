"""How a polyhedron is written."""

from orpkit.features.polyhedra.cdd import format_ext, format_ine
from orpkit.features.polyhedra.porta import format_ieq, format_poi
from orpkit.kinds import Kind
from polytope.polyhedra.polyhedron import HForm, VForm

KINDS = (
    Kind(type=HForm, writers={".ine": format_ine, ".ieq": format_ieq}),
    Kind(type=VForm, writers={".ext": format_ext, ".poi": format_poi}),
)
