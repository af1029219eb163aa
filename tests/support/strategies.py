"""Hypothesis strategies for instances that use every part of the model."""

from dataclasses import replace

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from decomposition.branch_and_price.options import BranchAndPriceOptions
from orpkit import Activity, Component, Formulation, Instance, IntervalTable, Module, Weibull
from polytope.runtime.options import options_of

SMALL = st.integers(0, 9)
DECIMAL = st.integers(0, 99999).map(lambda k: k / 10000)
WIDE = st.sampled_from([0, 1e-6, 3e-6, 0.1, 1, 7, 1e4, 1e9, 1e9 + 1])
REAL = st.floats(1e-6, 1e3) | st.just(0.0)
ANY_PRICES = (SMALL, DECIMAL, WIDE, REAL)
CHOICES = {
    name: option.choices for name, option in options_of(BranchAndPriceOptions).items() if option.choices
}


def examples(factor):
    """Scales the profile's number of examples for one test."""
    return settings(max_examples=max(3, round(settings().max_examples * factor)))


@st.composite
def instances(
    draw, horizon=(1, 7), components=(1, 3), lives=(1, 8), prices=ANY_PRICES, modular=None, ends=True
):
    steps = draw(st.integers(*horizon))
    price = draw(st.sampled_from(prices))
    trend = draw(st.sampled_from(["constant", "falling", "rising", "any"]))

    def cost():
        if trend == "constant" or draw(st.integers(0, 4)) == 0:
            return draw(price)
        costs = draw(st.lists(price, min_size=steps, max_size=steps))
        return costs if trend == "any" else sorted(costs, reverse=trend == "falling")

    def some(names):
        return [name for name in names if draw(st.booleans())]

    activities, modules = [], []
    if draw(st.booleans()) if modular is None else modular:
        for k in range(draw(st.integers(0, 2))):
            activities.append(Activity(f"a{k}", cost(), some(a.name for a in activities)))
        for k in range(draw(st.integers(1, 2))):
            modules.append(Module(f"m{k}", some(a.name for a in activities), cost()))
    parts = []
    for _ in range(draw(st.integers(*components))):
        life = draw(st.integers(*lives))
        remaining = draw(st.none() | st.integers(1, life + 1)) if ends else None
        final = draw(st.just(1) | st.integers(1, life)) if ends else 1
        module = draw(st.sampled_from([*(m.name for m in modules), None]))
        parts.append(Component(life, cost(), remaining_life=remaining, final_life=final, module=module))
    return Instance(steps, cost(), parts, modules, activities)


FORMS = ("list", "table", "minimal", "renewal")


@st.composite
def interval_instances(draw, forms=FORMS, prices=ANY_PRICES, **shape):
    """At least one component has an interval cost. Tables have gaps, so some instances are infeasible."""
    price = draw(st.sampled_from(prices))
    instance = draw(instances(prices=(price,), **shape))
    parts = list(instance.components)
    for i in draw(st.sets(st.sampled_from(range(len(parts))), min_size=1)):
        part, form = parts[i], draw(st.sampled_from(forms))
        if form == "table":
            entry = draw(st.sampled_from([price, st.one_of(price, price.map(abs), st.none())]))
            row = st.lists(entry, min_size=draw(st.integers(0, part.life)), max_size=part.life + 1)
            parts[i] = replace(
                part, interval_cost=IntervalTable([draw(row) for _ in range(instance.horizon + 1)])
            )
            continue
        if form == "list":
            cost = draw(st.lists(price, min_size=part.life, max_size=part.life + 1))
            cost = sorted(cost) if draw(st.booleans()) else cost
        else:
            scale, rise = draw(st.sampled_from([1.5, 3, 10])), draw(st.sampled_from([0.5, 1, 2, 3.5]))
            cost = Weibull(scale, rise, draw(price), form)
        parts[i] = replace(part, interval_cost=cost, remaining_life=min(part.first_due, part.life))
        if form != "list" and draw(st.booleans()):
            parts[i] = replace(parts[i], life=None, remaining_life=None, final_life=1)
    return replace(instance, components=parts)


def plain(*lives, horizon):
    return Instance(horizon, 1, [Component(life, 1) for life in lives])


def tiny(most_variables=12, **shape):
    """Instances whose schedules can all be listed."""
    drawn = instances(
        **{"horizon": (1, 5), "components": (1, 2), "lives": (1, 4), "prices": (SMALL,)} | shape
    )
    return drawn.filter(
        lambda i: (len(i.components) + len(i.modules) + len(i.activities) + 1) * i.horizon <= most_variables
    )


SPREAD_PRICES = {
    "whole": lambda draw, size: draw.integers(0, 10, size).astype(float),
    "fractional": lambda draw, size: draw.uniform(0, 10, size),
    "wide": lambda draw, size: draw.choice([1e-6, 0.1, 1, 2, 3, 5, 7, 1e9], size),
}


@st.composite
def rising_and_falling(draw, horizon=(8, 13), components=(3, 4)):
    """An instance and some fixings. Hypothesis's own costs are too often equal to leave the first bound a gap."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    steps, prices = draw(st.integers(*horizon)), SPREAD_PRICES[draw(st.sampled_from(list(SPREAD_PRICES)))]
    modules = [Module("m", cost=prices(random, steps).tolist())] * draw(st.integers(0, 1))
    parts = []
    for _ in range(draw(st.integers(*components))):
        life = int(random.integers(2, 6))
        ends = {
            "remaining_life": int(random.integers(1, life + 2)),
            "final_life": int(random.integers(1, life)),
        }
        module = "m" if modules and random.random() < 0.5 else None
        parts.append(Component(life, prices(random, steps).tolist(), module=module, **ends))
    instance = Instance(steps, (5 + prices(random, steps)).tolist(), parts, modules)
    columns = st.integers(0, Formulation(instance).size - 1)
    return instance, draw(st.dictionaries(columns, st.integers(0, 1), max_size=3))


@st.composite
def spread_interval_instances(draw, kinds=tuple(SPREAD_PRICES)):
    """Like `rising_and_falling`, with costs that grow with an interval's length, or tables with a few gaps."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    steps, prices = draw(st.integers(9, 14)), SPREAD_PRICES[draw(st.sampled_from(kinds))]
    modules = [Module("m", cost=prices(random, steps).tolist())] * (random.random() < 0.3)
    parts = []
    for _ in range(draw(st.integers(2, 3))):
        life = int(random.integers(3, 7))
        form = np.cumsum(np.cumsum(prices(random, life)))
        if random.random() < 0.5:
            table = np.where(
                random.random((steps + 1, life)) < 0.1, None, form + prices(random, (steps + 1, life))
            )
            form = IntervalTable(table)
        ends = {"remaining_life": int(random.integers(1, life + 1)), "final_life": int(random.integers(1, 3))}
        module = "m" if modules and random.random() < 0.5 else None
        parts.append(Component(life, 2 * prices(random, steps), module=module, interval_cost=form, **ends))
    return Instance(steps, (15 + prices(random, steps)).tolist(), parts, modules)
