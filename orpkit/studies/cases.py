"""The instances of an experiment on cuts, and the share of the gap that each run of `cuts` closed on each.

Families are compared on the same instances. So an instance is measured for all of them or for none.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from orpkit.dispatch.store import from_json
from orpkit.studies.plan import Job
from orpkit.studies.records import Record, distinct
from polytope.model.formulation import Formulation
from separation.loop.gap import Gap

NO_GAP = "no gap"
_UNFINISHED = "runs missing"
_NO_LP = "no LP solved"
_NO_OPTIMUM = "optimum not proved"
_TOO_NARROW = "gap too narrow"
_LEAST_GAP_IN_TOLERANCES = 2000
"""In a narrower gap, the tolerance of `solve` would show in a share that is printed to 0.1%."""


@dataclass(frozen=True)
class Case:
    """One instance, for all that equal it.

    Attributes:
        records: Those of `cuts`, by the name of the run.
        left_out: Why no share is known, or None if all are.
    """

    name: str
    records: dict[str, Record]
    lp_bound: float | None
    optimum: float | None
    left_out: str | None

    def share_at(self, bound: float | None) -> float:
        """A run that failed, or that solved no LP, has no bound and closed nothing."""
        assert self.left_out is None and self.lp_bound is not None and self.optimum is not None
        if bound is None:
            return 0.0
        return min(1.0, max(0.0, (bound - self.lp_bound) / (self.optimum - self.lp_bound)))

    def share(self, run: str) -> float:
        return self.share_at(self.records[run].row["bound"])


def cases_of(jobs: Sequence[Job], records: Sequence[Record]) -> dict[str, Case]:
    """By their fingerprints. `jobs` are all that are planned, and `records` those that are finished."""
    planned: dict[str, list[Job]] = defaultdict(list)
    for job in jobs:
        if job.task["command"] == "cuts":
            planned[job.fingerprint].append(job)
    finished: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        finished[record.job.fingerprint].append(record)
    namesakes = Counter(own[0].instance for own in planned.values())
    cases = {}
    for fingerprint, (first, *others) in planned.items():
        of_cuts = [each for each in finished[fingerprint] if each.row["command"] == "cuts"]
        by_run = {each.job.run: each for each in distinct(of_cuts)}
        lp_bound, optimum, left_out = _gap(of_cuts, finished[fingerprint])
        if any(job.run not in by_run for job in (first, *others)):
            left_out = _UNFINISHED
        # A run with a horizon or constraints of its own makes another instance of the same name.
        name = first.instance if namesakes[first.instance] == 1 else f"{first.instance} ({first.run})"
        if by_run:
            cases[fingerprint] = Case(name, by_run, lp_bound, optimum, left_out)
    return cases


def _gap(of_cuts: list[Record], of_all: list[Record]) -> tuple[float | None, float | None, str | None]:
    """The LP's bound, the optimum, and why there are no shares. One run's proof of the optimum serves all."""
    with_lp = [each for each in of_cuts if each.row["lp_bound"] is not None]
    for _, row, *_ in with_lp:
        if row["gap_closed"] is not None:
            return row["lp_bound"], row["optimum"], None if row["has_gap"] else NO_GAP
    proofs = [(0.0, each.row["optimum"]) for each in of_cuts if each.row["optimum"] is not None]
    proofs += [(each.tolerance, each.row["objective"]) for each in of_all if each.row["status"] == "optimal"]
    tolerance, optimum = min(proofs, default=(0.0, None))
    if not with_lp:
        return None, optimum, _NO_LP
    lp_bound = with_lp[0].row["lp_bound"]
    if optimum is None:
        return lp_bound, None, _NO_OPTIMUM
    gap = Gap(lp_bound, optimum)
    if gap.is_resolved and gap.width > _LEAST_GAP_IN_TOLERANCES * tolerance:
        return lp_bound, optimum, None
    is_absent = gap.is_absent(Formulation(from_json(with_lp[0].job.task["instance"])))
    return lp_bound, optimum, NO_GAP if is_absent else _TOO_NARROW
