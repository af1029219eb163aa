"""`shares`: which facets matter for an instance."""

from collections.abc import Sequence

from orpkit.features.cuts.api import require_a_gap_to_measure, solved_for_the_gap
from orpkit.features.shapes.supply import with_stock
from polytope.model.formulation import Formulation, refuse_if_too_large
from polytope.model.instance import Instance
from polytope.runtime.errors import whole_number
from polytope.runtime.options import is_on, on_or_off
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from separation.separators.catalogue import Shapes, shape_order
from separation.shapes.given import ShapeSource
from separation.shares.measuring import measure_shares
from separation.shares.results import GapShares


def shares(
    instance: Instance,
    *,
    window: int | None = None,
    shapes: "ShapeSource | Sequence[ShapeSource] | None" = None,
    periodic: bool = True,
    picks: int = 5,
    automaton: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> GapShares:
    """The share of the LP's gap that each family, Chvátal rank and shape closes alone, and the best few together.

    Args:
        instance: A replacement instance.
        window: As for `Shapes`: the steps over which facets are listed, or the most steps in a cut of given shapes.
        shapes: Files, results or `Shape` objects, in the place of listed facets.
        periodic: Measure the periodic families too.
        picks: The most shapes in the greedy choice. Each after the first takes as long as all shapes alone.
        automaton: Also measure all words of the graphs of the pairs' shapes, as `Automaton` separates them.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: For the facets and the optimum. The LPs are solved on one. Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The bounds and their shares. At a limit or on Ctrl-C, those that were measured.

    Raises:
        InputError: An argument is wrong, a given shape is not valid, the window or the model is too large, or the
            instance is infeasible.
    """
    refuse_if_too_large(Formulation(instance))
    require_a_gap_to_measure(instance)
    options = Shapes(window, shapes, on_or_off(periodic, "periodic"))
    picks = whole_number(picks, "picks", 0, 10**6)
    automaton = is_on(automaton, "automaton")
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        _, stock = with_stock(options, instance, clock, report)
        solved = solved_for_the_gap(instance, clock)
        return measure_shares(
            solved, stock, shape_order(options).longest_span, picks, automaton, clock, report
        )
