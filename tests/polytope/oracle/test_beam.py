import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polytope.model.formulation import Formulation
from polytope.oracle import beam
from polytope.oracle.completion import completion_bound
from polytope.oracle.core import with_every_gate_open
from polytope.oracle.deadlines import steps_of
from polytope.oracle.reduction import FREE, Reduction, Structure
from polytope.runtime.clock import UNLIMITED
from tests.support import brute
from tests.support.strategies import SMALL, examples, instances


@examples(4)
@given(
    instances(horizon=(4, 14), components=(2, 4), lives=(2, 6), prices=(SMALL,), modular=False),
    st.sampled_from([1, 2, 1000]),
    st.sampled_from([0, 10]),
    st.sampled_from([1, 10**6]),
    st.data(),
)
def test_a_beam_finds_or_bounds_the_optimum(instance, width, ascent_rounds, work_per_call, data):
    """Occasions may cost anything and be fixed. The prices fall, and some replacements are fixed to 1."""
    falling = [-np.sort(-np.broadcast_to(part.cost, instance.horizon)) for part in instance.components]
    parts = [replace(part, cost=cost) for part, cost in zip(instance.components, falling, strict=True)]
    formulation = Formulation(instance := replace(instance, components=parts))
    fixed = data.draw(st.dictionaries(st.sampled_from(formulation.z.tolist()), st.integers(0, 1), max_size=2))
    fixed |= dict.fromkeys(data.draw(st.sets(st.sampled_from(formulation.x.ravel().tolist()), max_size=2)), 1)
    pattern = np.full(formulation.size, FREE, dtype=np.int8)
    pattern[list(fixed)] = list(fixed.values())
    reduction = Reduction(Structure(formulation), formulation.cost, pattern)
    problem, optimum = reduction.problem, brute.optimum(instance, fixed=fixed)
    if optimum == math.inf:
        return
    optimum = round(optimum / reduction.unit - reduction.offset)
    incumbent = with_every_gate_open(problem).cost + 1
    completion = completion_bound(problem, incumbent, ascent_rounds, UNLIMITED)
    with mock.patch.object(beam, "_WORK_PER_CALL", work_per_call):
        swept = beam.deadline_beam(steps_of(problem, completion), incumbent, width, 3, UNLIMITED)
    assert min(swept.cost, swept.unexplored_bound) <= optimum + 1e-9 and optimum <= swept.cost
    assert swept.widest <= width
    assert all(problem.evaluate(plan).cost < incumbent for plan in swept.plans)
    if swept.plans:
        assert problem.evaluate(swept.plans[0]).cost <= swept.cost
    if width == 1000:
        assert (swept.cost, swept.unexplored_bound) == (pytest.approx(optimum), math.inf)
