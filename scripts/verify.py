#!/usr/bin/env python3
"""Verify that a result of `orpkit solve --certify` is optimal: python verify.py RESULT.json

It needs the standard library alone, and decides in whole numbers. It checks the schedule against the instance in
the file, adds up its cost, and then checks the certificate, which proves that no schedule is cheaper.
docs/methods/certificates.md states the format, and why a certificate that passes implies its bound.

Exit status: 0 optimal; 1 a claim is false; 2 the file cannot be read; 3 less than optimality is proved.
"""

import itertools
import json
import math
import operator
import os
import re
import sys
import unicodedata
from collections import Counter, namedtuple
from fractions import Fraction

MOST_BYTES, MOST_DIGITS, MOST_INTERVALS, MOST_TERMS, MOST_LINES = 10**8, 1000, 2 * 10**7, 10**7, 20
INSTANCE_KEYS = {"kind", "version", "origin", "horizon", "occasion_cost", "components"}
INSTANCE_KEYS |= {"modules", "activities", "constraints"}
KEYS_IN = {
    "components": {"name", "life", "cost", "remaining_life", "final_life", "age", "module", "interval_cost"},
    "modules": {"name", "cost", "activities"},
    "activities": {"name", "cost", "requires"},
    "constraints": {"name", "row", "t"},
}
WEIBULL_KEYS = {"type", "scale", "shape", "failure_cost", "repair"}
DAMAGE = ArithmeticError, AttributeError, LookupError, MemoryError, RecursionError, TypeError, ValueError
MOST_CELLS = 1000
NO_LIFE = 10**9
CLOSED, OPEN, REPLACED = range(3)
OCCASION = ("z", None)


class Unreadable(Exception):
    pass


class FalseClaim(Exception):
    pass


def require(condition, fault):
    """Every test on which the verdict rests goes through here."""
    if not condition:
        raise FalseClaim(fault)


def expect(condition, fault):
    if not condition:
        raise Unreadable(fault)


def expect_keys(entry, known):
    expect(entry.keys() <= known, f"this script does not know the keys {sorted(entry.keys() - known)}")


def whole(value, what):
    expect(type(value) is int, f"{what} must be a whole number")
    return value


def exact(text):
    """A decimal or a fraction, as it is written."""
    expect(len(text) <= MOST_DIGITS and not re.search(r"[eE][-+]?\d{4}", text), "a number is too long")
    return Fraction(text)


# ---- The instance. A *line* is ("x", component), ("z", None), ("m", module) or ("v", activity), at steps 1..T.


class Instance:
    def __init__(self, given):
        expect_keys(given, INSTANCE_KEYS)
        for kind, keys in KEYS_IN.items():
            entries = [entry for entry in given.get(kind, []) if isinstance(entry, dict)]
            for entry in entries:
                expect_keys(entry, keys)
            names = [entry["name"] for entry in entries if "name" in entry]
            expect(len(set(names)) == len(names), f"two {kind} have one name")
        self.T = whole(given["horizon"], "the horizon")
        self.parts = {part["name"]: part for part in given["components"]}
        expect(self.T >= 1 and self.parts, "the instance is empty")
        for name in self.parts:
            self.expect_one_reading(name)
        sizes = (min(self.due(name, 0) + self.due(name, 1), self.T + 1) for name in self.parts)
        expect(sum(sizes) * self.T <= 2 * MOST_INTERVALS, "the instance has too many intervals")
        self.costs = {OCCASION: given["occasion_cost"]}
        self.rules = []  # Each is a line and some others. Wherever it is 1, so is one of those.
        for module in given.get("modules", []):
            line = "m", module["name"]
            self.costs[line] = module.get("cost", 0)
            self.rules.append((line, [OCCASION]))
            if module.get("activities"):
                self.rules.append((line, [("v", name) for name in module["activities"]]))
        for activity in given.get("activities", []):
            line = "v", activity["name"]
            self.costs[line] = activity.get("cost", 0)
            self.rules += [(line, [("v", name)]) for name in activity.get("requires", [])]
        self.access = list(self.costs)
        for name, part in self.parts.items():
            self.costs["x", name] = part.get("cost", 0)
            self.rules.append((("x", name), [self.gate(name)]))
        listed = (cost for cost in self.costs.values() if isinstance(cost, list))
        expect(all(len(cost) == self.T for cost in listed), "a list of costs needs one for each step")
        self.room = MOST_TERMS
        self.rows = [row for k, c in enumerate(given.get("constraints", []), 1) for row in expand(self, c, k)]

    def expect_one_reading(self, name):
        """Refuse a component that its reader could understand otherwise than this script does."""
        part, form = self.parts[name], self.parts[name].get("interval_cost")
        lives = [whole(part[key], key) for key in ("life", "remaining_life", "final_life") if key in part]
        is_clear = min(lives, default=1) >= 1 and not {"age", "remaining_life"} <= part.keys()
        is_table = isinstance(form, dict) and form.keys() == {"table"}
        youngest = -1 if form is None or is_table else 0  # Other interval costs go by age.
        is_clear &= youngest <= self.life(name) - whole(self.due(name, 0), "age") < self.life(name)
        expect(is_clear, f"the lives of {name!r} do not fit together")
        if isinstance(form, dict) and not is_table:
            expect_keys(form, WEIBULL_KEYS)
            is_known = form["type"] == "weibull" and form.get("repair", "minimal") in ("minimal", "renewal")
            expect(is_known, f"{name!r} has failures that this script does not know")

    def gate(self, name):
        return OCCASION if self.parts[name].get("module") is None else ("m", self.parts[name]["module"])

    def cost(self, line, t):
        return self.costs[line][t - 1] if isinstance(self.costs[line], list) else self.costs[line]

    def life(self, name):
        form = self.parts[name].get("interval_cost")
        return self.parts[name].get("life", len(form) if isinstance(form, list) else NO_LIFE)

    def due(self, name, s):
        """The step by which the part that was fitted at s must be replaced."""
        part, life = self.parts[name], self.life(name)
        return s + life if s else part.get("remaining_life", life - part.get("age", 0))

    def intervals(self, name, s, table):
        """{u: interval cost} for each allowed interval from s to u. The last one ends at T + 1.

        `table` has the rounded costs of Weibull failures, as a row for s = 0 and one for all later s.
        """
        form, due = self.parts[name].get("interval_cost"), self.due(name, s)
        may_be_last = due - self.T >= self.parts[name].get("final_life", 1)
        ends = range(s + 1, min(due, self.T + may_be_last) + 1)
        if form is None:
            return dict.fromkeys(ends, 0)
        if isinstance(form, list):
            row = form if s else form[self.life(name) - due :]
        elif "table" in form:
            return {u: cost for u, cost in zip(ends, form["table"][s], strict=False) if cost is not None}
        else:
            row = table[s > 0]
        require(len(row) >= len(ends), f"an interval of {name!r} has no cost")
        return dict(zip(ends, row, strict=False))


# ---- Side constraints. A row says: the sum of terms[variable] * variable is at least rhs.
# A variable is (line, t), or (("y", component), (s, u)) for an interval.

Row = namedtuple("Row", "name terms rhs")
TERM = re.compile(
    r"([-+\s]*)(\d+\s*/\s*\d+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*(?:\*\s*(?=[xyzmv]))?"
    r'(?:(?:([xzmv])|(y))\s*\[\s*(?:("(?:[^"\\]|\\.)*"|[^][]*?)\s*,\s*)?((?(4)[^][,"]+,)[^][,"]+)\])?\s*'
    r"(>=|<=|=>|=<|==?|\u2265|\u2264)?"
)
SUMMAND = r"\s*(?:(?:\d+\s*(?:\*\s*)?)?[tT]|\d+)\s*"
SUM = rf"(?:\s*[-+])?{SUMMAND}(?:[-+]{SUMMAND})*"
RUN = re.compile(rf"{SUM}(?:\.\.{SUM})?")


def parse(text):
    """The left side less the right, as (coefficient, letter, name, steps), and the signs with which that is >= 0."""
    terms, position, signs, plain = [], 0, None, text.replace("\u2212", "-").replace("\u00a0", " ")
    starts_a_side = True
    while position < len(text) or starts_a_side:
        found = TERM.match(plain, position)
        minus, number, letter, y, _, steps, relation = found.groups()
        is_a_term = (number or steps) and (starts_a_side or minus.strip())
        expect(is_a_term and not (relation and signs), f"cannot read the constraint {text!r}")
        factor = exact(re.sub(r"\s", "", number or "1")) * (-1) ** (minus.count("-") + bool(signs))
        terms.append((factor, letter or y, text[slice(*found.span(5))] or None, steps))
        if relation:
            signs = [1, -1] if relation in "==" else [-1] if relation in ("<=", "=<", "\u2264") else [1]
        position, starts_a_side = found.end(), bool(relation)
    expect(signs, f"the constraint {text!r} has no relation")
    return terms, signs


def run_of(text, t, horizon):
    """The steps of `a..b`, where each end is a sum such as 2t-1 or T-3."""
    expect(RUN.fullmatch(text), f"cannot read the steps {text!r}")
    ends = []
    for end in re.sub(r"[\s*]", "", text).split(".."):
        summands = re.findall(r"([-+]?)(?=.)(\d*)([tT]?)", end)
        values = {"": 1, "t": t, "T": horizon}
        ends.append(sum(int(sign + (digits or "1")) * values[symbol] for sign, digits, symbol in summands))
    return range(ends[0], ends[-1] + 1)


def times_of(terms, horizon):
    """Each t at which a run that depends on t has a step, and all such runs lie within 1..T."""
    texts = {text for *_, steps in terms for text in (steps or "").split(",") if text}
    moving, tried = set(), set()
    for text, end in [(run, end) for run in texts for end in run.split("..")]:
        at_0, at_1 = (run_of(end, t, horizon).start for t in (0, 1))
        if at_0 != at_1:
            moving.add(text)
            tried |= {(step - at_0) // (at_1 - at_0) for step in range(1, horizon + 1)}

    def fits(t):
        runs = [run for run in (run_of(text, t, horizon) for text in moving) if run]
        return runs and all(run[0] >= 1 and run[-1] <= horizon for run in runs)

    return sorted(filter(fits, tried)) if moving else [0]


def expand(instance, constraint, place):
    constraint = {"row": constraint} if isinstance(constraint, str) else constraint
    (terms, signs), horizon = parse(constraint["row"]), instance.T
    lines = [
        *instance.costs,
        *(("y", name) for name, part in instance.parts.items() if "interval_cost" in part),
    ]
    for t in constraint["t"] if "t" in constraint else times_of(terms, horizon):
        total, constant = Counter(), sum(factor for factor, letter, *_ in terms if not letter)
        for factor, letter, name, steps in (term for term in terms if term[1]):
            owner = name and unicodedata.normalize(
                "NFC", json.loads(name) if name[0] == name[-1] == '"' else name
            )
            named = [line for line in lines if line == (letter, owner)]
            named = named or [line for line in lines if line[0] == letter and name == "*"]
            runs = [run_of(text, t, horizon) for text in steps.split(",")]
            instance.room -= 1 + len(named) * math.prod(map(len, runs))
            expect(instance.room >= 0, "the constraints have too many terms")
            inside = letter == "y" or not runs[0] or 1 <= runs[0][0] <= runs[0][-1] <= horizon
            expect(named and inside, f"the constraint {constraint['row']!r} names what does not exist")
            for variable in itertools.product(named, itertools.product(*runs) if letter == "y" else runs[0]):
                total[variable] += factor
        scale = math.lcm(constant.denominator, *(factor.denominator for factor in total.values()))
        for sign in signs:
            whole_terms = {variable: int(sign * scale * a) for variable, a in total.items() if a}
            yield Row(constraint.get("name", f"r{place}"), whole_terms, int(-sign * scale * constant))


# ---- The schedule.


def cost_of_schedule(instance, result, tables):
    """Its exact cost, if it keeps every rule."""
    steps = {OCCASION: result["occasions"]}
    for letter, key in ("x", "schedule"), ("m", "modules"), ("v", "activities"):
        steps |= {(letter, name): listed for name, listed in (result.get(key) or {}).items()}
    ones = {(line, whole(t, "a step")) for line, listed in steps.items() for t in listed}
    exists = all(line in instance.costs and 1 <= t <= instance.T for line, t in ones)
    require(exists, "the schedule names a step or a part that does not exist")
    total = sum(instance.cost(line, t) for line, t in ones)
    for line, others in instance.rules:
        for t in steps.get(line, []):
            require(any((other, t) in ones for other in others), f"the schedule lacks access at step {t}")
    for name in instance.parts:
        for s, u in itertools.pairwise([0, *sorted(set(steps.get(("x", name), []))), instance.T + 1]):
            allowed = instance.intervals(name, s, tables.get(name))
            require(u in allowed, f"{name!r} may not go from step {s} to step {u} without a replacement")
            total += allowed.get(u, 0)
            ones.add((("y", name), (s, u)))
    for row in instance.rows:
        left = sum(a for variable, a in row.terms.items() if variable in ones)
        require(left >= row.rhs, f"the schedule breaks the constraint {row.name!r}")
    return total


def rounded_tables(instance, certificate, unit):
    """The costs that stand in for Weibull failures."""
    tables = {}
    for name, part in instance.parts.items():
        if isinstance(part.get("interval_cost"), dict) and "table" not in part["interval_cost"]:
            rows = (certificate["tables"][name][key] for key in ("first", "later"))
            tables[name] = [[unit * whole(cost, "a rounded cost") for cost in row] for row in rows]
    return tables


def compare_table(instance, name, table, size):
    """For minimal repair, in floating point. A schedule's errors must add up to about 1e-9 of a cost of this size."""
    form = instance.parts[name]["interval_cost"]
    margin = 1e-9 * size / (len(instance.parts) * (instance.T + 1))
    for row, age in zip(table, (instance.life(name) - instance.due(name, 0), 0), strict=True):
        for length, cost in enumerate(row, 1 + age):
            true = form["failure_cost"] and form["failure_cost"] * math.pow(
                length / form["scale"], form["shape"]
            )
            require(
                abs(cost - true) <= margin + 2e-9 * true < math.inf,
                f"the table of {name!r} is not its failures",
            )


def renewals(form, longest, cells):
    """The expected failures by each whole length, from the renewal equation with so many cells to a step."""
    hazards = (
        min(k / (2 * cells * form["scale"]), 1e12) ** float(form["shape"])
        for k in range(2 * cells * longest + 1)
    )
    survival = [math.exp(-hazard) for hazard in hazards]  # At the ends and the middles of the cells.
    middles, rises = survival[1::2], []
    for surviving in survival[2::2]:
        earlier = sum(map(operator.mul, middles[1:], reversed(rises)))
        rises.append((1 - surviving - earlier) / max(middles[0], 1e-9))
    return list(itertools.accumulate(rises, initial=0))[::cells]


def agrees_with_renewals(instance, name, table, size):
    """In floating point, to a millionth. Extreme parameters are beyond this plain method, so no is not a refutation."""
    form, ages = instance.parts[name]["interval_cost"], (instance.life(name) - instance.due(name, 0), 0)
    if (longest := max(len(row) + age for row, age in zip(table, ages, strict=True))) > MOST_CELLS:
        return False
    coarse, fine = (renewals(form, longest, k * (MOST_CELLS // longest)) for k in (1, 2))
    gain = 2 ** min(2, 1 + float(form["shape"])) - 1  # Richardson's extrapolation to cells of width 0.
    true = [form["failure_cost"] * (b + (b - a) / gain) for a, b in zip(coarse, fine, strict=True)]
    margin = 1e-7 * size / (len(instance.parts) * (instance.T + 1))
    pairs = (
        pair for row, age in zip(table, ages, strict=True) for pair in zip(row, true[age + 1 :], strict=False)
    )
    return all(abs(cost - expected) <= margin + 1e-6 * expected < math.inf for cost, expected in pairs)


# ---- The certificate. A schedule costs the root bound plus its losses, none of which is negative.


def interval_losses(instance, name, table, shares, units):
    """The component's shortest path at its costs plus `shares`, and {s: {u: what that interval loses}}."""
    price = [0, *(units(instance.cost(("x", name), t)) + shares[t - 1] for t in range(1, instance.T + 1)), 0]
    to_go, losses = {instance.T + 1: 0}, {}
    for s in range(instance.T, -1, -1):
        allowed = instance.intervals(name, s, table)
        through = {u: units(cost) + price[u] + to_go[u] for u, cost in allowed.items() if u in to_go}
        if through:
            to_go[s] = min(through.values())
            losses[s] = {u: cost - to_go[s] for u, cost in through.items()}
    return to_go.get(0), losses


def settings_of(instance, lines):
    """Each set of these lines that can be 1 at one step."""
    bit = {line: 1 << k for k, line in enumerate(lines)}
    rules = [
        (bit[line], sum(bit[other] for other in set(others)))
        for line, others in instance.rules
        if line in bit
    ]
    masks = (m for m in range(1 << len(lines)) if all(m & others for own, others in rules if m & own))
    return [{line for line in lines if mask & bit[line]} for mask in masks]


def choices_by_step(instance, core, shares, rows, units):
    """For each step: the rows under way, and {(a mode for each of the core, an amount for each row): net cost}."""
    tied = {line for row in rows for line, _ in row.terms if line[0] == "x"}
    expect(tied <= {("x", name) for name in core}, "the core lacks a component that a constraint names")
    expect(len(instance.access) + len(tied) <= MOST_LINES, "a step has too many variables")
    under_way = {t: [] for t in range(1, instance.T + 1)}
    for row in rows:
        steps = [t for _, t in row.terms] or [1]
        for t in range(min(steps), max(steps) + 1):
            under_way[t].append(row)

    def mode(name, setting):
        if ("x", name) in tied:
            return REPLACED if ("x", name) in setting else CLOSED
        return OPEN if instance.gate(name) in setting else CLOSED

    settings = [
        (s, tuple(mode(name, s) for name in core)) for s in settings_of(instance, [*instance.access, *tied])
    ]
    for t, own_rows in under_way.items():
        price = {line: units(instance.cost(line, t)) for line in instance.access}
        least = [row.rhs - sum(a for (_, u), a in row.terms.items() if a > 0 and u != t) for row in own_rows]
        choices = {}
        for setting, modes in settings:
            amounts = tuple(sum(row.terms.get((line, t), 0) for line in setting) for row in own_rows)
            if all(amount >= needed for amount, needed in zip(amounts, least, strict=True)):
                cost = sum(price.get(line, 0) for line in setting)
                cost -= sum(shares[name][t - 1] for name, m in zip(core, modes, strict=True) if m != CLOSED)
                choices[modes, amounts] = min(cost, choices.get((modes, amounts), cost))
        yield own_rows, choices


Node = namedtuple("Node", "loss profiles needs")
"""Each profile is {u: the further loss if the next replacement is at u}. `needs` has what each row still lacks."""


def children(node, t, rows, choices, losses, shares, gap):
    """Those that lose at most `gap`, without the entries of their profiles that would lose more."""
    after = []  # For each of the core, its profile under each mode, and the least entry of that.
    for profile, intervals, share in zip(node.profiles, losses, shares, strict=True):
        closed = {u: loss for u, loss in profile.items() if u != t}
        replaced = {u: profile[t] + loss for u, loss in intervals[t].items()} if t in profile else {}
        opened = replaced | {
            u: min(loss + share, replaced.get(u, loss + share)) for u, loss in closed.items()
        }
        after.append([(each, min(each.values(), default=gap + 1)) for each in (closed, opened, replaced)])
    for (modes, amounts), choice_loss in choices:
        chosen = [variants[mode] for variants, mode in zip(after, modes, strict=True)]
        loss = node.loss + choice_loss + sum(least for _, least in chosen)
        if loss > gap:
            continue
        needs = {}
        for (key, rhs, least, most), amount in zip(rows, amounts, strict=True):
            needs[key] = max(node.needs.get(key, rhs) - amount, least)
            if needs[key] > most:
                break
        else:
            kept = [{u: r - low for u, r in each.items() if loss + r - low <= gap} for each, low in chosen]
            yield Node(loss, kept, needs)


def check_dominance(better, worse, t):
    """`better` must be able to follow any future of `worse`, and lose no more."""
    pairs = list(zip(better.profiles, worse.profiles, strict=True))
    require(all(b.keys() <= a.keys() for a, b in pairs), f"a dominator at step {t} lacks a replacement")
    excess = sum(max((a[u] - b[u] for u in b if u in a), default=0) for a, b in pairs)
    require(better.loss + excess <= worse.loss, f"a dominator at step {t} loses more")
    require(
        all(better.needs[k] <= worse.needs[k] for k in worse.needs), f"a dominator at step {t} needs more"
    )


def check_certificate(instance, certificate, unit, tables):
    """No schedule costs less than its bound. Without a bound, all costs count as 0, and no schedule costs that."""
    bound, core = certificate["bound"], certificate["core"]
    parts = whole(certificate["subdivisions"], "subdivisions")
    require(unit > 0 and parts > 0, "the unit and its subdivisions must be positive")
    known = {}

    def units(cost):
        if cost not in known:
            expect(bound is None or cost % unit == 0, f"the cost {float(cost)} is no multiple of the unit")
            known[cost] = 0 if bound is None else cost // unit * parts
        return known[cost]

    shares = {name: [0] * instance.T for name in instance.parts}
    expect(set(core) <= shares.keys(), "the core names a component that does not exist")
    require(len(set(core)) == len(core), "the core names a component twice")
    for name, line in zip(core, certificate["shares"], strict=True):
        shares[name] = [whole(share, "a share") for share in line]
        expect(len(line) == instance.T, "the core needs a share for each step")
        require(min(line) >= 0, "a share is negative")
    rows = [row for row in instance.rows if row.name in certificate["constraints"]]
    expect(
        all(line[0] != "y" for row in rows for line, _ in row.terms), "a constraint in use has an interval"
    )

    paths = {name: interval_losses(instance, name, tables.get(name), shares[name], units) for name in shares}
    if any(length is None for length, _ in paths.values()):
        return 0  # A component has no path, so there is no schedule.
    steps = list(choices_by_step(instance, core, shares, rows, units))
    root = sum(length for length, _ in paths.values()) + sum(min(c.values(), default=0) for _, c in steps)
    # A cheaper schedule costs at least one unit less, so its losses add up to this at most.
    gap = (0 if bound is None else (whole(bound, "the bound") - 1) * parts) - root
    losses = [paths[name][1] for name in core]
    layer, count = [Node(0, [intervals[0] for intervals in losses], {})] * (gap >= 0), 0
    decisions = itertools.chain(certificate["decisions"], itertools.repeat([]))
    for t, ((own_rows, choices), stated) in enumerate(zip(steps, decisions, strict=False), 1):
        cheapest = min(choices.values(), default=0)
        ordered = [(key, cost - cheapest) for key, cost in sorted(choices.items())]
        later = [[a for (_, u), a in row.terms.items() if u > t] for row in own_rows]
        ranges = [(sum(a for a in own if a < 0), sum(a for a in own if a > 0)) for own in later]
        limits = [(id(row), row.rhs, *ends) for row, ends in zip(own_rows, ranges, strict=True)]
        step_shares = [shares[name][t - 1] for name in core]
        born = (
            child for node in layer for child in children(node, t, limits, ordered, losses, step_shares, gap)
        )
        born = list(itertools.islice(born, len(stated) + 1))
        require(len(born) == len(stated), f"step {t} does not have one decision for each child")
        decided = list(zip(born, stated, strict=False))
        layer = [child for child, decision in decided if whole(decision, "a decision") == 0]
        for child, decision in (pair for pair in decided if pair[1] != 0):
            expect(1 <= decision <= len(layer), f"a decision at step {t} names a node that is not kept")
            check_dominance(layer[decision - 1], child, t)
        count += len(layer)
    require(not layer, "a node survives the last step, so a cheaper schedule is not ruled out")
    return count


def verify(result):
    """The exit status, and what was proved."""
    expect(
        (result.get("kind"), result.get("version")) == ("schedule", 1), "it is no result of 'orpkit solve'"
    )
    expect(result.get("certificate"), "it holds no certificate; make one with 'orpkit solve --certify'")
    instance, certificate = Instance(result["instance"]), result["certificate"]
    expect(certificate["version"] == 1, "the certificate has a version that this script does not know")
    unit = exact(certificate["unit"])
    tables, bound = rounded_tables(instance, certificate, unit), certificate["bound"]
    renewed = [name for name in tables if instance.parts[name]["interval_cost"].get("repair") == "renewal"]
    cost = None if result.get("schedule") is None else cost_of_schedule(instance, result, tables)
    if cost is not None:  # The stated objective is a float, and has its failures unrounded.
        slack = cost / (10**8 if tables else 10**14) + (unit if tables else 0)
        require(
            abs(result["objective"] - cost) <= slack,
            f"the schedule costs {float(cost)}, and not its objective",
        )
    if cost is not None or bound:
        size = max(cost or 0, (bound or 0) * unit)
        for name in tables.keys() - renewed:
            compare_table(instance, name, tables[name], size)
        renewed = [name for name in renewed if not agrees_with_renewals(instance, name, tables[name], size)]
    how = f"The proof has {check_certificate(instance, certificate, unit, tables):,} nodes."
    if bound is None:
        return 3, f"Proved infeasible: no schedule keeps every rule. {how}"
    if tables:
        how += " Failures count as the certificate rounds them."
    if renewed:
        how += " This script cannot confirm its tables of renewals; 'orpkit check' compares them with the instance."
    if cost is not None and cost <= bound * unit:
        status, verdict = (
            (3, "Optimal if the certificate's tables are right") if renewed else (0, "Proved optimal")
        )
        return status, f"{verdict}: the schedule keeps every rule, and costs {float(cost):.15g}. {how}"
    own = "There is no schedule in the file" if cost is None else f"The schedule costs {float(cost):.15g}"
    return 3, f"Not proved optimal. {own}, and none costs less than {float(bound * unit):.15g}. {how}"


def unique_keys(pairs):
    expect(len(dict(pairs)) == len(pairs), "a key stands twice in one object")
    return dict(pairs)


def main(arguments):
    if len(arguments) != 1 or arguments[0] in ("-h", "--help"):
        print(__doc__, file=sys.stderr)
        return 2
    try:
        expect(os.path.getsize(arguments[0]) <= MOST_BYTES, f"it has over {MOST_BYTES:,} bytes, the limit")
        with open(arguments[0], "rb") as file:
            result = json.loads(
                file.read(), parse_float=exact, parse_constant=exact, object_pairs_hook=unique_keys
            )
        status, text = verify(result)
    except FalseClaim as fault:
        status, text = 1, f"NOT verified: {fault}."
    except (Unreadable, OSError) as fault:
        status, text = 2, f"Cannot verify {arguments[0]}: {fault}."
    except DAMAGE as fault:
        status, text = 2, f"Cannot verify {arguments[0]}: it is damaged ({type(fault).__name__}: {fault})."
    print(text.encode("ascii", "backslashreplace").decode()[:1000])
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
