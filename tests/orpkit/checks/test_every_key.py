"""Each key of each kind of result is altered in turn. The change is caught, or `check` names the key."""

import copy
import json
from dataclasses import replace
from pathlib import Path

import pytest

import orpkit
from orpkit import (
    Activity,
    Component,
    Fleet,
    Formulation,
    InputError,
    Instance,
    IntervalTable,
    Linear,
    MachineGroup,
    MachinePart,
    Module,
    Weibull,
)
from orpkit.dispatch.store import from_json
from polytope.model.transforms import with_horizon
from tests.support import brute
from tests.support.strategies import plain

STORED = Path(__file__).parents[2] / "stored" / "1"
MODULAR = Instance(
    5,
    [9, 8, 7, 6, 5],
    [Component(2, [5, 4, 3, 2, 1], module="m"), Component(3, [3, 5, 7, 11, 13])],
    [Module("m", ["a"], 2)],
    [Activity("a", 1)],
)
FLEET = Fleet([2, 0, 2], [MachineGroup(1, [MachinePart("a", 5, 2, 3, load_wear=Linear(2), limit=Linear(9))])])
WEARING = Instance(
    4,
    [3, 1, 4, 2],
    [Component(cost=2, interval_cost=Weibull(3, 2.5, 7)), Component(cost=1, interval_cost=[1, 5, 17])],
)
BLOCKED = Instance(1, 1, [Component(1, 2), Component(interval_cost=IntervalTable([[1], []]))])
THEOREM = "z[1] + x[c1,2] + x[c2,2] + x[c2,3] + z[3] + x[c1,4] + x[c2,4] + z[5] >= 4"
FORCED = plain(1, 2, horizon=2)
CAPPED = replace(plain(2, 3, horizon=2), constraints=["x[*,t] <= z[t]"])
FLOW = Instance(2, 1, [Component(interval_cost=[0, 1])])
NO_SCHEDULE = Instance(1, 1, [Component(interval_cost=orpkit.IntervalTable([[1], []]))])
ZERO_HALF = "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2"
TWO_CUTS = "z[1] + x[c1,2] + x[c2,2] + z[2] + x[c1,3] + x[c2,3] + z[3] + z[4] >= 4"


def stored(name):
    return orpkit.load_result(STORED / f"{name}.json")


RESULTS = {
    "schedule": lambda: stored("schedule"),
    "modules and history": lambda: orpkit.solve(MODULAR, "branch-and-price"),
    "stopped schedule": lambda: replace(
        stored("schedule"), status="feasible", stopped_by="time_limit", bound=18
    ),
    "interval costs": lambda: orpkit.solve(WEARING, "labelling"),
    "infeasible": lambda: orpkit.solve(BLOCKED, "labelling"),
    "front": lambda: orpkit.front(WEARING),
    "stopped front": lambda: replace(orpkit.front(WEARING), complete=False, stopped_by="time_limit"),
    "front against occasions": lambda: orpkit.front(replace(MODULAR, occasion_cost=2.7), against="occasions"),
    "decision": lambda: orpkit.decide(WEARING, "c2"),
    "alternatives": lambda: orpkit.solve(WEARING, "labelling", best=2),
    "empty front": lambda: orpkit.front(BLOCKED),
    "plan": lambda: replace(orpkit.solve(FLEET, "mip"), statistics={"nodes": 3}),
    "cuts": lambda: stored("cuts"),
    "cuts with faces": lambda: orpkit.cuts(orpkit.load("soltani-2"), "structured", faces=True),
    "relaxation": lambda: orpkit.relax(orpkit.load("soltani-2"), inequality="z[1] + z[2] >= 2"),
    "relaxation with cuts": lambda: orpkit.relax(plain(2, 3, horizon=3), cuts=[ZERO_HALF]),
    "relaxation with intervals": lambda: orpkit.relax(
        Instance(1, 1, [Component(cost=1, interval_cost=[1, 5])]), inequality="y[c1,0,2] >= 1"
    ),
    "unsolved relaxation": lambda: orpkit.relax(MODULAR, inequality=ZERO_HALF, time_limit=0),
    "cuts from shapes": lambda: orpkit.cuts(orpkit.load("soltani-1"), "shapes"),
    "shares": lambda: orpkit.shares(orpkit.load("soltani-1")),
    "cuts with a closure point": lambda: orpkit.cuts(orpkit.load("soltani-1"), "hull", size=1),
    "facet": lambda: stored("face"),
    "low face": lambda: orpkit.face(plain(3, 4, horizon=4), "z[1] + z[2] + z[3] >= 1"),
    "invalid face": lambda: orpkit.face(MODULAR, "3 z[1] + 2 x[c1,2] >= 3"),
    "facets": lambda: orpkit.facets(plain(2, horizon=3)),
    "valid family": lambda: orpkit.prove(plain(2, 3, horizon=5), THEOREM, (3, 3), 1, facet_tests=1),
    "false family": lambda: orpkit.prove(MODULAR, "z[1] + m[m,2] + z[3] >= 1", (2, 2), 1, facet_tests=1),
    "family with a low face": lambda: orpkit.prove(
        plain(3, 4, horizon=3), "z[1..3] >= 1", (1, 3), 1, facet_tests=0
    ),
    "swept face": lambda: orpkit.face(plain(3, 4, horizon=4), "z[1] + z[2] + z[3] >= 1", method="sweep"),
    "late failure": lambda: orpkit.prove(plain(2, horizon=1), "z[1] >= -30", (1, 1), 1, facet_tests=0),
    "undecided family": lambda: orpkit.prove(plain(2, 3, horizon=5), THEOREM, (3, 3), 1, time_limit=0),
    "valid for all lives": lambda: orpkit.prove(
        plain(2, horizon=1), "z[1..2] + x[c1,3..L] >= 1", lives="L", where="2 <= L <= 3", facet_tests=1
    ),
    "false for some lives": lambda: orpkit.prove(
        plain(2, horizon=1), "x[c1,0..L] >= 2", lives="L", where="L >= 2"
    ),
    "generalization": lambda: orpkit.generalize(plain(2, 3, horizon=3), max_rhs=1, facet_tests=0, threads=1),
    "description": lambda: orpkit.describe(
        plain(2, horizon=4), 2, draw=2, against=orpkit.facets(plain(2, horizon=3))
    ),
    "facets with equations": lambda: orpkit.facets(FORCED),
    "flow facets": lambda: orpkit.facets(FLOW),
    "flow face": lambda: orpkit.face(FLOW, "z[1] + z[2] - y[c1,1,2] >= 1"),
    "facets of a variant": lambda: orpkit.facets(CAPPED),
    "empty variant": lambda: orpkit.facets(replace(CAPPED, constraints=["z[1..T] = 0"])),
    "family of a variant": lambda: orpkit.prove(CAPPED, "z[1] + z[2] >= 1", (1, 1), 0, facet_tests=1),
    "empty polytope": lambda: orpkit.facets(NO_SCHEDULE),
    "explained facets": lambda: orpkit.facets(plain(2, horizon=2), explain=True, threads=1),
    "zero-half cut": lambda: orpkit.face(plain(2, 3, horizon=3), ZERO_HALF, explain=True),
    "face with lemmas": lambda: orpkit.face(plain(2, 3, horizon=4), TWO_CUTS, explain=True),
}
# A proof can be changed into another that holds. That these are verified has tests of its own.
PROOFS = (
    "witness.schedule",
    "witness.occasions",
    "witness.modules",
    "witness.activities",
    "cuts.certificate",
    "closure_point",
    "certificate.potential",
    "certificate.leaps",
    "facet_certificate.frontiers.functions",
    "certificate.components",
    "counterexample.schedule",
    "counterexample.occasions",
    "counterexample.modules",
    "counterexample.activities",
)


def places(value, route=()):
    """The route to each value. A list is entered at its first and its last entry."""
    yield route
    if isinstance(value, dict | list):
        keys = value if isinstance(value, dict) else sorted({0, len(value) - 1}) if value else ()
        for key in keys:
            yield from places(value[key], (*route, key))


def alterations(value):
    if isinstance(value, bool):
        return [not value, None]
    if isinstance(value, int | float):
        return [value + 1, value - 1, None]
    if isinstance(value, str):
        return [value + "?", None]
    if isinstance(value, list):
        return [value[:-1], value + value[-1:]] if value else [[1]]
    return [1] if value is None else [value | {"unheard_of": 1}]


def is_still_proved(proof):
    """Another family may have the same decision, and a schedule may violate a member in other places too."""
    again = orpkit.prove(proof.instance, proof.family, facet_tests=len(proof.facet_tests))
    if proof.valid is None:
        return again.valid or again.fails_at >= proof.holds_below
    if proof.counterexample is not None:
        horizon, start, schedule = proof.counterexample
        member = proof.family.member(proof.fails_at).shifted(start - proof.family.steps().start)
        is_schedule = orpkit.check(with_horizon(proof.instance, horizon), schedule)
        if not is_schedule or member.slack(orpkit.variables_of(schedule)) >= 0:
            return False
    if proof.facet is not None and (again.facet, again.facet_fails_at) != (proof.facet, proof.facet_fails_at):
        return False
    return (again.fails_at, again.facet_tests) == (proof.fails_at, proof.facet_tests)


def is_still_a_failure(proof):
    """A member may fail at other places too, and its face may have other equations."""
    horizon, start, dimension, whole, equation = proof.facet_failure
    member = proof.family.member(proof.facet_fails_at).shifted(start - proof.family.steps().start)
    face = orpkit.face(with_horizon(proof.instance, horizon), member)
    values = [orpkit.variables_of(schedule) for schedule in face.witness]
    is_tight = equation is None or not any(map(equation.slack, values))
    return is_tight and (face.is_facet, face.dimension, face.polytope_dimension) == (False, dimension, whole)


def is_still_decided(proof):
    """Fewer conditions may do as well, and a schedule may violate a member elsewhere, or for other values too."""
    if proof.counterexample is not None:
        horizon, shift, schedule = proof.counterexample
        member = proof.family.member(proof.fails_for).shifted(shift)
        is_schedule = orpkit.check(proof.family.instance(proof.fails_for, horizon), schedule)
        return is_schedule and member.slack(orpkit.variables_of(schedule)) < 0
    again = orpkit.prove(proof.instance, proof.family)
    return again.valid == proof.valid and all(test in again.facet_tests for test in proof.facet_tests)


def is_still_true(key, result, changed):
    """A default may be left out, a row scaled, a slack cut weakened, and an inequality may have the same face."""
    if key.startswith(PROOFS):
        return True
    other = from_json(changed)
    if isinstance(other, orpkit.ParametricProof) and not key.startswith("instance"):
        return is_still_decided(other)
    if isinstance(other, orpkit.Generalization) and key.startswith("families"):
        return {proof.family.terms for proof in other.families} == {p.family.terms for p in result.families}
    if key.startswith(("family.", "counterexample.", "holds_below")) or key == "facet_tests":
        return is_still_proved(other)
    if key.startswith("facet_failure."):
        return is_still_a_failure(other)
    if key.startswith("inequality") and isinstance(other, orpkit.RelaxResult):
        again = orpkit.relax(other.instance, inequality=other.inequality)
        return (again.valid, again.violated_shifts) == (other.valid, other.violated_shifts)
    if key.startswith("inequality"):
        again = orpkit.face(other.instance, other.inequality)
        return (again.valid, again.minimum, again.dimension) == (other.valid, other.minimum, other.dimension)
    if isinstance(other, orpkit.Description) and key.startswith(("facets", "comparison.", "recurrence.")):
        # Fewer drawn facets claim less, and so does a recurrence that starts later.
        later = other.recurrence.from_horizon >= result.recurrence.from_horizon
        drawn = set(other.facets or ()) <= set(result.facets_at(4))
        return (
            later
            and drawn
            and (other.recurrence[0], other.comparison) == (result.recurrence[0], result.comparison)
        )
    if key == "instance.constraints":  # A constraint may be stated twice.
        return {c.row for c in other.instance.constraints} == {c.row for c in result.instance.constraints}
    if key == "points":  # A front that is not complete may lack any point.
        return not other.complete and other.points == result.points[:-1]
    if key == "alternatives":  # Fewer plans claim less.
        return (
            other.alternatives == result.alternatives[: len(other.alternatives or ())]
            or not other.alternatives
        )
    if key == "greedy":  # Fewer picks claim less.
        return other.greedy == result.greedy[: len(other.greedy)]
    if key in ("cuts", "cuts.rhs") or key.startswith("cuts.terms"):
        forms = [
            (Formulation(other.instance).vector(cut.terms), cut.rhs)
            for cut in set(other.cuts) - set(result.cuts)
        ]
        return all(brute.optimum(other.instance, form) >= rhs for form, rhs in forms)
    return orpkit.to_json(other) == orpkit.to_json(result)


@pytest.mark.parametrize("name", RESULTS)
def test_each_change_is_caught_or_its_key_is_named(name):
    result = RESULTS[name]()
    document = json.loads(json.dumps(orpkit.to_json(result)))
    assert orpkit.check(result.instance, document)
    caught, missed = 0, []
    for route in places({"result": document}):
        if not route:
            continue
        value = document
        for step in route[1:]:
            value = value[step]
        for new in alterations(value):
            holder = parent = {"result": copy.deepcopy(document)}
            for step in route[:-1]:
                parent = parent[step]
            parent[route[-1]] = new
            try:
                verdict = orpkit.check(result.instance, holder["result"])
            except InputError:
                verdict = None
            if not verdict:
                caught += 1
                continue
            steps = [step for step in route[1:] if isinstance(step, str)]
            key = ".".join([*steps, "unheard_of"] if isinstance(new, dict) else steps)
            is_named = any(f"{key}.".startswith(f"{named}.") for named in verdict.unverified)
            if not is_named and not is_still_true(key, result, holder["result"]):
                missed.append((route[1:], new if not isinstance(new, list | dict) else len(new)))
    assert missed == []
    assert caught > 20
