"""The result of `solve`, and the verdict of `check`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from orpkit.display.text import (
    constraint_text,
    counted,
    difference,
    lower_bound,
    number,
    percentage,
    stop_note,
    table,
)
from orpkit.features.schedules.alternatives import alternatives_text
from orpkit.features.schedules.certificate import certificate_text
from polytope.certificates.schedules import Verdict
from polytope.compact.extensions import CvxpyResult
from polytope.model.instance import constraints_of
from polytope.model.schedule import Schedule, Steps
from polytope.runtime.errors import shown, some_names
from polytope.solutions.result import Outcome, Result

_MOST_VIOLATIONS = 20


def _by_step(steps_of: Mapping[str, Steps]) -> Mapping[int, list[str]]:
    names = defaultdict(list)
    for name, steps in steps_of.items():
        for step in steps:
            names[step].append(name)
    return names


def schedule_text(schedule: Schedule) -> str:
    if not schedule.occasions:
        return "Nothing needs replacing."
    columns = {"open": schedule.modules, "perform": schedule.activities, "replace": schedule.replacements}
    filled = {title: _by_step(steps_of) for title, steps_of in columns.items() if steps_of}
    rows = [[t, *(", ".join(names[t]) for names in filled.values())] for t in schedule.occasions]
    return table([["step", *filled], *rows], "r" + "l" * len(filled))


def headline(result: Outcome) -> str:
    how = f"by {result.method} in {result.seconds:.3g} s{stop_note(result.stopped_by)}"
    if result.status == "optimal":
        return f"Cost {number(result.objective)}, proved optimal {how}."
    if result.status == "infeasible":
        return f"Proved infeasible {how}."
    cost, bound = number(result.objective, result.bound), lower_bound(result.bound, result.objective)
    if result.objective is None:
        return f"No solution found {how}. The bound is {bound}."
    gap = "" if result.gap is None else f", a gap of {percentage(result.gap, 3)}"
    return f"Cost {cost}, found {how}. Not proved: the bound is {bound}{gap}."


def headline_and_work(result: Outcome) -> str:
    return "\n".join([headline(result), *work_log(result)])


def result_text(result: Result) -> str:
    findings = findings_text(result)
    return findings if result.schedule is None else f"{schedule_text(result.schedule)}\n\n{findings}"


def findings_text(result: Result) -> str:
    """All that stands below the schedule."""
    return "\n".join(
        [headline(result), *_solution_lines(result), *certificate_text(result), *alternatives_text(result)]
    )


def _solution_lines(result: Result) -> list[str]:
    if blocked := result.infeasible_components:
        return [infeasibility_text(blocked, result.instance.horizon)]
    if result.conflict:
        return [conflict_text(result)]
    if result.schedule is None:
        return work_log(result)
    replacements = sum(map(len, result.schedule.values()))
    lines = [
        f"{counted(len(result.schedule.occasions), 'occasion')}, {counted(replacements, 'replacement')}."
    ]
    if result.instance.constraints:
        lines.append(f"It meets {counted(len(result.instance.constraints), 'side constraint')}.")
    return [*lines, *_parts_of_the_cost(result), *_saving(result), *work_log(result)]


def _parts_of_the_cost(result: Result) -> list[str]:
    if not result.instance.has_interval_costs or result.objective is None or result.interval_cost is None:
        return []
    past = result.past_failure_cost or 0.0
    maintenance, ahead = number(result.maintenance_cost), number(difference(result.interval_cost, past))
    if not past:
        return [f"Maintenance costs {maintenance}, and the intervals {ahead}."]
    return [
        f"The cost includes {number(past)} for failures expected before step 1, which no plan changes.",
        f"Without those it is {number(difference(result.objective, past))}: "
        f"maintenance costs {maintenance}, and the intervals {ahead}.",
    ]


def _saving(result: Result) -> list[str]:
    """Against the better of two rules of thumb, so that it flatters least."""
    rules = {"Replacing each part only when it is due": result.baseline}
    if result.instance.has_interval_costs:
        rules["Planning each part alone, and sharing the visits that coincide,"] = result.cost_alone_shared
    priced = [(cost, rule) for rule, cost in rules.items() if cost]
    if not priced or result.objective is None:
        return []
    (cost, rule), past = min(priced, key=lambda pair: pair[0]), result.past_failure_cost or 0.0
    saving, ahead = difference(cost, result.objective), difference(cost, past)
    stated = number(ahead, difference(result.objective, past)) + (" without them" if past else "")
    share = f" ({percentage(saving / ahead, 1)})" if ahead else ""
    return [f"{rule} costs {stated}: a saving of {number(saving)}{share}."]


def extension_text(result: CvxpyResult) -> str:
    return (
        headline(result)
        if result.schedule is None
        else f"{schedule_text(result.schedule)}\n\n{headline(result)}"
    )


def infeasibility_text(components: Sequence[str], horizon: int) -> str:
    return (
        f"No chain of allowed intervals leads from step 0 to step {horizon + 1} for {some_names(components)}."
    )


def conflict_text(result: Result) -> str:
    named = [each for each in constraints_of(result.instance) if each.name in result.conflict]
    opening = (
        "No schedule meets this constraint:"
        if len(named) == 1
        else "No schedule meets these constraints together:"
    )
    return "\n".join([opening, *(f"  {constraint_text(each)}" for each in named)])


def work_log(result: Outcome) -> list[str]:
    """What Benders or branch-and-price counted, and where the time of the latter went."""
    statistics = result.statistics
    tasks = sorted(statistics.get("seconds", {}).items(), key=lambda task: -task[1])
    if not tasks and "iterations" not in statistics:
        return []
    nouns = (noun for noun in ("iteration", "cut", "node", "column") if f"{noun}s" in statistics)
    counts = ", ".join(counted(statistics[f"{noun}s"], noun) for noun in nouns)
    times = ", ".join(f"{task} {seconds:.2f}" for task, seconds in tasks)
    return [f"{counts}. Seconds: {times}." if tasks else f"{counts}."]


def verdict_text(verdict: Verdict) -> str:
    if verdict:
        opening = "Valid." if verdict.cost is None else f"Valid, at a cost of {number(verdict.cost)}."
        lines = [f"{opening} {verdict.scope}".rstrip()]
        if verdict.unverified:
            keys = (key if key.isprintable() else shown(key) for key in verdict.unverified)
            lines.append(f"Not verified: {', '.join(keys)}.")
        return "\n".join(lines)
    faults = list(verdict.violations)
    if len(faults) > _MOST_VIOLATIONS:
        faults[_MOST_VIOLATIONS - 1 :] = [f"({len(faults) - _MOST_VIOLATIONS + 1} more)"]
    return "\n".join(["Not valid:", *(f"- {fault}" for fault in faults)])
