"""Cuts that a user gives to a method, verified before it may use them."""

import os
from collections.abc import Iterable
from typing import Any

from orpkit.features.cuts.codec import saved_cuts
from orpkit.features.inequalities.codec import entries
from orpkit.formats.documents import Document, read_document
from orpkit.formats.files import PathLike, located
from polytope.facets.listing import FacetList
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from separation.certificates.verifier import Verifier
from separation.loop.cutting import CutResult

CutSource = PathLike | CutResult | FacetList | Iterable[Inequality | str]


def verified_cuts(
    instance: Instance,
    source: CutSource | None,
    clock: Clock,
    report: Reporter = SILENT,
    *,
    needs_all: bool = False,
) -> list[Cut]:
    """Those of a result of `cuts` or `facets`, of its file, or of a list. One that fails is an error.

    If the clock stops, those verified so far are returned. With `needs_all`, `Stopped` is raised.
    """
    if isinstance(source, str | os.PathLike):
        with located(source):
            saved = saved_inequalities(read_document(source), instance)
            return verified_cuts(instance, saved, clock, report, needs_all=needs_all)
    listed: Any = (
        source.cuts
        if isinstance(source, CutResult)
        else source.facets
        if isinstance(source, FacetList)
        else source
    )
    verifier, cuts = Verifier(Formulation(instance)), []
    for number, entry in enumerate(listed or (), 1):
        report("verifying cuts", cuts=number)
        with located(f"cut {number}"):
            inequality = as_inequality(entry, instance)
            try:
                cut = verifier.certified(inequality, getattr(entry, "family", "given"), clock)
            except Stopped:
                if needs_all:
                    raise
                break
            if cut is None:
                reason = verifier.fault(entry, clock) if isinstance(entry, Cut) else None
                raise InputError(
                    f"{reason or 'it is not valid for this instance'}, so none of the cuts is used"
                )
        cuts.append(cut)
    return cuts


def saved_inequalities(document: Document, instance: Instance) -> list[Inequality]:
    if "facets" in document:
        return [inequality for _, _, inequality in entries(document, "facets")]
    if "cuts" not in document:
        raise InputError("expected a saved result of cuts or facets")
    return list(saved_cuts(document, instance))
