"""Periodic families and their proofs as JSON."""

from collections.abc import Sequence
from typing import Any, get_args

from orpkit.features.inequalities.codec import inequality_document, inequality_from_document
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.schedules.codec import schedule_document, schedule_from_document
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
from orpkit.formats.records import LARGEST_WHOLE, read_records, writes, written_keys
from polytope.certificates.periodic import Leap, PeriodicCertificate
from polytope.certificates.periodic_facets import FacetCertificate, FacetFailure, TightStates
from polytope.model.instance import MAX_HORIZON, Instance
from polytope.model.periodic_family import PeriodicFamily, scaled_family
from polytope.model.rationals import exact
from polytope.model.transforms import with_horizon
from polytope.model.values import checked_name
from polytope.periodic.proving import require_provable
from polytope.periodic.results import Counterexample, FacetLimit, FacetTest, Membership, Proof
from polytope.runtime.errors import InputError, one_of, true_or_false, whole_number


def proof_document(proof: Proof) -> Document:
    decision = "family valid fails_at holds_below facet facet_fails_at from_step stopped_by seconds"
    details = f"counterexample facet_tests certificate {_facet_details(proof)} instance"
    return header("proof") | written_keys(proof, f"{decision} {details}")


def _facet_details(proof: Proof) -> str:
    keys = ("facet_failure", "facet_certificate", "facet_limit")
    return " ".join(key for key in keys if getattr(proof, key) is not None)


def periodic_document(proofs: Sequence[Proof]) -> list[Document]:
    """The families of a list of facets. All are valid, and the list holds their instance."""
    entries = []
    for proof in proofs:
        tests, details = "facet_tests" if proof.facet_tests else "", _facet_details(proof)
        decision = "facet facet_fails_at" if details or proof.facet is not None else ""
        entries.append(
            written_keys(proof, f"family valid {decision} from_step certificate {tests} {details}")
        )
    return entries


@writes(PeriodicFamily)
def _family_document(family: PeriodicFamily) -> Document:
    return inequality_document(family.inequality) | written_keys(family, "repeat gain")


@writes(Counterexample)
def _counterexample_document(found: Counterexample) -> Document:
    return written_keys(found, "horizon start") | schedule_document(found.schedule)


@writes(FacetFailure)
def _failure_document(failure: FacetFailure) -> Document:
    equation = failure.equation and inequality_document(failure.equation)
    return written_keys(failure, "horizon start dimension polytope_dimension") | {"equation": equation}


@writes(PeriodicCertificate)
def _certificate_document(certificate: PeriodicCertificate) -> Document:
    return written_keys(
        certificate, "components leaps" if certificate.potential is None else "components potential"
    )


def proof_from_document(document: Document, instance: Instance | None = None) -> Proof:
    """`instance` is given for an entry of a list, which has none of its own."""
    instance = instance or embedded_instance(document)
    require_provable(instance)
    given = fields(document, "", ("family", "from_step", "certificate"), None)
    proof = Proof(
        family=_family(given["family"]),
        valid=optional_flag(given, "valid"),
        fails_at=_optional_k(given, "fails_at"),
        holds_below=_optional_k(given, "holds_below"),
        from_step=whole_number(given["from_step"], "from_step", 1, 2),
        certificate=_certificate(given["certificate"]),
        counterexample=_counterexample(given["counterexample"], instance)
        if "counterexample" in given
        else None,
        facet_tests=tuple(map(_facet_test, listed(given.get("facet_tests", []), "facet_tests"))),
        seconds=optional_number(given, "seconds") or 0.0,
        stopped_by=given.get("stopped_by", "completed"),
        instance=instance,
        facet=optional_flag(given, "facet"),
        facet_fails_at=_optional_k(given, "facet_fails_at"),
        facet_failure=_facet_failure(given["facet_failure"]) if "facet_failure" in given else None,
        facet_certificate=_facet_certificate(given["facet_certificate"])
        if "facet_certificate" in given
        else None,
        facet_limit=given.get("facet_limit"),
    )
    _require_facet_keys_to_agree(proof)
    if (proof.valid is False) != (proof.fails_at is not None):
        raise InputError("fails_at must be given if valid is false, and only then")
    if (proof.valid is None) != (proof.holds_below is not None):
        raise InputError("holds_below must be given if valid is null, and only then")
    if proof.counterexample is not None and proof.valid is not False:
        raise InputError("there is a counterexample, but valid is not false")
    return proof


def _require_facet_keys_to_agree(proof: Proof) -> None:
    if proof.facet_limit is not None:
        one_of(proof.facet_limit, get_args(FacetLimit), "facet_limit")
    if (proof.facet is True) != (proof.facet_certificate is not None):
        raise InputError("facet_certificate must be given if facet is true, and only then")
    if (proof.facet_fails_at is None) != (proof.facet_failure is None):
        raise InputError("facet_fails_at and facet_failure must be given together")
    if proof.facet_failure is not None and proof.facet is not False:
        raise InputError("there is a facet_failure, but facet is not false")


def periodic_from_document(document: Document, instance: Instance) -> tuple[Proof, ...] | None:
    """The families of a list of facets, if it was searched for any."""
    if document.get("periodic") is None:
        return None
    proofs = []
    for number, entry in enumerate(listed(document["periodic"], "periodic"), 1):
        with located(f"periodic, no. {number}"):
            proofs.append(proof_from_document(entry, instance))
    return tuple(proofs)


def memberships_from_document(facet: Document) -> tuple[Membership, ...] | None:
    if facet.get("member_of") is None:
        return None
    labels = (
        fields(entry, "member_of", ("family", "k")) for entry in listed(facet["member_of"], "member_of")
    )
    return tuple(
        Membership(
            whole_number(label["family"], "member_of: family", 1, 10**9),
            whole_number(label["k"], "member_of: k", 0, MAX_HORIZON),
        )
        for label in labels
    )


def _optional_k(given: Document, key: str) -> int | None:
    return whole_number(given[key], key, 0, LARGEST_WHOLE) if key in given else None


def _family(entry: Any) -> PeriodicFamily:
    given = fields(entry, "family", ("terms", "rhs", "repeat", "gain"), None)
    inequality_from_document(given, "family")
    with located("family"):
        terms = {name: exact(a) for name, a in fields(given["terms"], "terms", (), None).items()}
        return scaled_family(terms, exact(given["rhs"]), given["repeat"], exact(given["gain"], "the gain"))


def _certificate(entry: Any) -> PeriodicCertificate:
    given = fields(entry, "certificate", ("components",), None)
    with located("certificate"):
        names = tuple(checked_name(name, "a component") for name in listed(given["components"], "components"))
        potential = _potential(given["potential"]) if "potential" in given else None
        return PeriodicCertificate(names, potential, read_records(Leap, given, "leaps", least=1))


def _counterexample(entry: Any, instance: Instance) -> Counterexample:
    given = fields(entry, "counterexample", ("horizon", "start"), None)
    with located("counterexample"):
        horizon = whole_number(given["horizon"], "horizon", 1, MAX_HORIZON)
        start = whole_number(given["start"], "start", 1, horizon)
        return Counterexample(horizon, start, schedule_from_document(given, with_horizon(instance, horizon)))


def _facet_failure(entry: Any) -> FacetFailure:
    given = fields(entry, "facet_failure", ("horizon", "start", "polytope_dimension"), FacetFailure._fields)
    with located("facet_failure"):
        horizon = whole_number(given["horizon"], "horizon", 1, MAX_HORIZON)
        return FacetFailure(
            horizon,
            whole_number(given["start"], "start", 1, horizon),
            optional_whole(given, "dimension"),
            whole_number(given["polytope_dimension"], "polytope_dimension", -1, 10**9),
            inequality_from_document(given["equation"], "equation") if "equation" in given else None,
        )


def _facet_certificate(entry: Any) -> FacetCertificate:
    given = fields(entry, "facet_certificate", FacetCertificate._fields)
    with located("facet_certificate"):
        potentials = tuple(map(_potential, listed(given["potentials"], "potentials")))
        states = tuple(
            tuple(
                whole_number(n, "an entry of a state", -LARGEST_WHOLE, LARGEST_WHOLE)
                for n in listed(state, "a state")
            )
            for state in listed(given["states"], "states")
        )
        return FacetCertificate(
            potentials, read_records(TightStates, given, "frontiers", least=-LARGEST_WHOLE), states
        )


def _potential(entry: Any) -> tuple[int | None, ...]:
    return tuple(
        None if value is None else whole_number(value, "a potential", -LARGEST_WHOLE, LARGEST_WHOLE)
        for value in listed(entry, "potential")
    )


def _facet_test(entry: Any) -> FacetTest:
    given = fields(entry, "facet_tests", FacetTest._fields)
    with located("facet_tests"):
        return FacetTest(
            whole_number(given["k"], "k", 0, MAX_HORIZON),
            whole_number(given["horizon"], "horizon", 1, MAX_HORIZON),
            whole_number(given["dimension"], "dimension", -1, 10**9),
            true_or_false(given["is_facet"], "is_facet"),
        )
