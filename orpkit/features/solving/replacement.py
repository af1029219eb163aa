"""Each method of the replacement problem: from its options to the algorithm that runs it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from decomposition.benders.loops import solve_by_benders
from decomposition.replacement.method import solve_by_branch_and_price
from orpkit.features.cuts.given import verified_cuts
from orpkit.features.schedules.given import Start, checked_start
from orpkit.features.shapes.supply import with_shapes
from orpkit.features.solving.catalogue import Auto, Benders, BranchAndCut, BranchAndPrice, Labelling, Mip
from orpkit.formats.files import InputWarning
from polytope.certifying.certify import certified, require_certifiable
from polytope.compact.mip import solve_compact
from polytope.model.instance import Instance, compute_renewals
from polytope.model.schedule import Schedule
from polytope.oracle.oracle import solve_by_labelling
from polytope.oracle.reduction import needing_labelling
from polytope.planning.next_best import with_alternatives
from polytope.racing.auto import solve_auto
from polytope.racing.conflict import conflict_of
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from polytope.solutions.result import Result, verified_result
from separation.loop.branch_and_cut import default_separators, solve_by_branch_and_cut
from separation.loop.root import tree_separators
from separation.separators.catalogue import SeparatorChoice
from separation.separators.interface import Separator
from separation.separators.notes import notes_on_lives

_FRACTION_BEFORE_CERTIFYING = 2 / 3
"""Of a time limit, for the method. A certificate mostly takes longer, but is worth little without a good schedule."""


def auto(
    instance: Instance, method: Auto, clock: Clock, report: Reporter, start: Schedule | None = None
) -> Result:
    if method.cuts is not None:
        return mip(instance, Mip(solver=method.solver, cuts=method.cuts), clock, report, start)
    return solve_auto(instance, clock, report, partial(solve_compact, instance, solver=method.solver), start)


def labelling(
    instance: Instance, _: Labelling, clock: Clock, report: Reporter, start: Schedule | None = None
) -> Result:
    return solve_by_labelling(instance, clock, report, start)


def mip(
    instance: Instance, method: Mip, clock: Clock, report: Reporter, start: Schedule | None = None
) -> Result:
    cuts = verified_cuts(instance, method.cuts, clock, report)
    return solve_compact(instance, clock, report, method.solver, cuts, start)


def _named_separators(
    family: SeparatorChoice, instance: Instance, clock: Clock, report: Reporter
) -> list[Separator]:
    """A result of `solve` has no notes, so shapes that can do nothing get a warning."""
    chosen, stocks = with_shapes(tree_separators(instance, family, {}), instance, clock, report)
    for stock in stocks:
        if not stock.shapes and stock.stopped_by == "completed":
            warnings.warn(" ".join(stock.notes), InputWarning, stacklevel=2)
    return chosen


def branch_and_cut(
    instance: Instance, method: BranchAndCut, clock: Clock, report: Reporter, start: Schedule | None = None
) -> Result:
    for note in notes_on_lives(instance):
        warnings.warn(note, InputWarning, stacklevel=2)
    if method.family is None:
        chosen, _ = with_shapes(default_separators(instance), instance, clock, report)
    else:
        chosen = _named_separators(method.family, instance, clock, report)
    cuts = verified_cuts(instance, method.cuts, clock, report)
    return solve_by_branch_and_cut(instance, clock, report, chosen, cuts, start)


def benders(
    instance: Instance, method: Benders, clock: Clock, report: Reporter, start: Schedule | None = None
) -> Result:
    cuts = verified_cuts(instance, method.cuts, clock, report)
    return solve_by_benders(instance, clock, report, method, start, cuts)


def branch_and_price(
    instance: Instance, method: BranchAndPrice, clock: Clock, report: Reporter, start: Schedule | None = None
) -> Result:
    return solve_by_branch_and_price(
        instance,
        clock,
        report,
        method,
        blocks=method.blocks,
        pricer=method.pricer,
        separators=_named_separators(method.family or (), instance, clock, report),
        cuts=verified_cuts(instance, method.cuts, clock, report),
        executor=method.executor,
        start=start,
    )


def solved(
    instance: Instance,
    name: str,
    run: Callable[..., Result],
    start: Start | None,
    certify: bool,
    best: int | None,
    clock: Clock,
    report: Reporter,
) -> Result:
    """What surrounds every method. `run` takes the clock, the reporter and the schedule to start from."""
    if certify:
        require_certifiable(instance)
    try:
        compute_renewals(instance, clock)
    except Stopped as stop:
        return verified_result(instance, None, 0.0, 0.0, name, clock, stop.reason, {})
    own_clock = clock.within(_FRACTION_BEFORE_CERTIFYING * clock.remaining) if certify else clock
    result = run(own_clock, report, None if start is None else checked_start(start, instance, clock))
    if instance.constraints and result.status == "infeasible" and not result.infeasible_components:
        result = replace(result, conflict=conflict_of(instance, clock, report), seconds=clock.seconds)
    if best is not None:
        with needing_labelling("best"):
            result = with_alternatives(result, best, own_clock, report)
    return certified(result, clock, report) if certify else result
