"""Prints the page docs/families.md: the periodic families that are proved for a few small pairs of lives."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import orpkit
from orpkit import Component, Facet, FacetList, Inequality, Instance, PeriodicFamily, Proof
from orpkit.features.facets.text_families import family_groups
from orpkit.features.proofs.text import facet_findings
from polytope.model.periodic_family import columns_of, grid_of
from polytope.periodic.proving import TESTED_MEMBERS

CASES = [(2, 3, 12), (2, 4, 10), (2, 5, 10), (3, 4, 10), (3, 5, 10)]
QUICK_CASES = [(2, 3, 6)]
"""Two lives and a horizon. The first case is also searched beyond its list."""

INTRODUCTION = f"""\
# Proved families

`python scripts/theorems/families.py > docs/families.md` writes this page. [Theorems](theorems.md) gives the method.

In each grid, member k has the steps between the bars k + 1 times. **Every member is proved valid** for its two lives,
at every horizon and every shift. So is its mirror image in time, which is not shown.

**A member need not be a facet.** Under each grid stands what the oracle found for the first {TESTED_MEMBERS} members,
up to the first that is not a facet. Member k is tested from step 1, in the list's horizon plus its k added blocks.
Nothing is claimed of the later members.

Shapes are counted up to shifts and mirror images. The model's rows and bounds are among them.
"""


def pair(short: int, long: int, horizon: int) -> Instance:
    return Instance(horizon, 1, [Component(short, 1), Component(long, 1)])


def explained_list(case: tuple[int, int, int], folder: Path | None) -> FacetList:
    path = folder and folder / "{}-{}-{}.json".format(*case)
    if path and path.exists():
        listing = orpkit.load_result(path, kind=FacetList)
    else:
        listing = orpkit.facets(pair(*case))
        if path and listing.complete:
            orpkit.save(listing, path)
    if not listing.complete or listing.instance != pair(*case):
        raise SystemExit(f"The list for {case} is not complete, or is that of another instance.")
    explained = orpkit.explain(listing)
    if not explained.explained:
        raise SystemExit("The search for families was stopped.")
    return explained


def up_to_symmetry(listing: FacetList) -> list[Proof]:
    return [(listing.periodic or ())[first - 1] for first, *_ in family_groups(listing)]


def has_non_facet(proof: Proof) -> bool:
    return not all(test.is_facet for test in proof.facet_tests)


def print_blocks(blocks: list[str]) -> None:
    print("```text\n" + "\n\n".join(blocks) + "\n```" if blocks else "None.")


def print_families(proofs: list[Proof]) -> None:
    print_blocks([f"{orpkit.grid(proof.family)}\n{facet_findings(proof)}" for proof in proofs])


def print_table(cases: list[tuple[int, int, int]], lists: list[FacetList]) -> None:
    families = "Families | up to symmetry | of those, with a non-facet"
    print(f"| Lives | Steps | {families} | Facets | in a family | Shapes | in a family |")
    print("| --- " * 9 + "|")
    for (short, long, horizon), listing in zip(cases, lists, strict=True):
        covered = [facet for facet in listing.facets if facet.member_of]
        shown = up_to_symmetry(listing)
        counted = [listing.periodic or (), shown, list(filter(has_non_facet, shown)), listing.facets, covered]
        counted += [listing.groups("shape"), {facet.shape for facet in covered}]
        print(f"| {short}, {long} | {horizon} | " + " | ".join(f"{len(items):,}" for items in counted) + " |")


def families_from(facet: Inequality, instance: Instance) -> Iterator[Proof]:
    """For each block, the valid family of the greatest whole gain, if its first members are facets."""
    steps, seen = sorted(columns_of(facet)), set()
    blocks = [(a, b) for a in range(steps[0], steps[-1] + 1) for b in range(a, steps[-1] + 1)]
    for block in sorted(blocks, key=lambda block: block[1] - block[0]):
        best, gain = None, 1
        while orpkit.prove(instance, family := PeriodicFamily(facet, block, gain), facet_tests=0).valid:
            best, gain = family, gain + 1
        if best is None or best.member(1) in seen:
            continue
        seen.add(best.member(1))
        # Most candidates fail at member 1, so that is tested first.
        for count in (2, TESTED_MEMBERS):
            proof = orpkit.prove(instance, best, facet_tests=count, threads=1)
            if len(proof.facet_tests) < count or has_non_facet(proof):
                break
        else:
            yield proof


def is_without_block(facet: Facet, family: PeriodicFamily) -> bool:
    """Whether the facet, or its mirror image, is the family's head and tail with one gain less."""
    columns, grid = columns_of(facet), grid_of(family)
    word = tuple(columns.get(step, frozenset()) for step in range(min(columns), max(columns) + 1))
    return grid.head + grid.tail in (word, word[::-1]) and facet.rhs == family.inequality.rhs - family.gain


def print_what_is_left(listing: FacetList) -> None:
    shapes = [group[0] for group in listing.groups("shape").values()]
    known = [facet for facet in shapes if facet.family != "unexplained" and not facet.member_of]
    others = [facet for facet in shapes if facet.family == "unexplained" and not facet.member_of]
    found: list[Proof] = []
    left: list[Facet] = []
    for facet in others:
        proof = next(families_from(facet.shifted(1 - min(columns_of(facet))), listing.instance), None)
        if proof is None:
            left.append(facet)
        else:
            found.append(proof)
    left_shapes = {facet.shape for facet in left}
    print("\n### Beyond the list\n")
    print(f"Of the {len(shapes)} shapes, {len(shapes) - len(known) - len(others)} lie in the families above,")
    print(f"and {len(known)} more are rows, bounds or [known families](facets.md#known-families).")
    print(
        f"For each of the other {len(others)}, the script gives every block to `prove`, with the greatest whole"
    )
    print(
        f"gain that is valid. It keeps the first family whose first {TESTED_MEMBERS} members are facets by the oracle."
    )
    print(f"That makes {len(found)} of them member 0 of a proved family.\n")
    print_families(found)
    print("\n### What is left\n")
    count = sum(facet.shape in left_shapes for facet in listing.facets)
    shortened = sum(any(is_without_block(facet, proof.family) for proof in found) for facet in left)
    print(
        f"These {len(left)} shapes, with {count} facets, are members of no family above. Of them, {shortened} are"
    )
    print("what remains of such a family when its block is taken out altogether, as if k were -1.\n")
    print_blocks([orpkit.grid(facet.shifted(1 - min(columns_of(facet)))) for facet in left])


def main(description: str) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--lists", type=Path, help="a folder that keeps the lists of facets between runs")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that the script works")
    flags = parser.parse_args()
    cases = QUICK_CASES if flags.quick else CASES
    lists = [explained_list(case, flags.lists) for case in cases]
    print(INTRODUCTION)
    print_table(cases, lists)
    for (short, long, horizon), listing in zip(cases, lists, strict=True):
        print(f"\n## Lives {short} and {long}, from the list at {horizon} steps\n")
        print_families(up_to_symmetry(listing))
        if listing is lists[0]:
            print_what_is_left(listing)


if __name__ == "__main__":
    main(__doc__)
