"""`describe`, against complete lists of facets, and its check against altered files."""

import copy
import json
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import orpkit
from orpkit import Component, InputError, Instance, Module
from polytope.faces.exact_polytope import ExactPolytope
from polytope.model.formulation import Formulation
from polytope.model.transforms import plain_instance, with_horizon
from polytope.runtime.clock import UNLIMITED
from polytope.words import automaton
from tests.support.words import few_ages


def listed(instance, horizon):
    return orpkit.facets(with_horizon(instance, horizon), "incremental", threads=1)


@cache
def list_of_the_pair():
    return listed(plain_instance((2, 3), 1), 11)


@cache
def short_pair():
    """The graph of lives 2 and 3 from 11 steps."""
    return orpkit.describe(plain_instance((2, 3), 12), facets=list_of_the_pair(), draw=3)


def assert_agrees_with_the_lists(instance, window):
    own, longer = listed(instance, window), listed(instance, window + 1)
    result = orpkit.describe(instance, facets=own, against=longer)
    assert result.complete and result.count_at(window) == len(own.facets)
    assert set(result.facets_at(window)) == set(own.facets)
    words = list(result.facets_at(window + 1))
    assert len(set(words)) == len(words) == result.count_at(window + 1)
    assert set(words) == set(result.comparison.spelled) <= set(longer.facets)
    assert set(result.comparison.left) == set(longer.facets) - set(words)
    assert result.comparison.complete and orpkit.check(instance, result)


@settings(max_examples=15)
@given(few_ages(horizon=(3, 3), components=(1, 2), lives=(2, 4)), st.integers(1, 3))
def test_the_words_are_the_windows_facets_and_facets_beyond_it(instance, window):
    assume(len(Formulation(instance).owners) <= 4)
    try:
        assert_agrees_with_the_lists(instance, window)
    except InputError as error:
        horizon = int(str(error).split("at a horizon of ")[1].split()[0])
        formulation = Formulation(with_horizon(instance, horizon))
        assert listed(instance, horizon).dimension < formulation.size


@pytest.mark.parametrize(
    "instance, window",
    [
        (plain_instance((3, 4), 7), 5),
        (plain_instance((2, 3, 4), 5), 4),
        (replace(plain_instance((3, 4), 5), constraints=["x[*,t] <= 1"]), 4),
        (replace(plain_instance((2, 3, 3), 5), constraints=["x[*,t] <= 2"]), 3),
        (
            Instance(
                5, 0, [Component(3, 0, remaining_life=2), Component(4, 0, remaining_life=5, final_life=2)]
            ),
            5,
        ),
        (Instance(5, 0, [Component(2, 0, module="m"), Component(3, 0)], [Module("m")]), 3),
    ],
)
def test_three_components_constraints_ends_and_modules(instance, window):
    assert_agrees_with_the_lists(instance, window)


@settings(max_examples=10)
@given(st.integers(10, 22), st.integers(0, 1000))
def test_drawn_words_are_facets_by_the_oracle(horizon, seed):
    [word] = short_pair().draw(1, horizon, seed)
    assert ExactPolytope(Formulation(plain_instance((2, 3), horizon))).face(word, UNLIMITED).is_facet
    assert short_pair().spells(word, horizon)
    assert not short_pair().spells(orpkit.Inequality(word.terms, word.rhs - 1), horizon)


def test_the_counts_of_lives_two_and_three():
    result = short_pair()
    assert (result.nodes, result.arcs, result.count) == (12, 25, 294)
    counts = [None, *map(result.count_at, range(1, 61))]
    assert [counts[horizon] for horizon in (10, 13, 14, 20, 30)] == [154, 425, 619, 6274, 363_051]
    assert result.growth == pytest.approx(result.count_at(301) / result.count_at(300), abs=1e-5)
    coefficients, first = result.recurrence
    for horizon in range(first, 61):
        assert counts[horizon] == sum(c * counts[horizon - back] for back, c in enumerate(coefficients, 1))


def test_each_facet_is_drawn_equally_often():
    result = short_pair()
    drawn = Counter(word for seed in range(400) for word in result.draw(5, 4, seed))
    assert drawn.keys() == set(result.facets_at(4))
    expected = 2000 / len(drawn)
    assert sum((count - expected) ** 2 / expected for count in drawn.values()) < 2 * len(drawn)
    assert set(result.draw(1000, 4)) == drawn.keys()


def test_cuts_give_a_graph_with_the_models_rows():
    instance = Instance(8, 10, [Component(2, 5), Component(3, 6)])
    cuts = orpkit.cuts(instance, "structured")
    result, complete = orpkit.describe(instance, facets=cuts, listing=True), listed(instance, 8).facets
    rows = {facet for facet in complete if facet.family in ("life", "link", "nonnegative", "upper bound")}
    assert rows | (set(cuts.cuts) & set(complete)) <= set(result.facets) <= set(complete)
    assert len(result.facets) > len(rows)


def test_a_search_that_is_cut_short_still_accepts_only_facets(monkeypatch):
    whole = short_pair()
    monkeypatch.setattr(automaton, "MAX_STATES", 60)
    part = orpkit.describe(whole.instance, facets=list_of_the_pair())
    assert (part.complete, part.stopped_by) == (False, "iteration_limit")
    assert set(list_of_the_pair().facets[:50]) < set(part.facets_at(11)) < set(whole.facets_at(11))
    assert orpkit.check(whole.instance, part)
    assert not orpkit.check(whole.instance, replace(part, complete=True))


@settings(max_examples=40)
@given(st.data())
def test_an_altered_arc_or_state_fails_the_check(data):
    document = json.loads(json.dumps(orpkit.to_json(short_pair())))
    for key in ("facets", "recurrence"):  # These would give away most changes by themselves.
        del document[key]
    entry = data.draw(st.sampled_from(document["graph"]["arcs"]) | st.sampled_from(document["automaton"]))
    key, original = data.draw(st.sampled_from(sorted(entry))), copy.deepcopy(entry)
    if isinstance(entry[key], list):
        assume(entry[key])
        holder = entry[key] if key == "letter" else data.draw(st.sampled_from(entry[key]))
        holder[data.draw(st.integers(0, len(holder) - 1))] += data.draw(st.sampled_from([-1, 1]))
    else:
        entry[key] = (not entry[key]) if isinstance(entry[key], bool) else entry[key] + 1
    assert entry != original
    try:
        verdict = orpkit.check(short_pair().instance, document)
    except InputError:
        return
    assert not verdict and not verdict.violations[0].startswith(("count", "growth"))


def test_a_conjecture_needs_a_complete_list_beyond_the_window(tmp_path):
    single, pair, lasting = (plain_instance(lives, 6) for lives in ((2,), (2, 3), (5, 7)))
    complete = listed(single, 9)
    cases = [(single, 7, complete, True), (single, 8, complete, False), (pair, 4, listed(pair, 9), False)]
    # These two leave nothing, but lack facets one step later.
    cases += [(pair, 6, listed(pair, 8), False), (lasting, 4, listed(lasting, 6), False)]
    cases.append((single, 4, replace(complete, facets=complete.facets[:5]), False))
    for instance, window, other, is_conjectured in cases:
        result = orpkit.describe(instance, window, against=other)
        orpkit.save(result, tmp_path / "theorem.tex")
        assert ("conjecture" in str(result)) == is_conjectured
        assert ("Conjecture" in (tmp_path / "theorem.tex").read_text()) == is_conjectured


def test_files_keep_the_result_and_names_stay_text(tmp_path):
    instance = Instance(6, 0, [Component(2, 0, name='a"\\&$_'), Component(3, 0)])
    result = orpkit.describe(instance, 5, draw=2, against=listed(instance, 6))
    for ending in ("json", "dot", "tex"):
        orpkit.save(result, tmp_path / f"result.{ending}")
    assert orpkit.load_result(tmp_path / "result.json") == result
    assert len(result.to_pandas()) == len(result.graph.arcs)
    dot = (tmp_path / "result.dot").read_text()
    assert 'x[a\\"\\\\&amp;$_]' in dot
    assert dot.count("->") == len({(arc.before, arc.after) for arc in result.graph.arcs if any(arc.letter)})
    assert "&$_" not in (tmp_path / "result.tex").read_text()
    [ax] = orpkit.plot(result, tmp_path / "graph.png").axes
    assert {str(node) for node in range(result.nodes)} <= {text.get_text() for text in ax.texts}


def test_no_arc_of_the_picture_passes_under_another_node():
    [ax] = orpkit.plot(orpkit.describe(plain_instance((3, 4), 6), threads=1)).axes
    ax.figure.draw_without_rendering()
    nodes = ax.collections[0].get_offsets()
    arrows = [patch for patch in ax.patches if hasattr(patch, "get_connectionstyle")]
    assert len(arrows) > len(nodes)
    for arrow in arrows:
        curve, _ = next(each for each in arrow.get_path().iter_bezier() if each[0].degree == 2)
        distances = np.linalg.norm(curve(np.linspace(0, 1, 50))[:, None] - nodes, axis=2).min(axis=0)
        assert np.sort(distances)[2] > 0.12  # The first two are its own ends.


@pytest.mark.parametrize(
    "instance, options, cause",
    [
        (plain_instance((1, 3), 5), {}, "has equations"),
        (replace(plain_instance((2, 3), 5), constraints=["x[*,t] <= 1"]), {}, "has equations"),
        (replace(plain_instance((2, 3), 5), constraints=["z[t..t+1] <= 1"]), {}, "links several steps"),
        (Instance(3, 1, [Component(interval_cost=[0, 1])]), {}, "interval costs"),
        (plain_instance((100, 200, 300), 5), {}, "combinations of ages"),
        (plain_instance((2, 3), 6000), {}, "horizon"),
        (plain_instance((2, 3), 60), {"window": 6, "listing": True}, "draw some"),
        (plain_instance((2, 3), 5), {"facets": orpkit.facets(plain_instance((2,), 2))}, "other components"),
    ],
)
def test_what_is_not_covered_is_refused(instance, options, cause):
    with pytest.raises(InputError, match=cause):
        orpkit.describe(instance, **options)
