"""The replacement problem: instances, their traits, their formulation and their schedules."""

from orpkit.dispatch import registry as _registry  # noqa: F401  It makes results print as text.
from orpkit.features.instances.bundled import bundled
from orpkit.features.instances.recipes import generate, vary_costs
from polytope.compact.extensions import CvxpyResult
from polytope.compact.modelling import CvxpyModel
from polytope.model.constraints import Constraint
from polytope.model.formulation import Formulation, variables_of
from polytope.model.inequality import Inequality
from polytope.model.instance import Activity, Component, Instance, Module
from polytope.model.interval_costs import IntervalTable, Weibull
from polytope.model.schedule import Schedule
from polytope.model.selection import traits
from polytope.model.traits import Trait
from separation.separators.flow_formulation import FlowFormulation

__all__ = [
    "Activity",
    "Component",
    "Constraint",
    "CvxpyModel",
    "CvxpyResult",
    "FlowFormulation",
    "Formulation",
    "Inequality",
    "Instance",
    "IntervalTable",
    "Module",
    "Schedule",
    "Trait",
    "Weibull",
    "bundled",
    "generate",
    "traits",
    "variables_of",
    "vary_costs",
]
