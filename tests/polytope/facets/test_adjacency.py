"""The double description, the walk that leaves short facets closed, and its proof of completeness."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import InputError
from polytope.facets.adjacency_guide import Spans
from polytope.facets.enumeration import Enumerator
from polytope.polyhedra import incremental
from polytope.polyhedra.adjacency import AdjacencyDecomposition
from polytope.polyhedra.completeness import outer_generators, uncovered, violated_facet
from polytope.polyhedra.cone import Checkpoint, Cone, cone_facets
from polytope.polyhedra.incremental import Description
from polytope.runtime.clock import Clock, halt
from polytope.runtime.progress import SILENT
from polytope.runtime.stops import Stopped
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import examples, instances, plain

pytest.importorskip("cdd.gmp")

SMALL = instances(horizon=(4, 6), components=(2, 2), lives=(2, 5), modular=False)


def by_cdd(cone):
    return set(cone_facets(cone, "cdd", Clock(threads=1)).facets)


def cone_of(instance):
    enumerator = Enumerator(instance, Clock(threads=1))
    return enumerator.cone, enumerator.formulation


@st.composite
def generator_lists(draw):
    """Degenerate, with repeats, and often neither pointed nor of full dimension."""
    width = draw(st.integers(1, 6))
    entry = draw(st.sampled_from([st.integers(0, 1), st.integers(-1, 1), st.integers(-2, 3)]))
    return np.array(draw(st.lists(st.lists(entry, min_size=width, max_size=width), min_size=1, max_size=30)))


@examples(2)
@given(generator_lists(), st.booleans())
def test_the_double_description_equals_cdd(generators, in_parts):
    cone, run = Cone(generators), Description(generators)
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr("polytope.polyhedra.incremental._PARALLEL_FROM", 0 if in_parts else 10**6)
        while not run.finished:
            run.advance(Clock(threads=2), pool)
    assert sorted(map(cone.normal_form, run.facets().tolist())) == sorted(by_cdd(cone))
    assert len(run.equations) == len(cone.equations) and not (generators @ run.equations.T).any()


def test_the_double_description_outgrows_its_first_slots():
    """The cross-polytope of dimension 10 has a facet for each choice of signs."""
    unit = np.eye(10, dtype=int)
    found = Description(np.insert(np.vstack((unit, -unit)), 0, 1, axis=1)).finish(Clock()).facets()
    assert len(np.unique(found, axis=0)) == len(found) == 2**10 and (np.abs(found) == 1).all()


@examples(0.5)
@given(SMALL.filter(lambda instance: instance.horizon < 6), st.integers(1, 6), st.booleans())
def test_the_walk_equals_cdd_whatever_stays_closed(instance, short, from_one_seed):
    cone, formulation = cone_of(instance)
    expected, found, clock = by_cdd(cone), set(), Clock(threads=1)
    guide = Spans(formulation, lambda facet: {facet}, short)
    seeds = [min(expected)] if from_one_seed else [min(expected), *guide.seeds(cone, clock)]
    walk = AdjacencyDecomposition(cone, guide, found.update, clock, SILENT)
    with ThreadPoolExecutor(1) as pool:
        walk.run(seeds, "incremental", Checkpoint(), pool)
    assert walk.complete and found == expected


@pytest.mark.parametrize(("lives", "horizon"), [((3, 4), 8), ((2, 3), 9), ((3, 3), 8), ((2, 3, 4), 5)])
def test_the_walk_finds_the_list_and_opens_no_short_facet(lives, horizon):
    instance = plain(*lives, horizon=horizon)
    found = orpkit.facets(instance, "walk", threads=2)
    assert (found.complete, found.engine) == (True, "walk")
    assert found.facets == orpkit.facets(instance, "incremental").facets

    def span(facet):
        steps = [int(name.rstrip("]").replace("[", ",").split(",")[-1]) for name in facet.terms]
        return max(steps) - min(steps) + 1

    long_orbits = {facet.orbit for facet in found.facets if span(facet) > min(max(lives), horizon // 2)}
    assert 0 < found.statistics["orbits_opened"] <= len(long_orbits)


@pytest.mark.parametrize(("lives", "horizon"), [((3, 4), 6), ((2, 3), 7)])
def test_with_a_facet_withheld_the_proof_fails(lives, horizon):
    """All other facets stay closed, so the relaxation alone must show that one is missing."""
    cone, formulation = cone_of(plain(*lives, horizon=horizon))
    facets, clock = by_cdd(cone), Clock(threads=1)
    guide = Spans(formulation, lambda facet: {facet}, horizon)

    def outside(closed):
        return outer_generators(cone, next(guide.relaxations(closed, set())).facets, clock, SILENT)

    assert len(outside(facets)) == 0
    for withheld in sorted(facets)[::4]:
        points = outside(facets - {withheld})
        if points is not None:  # Otherwise not even a pointed relaxation is left.
            assert len(uncovered(cone, points, sorted(facets - {withheld}), clock)) == len(points) > 0
            assert len(uncovered(cone, points, [withheld], clock)) == 0
            assert violated_facet(cone, points[0], clock) == withheld


def test_a_withheld_facet_is_found_again(monkeypatch):
    """Lives 2 and 4 over 6 steps have few long facets. None is given as a seed."""
    instance = plain(2, 4, horizon=6)
    whole = orpkit.facets(instance, "incremental")
    monkeypatch.setattr("polytope.facets.enumeration.short_span", lambda _: 6)
    monkeypatch.setattr(Spans, "seeds", lambda *_: iter(()))
    found = orpkit.facets(instance, "walk")
    assert found.complete and found.facets == whole.facets and found.statistics["orbits_opened"] == 0


def test_without_a_usable_relaxation_every_facet_is_opened(monkeypatch):
    instance = plain(3, 4, horizon=6)
    monkeypatch.setattr("polytope.polyhedra.adjacency.outer_generators", lambda *_: None)
    found = orpkit.facets(instance, "walk")
    assert found.complete and len(found.facets) == 57 and found.statistics["orbits_opened"] > 10


@pytest.mark.parametrize(("stage", "left"), [("adjacency", "not yet listed"), ("proof", "not proved")])
def test_a_stopped_walk_says_what_is_left_and_resumes(tmp_path, stage, left):
    interrupt = ctrl_c_when(lambda progress: progress.stage == stage)
    instance, checkpoint = plain(3, 4, horizon=8), tmp_path / "state.json"
    part = orpkit.facets(instance, "walk", checkpoint=checkpoint, threads=1, progress=interrupt)
    assert (part.complete, part.stopped_by) == (False, "interrupt") and left in str(part)
    assert len(part.facets) == 231 or stage != "proof"
    assert not json.loads(checkpoint.read_text())["state"]["proved"]
    with pytest.raises(InputError, match="not a checkpoint of this instance and method"):
        orpkit.facets(instance, "incremental", checkpoint=checkpoint)
    whole = orpkit.facets(instance, checkpoint=checkpoint)
    assert (whole.complete, whole.engine, len(whole.facets)) == (True, "walk", 231)
    assert set(part.facets) <= set(whole.facets)


def test_auto_turns_to_the_walk_when_the_hull_outgrows_it(tmp_path, monkeypatch):
    instance, checkpoint = plain(3, 4, horizon=9), tmp_path / "state.json"
    direct = orpkit.facets(instance)
    monkeypatch.setattr("polytope.facets.enumeration._ADJACENCY_FROM", 100)
    monkeypatch.setattr("polytope.facets.enumeration._FACETS_PER_GENERATOR", 0)
    walked = orpkit.facets(instance, checkpoint=checkpoint)
    assert (direct.engine, walked.engine) == ("incremental", "walk")
    assert walked.complete and walked.facets == direct.facets
    assert orpkit.facets(instance, "incremental").engine == "incremental"
    assert orpkit.facets(instance, checkpoint=checkpoint).facets == direct.facets


@pytest.mark.parametrize("options", [{"engine": "walk"}, {"adjacency": True}])
def test_a_stop_while_the_checkpoint_is_read_claims_nothing(tmp_path, monkeypatch, options):
    """The opened facets are read first. By themselves they look like a finished walk."""
    instance, checkpoint = plain(3, 4, horizon=8), tmp_path / "state.json"
    orpkit.facets(instance, checkpoint=checkpoint, **options)
    saved = checkpoint.read_text()
    monkeypatch.setattr("polytope.polyhedra.cone._LARGEST_BATCH", 50)
    part = orpkit.facets(instance, checkpoint=checkpoint, time_limit=0, **options)
    assert len(part.facets) < 231 and (part.complete, part.stopped_by) == (False, "time_limit")
    assert checkpoint.read_text() == saved


def test_a_stop_does_not_wait_for_the_ridges_of_a_large_table(monkeypatch):
    clock, released = Clock(), threading.Event()

    def endless(*_):
        halt(clock, "time_limit")
        released.wait()

    monkeypatch.setattr(incremental, "_LARGE_TABLE", -1)
    square = np.array([[1, 0, 0], [1, 1, 0], [1, 0, 1], [1, 1, 1]])
    assert len(Description(square).finish(clock)) == 4
    monkeypatch.setattr(incremental, "ridges", endless)
    with pytest.raises(Stopped):
        Description(square).finish(clock)
    released.set()
