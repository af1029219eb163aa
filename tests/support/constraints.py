"""Side constraints of every form, each drawn as its text and, by other code than the product's, as its rows."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from orpkit import Inequality
from tests.support import brute_intervals
from tests.support.strategies import ANY_PRICES, SMALL, instances, interval_instances

FORMS = ("cap", "spacing", "budget", "closed", "forced", "step", "window", "any", "interval")
STEPWISE = ("cap", "step")


class Variant(NamedTuple):
    instance: object
    rows: list
    """Each is coefficients by variable, a relation and a right side."""

    @property
    def bare(self):
        return replace(self.instance, constraints=())

    def points(self):
        """Every schedule, as a row of zeros and ones."""
        points, names = brute_intervals.all_points(self.bare), brute_intervals.names_of(self.bare)
        for terms, relation, rhs in self.rows:
            left = points @ np.array([terms.get(name, 0) for name in names], dtype=int)
            points = points[{"<=": left <= rhs, ">=": left >= rhs, "=": left == rhs}[relation]]
        return points

    def optimum(self, objective=None):
        costs = [
            Fraction(c) for c in (brute_intervals.costs_of(self.bare) if objective is None else objective)
        ]
        totals = self.points() @ np.array(costs, dtype=float)
        near = self.points()[totals <= totals.min(initial=math.inf) + 1e-9 * float(sum(map(abs, costs)))]
        return float(
            min((sum(itertools.compress(costs, point)) for point in near.tolist()), default=math.inf)
        )


def _name(line, step):
    return f"z[{step}]" if line == "z" else f"{line[0]}[{line[1]},{step}]"


@st.composite
def _constraint(draw, instance, forms):
    horizon, parts = instance.horizon, [("x", c.name) for c in instance.components]
    lines = [
        *parts,
        "z",
        *(("m", m.name) for m in instance.modules),
        *(("v", a.name) for a in instance.activities),
    ]
    priced = [c.name for c in instance.components if c.interval_cost is not None]
    form, step = (
        draw(st.sampled_from([f for f in forms if priced or f != "interval"])),
        st.integers(1, horizon),
    )
    relation, factor = (
        draw(st.sampled_from(["<=", "<=", ">=", "="])),
        st.sampled_from([1, 1, 1, -1, 2, -2, 3]),
    )
    if form == "cap":
        most = draw(st.integers(1, max(1, len(parts) - 1)))
        return f"x[*,t] <= {most}", [({_name(x, t): 1 for x in parts}, "<=", most) for t in instance.steps]
    if form == "budget":
        most = draw(step)
        return f"z[1..T] {relation} {most}", [({f"z[{t}]": 1 for t in instance.steps}, relation, most)]
    if form in ("closed", "forced"):
        line, first, value = draw(st.sampled_from(lines)), draw(step), int(form == "forced")
        last = min(horizon, first + draw(st.integers(0, 1)))
        terms = {_name(line, t): 1 for t in range(first, last + 1)}
        return f"{_name(line, f'{first}..{last}')} = {value}", [(terms, "=", value)]
    if form == "interval":
        name, length, most = draw(st.sampled_from(priced)), draw(st.integers(1, 3)), draw(st.integers(0, 1))
        if draw(st.booleans()):
            rows = [({f"y[{name},{t},{t + length}]": 1}, "<=", 0) for t in range(1, horizon - length + 1)]
            return f"y[{name},t,t+{length}] <= 0", rows
        terms = {f"y[{name},{s},{t}]": 1 for s in range(horizon + 1) for t in range(horizon, horizon + 2)}
        terms |= {"z[1]": 1}
        return f"y[{name},0..T,T..T+1] + z[1] {relation} {most + 1}", [(terms, relation, most + 1)]
    # Each term is a factor, a line, and the first and the last step after t.
    if form == "spacing":
        terms, relation, rhs = [(1, "z", 0, draw(st.integers(1, 2)))], "<=", 1
    else:
        later = st.just(0) if form == "step" else st.integers(0, 2)
        offsets = st.tuples(later, later).map(sorted if form == "window" else lambda pair: pair[:1] * 2)
        drawn = draw(st.lists(st.tuples(factor, st.sampled_from(lines), offsets), min_size=1, max_size=3))
        terms, rhs = [(a, line, *ends) for a, line, ends in drawn], draw(st.integers(0, 2))
    times = range(1 - min(term[2] for term in terms), horizon - max(term[3] for term in terms) + 1)
    text = " + ".join(f"{a} {_name(line, f't+{first}..t+{last}')}" for a, line, first, last in terms)
    constraint = {"row": f"{text} {relation} {rhs}"}
    if form == "any":
        times = constraint["t"] = [t for t in times if draw(st.booleans())]
    rows = []
    for t in times:
        coefficients = {}
        for a, line, first, last in terms:
            for name in (_name(line, u) for u in range(t + first, t + last + 1)):
                coefficients[name] = coefficients.get(name, 0) + a
        rows.append((coefficients, relation, rhs))
    return constraint, rows


@st.composite
def constrained(draw, bare, forms=FORMS, most=2):
    instance = draw(bare)
    drawn = draw(st.lists(_constraint(instance, forms), min_size=1, max_size=most))
    return Variant(
        replace(instance, constraints=[c for c, _ in drawn]), [row for _, rows in drawn for row in rows]
    )


def variants(most_variables=15, forms=FORMS, prices=(SMALL,), intervals=None, **shape):
    """Variants whose schedules can all be listed. Some have none."""
    shape = {"horizon": (2, 5), "components": (1, 3), "lives": (2, 4), "prices": prices} | shape
    kinds = {False: [instances], True: [interval_instances], None: [instances, instances, interval_instances]}
    bare = st.one_of([kind(**shape) for kind in kinds[intervals]]).filter(
        lambda i: (len(i.components) + len(i.modules) + len(i.activities) + 1) * i.horizon <= most_variables
    )
    return constrained(bare, forms)


def any_variants():
    return variants(prices=ANY_PRICES)


@st.composite
def valid_cuts(draw, variant):
    """Up to two inequalities in any variables, each as tight as the variant's schedules allow."""
    points, names = variant.points(), brute_intervals.names_of(variant.bare)
    terms = st.lists(st.integers(-1, 2), min_size=len(names), max_size=len(names))
    drawn = draw(st.lists(terms, max_size=2 if len(points) else 0))
    return [Inequality(dict(zip(names, a, strict=True)), int((points @ a).min())) for a in drawn]
