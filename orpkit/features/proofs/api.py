"""`prove`: the decision on a periodic family, or on a family for all lives."""

from collections.abc import Sequence
from fractions import Fraction
from typing import overload

from orpkit.features.lives.api import Lives, family_for
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance, require_replacement
from polytope.model.periodic_family import PeriodicFamily, family_as_written
from polytope.model.rationals import exact
from polytope.parametric import proving as parametric
from polytope.parametric.family import ParametricFamily
from polytope.parametric.results import ParametricProof
from polytope.periodic.proving import TESTED_MEMBERS, prove_family, require_provable
from polytope.periodic.results import Proof
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running


@overload
def prove(
    instance: Instance,
    inequality: Inequality | str | PeriodicFamily,
    repeat: tuple[int, int] | None = ...,
    gain: int | Fraction | float | str | None = ...,
    *,
    facet_tests: int | None = ...,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    progress: ProgressCallback | None = ...,
) -> Proof: ...
@overload
def prove(
    instance: Instance,
    inequality: ParametricFamily,
    *,
    facet_tests: int | None = ...,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    progress: ProgressCallback | None = ...,
) -> ParametricProof: ...
@overload
def prove(
    instance: Instance,
    inequality: Inequality | str,
    *,
    lives: Lives,
    where: str | Sequence[str] | None = ...,
    facet_tests: int | None = ...,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    progress: ProgressCallback | None = ...,
) -> ParametricProof: ...
def prove(
    instance: Instance,
    inequality: Inequality | str | PeriodicFamily | ParametricFamily,
    repeat: tuple[int, int] | None = None,
    gain: int | Fraction | float | str | None = None,
    *,
    lives: Lives | None = None,
    where: str | Sequence[str] | None = None,
    facet_tests: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Proof | ParametricProof:
    """Decide whether every member of a periodic family is valid, and a facet, at every horizon and every shift.

    With `lives`, decide instead whether an inequality is valid for all values of its parameters, by z3.

    Args:
        instance: A replacement instance. The members may run beyond its horizon. Each side constraint must lie
            within one step and hold at every step, as "x[*,t] <= 2" does.
        inequality: Member 0, as an `Inequality` or as text. Or a `PeriodicFamily`, without `repeat` and `gain`.
        repeat: The first and the last step of the block. Member k has it k more times.
        gain: Member k has k times this more on its right side. For text that is the side as written, and for
            an `Inequality` it is `rhs`, in coprime integers.
        lives: One for each component, such as "L,L+1", in place of `repeat` and `gain`. The instance then only names
            the components, and the inequality's steps may use parameters, as in "x[c1,1..L] >= 1". A
            `ParametricFamily` holds the inequality, `lives` and `where` together.
        where: Conditions on the parameters, such as "L >= 3, 0 <= a < L". Each life is at least 1 in any case.
        facet_tests: How many of the first members also get the dimension of their face, each at one horizon.
            Default: 5. With `lives`, how many members are tested for being facets. Default: 12.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: For facet tests that need the oracle. Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        A certificate, or the least k that fails with a violating schedule. Likewise for being a facet, with a second
        equation of the face. At a limit or on Ctrl-C, what was known by then: `valid` and `facet` are None if they
        were not decided. With `lives`, a `ParametricProof`.

    Raises:
        InputError: An argument is wrong, the instance has interval costs or a constraint of another kind, or the
            components' ages have too many combinations. With `lives`: the instance has more than lives, or no
            values meet the conditions.
        MissingExtra: `lives` needs z3, which is not installed.
    """
    require_replacement(instance)
    if facet_tests is not None:
        facet_tests = whole_number(facet_tests, "the number of facet tests", 0, 10_000)
    if lives is not None or where is not None or isinstance(inequality, ParametricFamily):
        if repeat is not None or gain is not None:
            raise InputError("a family for all lives repeats no block, so it takes no repeat and no gain")
        for_all = family_for(instance, inequality, lives, where)
        tested = parametric.TESTED_MEMBERS if facet_tests is None else facet_tests
        with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
            return parametric.prove_for_all_lives(instance, for_all, tested, clock, report)
    require_provable(instance)
    if isinstance(inequality, PeriodicFamily):
        if repeat is not None or gain is not None:
            raise InputError("a PeriodicFamily has its own repeat and gain")
        family = inequality
    elif repeat is None or gain is None:
        raise InputError("prove needs the steps to repeat and the gain, or else the lives")
    elif isinstance(inequality, str):
        family = family_as_written(inequality, repeat, gain, instance)
    else:
        family = PeriodicFamily(as_inequality(inequality, instance), repeat, exact(gain, "the gain"))
    tested = TESTED_MEMBERS if facet_tests is None else facet_tests
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        return prove_family(instance, family, tested, clock, report)
