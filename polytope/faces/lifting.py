"""Lifting: tilt a valid inequality about its face until it is a facet."""

import numpy as np

from polytope.faces.exact_polytope import EXACT_SUM, ExactPolytope, reduced, value_at
from polytope.faces.normals import inequality_of
from polytope.faces.span import Span, require_few_variables
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.named_rows import bounds_of
from polytope.runtime.arrays import Flags, Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.progress import SILENT, Reporter
from polytope.solvers.linear import compact_model
from polytope.solvers.relaxation import Relaxation


class NoProperFace(InputError):
    """The face is the whole polytope."""


def lift_inequality(
    polytope: ExactPolytope, inequality: Inequality, clock: Clock, report: Reporter = SILENT
) -> Inequality:
    """A facet whose face contains the inequality's. If the inequality cuts the LP, so does the facet."""
    formulation = polytope.formulation
    require_few_variables(formulation.size)
    normal = formulation.vector(inequality.terms, object)
    least = polytope.minimum(normal, clock)[1]
    if least < inequality.rhs:
        raise InputError(
            f"the inequality is not valid, since its left side can be {least}; 'face' gives a witness"
        )
    relaxation = Relaxation(compact_model(formulation, clock=clock))
    relaxation.set_cost(normal.astype(float) / max(1, np.abs(normal).max()))
    return lift_to_facet(polytope, normal, relaxation.solve(clock).point, clock, report)


def lift_to_facet(
    polytope: ExactPolytope, normal: Ints, target: Floats, clock: Clock, report: Reporter = SILENT
) -> Inequality:
    """A facet through the points where `normal` is least.

    Each tilt keeps the slack at an inner point, and does not raise the slack at `target`.
    """
    hull, span = polytope.hull(clock, report), polytope.first_tight(normal, clock)
    polytope.complete(span, normal, clock, report).reopen()
    origin = span.points[0]
    inward = np.sum(hull.points, axis=0, dtype=np.int64) - len(hull.points) * origin.astype(np.int64)
    if normal @ inward.astype(object) == 0:
        raise NoProperFace("the left side is the same for all schedules, so no facet contains its face")
    span.annul(inward)
    while span.dimension < hull.dimension - 1:
        report("lifting", dimension=span.dimension)
        normal = _tilt(polytope, span, normal, target, clock)
    formulation, rhs = polytope.formulation, value_at(normal, origin)
    if polytope.flow is None:
        return formulation.inequality(normal, rhs)
    # The LP need not imply the further equations of a variant. A row that differs by those would not cut it.
    has_more_equations = hull.dimension < polytope.flow.dimension
    row = None if has_more_equations else _row_through(formulation, span.points, hull.points)
    return row or inequality_of(formulation, polytope.flow.sparse_form((-rhs, *normal)))


def _row_through(formulation: Formulation, facet: list[Ints], polytope: list[Ints]) -> Inequality | None:
    """The first of `model_rows` that is tight at the points that span a facet, but not at all that span the polytope."""

    def is_tight(points: list[Ints]) -> Flags:
        total, count = np.sum(points, axis=0, dtype=np.int64), len(points)
        bounds = np.column_stack((total == 0, total == count)).ravel()
        return np.concatenate((formulation.matrix @ total == count * formulation.rhs, bounds))

    found = np.flatnonzero(is_tight(facet) & ~is_tight(polytope)).tolist()
    if not found:
        return None
    if found[0] < len(formulation.rhs):
        return formulation.row(found[0])
    column, is_upper = divmod(found[0] - len(formulation.rhs), 2)
    return list(bounds_of(formulation.column_names[column]))[is_upper][1]


def _tilt(polytope: ExactPolytope, span: Span, normal: Ints, target: Floats, clock: Clock) -> Ints:
    """Turn about the span as far as validity allows, by Newton's method, and add the point that stops it."""
    origin = span.points[0]
    if np.abs(span.form(span.open[0])).sum() > EXACT_SUM**0.4:
        span.shorten()
    row = span.open[0]
    axis = span.form(row) * (1 if span.form(row).astype(float) @ (target - origin) <= 0 else -1)
    tilted, stop = axis, None
    while (found := polytope.minimum(tilted, clock))[1] < value_at(tilted, origin):
        stop = found[0]
        rise, fall = (value_at(form, stop) - value_at(form, origin) for form in (normal, axis))
        tilted = reduced(rise * axis - fall * normal)
    if stop is None:  # The axis is constant on the polytope, since it is at its least at an inner point.
        span.settle(row)
        return normal
    span.add(stop)
    polytope.add_neighbours(span, stop, tilted, clock)
    return tilted
