"""A saved proof, and the periodic families of a saved list of facets."""

from collections.abc import Callable
from functools import cache

from orpkit.checking.audit import Audit
from orpkit.features.proofs.codec import proof_from_document
from orpkit.features.proofs.text import polytopes_text
from orpkit.features.schedules.check import SCHEDULE_KEYS
from orpkit.formats.files import located
from polytope.certificates.age_graph import AgeGraph
from polytope.certificates.claims import FalseClaim
from polytope.certificates.face_flows import FaceFlows
from polytope.certificates.periodic import check_members_below, check_potential
from polytope.certificates.periodic_blocks import PeriodicBlocks, span_of, written_out
from polytope.certificates.periodic_facets import FamilyFaces
from polytope.certificates.schedules import check_schedule
from polytope.faces.exact_polytope import ExactPolytope
from polytope.model.formulation import Formulation, variables_of
from polytope.model.instance import Component, Instance
from polytope.model.transforms import with_horizon
from polytope.model.variables import parse_variable
from polytope.periodic.results import Proof
from polytope.runtime.errors import InputError, shown

FAMILY_KEYS = ("family.terms", "family.rhs", "family.repeat", "family.gain", "valid", "from_step")
FACET_KEYS = (
    "facet",
    "facet_fails_at",
    "facet_certificate",
    *(f"facet_failure.{key}" for key in ("horizon", "start", "dimension", "polytope_dimension")),
    "facet_failure.equation.terms",
    "facet_failure.equation.rhs",
)
FACET_TESTS_HOLD = "The facet tests hold, by the oracle."


def check_saved_proof(instance: Instance, audit: Audit) -> None:
    proof = proof_from_document(audit.document, instance)
    if audit.stopped_by() == "completed" and proof.valid is None:
        audit.refute("stopped_by is completed, but valid is null")
    try:
        blocks = _blocks(proof, audit)
        if proof.valid:
            check_potential(proof.certificate, blocks)
            audit.confirm("certificate.potential")
            audit.establish(f"Every member holds {polytopes_text(proof)}, by the certificate.")
        else:
            _check_members_in_turn(proof, blocks, audit)
            _check_counterexample(proof, audit)
        are_tests_verified = _facet_tests_hold(proof, audit)
        if _facet_decision_holds(proof, are_tests_verified, audit, lazy_flows(instance, audit)):
            audit.confirm(*FACET_KEYS)
            _establish_facets(proof, audit)
        if are_tests_verified:
            audit.confirm("facet_tests")
            if proof.facet_tests:
                audit.establish(FACET_TESTS_HOLD)
    except FalseClaim as fault:
        audit.refute(str(fault))
    if proof.counterexample is None:
        audit.confirm("counterexample")
    audit.confirm(*FAMILY_KEYS, "fails_at", "holds_below", "certificate.components")


def check_listed_family(
    proof: Proof, place: str, audit: Audit, flows: Callable[[], FaceFlows]
) -> tuple[bool, bool]:
    """Refutes what is false. The result says whether the facet tests, and `facet`, were verified in time."""
    try:
        if not proof.valid:
            raise FalseClaim("the family is not stated to be valid")
        check_potential(proof.certificate, _blocks(proof, audit))
        are_tests_verified = _facet_tests_hold(proof, audit)
        return are_tests_verified, _facet_decision_holds(proof, are_tests_verified, audit, flows)
    except FalseClaim as fault:
        audit.refute(f"{place}: {fault}")
        return False, False


def lazy_flows(instance: Instance, audit: Audit) -> Callable[[], FaceFlows]:
    """The families of one instance share it, and it is only built if one of them needs it."""
    return cache(lambda: FaceFlows(AgeGraph(instance, audit.clock)))


def _facet_decision_holds(
    proof: Proof, are_tests_verified: bool, audit: Audit, flows: Callable[[], FaceFlows]
) -> bool:
    """False if it rests on a facet test that could not be repeated in time."""
    if proof.facet_certificate is not None:
        faces = FamilyFaces(flows(), proof.family, proof.from_step, audit.report)
        faces.check_certificate(proof.facet_certificate)
    elif proof.facet_failure is not None and proof.facet_fails_at is not None:
        faces = FamilyFaces(flows(), proof.family, proof.from_step, audit.report)
        faces.check_failure(proof.facet_fails_at, proof.facet_failure)
        faces.check_members_below(proof.facet_fails_at)
    elif proof.facet is False:
        if not proof.has_known_non_facet:
            raise FalseClaim("facet is false, but no member is shown to fail")
        return are_tests_verified or proof.valid is False
    return True


def _establish_facets(proof: Proof, audit: Audit) -> None:
    if proof.facet:
        audit.establish("Every member is a facet there, by the facet certificate.")
    elif proof.facet_fails_at is not None:
        audit.establish(
            f"Member {proof.facet_fails_at:,} is the first that is not always a facet, by a separate sweep."
        )


def _blocks(proof: Proof, audit: Audit) -> PeriodicBlocks:
    instance, family = proof.instance, proof.family
    by_name = {part.name: part for part in instance.components}
    names = proof.certificate.components
    if not names or len(set(names)) < len(names) or not by_name.keys() >= set(names):
        raise FalseClaim("the certificate's components are not distinct components of the instance")
    if instance.constraints and len(names) < len(by_name):
        raise FalseClaim("the certificate leaves out a component, but side constraints need them all")
    owners = set(Formulation(instance).owners)
    for name in family.inequality.terms:
        letter, owner, _ = parse_variable(name)
        if (letter, owner) not in owners:
            raise InputError(f"family: the instance has no variable such as {shown(name)}")
        if letter == "x" and owner not in names:
            raise FalseClaim(f"the certificate leaves out the component {shown(owner)}, which has terms")
    has_late_start = any(part.first_due > part.life for part in instance.components)
    from_step = 2 if has_late_start and span_of(family)[0] > 1 else 1
    if proof.from_step != from_step:
        raise FalseClaim(f"from_step is given as {proof.from_step}, but is {from_step}")
    return PeriodicBlocks(instance, [by_name[name] for name in names], family, from_step, audit.clock)


def _check_members_in_turn(proof: Proof, blocks: PeriodicBlocks, audit: Audit) -> None:
    end = proof.holds_below if proof.fails_at is None else proof.fails_at
    assert end is not None
    last_holds = check_members_below(end, proof.certificate, blocks, audit.report)
    audit.confirm("certificate.leaps")
    audit.establish(f"The members below k = {end:,} hold {polytopes_text(proof)}.")
    if proof.fails_at is not None and last_holds:
        raise FalseClaim(f"fails_at is given as {end}, but that member holds")


def _check_counterexample(proof: Proof, audit: Audit) -> None:
    k, found = proof.fails_at, proof.counterexample
    if k is not None and found is None:
        _require_no_loss(proof)
        audit.establish(f"Member {k:,} fails, by dynamic programming.")
    if k is None or found is None:
        return
    (start, end), (first, last) = span_of(proof.family), proof.family.repeat
    if found.start < proof.from_step or found.start + end - start + k * (last - first + 1) > found.horizon:
        raise FalseClaim(f"member {k} does not fit where the counterexample puts it")
    if violations := check_schedule(with_horizon(proof.instance, found.horizon), found.schedule).violations:
        raise FalseClaim(f"counterexample: {violations[0]}")
    if written_out(proof.family, k, found.start).slack(variables_of(found.schedule)) >= 0:
        raise FalseClaim(f"the counterexample satisfies member {k}")
    stated = audit.document["counterexample"]
    keys = [key for key in ("horizon", "start", *SCHEDULE_KEYS) if stated.get(key) is not None]
    audit.confirm(*(f"counterexample.{key}" for key in keys))
    audit.establish(f"The counterexample is a schedule that violates member {k:,}.")


def _require_no_loss(proof: Proof) -> None:
    """A violation without some components extends to them, if each can be replaced along with one of the others."""
    parts = proof.instance.components
    followed = [part for part in parts if part.name in proof.certificate.components]

    def serves(other: Component, part: Component) -> bool:
        is_in_time = other.life <= part.life and other.first_due <= part.first_due
        return is_in_time and part.module in (None, other.module)

    for part in parts:
        if not any(serves(other, part) for other in followed):
            raise FalseClaim(f"the certificate leaves out the component {shown(part.name)}, which may matter")


def _facet_tests_hold(proof: Proof, audit: Audit) -> bool:
    """False if one of them could not be repeated in time."""
    (start, end), (first, last) = span_of(proof.family), proof.family.repeat
    for k, test in enumerate(proof.facet_tests):
        horizon = max(proof.instance.horizon, end) + k * (last - first + 1)
        if (test.k, test.horizon) != (k, horizon):
            raise FalseClaim(f"facet test no. {k + 1} is not that of member {k} over {horizon} steps")
    verified = 0
    for test in proof.facet_tests:
        audit.report("checking the facet tests", members=test.k)
        with audit.attempt() as clock, located("facet_tests"):
            polytope = ExactPolytope(Formulation(with_horizon(proof.instance, test.horizon)))
            face = polytope.face(written_out(proof.family, test.k, start), clock)
            if face.stopped_by == "completed":
                if (face.dimension, face.is_facet) != (test.dimension, test.is_facet):
                    raise FalseClaim(
                        f"the facet test of member {test.k} is wrong: its face has dimension {face.dimension}"
                    )
                verified += 1
        if verified <= test.k:
            return False
    return True
