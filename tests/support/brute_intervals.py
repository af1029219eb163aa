"""The judges of `brute`, for instances with interval costs. Of the product they use only the renewal function."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np

from orpkit import IntervalTable, Weibull
from polytope.model.weibull import failures_with_renewal
from tests.support import brute


def price(component, start, end, horizon):
    """What an interval costs, or None if it is forbidden."""
    form = component.interval_cost
    if any(start < first and last < end for first, last in brute.runs(component, horizon)):
        return None
    if start and end - start > component.life:
        return None
    if isinstance(form, IntervalTable):
        row = form.rows[start]
        return row[end - start - 1] if end - start <= len(row) else None
    age = component.life - component.first_due
    length = end - start + (0 if start else age)
    if not isinstance(form, Weibull):
        return form[length - 1]
    if form.repair == "minimal":
        return form.failure_cost * (length / form.scale) ** form.shape
    return form.failure_cost * _renewals(form.scale, form.shape, length)


@functools.cache
def _renewals(scale, shape, length):
    return float(failures_with_renewal(scale, shape, range(length, length + 1))[0])


def intervals(instance):
    """The cost of each y, by (component's number, start, end), in the order of the columns."""
    found = {
        (i, start, end): price(component, start, end, instance.horizon)
        for i, component in enumerate(instance.components)
        if component.interval_cost is not None
        for start, end in itertools.combinations(range(instance.horizon + 2), 2)
    }
    return {key: cost for key, cost in found.items() if cost is not None}


def costs_of(instance):
    return np.concatenate((brute.costs_of(instance), list(intervals(instance).values())))


def names_of(instance):
    owners = [f"x[{c.name}," for c in instance.components] + ["z["]
    owners += [f"m[{m.name}," for m in instance.modules] + [f"v[{a.name}," for a in instance.activities]
    names = [f"{owner}{t}]" for owner in owners for t in instance.steps]
    return names + [f"y[{instance.components[i].name},{s},{t}]" for i, s, t in intervals(instance)]


def all_points(instance):
    """Every schedule, as a row of zeros and ones. There may be none."""
    horizon, keys, points = instance.horizon, list(intervals(instance)), []
    priced = [i for i, c in enumerate(instance.components) if c.interval_cost is not None]
    for point in brute.all_points(instance).tolist():
        steps = {i: [t for t in instance.steps if point[i * horizon + t - 1]] for i in priced}
        taken = {(i, *ends) for i in priced for ends in itertools.pairwise([0, *steps[i], horizon + 1])}
        if taken <= set(keys):
            points.append(point + [int(key in taken) for key in keys])
    return np.array(points, dtype=int).reshape(len(points), len(names_of(instance)))


def optimum(instance, objective=None, fixed=None):
    """The least objective, exactly, or infinity. `fixed` maps columns to values."""
    horizon, count, fixed = instance.horizon, len(instance.components), fixed or {}
    costs = [Fraction(c) for c in (costs_of(instance) if objective is None else objective).tolist()]
    grid = len(brute.costs_of(instance))
    column = {key: grid + k for k, key in enumerate(intervals(instance))}
    priced = [i for i, c in enumerate(instance.components) if c.interval_cost is not None]

    def closing(latest, t, replaced):
        """The cost of the intervals that end at t, or infinity if that breaks a fixing or the model."""
        taken = [(i, latest[i], t) for i in priced if replaced[i]]
        ending = [key for key in column if key[2] == t]
        if not set(taken) <= set(ending) or any(
            fixed.get(column[k], k in taken) != (k in taken) for k in ending
        ):
            return math.inf
        return sum(costs[column[key]] for key in taken)

    best = {(0,) * count: 0}
    for t, moves in brute._walk(instance):
        cheapest, later = {}, {}
        for option in brute.step_options(instance):
            settings = list(zip(range(t - 1, grid, horizon), option, strict=True))
            if all(fixed.get(j, bit) == bit for j, bit in settings):
                cost = sum(costs[j] for j, bit in settings if bit)
                cheapest[option[:count]] = min(cheapest.get(option[:count], math.inf), cost)
        for latest, cost in best.items():
            for x, new in moves(latest):
                total = cost + cheapest.get(x, math.inf) + closing(latest, t, x)
                if total < later.get(new, math.inf):
                    later[new] = total
        best = later
    totals = (cost + closing(latest, horizon + 1, [1] * count) for latest, cost in best.items())
    return float(min(totals, default=math.inf))
