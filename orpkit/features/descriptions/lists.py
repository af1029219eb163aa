"""The lists of inequalities that a user gives to `describe`."""

import os
from collections.abc import Mapping
from typing import TypeAlias

from orpkit.features.inequalities.codec import entries
from orpkit.features.instances.codec import embedded_instance
from orpkit.formats.documents import Document, optional_flag, read_document
from orpkit.formats.files import PathLike, located
from polytope.facets.listing import FacetList
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.transforms import with_horizon
from polytope.runtime.errors import InputError, shown
from polytope.words.describing import Listing
from polytope.words.description import MAX_HORIZON
from separation.loop.cutting import CutResult

ListSource: TypeAlias = PathLike | FacetList | CutResult | Mapping[str, object]


def read_list(given: object, instance: Instance, name: str) -> Listing:
    """Nothing in it is trusted: the graph works out each right side for itself. `name` is that of the argument."""
    if isinstance(given, str | os.PathLike):
        with located(given):
            return _of_the_same_parts(*_saved(read_document(given)), instance)
    with located(name):
        if isinstance(given, Mapping):
            return _of_the_same_parts(*_saved(dict(given)), instance)
        if isinstance(given, FacetList):
            listing = Listing(given.instance.horizon, given.facets, given.complete)
        elif isinstance(given, CutResult):
            listing = Listing(given.instance.horizon, given.cuts, False)
        else:
            raise InputError(f"expected a result of facets or cuts, or its file, not {shown(given)}")
        return _of_the_same_parts(given.instance, listing, instance)


def _saved(document: Document) -> tuple[Instance, Listing]:
    key = next((key for key in ("facets", "cuts") if document.get(key) is not None), None)
    if key is None:
        raise InputError("expected a saved result of facets or cuts")
    theirs = embedded_instance(document)
    # In a result of describe, the key complete says something else.
    is_complete = key == document.get("kind", key) == "facets" and bool(optional_flag(document, "complete"))
    return theirs, Listing(theirs.horizon, [row for *_, row in entries(document, key)], is_complete)


def _of_the_same_parts(theirs: Instance, listing: Listing, ours: Instance) -> Listing:
    if theirs.has_interval_costs or with_horizon(theirs, ours.horizon) != with_horizon(ours, ours.horizon):
        raise InputError(
            "the list was made for other components, lives, modules or side constraints. Only its horizon and its "
            "costs may differ"
        )
    if theirs.horizon > MAX_HORIZON:
        raise InputError(
            f"the list has a horizon of {theirs.horizon:,}; describe takes up to {MAX_HORIZON:,}"
        )
    formulation = Formulation(theirs)
    for name in {name: None for row in listing.inequalities for name in row.terms}:
        formulation.column(name)
    return listing
