"""`explain`: where the facets of a list come from."""

from dataclasses import replace

from polytope.explanation.explaining import rank_facets
from polytope.facets.listing import FacetList
from polytope.facets.periodic_families import with_facet_decisions, with_families
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.progress import ProgressCallback, Reporter
from polytope.runtime.running import running

_LISTING_FRACTION = 0.75
"""Of a time limit. For lives 3, 4 over 10 steps, ranks and families take about a third as long as the list.

Whether the families are facets is decided last, so that a limit costs nothing else.
"""


def explain(
    facet_list: FacetList,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: ProgressCallback | None = None,
) -> FacetList:
    """Give each facet of a list its Chvátal rank, its derivation and its strength, and prove periodic families.

    The families are proved valid. Each one's `facet` says whether all its members are facets, which they need not be.

    Args:
        facet_list: From `facets`, `sample_facets` or `load_result`. Its entries are taken to be facets,
            which `check` verifies.
        time_limit: In seconds.
        memory_limit: In GB, for the whole process.
        progress: Called with a `Progress` now and then.

    Returns:
        A new list. At a limit or on Ctrl-C it has what was found, and `explained` is false.

    Raises:
        InputError: It is not given a list of facets.
    """
    if not isinstance(facet_list, FacetList):
        raise InputError(
            f"explain takes a FacetList, not a {type(facet_list).__name__}; "
            "for one inequality, call face with explain=True"
        )
    with running(time_limit, memory_limit, progress=progress) as (clock, report):
        return explain_list(facet_list, clock, report)


def listing_clock(clock: Clock, explain: bool) -> Clock:
    """The clock for finding facets. It leaves time to explain them, if that is asked for."""
    return clock.within(_LISTING_FRACTION * clock.remaining) if explain else clock


def explain_list(listing: FacetList, clock: Clock, report: Reporter) -> FacetList:
    """All that `--explain` adds to a list, within a run that has begun."""
    start = clock.seconds
    explained = with_families(rank_facets(listing, clock, report), clock, report)
    explained = with_facet_decisions(explained, clock, report)
    return replace(explained, seconds=listing.seconds + clock.seconds - start)
