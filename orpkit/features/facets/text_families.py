"""The periodic families of a list of facets."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from orpkit.display.latex.formulas import latex
from orpkit.display.text import counted
from orpkit.features.inequalities.text import family_grid
from orpkit.features.proofs.text import facet_findings, polytopes_text, tests_scope
from polytope.facets.listing import Facet, FacetList
from polytope.periodic.results import Proof

_KINDS = {
    True: "Families of facets, for all k and at every horizon and shift",
    False: "Valid families with a member that is not a facet",
    None: "Valid families that are not decided for facets",
}


def family_groups(listing: FacetList) -> list[list[int]]:
    """The numbers of the families. Those that differ only by a symmetry stand together."""
    shapes: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for facet in listing.facets:
        for family, k in facet.member_of or ():
            shapes[family].add((k, facet.shape))
    groups: dict[object, list[int]] = defaultdict(list)
    for number in range(1, len(listing.periodic or ()) + 1):
        groups[frozenset(shapes[number]) or number].append(number)
    return list(groups.values())


def membership_label(facet: Facet) -> str:
    """To go at the end of a facet's label."""
    return "".join(f", member {k} of family {family}" for family, k in facet.member_of or ())


def _facets_summary(proofs: Sequence[Proof]) -> str:
    counts = Counter(map(_kind, proofs))
    return "\n".join(f"{title}: {counts[kind]:,}." for kind, title in _KINDS.items() if counts[kind])


def _kind(proof: Proof) -> bool | None:
    """A list from an earlier release has only the facet tests."""
    return False if proof.has_known_non_facet else proof.facet


def families_summary(listing: FacetList) -> str:
    if listing.periodic is None:
        return ""
    lines = ["No periodic family was proved."]
    if listing.periodic:
        covered = [facet for facet in listing.facets if facet.member_of]
        shapes = len({facet.shape for facet in covered})
        lines = [
            f"Proved valid for all k: {counted(len(listing.periodic), 'periodic family', 'periodic families')}, "
            f"{len(family_groups(listing)):,} up to symmetry. They cover {counted(len(covered), 'facet')}, "
            f"in {shapes:,} of {counted(len(listing.groups('shape')), 'shape')}.",
            _facets_summary(listing.periodic),
        ]
    if listing.statistics.get("repeats_too_large"):
        lines.append("Some repeats were not tried, since they are beyond the limits of `prove`.")
    return "\n".join(lines)


def _shown_families(listing: FacetList, is_grouped: bool) -> list[tuple[str, Proof]]:
    """Each with its heading. If `is_grouped`, one stands for those that differ by a symmetry and fare alike."""
    proofs = dict(enumerate(listing.periodic or (), 1))
    if not is_grouped:
        return [(f"family {number}", proof) for number, proof in proofs.items()]
    alike = defaultdict(list)
    for group in family_groups(listing):
        for number in group:
            alike[group[0], facet_findings(proofs[number])].append(number)
    return [(f"family {first} x{len(others) + 1}", proofs[first]) for first, *others in alike.values()]


def families_by_kind(listing: FacetList, is_grouped: bool) -> dict[bool | None, list[tuple[str, Proof]]]:
    """The families of facets, those that are merely valid, and the undecided ones, as far as there are any."""
    shown = _shown_families(listing, is_grouped)
    kinds = {kind: [each for each in shown if _kind(each[1]) is kind] for kind in _KINDS}
    return {kind: families for kind, families in kinds.items() if families}


def tests_notes(proofs: Sequence[Proof]) -> list[str]:
    """What a facet test says, if one is shown in place of a decision."""
    tested = [proof for proof in proofs if proof.facet_tests and not proof.facet and not proof.facet_failure]
    return [tests_scope(proof) for proof in tested[:1]]


def families_text(listing: FacetList, show: str, is_grouped: bool) -> list[str]:
    """A block of text for each kind of family and each family, and one of notes."""
    if not listing.periodic:
        return []
    draw = latex if show == "latex" else family_grid
    blocks = []
    for kind, families in families_by_kind(listing, is_grouped).items():
        blocks.append(f"{_KINDS[kind]}:\n")
        blocks += [
            f"{heading}\n{draw(proof.family)}\n{facet_findings(proof)}\n" for heading, proof in families
        ]
    notes = [] if show == "latex" else ["Member k has the steps between the bars k + 1 times."]
    notes.append(f"Every member is valid {polytopes_text(listing.periodic[0])}.")
    return [*blocks, "\n".join(notes + tests_notes(listing.periodic))]
