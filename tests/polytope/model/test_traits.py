"""Traits are true of the schedules, and no algorithm is offered for an instance that lacks one which it needs."""

import importlib
import itertools
import pkgutil
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import orpkit
from orpkit import Activity, Component, InputError, Instance, IntervalTable, Module, Trait
from orpkit.features.solving.catalogue import METHODS
from polytope.model.selection import Unsuitable, has_full_dimension, obstacle, select, suits
from polytope.model.symmetries import reversal
from polytope.model.traits import Shortcut
from separation.separators.catalogue import SEPARATORS
from tests.support import brute, brute_intervals
from tests.support.constraints import Variant
from tests.support.strategies import examples, tiny

PLAIN = Instance(7, 9, [Component(3, 5), Component(4, 6), Component(2, 1)])
SMALL = Instance(5, 9, [Component(3, 5), Component(2, 1)])


def with_first(**fields):
    return replace(PLAIN, components=[replace(PLAIN.components[0], **fields), *PLAIN.components[1:]])


LACKING = {
    Trait.MONOTONE: with_first(interval_cost=IntervalTable([[None, 9, 0]] * 8)),
    Trait.NO_INTERVAL_COSTS: with_first(interval_cost=[0, 1, 9]),
    Trait.SHIFT_INVARIANT: with_first(remaining_life=4),
    Trait.REVERSIBLE: with_first(final_life=2),
    Trait.CONSTANT_COSTS: with_first(cost=[9, 1, 9, 9, 9, 0, 9]),
    Trait.NOTHING_FORCED: with_first(remaining_life=1),
    Trait.NO_CONSTRAINTS: replace(SMALL, constraints=["x[*,t] <= 1"]),
    Trait.STEPWISE: replace(SMALL, constraints=["z[t..t+1] <= 1"]),
    Trait.SEPARABLE: replace(SMALL, constraints=["x[c1,1] + x[c1,3] >= 1"]),
    Trait.NO_MODULES: replace(PLAIN, activities=[Activity("a", 1)]),
    Trait.ONE_WAY_IN: Instance(
        7,
        9,
        [*PLAIN.components[1:], Component(3, 5, "c1", module="m")],
        [Module("m", ["a", "b"], 1)],
        [Activity("a", [1, 9] * 3 + [1]), Activity("b", 4)],
    ),
}
"""For each trait, a small instance without it."""
ROWS = {
    Trait.NO_CONSTRAINTS: [({f"x[c{i},{t}]": 1 for i in (1, 2)}, "<=", 1) for t in range(1, 6)],
    Trait.STEPWISE: [({f"z[{t}]": 1, f"z[{t + 1}]": 1}, "<=", 1) for t in range(1, 5)],
    Trait.SEPARABLE: [({"x[c1,1]": 1, "x[c1,3]": 1}, ">=", 1)],
}


def test_the_plain_instance_has_every_trait_and_each_other_lacks_its_own():
    assert orpkit.traits(PLAIN) == set(Trait) == set(LACKING)
    assert [trait for trait, instance in LACKING.items() if trait in orpkit.traits(instance)] == []


@examples(3)
@given(tiny(components=(1, 3)))
def test_a_trait_is_true_of_the_schedules(instance):
    traits, count = orpkit.traits(instance), len(instance.components)
    grids = brute.all_points(instance).reshape(-1, len(orpkit.Formulation(instance).owners), instance.horizon)

    def as_set(grids):
        return {grid.tobytes() for grid in np.ascontiguousarray(grids)}

    for i, t in itertools.product(range(count), range(instance.horizon)):
        raised = grids.copy()
        raised[:, [i, *range(count, grids.shape[1])], t] = 1
        assert Trait.MONOTONE in traits and as_set(raised) <= as_set(grids)
    if Trait.SHIFT_INVARIANT in traits:  # Any steps in a row then look like any others.
        for length in instance.steps:
            seen = [as_set(grids[:, :, t : t + length]) for t in range(instance.horizon - length + 1)]
            assert all(window == seen[0] for window in seen)
    if Trait.REVERSIBLE in traits:
        images = reversal(instance)
        assert as_set(grids[:, [images.get(k, k) for k in range(grids.shape[1])], ::-1]) == as_set(grids)
    assert (Trait.NOTHING_FORCED in traits) == (not grids[:, :count].all(axis=0).any())
    if has_full_dimension(instance):
        assert brute.affine_dimension(grids.reshape(len(grids), -1)) == grids[0].size


@pytest.mark.parametrize("kind", [*METHODS.values(), *SEPARATORS.values()], ids=lambda kind: kind.name)
def test_each_method_and_separator_declares_its_own_needs(kind):
    assert all(isinstance(trait, Trait) for trait in vars(kind)["needs"])


@pytest.mark.parametrize("trait", Trait)
def test_a_method_is_right_wherever_it_is_offered_and_else_names_those_that_are(trait):
    instance = LACKING[trait]
    optimum = (
        Variant(instance, ROWS[trait]).optimum()
        if instance.constraints
        else brute_intervals.optimum(instance)
    )
    offered = [name for name, method in METHODS.items() if suits(instance, method)]
    for name, method in METHODS.items():
        if name in offered:
            result = orpkit.solve(instance, name, threads=1)
            assert (result.status, result.objective) == ("optimal", optimum), name
        else:
            with pytest.raises(
                InputError, match=f"{name} does not take {obstacle(instance, method.needs)}"
            ) as error:
                orpkit.solve(instance, name)
            assert all(other in str(error.value) for other in offered)


def declared_shortcuts():
    modules = (
        importlib.import_module(found.name)
        for package in map(importlib.import_module, ("polytope", "separation", "decomposition"))
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    )
    return {
        value.name: value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, Shortcut)
    }


ENTRANCES = {
    "the classical beams": "polytope.oracle.classical._steps",
    "labelling by deadlines": "polytope.oracle.oracle.Structure",
    "labelling by intervals": "polytope.oracle.intervals.reduction.interval_columns",
    "labelling": "polytope.oracle.oracle.ConstrainedOracle",
    "the reduced generators": "polytope.facets.enumeration.reduced_rays",
    "the affine hull of the flows": "polytope.facets.flow_generators.step_settings",
    "the flow through the deadlines": "polytope.flows.automaton.deadlines",
    "the split of the costs": "separation.splitting.search.Groups",
    "a proof for every horizon": "polytope.ages.space.leaders",
    "the sweep over the ages": "polytope.words.potentials.line_costs",
    "a proof for all lives": "polytope.parametric.proving.prove_for_all_lives",
    "a search for families for all lives": "polytope.parametric.finding._Search",
    "the test for idle occasions": "polytope.planning.idle_occasions._interval_tables",
    "BendersSubproblem": "decomposition.benders.subproblem.deadlines",
    "the ordinary model": "separation.loop.routes.flow_groups",
}
"""For each shortcut, a function that only it calls there, with the instance or its formulation."""


def test_no_shortcut_is_taken_on_an_instance_that_lacks_its_traits(monkeypatch):
    shortcuts, seen = declared_shortcuts(), {name: [] for name in ENTRANCES}
    assert set(shortcuts) == set(ENTRANCES)
    for name, path in ENTRANCES.items():
        module, _, function = path.rpartition(".")
        entrance = getattr(importlib.import_module(module), function)

        def spy(first, *others, name=name, entrance=entrance):
            seen[name].append(getattr(first, "instance", first))
            return entrance(first, *others)

        monkeypatch.setattr(path, spy)
    for instance in (PLAIN, *LACKING.values()):
        for job in (
            lambda i: orpkit.solve(i, "labelling", best=1),
            lambda i: orpkit.solve(i, "branch-and-cut"),
            lambda i: orpkit.solve(i, "benders"),
            lambda i: orpkit.cuts(i, "hull"),
            lambda i: orpkit.face(i, "z[1] >= 0", method="sweep"),
            lambda i: orpkit.facets(i, "incremental", time_limit=0),
            lambda i: orpkit.prove(i, "z[1] >= 0", (1, 1), 0, facet_tests=0),
            lambda i: orpkit.prove(i, "z[1] >= 0", lives=[2] * len(i.components), time_limit=0),
            lambda i: orpkit.generalize(orpkit.facets(i, "incremental", time_limit=0), time_limit=0),
        ):
            with suppress(InputError):
                job(instance)
    for name, shortcut in shortcuts.items():
        assert seen[name] and all(suits(instance, shortcut) for instance in seen[name]), name


def test_the_first_candidate_that_suits_is_selected():
    fast, general = Shortcut("fast", (Trait.NO_MODULES,)), Shortcut("general", (Trait.ONE_WAY_IN,))
    assert select(PLAIN, fast, general) is fast
    assert select(LACKING[Trait.NO_MODULES], fast, general) is general
    with pytest.raises(
        Unsuitable, match=r"^general does not take a choice of activities; the method mip does$"
    ):
        select(LACKING[Trait.ONE_WAY_IN], fast, general, otherwise=[general, METHODS["mip"]])
