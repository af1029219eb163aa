"""Production and maintenance of a fleet of machines."""

from decomposition.production.curves import Exponential, Linear, Power
from decomposition.production.model import Fleet, FleetResult, MachineGroup, MachinePart, MachinePlan
from orpkit.dispatch import registry as _registry  # noqa: F401  It makes results print as text.

__all__ = [
    "Exponential",
    "Fleet",
    "FleetResult",
    "Linear",
    "MachineGroup",
    "MachinePart",
    "MachinePlan",
    "Power",
]
