"""Validity and the dimension of a face, by the oracle and exact elimination, with no list of vertices."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from polytope.certificates.schedules import broken_rules
from polytope.faces.explained import Explained, Explanation
from polytope.faces.flow_polytope import FLOW_HULL, EmptyPolytope, FlowPolytope
from polytope.faces.span import Span, require_few_variables
from polytope.faces.variant_minimum import VariantMinimizer
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.model.selection import has_full_dimension, suits
from polytope.oracle.oracle import PointOracle
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import InputError, VerificationError
from polytope.runtime.printing import Printable
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped, StoppedBy

EXACT_SUM = 2**51
"""Up to this sum of coefficients, the oracle's floating-point arithmetic is exact."""


class TooLargeForOracle(InputError):
    def __init__(self) -> None:
        super().__init__("the coefficients are too large for the oracle to decide this exactly")


@dataclass(frozen=True)
class Face(Printable, Explained):
    """What an inequality is to the polytope. An answer is None if the run stopped before it was known.

    Attributes:
        inequality: What was examined, after any lifting.
        valid: Whether every schedule satisfies it.
        minimum: The least value of the left side. None also if the polytope is empty.
        dimension: That of its face. The empty face has -1.
        polytope_dimension: That of the whole polytope, or -1 if it is empty.
        witness: If it is not valid, one schedule that violates it most. Otherwise `dimension` + 1 affinely
            independent tight schedules, or as many as were found. The sweep gives only one.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        instance: Whose polytope it is.
        explanation: None without `explain`. It gives `rank`, `rank_is_exact`, `rank_at_least`, `strength`,
            `zero_half`, `certificate` and `relaxation`.
        method: What found the answers: "oracle" or "sweep".
    """

    inequality: Inequality
    valid: bool | None
    minimum: int | None
    dimension: int | None
    polytope_dimension: int | None
    witness: tuple[Schedule, ...] = field(repr=False)
    seconds: float
    stopped_by: StoppedBy
    instance: Instance = field(repr=False)
    explanation: Explanation | None = field(default=None, repr=False)
    method: Literal["oracle", "sweep"] = field(default="oracle", repr=False)

    @property
    def is_facet(self) -> bool | None:
        """Whether it is valid, and its face has one dimension less than the polytope."""
        if self.valid is False:
            return False
        if self.dimension is None or self.polytope_dimension is None:
            return None
        return 0 <= self.dimension == self.polytope_dimension - 1


def value_at(form: Ints, point: Ints) -> int:
    return int(form[point != 0].sum())


class ExactPolytope:
    """Exact questions about one polytope. Each raises `Stopped` if its clock stops first."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self.oracle = PointOracle(formulation)
        self._variant = VariantMinimizer(self.oracle) if formulation.instance.constraints else None

    @cached_property
    def flow(self) -> FlowPolytope | None:
        """That of the bare instance. None without interval costs."""
        return FlowPolytope(self.formulation) if self.formulation.instance.has_interval_costs else None

    def minimum(self, form: Ints, clock: Clock) -> tuple[Ints, int]:
        """A point where a form in Python integers is least, and its value."""
        if np.abs(form).sum() > EXACT_SUM:
            raise TooLargeForOracle
        found = (self._variant or self.oracle).minimize(form.astype(float), clock.within())
        if not found.proved or clock.stopped():
            raise Stopped(clock.stopped() or found.stopped_by)
        if not found.points:
            raise EmptyPolytope(self.formulation.instance)
        return found.points[0], value_at(form, found.points[0])

    def minimum_on_face(self, form: Ints, normal: Ints, clock: Clock) -> tuple[Ints, int]:
        """The same among the points where `normal` is least."""
        point = self.minimum((np.abs(form).sum() + 1) * normal + form, clock)[0]
        return point, value_at(form, point)

    def first_tight(self, normal: Ints, clock: Clock, on_point: Callable[[Ints], None] | None = None) -> Span:
        """A start for `complete`: a point with many ones, since most of them can be dropped one at a time.

        Not so in a flow, where a replacement only keeps its gate from closing.
        """
        preference = -(normal == 0).astype(int)
        for graph in self.flow.graphs if self.flow else ():
            preference[graph.x], preference[graph.all_y] = 1, 0
        point = self.minimum_on_face(preference.astype(object), normal, clock)[0]
        span = Span(point, clock, on_point, self.flow.is_free if self.flow else None)
        if on_point is not None:
            on_point(point)
        self.add_neighbours(span, point, normal, clock)
        return span

    @cached_property
    def _signs(self) -> tuple[Ints, Ints]:
        matrix = self.formulation.matrix
        return (matrix > 0).astype(np.int32).T.tocsr(), (matrix < 0).astype(np.int32).T.tocsr()

    @cached_property
    def _large_entries(self) -> tuple[Ints, Ints, Ints]:
        """The rows, columns and values of those beyond 1 and -1. A flip there can break a row that has slack."""
        entries = self.formulation.matrix.tocoo()
        is_large = np.abs(entries.data) > 1
        return entries.row[is_large], entries.col[is_large], entries.data[is_large]

    def _slacks(self, point: Ints) -> Ints:
        return self.formulation.matrix @ point - self.formulation.rhs

    def add_neighbours(self, span: Span, point: Ints, normal: Ints, clock: Clock) -> None:
        """Add schedules near `point`, where `normal` is least, that have the same value. They cost no search."""
        self._add_flips(span, point, normal, clock)
        for graph in self.flow.graphs if self.flow else ():
            paths, columns = graph.shortest_paths(normal, point), graph.columns
            for path in paced(clock, paths[span.leads_out(paths - point[columns], columns)]):
                rerouted = point.copy()
                rerouted[columns] = path
                if self._variant is None or (self._slacks(rerouted) >= 0).all():
                    span.add(rerouted, point)

    def _add_flips(self, span: Span, point: Ints, normal: Ints, clock: Clock) -> None:
        """Those that differ from `point` in one variable of coefficient 0."""
        slacks, (rows, columns, entries) = self._slacks(point), self._large_entries
        tight = (slacks == 0).astype(np.int32)
        blocked = np.where(point == 1, self._signs[0] @ tight, self._signs[1] @ tight)
        blocked[columns[slacks[rows] + entries * (1 - 2 * point[columns]) < 0]] = 1
        for column in paced(clock, span.unresolved(np.flatnonzero((blocked == 0) & (normal == 0)))):
            flipped = point.copy()
            flipped[column] ^= 1
            span.add(flipped, point)

    def complete(self, span: Span, normal: Ints, clock: Clock, report: Reporter = SILENT) -> Span:
        """Grow a span of points where `normal` is least into the affine hull of all of them."""
        origin = span.points[0]
        while len(rows := span.open):
            report("face", dimension_so_far=span.dimension)
            if span.is_single(
                rows[0]
            ):  # One call tries to change any of the variables that have not changed.
                rows = rows[[span.is_single(row) for row in rows]]
                sums = [np.abs(block).sum(axis=0) for block in span.batches(rows, np.arange(len(origin)))]
                forms = [np.sum(sums, axis=0) * (2 * origin.astype(object) - 1)]
            else:
                if np.abs(span.form(rows[0])).sum() * np.abs(normal).sum() > EXACT_SUM / 4:
                    span.shorten()
                rows = span.open[:1]
                forms = [span.form(rows[0]), -span.form(rows[0])]
            for form in forms:
                point, value = self.minimum_on_face(form, normal, clock)
                if value < value_at(form, origin):
                    span.add(point)
                    self.add_neighbours(span, point, normal, clock)
                    break
            else:
                span.settle(rows)
        return span

    def hull(self, clock: Clock, report: Reporter = SILENT) -> Span:
        """The affine hull of the whole polytope."""
        if "_hull" not in vars(self):
            nothing = np.zeros(self.formulation.size, dtype=object)
            self._hull = self.complete(self.first_tight(nothing, clock), nothing, clock, report)
        return self._hull

    def dimension(self, clock: Clock, report: Reporter = SILENT) -> int:
        if self.flow and suits(self.formulation.instance, FLOW_HULL):
            return self.flow.dimension
        return (
            self.formulation.size
            if has_full_dimension(self.formulation.instance)
            else self.hull(clock, report).dimension
        )

    def face(self, inequality: Inequality, clock: Clock, report: Reporter = SILENT) -> Face:
        instance = self.formulation.instance
        if instance.has_interval_costs:
            require_few_variables(self.formulation.size)
        normal = self.formulation.vector(inequality.terms, object)
        of_nothing = Face(inequality, True, None, -1, -1, (), clock.seconds, "completed", instance)
        if self.flow and self.flow.is_empty:
            return of_nothing
        least = dimension = whole = None
        first: list[Schedule] = []
        tight: list[Schedule] = []
        stopped_by: StoppedBy = "completed"
        try:
            point, least = self.minimum(normal, clock)
            if least <= inequality.rhs:
                first.append(self._checked(point, normal, least))
            whole = self.dimension(clock, report)
            if least == inequality.rhs:
                # Each witness is checked as it is found, since thousands would take long after a stop.
                span = self.first_tight(
                    normal, clock, lambda point: tight.append(self._checked(point, normal, inequality.rhs))
                )
                self.complete(span, normal, clock, report)
            dimension = len(tight) - 1 if least >= inequality.rhs else None
        except EmptyPolytope:
            return replace(of_nothing, seconds=clock.seconds)
        except Stopped as stop:
            stopped_by = stop.reason
        witness = tuple(tight or first)
        valid = None if least is None else least >= inequality.rhs
        return Face(inequality, valid, least, dimension, whole, witness, clock.seconds, stopped_by, instance)

    def _checked(self, point: Ints, normal: Ints, value: int) -> Schedule:
        schedule = self.formulation.schedule(point)
        if any(broken_rules(self.formulation.instance, schedule)) or value_at(normal, point) != value:
            raise VerificationError("a witness of the face is not a tight schedule")
        if self.flow and (self.formulation.point(schedule) != point).any():
            raise VerificationError("the intervals of a witness are not those of its replacements")
        return schedule


def reduced(form: Ints) -> Ints:
    return form // (math.gcd(*form) or 1)
