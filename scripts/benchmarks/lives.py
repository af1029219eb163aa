"""Theorems for all lives. A word is a facet up to shifts in time, and a shape also ignores the mirror image."""

from argparse import Namespace

from harness import header, main, row, timed

import orpkit
from orpkit import Component, Instance
from polytope.parametric.finding import forms_for, listed_shapes
from polytope.runtime.clock import UNLIMITED
from polytope.words.word import form_of

LESSON = "z[1] + x[c1,2..L+1] + x[c1,3..L] + x[c2,2..L+1] + z[L+2] >= 3"
LINK = "x[c2,s..a-1] + z[a] + x[*,a+1..a+L-1] + z[a+L] + x[c2,a+L+1..s+M-1] >= 2"


def pair(life: int, horizon: int) -> Instance:
    return Instance(horizon, 1, [Component(life, 1), Component(life + 1, 1)])


def chain(links: int) -> str:
    """(37), from step 0, within a window of c2 that starts at s."""
    between = " + ".join(f"z[{k}L] + x[*,{k}L+1..{k + 1}L-1]" for k in range(links))
    return f"x[c2,s..-1] + {between} + z[{links}L] + x[c2,{links}L+1..s+M-1] >= {links + 1}"


def deciding(flags: Namespace) -> None:
    header("prove --lives, without facet tests", "Family", "Lives", "Valid", "Fails for", "Seconds")
    cases = [
        ("the lesson's", LESSON, "L,L+1", "L >= 2"),
        ("the lesson's", LESSON, "L,L+2", "L >= 2"),
        ("(36)", LINK, "L,M", "s <= a, a + L < s + M"),
        *((f"(37), {k} links", chain(k), "L,M", f"s <= 0, {k}L < s + M") for k in (3, 5, 8)),
    ]
    for name, text, lives, where in cases[: 2 if flags.quick else None]:
        proof = orpkit.prove(
            pair(2, 1), text, lives=lives, where=where, facet_tests=0, time_limit=flags.limit
        )
        row(name, lives, proof.valid, proof.fails_for, timed(proof))


def coverage(result: orpkit.Generalization, listing: orpkit.FacetList) -> list[str]:
    """Of the shapes, and of the words."""
    held = {
        word for proof in result.families for word in forms_for(proof.family, listing.instance, UNLIMITED)
    }
    held |= {word.mirrored() for word in held}
    shapes = [set(map(form_of, facets)) for facets in listed_shapes(listing).values()]
    words = set().union(*shapes)
    return [
        f"{sum(shape <= held for shape in shapes)} of {len(shapes)}",
        f"{len(words & held)} of {len(words)}",
    ]


def finding(flags: Namespace) -> None:
    """The second list plays no part in the search."""
    life, horizon = (2, 3) if flags.quick else (4, 9)
    seen, unseen = (orpkit.facets(pair(life + k, horizon + 2 * k)) for k in (0, 1))
    header(
        f"generalize, from lives {life}, {life + 1} at {horizon} steps. Next: lives one longer, at {horizon + 2}",
        *("Further parameters", "Families", "Shapes", "Words", "Next shapes", "Next words", "Seconds"),
    )
    for parameters in (3,) if flags.quick else (0, 1, 3):
        result = orpkit.generalize(seen, parameters=parameters, time_limit=flags.limit)
        row(
            parameters,
            len(result.families),
            *coverage(result, seen),
            *coverage(result, unseen),
            timed(result),
        )


if __name__ == "__main__":
    main(__doc__, [deciding, finding], limit=120)
