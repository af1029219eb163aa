"""z3, for formulas of linear integer arithmetic that are written in SMT-LIB."""

from collections.abc import Callable

from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.loading import load_extra
from polytope.runtime.trust import note_trust
from polytope.runtime.watching import watch


def require_z3() -> None:
    load_extra("z3", "theorems")


def satisfy(formula: str, clock: Clock, tick: Callable[[], None] | None = None) -> dict[str, int] | None:
    """Values that satisfy the formula, with 1 for true, or None if there are none.

    A constant whose value does not matter may be missing, and can be taken as 0.
    `tick` is called every so often meanwhile. Raises `Stopped` at a limit.
    """
    z3 = load_extra("z3", "theorems")
    clock.raise_if_stopped()
    # In a context of its own, the answer does not depend on earlier formulas or on other threads.
    solver = z3.SimpleSolver(ctx=z3.Context())
    solver.set(ctrl_c=False)  # Ctrl-C is for our clock.

    def decide() -> object:
        solver.from_string(formula)
        return solver.check()

    answer = watch(clock, decide, solver.interrupt, tick)
    if answer == z3.unsat:
        note_trust("z3")
        return None
    if answer != z3.sat:
        clock.raise_if_stopped()
        raise VerificationError(f"z3 gave no answer: {solver.reason_unknown()}")
    model = solver.model()
    values = {name.name(): model[name] for name in model.decls() if not name.arity()}
    return {name: int(z3.is_true(v)) if z3.is_bool(v) else v.as_long() for name, v in values.items()}
