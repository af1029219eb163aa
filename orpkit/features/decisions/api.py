"""`decide`: what to replace at step 1."""

from collections.abc import Sequence

from polytope.model.instance import Instance, compute_renewals, require_replacement
from polytope.model.values import checked_names
from polytope.oracle.reduction import needing_labelling
from polytope.planning.first_step import decide_first_step
from polytope.planning.results import Decision, NowOrLater
from polytope.runtime.errors import one_of
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.stops import Stopped


def decide(
    instance: Instance,
    failed: str | Sequence[str] = (),
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Decision:
    """For each component, the optimum if it is replaced at step 1, and if it is not.

    Args:
        instance: A replacement instance.
        failed: The names of the components that have just failed. They are replaced at step 1 in every case.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        Both costs and the advice for each component. At a limit or on Ctrl-C, the best costs so far, with `complete`
        false.

    Raises:
        InputError: An argument is wrong, or the instance is too large for labelling.
        VerificationError: A schedule failed our own check, and was withheld.
    """
    require_replacement(instance)
    names = failed_components(instance, [failed] if isinstance(failed, str) else failed)
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        try:
            compute_renewals(instance, clock)
            with needing_labelling("decide"):
                return decide_first_step(instance, names, clock, report)
        except Stopped as stop:
            unknown = {part.name: NowOrLater(None, None, None, False) for part in instance.components}
            return Decision(unknown, None, None, names, False, 0.0, stop.reason, clock.seconds, instance)


def failed_components(instance: Instance, given: Sequence[str]) -> tuple[str, ...]:
    known = [part.name for part in instance.components]
    return tuple(one_of(name, known, "failed component") for name in checked_names(given, "failed"))
