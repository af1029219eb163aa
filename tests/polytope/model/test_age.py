"""A component that states its age."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, IntervalTable, Weibull
from tests.support import brute_intervals
from tests.support.strategies import SMALL, examples, instances

pytestmark = pytest.mark.filterwarnings("ignore:The built-in families have no cuts")

WEAR = Weibull(4, 2, 8)


def alone(component, horizon=3):
    return Instance(horizon, 1, [component])


@st.composite
def aged_without_a_life(draw):
    """An instance, and the same problem with tables. Its first parts may differ in nothing but their ages."""
    instance = draw(instances(horizon=(2, 6), components=(2, 3), prices=(SMALL,)))
    wear = Weibull(draw(st.sampled_from([2, 5])), draw(st.sampled_from([3, 2, 0.5])), draw(st.integers(1, 9)))
    aged, tabled, end = list(instance.components), list(instance.components), instance.horizon + 1
    for i, age in enumerate(draw(st.lists(st.integers(1, 12), min_size=1, max_size=2))):
        part = Component(cost=aged[0].cost, module=aged[0].module)
        lengths = [[t - s + age * (s == 0) for t in range(s + 1, end + 1)] for s in range(end)]
        rows = [[wear.failure_cost * (k / wear.scale) ** wear.shape for k in row] for row in lengths]
        aged[i] = replace(part, interval_cost=wear, age=age)
        tabled[i] = replace(part, interval_cost=IntervalTable(rows))
    return replace(instance, components=aged), replace(instance, components=tabled)


@pytest.mark.parametrize("method", ["auto", "labelling", "mip", "branch-and-cut"])
@examples(0.3)
@given(pair=aged_without_a_life())
def test_every_method_counts_the_age_of_a_part_without_a_life(method, pair):
    instance, tabled = pair
    result = orpkit.solve(instance, method, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(brute_intervals.optimum(tabled)))
    verdict = orpkit.check(instance, result)
    assert verdict and verdict.cost == pytest.approx(result.objective)


@examples(0.3)
@given(aged_without_a_life())
def test_cuts_hold_beside_a_part_with_an_age_and_no_life(pair):
    instance, tabled = pair
    result = orpkit.cuts(instance, "structured", threads=1)
    assert result.lp_bound == pytest.approx(orpkit.relax(tabled).bound)
    assert orpkit.check(instance, result)


def test_a_result_for_another_age_is_refuted():
    young, old = (alone(Component(interval_cost=WEAR, age=age)) for age in (1, 5))
    assert "age is 1 in the result, but 5 here" in str(orpkit.check(old, orpkit.solve(young, "labelling")))


@pytest.mark.parametrize("age", [0, 1, 2.0])
@pytest.mark.parametrize(
    "part",
    [
        Component(3, 1),
        Component(interval_cost=[1, 2, 4]),
        Component(3, interval_cost=WEAR),
        Component(3, interval_cost=IntervalTable([[1, 2, 3]] * 4)),
    ],
)
def test_an_age_is_the_life_less_the_remaining_life(part, age):
    stated = alone(replace(part, remaining_life=3 - age))
    assert alone(replace(part, age=age)) == alone(replace(part, age=age, remaining_life=3 - age)) == stated
    assert "age" not in orpkit.to_json(stated)["components"][0]


def test_a_part_without_a_life_keeps_its_age(tmp_path):
    instance = alone(Component(interval_cost=WEAR, age=5))
    (part,) = instance.components
    assert (part.first_age, part.remaining_life) == (5, None) and repr(part).endswith("age=5)")
    assert replace(instance, horizon=9).components == (part,)
    assert alone(replace(part, life=8)) == alone(Component(8, remaining_life=3, interval_cost=WEAR))
    assert alone(replace(part, age=0)) == alone(Component(interval_cost=WEAR))
    for ending in ("json", "csv", "tsv", "xlsx"):
        orpkit.save(instance, path := tmp_path / f"a.{ending}")
        assert orpkit.load(path) == instance


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (Component(3, 1, age=3), "age must be below the life, 3, but is 3"),
        (Component(interval_cost=[1, 2], age=2), "age must be below the life, 2"),
        (Component(3, 1, age=-1), "age must be between 0 and"),
        (Component(3, 1, age=1.5), "age must be a whole number"),
        (Component(3, 1, age=True), "age must be a whole number"),
        (Component(5, 1, remaining_life=2, age=2), "an age of 2 leave 3, but remaining_life is 2"),
        (Component(5, 1, remaining_life=5, age=2), "an age of 2 leave 3, but remaining_life is 5"),
        (Component(remaining_life=2, interval_cost=WEAR, age=2), "remaining_life needs a life"),
        (Component(interval_cost=WEAR, age=100_001), "over 100,000, the limit"),
        (Component(interval_cost=IntervalTable([[1]] * 4), age=1), "an age needs a life"),
        (Component(cost=1, age=1), "life is missing"),
    ],
)
def test_a_wrong_age_is_refused(component, message):
    with pytest.raises(InputError, match=f"component 'c1': .*{message}"):
        alone(component)
