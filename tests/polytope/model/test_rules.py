"""The two rules of the model in each of their forms, and the transforms, against brute force."""

import itertools
from dataclasses import fields, replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orpkit import Activity, Component, Formulation, Inequality, Instance, Module, Subsystem
from polytope.model import access, lives, transforms
from tests.support import brute, brute_intervals
from tests.support.strategies import examples, instances, interval_instances, tiny


@examples(4)
@given(instances(horizon=(1, 12)) | interval_instances())
def test_windows_deadlines_and_intervals_are_one_rule(instance):
    horizon = instance.horizon
    for part, due in zip(instance.components, lives.deadlines(instance), strict=True):
        runs, windows = brute.runs(part, horizon), lives.windows(part, horizon)
        assert set(windows) <= set(runs) and lives.window_steps(part, horizon) >= sum(
            b - a + 1 for a, b in windows
        )
        for s in range(horizon + 1):
            assert due[s] == min((b for a, b in runs if a > s), default=horizon + 1)
            assert due[s] == min((b for a, b in windows if a > s), default=horizon + 1)
        assert (part in lives.components_to_replace(instance)) == bool(runs)
        if part.interval_cost is None:
            allowed = np.isfinite(lives.interval_costs(part, horizon)).sum(axis=1)
            assert (allowed == due - np.arange(horizon + 1)).all()


@examples(2)
@given(instances(horizon=(1, 1), modular=True))
def test_settings_ways_and_needed_lines_are_one_rule(instance):
    lines, options = list(access.line_costs(instance)), brute.step_options(instance)
    assert set(map(tuple, access.settings_of(instance, lines).tolist())) == set(options)
    settings = [set(itertools.compress(lines, option)) for option in options]

    def done(setting):
        return frozenset(name for letter, name in setting if letter == "v")

    assert set(access.closed_activity_sets(instance, 99)) == set(map(done, settings))
    for module, ways in access.ways_to_open(instance).items():
        opened = [on for on in settings if (("m", module) if module else ("z", None)) in on]
        assert set(ways) <= set(map(done, opened)) and all(any(w <= done(on) for w in ways) for on in opened)
        assert access.lines_needed(instance)[module] == set.intersection(*opened)


@examples(2)
@given(tiny(), st.data())
def test_each_schedule_is_one_of_each_subsystem(instance, data):
    names = data.draw(st.sets(st.sampled_from([part.name for part in instance.components]), min_size=1))
    first = data.draw(st.integers(1, instance.horizon))
    subsystem = Subsystem(tuple(names), first, data.draw(st.integers(first, instance.horizon)))
    whole, part = Formulation(instance), Formulation(subsystem.of(instance))
    columns = subsystem.columns(whole, part)
    assert set(map(tuple, brute.all_points(instance)[:, columns])) <= set(
        map(tuple, brute.all_points(part.instance))
    )
    inner = Inequality(dict.fromkeys(part.column_names, 1), 1)
    assert set(subsystem.outward(inner).terms) == {whole.column_names[j] for j in columns}
    assert subsystem.inward(subsystem.outward(inner)) == inner


@given(interval_instances(horizon=(1, 4), components=(1, 2), modular=False), st.booleans())
def test_dropping_the_intervals_keeps_every_schedule(instance, tighten):
    relaxed = brute.all_points(transforms.without_intervals(instance, tighten=tighten))
    assert set(map(tuple, brute_intervals.all_points(instance)[:, : relaxed.shape[1]])) <= set(
        map(tuple, relaxed)
    )


EVERY_FIELD = Instance(
    4,
    0,
    [Component(3, 0, "a", remaining_life=2, final_life=2, module="m")],
    [Module("m", ["open"])],
    [Activity("drain"), Activity("open", requires=["drain"])],
    ["-z[1] - v[open,2] >= -1"],
)


def test_a_transform_that_has_nothing_to_change_keeps_every_field():
    """A new field of the model fails here until the instance above sets it, or it is listed as dropped."""
    dropped = {"occasion_cost", "cost", "interval_cost", "age"}
    for value in (EVERY_FIELD, EVERY_FIELD.components[0], EVERY_FIELD.modules[0], EVERY_FIELD.activities[1]):
        assert [
            f.name for f in fields(value) if f.name not in dropped and getattr(value, f.name) == f.default
        ] == []
    with_y = replace(EVERY_FIELD, components=[replace(EVERY_FIELD.components[0], interval_cost=[1, 2, 3])])
    assert transforms.without_intervals(with_y) == EVERY_FIELD
    assert transforms.with_horizon(replace(EVERY_FIELD, occasion_cost=[1, 2, 3, 4]), 4) == EVERY_FIELD
    assert transforms.with_components(with_y, ["a"]) == with_y
    assert Subsystem(("a",), 1, 4).of(with_y) == EVERY_FIELD
