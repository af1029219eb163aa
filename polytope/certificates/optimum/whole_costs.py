"""An instance's costs as exact multiples of a certificate's unit. The rules of a life are stated again, on purpose."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from polytope.certificates.claims import FalseClaim
from polytope.certificates.optimum.certificate import RoundedCosts
from polytope.certificates.schedules import priced_intervals
from polytope.model.access import line_costs
from polytope.model.instance import Component, Instance, cost_at, longest_interval
from polytope.model.interval_costs import IntervalTable, Weibull, costs_by_length
from polytope.model.intervals import intervals_of
from polytope.model.schedule import Schedule, Steps
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY, RENEWAL_ROUNDING


def as_written(cost: float) -> Fraction:
    return Fraction(*Decimal(repr(cost)).as_integer_ratio())


def stated_costs(instance: Instance) -> set[float]:
    """Every number that stands in the instance as a cost."""
    lists: list[Iterable[float | None]] = [
        c if isinstance(c, Sequence) else [c] for c in line_costs(instance).values()
    ]
    for form in (component.interval_cost for component in instance.components):
        lists += (
            form.rows if isinstance(form, IntervalTable) else [form] if isinstance(form, Sequence) else []
        )
    return {cost for costs in lists for cost in costs if cost is not None}


def weibull_costs(component: Component, horizon: int) -> tuple[Floats, Floats]:
    """What `RoundedCosts` rounds."""
    form = component.interval_cost
    assert isinstance(form, Weibull)
    first = costs_by_length(form, min(component.first_due, horizon + 1), component.first_age)
    return first, costs_by_length(form, min(component.life, horizon + 1))


def require_close_tables(
    instance: Instance, unit: Fraction, tables: Mapping[str, RoundedCosts], size: float
) -> None:
    """Together, the errors of a schedule's intervals must be negligible beside a cost of this `size`."""
    margin = OPTIMALITY * size / (len(instance.components) * (instance.horizon + 1))
    for component in (c for c in instance.components if isinstance(c.interval_cost, Weibull)):
        for stated, actual in zip(
            tables[component.name], weibull_costs(component, instance.horizon), strict=True
        ):
            for length, (units, cost) in enumerate(zip(stated, actual.tolist(), strict=True), 1):
                if abs(units * unit - Fraction(cost)) > margin + 2 * RENEWAL_ROUNDING * cost:
                    raise FalseClaim(
                        f"the table of {shown(component.name)} is not its failures at the length {length}"
                    )


class WholeCosts:
    """Without a `unit` every cost is 0, as in a proof that there is no schedule. Arrays hold Python's integers."""

    def __init__(self, instance: Instance, unit: Fraction | None, tables: Mapping[str, RoundedCosts]) -> None:
        self.instance, self._tables, self._is_free = instance, tables, unit is None
        multiples = {
            cost: Fraction(0) if unit is None else as_written(cost) / unit for cost in stated_costs(instance)
        }
        for cost, multiple in multiples.items():
            if multiple.denominator != 1:
                raise FalseClaim(f"the cost {cost!r} is no multiple of the unit {unit}")
        self._whole = {cost: int(multiple) for cost, multiple in multiples.items()}
        self.lines = {
            line: self._listed([cost_at(cost, t) for t in instance.steps])
            for line, cost in line_costs(instance).items()
        }
        """The cost of each x, z, m and v, by step."""
        for component in instance.components:
            if isinstance(component.interval_cost, Weibull) and unit is not None:
                self._require_table(component)

    def _listed(self, costs: Iterable[float]) -> Ints:
        return np.array([self._whole[cost] for cost in costs], dtype=object)

    def _require_table(self, component: Component) -> None:
        end, table = self.instance.horizon + 1, self._tables.get(component.name)
        if table is None or (len(table.first), len(table.later)) != (
            min(component.first_due, end),
            min(component.life, end),
        ):
            raise FalseClaim(
                f"the table of {shown(component.name)} needs a cost for each length of an interval"
            )

    def intervals(self, component: Component) -> tuple[Flags, Ints | None]:
        """[s, k]: whether the interval from s to s + k + 1 is allowed, and its interval cost if the component has any."""
        horizon, form = self.instance.horizon, component.interval_cost
        width, starts = longest_interval(component, horizon), np.arange(horizon + 1)[:, None]
        ends = starts + np.arange(1, width + 1)
        due = np.where(starts == 0, component.first_due, starts + component.life)
        allowed = np.where(
            ends <= horizon, ends <= due, (ends == horizon + 1) & (due - horizon >= component.final_life)
        )
        if form is None or (self._is_free and not isinstance(form, IntervalTable)):
            return allowed, None
        cost = np.zeros(allowed.shape, dtype=object)
        if isinstance(form, IntervalTable):
            for s, row in enumerate(form.rows):
                stated = [*row[:width], *[None] * (width - len(row))]
                allowed[s] &= [entry is not None for entry in stated]
                cost[s] = [0 if entry is None else self._whole[entry] for entry in stated]
            return allowed, cost
        first, later = (
            self._tables[component.name]
            if isinstance(form, Weibull)
            else (self._listed(form[component.first_age :]), self._listed(form))
        )
        cost[0, : len(first[:width])], cost[1:] = first[:width], later[:width]
        return allowed, cost

    def of_schedule(self, schedule: Schedule) -> int:
        """One that has passed its check."""
        done: dict[str, Mapping[Any, Steps]] = {
            "x": schedule.replacements,
            "z": {None: schedule.occasions},
            "m": schedule.modules,
            "v": schedule.activities,
        }
        total = sum(
            costs[t - 1] for (letter, name), costs in self.lines.items() for t in done[letter].get(name, ())
        )
        for component in (c for c in self.instance.components if c.interval_cost is not None):
            if isinstance(component.interval_cost, Weibull):
                table, steps = self._tables[component.name], schedule.get(component.name, ())
                total += sum(table[s > 0][t - s - 1] for s, t in intervals_of(steps, self.instance.horizon))
            else:
                prices = (price for *_, price in priced_intervals(component, schedule, self.instance.horizon))
                total += sum(self._whole[price] for price in prices if price is not None)
        return int(total)


def common_unit(costs: Iterable[float]) -> Fraction:
    """The largest number of which all are multiples, or 1 if all are 0."""
    exact = [as_written(cost) for cost in costs]
    return Fraction(math.gcd(*(c.numerator for c in exact)) or 1, math.lcm(*(c.denominator for c in exact)))
