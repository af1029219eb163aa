"""The replacement problem, and its result: a schedule."""

from orpkit.checks.fronts import check_saved_front
from orpkit.checks.schedules import check_bare_schedule, check_saved_schedule
from orpkit.display.fronts import front_text
from orpkit.display.schedules import result_text, schedule_text
from orpkit.formats.fronts import front_document, front_from_document, front_rows
from orpkit.formats.instance_json import instance_document, instance_from_document, overridden_instance
from orpkit.formats.model_files import format_lp, format_mps
from orpkit.formats.parts_list import parts_list_rows
from orpkit.formats.schedules import result_document, result_from_document, schedule_rows
from orpkit.instances.families import generate
from orpkit.kinds.kind import Json, Kind, ProblemKind, ResultKind, Solver, sheet_writers
from orpkit.methods import replacement as run
from orpkit.methods.catalogue import Auto, Benders, BranchAndCut, BranchAndPrice, Labelling, Mip
from orpkit.plots.bounds import SEARCH_VIEWS
from orpkit.plots.fronts import plot_front
from orpkit.plots.schedule import plot_schedule
from polytope.facets.vertices import relaxation, schedules_form
from polytope.front.results import Front
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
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

RESULT = ResultKind(
    type=Result,
    problem=INSTANCE,
    json=Json("schedule", "schedule", result_document, result_from_document),
    writers=sheet_writers(schedule_rows, "schedule"),
    check=check_saved_schedule,
    is_solution=True,
    text=result_text,
    views={"solution": plot_schedule, **SEARCH_VIEWS},
)

FRONT = ResultKind(
    type=Front,
    problem=INSTANCE,
    json=Json("front", "points", front_document, front_from_document),
    writers=sheet_writers(front_rows, "front"),
    check=check_saved_front,
    text=front_text,
    views={"solution": plot_front},
)

FLOWS = Kind(type=FlowFormulation, writers={".lp": format_lp, ".mps": format_mps})

KINDS = (INSTANCE, RESULT, FRONT, FLOWS, Kind(type=Schedule, text=schedule_text))
