"""The result of `decide`."""

from typing import get_args

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import difference, number, stop_note, table
from polytope.planning.results import Advice, Decision, NowOrLater

_ORDER = [*get_args(Advice), None]


def by_urgency(decision: Decision) -> list[tuple[str, NowOrLater]]:
    """From the part that is dearest to put off, to the one that is dearest to replace now."""

    def place(item: tuple[str, NowOrLater]) -> tuple[int, float]:
        each = item[1]
        regret = float("inf") if each.regret is None else each.regret
        return _ORDER.index(each.advice), -regret if each.advice == "should" else regret

    return sorted(decision.components.items(), key=place)


def plain_regret(each: NowOrLater) -> float | None:
    """Without the noise of subtracting: 49.4, and not 49.39999999999998."""
    if each.now is None or each.later is None:
        return None
    return each.regret and abs(difference(each.now, each.later))


def decision_text(decision: Decision) -> str:
    if decision.schedule is None:
        return conclusion(decision)
    return f"{table(_cells(decision), 'llrrrl')}\n\n{conclusion(decision)}"


def decision_page(decision: Decision) -> list[Block]:
    columns, *rows = _cells(decision)
    return [Table(columns, [] if decision.schedule is None else rows, conclusion(decision))]


def _cells(decision: Decision) -> list[list[str]]:
    rows = [["part", "advice", "cost if now", "cost if later", "regret", ""]]
    for name, each in by_urgency(decision):
        now, later = each.now, each.later
        beside = (now, later) if each.regret else ()
        costs = ("-" if cost is None else number(cost, *beside) for cost in (now, later, plain_regret(each)))
        note = "failed" if name in decision.failed else "" if each.proved else "not proved"
        rows.append([name, each.advice or "?", *costs, note or ("impossible now" if now is None else "")])
    return rows


def conclusion(decision: Decision) -> str:
    how = f"in {decision.seconds:.3g} s{stop_note(decision.stopped_by)}"
    if decision.schedule is None and not decision.complete:
        return f"No schedule was found {how}."
    if decision.schedule is None and decision.failed:
        return "There is no schedule that replaces the failed parts at step 1. 'solve' says whether there is any."
    if decision.schedule is None:
        return "There is no schedule. 'solve' says why."
    now = [name for name, steps in decision.schedule.items() if 1 in steps]
    plan = f"Replace at step 1: {', '.join(now)}." if now else "Replace nothing at step 1."
    claim = "proved optimal" if decision.complete else "the best that was found"
    return (
        f"{plan} The whole plan then costs {number(decision.objective)}, {claim} {how}.\n"
        "The regret is what the other choice for one part would add to that cost."
    )
