"""A saved theorem for all lives, and the saved families of a list."""

from orpkit.checking.audit import Audit
from orpkit.display.text import counted
from orpkit.features.lives.codec import generalization_from_document, proof_from_document
from orpkit.features.lives.text import values_text
from orpkit.features.schedules.check import SCHEDULE_KEYS
from polytope.certificates.ages import is_within_reach, least_by_ages
from polytope.certificates.claims import FalseClaim
from polytope.certificates.schedules import check_schedule
from polytope.faces.exact_polytope import ExactPolytope
from polytope.facets.enumeration import Enumerator
from polytope.model.formulation import Formulation, variables_of
from polytope.model.instance import Instance
from polytope.parametric import formula
from polytope.parametric.family import ParametricFamily, placed, steps_of
from polytope.parametric.finding import forms_for, listed_shapes
from polytope.parametric.results import Generalization, ParametricProof
from polytope.parametric.values import sample, small_values
from polytope.polyhedra.cone import Checkpoint
from polytope.runtime.errors import MissingExtra
from polytope.solvers.smt import satisfy
from polytope.words.word import form_of

_SMALL_MEMBERS = 20
"""So many are tested without z3. Each takes some milliseconds."""


def check_saved_proof(instance: Instance, audit: Audit) -> None:
    proof = proof_from_document(audit.document, instance)
    if audit.stopped_by() == "completed" and proof.valid is None:
        audit.refute("stopped_by is completed, but valid is null")
    audit.confirm("family", "fails_for")
    try:
        if proof.valid:
            _check_theorems([proof], "", audit)
        elif proof.valid is None:
            audit.confirm("valid", "facet_tests")
            audit.establish("It claims nothing, since the run stopped before the decision.")
        else:
            _check_failure(proof, audit)
    except FalseClaim as fault:
        audit.refute(str(fault))
    if proof.counterexample is None:
        audit.confirm("counterexample")


def check_saved_generalization(instance: Instance, audit: Audit) -> None:
    result = generalization_from_document(audit.document)
    audit.stopped_by()
    audit.compare("covered", audit.document.get("covered"), result.covered)
    audit.confirm("families.family")
    try:
        _check_theorems(list(result.families), "families.", audit)
        _check_coverage(result, audit)
    except FalseClaim as fault:
        audit.refute(str(fault))
    if not audit.is_confirmed("shapes"):
        audit.doubt("covered")


def _check_theorems(proofs: list[ParametricProof], prefix: str, audit: Audit) -> None:
    members = proved = tested = 0
    for number, proof in enumerate(proofs, 1):
        audit.report("checking families for all lives", families=number - 1)
        try:
            members += _small_members_that_hold(proof.family, audit)
            proved += _is_proved_again(proof.family, audit)
        except FalseClaim as fault:
            raise FalseClaim(f"families, no. {number}: {fault}" if prefix else str(fault)) from None
    for number, proof in enumerate(proofs, 1):
        audit.report("checking the facet tests", families=number - 1)
        tested += _facet_tests_hold(proof, f"families, no. {number}: " if prefix else "", audit)
    if proved == len(proofs):
        audit.confirm(f"{prefix}valid")
        audit.establish(
            "Every member holds, at every horizon and every shift, by z3 on the same formula that the proof used."
        )
    else:
        audit.establish("That every member holds is not proved again, which takes z3 and the time for it.")
    audit.establish(
        f"Without z3, {counted(members, 'small member holds', 'small members hold')}, by dynamic programming."
    )
    if tested == len(proofs):
        audit.confirm(f"{prefix}facet_tests")
        if any(proof.facet_tests for proof in proofs):
            audit.establish("The facet tests hold, by the code of `face`.")


def _small_members_that_hold(family: ParametricFamily, audit: Audit) -> int:
    count = 0
    with audit.attempt() as clock:
        for values in sample(small_values(family, _SMALL_MEMBERS, clock), _SMALL_MEMBERS):
            instance, member = placed(family, values)
            if is_within_reach(formulation := Formulation(instance)):
                least = least_by_ages(formulation, formulation.vector(member.terms, object), clock)
                if least is not None and least < member.rhs:
                    raise FalseClaim(f"valid is given as true, but the member{values_text(values)} fails")
                count += 1
    return count


def _is_proved_again(family: ParametricFamily, audit: Audit) -> bool:
    formula.require_small(family)
    try:
        with audit.attempt(is_timed=False) as clock:
            if satisfy(formula.hypotheses(family), clock) is None:
                raise FalseClaim("the family has no member")
            if (model := satisfy(formula.violation(family), clock)) is None:
                return True
            values = formula.values_in(family, model)
            raise FalseClaim(
                f"valid is given as true, but z3 finds that the member{values_text(values)} fails"
            )
    except MissingExtra:
        pass
    return False


def _facet_tests_hold(proof: ParametricProof, place: str, audit: Audit) -> bool:
    """False if one of them could not be repeated in time."""
    for values, is_facet, is_facet_everywhere in proof.facet_tests:
        fault = FalseClaim(f"{place}the facet test of the member{values_text(values)} is wrong")
        if is_facet_everywhere and not is_facet:
            raise fault
        # A facet with a margin is one without it too.
        for margin, stated in [(1, True)] if is_facet_everywhere else [(1, False), (0, is_facet)]:
            found = None
            with audit.attempt() as clock:
                instance, member = placed(proof.family, values, margin)
                found = ExactPolytope(Formulation(instance)).face(member, clock).is_facet
            if found is None:
                return False
            if found != stated:
                raise fault
    return True


def _check_failure(proof: ParametricProof, audit: Audit) -> None:
    family, values, found = proof.family, proof.fails_for, proof.counterexample
    assert values is not None
    audit.confirm("facet_tests")
    if found is None:
        audit.establish("It gives no schedule, so the failure is not verified.")
        audit.doubt("fails_for")
        return
    steps = steps_of(family, values)
    if steps.start + found.shift < 1 or steps.stop - 1 + found.shift > found.horizon:
        raise FalseClaim("the member does not fit where the counterexample puts it")
    if violations := check_schedule(family.instance(values, found.horizon), found.schedule).violations:
        raise FalseClaim(f"counterexample: {violations[0]}")
    if family.member(values).shifted(found.shift).slack(variables_of(found.schedule)) >= 0:
        raise FalseClaim(f"the counterexample satisfies the member{values_text(values)}")
    stated = audit.document["counterexample"]
    keys = [key for key in ("horizon", "shift", *SCHEDULE_KEYS) if stated.get(key) is not None]
    audit.confirm("valid", *(f"counterexample.{key}" for key in keys))
    audit.establish(f"The counterexample is a schedule that violates the member{values_text(values)}.")


def _check_coverage(result: Generalization, audit: Audit) -> None:
    """The facets are listed again, if that is quick."""
    instance = result.instance
    with audit.attempt() as clock:
        if not result.complete:
            return
        listing = Enumerator(instance, clock, audit.report).run("auto", False, Checkpoint(), None)
        if not listing.complete:
            return
        shapes = listed_shapes(listing).values()
        forms = {form for proof in result.families for form in forms_for(proof.family, instance, clock)}
        left = [facets for facets in shapes if forms.isdisjoint(map(form_of, facets))]
        if result.shapes != len(shapes):
            raise FalseClaim(f"shapes is given as {result.shapes:,}, but is {len(shapes):,}")
        if len(left) != len(result.left) or any(set(facets).isdisjoint(result.left) for facets in left):
            raise FalseClaim("left does not hold one facet of each shape that is in no family")
        audit.confirm("shapes", "complete", "left.terms", "left.rhs", *([] if left else ["left"]))
        audit.establish(
            f"The families hold {result.covered:,} of {counted(result.shapes, 'shape')}, listed again."
        )
