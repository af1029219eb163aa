"""A saved result of `shares`: its shapes, its groups, and each bound by a new run of the cuts."""

import math
from collections.abc import Iterator

from orpkit.checking.audit import Audit, as_json
from orpkit.checking.gaps import GapAudit, check_within_gap
from orpkit.checking.optimum import least_schedule_cost
from orpkit.features.cuts.check import check_optimum
from orpkit.features.shapes.codec import FAMILY_KEYS, SHAPE_KEYS
from orpkit.features.shares.codec import shares_from_document
from orpkit.formats.documents import optional_number
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.runtime.clock import Clock
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY, VIOLATION
from separation.loop.gap import Gap, share_of
from separation.shapes.shape import canonical, distinct
from separation.shapes.validity import is_within_limits, valid_among
from separation.shares.closures import Closures
from separation.shares.groups import Group, group_of_words, groups_by_family, groups_by_rank, ranks_of
from separation.shares.results import AUTOMATON, GapShares, GroupShare, ShapeShare

_SAME_BOUND = 1e-8
"""Two runs mostly agree to this share. Up to VIOLATION, they prove nothing against each other."""
_HONEST_ERROR = 1e-11
"""Of the optimum. It is the most that the LP solver's tolerances add up to in a narrow gap."""
_LISTS = ("groups", "greedy", "shapes")


def check_saved_shares(instance: Instance, audit: Audit) -> None:
    result = shares_from_document(audit.document)
    audit.stopped_by()
    _check_lists(result, audit)
    groups = _groups(result, audit)
    _check_arithmetic(result, audit)
    if not audit.violations:
        _check_shapes(result, audit)
    if audit.violations or result.lp_bound is None:
        return
    if result.optimum is not None:
        check_optimum(least_schedule_cost(instance, audit), audit)
    are_shares_right = False
    if not audit.violations:
        with audit.attempt(is_timed=False) as clock:
            are_shares_right = _check_bounds(Formulation(instance), result, groups, audit, clock)
    if not audit.violations:
        with audit.attempt(is_timed=False) as clock:
            _check_ranks(result, audit, clock)
    _confirm_shares(result, are_shares_right, audit)


def _check_lists(result: GapShares, audit: Audit) -> None:
    shapes, ranks = [entry.shape for entry in result.shapes], {e.shape: e.rank for e in result.shapes}
    if len(distinct(map(canonical, shapes))) < len(shapes):
        audit.refute("shapes lists a shape twice, or its mirror image")
    if len({pick.shape for pick in result.greedy}) < len(result.greedy):
        audit.refute("greedy picks a shape twice")
    if any(ranks.get(pick.shape, -1) != pick.rank or pick.bound is None for pick in result.greedy):
        audit.refute("each pick of greedy must be among shapes, with the same rank, and have a bound")
    is_unfinished = result.lp_bound is None or any(entry.bound is None for entry in result.shapes)
    if is_unfinished and result.stopped_by == "completed":
        audit.refute("a bound is missing, but stopped_by names no limit")
    if result.lp_bound is None and any(entry.bound is not None for _, entry in _entries(result)):
        audit.refute("there are bounds with cuts, but no lp_bound")


def _groups(result: GapShares, audit: Audit) -> list[Group]:
    """Those that the result states. They follow from its shapes, but a stopped run has only the first."""
    groups = []
    if result.lp_bound != result.optimum:
        ranks = {entry.shape: entry.rank for entry in result.shapes}
        groups = [*groups_by_family(list(ranks)), *groups_by_rank(ranks)]
        if any(group.name == AUTOMATON for group in result.groups):
            groups.append(group_of_words(list(ranks)))
    if result.stopped_by != "completed":
        del groups[len(result.groups) :]
    expected = [(group.name, None if group.shapes is None else len(group.shapes)) for group in groups]
    if expected != [(group.name, group.shapes) for group in result.groups]:
        audit.refute("the names and sizes of the groups do not follow from the shapes and their ranks")
    audit.confirm("groups.name", "groups.shapes")
    return groups


def _entries(result: GapShares) -> Iterator[tuple[str, GroupShare | ShapeShare]]:
    for key in _LISTS:
        yield from ((f"{key}, no. {k}", entry) for k, entry in enumerate(getattr(result, key), 1))


def _check_arithmetic(result: GapShares, audit: Audit) -> None:
    def compare(what: str, stated: float | None, actual: float | None) -> None:
        if stated is None or actual is None:
            agrees = stated == actual
        else:
            agrees = math.isclose(stated, actual, rel_tol=OPTIMALITY, abs_tol=OPTIMALITY)
        if not agrees:
            audit.refute(f"{what} is given as {as_json(stated)}, but the bounds give {as_json(actual)}")

    for key in ("bound", "gap_closed"):
        compare(key, optional_number(audit.document, key), getattr(result, key))
    check_within_gap("lp_bound", result.lp_bound, None, result.optimum, audit)
    for place, entry in _entries(result):
        check_within_gap(f"{place}: bound", entry.bound, result.lp_bound, result.optimum, audit)
        compare(
            f"{place}: gap_closed", entry.gap_closed, share_of(entry.bound, result.lp_bound, result.optimum)
        )


def _check_shapes(result: GapShares, audit: Audit) -> None:
    audit.report("verifying shapes")
    valid = valid_among(
        [entry.shape for entry in result.shapes if is_within_limits(entry.shape)], audit.clock
    )
    for number, entry in enumerate(result.shapes, 1):
        if entry.shape not in valid:
            cause = "is not valid for its lives" if is_within_limits(entry.shape) else "is past the limits"
            audit.refute(f"shapes, no. {number}: {shown(str(entry.shape))} {cause}")
    audit.confirm(*(f"{name}.{key}" for name in ("shapes", "greedy") for key in SHAPE_KEYS + FAMILY_KEYS))
    audit.establish(f"All {len(result.shapes):,} shapes are valid.")


def _check_bounds(
    formulation: Formulation, result: GapShares, groups: list[Group], audit: Audit, clock: Clock
) -> bool:
    """Each cut passes the verifier, so no bound is too high. That none is too low rests on the separators.

    Returns whether the bounds are also right as shares of the gap.
    """
    assert result.lp_bound is not None
    size = min(abs(result.optimum or result.lp_bound), float(formulation.cost.sum()))
    closures, shares = Closures(formulation, size, clock), None
    if result.optimum is not None:
        shares = GapAudit(Gap(closures.start.bound, result.optimum), formulation, _HONEST_ERROR, audit)

    def agrees(what: str, stated: float, actual: float) -> bool:
        if not math.isclose(stated, actual, rel_tol=VIOLATION):
            audit.refute(f"{what} is given as {stated:.10g}, but the LP gives {actual:.10g}")
        elif shares is not None:
            shares.compare(what, stated, actual)
        return math.isclose(stated, actual, rel_tol=_SAME_BOUND)

    if not agrees("lp_bound", result.lp_bound, closures.start.bound):
        return False
    audit.confirm("lp_bound")
    picked = [pick.shape for pick in result.greedy]
    members = {
        "groups": groups,
        "greedy": [Group("", picked[:count]) for count in range(1, len(picked) + 1)],
        "shapes": [Group("", [entry.shape]) for entry in result.shapes],
    }
    for key in _LISTS:
        verdicts = []
        for number, (entry, group) in enumerate(zip(getattr(result, key), members[key], strict=True), 1):
            audit.report(f"checking the bounds of {key}", done=number)
            if entry.bound is not None:
                actual = closures.of(group.separator(formulation, result.most_steps, clock)).bound
                verdicts.append(agrees(f"{key}, no. {number}: bound", entry.bound, actual))
        if all(verdicts):
            audit.confirm(f"{key}.bound")
    if all(audit.is_confirmed(f"{key}.bound") for key in _LISTS):
        audit.establish(
            "Each bound is right, by a new run of its cuts on HiGHS. That each pick is the best was not tested."
        )
    return shares is not None and shares.is_verified


def _check_ranks(result: GapShares, audit: Audit, clock: Clock) -> None:
    """An LP decides the ranks 0 and 1. Beyond them, another run may find another derivation."""
    if result.stopped_by != "completed" and all(entry.rank is None for entry in result.shapes):
        return
    ranks = ranks_of([entry.shape for entry in result.shapes], clock, audit.report)
    for number, entry in enumerate(result.shapes, 1):
        actual = ranks[entry.shape]
        if entry.rank != actual and (entry.shape.repeat or {entry.rank, actual} & {0, 1}):
            audit.refute(
                f"shapes, no. {number}: rank is given as {as_json(entry.rank)}, but is {as_json(actual)}"
            )
    if all(entry.rank == ranks[entry.shape] for entry in result.shapes):
        audit.confirm("shapes.rank", "greedy.rank")


def _confirm_shares(result: GapShares, are_right: bool, audit: Audit) -> None:
    """A share is no surer than the three numbers that it comes from."""
    if audit.is_confirmed("groups.bound"):
        audit.confirm("bound")
    if result.optimum is None or (are_right and audit.is_confirmed("optimum")):
        audit.confirm(*(f"{key}.gap_closed" for key in _LISTS if audit.is_confirmed(f"{key}.bound")))
        if audit.is_confirmed("bound"):
            audit.confirm("gap_closed")
