"""`solve`: one door to every method."""

from orpkit.methods.auto import solve_auto
from polytope.model.instance import Instance
from polytope.model.result import Result
from polytope.oracle.oracle import solve_by_labelling
from polytope.runtime.clock import Clock, ProgressCallback
from polytope.runtime.errors import InputError, one_of
from polytope.solvers.mip import SOLVERS, solve_compact

METHODS = ("auto", "labelling", "mip")


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressCallback | None = None,
) -> Result:
    """The cheapest schedule, or at a limit or on Ctrl-C the best one found, with a valid bound.

    `solver` is that of the MIP: "highs" (the default), "scip" or "cp-sat".
    """
    one_of(method, METHODS, "method")
    if solver is not None and method not in ("auto", "mip"):
        raise InputError(f"a solver can be chosen for the methods mip and auto, but not for {method}")
    backend = one_of(solver or "highs", SOLVERS, "solver")

    def mip(clock: Clock) -> Result:
        return solve_compact(instance, clock, backend)

    with Clock(time_limit, memory_limit, threads, seed, progress).catching_interrupts() as clock:
        if method == "labelling":
            return solve_by_labelling(instance, clock)
        return mip(clock) if method == "mip" else solve_auto(instance, clock, mip)
