"""Cutting planes: the separators, the LP that they tighten, and the measures of their strength."""

from orpkit.dispatch import registry as _registry  # noqa: F401  It makes results print as text.
from orpkit.features.cuts.api import cuts
from orpkit.features.relaxations.api import relax
from orpkit.features.shares.api import shares
from separation.certificates.cut import Cut
from separation.loop.cutting import CutResult
from separation.relaxation.relaxing import RelaxResult
from separation.separators.catalogue import (
    Automaton,
    ChvatalGomory,
    Hull,
    ProjectedChvatalGomory,
    Shapes,
    Structured,
    ZeroHalf,
)
from separation.separators.interface import Point, Separator
from separation.shapes.shape import Shape
from separation.shares.results import GapShares, GroupShare, ShapeShare

__all__ = [
    "Automaton",
    "ChvatalGomory",
    "Cut",
    "CutResult",
    "GapShares",
    "GroupShare",
    "Hull",
    "Point",
    "ProjectedChvatalGomory",
    "RelaxResult",
    "Separator",
    "Shape",
    "ShapeShare",
    "Shapes",
    "Structured",
    "ZeroHalf",
    "cuts",
    "relax",
    "shares",
]
