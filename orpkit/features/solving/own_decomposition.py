"""`branch_and_price`, for a problem of your own."""

from concurrent.futures import Executor

from decomposition.branch_and_price.options import BranchAndPriceOptions
from decomposition.branch_and_price.problem import Decomposition
from decomposition.branch_and_price.state import Accuracy
from decomposition.branch_and_price.tree import DecompositionResult, Tree
from orpkit.features.solving.catalogue import BranchAndPrice
from polytope.runtime.errors import one_of, real_number, require_type
from polytope.runtime.options import changed_options, options_of
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.runtime.tolerances import NONLINEAR_OPTIMALITY, SEARCH_GAP


def branch_and_price(
    problem: Decomposition,
    method: BranchAndPrice | None = None,
    *,
    executor: Executor | None = None,
    relative_gap: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
    **options: object,
) -> DecompositionResult:
    """Solve a decomposition of your own.

    Args:
        problem: Blocks that price their columns, and the rows that link them.
        method: Options, such as `BranchAndPrice(branching="basic")`.
        executor: Prices the blocks in parallel.
        relative_gap: The search goes on to this gap, or as far as pricing allows. It lies in 1e-11..1e-5.
            Default: 1e-11 if all variables are integer, and otherwise 1e-5. A gap of 1e-5 is a proof in any case.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        seed: Of all random choices.
        progress: Called with a `Progress` now and then.
        **options: Options as keywords, in place of those of `method`.

    Returns:
        The best `selection`, a valid bound and the `tolerance` that was kept.

    Raises:
        InputError: An option is wrong, the master is unbounded, or a block's answer breaks its request.
        VerificationError: A bound lay above a solution, so the result was withheld.
    """
    require_type(problem, Decomposition, "the problem", "a Decomposition")
    require_type(method, BranchAndPrice | None, "the method", "a BranchAndPrice")
    given = {} if method is None else changed_options(method)
    given |= {key: value for key, value in (options | {"executor": executor}).items() if value is not None}
    for key in given:
        one_of(key, [*options_of(BranchAndPriceOptions), "executor"], "option")
    chosen = BranchAndPrice(**given)
    if relative_gap is None:
        relative_gap = SEARCH_GAP if problem.joined("integer").all() else NONLINEAR_OPTIMALITY
    sought = real_number(relative_gap, "relative_gap", SEARCH_GAP, NONLINEAR_OPTIMALITY)
    accuracy = Accuracy(sought, NONLINEAR_OPTIMALITY)
    with running(time_limit, memory_limit, seed=seed, progress=progress) as (clock, report):
        return Tree(problem, chosen.with_defaults(), clock, report, accuracy, chosen.executor).solve()
