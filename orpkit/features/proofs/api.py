"""`prove`: the decision on a periodic family."""

from fractions import Fraction

from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance, require_replacement
from polytope.model.periodic_family import PeriodicFamily, family_as_written
from polytope.model.rationals import exact
from polytope.periodic.proving import TESTED_MEMBERS, prove_family, require_provable
from polytope.periodic.results import Proof
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running


def prove(
    instance: Instance,
    inequality: Inequality | str | PeriodicFamily,
    repeat: tuple[int, int] | None = None,
    gain: int | Fraction | float | str | None = None,
    *,
    facet_tests: int = TESTED_MEMBERS,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Proof:
    """Decide whether every member of a periodic family is valid, and a facet, at every horizon and every shift.

    Args:
        instance: A replacement instance. The members may run beyond its horizon. Each side constraint must lie
            within one step and hold at every step, as "x[*,t] <= 2" does.
        inequality: Member 0, as an `Inequality` or as text. Or a `PeriodicFamily`, without `repeat` and `gain`.
        repeat: The first and the last step of the block. Member k has it k more times.
        gain: Member k has k times this more on its right side. For text that is the side as written, and for
            an `Inequality` it is `rhs`, in coprime integers.
        facet_tests: How many of the first members also get the dimension of their face, each at one horizon.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: For facet tests that need the oracle. Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        A certificate, or the least k that fails with a violating schedule. Likewise for being a facet, with a second
        equation of the face. At a limit or on Ctrl-C, what was known by then: `valid` and `facet` are None if they
        were not decided.

    Raises:
        InputError: An argument is wrong, the instance has interval costs or a constraint of another kind, or the
            components' ages have too many combinations.
    """
    require_replacement(instance)
    require_provable(instance)
    if isinstance(inequality, PeriodicFamily):
        if repeat is not None or gain is not None:
            raise InputError("a PeriodicFamily has its own repeat and gain")
        family = inequality
    elif repeat is None or gain is None:
        raise InputError("prove needs the steps to repeat and the gain")
    elif isinstance(inequality, str):
        family = family_as_written(inequality, repeat, gain, instance)
    else:
        family = PeriodicFamily(as_inequality(inequality, instance), repeat, exact(gain, "the gain"))
    tested = whole_number(facet_tests, "the number of facet tests", 0, 10_000)
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        return prove_family(instance, family, tested, clock, report)
