"""The language of rows: what each form stands for, and how a wrong one is refused."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import (
    Activity,
    Component,
    Constraint,
    Formulation,
    Inequality,
    InputError,
    Instance,
    Module,
    Trait,
)
from polytope.model import transforms
from polytope.model.inequality import as_inequality, row_inequality
from polytope.model.side_rows import side_rows, strengthened_rows
from polytope.model.symmetries import like_components, reversal
from polytope.model.transforms import Subsystem
from tests.support import brute_intervals
from tests.support.constraints import variants
from tests.support.strategies import examples

BARE = Instance(
    4,
    1,
    [Component(3, 1, "a"), Component(3, 1, "b", module="m"), Component(name="w", interval_cost=[1, 2])],
    [Module("m", ["open"])],
    [Activity("open")],
)


def rows(*constraints, instance=BARE):
    return list(map(row_inequality, side_rows(replace(instance, constraints=constraints))))


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("x[*,4] <= 2", ["x[a,4] + x[b,4] + x[w,4] <= 2"]),
        ("z[2..3] = 0", ["z[2] + z[3] >= 0", "z[2] + z[3] <= 0"]),
        ("z[t..t+2] <= 1", ["z[1] + z[2] + z[3] <= 1", "z[2] + z[3] + z[4] <= 1"]),
        ("z[ T - 1 .. T ]>=1", ["z[3] + z[4] >= 1"]),
        ("z[2t] + z[2*t-1] <= 1", ["z[1] + z[2] <= 1", "z[3] + z[4] <= 1"]),
        ("z[t+3] <= z[T-t]", ["z[3] <= z[4]", "z[4] <= z[3]"]),
        ("z[t+3] <= 0", ["z[1] <= 0", "z[2] <= 0", "z[3] <= 0", "z[4] <= 0"]),
        ("z[t] <= x[a,t+3..T]", ["z[1] <= x[a,4]", "z[2] <= 0", "z[3] <= 0", "z[4] <= 0"]),
        ("z[3..t] >= 1", ["z[3] >= 1", "z[3] + z[4] >= 1"]),
        ("z[t..t+7] <= 1", []),
        ("z[3..2] + z[1] <= 0.5", ["2 z[1] <= 1"]),
        ({"row": "x[b,t] <= v[open,t]", "t": [3, 1, 3]}, ["x[b,3] <= v[open,3]", "x[b,1] <= v[open,1]"]),
        ("m[*,1] + v[*,1] >= 1", ["m[m,1] + v[open,1] >= 1"]),
        ("y[*,3..T,T+1] + y[w,0,4] >= 1", ["y[w,3,5] + y[w,4,5] >= 1"]),
        ("z[1] - z[1] >= 1", ["z[1] >= 2"]),
        (Inequality.parse("z[1] + z[2] >= 1"), ["z[1] + z[2] >= 1"]),
    ],
)
def test_what_a_constraint_stands_for(constraint, expected):
    assert set(rows(constraint)) == set(map(Inequality.parse, expected))


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("z[t] < 1", r"constraint 1, 'z\[t\] < 1': row, character 6: expected \+, -, >=, <= or ="),
        ("x[aa,t] <= 1", "character 1: the instance has no component 'aa'; did you mean 'a'"),
        ("y[a,0,2] <= 0", "no component with an interval cost 'a'"),
        ("z[1] + z[3..5] = 0", "character 8: step 5 is not one of 1..4"),
        ("z[u] <= 1", "character 3: expected a step or a range such as 2..5, which may use t and T"),
        ("z[t*t] <= 1", "expected a step or a range"),
        ("z[1..2..3] <= 1", "expected a step or a range"),
        ("x[t] <= 1", "is not a variable"),
        ("1 <= 2", "has no variable"),
        ("0 <= z[1] <= 1", "expected \\+, - or the end"),
        ("z[1] + 1e-9 z[2] <= 1", "a coefficient would be over 10,000,000"),
        (
            {"row": "z[t+1] <= 0", "t": [1, 4], "name": "rest"},
            "constraint 'rest'.* step 5 at t = 4 is not one of",
        ),
        ({"row": "z[1] <= 0", "t": [1]}, "no step of the row depends on t"),
        ({"row": "z[t] <= 0", "t": 1}, "t must be a list"),
        ({"rows": "z[t] <= 0"}, "constraint 1: unknown key 'rows'; did you mean 'row'"),
        ({"name": "x"}, "row is missing"),
        ({"row": 3}, "must be text"),
        (3, "constraint 1 must be a row"),
    ],
)
def test_a_wrong_constraint_is_refused_with_its_place_and_cause(constraint, message):
    with pytest.raises(InputError, match=message):
        replace(BARE, constraints=[constraint])


@pytest.mark.parametrize("row", ["z[1..t] <= 9", "x[*,t..t+30] <= 2", "z[t] + " * 2000 + "z[1..t] <= 1"])
def test_rows_past_the_limit_are_refused_unexpanded(row):
    with pytest.raises(InputError, match="would expand to over 5,000,000 terms"):
        Instance(100_000, 1, [Component(3, 1)] * 2, constraints=[row])


def test_names_are_filled_in_and_stay_distinct():
    instance = replace(BARE, constraints=["z[1] <= 0", "z[2] <= 0"])
    assert instance.constraints == (Constraint("z[1] <= 0", "r1"), Constraint("z[2] <= 0", "r2"))
    later = replace(instance, constraints=[instance.constraints[1], "z[3] <= 0"])
    assert [each.name for each in later.constraints] == ["r2", "r3"]
    with pytest.raises(InputError, match="duplicate name"):
        replace(BARE, constraints=[Constraint("z[1] <= 0", "a")] * 2)
    with pytest.raises(InputError, match="must be a list"):
        replace(BARE, constraints="z[1] <= 0")


def test_ranges_work_in_an_inequality():
    assert Inequality.parse("z[1..2] + 2 x[a,3..3] >= 1") == Inequality.parse("z[1] + z[2] + 2 x[a,3] >= 1")
    everything = Inequality.parse("x[a,4] + x[b,4] + x[w,4] >= 1")
    assert Inequality.parse("x[*,T] >= 1", BARE) == everything
    assert as_inequality(Inequality.parse("x[*,4] >= 1"), BARE) == everything
    for text in ("z[T] >= 1", "z[t] >= 1", "z[1] = 1", "z[1..999999999] >= 1"):
        with pytest.raises(InputError):
            Inequality.parse(text)


def test_a_component_that_is_called_star_keeps_its_name():
    instance = Instance(2, 1, [Component(2, 1, "*"), Component(2, 1, "b")])
    assert rows("x[*,1] <= 0", instance=instance) == [Inequality({"x[*,1]": -1}, 0)]
    assert Inequality.parse("x[*,1] >= 1", instance).terms == {"x[*,1]": 1}


def test_traits_and_symmetries_follow_the_rows():
    def variant(*constraints):
        return Instance(6, 1, [Component(3, 1)] * 3, constraints=constraints)

    capped, closed = variant("x[*,t] <= 2"), variant("z[2] = 0", "x[c1,t] <= x[c2,t]")
    assert {Trait.STEPWISE, Trait.REVERSIBLE} <= orpkit.traits(capped)
    assert not {Trait.MONOTONE, Trait.SHIFT_INVARIANT} & orpkit.traits(capped)
    assert Trait.MONOTONE in orpkit.traits(variant("z[1..3] >= 2"))
    assert (like_components(capped), like_components(closed), reversal(closed)) == ([[0, 1, 2]], [], None)
    assert like_components(variant("x[c2,t] <= 0")) == [[0, 2]]
    assert not any(
        Trait.STEPWISE in orpkit.traits(variant(r)) for r in ("z[2] = 0", "z[2t] = 0", "z[t] <= z[t+1]")
    )


def meets_its_rows(formulation, points):
    return (formulation.matrix @ points.T >= formulation.rhs[:, None]).all(axis=0)


@examples(3)
@given(variants(), st.data())
def test_each_transform_keeps_every_schedule_and_strengthening_adds_none(variant, data):
    instance, points, whole = variant.instance, variant.points(), Formulation(variant.instance)
    names = tuple(part.name for part in instance.components)[: data.draw(st.integers(1, 3))]
    first = data.draw(st.integers(1, instance.horizon))
    subsystem = Subsystem(names, first, data.draw(st.integers(first, instance.horizon)))
    part = Formulation(subsystem.of(instance))
    assert meets_its_rows(part, points[:, subsystem.columns(whole, part)]).all()
    for relaxed in (transforms.with_components(instance, names), transforms.without_modules(instance)):
        part = Formulation(relaxed)
        assert meets_its_rows(part, points[:, [whole.column(name) for name in part.column_names]]).all()
    bare = brute_intervals.all_points(variant.bare)
    strong = [row_inequality(row) for row in strengthened_rows(instance)]
    kept = [
        all(bare[k] @ whole.vector(row.terms) >= row.rhs for row in strong) for k in range(0, len(bare), 7)
    ]
    assert kept == meets_its_rows(whole, bare[::7]).tolist()
