"""`cuts`: how far families of cuts raise the bound of the LP."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from orpkit.features.cuts.given import CutSource, verified_cuts
from orpkit.features.cuts.sources import cut_source
from orpkit.features.shapes.supply import with_shapes
from polytope.compact.mip import solve_compact
from polytope.faces.span import require_few_variables
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance, require_replacement
from polytope.racing.auto import solve_auto
from polytope.racing.conflict import conflict_of
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.options import is_on
from polytope.runtime.progress import SILENT, ProgressCallback
from polytope.runtime.running import running
from polytope.solutions.alone import first_schedule
from polytope.solutions.result import Result
from separation.loop.cutting import CutResult, run_cuts
from separation.loop.gap import NoSchedule
from separation.loop.routes import Routes
from separation.separators.catalogue import (
    DEFAULT_SEPARATORS,
    ProjectedChvatalGomory,
    SeparatorChoice,
    separators,
)
from separation.separators.interface import Separator

_SECONDS_FOR_THE_OPTIMUM = 30.0
_SECONDS_FOR_AN_IDLE_OPTIMUM = 1.0
"""Where no cut can be found, the optimum decides nothing. It is still stated if nobody has to wait for it."""


def solved_for_the_gap(
    instance: Instance, clock: Clock, most_seconds: float = _SECONDS_FOR_THE_OPTIMUM
) -> Result:
    """The optimum, if it is proved in a part of the time. Raises `NoSchedule`."""
    share = clock.within(min(clock.remaining / 3, most_seconds))
    solved = solve_auto(instance, share, SILENT, partial(solve_compact, instance))
    if solved.status == "infeasible":
        raise NoSchedule(conflict_of(instance, clock, SILENT))
    return solved


def require_a_gap_to_measure(instance: Instance) -> None:
    if instance.has_interval_costs and first_schedule(instance) is None:
        raise InputError(
            "the instance is infeasible, and so is its LP: a table of interval costs allows its component "
            "no schedule. There is no gap to measure"
        )


def reasons_not_to_search(instance: Instance, chosen: Sequence[Separator]) -> list[str]:
    """One for each separator of which a theorem says that it finds nothing, and which so makes no search."""
    notes = (
        separator.note_on(Formulation(instance))
        for separator in chosen
        # A user's subclass may separate in its own way.
        if type(separator) is ProjectedChvatalGomory and not separator.plain
    )
    return [note for note in notes if note is not None]


def cuts(
    instance: Instance,
    family: SeparatorChoice = DEFAULT_SEPARATORS,
    *,
    cuts: CutSource | None = None,
    rounds: int | None = None,
    faces: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
    **options: object,
) -> CutResult:
    """Add cuts to the LP relaxation until none is found, the gap is closed, or a limit is reached.

    Args:
        instance: A replacement instance.
        family: Separators, such as `[Hull(size=3), ZeroHalf()]` or your own, or names such as "structured,hull".
        cuts: A result of `cuts` or `facets`, its file, or inequalities. They are verified, and start the pool.
        rounds: The most rounds.
        faces: Give each cut the dimension of its face.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        seed: Of all random choices.
        progress: Called with a `Progress` now and then.
        **options: For the separators that are named, as in `rank=2`. `help(solve)` lists them.

    Returns:
        The bounds, and the verified cuts that give the last one. At a limit, those so far.

    Raises:
        InputError: An option is wrong or belongs to no named family, a given cut is not valid, or the instance
            is infeasible.
    """
    require_replacement(instance)
    require_a_gap_to_measure(instance)
    if cuts is not None:
        cuts = cut_source(cuts, "cuts")
    chosen = separators(family, options)
    faces = is_on(faces, "faces")
    if faces and instance.has_interval_costs:
        require_few_variables(Formulation(instance).size)
    most_rounds = None if rounds is None else whole_number(rounds, "rounds", 0, 10**9)
    with running(time_limit, memory_limit, threads, seed, progress) as (clock, report):
        Routes(instance, chosen)  # Flows that are too large are refused before the long work.
        reasons = reasons_not_to_search(instance, chosen)
        start = verified_cuts(instance, cuts, clock, report)
        chosen, stocks = with_shapes(chosen, instance, clock, report)
        is_idle = bool(reasons) and len(reasons) == len(chosen) and not start
        seconds = _SECONDS_FOR_AN_IDLE_OPTIMUM if is_idle else _SECONDS_FOR_THE_OPTIMUM
        solved = solved_for_the_gap(instance, clock, seconds)
        result = run_cuts(solved, chosen, start, most_rounds, faces, clock, report)
    for stock in stocks:  # The rounds may have ended only for want of the shapes that a limit cut off.
        if result.stopped_by == "completed" and not result.closure_proved:
            result = replace(result, stopped_by=stock.stopped_by)
    return result
