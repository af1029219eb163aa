"""Saved cuts: for `check`, and before a method may use them."""

import os
from collections.abc import Iterable
from typing import Any

from orpkit.formats.cuts import saved_cuts
from orpkit.formats.documents import Document, read_document
from orpkit.formats.facets import entries
from orpkit.formats.files import PathLike, located
from orpkit.formats.schedules import optional_number
from polytope.facets.listing import FacetList
from polytope.model.checker import Verdict
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.runtime.clock import Clock, Stopped
from polytope.runtime.errors import InputError, shown
from polytope.runtime.tolerances import VIOLATION
from polytope.solvers.relaxation import lp_bound
from separation.cuts.cut import Cut
from separation.cuts.verifier import Verifier
from separation.loop.cutting import CutResult

CutSource = PathLike | CutResult | FacetList | Iterable[Inequality | str]


def check_saved_cuts(instance: Instance, document: Document, clock: Clock) -> Verdict:
    formulation, cuts = Formulation(instance), saved_cuts(document)
    verifier, faults = Verifier(formulation), []
    for number, (cut, entry) in enumerate(zip(cuts, document["cuts"], strict=True), 1):
        clock.report("checking", cuts=number)
        if fault := verifier.fault(cut, clock):
            faults.append(f"cut {number}: {fault}")
        elif entry.get("rank") not in (None, cut.rank):
            faults.append(f"cut {number}: the certificate does not show a rank of {shown(entry['rank'])}")
    for key, rows in (("lp_bound", []), ("bound", cuts)):
        if not faults and (stated := optional_number(document, key)) is not None:
            actual = lp_bound(formulation, rows, clock, stated)
            if stated > actual * (1 + VIOLATION) or (key == "lp_bound" and stated < actual * (1 - VIOLATION)):
                faults.append(f"{key} is given as {stated:.10g}, but the LP gives {actual:.10g}")
    return Verdict(
        tuple(faults), scope=f"All {len(cuts):,} certificates hold, and the cuts give the stated bound."
    )


def verified_cuts(instance: Instance, source: CutSource | None, clock: Clock) -> list[Cut]:
    """Those of a result of `cuts` or `facets`, of its file, or of a list. One that fails is an error.

    If the clock stops, those verified so far are returned.
    """
    if isinstance(source, str | os.PathLike):
        with located(source):
            return verified_cuts(instance, saved_inequalities(read_document(source)), clock)
    listed: Any = (
        source.cuts
        if isinstance(source, CutResult)
        else source.facets
        if isinstance(source, FacetList)
        else source
    )
    verifier, cuts = Verifier(Formulation(instance)), []
    for number, entry in enumerate(listed or (), 1):
        clock.report("verifying cuts", cuts=number)
        with located(f"cut {number}"):
            inequality = Inequality.parse(entry) if isinstance(entry, str) else entry
            try:
                cut = verifier.certified(inequality, getattr(entry, "family", "given"), clock)
            except Stopped:
                break
            if cut is None:
                reason = verifier.fault(entry, clock) if isinstance(entry, Cut) else None
                raise InputError(
                    f"{reason or 'it is not valid for this instance'}, so none of the cuts is used"
                )
        cuts.append(cut)
    return cuts


def saved_inequalities(document: Document) -> list[Inequality]:
    if "facets" in document:
        return [inequality for _, _, inequality in entries(document, "facets")]
    if "cuts" not in document:
        raise InputError("expected a saved result of cuts or facets")
    return list(saved_cuts(document))
