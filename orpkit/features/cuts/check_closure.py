"""The claim `closure_proved`: that no further cut of a result's families raises its bound.

The result's `closure_point` proves it, if the separators accept that point in exact arithmetic. Otherwise they
run again. They have the options that the result records. If it records none, they are guessed:
a cut refutes the claim only if it belongs to the *narrowest* family that holds the listed cuts, and a
proof is for the *default* family, or the narrowest where that is wider.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from orpkit.checking.audit import Audit
from orpkit.checking.gaps import PRINTED_DIGITS
from orpkit.checking.optimum import Evidence
from orpkit.features.cuts.codec import saved_closure_point
from orpkit.formats.documents import optional_flag, optional_number
from orpkit.formats.files import located
from polytope.certificates.members import Member
from polytope.model.formulation import Formulation
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Floats
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY, VIOLATION
from polytope.solvers.relaxation import SCALED_BOUND, scaled_costs
from separation.certificates.cut import Cut
from separation.loop.closure import all_accept, is_whole, rational_points
from separation.loop.closure_lp import ClosureLp
from separation.loop.routes import Routes
from separation.separators.catalogue import SEPARATORS, Hull, Structured
from separation.separators.interface import Exhaustive, Separator


def check_closure(
    formulation: Formulation,
    cuts: list[Cut],
    families: list[str],
    recorded: list[Separator] | None,
    optimum: Evidence,
    audit: Audit,
) -> None:
    """`cuts` are verified, and give the stated bound. `recorded` are the run's built-in separators, if known."""
    if not optional_flag(audit.document, "closure_proved"):
        return
    bound, reason = optional_number(audit.document, "bound"), audit.document.get("stopped_by")
    if bound is None or reason not in (None, "completed"):
        audit.refute("closure_proved is true, but the run did not complete with a bound")
        return
    if optimum.upper <= bound * (1 + OPTIMALITY):
        audit.confirm("closure_proved")
        audit.establish("No valid cut can raise the bound, since a schedule meets it.")
        return
    if recorded is None:
        refuting, proving = _narrowest(families, cuts), _at_least_default(families, cuts)
    else:
        proving = recorded
        refuting = [separator for separator in recorded if isinstance(separator, Exhaustive)]
    heuristic = [separator.name for separator in proving if not isinstance(separator, Exhaustive)]
    if heuristic and optimum.lower > bound * (1 + VIOLATION):
        audit.refute(
            f"closure_proved is true, but below the optimum no exact proof exists for {shown(heuristic[0])}"
        )
        return
    audit.report("checking the closure")
    has_users_separator = len(proving) < len(families)
    claim = _Claim(formulation, cuts, bound, None if heuristic or has_users_separator else proving)
    point, fault = _stated_point(formulation, audit), None
    if point is not None:
        with audit.attempt(is_timed=False) as clock:
            fault = claim.fault_in(point, clock)
            if fault is None and claim.is_proved_by(point, clock):
                audit.confirm("closure_point")
                _confirm(proving, formulation, audit)
                return
    with audit.attempt() as clock:
        _search(claim, refuting, audit, clock)
    if fault and not audit.violations:
        audit.refute(f"closure_point {fault}")


class _Claim(NamedTuple):
    """That `bound` is the closure's. `separators` must accept its proof, and are None if some of them cannot."""

    formulation: Formulation
    cuts: list[Cut]
    bound: float
    separators: list[Separator] | None

    def fault_in(self, point: list[Fraction], clock: Clock) -> str | None:
        """Why this is no optimum of the LP with the cuts."""
        formulation = self.formulation
        cost = formulation.cost @ np.array(point, dtype=float)
        if cost > self.bound * (1 + OPTIMALITY + PRINTED_DIGITS):
            return f"costs {cost:.12g}, which is more than the bound"
        values = dict(zip(formulation.column_names, point, strict=True))
        for index, name in paced(clock, enumerate(formulation.row_names)):
            if formulation.row(index).slack(values) < 0:
                return f"violates the row {shown(name)}"
        for number, cut in paced(clock, enumerate(self.cuts, 1)):
            if cut.slack(values) < 0:
                return f"violates cut {number}"
        return None

    def is_proved_by(self, point: list[Fraction], clock: Clock) -> bool:
        """For a point without a fault. No valid cut removes a schedule."""
        if is_whole(point):
            return True
        return self.separators is not None and all_accept(self.separators, self.formulation, point, clock)


def _stated_point(formulation: Formulation, audit: Audit) -> list[Fraction] | None:
    stated = saved_closure_point(audit.document)
    if stated is None:
        return None
    with located("closure_point"):
        return list(map(Fraction, formulation.vector(stated, object)))


def _confirm(separators: list[Separator], formulation: Formulation, audit: Audit) -> None:
    audit.confirm("closure_proved")
    sizes = [separator.size for separator in separators if isinstance(separator, Hull)]
    hull = f", with hulls of {max(sizes)} components" if sizes else ""
    rows = " of the ordinary rows" if formulation.instance.has_interval_costs else ""
    audit.establish(f"No further cut{rows} raises the bound, by a point of the closure in rationals{hull}.")


def _search(claim: _Claim, refuting: list[Separator], audit: Audit, clock: Clock) -> None:
    """Refute the claim by further cuts, or confirm it by the point at which none is found."""
    higher, optimum = _separate_again(claim, refuting, clock)
    if higher is not None:
        audit.refute(
            f"closure_proved is true, but further cuts raise the bound from {claim.bound:.10g} to {higher:.10g}"
        )
        return
    if claim.separators is None:
        return
    if claim.separators != refuting:
        higher, optimum = _separate_again(claim, claim.separators, clock)
        if higher is not None:
            return
    for point in rational_points(claim.formulation, optimum):
        if claim.fault_in(point, clock) is None and claim.is_proved_by(point, clock):
            _confirm(claim.separators, claim.formulation, audit)
            return


def _separate_again(
    claim: _Claim, separators: Sequence[Separator], clock: Clock
) -> tuple[float | None, Floats]:
    """Add verified cuts until the bound rises or none is found. Returns any higher bound, and the last optimum."""
    formulation = claim.formulation
    unit = (claim.bound or float(formulation.cost.max()) or 1.0) / SCALED_BOUND
    cost = scaled_costs(formulation.cost, unit)
    lp = ClosureLp(formulation, cost, Routes(formulation.instance, separators), clock)
    lp.hold(claim.cuts)
    while True:
        solution = lp.solve()
        if solution.value * unit > claim.bound + VIOLATION * SCALED_BOUND * unit:
            return solution.value * unit, solution.point
        if not lp.cut_off(solution.point):
            return None, solution.point


def _at_least_default(families: list[str], cuts: list[Cut]) -> list[Separator]:
    """The built-in families with their defaults, but with hulls as large as those of the listed cuts."""
    hull_size = max(Hull().size, _hull_extent(cuts)[0])
    return [
        Hull(hull_size) if name == "hull" else SEPARATORS[name]() for name in families if name in SEPARATORS
    ]


def _hull_extent(cuts: list[Cut]) -> tuple[int, int]:
    """The most components and the most steps in the subsystem of a listed hull cut."""
    subsystems = [c.certificate for c in cuts if c.family == "hull" and isinstance(c.certificate, Subsystem)]
    return (
        max((len(subsystem.components) for subsystem in subsystems), default=0),
        max((subsystem.last - subsystem.first + 1 for subsystem in subsystems), default=0),
    )


def _narrowest(families: list[str], cuts: list[Cut]) -> list[Separator]:
    separators: list[Separator] = []
    if "structured" in families:
        members = [cut.certificate for cut in cuts if isinstance(cut.certificate, Member)]
        most_links = max((len(member.links) for member in members), default=1)
        separators.append(Structured(most_links, extensions=any(member.outer for member in members)))
    size, window = _hull_extent(cuts)
    if "hull" in families and size:
        separators.append(Hull(size, window))
    return separators
