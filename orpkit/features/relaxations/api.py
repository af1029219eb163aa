"""`relax`: the bound and an optimum of the LP relaxation."""

from orpkit.features.cuts.given import CutSource, verified_cuts
from orpkit.features.cuts.sources import cut_source
from polytope.model.formulation import Formulation, refuse_if_too_large
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.stops import Stopped
from separation.certificates.cut import with_ancestors
from separation.relaxation.relaxing import RelaxResult, run_relax, unsolved
from separation.relaxation.shifts import require_measurable


def relax(
    instance: Instance,
    *,
    cuts: CutSource | None = None,
    inequality: Inequality | str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> RelaxResult:
    """Solve the LP relaxation.

    Args:
        instance: A replacement instance.
        cuts: A result of `cuts` or `facets`, its file, or inequalities. They are verified, and join the LP.
            A cut that was derived from others brings those along.
        inequality: One to test at the optimum, as it stands and at every shift in time. It need not be valid,
            and does not join the LP.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: For deciding validity. The LP is solved on one. Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The bound and an optimal vertex. Both are None if a limit or Ctrl-C came before the LP was solved,
        or if the LP is `infeasible`.

    Raises:
        InputError: An argument is wrong, a given cut is not valid, or the model is too large.
    """
    formulation = Formulation(instance)
    refuse_if_too_large(formulation)
    if cuts is not None:
        cuts = cut_source(cuts, "cuts")
    if inequality is not None:
        inequality = as_inequality(inequality, instance)
        require_measurable(formulation, inequality)
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        try:
            verified = verified_cuts(instance, cuts, clock, report, needs_all=True)
            return run_relax(formulation, with_ancestors(verified), inequality, clock, report)
        except Stopped as stop:
            return unsolved(instance, inequality, stop, clock)
