"""The periodic families of a saved list of facets, and the labels that they put on its facets."""

from collections import defaultdict
from collections.abc import Sequence

from orpkit.checking.audit import Audit
from orpkit.features.inequalities.codec import entries
from orpkit.features.proofs.check import (
    FACET_KEYS,
    FACET_TESTS_HOLD,
    FAMILY_KEYS,
    check_listed_family,
    lazy_flows,
)
from orpkit.features.proofs.codec import memberships_from_document, periodic_from_document
from orpkit.features.proofs.text import polytopes_text
from orpkit.formats.files import located
from polytope.certificates.periodic_blocks import span_of, written_out
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.periodic.results import Membership, Proof
from polytope.runtime.clock import Clock, paced


def check_listed_families(instance: Instance, audit: Audit) -> None:
    proofs = periodic_from_document(audit.document, instance) or ()
    verified, flows = [], lazy_flows(instance, audit)
    for number, proof in enumerate(proofs, 1):
        audit.report("checking periodic families", families=number)
        with located(place := f"periodic, no. {number}"):
            verified.append(check_listed_family(proof, place, audit, flows))
    if audit.violations:
        return
    places = _places(proofs, instance.horizon, audit.clock)
    for place, entry, inequality in entries(audit.document, "facets"):
        with located(place):
            stated = memberships_from_document(entry)
        actual = tuple(places.get(inequality, ()))
        if "member_of" in entry and stated != actual:
            members = ", ".join(f"member {k} of family {family}" for family, k in actual) or "in no family"
            audit.refute(f"{place}: member_of is wrong, since it is {members}")
    keys = (*FAMILY_KEYS, "certificate.components", "certificate.potential")
    audit.confirm("facets.member_of", *(f"periodic.{key}" for key in keys))
    if proofs:
        latest = max(proofs, key=lambda proof: proof.from_step)
        audit.establish(f"The periodic families hold {polytopes_text(latest)}, by their certificates.")
    if all(decision for _, decision in verified):
        audit.confirm(*(f"periodic.{key}" for key in FACET_KEYS))
        if any(proof.facet is not None for proof in proofs):
            audit.establish("So do the decisions whether all their members are facets.")
    if all(tests for tests, _ in verified):
        audit.confirm("periodic.facet_tests")
        if any(proof.facet_tests for proof in proofs):
            audit.establish(FACET_TESTS_HOLD)


def _places(proofs: Sequence[Proof], horizon: int, clock: Clock) -> dict[Inequality, list[Membership]]:
    """Every shift of every member that fits the horizon."""
    places = defaultdict(list)
    for number, proof in enumerate(proofs, 1):
        (start, end), (first, last) = span_of(proof.family), proof.family.repeat
        for k, length in enumerate(range(end - start + 1, horizon + 1, last - first + 1)):
            for position in paced(clock, range(proof.from_step, horizon - length + 2)):
                places[written_out(proof.family, k, position)].append(Membership(number, k))
    return places
