"""The result of `front`."""

from operator import add

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, numbers, stop_note, table
from orpkit.features.schedules.text import infeasibility_text
from polytope.front.criteria import Criteria
from polytope.front.results import Front
from polytope.solutions.alone import infeasible_components


def front_text(front: Front) -> str:
    if not front.points:
        return _findings(front)
    cells = _cells(front)
    return f"{table(cells, 'l'.rjust(len(cells[0]), 'r'))}\n\n{_findings(front)}"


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
    if front.against == "occasions":
        lines.append(
            "The first two columns give the costs of an occasion at which no other listed plan is cheaper."
        )
        if Criteria(front.instance, front.against).own_weight is None:
            lines.append("One such cost holds at all steps, in place of the instance's costs by step.")
    elif not front.instance.has_interval_costs:
        lines.append("No component has an interval cost, so there is no risk to trade against the cost.")
    elif len(front.points) > 1:
        lines.append("From its weight w up to the next, a point has the least cost + w * risk of these.")
    return "\n".join(lines)


def _cells(front: Front) -> list[list[str]]:
    costs, risks = [point.cost for point in front.points], [point.risk for point in front.points]
    counts = [str(point.occasions) for point in front.points]
    if front.against == "risk":
        columns = {
            "cost": numbers(costs),
            "risk": numbers(risks),
            "total": numbers(list(map(add, costs, risks))),
        }
        columns |= {"weight": [f"{least:.4g}" for least, _ in front.ranges], "occasions": counts}
    else:
        ends = numbers([least for least, _ in front.ranges])
        columns = {"from": ends, "to": [*ends[1:], "any"][: len(ends)]}
        columns |= {"occasions": counts, "other costs": numbers(costs)}
    columns["replacements"] = [str(sum(map(len, point.schedule.values()))) for point in front.points]
    columns[""] = [
        "<- the optimum of solve" if k == front.chosen else "" if point.proved else "not proved"
        for k, point in enumerate(front.points)
    ]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
