"""Constant costs as a dynamic program for didppy. It imports nothing of ours.

A state is an occasion, before anything is replaced there, and a deadline for each component. A later deadline
is better, so the deadlines are resources. The dual bound counts the replacements and occasions still needed.
"""

from collections import Counter
from operator import add

import didppy as dp

_MOST_DECIMALS = 6
_LARGEST_INTEGER = 2**31 - 1


class Program:
    """The states, the base case and the dual bound. `by_occasions` or `by_replacements` adds the transitions."""

    def __init__(self, instance: dict) -> None:
        """`instance` is the content of its JSON file."""
        self.end = end = instance["horizon"] + 1
        components = [
            (c["life"], c.get("remaining_life") or c["life"], c["cost"]) for c in instance["components"]
        ]
        costs = [instance["occasion_cost"], *(cost for _, _, cost in components)]
        # Whole costs tie exactly, which saves states. didppy keeps them in 32 bits.
        scales = (10**digits for digits in range(_MOST_DECIMALS + 1))
        self.scale = next((k for k in scales if all(round(cost * k) / k == cost for cost in costs)), None)
        if self.scale and 2 * self.scale * sum(costs) * end > _LARGEST_INTEGER:
            self.scale = None
        self.occasion_cost = self._scaled(instance["occasion_cost"])

        # Components with equal lives are replaced together, and one that outlasts the horizon never is.
        prices = Counter()
        for life, first_due, cost in sorted(components):
            if first_due < end:
                prices[min(life, end), first_due] += self._scaled(cost)
        prices = prices or {(end, end): 0}
        self.prices, self.lives = list(prices.values()), [life for life, _ in prices]
        start = min(first_due for _, first_due in prices)
        self.first_cost = self.occasion_cost if start < end else 0

        self.model = model = dp.Model(float_cost=self.scale is None)
        self.rest = (dp.IntExpr if self.scale else dp.FloatExpr).state_cost()
        self.now = model.add_int_var(start)
        self.deadlines = [
            model.add_int_resource_var(first_due, less_is_better=False) for _, first_due in prices
        ]
        self.renewed = [model.add_int_state_fun(dp.min(self.now + life, end)) for life in self.lives]
        model.add_base_case([self.now == end])
        model.add_dual_bound(self._dual_bound())

    def _scaled(self, cost: float) -> float:
        return round(cost * self.scale) if self.scale else float(cost)

    def true_cost(self, cost: float) -> float:
        """Of a solution or a bound from the start, where the first occasion is not yet counted."""
        return (cost + self.first_cost) / (self.scale or 1)

    def _dual_bound(self):
        def replacements(i, deadline):
            return (self.end + self.lives[i] - 1 - deadline) // self.lives[i]

        # The shortest life is charged for the occasions, but for the present one if it is replaced now.
        charged = self.prices[0] + self.occasion_cost
        later = charged * replacements(0, self.deadlines[0])
        at_once = charged * replacements(0, self.now) - self.occasion_cost
        others = [self.prices[i] * replacements(i, self.deadlines[i]) for i in range(1, len(self.lives))]
        return _paired(add, [dp.max(dp.min(later, at_once), 0), *others])

    def cost_of_occasion(self, step):
        return (step < self.end).if_then_else(self.occasion_cost, 0)

    def replacing(self, conditions: dict) -> tuple[list, list]:
        """The costs and the effects of replacing each component i for which `conditions[i]` holds."""
        costs = [due.if_then_else(self.prices[i], 0) for i, due in conditions.items()]
        deadlines, renewed = self.deadlines, self.renewed
        return costs, [
            (deadlines[i], due.if_then_else(renewed[i], deadlines[i])) for i, due in conditions.items()
        ]

    def add(self, name: str, preconditions: list, costs: list, effects: list) -> None:
        cost = _paired(add, costs) + self.rest
        self.model.add_transition(
            dp.Transition(name, cost=cost, preconditions=preconditions, effects=effects)
        )


def _paired(combine, terms: list):
    """Combine the terms in a balanced tree. Each operation copies its operands, so a chain is slow to build."""
    if len(terms) == 1:
        return terms[0]
    left, right = _paired(combine, terms[: len(terms) // 2]), _paired(combine, terms[len(terms) // 2 :])
    return combine(left, right)


def by_occasions(instance: dict) -> Program:
    """A transition picks the next occasion among the deadlines, and replaces now all that is due before it."""
    program = Program(instance)
    now, deadlines, latest = program.now, program.deadlines, program.renewed[0]
    for j, step in enumerate(deadlines):
        costs, effects = program.replacing({i: other < step for i, other in enumerate(deadlines) if i != j})
        program.add(
            f"at {j}", [step < latest, step > now], [*costs, program.occasion_cost], [*effects, (now, step)]
        )
    costs, effects = program.replacing({i: other < latest for i, other in enumerate(deadlines)})
    program.add("latest", [], [*costs, program.cost_of_occasion(latest)], [*effects, (now, latest)])
    return program


def by_replacements(instance: dict) -> Program:
    """Replace now what is due next, or go on to its deadline. This has more states, but is built sooner."""
    program = Program(instance)
    soonest = program.model.add_int_state_fun(_paired(dp.min, [dp.IntExpr(program.end), *program.deadlines]))
    program.add(
        "go on", [soonest > program.now], [program.cost_of_occasion(soonest)], [(program.now, soonest)]
    )
    costs, effects = program.replacing({i: step == soonest for i, step in enumerate(program.deadlines)})
    program.add("replace", [soonest < program.renewed[0]], costs, effects)
    return program
