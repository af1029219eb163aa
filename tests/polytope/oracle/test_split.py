"""The split of an interval problem on its own, where no lucky incumbent can hide a lost plan."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orpkit import Formulation
from polytope.oracle.intervals.averaging import Averaging
from polytope.oracle.intervals.profiles import IntervalRule
from polytope.oracle.intervals.reduction import IntervalReduction, IntervalStructure
from polytope.oracle.intervals.refinement import refined
from polytope.oracle.intervals.split import fill_cost_to_go, first_split
from polytope.oracle.intervals.sums import NEVER
from polytope.oracle.labelling import sweep
from polytope.oracle.reduction import FREE
from polytope.runtime.clock import UNLIMITED
from tests.support import brute_intervals
from tests.support.strategies import examples, spread_interval_instances

EXPONENT = 6
SCALE = 2**EXPONENT


@examples(3)
@given(spread_interval_instances(kinds=("whole",)), st.sampled_from([1, 3, 10, 100]), st.integers(0, 3))
def test_no_pass_or_division_loses_the_optimum_and_a_full_sweep_finds_it(instance, margin, rounds):
    formulation = Formulation(instance)
    reduction = IntervalReduction(
        IntervalStructure(formulation), formulation.cost, np.full(formulation.size, FREE, dtype=np.int8)
    )
    problem, optimum = reduction.problem, brute_intervals.optimum(instance)
    if optimum == math.inf:
        return
    optimum = round(optimum / reduction.unit - reduction.offset)
    cutoff = (optimum + margin) * SCALE
    split = first_split(problem, EXPONENT, optimum + margin)
    fill_cost_to_go(split)
    bounds = [split.bound]
    for _ in range(rounds):
        Averaging(split).improve(cutoff)
        split = refined(split, len(split.head), cutoff)
        fill_cost_to_go(split)
        bounds.append(split.bound)
    assert [*bounds, optimum * SCALE] == sorted([*bounds, optimum * SCALE])
    assert not split.gaps.price.sum(axis=2)[split.gaps.bound < NEVER].any()

    swept = sweep(IntervalRule(split, cutoff, 10**6), problem.horizon, cutoff, 10**6, UNLIMITED)
    assert (swept.cost, swept.unexplored_bound) == (optimum * SCALE, math.inf)
    assert problem.evaluate(swept.plans[0]).cost == optimum

    rule = IntervalRule(split, cutoff, 1)
    beam = sweep(rule, problem.horizon, cutoff, 1, UNLIMITED)
    assert min(beam.cost, beam.unexplored_bound, rule.dropped_bound) <= optimum * SCALE
