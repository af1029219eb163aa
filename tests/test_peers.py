"""The models that the benchmarks give to didppy are exact."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from tests.support import brute
from tests.support.strategies import DECIMAL, REAL, SMALL, examples


@st.composite
def constant_instances(draw):
    price = draw(st.sampled_from([SMALL, DECIMAL, REAL]))
    parts = []
    for life in draw(st.lists(st.integers(1, 7), min_size=1, max_size=4)):
        parts.append(
            orpkit.Component(life, draw(price), remaining_life=draw(st.none() | st.integers(1, life + 1)))
        )
    return orpkit.Instance(draw(st.integers(1, 14)), draw(price), parts)


@pytest.fixture(scope="module")
def scripts():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1] / "scripts" / "benchmarks")
        import harness
        import peer

        yield harness, peer


@examples(3)
@given(instance=constant_instances())
def test_each_way_of_didppy_equals_brute_force(scripts, tmp_path_factory, instance):
    harness, peer = scripts
    orpkit.save(instance, path := tmp_path_factory.getbasetemp() / "for-didppy.json")
    optimum = pytest.approx(brute.optimum(instance), rel=1e-9, abs=0)
    assert harness.suits_didppy(instance)
    for way in harness.DIDPPY_WAYS:
        assert peer.didppy(path, 100, *way)[:3] == (True, optimum, optimum)


def test_didppy_is_not_given_what_its_models_leave_out(scripts):
    harness, _ = scripts
    course = orpkit.load("course")
    final = replace(course, components=[orpkit.Component(5, 1, final_life=2)])
    risky = replace(course, components=[orpkit.Component(2, 1, interval_cost=[0, 1])])
    for instance in (orpkit.vary_costs(course, "discounted"), orpkit.load("engine-a"), final, risky):
        assert harness.run_peer("didppy", instance, 1) is None
