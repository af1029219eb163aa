"""From any objective and fixings to a `GateProblem` without signs, and from its plans back to points.

The instance is monotone, so a replacement of negative cost is made whenever its gate is open: its cost
moves into the gate's fixed cost. At each step, the fixed cost of a set of gates is then the cheapest
choice of z, m and v that opens at least those, less the cheapest choice of all. A replacement fixed
to 1 is a deadline, and any other fixing is an infinite cost.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from polytope.model.access import closed_activity_sets, ways_to_open
from polytope.model.formulation import Formulation
from polytope.model.lives import deadlines
from polytope.oracle.problem import GateProblem
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.errors import InputError
from polytope.runtime.kernels import kernel, subroutine
from polytope.runtime.scaling import on_binary_grid, whole_unit

FREE = -1
MAX_MODULES = 14
"""With the occasion they make 15 gates, and a label keeps its mask in a signed 16-bit integer."""
MAX_ACTIVITY_SETS = 2**16
"""Every set is costed at every step of every call. This admits any 16 activities."""
MAX_TABLE = 30_000_000
"""Steps times masks. At 16 bytes each, the fixed costs and their origins then take under 500 MB."""


class TooManyGates(InputError):
    """The modules and activities have more combinations than the oracle lists."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"the instance is too large for labelling: {cause}; the method mip has no such limit"
        )
        self.cause = cause


@contextmanager
def needing_labelling(job: str) -> Iterator[None]:
    """For a job that has no other method to offer, so that its refusal names the job."""
    try:
        yield
    except TooManyGates as error:
        raise InputError(
            f"the instance is too large for {job}, which uses labelling: {error.cause}"
        ) from None


class Structure:
    """What a reduction needs of an instance, whatever the objective. It takes about `work` operations."""

    def __init__(self, formulation: Formulation) -> None:
        instance = formulation.instance
        if len(instance.modules) > MAX_MODULES:
            raise TooManyGates(f"it has over {MAX_MODULES} modules")
        self.formulation = formulation
        self.due = deadlines(instance)
        bits = {None: 1} | {module.name: 2 << k for k, module in enumerate(instance.modules)}
        self.gate = np.array([bits[component.module] for component in instance.components])
        sets = closed_activity_sets(instance, MAX_ACTIVITY_SETS)
        if sets is None:
            raise TooManyGates(f"its activities can be combined in over {MAX_ACTIVITY_SETS:,} ways")
        self.activity_sets = np.array(
            [[a.name in done for a in instance.activities] for done in sets], dtype=bool
        )
        if instance.horizon * max(2 << len(instance.modules), len(self.activity_sets)) > MAX_TABLE:
            raise TooManyGates(f"its steps times its sets of modules or activities exceed {MAX_TABLE:,}")
        gates = 1 + len(instance.modules)
        self.work = instance.horizon * ((gates << gates) + self.activity_sets.size)
        # For each set of activities, the mask of the gates that it allows to be open.
        self.unlocked = np.zeros(len(sets), dtype=np.int64)
        for module, ways in ways_to_open(instance).items():
            self.unlocked |= bits[module] * np.array([any(way <= done for way in ways) for done in sets])


class _Recovery(NamedTuple):
    """What turns a plan back into a point."""

    gate: Ints
    bonus: Floats
    """[i, t]: the negative part of a replacement's cost."""
    opened: Ints
    """[t, mask]: the gates of the cheapest choice that opens at least these."""
    performed: Ints
    """[t, mask]: the row of `activity_sets` that is cheapest for opening exactly these."""
    activity_sets: Flags


class GateCosts:
    """The fixed costs that an objective gives to the masks, less `offset`.

    `cost` and `fixings` have a row for z, for each module and for each activity.
    """

    def __init__(self, structure: Structure, cost: Floats, fixings: Ints, bonus: Floats) -> None:
        self._size, gate, sets = structure.formulation.grid.size, structure.gate, structure.activity_sets
        self.fixed_cost, opened, performed, self.offset = _fixed_costs(
            cost, fixings, bonus, gate, sets, structure.unlocked
        )
        self._recovery = _Recovery(gate, bonus, opened, performed, sets)

    def point(self, replaced: Flags, used: Ints) -> Ints:
        """The x, z, m and v of these replacements, and of the gates that they use."""
        return _assemble(replaced, used, self._recovery, self._size)


class Reduction:
    """A point's objective is `unit` * (`offset` + its plan's cost in `problem`).

    `offset` is infinite if the fixings contradict each other at some step.
    """

    def __init__(self, structure: Structure, objective: Floats, fixings: Ints) -> None:
        unit = whole_unit(objective)
        self.unit = unit or 1.0
        shape, count = structure.formulation.grid.shape, len(structure.gate)
        cost = (np.rint(objective / unit) if unit else on_binary_grid(objective)).reshape(shape)
        fixings = fixings.reshape(shape)
        due, price, bonus = _components(structure.due, cost[:count], fixings[:count])
        self._gates = GateCosts(structure, cost[count:], fixings[count:], bonus)
        self.offset = self._gates.offset
        self.problem = GateProblem(
            due, price, structure.gate, self._gates.fixed_cost, integral=unit is not None
        )

    def point(self, plan: Ints) -> Ints:
        """A binary point that costs no more than the plan."""
        replaced, used, _ = self.problem.replacements(plan)
        return self._gates.point(replaced, used)


@kernel
def _components(due: Ints, cost: Floats, fixings: Ints) -> tuple[Ints, Floats, Floats]:
    """Deadlines with the fixings to 1, the positive parts of the costs, and the negative parts."""
    tightened, price, bonus = np.empty(due.shape, np.int64), np.empty(due.shape), np.empty(due.shape)
    horizon = due.shape[1] - 1
    for i in range(len(due)):
        tightened[i, horizon], price[i, 0], bonus[i, 0] = due[i, horizon], np.inf, 0.0
        for t in range(horizon, 0, -1):
            tightened[i, t - 1] = t if fixings[i, t - 1] == 1 else min(due[i, t - 1], tightened[i, t])
            price[i, t], bonus[i, t] = np.inf, 0.0
            if fixings[i, t - 1] != 0:
                price[i, t], bonus[i, t] = max(cost[i, t - 1], 0.0), min(cost[i, t - 1], 0.0)
    return tightened, price, bonus


@subroutine
def _setting_cost(cost: float, fixing: int, value: bool) -> float:
    if fixing != FREE and fixing != value:
        return np.inf
    return cost if value else 0.0


@subroutine
def _cheapest_superset(cost: Floats, origin: Ints) -> None:
    """Replace each mask's cost by the least among its supersets, and its origin by that one's."""
    bit = 1
    while bit < len(cost):
        for mask in range(len(cost)):
            if not mask & bit and cost[mask | bit] < cost[mask]:
                cost[mask], origin[mask] = cost[mask | bit], origin[mask | bit]
        bit *= 2


@kernel
def _fixed_costs(
    cost: Floats, fixings: Ints, bonus: Floats, gate: Ints, sets: Flags, unlocked: Ints
) -> tuple[Floats, Ints, Ints, float]:
    """The fixed costs; the gates and the activities that attain them; and the sum of what was taken off."""
    gates = len(cost) - sets.shape[1]
    shape = (cost.shape[1] + 1, 1 << gates)
    fixed_cost, opened, performed = np.empty(shape), np.empty(shape, np.int32), np.empty(shape, np.int32)
    for t in range(shape[0]):
        for mask in range(shape[1]):
            fixed_cost[t, mask], opened[t, mask], performed[t, mask] = np.inf if t > 0 else 0.0, mask, 0
    opening = np.empty(gates)
    offset = 0.0
    for t in range(1, shape[0]):
        # For each mask, the cheapest set of activities that unlocks it.
        for k in range(len(sets)):
            total = 0.0
            for a in range(sets.shape[1]):
                total += _setting_cost(cost[gates + a, t - 1], fixings[gates + a, t - 1], sets[k, a])
            if total < fixed_cost[t, unlocked[k]]:
                fixed_cost[t, unlocked[k]], performed[t, unlocked[k]] = total, k
        _cheapest_superset(fixed_cost[t], performed[t])

        # Then the gates themselves, less the replacements of negative cost behind them.
        for g in range(gates):
            opening[g] = cost[g, t - 1]
            for i in range(len(gate)):
                opening[g] += bonus[i, t] if gate[i] == 1 << g else 0.0
        for mask in range(shape[1]):
            for g in range(gates):
                fixed_cost[t, mask] += _setting_cost(opening[g], fixings[g, t - 1], mask >> g & 1 == 1)
            if mask and not mask & 1:  # A module is open without an occasion.
                fixed_cost[t, mask] = np.inf
        _cheapest_superset(fixed_cost[t], opened[t])
        least = fixed_cost[t, 0]
        offset += least
        for mask in range(shape[1]):
            fixed_cost[t, mask] -= least
    return fixed_cost, opened, performed, offset


@kernel
def _assemble(replaced: Flags, used: Ints, recovery: _Recovery, size: int) -> Ints:
    """The point with these replacements, those of negative cost, and the cheapest gates and activities."""
    gate, bonus, opened, performed, sets = recovery
    count, horizon = len(gate), len(used) - 1
    gates = size // horizon - count - sets.shape[1]
    point = np.empty(size, np.int8)
    for t in range(1, horizon + 1):
        mask = opened[t, used[t]]
        for i in range(count):
            point[i * horizon + t - 1] = replaced[i, t] | ((bonus[i, t] < 0) & (mask & gate[i] != 0))
        for g in range(gates):
            point[(count + g) * horizon + t - 1] = mask >> g & 1
        for a in range(sets.shape[1]):
            point[(count + gates + a) * horizon + t - 1] = sets[performed[t, mask], a]
    return point
