"""A saved result of `relax`: its cuts, its point and bound, and what it says of an inequality."""

import math

import numpy as np

from orpkit.checking.audit import Audit, as_json
from orpkit.features.cuts.check import check_certificates, check_lp_bound
from orpkit.features.relaxations.codec import relaxation_from_document
from polytope.certificates.paths import without_a_plan
from polytope.certificates.validity import is_valid
from polytope.model.formulation import Formulation, build_rows
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.runtime.clock import paced
from polytope.runtime.errors import shown
from polytope.runtime.sparse import row_terms
from polytope.runtime.tolerances import OPTIMALITY, VIOLATION
from separation.relaxation.emptiness import lp_is_empty
from separation.relaxation.relaxing import RelaxResult
from separation.relaxation.shifts import fitting_shifts, tolerance_of
from separation.separators.interface import Point


def check_saved_relaxation(instance: Instance, audit: Audit) -> None:
    result = relaxation_from_document(audit.document, instance)
    stopped_by = audit.stopped_by()
    if result.cuts:
        check_certificates(Formulation(instance), list(result.cuts), audit)
    else:
        audit.confirm("cuts")
    if audit.violations:
        return
    if result.infeasible:
        _check_infeasible(result, stopped_by, audit)
        return
    if result.point is None or result.bound is None:
        if stopped_by in (None, "completed"):
            audit.refute("there is no bound and no point, but stopped_by names no limit")
        audit.establish("No bound is stated.")
        return
    _check_feasible(result.point, audit)
    _check_cost(result.point, result.bound, audit)
    if audit.violations:
        return
    audit.establish("The point is feasible, and costs what the bound says.")
    with audit.attempt(is_timed=False):
        check_lp_bound(result.point.formulation, "bound", result.cuts, audit)
    if audit.is_confirmed("bound"):
        audit.confirm("point")
        audit.establish("It is optimal, by a new solve of the LP on HiGHS.")
    if result.inequality is not None:
        _check_violations(result, result.point, result.inequality, audit)
        _check_validity(result, result.point.formulation, result.inequality, audit)


def _check_infeasible(result: RelaxResult, stopped_by: str | None, audit: Audit) -> None:
    instance, reason = result.instance, "some component has no path through its intervals"
    is_empty: bool | None = bool(without_a_plan(instance, audit.clock))
    if not is_empty and instance.constraints:
        is_empty = lp_is_empty(Formulation(instance), result.cuts, audit.clock)
        reason = "a weighted sum of its rows, in rationals, cannot be met"
    if is_empty is None:
        return
    if not is_empty:
        found = "the LP has a point" if instance.constraints else "the instance has a schedule"
        audit.refute(f"infeasible is true, but {found}")
    elif stopped_by not in (None, "completed"):
        audit.refute("infeasible is true, but stopped_by names a limit")
    audit.confirm("infeasible", "bound", "point")
    audit.establish(f"The LP is infeasible: {reason}.")


def _check_feasible(point: Point, audit: Audit) -> None:
    formulation, values = point.formulation, point.array
    for column in np.flatnonzero((values < -VIOLATION) | (values > 1 + VIOLATION)):
        name = formulation.column_names[column]
        audit.refute(f"point: {shown(name)} is {as_json(point[name])}, outside 0..1")
    matrix, rhs = build_rows(formulation, audit.clock)
    shortfall = rhs - matrix @ values
    for row in np.flatnonzero(shortfall > VIOLATION).tolist():
        if shortfall[row] > VIOLATION * max(map(abs, row_terms(matrix, row).values())):
            audit.refute(f"the point violates the row {formulation.row_names[row]} by {shortfall[row]:.6g}")
    for number, cut in enumerate(point.cuts, 1):
        if point.violates(cut):
            audit.refute(f"the point violates cut {number}")


def _check_cost(point: Point, bound: float, audit: Audit) -> None:
    """A value just outside 0..1 counts as its bound. Times a large cost, it could otherwise hide the point's cost."""
    cost = math.fsum(point.formulation.cost * point.array.clip(0, 1))
    if not math.isclose(cost, bound, rel_tol=OPTIMALITY):
        audit.refute(f"bound is given as {as_json(bound)}, but the point costs {as_json(cost)}")


def _check_violations(result: RelaxResult, point: Point, inequality: Inequality, audit: Audit) -> None:
    """A shift that is not listed is said to be violated by no more than the tolerance."""
    values, tolerance = dict(zip(point, point.array.tolist(), strict=True)), tolerance_of(inequality)

    def compare(what: str, stated: float, steps: int) -> None:
        actual = max(0.0, -inequality.shifted(steps).slack(values))
        # Sums in another order may fall on either side of the tolerance.
        if not math.isclose(stated, actual, rel_tol=OPTIMALITY, abs_tol=2 * tolerance):
            audit.refute(f"{what} is given as {as_json(stated)}, but is {actual:.10g}")

    compare("violation", result.violation or 0.0, 0)
    stated = {shift.steps: shift.violation for shift in result.violated_shifts}
    if any(violation <= tolerance for violation in stated.values()):
        audit.refute("violated_shifts lists a shift that is not violated")
    with audit.attempt(is_timed=False) as clock:
        for steps in paced(clock, fitting_shifts(inequality, point.formulation)):
            compare(f"violated_shifts: the violation at the shift by {steps}", stated.get(steps, 0.0), steps)
        audit.confirm("inequality.terms", "inequality.rhs", "violation")
        audit.confirm("violated_shifts.steps", "violated_shifts.violation")
        audit.establish("The violations are right at every shift.")


def _check_validity(
    result: RelaxResult, formulation: Formulation, inequality: Inequality, audit: Audit
) -> None:
    """A null claims nothing, and so is not verified."""
    with audit.attempt() as clock:
        if result.valid is not None:
            audit.compare("valid", result.valid, is_valid(formulation, inequality, clock))
    with audit.attempt() as clock:
        decided = [shift for shift in result.violated_shifts if shift.valid is not None]
        for shift in paced(clock, decided):
            audit.report("checking validity")
            if is_valid(formulation, inequality.shifted(shift.steps), clock) != shift.valid:
                audit.refute(
                    f"violated_shifts: valid is wrongly {as_json(shift.valid)} at the shift by {shift.steps}"
                )
        if len(decided) == len(result.violated_shifts):
            audit.confirm("violated_shifts.valid")
