"""The vertices of the replacement polytope, the smaller set that generates its facets, and the relaxation."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from polytope.faces.interval_graph import IntervalGraph
from polytope.faces.span import MAX_VARIABLES
from polytope.facets.partial_schedules import Continuations, RowTotals
from polytope.model.access import settings_of
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.lives import deadlines
from polytope.model.selection import select
from polytope.model.traits import LIVES_ALONE, Shortcut, Trait
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import UNLIMITED, Clock
from polytope.runtime.errors import InputError
from polytope.runtime.printing import Printable

REDUCED_GENERATORS = Shortcut(
    "the reduced generators", (*LIVES_ALONE, Trait.NO_MODULES, Trait.NOTHING_FORCED)
)

MAX_LISTED = 3_000_000
_MAX_EXTENSIONS = 4 * MAX_LISTED
"""More partial schedules may be tried than listed, since many of them miss a deadline."""
MAX_LISTED_STEPS = 60
"""The steps of a line of variables are held as the bits of a 64-bit integer."""
MAX_DENSE_ENTRIES = 50_000_000
_MAX_FLOW_ENTRIES = 500_000_000
"""Of a list of points with y, one byte each."""
_MAX_LINES = 20
"""Every setting of one step's variables is listed: about a million at this many."""
_WORK_PER_ENTRY = 20
"""About how many operations each entry of an array costs while the vertices are listed."""

Vertex = TypeVar("Vertex")


class VertexList(Printable, list[Vertex]):
    """A list of vertices, which a notebook and `to_pandas` give as a table with a column for each variable.

    Attributes:
        instance: Whose vertices they are.
    """

    def __init__(self, vertices: Iterable[Vertex], instance: Instance) -> None:
        super().__init__(vertices)
        self.instance = instance


_MAX_COUNTING_WORK = 20_000_000


class TooManyVertices(InputError):
    def __init__(self, cause: str = "the polytope has too many vertices to list in memory") -> None:
        super().__init__(cause)


@contextmanager
def with_advice(instance: Instance) -> Iterator[None]:
    """To a refusal for too many vertices, add what can be done with an instance of this size."""
    try:
        yield
    except TooManyVertices as error:
        advice = "sample its facets with 'facets --sample N', or test one with 'face'"
        if (size := Formulation(instance).size) > MAX_VARIABLES:
            advice = (
                f"take fewer steps or components. It has {size:,} variables, and even single faces are "
                f"computed for at most {MAX_VARIABLES:,}"
            )
        raise TooManyVertices(f"{error}; {advice}") from None


def step_settings(formulation: Formulation) -> Ints:
    """Every setting of one step's variables that the rows of access allow, one in each row."""
    if len(formulation.owners) > _MAX_LINES:
        raise TooManyVertices
    return settings_of(formulation.instance, formulation.owners).astype(np.int8)


def count_vertices(instance: Instance) -> int:
    """Count the schedules, which are the vertices, by dynamic programming over deadlines.

    Args:
        instance: A replacement instance.

    Returns:
        The exact number.

    Raises:
        InputError: The components have too many combinations of deadlines.
    """
    formulation = Formulation(instance)
    with with_advice(instance):
        settings, rules = step_settings(formulation), Continuations(formulation)
    count, sums = len(formulation.x), RowTotals(formulation)
    # Settings that replace the same components, and add the same to the side rows, are counted together.
    kinds, ways = np.unique(settings[:, :count], axis=0, return_counts=True)
    latest, totals, counts, work = rules.start, sums.start, np.ones(1, dtype=object), 0
    least_work = np.prod([_open_starts(graph) for graph in rules.graphs], axis=0).sum() * kinds.size
    for t in instance.steps:
        if instance.constraints:
            least_work = settings.size * sums.weight(t) // _WORK_PER_ENTRY
            _require_countable(least_work)
            effects = np.hstack((settings[:, :count], sums.added(settings, t)))
            kinds, ways = np.unique(effects, axis=0, return_counts=True)
        work += len(counts) * kinds.size
        _require_countable(max(work, least_work))
        row, choice = np.divmod(np.arange(len(counts) * len(kinds)), len(kinds))
        before = latest[row]
        latest, is_alive = rules.step(before, (kinds[:, :count] == 1)[choice], t)
        totals, can_be_met = sums.step(totals[row], kinds[choice, count:].astype(np.int64), before, latest, t)
        is_alive &= can_be_met
        if not is_alive.any():
            return 0
        latest, totals = latest[is_alive], totals[is_alive]
        extended = counts[row[is_alive]] * ways[choice[is_alive]].astype(object)
        futures = np.hstack((rules.futures(latest), totals))
        _, first, merged = np.unique(futures, axis=0, return_index=True, return_inverse=True)
        latest, totals, counts = latest[first], totals[first], np.zeros(len(first), dtype=object)
        np.add.at(counts, merged.ravel(), extended)
    return int(counts.sum())


def _require_countable(work: float) -> None:
    if work > _MAX_COUNTING_WORK:
        raise InputError("the components have too many combinations of deadlines to count the vertices")


def _open_starts(graph: IntervalGraph) -> Floats:
    """Before each step, at how many steps the current interval can have started. The components choose freely."""
    closed = np.bincount(graph.latest_end[graph.latest_end > 0], minlength=graph.sink)
    return np.cumsum((graph.latest_end > 0) - closed[: graph.sink], dtype=float)[:-1]


def _extensions(rows: int, settings: int, weight: int = 1) -> tuple[Ints, Ints]:
    """Every pair of a partial schedule and a setting of the next step. Each counts `weight` times in memory."""
    if rows * settings * weight > _MAX_EXTENSIONS:
        raise TooManyVertices
    return np.divmod(np.arange(rows * settings, dtype=np.int32), settings)


def _unpacked(masks: Ints, horizon: int, clock: Clock) -> Ints:
    """Points from the steps of each line of variables as bits."""
    if len(masks) > MAX_LISTED:
        raise TooManyVertices

    def bits() -> Ints:
        return np.stack([(masks >> t & 1).astype(np.int8) for t in range(horizon)], axis=2)

    points = run_kernels(bits, _WORK_PER_ENTRY * masks.size * horizon, clock)
    return points.reshape(len(masks), masks.shape[1] * horizon)


def _with_intervals(points: Ints, graphs: list[IntervalGraph], size: int) -> Ints:
    """Points in x, z, m and v, with the y that their replacements give."""
    whole = np.zeros((len(points), size), dtype=np.int8)
    whole[:, : points.shape[1]] = points
    for graph in graphs:
        latest = np.zeros(len(points), dtype=int)
        for t in range(1, graph.sink):
            rows = np.flatnonzero(points[:, graph.x[t - 1]])
            whole[rows, graph.column_of[latest[rows], t]] = 1
            latest[rows] = t
        whole[np.arange(len(points)), graph.column_of[latest, graph.sink]] = 1
    return whole


def all_vertices(formulation: Formulation, clock: Clock = UNLIMITED) -> Ints:
    return schedules_with(formulation, [step_settings(formulation)] * formulation.instance.horizon, clock)


def schedules_with(formulation: Formulation, settings_by_step: list[Ints], clock: Clock) -> Ints:
    """The schedules that have, at each step, one of the settings given for it."""
    instance = formulation.instance
    if instance.horizon > MAX_LISTED_STEPS:
        raise TooManyVertices
    rules = Continuations(formulation)
    masks, latest, graphs = np.zeros((1, len(formulation.owners)), dtype=np.int64), rules.start, rules.graphs

    sums = RowTotals(formulation)
    totals = sums.start

    def step(t: int, masks: Ints, latest: Ints, totals: Ints) -> tuple[Ints, Ints, Ints]:
        settings = settings_by_step[t - 1].astype(np.int64)
        row, choice = _extensions(len(masks), len(settings), 1 + sums.weight(t) // len(formulation.owners))
        before = latest[row]
        latest, alive = rules.step(before, (settings[:, : latest.shape[1]] == 1)[choice], t)
        totals, can_be_met = sums.step(totals[row], sums.added(settings, t)[choice], before, latest, t)
        alive &= can_be_met
        return masks[row[alive]] | settings[choice[alive]] << (t - 1), latest[alive], totals[alive]

    for t in instance.steps:
        work = _WORK_PER_ENTRY * len(masks) * settings_by_step[t - 1].size
        masks, latest, totals = run_kernels(partial(step, t, masks, latest, totals), work, clock)
    if not graphs:
        return _unpacked(masks, instance.horizon, clock)
    if (entries := len(masks) * formulation.size) > _MAX_FLOW_ENTRIES:
        raise TooManyVertices
    points = _unpacked(masks, instance.horizon, clock)
    return run_kernels(
        lambda: _with_intervals(points, graphs, formulation.size), _WORK_PER_ENTRY * entries, clock
    )


class _PartialSchedules(NamedTuple):
    """Schedules up to some step, one in each row. A set of steps is an integer, with bit t - 1 for step t.

    A replacement is *needed* if dropping it would miss a deadline, that is, if the component's
    next replacement comes after the deadline that this one met.
    """

    replaced_at: Ints
    """[row, i]: the steps at which component i is replaced."""
    undecided: Ints
    """[row, i]: the step of its latest replacement, if that may still turn out to be needed."""
    needed: Ints
    """[row]: the steps that are known to hold a needed replacement."""
    deadline: Ints
    """[row, i]: the last step for its next replacement."""
    previous_deadline: Ints
    """[row, i]: the deadline that its latest replacement met."""


def _union(step_sets: Ints) -> Ints:
    """For each row, the union over the components."""
    return np.bitwise_or.reduce(step_sets, axis=1)


def _one_step_on(old: _PartialSchedules, subsets: Flags, due: Ints, t: int) -> _PartialSchedules:
    """Replace each subset of the components at step t, and keep what can still become a reduced point."""
    horizon, count = len(due) - 1, subsets.shape[1]
    row, choice = _extensions(len(old.needed), len(subsets), weight=count)
    replaced = subsets[choice]
    this_step = np.int64(1 << (t - 1))
    replaced_at = old.replaced_at[row] | replaced * this_step
    undecided, deadline, previous_deadline = old.undecided[row], old.deadline[row], old.previous_deadline[row]

    # A new replacement decides whether the one before it was needed.
    was_needed = replaced & (previous_deadline < t)
    needed = old.needed[row] | _union(undecided * was_needed)
    # It may turn out to be needed itself, unless the old part would have lasted to the end.
    undecided = np.where(replaced, (deadline <= horizon) * this_step, undecided)
    previous_deadline = np.where(replaced, deadline, previous_deadline)
    deadline = np.where(replaced, due[t], deadline)

    needless_occasions = _union(replaced_at) & ~(needed | _union(undecided))
    keep = (deadline > t).all(axis=1) & (needless_occasions == 0)
    return _PartialSchedules(
        replaced_at[keep], undecided[keep], needed[keep], deadline[keep], previous_deadline[keep]
    )


def reduced_points(formulation: Formulation, clock: Clock = UNLIMITED) -> Ints:
    """The schedules of a plain instance in which each occasion holds a replacement that cannot be dropped."""
    select(formulation.instance, REDUCED_GENERATORS)
    horizon, count = formulation.instance.horizon, len(formulation.x)
    if horizon > MAX_LISTED_STEPS or count > _MAX_LINES:
        raise TooManyVertices
    subsets = np.arange(1 << count)[:, None] >> np.arange(count) & 1 == 1
    due = deadlines(formulation.instance).T.astype(np.int8)
    no_steps = np.zeros((1, count), np.int64)
    schedules = _PartialSchedules(no_steps, no_steps, np.zeros(1, np.int64), due[:1], due[:1])
    for t in range(1, horizon + 1):
        # A step handles about three times as many arrays as one of `all_vertices`.
        work = 3 * _WORK_PER_ENTRY * len(schedules.needed) * subsets.size
        schedules = run_kernels(partial(_one_step_on, schedules, subsets, due, t), work, clock)
    # What is still undecided is needed, since no further replacement follows.
    occasions = _union(schedules.replaced_at)
    return _unpacked(np.column_stack((schedules.replaced_at, occasions)), horizon, clock)


def reduced_rays(formulation: Formulation) -> Ints:
    """The extreme rays of the cone 0 <= x <= z."""
    settings = step_settings(formulation)[1:]
    one_step = np.eye(formulation.instance.horizon, dtype=np.int8)
    return np.kron(settings, one_step)


def relaxation(formulation: Formulation) -> HForm:
    """The rows and the bounds of the LP. The rows of a flow are its equations."""
    size = formulation.size
    if 4 * size * size > MAX_DENSE_ENTRIES:
        raise InputError(
            f"the relaxation has over {MAX_DENSE_ENTRIES:,} entries as a dense matrix; write .lp or .mps"
        )
    unit = np.eye(size, dtype=np.int64)
    sides = np.concatenate((-formulation.rhs, np.zeros(size, np.int64), np.ones(size, np.int64)))
    rows = np.column_stack((sides, np.vstack((formulation.matrix.toarray(), unit, -unit))))
    is_equation = np.append(formulation.equations, np.zeros(2 * size, dtype=bool))
    return HForm(size, *(tuple(map(tuple, rows[kind].tolist())) for kind in (~is_equation, is_equation)))


def schedules_form(formulation: Formulation, clock: Clock) -> VForm:
    with with_advice(formulation.instance):
        points = all_vertices(formulation, clock)
    return VForm(formulation.size, tuple(tuple(point.tolist()) for point in points))
