"""The replacement problem: how it is stored, and what solves it."""

from orpkit.features.instances.codec import instance_document, instance_from_document, overridden_instance
from orpkit.features.instances.model_files import format_lp, format_mps
from orpkit.features.instances.parts_list.rows import parts_list_rows
from orpkit.features.instances.recipes import generate
from orpkit.features.schedules.check import check_bare_schedule
from orpkit.features.solving import replacement as run
from orpkit.features.solving.catalogue import Auto, Benders, BranchAndCut, BranchAndPrice, Labelling, Mip
from orpkit.features.solving.problems import ProblemKind, Solver
from orpkit.kinds import Json, Kind, sheet_writers
from polytope.facets.vertices import relaxation, schedules_form
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.solutions.result import Result
from separation.separators.flow_formulation import FlowFormulation

INSTANCE = ProblemKind(
    type=Instance,
    noun="replacement instance",
    json=Json("replacement", "components", instance_document, instance_from_document),
    overridden=overridden_instance,
    writers=sheet_writers(parts_list_rows, "parts") | {".lp": format_lp, ".mps": format_mps},
    polyhedra={
        HForm: lambda instance, _: relaxation(Formulation(instance)),
        VForm: lambda instance, clock: schedules_form(Formulation(instance), clock),
    },
    solvers={
        Auto.name: Solver(Auto, run.auto),
        Labelling.name: Solver(Labelling, run.labelling),
        Mip.name: Solver(Mip, run.mip),
        BranchAndCut.name: Solver(BranchAndCut, run.branch_and_cut),
        Benders.name: Solver(Benders, run.benders),
        BranchAndPrice.name: Solver(BranchAndPrice, run.branch_and_price),
    },
    result=Result,
    check_solution=check_bare_schedule,
    example=lambda: generate("small", horizon=5, components=2, lives=(3, 4)),
)


FLOWS = Kind(type=FlowFormulation, writers={".lp": format_lp, ".mps": format_mps})

KINDS = (INSTANCE, FLOWS)
