"""Ways to split the components into blocks, and the pricing of one block."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomposition.engine.problem import Column, Priced, PricingRequest
from polytope.model.formulation import Formulation
from polytope.model.instance import Component, Instance
from polytope.oracle.oracle import PointOracle
from polytope.oracle.reduction import FREE, Structure, TooManyGates
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.errors import one_of
from polytope.solvers.highs import solve_highs
from polytope.solvers.linear import compact_model

SPLITS = ("core", "modules", "components")
PRICERS = ("oracle", "mip")
_GROUP = 3
_CORE_OF_AN_ENGINE = 8
_COLUMNS = 5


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
    part = Formulation(Instance(whole.instance.horizon, 0, [replace(c, module=None) for c in components]))
    columns = np.concatenate([*(whole.line("x", c.name) for c in components), whole.gate(components[0])])
    return Part(part, columns, (np.arange(part.size) < part.x.size) | owns_gate)


def _core(whole: Formulation) -> Part | None:
    """The shortest life behind each gate, and then the shortest of the rest, with all of z, m and v.

    They cause most of the gap, which lies between modules. At least one component stays outside.
    """
    instance = whole.instance
    by_life = sorted(instance.components, key=lambda c: c.life)
    leaders = list({c.module: c for c in reversed(by_life)}.values())
    ranked = sorted(by_life, key=lambda c: c not in leaders)
    size = min(len(by_life) - 1, _CORE_OF_AN_ENGINE, max(_GROUP, len(leaders) + 1))
    if size == 0:
        return None
    part = Formulation(replace(instance, components=ranked[:size]))
    try:
        Structure(part)
    except TooManyGates:
        return None
    return Part(
        part, np.concatenate([whole.line(*owner) for owner in part.owners]), np.ones(part.size, dtype=bool)
    )


def split(whole: Formulation, how: str) -> list[Part]:
    """With "modules", this is (5.11) and (5.12) of Friberg (2015). Components outside modules go in groups."""
    core = _core(whole) if one_of(how, SPLITS, "split into blocks") == "core" else None
    taken = set() if core is None else {c.name for c in core.formulation.instance.components}
    behind = defaultdict(list)
    for component in sorted(whole.instance.components, key=lambda c: c.life):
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
            found = self._oracle.minimize(objective, request.clock, fixed, _COLUMNS, quick=not request.exact)
            return Priced([self.column(point) for point in found.points], found.bound)
        model = replace(
            compact_model(self.formulation), cost=objective, lower=request.lower, upper=request.upper
        )
        outcome = solve_highs(model, request.clock)
        return Priced([] if outcome.point is None else [self.column(outcome.point)], outcome.bound)
