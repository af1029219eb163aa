"""`relax` against an LP that is built from the model's definition and solved in rationals by cddlib."""

import itertools
import json
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Activity, Component, Formulation, Inequality, InputError, Instance, Module, Point
from orpkit.features.relaxations.text import value_text
from polytope.runtime.stops import Stopped
from tests.support import brute
from tests.support.costs import HARD_PRICES
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import ANY_PRICES, SMALL, examples, instances, plain

LINK = "z[1] + x[c1,2] + x[c2,2] + x[c1,3] + x[c2,3] + z[4] >= 2"
PAIR = orpkit.load("soltani-4")
EXTREME = st.sampled_from([0, 1e-300, 1e-40, 1e-15, 1, 3, 1e15])


def variables(instance):
    owners = [f"x[{c.name}," for c in instance.components] + ["z["]
    owners += [f"m[{m.name}," for m in instance.modules] + [f"v[{a.name}," for a in instance.activities]
    return [f"{owner}{t}]" for owner in owners for t in instance.steps]


def model_rows(instance):
    """The rows and the bounds, as terms and a right side."""
    for part in instance.components:
        for first, last in brute.runs(part, instance.horizon):
            yield {f"x[{part.name},{t}]": 1 for t in range(first, last + 1)}, 1
    for t in instance.steps:
        for part in instance.components:
            yield {f"m[{part.module},{t}]" if part.module else f"z[{t}]": 1, f"x[{part.name},{t}]": -1}, 0
        for module in instance.modules:
            yield {f"z[{t}]": 1, f"m[{module.name},{t}]": -1}, 0
            if module.activities:
                yield {f"v[{a},{t}]": 1 for a in module.activities} | {f"m[{module.name},{t}]": -1}, 0
        for activity in instance.activities:
            for other in activity.requires:
                yield {f"v[{other},{t}]": 1, f"v[{activity.name},{t}]": -1}, 0
    for name in variables(instance):
        yield {name: 1}, 0
        yield {name: -1}, -1


def assert_is_the_exact_optimum(result, cuts=()):
    cdd, gmp = pytest.importorskip("cdd"), pytest.importorskip("cdd.gmp")
    instance, names = result.instance, variables(result.instance)
    rows = [*model_rows(instance), *((cut.terms, cut.rhs) for cut in cuts)]
    costs = [Fraction(cost) for cost in brute.costs_of(instance).tolist()]
    table = [[-rhs, *(terms.get(name, 0) for name in names)] for terms, rhs in rows]
    lp = gmp.linprog_from_array([*table, [0, *costs]], cdd.LPObjType.MIN)
    gmp.linprog_solve(lp)
    assert lp.status == cdd.LPStatusType.OPTIMAL and result.stopped_by == "completed"
    optimum = pytest.approx(float(lp.obj_value), rel=1e-9, abs=0)
    assert result.bound == optimum
    assert sum(cost * result.point[name] for cost, name in zip(costs, names, strict=True)) == optimum
    assert all(sum(a * result.point[name] for name, a in terms.items()) >= rhs - 1e-7 for terms, rhs in rows)
    verdict = orpkit.check(instance, result)
    assert verdict and not {"bound", "point"} & set(verdict.unverified)


PRICES = st.one_of(st.sampled_from([*ANY_PRICES, EXTREME]), *HARD_PRICES.values())


@examples(2)
@given(PRICES.flatmap(lambda prices: instances(horizon=(1, 6), lives=(1, 4), prices=(prices,))))
def test_costs_of_any_size_give_the_exact_optimum(instance):
    assert_is_the_exact_optimum(orpkit.relax(instance))


@pytest.fixture(scope="module")
def pair_facets():
    return orpkit.facets(plain(2, 3, horizon=5))


@examples(0.4)
@given(data=st.data())
def test_any_facets_give_the_exact_optimum(pair_facets, data):
    prices = data.draw(PRICES)
    cost = st.lists(prices, min_size=5, max_size=5) | prices
    instance = Instance(5, data.draw(cost), [Component(life, data.draw(cost)) for life in (2, 3)])
    chosen = data.draw(st.lists(st.sampled_from(pair_facets.facets), max_size=12))
    assert_is_the_exact_optimum(orpkit.relax(instance, cuts=chosen), chosen)
    whole = orpkit.relax(instance, cuts=pair_facets)
    assert whole.bound == pytest.approx(brute.optimum(instance), rel=1e-9, abs=0)


def test_a_cut_that_asks_for_a_tiny_share_of_a_dear_variable():
    pair = orpkit.load("course-small")
    instance = replace(pair, components=[*pair.components, Component(9, 1e4)])
    cut = Inequality.parse(f"100000 x[c3,1] + {LINK}")
    result = orpkit.relax(instance, cuts=[cut])
    assert 0 < result.point["x[c3,1]"] < 1e-4
    assert_is_the_exact_optimum(result, [cut])


@pytest.mark.parametrize("fault", ["infeasible", "too expensive"])
def test_a_solver_s_wrong_point_gives_no_bound(monkeypatch, fault):
    from polytope.solvers.relaxation import Relaxation

    def wrong(lp, clock, solve=Relaxation.solve):
        found = solve(lp, clock)
        return replace(found, point=found.point * (0.9 if fault == "infeasible" else 1.1))

    monkeypatch.setattr(Relaxation, "solve", wrong)
    result = orpkit.relax(PAIR)
    assert (result.bound, result.point, result.stopped_by) == (None, None, "precision")


@examples(1.5)
@given(instances(horizon=(2, 6), components=(1, 2), lives=(1, 4), prices=(SMALL,)), st.data())
def test_violations_and_validity_at_every_shift(instance, data):
    names = variables(instance)
    terms = st.dictionaries(st.sampled_from(names), st.sampled_from([1, 1, 2, -1]), min_size=1, max_size=5)
    inequality = Inequality(data.draw(terms), data.draw(st.integers(0, 2)))
    result = orpkit.relax(instance, inequality=inequality)

    def is_valid(moved):
        return brute.optimum(instance, Formulation(instance).vector(moved.terms)) >= moved.rhs

    moves = {steps: inequality.shifted(steps) for steps in range(-6, 7)}
    expected = [
        (steps, pytest.approx(-moved.slack(result.point)), is_valid(moved))
        for steps, moved in moves.items()
        if set(moved.terms) <= set(names) and moved.slack(result.point) < -1e-5
    ]
    assert list(result.violated_shifts) == expected
    assert result.violation == pytest.approx(max(0, -inequality.slack(result.point)))
    assert result.valid == is_valid(inequality) and orpkit.check(instance, result)


def test_a_shift_of_a_valid_inequality_need_not_be_valid():
    instance = Instance(6, 1, [Component(3, 1, remaining_life=1)])
    result = orpkit.relax(instance, inequality="x[c1,1] >= 1")
    assert (result.valid, result.violation) == (True, 0)
    assert result.violated_shifts == tuple((steps, 1, False) for steps in (1, 2, 4, 5))
    assert "not valid: +1, +2, +4, +5\nBrackets mark the most violated shift, +1." in str(result)


@pytest.mark.parametrize(
    ("modules", "text"), [(20, "z[1] + z[2] + x[c1,3] >= 2"), (1, f"{10**15} z[1] + {10**15 - 1} z[2] >= 1")]
)
def test_validity_is_decided_beyond_the_oracle_s_limits(modules, text):
    parts = [Component(2, 1, remaining_life=1, module=f"m{k}") for k in range(modules)]
    instance = Instance(4, 1, parts, [Module(part.module) for part in parts])
    assert orpkit.relax(instance, inequality=text).valid is True
    assert orpkit.relax(instance, inequality=text.replace("z[1]", "z[4]")).valid is False


def test_validity_that_is_not_decided_is_not_claimed(monkeypatch):
    monkeypatch.setattr("separation.relaxation.relaxing.VALIDITY_SECONDS", 0)
    result = orpkit.relax(PAIR, inequality=LINK)
    assert (result.stopped_by, result.valid, {s.valid for s in result.violated_shifts}) == (
        "completed",
        None,
        {None},
    )
    assert "need not be valid" in str(result)
    assert {"valid", "violated_shifts.valid"} <= set(orpkit.check(PAIR, result).unverified)


def test_ctrl_c_after_the_lp_keeps_its_bound():
    interrupt = ctrl_c_when(lambda progress: progress.stage == "deciding validity")
    result = orpkit.relax(PAIR, inequality=LINK, progress=interrupt)
    assert (result.stopped_by, result.bound, result.valid) == ("interrupt", 110, True)
    assert None in [shift.valid for shift in result.violated_shifts]


def test_no_bound_is_stated_for_only_some_of_the_cuts(monkeypatch):
    def give_up(*_):
        raise Stopped("memory_limit")

    monkeypatch.setattr("separation.certificates.verifier.holds_in", give_up)
    result = orpkit.relax(PAIR, cuts=[LINK])
    assert (result.bound, result.stopped_by) == (None, "memory_limit") and "no bound" in str(result)


def test_a_loop_written_by_hand_reaches_the_closure():
    cuts = []
    while found := list(orpkit.Structured().separate((result := orpkit.relax(PAIR, cuts=cuts)).point)):
        assert all(map(result.point.violates, found))
        cuts += found
    assert result.bound == pytest.approx(112)


def test_saved_cuts_give_their_bound_and_the_result_is_saved_checked_and_drawn(cli):
    made = json.loads(cli("cuts", "soltani-4", "--family", "zero-half", "--json", "-o", "c.json")[1])
    flags = ("--cuts", "c.json", "--inequality", "z[2] + z[3] >= 1", "--json", "-o", "r.json")
    saved = json.loads(cli("relax", "soltani-4", *flags)[1])
    assert saved["bound"] == pytest.approx(made["bound"]) and saved["bound"] > 110
    assert list(saved["point"]) == variables(PAIR) and saved["cuts"] == made["cuts"]
    assert orpkit.to_json(orpkit.load_result("r.json", kind=orpkit.RelaxResult)) == saved
    assert "optimal, by a new solve" in cli("check", "soltani-4", "r.json")[1]
    assert cli("plot", "r.json")[0] == 0 and Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_check_takes_another_solver_s_point_and_refutes_one_that_is_not_optimal():
    result = orpkit.relax(PAIR)
    assert orpkit.check(PAIR, {"bound": 110, "point": {k: v for k, v in result.point.items() if v}})
    schedule = orpkit.variables_of(orpkit.solve(PAIR).schedule)
    assert orpkit.check(PAIR, {"bound": 114, "point": schedule}).violations == (
        "bound is given as 114, but the LP gives 110",
    )
    assert "violates the row life[c1,1,3]" in orpkit.check(PAIR, {"bound": 0, "point": {}}).violations[0]
    ignored = orpkit.to_json(result) | {"cuts": orpkit.to_json(orpkit.cuts(PAIR, "structured"))["cuts"]}
    assert "the point violates cut" in orpkit.check(PAIR, ignored).violations[0]


def test_a_value_just_below_0_does_not_pay_for_a_dear_point():
    instance = Instance(2, [1, 1e12], [Component(2, 1)])
    point = {"z[1]": 1, "x[c1,1]": 1}
    assert orpkit.check(instance, {"bound": 2, "point": point | {"z[2]": -1e-12}})
    instance = Instance(3, [1, 5, 1e12], [Component(3, 1)])
    expensive = {"z[2]": 1, "x[c1,2]": 1, "z[3]": -4e-12}
    assert orpkit.check(instance, {"bound": 2, "point": expensive}).violations == (
        "bound is given as 2, but the point costs 6",
    )


def cells(text):
    """The grid in a text, by line and step. A cell ends where its step does, apart from a closing bracket."""
    found = {}
    for fold in re.findall(r"^t +\d.*?(?=\n\n)", text, re.S | re.M):
        head, *lines = fold.splitlines()
        steps = {number.end(): int(number[0]) for number in re.finditer(r"\d+", head)}
        for line in lines:
            label = line.split("  ")[0]
            for cell in re.compile(r"\[?([^\s\]]+)\]?").finditer(line, len(label)):
                found[label, steps[cell.end(1)]] = cell[0]
    return found


@pytest.mark.parametrize("width", [1, 40, 200])
def test_the_grid_holds_every_value_and_mark_at_any_width(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    parts = [Component(3, 5, module="fan"), Component(4, 6)]
    instance = Instance(13, 9, parts, [Module("fan", ["open"], 1)], [Activity("open", 1)])
    result = orpkit.relax(instance, inequality="z[1] + m[fan,2] + x[c2,3] >= 3")
    expected = {
        ("violation", 1 + shift.steps): value_text(shift.violation) for shift in result.violated_shifts
    }
    for name, value in result.point.items():
        *owner, step = re.findall(r"\w+", name)
        text = str(Fraction(value).limit_denominator(99) or ".")
        expected[" ".join(owner), int(step)] = f"[{text}]" if name in result.inequality.terms else text
    assert cells(str(result)) == expected and any("/" in text for text in expected.values())
    grid_lines = itertools.takewhile(lambda line: not line.startswith("The"), str(result).splitlines())
    assert max(map(len, grid_lines)) <= max(width, len("violation  [1/2]"))


@pytest.mark.parametrize(
    ("value", "text"), [(1 / 3, "1/3"), (1.0, "1"), (0.99999, "1.000"), (37 / 101, "0.366"), (2e-5, "2e-05")]
)
def test_only_a_fraction_is_shown_as_one(value, text):
    assert value_text(value) == text


def test_a_large_grid_shows_the_steps_of_its_inequality_and_is_drawn_whole(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    formulation = Formulation(plain(*[2] * 100, horizon=1000))
    point = Point(formulation, dict.fromkeys(formulation.column_names, 0.5))
    tested = (Inequality.parse("z[700] + x[c9,701] >= 2"), 1.0, False)
    result = orpkit.RelaxResult(50_500, point, (), 1, "completed", formulation.instance, *tested)
    shifts = orpkit.relax(plain(2, horizon=2), inequality="z[1] + z[2] >= 2").violated_shifts
    result = replace(result, violated_shifts=shifts)
    text = str(result)
    assert len(text.splitlines()) < 120 and "steps 700 to 716 of 1,000" in text
    assert cells(text)["x c9", 701] == "[1/2]"
    assert orpkit.plot(result).axes[0].images[0].get_array().shape == (101, 1000)


def test_the_plot_frames_the_inequality_and_marks_its_shifts():
    result = orpkit.relax(PAIR, inequality=LINK)
    ax = orpkit.plot(result).axes[0]
    assert ax.images[0].get_array().ravel().tolist() == list(result.point.values())
    worst = max(result.violated_shifts, key=lambda shift: (shift.steps == 0, shift.violation))
    framed = {(round(box.get_center()[0]) - worst.steps, round(box.get_center()[1])) for box in ax.patches}
    assert framed == {(1, 2), (2, 0), (2, 1), (3, 0), (3, 1), (4, 2)}
    assert ax.collections[0].get_offsets()[:, 0].tolist() == [1 + s.steps for s in result.violated_shifts]


def test_steps_chooses_the_columns(cli):
    assert {step for _, step in cells(cli("relax", "soltani-4", "--steps", 5, 7)[1])} == {5, 6, 7}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("soltani-4 --steps 5 19", "within 1..18"),
        ("soltani-4 --steps 1 2 --json", "does not go with --json"),
        ("soltani-4 --inequality z[19]>=1", "the steps are 1..18"),
        ("soltani-4 --inequality x[c3,1]>=1", "no component 'c3'"),
        ("soltani-4 --inequality 0>=1", "no variables"),
        ("soltani-4 --inequality 1e400z[1]+z[2]>=1", "the limit"),
        ("soltani-4 --cuts wrong.json", "wrong.json: cut 1: it is not valid"),
        ("soltani-4 -o r.csv", "cannot write"),
        ("production-tiny", "replacement"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message):
    Path("wrong.json").write_text('{"facets": [{"terms": {"z[1]": 1}, "rhs": 1}]}')
    status, out, err = cli("relax", *arguments.split())
    assert (status, out) == (2, "") and message in err


@pytest.mark.usefixtures("one_lasting_worker")
def test_a_study_relaxes(cli):
    orpkit.save(orpkit.cuts(PAIR, "structured"), "c.json")
    runs = f'{{ command = "relax" }}, {{ command = "relax", cuts = "c.json", inequality = "{LINK}" }}'
    Path("s.toml").write_text(f'instances = ["soltani-4"]\nruns = [{runs}]')
    result = orpkit.study("s.toml", "out")
    assert [row["bound"] for row in result.rows] == pytest.approx([110, 112]) and "112 (" in str(result)
    assert orpkit.load_result(Path("out", result.rows[1]["file"])).violated_shifts == ()
    for wrong, message in (("rounds = 2", "unknown option 'rounds'"), ('inequality = "z"', "character 1")):
        Path("s.toml").write_text(f'instances = ["soltani-4"]\nruns = [{{ command = "relax", {wrong} }}]')
        with pytest.raises(InputError, match=message):
            orpkit.study("s.toml", "out")
