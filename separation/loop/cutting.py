"""The command `cuts`: rounds of cuts until a stopping rule applies, and their result."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from polytope.compact.conditioning import conditioned
from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.clock import Clock
from polytope.runtime.printing import Printable
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.solutions.result import Result
from polytope.solvers.relaxation import SCALED_BOUND, scaled_costs
from separation.certificates.cut import Cut, with_ancestors
from separation.loop.closure import closure_point
from separation.loop.closure_lp import ClosureLp
from separation.loop.gap import Gap, NoSchedule, gap_above, share_of, typical_cost
from separation.loop.rounds import TailingOff
from separation.loop.routes import Routes
from separation.separators.interface import Separator
from separation.separators.notes import notes_on_lives
from separation.separators.recorded import RecordedOptions, recorded_options
from separation.shapes.given import Source, source_of

_STALLING = TailingOff(rounds=60, share=1e-6)
"""Patient, since the closure is wanted and a degenerate LP may keep its bound for many rounds. Chosen by trial."""


class Round(NamedTuple):
    """The bound after a round, and how many cuts the LP then held. Round 0 has none."""

    seconds: float
    bound: float
    cuts: int


@dataclass(frozen=True)
class CutResult(Printable):
    """How far cuts raise the bound of the LP.

    Attributes:
        families: The names of the separators.
        lp_bound: The bound without cuts, or None if no LP was solved.
        bound: The bound with `cuts`, or None if no LP was solved.
        optimum: None if it was not proved in time.
        closure_proved: An exact proof shows that no further cut of these families raises the bound.
            With interval costs, the families are those of the ordinary rows, and the LP is that of the flows.
        cuts: Those that give `bound`. Each has been verified.
        rounds: The `seconds`, the `bound` and the number of `cuts` after each.
        seconds: How long the run took.
        stopped_by: Why the run ended: "completed", or a reason such as "time_limit".
        instance: What the cuts are valid for.
        notes: What the separators had to remark, in words.
        statistics: Counts and times that depend on the method.
        options: For each built-in separator, the options that differ from its defaults, as in
            `{"hull": {"size": 3}}`. None if the result's file does not record them.
        closure_point: The proof of a closure below the optimum: a point that costs `bound` and that no cut of
            these families removes, by its variables other than 0. Otherwise None.
    """

    families: tuple[str, ...]
    lp_bound: float | None
    bound: float | None
    optimum: float | None
    closure_proved: bool
    cuts: tuple[Cut, ...] = field(repr=False)
    rounds: tuple[Round, ...] = field(repr=False)
    seconds: float
    stopped_by: StoppedBy
    instance: Instance = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    statistics: Mapping[str, Any] = field(default_factory=dict, repr=False)
    options: RecordedOptions | None = field(default=None, repr=False)
    closure_point: Mapping[str, Fraction] | None = field(default=None, repr=False)

    @property
    def gap_closed(self) -> float | None:
        """The share of the gap between the LP and the optimum, from 0 to 1. It is 1 if there was no gap.

        None if the optimum is not known, or the gap is too narrow beside it for floating point.
        """
        if self.optimum is None or self.lp_bound is None:
            return None
        if not Gap(self.lp_bound, self.optimum).has_shares(Formulation(self.instance)):
            return None
        return share_of(self.bound, self.lp_bound, self.optimum)


source_of.register(CutResult, lambda result: Source(result.instance, result.cuts))


def run_cuts(
    solved: Result,
    separators: Sequence[Separator],
    start: Sequence[Cut],
    most_rounds: int | None,
    faces: bool,
    clock: Clock,
    report: Reporter = SILENT,
) -> CutResult:
    """`solved` is the outcome of solving the instance, and `start` holds verified cuts. May raise `NoSchedule`."""
    formulation = Formulation(solved.instance)
    best = None if solved.schedule is None else formulation.point(solved.schedule)
    if best is None:
        unit = typical_cost(solved) / SCALED_BOUND or 1.0
    else:  # The LP's own bound is wanted, so the costs are only scaled. A tolerance of 0 rules out levels.
        unit = conditioned(formulation.cost, best, tolerance=0.0).working.unit
    optimum = solved.objective if solved.status == "optimal" else None
    cost = scaled_costs(formulation.cost, unit)
    routes = Routes(solved.instance, separators)
    lp = ClosureLp(formulation, cost, routes, clock)
    lp.pool.add(start)
    rounds: list[Round] = []
    cuts: list[Cut] = []
    proof = None
    try:
        while True:
            solution = lp.solve()
            if (value := solution.value * unit) == math.inf:
                raise NoSchedule if best is None else Stopped("precision")
            if not rounds:
                gap = gap_above(value, solved)
            earlier = rounds[-1].bound if rounds else 0.0
            bound = max(earlier, _stated_bound(value, gap, optimum, formulation))
            rounds.append(Round(clock.seconds, bound, len(solution.cuts)))
            cuts = with_ancestors(solution.binding)
            report("cuts", bound, optimum, round=len(rounds) - 1, cuts=len(solution.cuts))
            if stopped_by := _reason_to_stop(rounds, optimum, most_rounds):
                break
            if not lp.cut_off(solution.point):
                stopped_by = "completed"
                break
        if stopped_by == "completed":
            witness = best.astype(float) if best is not None and bound == optimum else solution.point
            duals = solution.duals * unit
            width = math.inf if optimum is None or bound == optimum else gap.width
            proof = closure_point(formulation, solution.cuts, duals, witness, routes.separators, clock, width)
    except Stopped as stop:
        stopped_by = stop.reason
    notes = [*notes_on_lives(solved.instance), *(_note(each, formulation) for each in routes.separators)]
    if faces and cuts:
        try:
            cuts = list(_with_dimensions(formulation, cuts, clock, report))
        except TooManyGates:
            notes.append(
                "The faces have no dimensions: there are too many modules or activities for the oracle."
            )
    return CutResult(
        families=tuple(separator.name for separator in separators),
        lp_bound=rounds[0].bound if rounds else None,
        bound=rounds[-1].bound if rounds else None,
        optimum=optimum,
        closure_proved=proof is not None,
        cuts=tuple(cuts),
        rounds=tuple(rounds),
        seconds=clock.seconds,
        stopped_by=stopped_by,
        instance=solved.instance,
        notes=tuple(filter(None, notes)),
        statistics=lp.counts,
        options=recorded_options(separators),
        closure_point=None if proof is None or bound == optimum else _by_variable(formulation, proof),
    )


def _note(separator: Separator, formulation: Formulation) -> str | None:
    if hasattr(separator, "note_on"):
        return separator.note_on(formulation)
    return getattr(separator, "note", None)


def _by_variable(formulation: Formulation, point: list[Fraction]) -> dict[str, Fraction]:
    return {name: value for name, value in zip(formulation.column_names, point, strict=True) if value}


def _reason_to_stop(rounds: list[Round], optimum: float | None, most_rounds: int | None) -> StoppedBy | None:
    gap_is_closed = rounds[-1].bound == optimum
    if gap_is_closed:
        return "completed"
    has_stalled = _STALLING.applies_to([entry.bound for entry in rounds])
    is_last_round = len(rounds) - 1 == most_rounds
    if has_stalled or is_last_round:
        return "iteration_limit"
    return None


def _stated_bound(value: float, gap: Gap, optimum: float | None, formulation: Formulation) -> float:
    """The LP's value without the noise in its last digits."""
    if optimum is not None and (gap.reaches_optimum(value) or gap.is_absent(formulation)):
        return optimum
    return gap.shortened(value)


def _with_dimensions(
    formulation: Formulation, cuts: list[Cut], clock: Clock, report: Reporter
) -> Iterator[Cut]:
    polytope = ExactPolytope(formulation)
    for done, cut in enumerate(cuts):
        report("faces of the cuts", to_go=len(cuts) - done)
        try:
            dimension = None if clock.stopped() else polytope.face(cut, clock.within()).dimension
        except TooLargeForOracle:
            dimension = None
        yield Cut(cut, cut.family, cut.certificate, dimension)
