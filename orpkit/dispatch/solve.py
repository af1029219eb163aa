"""`solve`: one door to every method."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias, overload

from decomposition.branch_and_price.tree import DecompositionResult
from decomposition.nonconvex.problem import NonconvexProblem, ScenarioProblem
from decomposition.production.model import Fleet, FleetResult
from orpkit.cluster import cluster
from orpkit.dispatch.registry import PROBLEMS, kind_of_type
from orpkit.features.schedules.given import Start
from orpkit.features.solving.catalogue import (
    METHODS,
    Auto,
    BranchAndCut,
    BranchAndPrice,
    Labelling,
    Method,
    methods_described,
    refuse_foreign_options,
)
from orpkit.features.solving.problems import ProblemKind, Solver
from orpkit.features.solving.replacement import solved
from polytope.model.instance import Instance
from polytope.model.selection import select
from polytope.planning.next_best import MOST_ALTERNATIVES
from polytope.runtime.errors import InputError, one_of, shown, whole_number
from polytope.runtime.options import changed_options, is_on
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.solutions.result import Outcome, Result
from separation.loop.branch_and_cut import default_separators
from separation.loop.root import tree_separators
from separation.separators.catalogue import SEPARATOR_OPTIONS, separators

Problem: TypeAlias = Instance | Fleet | NonconvexProblem | ScenarioProblem


@overload
def solve(
    instance: Instance,
    method: Method | str = ...,
    *,
    start: Start | None = ...,
    certify: bool = ...,
    best: int | None = ...,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    seed: int = ...,
    progress: ProgressCallback | None = ...,
    **options: object,
) -> Result: ...
@overload
def solve(
    instance: Fleet,
    method: Method | str = ...,
    *,
    start: None = ...,
    certify: Literal[False] = ...,
    best: None = ...,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    seed: int = ...,
    progress: ProgressCallback | None = ...,
    **options: object,
) -> FleetResult: ...
@overload
def solve(
    instance: NonconvexProblem | ScenarioProblem,
    method: Method | str = ...,
    *,
    start: None = ...,
    certify: Literal[False] = ...,
    best: None = ...,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    seed: int = ...,
    progress: ProgressCallback | None = ...,
    **options: object,
) -> DecompositionResult: ...
def solve(
    instance: Problem,
    method: Method | str = "auto",
    *,
    start: Start | None = None,
    certify: bool = False,
    best: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
    **options: object,
) -> Outcome:
    """The cheapest solution, or at a limit or on Ctrl-C the best one found, with a valid bound.

    `solve(instance, Benders(lazy=False))` and `solve(instance, "benders", lazy=False)` are the same call.

    Args:
        instance: An `Instance`, a `Fleet`, a `NonconvexProblem` or a `ScenarioProblem`. All but the first
            take only the methods auto, branch-and-price and mip.
        method: One of the methods below, or its name.
        start: For an `Instance`, a first schedule: a result of `solve`, a file with one, or a mapping from
            components to steps. The answer costs no more than it does.
        certify: For an `Instance`, add a `certificate` that a referee can check. The method then gets two thirds of
            a time limit.
        best: For an `Instance` and the methods auto and labelling, list so many `alternatives`: the cheapest sets of
            occasions, each with its best schedule. A set is left out if dropping one of its occasions costs no more.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        seed: Of all random choices.
        progress: Called with a `Progress` now and then.
        **options: The method's options, in place of the object's. A method with a `family` also takes the
            options of the separators that it names, or else of its default ones. None is as if not given.

    Returns:
        A `Result` for an `Instance`, a `FleetResult` for a `Fleet`, and otherwise a `DecompositionResult`.

    Raises:
        InputError: An option is wrong or would do nothing, a given cut is not valid, the instance is too
            large for the method, or your own model is unbounded.
        MissingExtra: `scheduler` is given, and Dask is not installed.
        VerificationError: The answer failed our own check, and was withheld.
    """
    kind = kind_of_type(type(instance), PROBLEMS)
    if kind is None:
        raise InputError(f"expected an instance to solve, not a {type(instance).__name__}")
    certify = is_on(certify, "certify")
    name, given = _name_and_options(method, options)
    solver = _solver(kind, name, given)
    if isinstance(instance, Instance):
        select(instance, solver.options, otherwise=[each.options for each in kind.solvers.values()])
    elif extras := [
        key
        for key, value in (("start", start), ("certify", certify or None), ("best", best))
        if value is not None
    ]:
        raise InputError(f"{extras[0]} is for replacement instances, but not for a {kind.noun}")
    if best is not None:
        best = whole_number(best, "best", 1, MOST_ALTERNATIVES)
        if name not in (Auto.name, Labelling.name):
            raise InputError(f"best ranks the plans by labelling, so it does not go with the method {name}")
    chosen = _configured(solver, instance, given)
    with cluster(getattr(chosen, "scheduler", None)) as (remote, _):
        if remote is not None and isinstance(chosen, BranchAndPrice):
            chosen = replace(chosen, executor=remote)
        with running(time_limit, memory_limit, threads, seed, progress) as (clock, report):
            if isinstance(instance, Instance):
                return solved(
                    instance, name, partial(solver.run, instance, chosen), start, certify, best, clock, report
                )
            return solver.run(instance, chosen, clock, report)


solve.__doc__ = f"{(solve.__doc__ or '').rstrip()}\n\n{methods_described()}"


def _name_and_options(method: Method | str, keywords: Mapping[str, object]) -> tuple[str, dict[str, Any]]:
    given = {key: value for key, value in keywords.items() if value is not None}
    if isinstance(method, str):
        return one_of(method, METHODS, "method"), given
    if not isinstance(method, Method):
        raise InputError(f"a method is a name or an object such as orpkit.Benders(), not {shown(method)}")
    return method.name, changed_options(method) | given


def _solver(kind: ProblemKind, name: str, given: Mapping[str, object]) -> Solver:
    if name not in kind.solvers:
        raise InputError(f"the method {name} does not solve a {kind.noun}; use {', '.join(kind.solvers)}")
    refuse_foreign_options(name, given, {other: solver.keywords for other, solver in kind.solvers.items()})
    return kind.solvers[name]


def _configured(solver: Solver, instance: Problem, given: Mapping[str, Any]) -> Method:
    """The method as an object. The separators' options go into the separators of its `family`."""
    tuning = {key: value for key, value in given.items() if key in SEPARATOR_OPTIONS}
    own = {key: value for key, value in given.items() if key not in tuning}
    if tuning and "family" not in own and solver.options is BranchAndCut:
        assert isinstance(instance, Instance)
        own["family"] = default_separators(instance, tuning)
    elif tuning and isinstance(instance, Instance):
        own["family"] = tree_separators(instance, own.get("family", ()), tuning)
    elif tuning:
        own["family"] = separators(own.get("family", ()), tuning)
    return solver.options(**own)
