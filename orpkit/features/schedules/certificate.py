"""A certificate of optimality: as JSON, in a sentence, and under `check`."""

from fractions import Fraction
from typing import Any

from orpkit.checking.audit import Audit
from orpkit.checking.optimum import Evidence
from orpkit.display.text import counted, lower_bound, stop_note
from orpkit.formats.documents import Document, fields, listed
from orpkit.formats.files import located
from orpkit.formats.records import written, written_keys
from polytope.certificates.claims import FalseClaim
from polytope.certificates.optimum.certificate import OptimalityCertificate, RoundedCosts
from polytope.certificates.optimum.diagram import verify_bound
from polytope.certificates.optimum.whole_costs import WholeCosts, require_close_tables
from polytope.certifying.certify import Certifier, require_certifiable
from polytope.model.instance import Instance, constraints_of
from polytope.model.rationals import MAX_DIGITS, exact
from polytope.model.values import checked_names
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, shown, some_names, whole_number
from polytope.solutions.result import Result

_VERSION = 1
_KEYS = (
    "version",
    "unit",
    "subdivisions",
    "core",
    "shares",
    "constraints",
    "left_out",
    "tables",
    "decisions",
)
_LARGEST = 10**MAX_DIGITS
_LARGEST_BOUND = 10**300
"""In the instance's costs. It must be a float."""


def certificate_document(certificate: OptimalityCertificate) -> Document:
    document = {"version": _VERSION} | written_keys(
        certificate, "bound unit subdivisions core constraints left_out"
    )
    rows = {key: list(map(list, getattr(certificate, key))) for key in ("shares", "decisions")}
    return document | {"tables": written(dict(certificate.tables))} | rows


def certificate_from_document(document: Document) -> OptimalityCertificate | None:
    """As it stands, not yet verified."""
    if document.get("certificate") is None:
        return None
    given = fields(document["certificate"], "certificate", _KEYS, ("bound",))
    with located("certificate"):
        if whole_number(given["version"], "version", 1, 10**9) > _VERSION:
            raise InputError(
                f"its version {given['version']} is newer than this orpkit reads; upgrade orpkit"
            )
        unit, [subdivisions] = (
            Fraction(exact(given["unit"], "unit")),
            _integers([given["subdivisions"]], "subdivisions"),
        )
        bound = _integers([given["bound"]], "bound")[0] if "bound" in given else None
        if unit <= 0 or subdivisions <= 0 or not 0 <= (bound or 0) * unit < _LARGEST_BOUND:
            raise InputError("unit and subdivisions must be positive, and bound a cost that is not negative")
        tables = {}
        for name, entry in fields(given["tables"], "tables", (), None).items():
            rows = fields(entry, f"tables: {shown(name)}", RoundedCosts._fields)
            tables[name] = RoundedCosts(
                *(_integers(rows[key], f"tables: {key}") for key in RoundedCosts._fields)
            )
        names: dict[str, Any] = {key: _names(given[key], key) for key in ("core", "constraints", "left_out")}
        lists: dict[str, Any] = {
            key: tuple(_integers(row, key) for row in listed(given[key], key))
            for key in ("shares", "decisions")
        }
        return OptimalityCertificate(bound, unit, subdivisions, tables=tables, **names, **lists)


def _names(value: Any, key: str) -> tuple[str, ...]:
    if len(names := checked_names(listed(value, key), key)) < len(value):
        raise InputError(f"{key} has a name twice")
    return names


def _integers(value: Any, key: str) -> tuple[int, ...]:
    if not set(map(type, listed(value, key))) <= {int} or max(map(abs, value), default=0) > _LARGEST:
        raise InputError(f"{key} must hold whole numbers of at most {MAX_DIGITS:,} digits")
    return tuple(value)


def certificate_text(result: Result) -> list[str]:
    if (certificate := result.certificate) is None:
        return []
    size = f"{counted(certificate.nodes, 'node')} over {counted(len(certificate.core), 'component')}"
    rounding = " Its failures are rounded." if certificate.tables and certificate.bound is not None else ""
    if (proved := result.statistics.get("certified")) in ("optimal", "infeasible"):
        return [f"Certified {proved}, by a proof of {size}.{rounding}"]
    why = stop_note(result.statistics.get("certificate_stopped_by", "completed"))
    if certificate.left_out and certificate.core:
        rounding += f" The proof leaves out the constraints {some_names(certificate.left_out)}."
    bound = lower_bound(certificate.lower_bound, result.objective)
    return [f"Certified only that no schedule costs less than {bound}{why}.{rounding}"]


def stated_evidence(instance: Instance, audit: Audit) -> Evidence | None:
    """What the result's own certificate proves, if it has one. A false one is refuted."""
    if (certificate := certificate_from_document(audit.document)) is None:
        return None
    with audit.attempt(is_timed=False) as clock:
        try:
            _verify(instance, certificate, audit, clock)
        except FalseClaim as fault:
            audit.refute(f"the certificate fails: {fault}")
            return None
        audit.confirm("certificate")
        return Evidence(certificate.lower_bound, source="its certificate, checked in whole numbers")
    return None


def new_evidence(instance: Instance, claimed: Result, audit: Audit) -> Evidence:
    """For a result that has none: a certificate that is made now, and checked as any other."""
    with audit.attempt() as clock:
        require_certifiable(instance)
        certificate = Certifier(claimed, clock, audit.report).run().certificate
        _verify(instance, certificate, audit, audit.clock)
        return Evidence(certificate.lower_bound, source="a new certificate, checked in whole numbers")
    return Evidence()


def _verify(instance: Instance, certificate: OptimalityCertificate, audit: Audit, clock: Clock) -> None:
    names = sorted(constraint.name for constraint in constraints_of(instance))
    if sorted(certificate.constraints + certificate.left_out) != names:
        raise FalseClaim("constraints and left_out must together name the instance's constraints")
    costs = WholeCosts(instance, None if certificate.bound is None else certificate.unit, certificate.tables)
    if certificate.bound:
        size = max(audit.cost or 0.0, certificate.lower_bound)
        require_close_tables(instance, certificate.unit, certificate.tables, size)
    verify_bound(costs, certificate, clock, audit.report)
