"""Families for all lives, and what is known of them, as JSON."""

from typing import Any

from orpkit.features.inequalities.codec import inequality_document, inequality_from_document
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.schedules.codec import schedule_document, schedule_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_flag, optional_number
from orpkit.formats.files import located
from orpkit.formats.records import LARGEST_WHOLE, writes, written, written_keys
from polytope.model.instance import MAX_HORIZON, Instance
from polytope.parametric.family import ParametricFamily, Values, checked_values
from polytope.parametric.proving import require_plain
from polytope.parametric.results import Generalization, MemberTest, ParametricProof, Violation
from polytope.runtime.errors import InputError, true_or_false, whole_number

_DECISION = "family valid fails_for stopped_by seconds counterexample facet_tests"


def proof_document(proof: ParametricProof) -> Document:
    return header("lives") | written_keys(proof, f"{_DECISION} instance")


def generalization_document(result: Generalization) -> Document:
    families = [written_keys(proof, "family valid facet_tests") for proof in result.families]
    return (
        header("generalization")
        | written_keys(result, "shapes covered complete stopped_by seconds")
        | {"families": families, "left": list(map(inequality_document, result.left))}
        | {"instance": written(result.instance)}
    )


@writes(ParametricFamily)
def _family_document(family: ParametricFamily) -> Document:
    lives = {name: life.text() for name, life in family.lives}
    return {"inequality": family.inequality, "lives": lives, "where": list(map(str, family.where))}


@writes(Violation)
def _violation_document(found: Violation) -> Document:
    return written_keys(found, "horizon shift") | schedule_document(found.schedule)


def proof_from_document(document: Document, instance: Instance | None = None) -> ParametricProof:
    """`instance` is given for an entry of a list, which has none of its own."""
    instance = instance or embedded_instance(document)
    require_plain(instance)
    given = fields(document, "", ("family",), None)
    family = _family(given["family"], instance)
    valid, fails_for, found = optional_flag(given, "valid"), None, None
    if (valid is False) != ("fails_for" in given):
        raise InputError("fails_for must be given if valid is false, and only then")
    if "fails_for" in given:
        with located("fails_for"):
            fails_for = checked_values(family, given["fails_for"])
    if "counterexample" in given:
        if fails_for is None:
            raise InputError("there is a counterexample, but valid is not false")
        found = _violation(given["counterexample"], family, fails_for)
    tests = tuple(
        _member_test(entry, family) for entry in listed(given.get("facet_tests", []), "facet_tests")
    )
    if tests and not valid:
        raise InputError("there are facet tests, but valid is not true")
    seconds, stopped_by = optional_number(given, "seconds") or 0.0, given.get("stopped_by", "completed")
    return ParametricProof(family, valid, fails_for, instance, found, tests, seconds, stopped_by)


def generalization_from_document(document: Document) -> Generalization:
    instance, proofs = embedded_instance(document), []
    given = fields(document, "", ("families", "shapes", "left", "complete"), None)
    for number, entry in enumerate(listed(given["families"], "families"), 1):
        with located(f"families, no. {number}"):
            proofs.append(proof_from_document(entry, instance))
            if not proofs[-1].valid:
                raise InputError("valid must be true")
    left = enumerate(listed(given["left"], "left"), 1)
    return Generalization(
        families=tuple(proofs),
        shapes=whole_number(given["shapes"], "shapes", len(given["left"]), 10**9),
        left=tuple(inequality_from_document(entry, f"left, no. {number}") for number, entry in left),
        complete=true_or_false(given["complete"], "complete"),
        instance=instance,
        seconds=optional_number(given, "seconds") or 0.0,
        stopped_by=given.get("stopped_by", "completed"),
    )


def _family(entry: Any, instance: Instance) -> ParametricFamily:
    given = fields(entry, "family", ("inequality", "lives"), ("where",))
    with located("family"):
        family = ParametricFamily(given["inequality"], given["lives"], given.get("where", ()))
        if {name for name, _ in family.lives} != {part.name for part in instance.components}:
            raise InputError("lives must name the instance's components")
    return family


def _violation(entry: Any, family: ParametricFamily, values: Values) -> Violation:
    given = fields(entry, "counterexample", ("horizon", "shift"), None)
    with located("counterexample"):
        horizon = whole_number(given["horizon"], "horizon", 1, MAX_HORIZON)
        shift = whole_number(given["shift"], "shift", -LARGEST_WHOLE, LARGEST_WHOLE)
        return Violation(horizon, shift, schedule_from_document(given, family.instance(values, horizon)))


def _member_test(entry: Any, family: ParametricFamily) -> MemberTest:
    given = fields(entry, "facet_tests", MemberTest._fields)
    with located("facet_tests"):
        flags = (true_or_false(given[key], key) for key in MemberTest._fields[1:])
        return MemberTest(checked_values(family, given["values"]), *flags)
