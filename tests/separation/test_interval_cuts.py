"""Cuts, shares, branch-and-cut and `relax` on the flow LP of interval costs."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import cycle

import highspy
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import orpkit
from orpkit import Component, Formulation, Inequality, InputError, Instance, IntervalTable, Weibull
from orpkit.features.relaxations.text import relaxation_text
from orpkit.formats.files import InputWarning
from polytope.model.relaxations import relaxed_instance
from polytope.model.transforms import without_intervals
from separation.loop.closure import rational_points
from tests.support import brute, brute_intervals
from tests.support.strategies import DECIMAL, FORMS, SMALL, examples, interval_instances

FAMILIES = [
    orpkit.Structured(),
    orpkit.ZeroHalf(),
    orpkit.Hull(),
    orpkit.Hull(route="oracle"),
    orpkit.Hull(window=5, route="flows"),
    orpkit.Shapes(window=5),
    orpkit.ChvatalGomory(rank=2),
    orpkit.ProjectedChvatalGomory(keep=["c2"]),
]
TINY = interval_instances(horizon=(1, 4), components=(1, 2), lives=(1, 4), modular=False)
WORN = Instance(18, 9, [Component(life, life + 2, interval_cost=Weibull(life, 2.5, 0.7)) for life in (3, 4)])
# The instance course-small, whose LP has a gap, with interval costs.
COURSE = Instance(
    4,
    [10, 10, 1, 10],
    [
        Component(cost=[1, 1, 2, 1], interval_cost=[0, 0, 1]),
        Component(cost=[1, 100, 100, 1], interval_cost=[0, 0, 1, 2]),
    ],
)
INFEASIBLE = Instance(2, 1, [Component(interval_cost=IntervalTable([[1], [], [1]])), Component(2, 1)])


def in_form(form, life, cost, horizon):
    """A component with mild interval costs. Its table states no life, and forbids one interval within it."""
    by_length = [0.02 * length**2 for length in range(1, life + 1)]
    if form == "table":
        rows = [[None, *by_length[1:]] if start == 2 else by_length for start in range(horizon + 1)]
        return Component(cost=cost, interval_cost=IntervalTable(rows))
    forms = {"list": by_length, "none": None}
    return Component(life, cost, interval_cost=forms[form] if form in forms else Weibull(life, 2, 0.3, form))


def course(*forms):
    parts = [in_form(form, c.life, c.cost, 4) for form, c in zip(forms, COURSE.components, strict=True)]
    return replace(COURSE, components=parts)


def assert_valid(instance, cuts):
    formulation = Formulation(instance)
    for cut in cuts:
        assert brute_intervals.optimum(instance, formulation.vector(cut.terms)) >= cut.rhs


def assert_verified(result, *keys):
    verdict = orpkit.check(result.instance, orpkit.to_json(result))
    assert verdict.violations == () and not set(keys) & set(verdict.unverified)


@given(interval_instances(horizon=(1, 5), components=(1, 1), lives=(1, 6), modular=False))
def test_the_ordinary_rows_allow_every_schedule_and_no_more_than_the_lives_do(instance):
    ordinary = {tuple(point) for point in brute.all_points(relaxed_instance(instance)).tolist()}
    stated = {tuple(point) for point in brute.all_points(without_intervals(instance, tighten=False)).tolist()}
    own = {tuple(point[: 2 * instance.horizon]) for point in brute_intervals.all_points(instance).tolist()}
    assert own <= ordinary <= stated


@pytest.mark.parametrize(
    ("family", "forms"),
    list(zip(FAMILIES, cycle([("list", "renewal"), ("table", "table"), ("none", "minimal")]))),
)
def test_each_family_raises_the_bound_by_valid_cuts(family, forms):
    result = orpkit.cuts(instance := course(*forms), family, threads=1)
    assert result.lp_bound + 0.1 < result.bound <= result.optimum
    assert result.optimum == pytest.approx(brute_intervals.optimum(instance))
    assert result.statistics["rejected"] == 0
    assert_valid(instance, result.cuts)
    assert_verified(result, "bound", "lp_bound", "optimum", "cuts.certificate")


@st.composite
def instances_with_a_gap(draw):
    """Mostly, that is. Costs that are drawn freely seldom leave one."""
    horizon, lives = draw(st.sampled_from([(7, (2, 3)), (9, (2, 3)), (10, (3, 4)), (12, (3, 4))]))
    forms = [draw(st.sampled_from(FORMS)), draw(st.sampled_from([*FORMS, "none"]))]
    parts = [in_form(form, life, life + 2, horizon) for form, life in zip(forms, lives, strict=True)]
    modules = draw(st.sampled_from([[], [orpkit.Module("m", cost=2)]]))
    parts = [replace(part, module="m" if modules else None) for part in parts]
    parts[1] = replace(parts[1], life=lives[1], remaining_life=draw(st.integers(1, lives[1])))
    parts[0] = replace(parts[0], life=lives[0], final_life=draw(st.integers(1, 2)))
    return Instance(horizon, draw(st.integers(5, 12)), parts, modules)


@examples(0.5)
@given(instances_with_a_gap(), st.sampled_from(FAMILIES))
def test_each_separator_gives_only_valid_cuts_for_the_flow_lp(instance, family):
    point = orpkit.relax(instance).point
    point = orpkit.Point(point.formulation, point.array, thorough=False)
    assume(cuts := list(family.separate(point)))
    assert all(map(point.violates, cuts))
    assert_valid(instance, cuts[:3])


@examples(0.5)
@given(interval_instances(horizon=(2, 6), components=(2, 3), lives=(2, 5)))
def test_cuts_lie_below_the_optimum_and_pass_the_check(instance):
    least = brute_intervals.optimum(instance)
    if least == math.inf:
        with pytest.raises(InputError, match=r"infeasible.* interval costs"):
            orpkit.cuts(instance)
        return
    result = orpkit.cuts(instance, threads=1)
    assert result.lp_bound <= result.bound <= least * (1 + 1e-9)
    assert_valid(instance, result.cuts)
    assert_verified(result)


@pytest.mark.filterwarnings("ignore:The built-in families have no cuts")
@examples(0.6)
@given(interval_instances(horizon=(1, 7)))
def test_branch_and_cut_equals_brute_force(instance):
    result, least = orpkit.solve(instance, "branch-and-cut", threads=1), brute_intervals.optimum(instance)
    assert result.status == ("infeasible" if least == math.inf else "optimal")
    if least < math.inf:
        assert result.objective == pytest.approx(least, rel=1e-12, abs=result.tolerance)


def test_branch_and_cut_adds_cuts_and_goes_on_in_its_tree():
    third = Component(5, 4, interval_cost=[0, 0, 0.1, 0.2, 0.5])
    instance = replace(WORN, components=[*WORN.components, third])
    least, lp_bound = brute_intervals.optimum(instance), orpkit.relax(instance).bound
    default, weak = (orpkit.solve(instance, "branch-and-cut", family=f) for f in (None, "structured"))
    for result in (default, weak):
        assert (result.status, result.objective) == ("optimal", pytest.approx(least))
        assert result.statistics["root_bound"] > lp_bound + 0.1
    assert weak.statistics["root_bound"] < least - 0.1


def test_a_closure_below_the_optimum_is_proved_checked_and_named_for_what_it_is():
    result = orpkit.cuts(WORN, "structured")
    assert result.closure_proved and result.lp_bound + 1 < result.bound < result.optimum - 1
    assert any(name.startswith("y[") for name in result.closure_point)
    assert "the ordinary rows' closure within the flow LP" in str(result)
    assert_verified(result, "closure_proved", "closure_point")
    false = orpkit.to_json(orpkit.cuts(WORN, "structured", rounds=0))
    false |= {"closure_proved": True, "stopped_by": "completed"}
    assert "further cuts raise the bound" in orpkit.check(WORN, false).violations[0]


def test_a_raised_point_keeps_its_flows_exactly():
    formulation, values = Formulation(WORN), orpkit.relax(WORN).point.array
    noise = 1e-13 * np.random.default_rng(0).random(formulation.size)
    _, raised = rational_points(formulation, values + noise)
    by_name = dict(zip(formulation.column_names, raised, strict=True))
    assert all(formulation.row(k).slack(by_name) >= 0 for k in range(len(formulation.rhs)))
    assert formulation.cost @ np.array(raised, dtype=float) <= formulation.cost @ values * (1 + 1e-9)
    assert all(raised[j] > Fraction(values[j]) for j in formulation.x.flat if values[j] < 1)


def test_saved_cuts_and_facets_serve_the_flow_lp(tmp_path):
    """The tables allow less than the stated life of c2, so the two instances have different life rows."""
    first, second = course("table", "table").components
    instance = replace(COURSE, components=[replace(first, life=3), replace(second, life=4)])
    shorter = replace(instance.components[1], interval_cost=IntervalTable([[1, 1]] * 5))
    ordinary, lp_bound = without_intervals(instance, tighten=False), orpkit.relax(instance).bound
    sources = [orpkit.cuts(ordinary, family) for family in ("structured", "cg", "hull", "shapes")]
    for source in [*sources, orpkit.facets(ordinary), orpkit.cuts(instance, "cg")]:
        orpkit.save(source, path := tmp_path / "cuts.json")
        assert orpkit.relax(instance, cuts=path).bound > lp_bound + 0.1
        tighter = replace(instance, components=[instance.components[0], shorter])
        assert_verified(orpkit.relax(tighter, cuts=path), "bound", "cuts.certificate")
    assert_verified(orpkit.cuts(instance, (), cuts=path), "bound")
    for method in ("mip", "branch-and-cut"):
        result = orpkit.solve(instance, method, cuts=path)
        assert result.objective == pytest.approx(brute_intervals.optimum(instance))


@pytest.mark.parametrize("by_the_oracle", [False, True])
@examples(0.4)
@given(instance=TINY, data=st.data())
def test_a_given_cut_is_taken_exactly_if_it_is_valid(by_the_oracle, instance, data):
    names = brute_intervals.names_of(instance)
    form = np.array(data.draw(st.lists(st.integers(-2, 2), min_size=len(names), max_size=len(names))))
    form[data.draw(st.sampled_from([len(names), len(brute.costs_of(instance))])) :] = 0  # Half hold no y.
    least = brute_intervals.optimum(instance, form)
    assume(form.any() and least < math.inf)
    terms = dict(zip(names, form.tolist(), strict=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("separation.certificates.verifier.is_within_reach", lambda _: not by_the_oracle)
        assert_verified(orpkit.relax(instance, cuts=[Inequality(terms, least)]), "cuts.certificate")
        with pytest.raises(InputError, match="not valid for this instance"):
            orpkit.relax(instance, cuts=[Inequality(terms, least + 1)])


def test_the_facets_of_the_flow_polytope_close_the_gap(tmp_path):
    instance = course("list", "none")
    orpkit.save(orpkit.facets(instance, threads=1), path := tmp_path / "facets.json")
    result = orpkit.cuts(instance, (), cuts=path, faces=True)
    assert result.lp_bound < result.bound == pytest.approx(brute_intervals.optimum(instance))
    dimension = np.linalg.matrix_rank(np.diff(brute_intervals.all_points(instance), axis=0))
    assert {cut.dimension for cut in result.cuts} == {dimension - 1}
    assert_verified(result, "bound", "cuts.certificate", "cuts.dimension")


def test_a_users_separator_sees_and_uses_the_intervals():
    class LongRuns:
        """Its first inequality is not valid, and its second is."""

        name = "long runs"

        def separate(self, point):
            assert point["y[c1,0,1]"] > 0
            return map(
                Inequality.parse, ("y[c1,0,1] <= 0", "z[1] + z[4] + y[c2,0,2] + x[c2,3] >= y[c1,1,4] + 1")
            )

    result = orpkit.cuts(COURSE, LongRuns(), rounds=1)
    assert (result.statistics["generated"], result.statistics["rejected"]) == (1, 1)


def test_components_without_a_life_are_named():
    instance = replace(
        COURSE, components=[*COURSE.components, Component(name="hub", interval_cost=Weibull(9, 2, 1))]
    )
    for result in (orpkit.cuts(instance), orpkit.shares(instance, window=4)):
        assert result.bound > result.lp_bound
        assert "no cuts for 'hub': " in result.notes[0]
    with pytest.warns(InputWarning, match="no cuts for 'hub': "):
        orpkit.solve(instance, "branch-and-cut")
    assert orpkit.cuts(course("table", "table")).notes == ()
    assert "said of the ordinary rows" in orpkit.cuts(COURSE, "projected-cg").notes[0]


def test_shares_are_those_of_cuts():
    instance = course("table", "renewal")
    result = orpkit.shares(instance, window=5, periodic=False, picks=1)
    assert result.lp_bound < result.bound == pytest.approx(orpkit.cuts(instance, "shapes", window=5).bound)
    assert_verified(result, "bound", "groups.bound", "shapes.bound")
    with pytest.raises(InputError, match=r"infeasible.* interval costs"):
        orpkit.shares(INFEASIBLE)


def test_cuts_of_a_table_become_shapes_unless_they_rest_on_intervals():
    instance = course("table", "table")
    result = orpkit.cuts(instance, "structured")
    # The tables forbid the interval from 2 to 3.
    given = orpkit.relax(instance, cuts=["x[c1,2] + x[c1,3] <= 1", "y[c1,0,1] <= z[1]"]).cuts
    again = orpkit.cuts(instance, orpkit.Shapes(shapes=replace(result, cuts=(*result.cuts, *given))))
    assert again.bound == pytest.approx(result.bound) and again.bound > again.lp_bound
    assert "2 do not hold by their lives alone" in again.notes[0]


def test_the_flow_formulation_has_the_bound_of_hull(tmp_path):
    orpkit.save(
        orpkit.FlowFormulation(instance := course("table", "minimal")), path := tmp_path / "flows.mps"
    )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(orpkit.cuts(instance, "hull").bound)


@examples(0.5)
@given(interval_instances(horizon=(1, 6)))
def test_relax_gives_a_checked_bound_or_says_that_there_is_none(instance):
    result, least = orpkit.relax(instance), brute_intervals.optimum(instance)
    assert result.infeasible == (least == math.inf) and result.stopped_by == "completed"
    if not result.infeasible:
        assert result.bound <= least * (1 + 1e-9)
        assert len(instance.components) > 1 or instance.activities or result.bound == pytest.approx(least)
    assert_verified(result, "infeasible")


@examples(0.5)
@given(interval_instances(horizon=(3, 7), components=(2, 3), lives=(2, 4), prices=(SMALL, DECIMAL)))
def test_relax_equals_an_independent_lp(instance):
    formulation, result = Formulation(instance), orpkit.relax(instance)
    lp = linprog(brute_intervals.costs_of(instance), -formulation.matrix, -formulation.rhs, bounds=(0, 1))
    assert result.bound == (pytest.approx(lp.fun, abs=1e-6) if lp.success else None)


@examples(0.4)
@given(TINY, st.data())
def test_an_inequality_with_intervals_is_tested_at_each_shift_where_they_exist(instance, data):
    points, names = brute_intervals.all_points(instance), brute_intervals.names_of(instance)
    assume(len(points))
    chosen = {data.draw(st.sampled_from([name for name in names if name[0] == letter])) for letter in "yyz"}
    inequality = Inequality({name: data.draw(st.sampled_from([-1, 1, 2])) for name in sorted(chosen)}, 1)
    result = orpkit.relax(instance, inequality=inequality)
    schedules = [dict(zip(names, point, strict=True)) for point in points.tolist()]
    expected = [
        (steps, pytest.approx(-moved.slack(result.point)), all(moved.slack(s) >= 0 for s in schedules))
        for steps in range(-6, 7)
        if (moved := inequality.shifted(steps)).terms.keys() <= set(names) and result.point.violates(moved)
    ]
    assert list(result.violated_shifts) == expected
    assert ("[" in relaxation_text(result).split("The LP's bound")[0]) == bool(expected)
    assert_verified(result, "violated_shifts.violation", "violated_shifts.valid")


def test_the_plot_has_a_line_for_each_length_in_use():
    result = orpkit.relax(COURSE, inequality="y[c1,0,2] >= 1")
    ax = orpkit.plot(result).axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    image = np.asarray(ax.images[0].get_array())
    assert image[names.index("y c2 t,t+4"), 0] == result.point["y[c2,0,4]"] == 0.5
    [frame] = ax.patches
    assert frame.get_center().tolist() == [0, names.index("y c1 t,t+2")]


def test_intervals_of_many_lengths_are_listed_and_drawn_as_arcs(monkeypatch):
    monkeypatch.setattr("orpkit.features.relaxations.text._MOST_LENGTHS", 2)
    result = orpkit.relax(COURSE, inequality="y[c1,0,2] >= 1")
    text = relaxation_text(result)
    assert "y c2 from 0 to 1:1/2, 4:1/2" in text and "y c1 t,t+2" in text and "y c2 t," not in text
    assert "from 0" not in relaxation_text(result, range(1, 3))
    arcs = orpkit.plot(result).axes[0].collections[1].get_segments()
    assert [(arc[0, 0], arc[-1, 0]) for arc in arcs] == [(0, 1), (0, 4), (1, 5), (4, 5)]


def test_an_infeasible_lp_is_stated_saved_and_checked(cli):
    orpkit.save(INFEASIBLE, "none.json")
    status, out, _ = cli("relax", "none.json", "--inequality", "z[1] >= 1", "--output", "lp.json")
    assert status == 0 and "The LP is infeasible" in out
    assert orpkit.load_result("lp.json").infeasible
    assert cli("check", "none.json", "lp.json")[0] == 0
    assert "infeasible" in cli("plot", "lp.json")[2]
    false = orpkit.to_json(orpkit.relax(COURSE)) | {"infeasible": True, "bound": None, "point": None}
    assert orpkit.check(COURSE, false).violations == ("infeasible is true, but the instance has a schedule",)


@pytest.mark.parametrize("as_lists", [False, True])
def test_intervals_that_cost_next_to_nothing_do_not_hide_that_there_is_no_gap(as_lists):
    forms = [
        [100 * (k / scale) ** 7.1 for k in range(1, 32)] if as_lists else Weibull(scale, 7, 100)
        for scale in (20, 60)
    ]
    instance = Instance(30, 20, [Component(cost=30, interval_cost=form) for form in forms])
    result = orpkit.cuts(instance, "structured")
    assert result.gap_closed == 1 and "The LP has no gap" in str(result)
    assert "gap_closed" not in orpkit.check(instance, result).unverified
    assert orpkit.shares(instance, window=3).stopped_by == "completed"


def test_a_cost_that_dwarfs_the_intervals_still_hides_the_gap():
    parts = [*WORN.components, Component(18, 1e15)]
    assert orpkit.cuts(replace(WORN, components=parts), "structured").gap_closed is None
