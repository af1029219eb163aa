"""Results of `cuts`, with their certificates, as JSON."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

from orpkit.features.inequalities.codec import entries, inequality_document
from orpkit.features.instances.codec import run_fields
from orpkit.features.shapes.codec import shapes_from_document
from orpkit.formats.documents import (
    Document,
    fields,
    header,
    listed,
    optional_flag,
    optional_number,
    optional_whole,
)
from orpkit.formats.files import located
from orpkit.formats.records import read_record, read_records, written, written_keys
from polytope.certificates.derivations import Derivation
from polytope.certificates.members import Member
from polytope.model.formulation import Formulation, named_row
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.rationals import exact
from polytope.model.relaxations import named_relaxations
from polytope.model.transforms import Subsystem
from polytope.runtime.errors import InputError, one_of, shown
from polytope.runtime.options import options_of
from separation.certificates.cut import Certificate, Cut, Placement, derivation_of
from separation.loop.cutting import CutResult, Round
from separation.separators.catalogue import SEPARATORS
from separation.separators.recorded import RecordedOptions, recorded_options, recorded_separators

_KINDS: dict[type[Certificate], str] = {
    Derivation: "multipliers",
    Member: "family",
    Subsystem: "subsystem",
    Placement: "shape",
}

_LARGEST_DENOMINATOR = 10**18
"""In a `closure_point`. Ours reach 1e12, and exact sums of much longer numbers could take hours."""


def _certificate_document(certificate: Certificate, numbers: dict[Inequality, int]) -> Document:
    if isinstance(certificate, Derivation):
        rows = {
            f"cut[{numbers.get(row, 'not listed')}]" if isinstance(row, Inequality) else row: str(u)
            for row, u in certificate.rows
        }
        return {"kind": "multipliers", "multipliers": rows}
    stated = {key: value for key, value in written(certificate).items() if value is not None}
    return {"kind": _KINDS[type(certificate)]} | stated


def cut_documents(cuts: Sequence[Cut]) -> list[Document]:
    numbers: dict[Inequality, int] = {cut: number for number, cut in enumerate(cuts, 1)}
    return [
        inequality_document(cut)
        | {"family": cut.family, "rank": cut.rank, "dimension": cut.dimension}
        | {"certificate": _certificate_document(cut.certificate, numbers)}
        for cut in cuts
    ]


def cuts_document(result: CutResult) -> Document:
    keys = "families lp_bound bound optimum gap_closed closure_proved stopped_by seconds notes"
    document = header("cuts") | written_keys(result, keys)
    if result.options is not None:
        document |= written_keys(result, "options")
    document |= written_keys(result, "statistics rounds") | {"cuts": cut_documents(result.cuts)}
    return document | written_keys(
        result, "instance" if result.closure_point is None else "closure_point instance"
    )


def saved_closure_point(document: Document) -> dict[str, Fraction] | None:
    """The point as it stands, not yet verified."""
    if document.get("closure_point") is None:
        return None
    point = {}
    for name, given in fields(document["closure_point"], "closure_point", (), None).items():
        place = f"closure_point: {shown(name)}"
        point[name] = Fraction(exact(given, place))
        if not 0 <= point[name] <= 1 or point[name].denominator > _LARGEST_DENOMINATOR:
            raise InputError(
                f"{place} must lie in 0..1, with a denominator of at most 1e18, not {shown(given)}"
            )
    return point


def _names(value: Any, place: str) -> tuple[str, ...]:
    return tuple(map(str, listed(value, place)))


def _certificate(
    document: Any, inequality: Inequality, earlier: dict[str, Cut], row_named: Callable[[str], Inequality]
) -> Certificate:
    kind = one_of(fields(document, "", ("kind",), None)["kind"], _KINDS.values(), "kind")
    if kind == "multipliers":
        rows = fields(fields(document, "", ("kind", kind))[kind], kind, (), None)
        multipliers = [
            (earlier.get(name, name), Fraction(exact(u, "a multiplier"))) for name, u in rows.items()
        ]
        return derivation_of(inequality, multipliers, row_named)
    [record] = (record for record, name in _KINDS.items() if name == kind)
    return read_record(record, {key: value for key, value in document.items() if key != "kind"}, "")


def saved_cuts(document: Document, instance: Instance) -> list[Cut]:
    """The cuts as they stand, not yet verified. Their derivations name the rows of the `instance`."""
    formulations = cache(lambda: [*named_relaxations(whole := Formulation(instance)), whole])

    def row_named(name: str) -> Inequality:
        for formulation in formulations():
            with suppress(InputError):
                return named_row(formulation, name)
        return Inequality({}, 0)  # It is for the verifier to refute a derivation that names no row.

    cuts: dict[str, Cut] = {}
    for number, (place, entry, inequality) in enumerate(entries(document, "cuts"), 1):
        with located(f"{place}: certificate"):
            certificate = _certificate(entry.get("certificate"), inequality, cuts, row_named)
        cuts[f"cut[{number}]"] = Cut(
            inequality, str(entry.get("family")), certificate, optional_whole(entry, "dimension")
        )
    return list(cuts.values())


def saved_options(document: Document) -> RecordedOptions | None:
    """The separators' options, validated. None if the file does not record them."""
    if document.get("options") is None:
        return None
    separators = []
    for name, entry in fields(document["options"], "options", (), SEPARATORS).items():
        place = f"options: {name}"
        for given in entry if isinstance(entry, list) else [entry]:
            known = fields(given, place, (), options_of(SEPARATORS[name]))
            with located(place):
                if "shapes" in known:  # A result holds the shapes themselves, and names no file.
                    known["shapes"] = shapes_from_document(known["shapes"], "shapes")
                separators += recorded_separators({name: known})
    return recorded_options(separators)


def cuts_from_document(document: Document) -> CutResult:
    run = run_fields(document)
    return CutResult(
        families=_names(document.get("families", []), "families"),
        lp_bound=optional_number(document, "lp_bound"),
        bound=optional_number(document, "bound"),
        optimum=optional_number(document, "optimum"),
        closure_proved=bool(optional_flag(document, "closure_proved")),
        cuts=tuple(saved_cuts(document, run["instance"])),
        rounds=read_records(Round, document, "rounds"),
        notes=_names(document.get("notes", []), "notes"),
        statistics=fields(document.get("statistics", {}), "statistics", (), None),
        options=saved_options(document),
        closure_point=saved_closure_point(document),
        **run,
    )
