"""`describe`: an automaton whose words are facets."""

from collections.abc import Sequence

from orpkit.features.descriptions.lists import ListSource, read_list
from polytope.facets.enumeration import Enumerator
from polytope.facets.vertices import TooManyVertices
from polytope.model.instance import Instance, require_replacement
from polytope.model.transforms import with_horizon
from polytope.polyhedra.cone import Checkpoint
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, whole_number
from polytope.runtime.options import is_on
from polytope.runtime.progress import ProgressCallback, Reporter
from polytope.runtime.running import running
from polytope.words.automaton import require_full_dimension
from polytope.words.describing import Listing, Wanted, describe_lists
from polytope.words.description import MAX_HORIZON, MAX_LETTERS, Description
from polytope.words.potentials import Potentials
from polytope.words.sweep import Sweep

_DEFAULT_VARIABLES = 27
"""In the default window: 9 steps for two components, and 6 for three. Such lists take about a second."""
_LISTING_FRACTION = 0.5
"""Of a time limit. The facets that are listed by then need time for their automaton."""


def describe(
    instance: Instance,
    window: int | None = None,
    *,
    facets: "ListSource | Sequence[ListSource] | None" = None,
    against: "ListSource | None" = None,
    listing: bool = False,
    draw: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
) -> Description:
    """From the facets of a short horizon, an automaton whose words are facets at every horizon.

    Args:
        instance: A replacement instance with few components and short lives, whose polytope has full dimension. Each
            side constraint must lie within one step and hold at every step, as "x[*,t] <= 2" does.
        window: The steps over which the facets are listed. Default: 9 for two components and 6 for three, or the
            horizon if that is shorter.
        facets: Results of `facets` or `cuts`, or their files, in the place of that list. They may have other horizons.
        against: Another such result. Its inequalities are divided into those that are spelled and those that are left.
        listing: List all facets that are accepted at the instance's horizon.
        draw: Draw so many of them uniformly.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: For the list. Default: all cores.
        seed: Of the drawing.
        progress: Called with a `Progress` now and then.

    Returns:
        The graph, the automaton and the counts. At a limit or on Ctrl-C, an automaton that accepts fewer facets.

    Raises:
        InputError: An argument is wrong, or the instance is not covered: it has interval costs, constraints across
            steps, equations at some horizon, too many combinations of ages, or a horizon over 5,000.
        Stopped: A limit or Ctrl-C came before the graph was built.
    """
    require_replacement(instance)
    whole_number(instance.horizon, "for describe, the horizon", 1, MAX_HORIZON)
    listing = is_on(listing, "listing")
    if window is not None:
        window = whole_number(window, "window", 1, MAX_HORIZON)
        if facets is not None:
            raise InputError("give a window or facets, not both")
    if draw is not None:
        draw = whole_number(draw, "draw", 1, MAX_LETTERS // instance.horizon)
        if listing:
            raise InputError("facets can be listed or drawn, not both")
    with running(time_limit, memory_limit, threads, seed, progress) as (clock, report):
        sweep = Sweep(Potentials(instance, clock))
        require_full_dimension(sweep)
        wanted = Wanted(None if against is None else read_list(against, instance, "against"), listing, draw)
        if facets is None:
            default = min(instance.horizon, max(1, _DEFAULT_VARIABLES // len(sweep.potentials.lines)))
            lists = [_listed(with_horizon(instance, window or default), clock, report)]
        else:
            sources = facets if isinstance(facets, list | tuple) and facets else [facets]
            lists = [read_list(source, instance, "facets") for source in sources]
        return describe_lists(sweep, lists, wanted, clock, report)


def _listed(instance: Instance, clock: Clock, report: Reporter) -> Listing:
    try:
        enumerator = Enumerator(instance, clock.within(_LISTING_FRACTION * clock.remaining), report)
    except TooManyVertices as error:
        raise InputError(f"a window of {instance.horizon:,} steps is too long to list: {error}") from None
    found = enumerator.run("auto", False, Checkpoint())
    return Listing(instance.horizon, found.facets, found.complete, found.stopped_by)
