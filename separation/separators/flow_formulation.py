"""The extended formulation of the closure of `hull`, as a value that can be saved."""

from dataclasses import dataclass

from polytope.flows.model import Flow, flows_of
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance, require_replacement
from polytope.model.relaxations import relaxed_formulation, relaxed_instance
from polytope.runtime.clock import UNLIMITED
from separation.separators.catalogue import Hull
from separation.separators.subsystems import affordable_groups, largest_subsystems


@dataclass(frozen=True)
class FlowFormulation:
    """The compact model with a flow for each subsystem. `save` writes it as .lp or .mps.

    Its LP relaxation has the bound of the closure of `Hull(size, window)`. The flows ignore side constraints, so with
    those the bound can be lower. Wrong values, and flows past the
    limit of size, raise `InputError`.

    Attributes:
        instance: A replacement instance.
        size: The components in a subsystem.
        window: The steps in a subsystem. Default: all.
    """

    instance: Instance
    size: int = 2
    window: int | None = None

    def __post_init__(self) -> None:
        require_replacement(self.instance)
        hull = Hull(self.size, self.window, "flows")
        affordable_groups(relaxed_instance(self.instance), hull)  # It refuses too many states.
        object.__setattr__(self, "size", hull.size)
        object.__setattr__(self, "window", hull.window)


def flows_in(extended: FlowFormulation, formulation: Formulation) -> list[Flow]:
    ordinary = relaxed_formulation(formulation)
    subsystems = largest_subsystems(ordinary.instance, Hull(extended.size, extended.window))
    return flows_of(ordinary, subsystems, UNLIMITED)
