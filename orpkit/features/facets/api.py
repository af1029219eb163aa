"""`facets`, `sample_facets`, `vertices` and `fractional_vertices`."""

from collections.abc import Mapping
from fractions import Fraction

from orpkit.cluster import cluster
from orpkit.features.explanations.api import explain_list, listing_clock
from orpkit.features.facets.checkpoints import open_checkpoint
from orpkit.formats.files import PathLike
from polytope.faces.flow_polytope import EmptyPolytope
from polytope.facets import vertices as vertex_lists
from polytope.facets.enumeration import Enumerator
from polytope.facets.listing import FacetList
from polytope.facets.new_facets import with_new_facets_marked
from polytope.facets.sampling import no_facets
from polytope.facets.sampling import sample_facets as draw_facets
from polytope.facets.vertices import VertexList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance, require_replacement
from polytope.model.schedule import Schedule
from polytope.polyhedra.cone import Checkpoint
from polytope.polyhedra.engines import FACET_ENGINES
from polytope.polyhedra.polyhedron import to_generators
from polytope.runtime.abandoning import run_python
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError, one_of, real_number, require_type, whole_number
from polytope.runtime.options import is_on
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.stops import Stopped

_MAX_RELAXATION = 200_000
_MAX_SCHEDULES = 1_000_000
_FINDING_FRACTION = 0.9
"""Of a time limit, with side constraints. The rest is for marking the new facets, mostly by one oracle call each."""


def _finding_clock(instance: Instance, clock: Clock, explain: bool) -> Clock:
    part = listing_clock(clock, explain)
    return part.within(_FINDING_FRACTION * part.remaining) if instance.constraints else part


def facets(
    instance: Instance,
    engine: str = "auto",
    *,
    explain: bool = False,
    adjacency: bool = False,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> FacetList:
    """All facets, in exact arithmetic.

    Args:
        instance: A replacement instance.
        engine: "cdd", "normaliz", "incremental", "walk" or "auto".
        explain: Give each facet its Chvátal rank, its derivation and its strength.
        adjacency: Give the engine one facet of each orbit at a time.
        checkpoint: A file from which the run resumes, and in which it keeps its state.
        scheduler: The address of a Dask scheduler, on which adjacency decomposition then runs.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The facets. At a limit or on Ctrl-C, those found, with `complete` false.

    Raises:
        InputError: An argument is wrong, there are too many vertices, or the checkpoint is another run's.
        MissingExtra: The engine, or Dask for `scheduler`, is not installed.
    """
    require_replacement(instance)
    one_of(engine, FACET_ENGINES, "engine")
    explain = is_on(explain, "explain")
    adjacency = is_on(adjacency, "adjacency")
    # cdd and Normaliz cannot pause within a run, and only the adjacency decomposition has pieces.
    if (scheduler is not None and engine != "auto") or (
        checkpoint is not None and engine in ("cdd", "normaliz")
    ):
        adjacency = True
    resumable = ["incremental", "adjacency"] if engine == "auto" else ["incremental"]
    if adjacency or engine == "walk" or scheduler is not None:
        resumable = ["adjacency"]
    with (
        cluster(scheduler) as (executor, remote_threads),
        running(time_limit, memory_limit, threads, progress=progress) as (local, report),
    ):
        clock = _finding_clock(instance, local, explain).within(threads=threads or remote_threads)
        try:
            with vertex_lists.with_advice(instance):
                enumerator, state = Enumerator(instance, clock, report), Checkpoint()
            if checkpoint is not None:
                state = run_python(
                    lambda: open_checkpoint(checkpoint, enumerator.fingerprint(), resumable), clock
                )
        except Stopped as stop:
            found = no_facets(instance, engine, stop.reason, clock, report)
        except EmptyPolytope:
            found = no_facets(instance, engine, "completed", clock, report)
        else:
            found = enumerator.run(engine, adjacency, state, executor)
        found = with_new_facets_marked(found, local, report)
        return explain_list(found, local, report) if explain else found


def sample_facets(
    instance: Instance,
    count: int,
    *,
    near: Mapping[str, float] | str | None = None,
    explain: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
) -> FacetList:
    """Some facets of a polytope with up to 5,000 variables, through the oracle.

    Args:
        instance: A replacement instance.
        count: The most facets.
        near: An objective, whose LP optimum the facets are tight at or cut off: "costs" for the instance's
            own, coefficients by variable, or a sum such as "z[3] + 2 x[c1,4]".
        explain: Give each facet its Chvátal rank, its derivation and its strength.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        seed: Of all random choices.
        progress: Called with a `Progress` now and then.

    Returns:
        The facets. At a limit or on Ctrl-C, those so far.

    Raises:
        InputError: An argument is wrong, or `near` names an unknown variable.
    """
    explain = is_on(explain, "explain")
    formulation, objective = Formulation(instance), None
    require_type(near, Mapping | str | None, "near", "text, or coefficients by variable")
    if near == "costs":
        objective = formulation.cost
    elif near is not None:
        terms = Inequality.parse(f"{near} >= 0", instance).terms if isinstance(near, str) else near
        objective = formulation.vector({k: real_number(a, str(k), -1e100, 1e100) for k, a in terms.items()})
    with running(time_limit, memory_limit, threads, seed, progress) as (clock, report):
        found = draw_facets(
            instance,
            whole_number(count, "the number of facets", 1, 10**6),
            objective,
            _finding_clock(instance, clock, explain),
            report,
        )
        found = with_new_facets_marked(found, clock, report)
        return explain_list(found, clock, report) if explain else found


def vertices(instance: Instance) -> VertexList[Schedule]:
    """List the vertices of the polytope. `count_vertices` goes much further.

    Args:
        instance: A replacement instance.

    Returns:
        Every schedule.

    Raises:
        InputError: There are too many.
    """
    count, formulation = vertex_lists.count_vertices(instance), Formulation(instance)
    with vertex_lists.with_advice(instance):
        if count > _MAX_SCHEDULES:
            raise vertex_lists.TooManyVertices(f"there are over {_MAX_SCHEDULES:,} vertices")
        return VertexList(map(formulation.schedule, vertex_lists.all_vertices(formulation)), instance)


def fractional_vertices(
    instance: Instance,
    engine: str = "auto",
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> VertexList[dict[str, Fraction]]:
    """The vertices of the LP relaxation that are no schedules.

    Args:
        instance: A replacement instance.
        engine: "cdd", "normaliz", "incremental" or "auto".
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        Each vertex by its nonzero variables.

    Raises:
        InputError: An argument is wrong, or the relaxation has too many vertices.
        MissingExtra: The engine is not installed.
        Stopped: At a limit or on Ctrl-C.
    """
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        if run_python(lambda: vertex_lists.count_vertices(instance), clock) > _MAX_RELAXATION:
            raise InputError(
                f"the relaxation has over {_MAX_RELAXATION:,} vertices, the limit; shorten the horizon"
            )
        formulation = Formulation(instance)
        points = to_generators(
            run_python(lambda: vertex_lists.relaxation(formulation), clock), engine, clock, report
        ).points
        fractional = (point for point in points if any(value not in (0, 1) for value in point))
        by_name = (
            {
                name: Fraction(value)
                for name, value in zip(formulation.column_names, point, strict=True)
                if value
            }
            for point in paced(clock, fractional, free=1000)
        )
        return VertexList(by_name, instance)
