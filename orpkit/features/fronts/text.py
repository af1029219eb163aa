"""The result of `front`."""

from itertools import pairwise
from operator import add

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, numbers, stop_note, table
from orpkit.features.schedules.text import infeasibility_text
from polytope.front.results import Front
from polytope.solutions.alone import infeasible_components


def front_text(front: Front) -> str:
    return f"{table(_cells(front), 'rrrrrrl')}\n\n{_findings(front)}" if front.points else _findings(front)


def front_page(front: Front) -> list[Block]:
    columns, *rows = _cells(front)
    return [Table(columns, rows, _findings(front))]


def _findings(front: Front) -> str:
    how = f"{counted(front.solves, 'solve')} in {front.seconds:.3g} s{stop_note(front.stopped_by)}"
    if not front.points and not front.complete:
        return f"No point was found by {how}."
    if not front.points:
        blocked = infeasible_components(front.instance)
        if not blocked:
            return "No schedule meets the side constraints. 'solve' names those that conflict."
        return f"There is no schedule.\n{infeasibility_text(blocked, front.instance.horizon)}"
    lines, count = [], counted(len(front.points), "point")
    if front.complete:
        lines.append(f"The front has {count}, proved by {how}.")
    else:
        proved = sum(point.proved for point in front.points)
        lines.append(f"The front is not complete: {count}, {proved:,} of them proved, by {how}.")
    if front.tolerance:
        lines.append(f"Each proof holds within {front.tolerance:g} of its weighted sum.")
    if not front.instance.has_interval_costs:
        lines.append("No component has an interval cost, so there is no risk to trade against the cost.")
    elif len(front.points) > 1:
        lines.append("From its weight w up to the next, a point has the least cost + w * risk of these.")
    return "\n".join(lines)


def _cells(front: Front) -> list[list[str]]:
    weights = ["0"] + [
        f"{(right.cost - left.cost) / (left.risk - right.risk):.4g}" if left.risk > right.risk else ""
        for left, right in pairwise(front.points)
    ]
    costs, risks = [point.cost for point in front.points], [point.risk for point in front.points]
    figures = zip(*map(numbers, (costs, risks, list(map(add, costs, risks)))), strict=True)
    rows = [["cost", "risk", "total", "weight", "occasions", "replacements", ""]]
    for k, (point, figure) in enumerate(zip(front.points, figures, strict=True)):
        note = "" if point.proved else "not proved"
        if k == front.chosen:
            note = "<- the optimum of solve"
        counts = (len(point.schedule.occasions), sum(map(len, point.schedule.values())))
        rows.append([*figure, weights[k], *map(str, counts), note])
    return rows
