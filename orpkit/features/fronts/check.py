"""A saved front: each point's schedule and figures, their convexity, and a new search below each edge."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from orpkit.checking.audit import Audit, as_json
from orpkit.checking.optimum import WeightedSums, least_schedule_cost
from orpkit.features.fronts.codec import RANGE_KEYS, chosen_index, criterion_of, points_from_document
from orpkit.features.schedules.check import SCHEDULE_KEYS, cost_rounding
from orpkit.formats.documents import optional_number
from polytope.certificates.schedules import check_schedule
from polytope.front.criteria import Against, Criteria, Place
from polytope.front.results import FrontPoint
from polytope.model.instance import Instance
from polytope.runtime.clock import paced
from polytope.runtime.errors import true_or_false
from polytope.runtime.tolerances import OPTIMALITY

Weights = tuple[Fraction, Fraction]


def check_saved_front(instance: Instance, audit: Audit) -> None:
    document, rounding = audit.document, cost_rounding(instance)
    points = points_from_document(document, instance)
    complete = true_or_false(document.get("complete", False), "complete")
    chosen = chosen_index(document, len(points))
    stated_tolerance = optional_number(document, "tolerance")
    # No stated tolerance excuses more than our own.
    tolerance = rounding + (OPTIMALITY if stated_tolerance is None else min(stated_tolerance, OPTIMALITY))
    if tolerance < rounding:
        audit.refute(f"tolerance is given as {as_json(stated_tolerance)}, which is negative")
    if audit.stopped_by() is not None and complete != (document["stopped_by"] == "completed"):
        audit.refute(f"complete is {as_json(complete)}, but stopped_by is {document['stopped_by']}")
    if complete and any(entry.get("proved") is False for entry in document["points"]):
        audit.refute("complete is true, but a point is given as not proved")
    criteria = Criteria(instance, criterion_of(document))
    parts = _priced(criteria, points, rounding, audit)
    if not audit.violations:
        _check_shape(parts, rounding, audit)
    if criteria.against == "occasions" and not audit.violations:
        _check_ranges(parts, rounding, audit)
    if audit.violations:
        return
    if not points:
        _check_empty(instance, complete, audit)
        return
    audit.confirm(*(f"points.{key}" for key in ("cost", "risk", *SCHEDULE_KEYS)))
    audit.establish("Each schedule keeps every rule, and has its cost and risk.")
    sums, one, zero = WeightedSums(criteria.priced, audit), Fraction(1), Fraction(0)
    is_least = partial(_is_least, sums, criteria.against, parts, tolerance, audit)
    if chosen is not None and criteria.own_weight is None:
        audit.refute("a point is given as chosen, but the instance's occasion cost varies")
    elif (
        chosen is not None
        and criteria.own_weight is not None
        and is_least((one, criteria.own_weight), chosen)
    ):
        audit.confirm("chosen")
    if not complete:
        audit.establish("The front claims not to be complete, and its points are not proved again.")
        return
    claims = [((one, zero), 0), ((zero, one), len(parts) - 1)]
    claims += [(_normal(left, right), k) for k, (left, right) in enumerate(pairwise(parts))]
    if all(is_least(weights, k) for weights, k in claims):
        audit.confirm("complete", "points.proved", *(["stopped_by"] if document.get("stopped_by") else []))
        audit.establish(f"No schedule lies below the front, by {sums.source}.")
    else:
        audit.establish("That the front is complete is not proved again.")


def _priced(criteria: Criteria, points: Sequence[FrontPoint], rounding: float, audit: Audit) -> list[Place]:
    priced = []
    for number, point in paced(audit.clock, enumerate(points, 1)):
        verdict = check_schedule(criteria.priced, point.schedule)
        audit.refute(*(f"points, no. {number}: {fault}" for fault in verdict.violations))
        if verdict:
            priced.append(place := criteria.place(point.schedule))
            for key, actual in (("cost", float(place.cost)), ("risk", float(place.intervals))):
                if not math.isclose(stated := getattr(point, key), actual, rel_tol=rounding):
                    audit.refute(
                        f"points, no. {number}: {key} is given as {as_json(stated)}, but is {as_json(actual)}"
                    )
    return priced


def _check_ranges(parts: list[Place], rounding: float, audit: Audit) -> None:
    """A difference of two costs is as uncertain as the larger of them."""
    ties = [(right.cost - left.cost) / (left.second - right.second) for left, right in pairwise(parts)]
    ranges = pairwise([0.0, *map(float, ties), None])
    for number, (entry, place, ends) in enumerate(
        zip(audit.document["points"], parts, ranges, strict=False), 1
    ):
        for key, actual in zip(("occasions", *RANGE_KEYS), (int(place.second), *ends), strict=True):
            stated, margin = optional_number(entry, key), 2 * rounding * (key != "occasions") * parts[-1].cost
            if stated != actual and (stated is None or actual is None or abs(stated - actual) > margin):
                audit.refute(
                    f"points, no. {number}: {key} is given as {as_json(stated)}, but is {as_json(actual)}"
                )
    audit.confirm("against", *(f"points.{key}" for key in ("occasion_steps", *RANGE_KEYS)))


def _normal(left: Place, right: Place) -> Weights:
    return left.second - right.second, right.cost - left.cost


def _value(weights: Weights, place: Place) -> Fraction:
    return weights[0] * place.cost + weights[1] * place.second


def _check_shape(parts: list[Place], rounding: float, audit: Audit) -> None:
    for number, (left, right) in enumerate(pairwise(parts), 2):
        if min(_normal(left, right)) <= 0:
            audit.refute(
                f"points, no. {number}: it needs more cost, and less risk or fewer occasions, than the point before it"
            )
    for k in () if audit.violations else range(1, len(parts) - 1):
        weights = _normal(parts[k - 1], parts[k + 1])
        if _value(weights, parts[k]) > _value(weights, parts[k - 1]) * (1 + Fraction(rounding)):
            audit.refute(f"points, no. {k + 1}: it lies above the line between its neighbours")


def _check_empty(instance: Instance, complete: bool, audit: Audit) -> None:
    if not complete:
        audit.establish("The result holds no point.")
        return
    evidence = least_schedule_cost(instance, audit)
    if evidence.lower == math.inf:
        audit.confirm("complete", "points", "chosen", *(["stopped_by"] if audit.stopped_by() else []))
        audit.establish(f"No schedule exists, by {evidence.source}.")
    elif evidence.upper < math.inf or not instance.constraints:
        audit.refute("the front is complete and has no point, but the instance has schedules")
    else:
        audit.establish("That no schedule exists is not proved again.")


def _is_least(
    sums: WeightedSums,
    against: Against,
    parts: list[Place],
    tolerance: float,
    audit: Audit,
    weights: Weights,
    k: int,
) -> bool:
    """Whether point k is verified to minimise this weighted sum. If a schedule beats it, it is refuted."""
    largest = max(weights)
    weights = weights[0] / largest, weights[1] / largest
    value = float(_value(weights, parts[k]))
    evidence = sums.least(*weights) if against == "risk" else sums.least(weights[0], *weights)
    if evidence.upper < value * (1 - tolerance):
        audit.refute(
            f"points, no. {k + 1}: its {float(weights[0]):.9g} * cost + {float(weights[1]):.9g} * {against} is "
            f"{as_json(value)}, but a schedule has {as_json(evidence.upper)}"
        )
    return evidence.lower >= value * (1 - tolerance)
