"""Ways to partition the components into blocks, and the pricing of one block."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomposition.branch_and_price.problem import Column, Priced, PricingRequest
from polytope.model.formulation import Formulation
from polytope.model.instance import Component
from polytope.model.lives import by_life
from polytope.model.transforms import without_modules
from polytope.oracle.core import first_core, rank_outsiders, with_every_gate_open
from polytope.oracle.oracle import PointOracle
from polytope.oracle.reduction import FREE, Reduction, Structure, TooManyGates
from polytope.oracle.search import search
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import compact_model

# These values were chosen by trial. Larger blocks give a better bound, and take longer to price.
_GROUP = 3
"""How many components outside modules share a block, and the size of a core where modules are few."""
_LARGEST_CORE = 8
"""The most components in the core, which otherwise gets one more than there are modules."""
_COLUMNS = 5
"""The most columns that one pricing returns. The runners-up come almost free with the best."""


@dataclass(frozen=True)
class Part:
    """A block as an instance of its own. `columns` gives the whole instance's column for each of its own.

    Where `owned` is false, the block has a copy of a gate that belongs to another, or to the master.
    """

    formulation: Formulation
    columns: Ints
    owned: np.ndarray


def _behind_one_gate(whole: Formulation, components: Sequence[Component], owns_gate: bool) -> Part:
    """The gate, be it z or a module's m, becomes the z of a plain instance."""
    part = Formulation(without_modules(replace(whole.instance, components=components)))
    columns = np.concatenate([*(whole.line("x", c.name) for c in components), whole.gate(components[0])])
    return Part(part, columns, (np.arange(part.size) < part.x.size) | owns_gate)


def _core_components(whole: Formulation, size: int, clock: Clock) -> list[Component]:
    """From the shortest life on, add the component that fits worst into the best plan for those so far."""
    reduction = Reduction(Structure(whole), whole.cost, np.full(whole.size, FREE, dtype=np.int8))
    problem = reduction.problem
    cost_alone = with_every_gate_open(problem).component_costs
    core = first_core(problem)
    while len(core) < size:
        plan = search(problem.restricted(core), clock.within()).plans[0]
        outsiders = rank_outsiders(problem, core, plan, cost_alone)
        if outsiders.excess[0] <= 0:
            break
        core = np.append(core, outsiders.components[0])
    return [whole.instance.components[i] for i in sorted(core)]


def _core(whole: Formulation, clock: Clock) -> Part | None:
    """The few components that cause most of the gap, whatever their modules, with all of z, m and v."""
    instance = whole.instance
    size = min(len(instance.components) - 1, _LARGEST_CORE, max(_GROUP, len(instance.modules) + 1))
    if size == 0:
        return None
    try:
        part = Formulation(replace(instance, components=_core_components(whole, size, clock)))
    except TooManyGates:
        return None
    return Part(
        part, np.concatenate([whole.line(*owner) for owner in part.owners]), np.ones(part.size, dtype=bool)
    )


def partition(whole: Formulation, how: str, clock: Clock) -> list[Part]:
    """With "modules", this is (5.11) and (5.12) of Friberg (2015). Components outside modules go in groups."""
    core = _core(whole, clock) if how == "core" else None
    taken = set() if core is None else {c.name for c in core.formulation.instance.components}
    behind = defaultdict(list)
    for component in by_life(whole.instance.components):
        if component.name not in taken:
            behind[component.module].append(component)
    parts = [] if core is None else [core]
    for module in (*(m.name for m in whole.instance.modules), None):
        components = behind[module]
        most = min(_GROUP, max(1, len(whole.instance.components) - 1))
        size = 1 if how == "components" else most if module is None else max(1, len(components))
        owns = core is None and module is not None and size >= len(components)
        parts += [
            _behind_one_gate(whole, components[k : k + size], owns) for k in range(0, len(components), size)
        ]
    return parts


@dataclass(frozen=True)
class PartPricer:
    """Prices a part by the oracle, whose heuristic is its first beam, or by a MIP."""

    formulation: Formulation
    cost: Floats
    by_oracle: bool

    @cached_property
    def _oracle(self) -> PointOracle:
        return PointOracle(self.formulation)

    def column(self, point: np.ndarray) -> Column:
        return Column(np.rint(point) + 0.0, float(self.cost @ np.rint(point)))

    def __call__(self, request: PricingRequest) -> Priced:
        objective = request.cost_weight * self.cost + request.prices
        if self.by_oracle:
            fixed = np.where(request.lower == request.upper, request.lower, FREE).astype(np.int8)
            found = self._oracle.minimize(
                objective, request.clock, fixed=fixed, count=_COLUMNS, quick=not request.exact
            )
            return Priced([self.column(point) for point in found.points], found.bound)
        model = replace(
            compact_model(self.formulation), cost=objective, lower=request.lower, upper=request.upper
        )
        outcome = solve_highs(model, request.clock)
        return Priced([] if outcome.point is None else [self.column(outcome.point)], outcome.bound)
