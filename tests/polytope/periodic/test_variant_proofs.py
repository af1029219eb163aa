"""Periodic families under side constraints, against a search over partial schedules that keeps every state."""

import itertools
import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, Inequality, InputError, Instance, PeriodicFamily
from polytope.model.access import line_costs
from polytope.model.transforms import with_horizon
from polytope.model.variables import variable_name
from tests.support.constraints import STEPWISE, Variant, variants
from tests.support.strategies import examples

CAPPED = Instance(
    6, 1, [Component(3, 1), Component(4, 1)], constraints=[{"name": "crew", "row": "x[*,t] <= 1"}]
)
LONGEST = 9


def least_by_start(variant, member):
    """For each step at which the member may start, its least left side at any horizon up to `LONGEST`."""
    instance, lines = variant.instance, list(line_costs(variant.instance))
    parts = instance.components
    free = [replace(part, life=2, remaining_life=None, final_life=1) for part in parts]
    one_step = with_horizon(replace(instance, components=free), 1)
    rows = [row for row in variant.rows if all(name.endswith(("[1]", ",1]")) for name in row[0])]
    settings = Variant(one_step, rows).points().tolist()
    least = {}
    for start in range(1, LONGEST - len(member) + 2):
        costs = {tuple(part.first_due for part in parts): 0}
        for t in range(1, LONGEST + 1):
            prices, later = member[t - start] if 0 <= t - start < len(member) else {}, {}
            for (due, cost), setting in itertools.product(costs.items(), settings):
                after = tuple(t + p.life if x else d for p, x, d in zip(parts, setting, due, strict=False))
                if min(after) > t:
                    total = cost + sum(prices.get(line, 0) for line in itertools.compress(lines, setting))
                    later[after] = min(total, later.get(after, total))
            costs = later
            for due, cost in costs.items() if t >= start + len(member) - 1 else ():
                if all(d >= t + part.final_life for part, d in zip(parts, due, strict=True)):
                    least[start] = min(cost, least.get(start, cost))
    return least


@examples(2)
@given(variants(12, STEPWISE, intervals=False, horizon=(2, 3)), st.data())
def test_the_decision_equals_brute_force_at_every_horizon_and_shift(variant, data):
    instance, lines = variant.instance, list(line_costs(variant.instance))
    column = st.dictionaries(
        st.sampled_from(lines), st.sampled_from([1, 1, 1, 2, -1]), min_size=1, max_size=3
    )
    head, block, tail = (data.draw(st.lists(column, min_size=n, max_size=n + 1)) for n in (0, 1, 0))
    first = data.draw(st.integers(1, 2))
    from_step = first if any(part.first_due > part.life for part in instance.components) else 1
    members = [head + block * (k + 1) + tail for k in range(4)]
    minima = [
        min((v for start, v in least_by_start(variant, member).items() if start >= from_step), default=10**6)
        for member in members
    ]
    rhs, gain = (
        min(minima[0], 9) - data.draw(st.sampled_from([0, 0, 0, 1, 40, -1])),
        data.draw(st.integers(-1, 2)),
    )
    terms = {
        variable_name(*line, t): a for t, each in enumerate(members[0], first) for line, a in each.items()
    }
    text = " + ".join(f"{a} {name}" for name, a in terms.items()) + f" >= {rhs}"
    repeat = first + len(head), first + len(head) + len(block) - 1
    proof = orpkit.prove(instance, text, repeat, gain, facet_tests=0)
    failing = next((k for k, least in enumerate(minima) if least < rhs + k * gain), None)
    assert proof.from_step == from_step and proof.valid is not None
    assert failing is None or proof.fails_at <= failing
    if not proof.valid:  # It may need a longer horizon than was searched, so the schedule must show it.
        horizon, start, schedule = proof.counterexample
        assert start >= from_step and orpkit.check(with_horizon(instance, horizon), schedule)
        member = proof.family.member(proof.fails_at).shifted(start - first)
        assert member.slack(orpkit.variables_of(schedule)) < 0
    assert orpkit.check(instance, proof)


def test_a_family_holds_only_under_its_constraint(tmp_path):
    bare, family = replace(CAPPED, constraints=()), ("z[1..4] + x[c1,5] >= 2", (1, 4), 2)
    proof = orpkit.prove(CAPPED, *family)
    assert proof.valid and not orpkit.prove(bare, *family).valid
    assert "lives 3, 4, under the constraint crew (x[*,t] <= 1), at every horizon" in str(proof)
    orpkit.save(proof, tmp_path / "proof.json")
    assert orpkit.load_result(tmp_path / "proof.json").certificate == proof.certificate
    document = json.loads((tmp_path / "proof.json").read_text())
    potential = document["certificate"]["potential"]
    assert None in potential and orpkit.check(CAPPED, tmp_path / "proof.json")
    potential[-2] = None
    (tmp_path / "proof.json").write_text(json.dumps(document))
    assert not orpkit.check(CAPPED, tmp_path / "proof.json")
    assert not orpkit.check(bare, replace(proof, instance=bare))


def test_a_component_without_terms_still_takes_its_place():
    instance = Instance(4, 1, [Component(2, 1), Component(2, 1)], constraints=["x[*,t] <= 1"])
    assert orpkit.prove(instance, "x[c1,1..2] <= 1", (1, 2), 1).valid


def test_a_dead_end_is_no_counterexample_unless_a_horizon_can_end_there():
    parts = [Component(3, 1), Component(3, 1), Component(3, 1)]
    instance = Instance(4, 1, parts, constraints=["x[*,t] <= 1"])
    assert orpkit.prove(instance, "z[1] >= 1", (1, 1), 1).counterexample.horizon == 1
    lasting = replace(instance, components=[replace(part, final_life=k) for k, part in enumerate(parts, 1)])
    assert orpkit.prove(lasting, "z[1] >= 1", (1, 1), 1).valid


@pytest.mark.parametrize("scale", [1, 10**18])
def test_a_very_late_failure_is_reached_by_leaps(scale):
    proof = orpkit.prove(
        CAPPED, PeriodicFamily(Inequality({"z[1]": 1}, -(10**6) * scale), (1, 1), 1), facet_tests=0
    )
    assert proof.certificate.leaps and 2 * 10**6 * scale < proof.fails_at < 3 * 10**6 * scale
    assert orpkit.check(CAPPED, proof)


def test_a_stopped_proof_claims_nothing():
    proof = orpkit.prove(CAPPED, "z[1..4] >= 2", (1, 4), 2, time_limit=0)
    assert (proof.valid, proof.holds_below) == (None, 0) and orpkit.check(CAPPED, proof)


@pytest.mark.parametrize(
    ("row", "cause"), [("z[t..t+1] <= 1", "links several"), ("z[2] = 0", "holds at some")]
)
def test_other_constraints_are_refused_by_name(row, cause):
    instance = replace(CAPPED, horizon=4, constraints=["x[*,t] <= 1", {"name": "rest", "row": row}])
    with pytest.raises(InputError, match=f"the constraint 'rest', which {cause}"):
        orpkit.prove(instance, "z[1..4] >= 2", (1, 4), 2)
    assert orpkit.facets(instance, explain=True).periodic is None


def test_the_families_of_a_list_hold_for_its_variant():
    instance = Instance(6, 1, [Component(2, 1), Component(3, 1)], constraints=["x[c2,t] <= x[c1,t]"])
    listing = orpkit.facets(instance, explain=True)
    members = [member for proof in listing.periodic for member in proof.members(8)]
    assert members and all(orpkit.face(with_horizon(instance, 8), member).valid for member in members)
    assert orpkit.check(instance, listing)


def test_a_proof_without_any_schedule_says_so():
    proof = orpkit.prove(replace(CAPPED, constraints=["z[t] = 0"]), "z[1] + z[5] >= 9", (1, 1), 1)
    assert proof.valid and "no horizon that holds a member has any schedule" in str(proof)
    assert orpkit.check(proof.instance, proof)
