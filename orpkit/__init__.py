"""A research toolkit for the opportunistic replacement problem.

The names in `__all__` are the public interface. Everything else, in this package and in `polytope`,
`separation` and `decomposition`, is internal and may change.
"""

from orpkit import _clash  # noqa: F401

# isort: split
from orpkit.checks.check import check
from orpkit.formats.convert import convert
from orpkit.formats.files import InputWarning
from orpkit.formats.instances import load
from orpkit.formats.store import load_result, save, to_json
from orpkit.instances.bundled import bundled
from orpkit.instances.families import generate, vary_costs
from orpkit.methods.solve import solve
from orpkit.plots.plot import plot
from polytope.model.checker import Verdict
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Activity, Component, Instance, Module
from polytope.model.result import Result
from polytope.model.schedule import Schedule
from polytope.oracle.oracle import Oracle, OracleResult
from polytope.runtime.clock import Progress
from polytope.runtime.errors import InputError, MissingExtra, VerificationError
from polytope.solvers.modelling import CvxpyModel

__all__ = [
    "Activity",
    "Component",
    "CvxpyModel",
    "Formulation",
    "Inequality",
    "InputError",
    "InputWarning",
    "Instance",
    "MissingExtra",
    "Module",
    "Oracle",
    "OracleResult",
    "Progress",
    "Result",
    "Schedule",
    "Verdict",
    "VerificationError",
    "bundled",
    "check",
    "convert",
    "generate",
    "load",
    "load_result",
    "plot",
    "save",
    "solve",
    "to_json",
    "vary_costs",
]
