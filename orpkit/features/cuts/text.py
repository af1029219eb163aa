"""The result of `cuts`."""

from collections import Counter

from orpkit.display.tables import Table
from orpkit.display.text import counted, number, percent, stop_note, table
from polytope.runtime.tolerances import OPTIMALITY
from separation.certificates.cut import Cut
from separation.loop.cutting import CutResult
from separation.loop.gap import LEAST_RESOLVED

_MOST_ROUNDS = 15


def _bound_text(bound: float, result: CutResult) -> str:
    return number(bound, result.lp_bound, result.optimum)


def _label(cut: Cut) -> str:
    return cut.family + ("" if cut.rank is None else f" of rank {cut.rank}")


def _gap_sentence(result: CutResult) -> str:
    optimum = number(result.optimum, result.lp_bound, result.bound)
    if result.optimum is None:
        return "The optimum was not proved in time."
    if result.gap_closed is None:
        return (
            f"The optimum is {optimum}. The gap, if there is one, is below {LEAST_RESOLVED:g} of that, "
            "and an LP in floating point cannot resolve it. Leave out or lower the costs that dwarf the others."
        )
    if result.lp_bound == result.optimum:
        return "The LP has no gap."
    return f"The optimum is {optimum}, so {percent(result.gap_closed)} of the gap is closed."


def _closure_sentence(result: CutResult) -> str:
    if not result.closure_proved:
        return "The closure is not proved."
    closure = "the closure"
    if result.instance.has_interval_costs and result.bound != result.optimum:
        closure = "the ordinary rows' closure within the flow LP"
    if result.optimum is not None and result.gap_closed is None:
        return f"This is proved to be {closure} only to {OPTIMALITY:g} of the bound."
    return f"This is proved to be {closure}."


def cuts_headline(result: CutResult) -> str:
    if result.bound is None or result.lp_bound is None:
        return f"No LP was solved{stop_note(result.stopped_by)}."
    start = number(result.lp_bound, result.bound, result.optimum)
    kinds = ", ".join(f"{count} {label}" for label, count in Counter(map(_label, result.cuts)).items())
    lines = [
        f"The bound went from {start} to {_bound_text(result.bound, result)} "
        f"in {result.seconds:.3g} s{stop_note(result.stopped_by)}.",
        _gap_sentence(result),
        _closure_sentence(result),
        f"{counted(len(result.cuts), 'cut')} kept" + (f": {kinds}." if kinds else "."),
    ]
    if "flow_groups" in result.statistics:
        by_flows, by_oracle = (result.statistics.get(key) for key in ("flow_groups", "oracle_groups"))
        lines.append(f"Groups of hull: {by_flows!r} by flows, {by_oracle!r} by the oracle.")
    if rejected := result.statistics.get("rejected"):
        lines.append(f"{counted(rejected, 'cut')} failed verification, and none of those was used.")
    return "\n".join([*lines, *result.notes])


def cuts_text(result: CutResult, listing: bool = False) -> str:
    last, stride = len(result.rounds) - 1, 1 + len(result.rounds) // _MOST_ROUNDS
    rows = [
        (k, f"{r.seconds:.2f}", _bound_text(r.bound, result), r.cuts)
        for k, r in enumerate(result.rounds)
        if k % stride == 0 or k == last
    ]
    blocks = [table([("round", "seconds", "bound", "cuts"), *rows], "rrrr"), cuts_headline(result)]
    if listing and result.cuts:
        cuts = [(c.family, c.rank or "", "" if c.dimension is None else c.dimension, c) for c in result.cuts]
        blocks.insert(0, table([("family", "rank", "face", "cut"), *cuts], "lrrl"))
    return "\n\n".join(blocks)


def cuts_table(result: CutResult) -> Table:
    keys = ["family", "rank"]
    if any(cut.dimension is not None for cut in result.cuts):
        keys.append("dimension")
    rows = [(*(getattr(cut, key) for key in keys), cut) for cut in result.cuts]
    return Table((*keys, "inequality"), rows, cuts_headline(result))
