"""`branch_and_price`: the engine, for a problem of your own."""

from concurrent.futures import Executor
from typing import Any

from decomposition.engine.options import EngineOptions
from decomposition.engine.problem import Decomposition
from decomposition.engine.tree import DecompositionResult, Tree
from polytope.runtime.clock import Clock, ProgressCallback
from polytope.runtime.errors import one_of
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY


def branch_and_price(
    problem: Decomposition,
    *,
    executor: Executor | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
    **options: Any,
) -> DecompositionResult:
    """Solve a decomposition to a relative gap of 1e-5. With an `executor`, blocks are priced in parallel.

    `options` are the engine's flags, such as `branching="basic"`.
    """
    settings = EngineOptions(
        **{one_of(key, vars(EngineOptions()), "option"): value for key, value in options.items()}
    )
    with Clock(time_limit, memory_limit, seed=seed, progress=progress).catching_interrupts() as clock:
        return Tree(problem, settings, clock, NONLINEAR_OPTIMALITY, executor).solve()
