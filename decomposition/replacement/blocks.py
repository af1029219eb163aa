"""Ways to partition the components into blocks, and the pricing of one block."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomposition.branch_and_price.problem import Column, Priced, PricingRequest
from decomposition.replacement.kept_rows import with_kept_rows
from polytope.model.access import OCCASION, Line, gate_of, line_costs
from polytope.model.formulation import Formulation, interval_columns
from polytope.model.instance import Component
from polytope.model.lives import by_life
from polytope.model.transforms import without_constraints, without_modules
from polytope.oracle.core import first_core, rank_outsiders, with_every_gate_open
from polytope.oracle.interval_problem import IntervalProblem
from polytope.oracle.intervals.reduction import IntervalReduction, IntervalStructure
from polytope.oracle.intervals.search import search_intervals
from polytope.oracle.oracle import PointOracle
from polytope.oracle.problem import GateProblem
from polytope.oracle.reduction import FREE, Reduction, Structure, TooManyGates
from polytope.oracle.search import search
from polytope.runtime.arrays import Flags, Floats, Ints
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
    owned: Flags


def _part(whole: Formulation, own: Formulation, gate: Line = OCCASION, owns_gate: bool = True) -> Part:
    """`gate` is the line of the whole instance for which the block's z stands."""
    lines = [whole.line(*(gate if line == OCCASION else line)) for line in own.owners]
    names = {part.name for part in own.instance.components}
    flows = {y.name: np.arange(whole.size)[y.columns] for y in interval_columns(whole) if y.name in names}
    owned = np.ones(own.size, dtype=bool)
    owned[own.z] = owns_gate
    return Part(own, np.concatenate([*lines, *(flows[y.name] for y in interval_columns(own))]), owned)


def _behind_one_gate(whole: Formulation, components: Sequence[Component], owns_gate: bool) -> Part:
    """The gate, be it z or a module's m, becomes the z of a plain instance."""
    bare = without_modules(replace(whole.instance, components=components, constraints=()))
    gate = gate_of(components[0])
    owned = {line: line for line in line_costs(bare) if line != OCCASION}
    if owns_gate:
        owned[gate] = OCCASION
    block = with_kept_rows(bare, whole.instance, owned, {gate: OCCASION, OCCASION: OCCASION})
    return _part(whole, Formulation(block), gate, owns_gate)


def _bare_problem(whole: Formulation) -> GateProblem | IntervalProblem:
    bare = Formulation(without_constraints(whole.instance))
    nothing_fixed = np.full(bare.size, FREE, dtype=np.int8)
    if interval_columns(bare):
        return IntervalReduction(IntervalStructure(bare), bare.cost, nothing_fixed).problem
    return Reduction(Structure(bare), bare.cost, nothing_fixed).problem


def _good_plan(problem: GateProblem | IntervalProblem, core: Ints, clock: Clock) -> Ints:
    """With interval costs, a proof would take far longer than the plan."""
    if isinstance(problem, GateProblem):
        return search(problem.restricted(core), clock.within()).plans[0]
    return search_intervals(problem.restricted(core), clock.within(), quick=True).plans[0]


def _core_components(whole: Formulation, size: int, clock: Clock) -> list[Component]:
    """From the shortest life on, add the component that fits worst into the best plan for those so far."""
    problem = _bare_problem(whole)
    opened = with_every_gate_open(problem)
    core = first_core(problem)
    while len(core) < size and opened.cost < np.inf:
        outsiders = rank_outsiders(problem, core, _good_plan(problem, core, clock), opened.component_costs)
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
        bare = replace(instance, components=_core_components(whole, size, clock), constraints=())
    except TooManyGates:
        return None
    block = with_kept_rows(bare, instance, {line: line for line in line_costs(bare)}, {})
    return _part(whole, Formulation(block))


def partition(whole: Formulation, how: str, clock: Clock) -> list[Part]:
    """With "modules", this is (5.11) and (5.12) of Friberg (2015). Components outside modules go in groups."""
    if how == "whole":
        return [_part(whole, Formulation(without_constraints(whole.instance)))]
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
    linked: Flags
    """Which of its variables the master sees. The others are y, which count only in a column's cost."""
    by_oracle: bool

    @cached_property
    def _oracle(self) -> PointOracle:
        return PointOracle(self.formulation)

    def column(self, point: np.ndarray) -> Column:
        return Column(np.rint(point[self.linked]) + 0.0, float(self.cost @ np.rint(point)))

    def _spread(self, values: Floats, others: float) -> Floats:
        spread = np.full(len(self.linked), others)
        spread[self.linked] = values
        return spread

    def __call__(self, request: PricingRequest) -> Priced:
        objective = request.cost_weight * self.cost + self._spread(request.prices, 0.0)
        lower, upper = self._spread(request.lower, 0.0), self._spread(request.upper, 1.0)
        if self.by_oracle:
            fixed = np.where(lower == upper, lower, FREE).astype(np.int8)
            found = self._oracle.minimize(
                objective, request.clock, fixed=fixed, count=_COLUMNS, quick=not request.exact
            )
            return Priced([self.column(point) for point in found.points], found.bound)
        model = replace(compact_model(self.formulation), cost=objective, lower=lower, upper=upper)
        outcome = solve_highs(model, request.clock)
        return Priced([] if outcome.point is None else [self.column(outcome.point)], outcome.bound)
