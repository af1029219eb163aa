"""The public names. `orpkit` offers them, and imports this file when one of them is first used."""

from decomposition.benders.subproblem import BendersSubproblem, Dual
from decomposition.engine.problem import (
    Block,
    Column,
    Decomposition,
    Priced,
    PricingRequest,
    Selection,
    Variables,
)
from decomposition.engine.tree import DecompositionResult
from decomposition.fleet.curves import Exponential, Linear, Power
from decomposition.fleet.model import Fleet, FleetResult, MachineGroup, MachinePart, MachinePlan
from decomposition.nonconvex.problem import NonconvexProblem, ScenarioProblem, ScipBlock
from orpkit.checks.check import check
from orpkit.display.facets import grid
from orpkit.display.latex.formulas import latex
from orpkit.formats.convert import convert, other_form
from orpkit.formats.files import InputWarning
from orpkit.formats.polyhedra import load_polyhedron
from orpkit.formats.store import load, load_result, save, to_json
from orpkit.instances.bundled import bundled
from orpkit.instances.families import generate, vary_costs
from orpkit.methods.catalogue import Auto, Benders, BranchAndCut, BranchAndPrice, Labelling, Method, Mip
from orpkit.methods.compiling import CompiledKernels, compile_kernels
from orpkit.methods.cuts import cuts
from orpkit.methods.decompose import branch_and_price
from orpkit.methods.explaining import explain
from orpkit.methods.fronts import front
from orpkit.methods.laboratory import face, facets, family, fractional_vertices, lift, sample_facets, vertices
from orpkit.methods.proving import prove
from orpkit.methods.relaxing import relax
from orpkit.methods.shares import shares
from orpkit.methods.solve import solve
from orpkit.plots.plot import plot
from orpkit.studies.study import StudyResult, study
from polytope.certificates.derivations import Derivation
from polytope.certificates.schedules import Verdict
from polytope.compact.modelling import CvxpyModel
from polytope.faces.exact_polytope import Face
from polytope.facets.listing import Facet, FacetList
from polytope.facets.vertices import count_vertices
from polytope.front.results import Front, FrontPoint
from polytope.model.formulation import Formulation, variables_of
from polytope.model.inequality import Inequality
from polytope.model.instance import Activity, Component, Instance, Module
from polytope.model.interval_costs import IntervalTable, Weibull
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.schedule import Schedule
from polytope.oracle.oracle import Oracle, OracleResult
from polytope.periodic.results import Proof
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, MissingExtra, VerificationError
from polytope.runtime.progress import Progress
from polytope.runtime.stops import Stopped
from polytope.solutions.result import Result
from separation.certificates.cut import Cut
from separation.loop.cutting import CutResult
from separation.relaxation.relaxing import RelaxResult
from separation.separators.catalogue import (
    ChvatalGomory,
    Hull,
    ProjectedChvatalGomory,
    Shapes,
    Structured,
    ZeroHalf,
)
from separation.separators.flow_formulation import FlowFormulation
from separation.separators.interface import Point, Separator
from separation.shapes.shape import Shape
from separation.shares.results import GapShares, GroupShare, ShapeShare

__all__ = [
    "Activity",
    "Auto",
    "Benders",
    "BendersSubproblem",
    "Block",
    "BranchAndCut",
    "BranchAndPrice",
    "ChvatalGomory",
    "Clock",
    "Column",
    "CompiledKernels",
    "Component",
    "Cut",
    "CutResult",
    "CvxpyModel",
    "Decomposition",
    "DecompositionResult",
    "Derivation",
    "Dual",
    "Exponential",
    "Face",
    "Facet",
    "FacetList",
    "Fleet",
    "FleetResult",
    "FlowFormulation",
    "Formulation",
    "Front",
    "FrontPoint",
    "GapShares",
    "GroupShare",
    "HForm",
    "Hull",
    "Inequality",
    "InputError",
    "InputWarning",
    "Instance",
    "IntervalTable",
    "Labelling",
    "Linear",
    "MachineGroup",
    "MachinePart",
    "MachinePlan",
    "Method",
    "Mip",
    "MissingExtra",
    "Module",
    "NonconvexProblem",
    "Oracle",
    "OracleResult",
    "PeriodicFamily",
    "Point",
    "Power",
    "Priced",
    "PricingRequest",
    "Progress",
    "ProjectedChvatalGomory",
    "Proof",
    "RelaxResult",
    "Result",
    "ScenarioProblem",
    "Schedule",
    "ScipBlock",
    "Selection",
    "Separator",
    "Shape",
    "ShapeShare",
    "Shapes",
    "Stopped",
    "Structured",
    "StudyResult",
    "VForm",
    "Variables",
    "Verdict",
    "VerificationError",
    "Weibull",
    "ZeroHalf",
    "branch_and_price",
    "bundled",
    "check",
    "compile_kernels",
    "convert",
    "count_vertices",
    "cuts",
    "explain",
    "face",
    "facets",
    "family",
    "fractional_vertices",
    "front",
    "generate",
    "grid",
    "latex",
    "lift",
    "load",
    "load_polyhedron",
    "load_result",
    "other_form",
    "plot",
    "prove",
    "relax",
    "sample_facets",
    "save",
    "shares",
    "solve",
    "study",
    "to_json",
    "variables_of",
    "vary_costs",
    "vertices",
]
