"""The result of `solve`, and the verdict of `check`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from orpkit.display.text import constraint_text, counted, number, stop_note, table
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
    if result.objective is None:
        return f"No solution found {how}. The bound is {number(result.bound)}."
    gap = "" if result.gap is None else f", a gap of {result.gap:.3%}"
    return (
        f"Cost {number(result.objective)}, found {how}. Not proved: the bound is {number(result.bound)}{gap}."
    )


def result_text(result: Result) -> str:
    return "\n".join([_solution_text(result), *certificate_text(result)])


def _solution_text(result: Result) -> str:
    if blocked := result.infeasible_components:
        return f"{headline(result)}\n{infeasibility_text(blocked, result.instance.horizon)}"
    if result.conflict:
        return f"{headline(result)}\n{conflict_text(result)}"
    if result.schedule is None:
        return headline(result)
    lines = [schedule_text(result.schedule), "", headline(result)]
    replacements = sum(map(len, result.schedule.values()))
    lines.append(
        f"{counted(len(result.schedule.occasions), 'occasion')}, {counted(replacements, 'replacement')}."
    )
    if result.instance.constraints:
        lines.append(f"It meets {counted(len(result.instance.constraints), 'side constraint')}.")
    others = {}
    if result.instance.has_interval_costs:
        lines.append(
            f"Maintenance costs {number(result.maintenance_cost)}, and the intervals {number(result.interval_cost)}."
        )
        others["Planning each component alone, with visits of its own,"] = result.cost_alone
        others["Sharing the visits that coincide in those plans"] = result.cost_alone_shared
    others["Replacing each part only when it is due"] = result.baseline
    for policy, cost in others.items():
        if cost and result.objective is not None:
            saving = round(cost - result.objective, 9) + 0.0  # Adding 0 turns -0 into 0.
            lines.append(
                f"{policy} costs {number(cost)}: a saving of {number(saving)} ({saving / cost:.1%})."
            )
    return "\n".join([*lines, *time_log(result)])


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


def time_log(result: Outcome) -> list[str]:
    """Where the time of branch-and-price went."""
    tasks = sorted(result.statistics.get("seconds", {}).items(), key=lambda task: -task[1])
    nodes, columns = (counted(result.statistics.get(f"{noun}s", 0), noun) for noun in ("node", "column"))
    return (
        [
            f"{nodes}, {columns}. Seconds: "
            + ", ".join(f"{task} {seconds:.2f}" for task, seconds in tasks)
            + "."
        ]
        if tasks
        else []
    )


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
