import itertools
import math
from contextlib import contextmanager
from functools import cache
from unittest import mock

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from polytope.model.formulation import Formulation
from polytope.oracle import profiles, search, suffixes
from polytope.oracle.completion import completion_bound
from polytope.oracle.core import with_every_gate_open
from polytope.oracle.labelling import sweep
from polytope.oracle.reduction import FREE, Reduction, Structure
from polytope.runtime.clock import UNLIMITED, Clock
from tests.support import brute
from tests.support.strategies import examples, rising_and_falling


@contextmanager
def suffixes_forced():
    """No table, beams of one label, and a suffix after every step from the first at which two are needed."""
    with (
        mock.patch.multiple(search, _TABLE_WORK=0, _NARROW_BEAM=1, _WIDE_BEAM=1, _ASCENT_ROUNDS=5),
        mock.patch.object(search, "_MOST_SPLIT_WORK", 0),
        mock.patch.multiple(suffixes, _WIDTHS=(1, math.inf), _spacing=lambda _: 1),
        mock.patch.object(search, "break_even_width", lambda *_: 1),
        mock.patch.object(profiles, "_WIDE_LAYER", 4),
    ):
        yield


def terms_by_deadline(problem, completion, i, t):
    """The completion bound's term for each deadline that component i can have after step t, and can meet."""
    replaced_at = completion.charged[i] + completion.cost_to_go[i]
    deadlines = range(t + 1, problem.due[i, t] + 1)
    terms = {due: replaced_at[t + 1 : due + 1].min() if due <= problem.horizon else 0.0 for due in deadlines}
    return {due: term for due, term in terms.items() if term < math.inf}


def true_corrections(problem, completion):
    """[t]: the least, over all deadlines, of the cost after t less the bound's terms. By enumeration."""
    end, parts = problem.horizon + 1, range(len(problem.gate))

    @cache
    def cost_after(t, deadlines):
        if t == problem.horizon:
            return 0.0
        costs = []
        for replaced in itertools.product(*([1] if due == t + 1 else [0, 1] for due in deadlines)):
            chosen = [i for i in parts if replaced[i]]
            later = tuple(int(problem.due[i, t + 1]) if replaced[i] else deadlines[i] for i in parts)
            mask = sum({problem.gate[i] for i in chosen})
            paid = problem.fixed_cost[t + 1, mask] + sum(problem.price[i, t + 1] for i in chosen)
            costs.append(paid + cost_after(t + 1, later))
        return min(costs)

    def least(t):
        terms = [terms_by_deadline(problem, completion, i, t) for i in parts]
        states = itertools.product(*terms)
        return min(cost_after(t, state) - sum(terms[i][state[i]] for i in parts) for state in states)

    return np.array([least(t) for t in range(end)])


@examples(1.5)
@given(rising_and_falling(), st.sampled_from([0, 20]), st.integers(1, 3), st.sampled_from([1, 2, 1000]))
def test_each_bound_is_the_optimum_of_its_suffix_and_none_is_too_high(drawn, rounds, spacing, room):
    instance, fixed = drawn
    formulation = Formulation(instance)
    pattern = np.full(formulation.size, FREE, dtype=np.int8)
    pattern[list(fixed)] = list(fixed.values())
    reduction = Reduction(Structure(formulation), formulation.cost, pattern)
    problem = reduction.problem
    if reduction.offset == math.inf or (cost := with_every_gate_open(problem).cost) == math.inf:
        return
    completion = completion_bound(problem, cost, rounds, UNLIMITED)
    truth, rounding = true_corrections(problem, completion), 1e-12 * (cost + completion.magnitude)

    def sweep_suffix(correction, start, cutoff, width):
        rule = profiles.ProfileRule(problem, completion._replace(correction=correction), start)
        return sweep(rule, problem.horizon, cutoff, min(width, room), UNLIMITED, start=start)

    starts, gap = range(problem.horizon - 1, 0, -spacing), cost + 1 - completion.at_start
    with mock.patch.object(suffixes, "_WIDTHS", (1, math.inf)):
        raised = list(suffixes.raised_corrections(sweep_suffix, completion.correction, starts, gap, rounding))
    assert all((correction <= truth + rounding / 10).all() for correction in raised)
    if room == 1000:
        for start, correction in zip(starts, raised, strict=True):
            assert correction[start] == pytest.approx(truth[start], abs=3 * rounding)
            rise = correction - completion.correction
            assert rise[:start] == pytest.approx(rise[start], abs=rounding)


def test_the_search_with_suffixes_equals_brute_force():
    used = []

    @examples(2)
    @given(rising_and_falling(horizon=(12, 16)))
    def agrees(drawn):
        instance, fixed = drawn
        oracle = orpkit.Oracle(instance)
        names = oracle.formulation.column_names
        with suffixes_forced(), mock.patch.object(search, "suffix_starts", wraps=search.suffix_starts) as spy:
            found = oracle.minimize(fixed={names[j]: value for j, value in fixed.items()})
        used.append(spy.called)
        optimum = brute.optimum(instance, fixed=fixed)
        expected = (
            ("optimal", pytest.approx(optimum, rel=1e-11)) if optimum < math.inf else ("infeasible", None)
        )
        assert (found.status, found.objective) == expected

    agrees()
    assert np.mean(used) > 0.5


@examples(0.5)
@given(rising_and_falling(horizon=(12, 14)), st.integers(0, 60))
def test_a_stop_among_the_suffixes_leaves_a_valid_bound(drawn, checks):
    instance, calls = drawn[0], iter(range(checks))
    with (
        suffixes_forced(),
        mock.patch.object(search, "suffix_starts", wraps=search.suffix_starts) as spy,
        mock.patch.object(
            Clock, "stopped", lambda _: "time_limit" if spy.called and next(calls, None) is None else None
        ),
    ):
        result = orpkit.solve(instance, "labelling")
    assert result.bound - result.tolerance <= brute.optimum(instance) * (1 + 1e-15)


def test_a_stop_keeps_the_bound_that_the_finished_suffixes_raised():
    instance = orpkit.generate(seed=1, horizon=60, components=3, lives=(4, 8), costs="random")
    bounds, stop = [], []

    def stop_at_a_rise(progress):
        if "suffixes_left" in progress.counts and progress.bound > max(bounds):
            stop.append(progress.bound)
        bounds.append(progress.bound or 0.0)

    with suffixes_forced(), mock.patch.object(Clock, "stopped", lambda _: "interrupt" if stop else None):
        result = orpkit.solve(instance, "labelling", progress=stop_at_a_rise)
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert stop[0] <= result.bound < orpkit.solve(instance, "labelling").objective  # By a table.


def suffix_optimum_by_highs(problem, completion, start):
    """For one gate. Each component picks a first deadline, and is credited with its term."""
    model, steps = highspy.Highs(), range(start + 1, problem.horizon + 1)
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)
    z = {t: model.addBinary(obj=problem.fixed_cost[t, 1]) for t in steps}
    for i, due in enumerate(problem.due):
        x = {t: model.addVariable(0, 1, obj=problem.price[i, t]) for t in steps}
        terms = terms_by_deadline(problem, completion, i, start)
        first = {deadline: model.addBinary(obj=-term) for deadline, term in terms.items()}
        model.addConstr(sum(first.values()) == 1)
        for t in steps:
            model.addConstr(x[t] <= z[t])
            if due[t] in steps:
                model.addConstr(sum(x[u] for u in range(t + 1, due[t] + 1)) >= 1)
            if t >= min(first):
                due_by_now = sum(chosen for deadline, chosen in first.items() if deadline <= t)
                model.addConstr(sum(x[u] for u in range(start + 1, t + 1)) >= due_by_now)
    model.run()
    return model.getObjectiveValue()


def test_a_long_horizon_calls_for_suffixes_and_they_are_right():
    instance = orpkit.vary_costs(orpkit.load("random-10x200"), "random")
    with (
        mock.patch.object(
            search, "_SPLIT_BYTES_PER_INTERVAL", 1e12
        ),  # As if the split did not fit in memory.
        mock.patch.object(search, "ProfileRule", wraps=profiles.ProfileRule) as rules,
    ):
        result = orpkit.solve(instance, "labelling", threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(110.620514, rel=1e-12))
    assert result.statistics["suffixes"] > 10
    assert result.statistics["labels"] < 1_500_000  # Without suffixes, it takes millions.

    core, completion = rules.call_args.args
    starts = {call.args[2] for call in rules.call_args_list if call.args[0] is core and call.args[2:]}
    short = [start for start in starts if start > 130]
    assert len(short) > 2
    for start in short:
        optimum = suffix_optimum_by_highs(core, completion, start)
        assert completion.correction[start] == pytest.approx(optimum, abs=1)  # The unit of cost is 1e-6.
