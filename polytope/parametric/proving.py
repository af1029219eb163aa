"""From a family for all lives to its `ParametricProof`: the decision, a counterexample, and tests of some faces."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from polytope.certificates.schedules import check_schedule
from polytope.faces.swept import quick_face
from polytope.model.formulation import Formulation, variables_of
from polytope.model.instance import MAX_HORIZON, Instance
from polytope.model.schedule import complete_schedule
from polytope.model.selection import select
from polytope.model.traits import LIVES_ALONE, Shortcut, Trait
from polytope.model.variables import variable_name
from polytope.parametric import formula
from polytope.parametric.family import ParametricFamily, Values, placed, steps_of
from polytope.parametric.results import MemberTest, ParametricProof, Violation
from polytope.parametric.values import boundary_values, sample, small_values
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, VerificationError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from polytope.solvers.smt import satisfy
from polytope.words.sweep import Sweeps

FOR_ALL_LIVES = Shortcut("a proof for all lives", (*LIVES_ALONE, Trait.NO_MODULES, Trait.SHIFT_INVARIANT))

TESTED_MEMBERS = 12
"""By default. With two or three parameters, that reaches members beyond the smallest lives."""
_ARCS_FOR_EXCEPTIONS = 1_000_000
"""In the graphs of the ages, over all steps of one group of further members. That takes about a second."""


def require_plain(instance: Instance) -> None:
    select(instance, FOR_ALL_LIVES, otherwise="give it components that have only a life and a cost")


def prove_for_all_lives(
    instance: Instance,
    family: ParametricFamily,
    tested: int,
    clock: Clock,
    report: Reporter = SILENT,
    seeks_exceptions: bool = True,
) -> ParametricProof:
    """If the family is valid, up to `tested` members are tested for being facets.

    If it `seeks_exceptions`, so are the other small members and those at the boundary. One of these is listed only
    if it refutes what the listed ones suggest.
    """
    formula.require_small(family)
    proof = ParametricProof(family, None, None, instance)
    start = clock.seconds
    try:
        if satisfy(formula.hypotheses(family), clock) is None:
            raise InputError("where: no whole values meet the conditions and make each life at least 1")
        for model in _violations(family, clock, report):
            values = formula.values_in(family, model)
            found = _counterexample(family, values, formula.paid_replacements(family, model))
            proof = replace(proof, valid=False, fails_for=values, counterexample=found)
        if proof.valid is None:
            proof = replace(proof, valid=True)
            for test in _facet_tests(family, tested, seeks_exceptions, clock, report):
                proof = replace(proof, facet_tests=(*proof.facet_tests, test))
    except Stopped as stop:
        proof = replace(proof, stopped_by=stop.reason)
    return replace(proof, seconds=clock.seconds - start)


def _violations(family: ParametricFamily, clock: Clock, report: Reporter) -> Iterator[dict[str, int]]:
    """Models with ever smaller parameters, by bisection. The last has the least sum of absolute values."""

    def size_of(model: Mapping[str, int]) -> int:
        return sum(map(abs, formula.values_in(family, model).values()))

    text = formula.violation(family)
    if (model := satisfy(text, clock, lambda: report("deciding the family with z3"))) is None:
        return
    yield model
    least, size = 0, size_of(model)
    while least < size:
        middle = (least + size) // 2
        smaller = text + formula.no_larger(family, middle)
        if (model := satisfy(smaller, clock, lambda: report("looking for smaller values that fail"))) is None:
            least = middle + 1
        else:
            yield model
            size = size_of(model)


def _counterexample(
    family: ParametricFamily, values: Values, paid: Mapping[str, set[int]]
) -> Violation | None:
    """The member stays where it was written, if it can. Of the steps that z3 allows, each part takes the latest."""
    steps = steps_of(family, values)
    shift = 0 if steps.start >= 1 and steps.stop <= MAX_HORIZON else 1 - steps.start
    try:
        instance = family.instance(values, steps.stop - 1 + shift)
        member = family.member(values).shifted(shift)
    except InputError:
        return None
    replacements: dict[str, list[int]] = {}
    for part in instance.components:
        chosen, latest = [0], 0
        for t in instance.steps:
            lines = variable_name("z", None, t), variable_name("x", part.name, t)
            if t - shift in paid[part.name] or member.terms.keys().isdisjoint(lines):
                latest = t
            if t == chosen[-1] + part.life:
                chosen.append(latest)
        replacements[part.name] = chosen[1:]
    schedule = complete_schedule(instance, replacements)
    if check_schedule(instance, schedule).violations or member.slack(variables_of(schedule)) >= 0:
        raise VerificationError(f"z3's schedule for the values {values} is no counterexample")
    return Violation(instance.horizon, shift, schedule)


def _facet_tests(
    family: ParametricFamily, count: int, seeks_exceptions: bool, clock: Clock, report: Reporter
) -> Iterator[MemberTest]:
    pool = small_values(family, count, clock)
    chosen, tests, sweeps = sample(pool, count), list[MemberTest](), Sweeps(clock)
    with suppress(InputError):  # A member is too large for `face`, and so will the later ones be.
        for values in chosen:
            report("testing members for facets", members=len(tests))
            tests.append(_test(family, values, sweeps))
            yield tests[-1]
        for values in _further_members(family, pool, chosen, clock) if seeks_exceptions and count else ():
            if not all(test.is_facet for test in tests):
                return
            test = _test(family, values, sweeps)
            seemed_everywhere = all(each.is_facet_everywhere for each in tests)
            if not test.is_facet or (seemed_everywhere and not test.is_facet_everywhere):
                tests.append(test)
                yield test


def _further_members(
    family: ParametricFamily, pool: Sequence[Values], chosen: Sequence[Values], clock: Clock
) -> Iterator[Values]:
    """Those at the boundary and the rest of the pool, each as far as its budget of arcs reaches."""

    def arcs(values: Values) -> int:
        return len(steps_of(family, values)) * math.prod(2 * life.at(values) for _, life in family.lives)

    rest = [values for values in pool if values not in chosen]
    for members in (sorted(boundary_values(family, pool, clock), key=arcs), rest):
        for values, spent in zip(members, accumulate(map(arcs, members)), strict=True):
            if spent > _ARCS_FOR_EXCEPTIONS:
                break
            yield values


def _test(family: ParametricFamily, values: Values, sweeps: Sweeps) -> MemberTest:
    def is_facet(margin: int) -> bool:
        sweeps.clock.raise_if_stopped()
        instance, member = placed(family, values, margin)
        face = quick_face(Formulation(instance), member, sweeps)
        if face.valid is False:
            raise VerificationError(
                f"the family was proved, but a schedule violates it for the values {values}"
            )
        if face.is_facet is None:
            raise Stopped(face.stopped_by)
        return face.is_facet

    everywhere = is_facet(margin=1)
    return MemberTest(values, everywhere or is_facet(margin=0), everywhere)
