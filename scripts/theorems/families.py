"""Prints the page docs/families.md: what is proved about the facets of small lives, and of all lives."""

import argparse
import itertools
import sys
from pathlib import Path

import orpkit
from orpkit import Description, FacetList
from orpkit.features.descriptions.text import count_text, recurrence_terms
from orpkit.features.lives.text import coverage_text, facet_findings, family_text
from polytope.model.transforms import plain_instance
from polytope.runtime.clock import UNLIMITED
from polytope.runtime.progress import SILENT
from polytope.words.automaton import State, facet_automaton
from polytope.words.counting import counts
from polytope.words.graph import graph_of, letter_of
from polytope.words.potentials import Potentials
from polytope.words.sweep import Sweep
from polytope.words.word import Word

Case = tuple[tuple[int, ...], int, int]
"""Lives, the steps of the list that is described, and those of the list that it is compared with."""

PAIR = (2, 3)
CASES: list[Case] = [
    (PAIR, 11, 13),
    ((2, 4), 9, 11),
    ((2, 5), 9, 10),
    ((3, 4), 9, 10),
    ((3, 5), 9, 10),
    ((2, 3, 4), 6, 7),
]
QUICK_CASES: list[Case] = [(PAIR, 5, 6)]
HORIZONS = (20, 30)


def complete_list(lives: tuple[int, ...], horizon: int, folder: Path | None) -> FacetList:
    instance, path = (
        plain_instance(lives, horizon),
        folder and folder / f"{'-'.join(map(str, lives))}-at-{horizon}.json",
    )
    if path and path.exists():
        listing = orpkit.load_result(path, kind=FacetList)
    else:
        listing = orpkit.facets(instance)
        if path and listing.complete:
            orpkit.save(listing, path)
    if not listing.complete or listing.instance != instance:
        sys.exit(f"The list for lives {lives} at {horizon} steps is not complete, or is another instance's.")
    return listing


def described(case: Case, folder: Path | None) -> Description:
    lives, window, longer = case
    own, other = (complete_list(lives, horizon, folder) for horizon in (window, longer))
    result = orpkit.describe(other.instance, facets=own, against=other)
    if result.stopped_by != "completed":
        sys.exit(f"The description of lives {lives} was stopped.")
    return result


def small_facets(largest: int) -> tuple[State, ...]:
    """The automaton of all the pair's facets whose coefficients are at most `largest`, at every horizon.

    Such words have finitely many potentials, so one graph holds them all. Only x <= z and z <= 1 have a negative one.
    """
    potentials = Potentials(plain_instance(PAIR, 1), UNLIMITED)
    columns = itertools.product(range(largest + 1), repeat=3)
    letters = [letter_of(potentials.lines, column) for column in columns]
    rest: dict[object, Word] = {potentials.end: ()}
    queue = [potentials.end]
    for after in queue:
        for letter in letters:
            if (before := potentials.before(letter, after)[0]) not in rest:
                rest[before] = (letter, *rest[after])
                queue.append(before)
    words = [(letter, *word) for word in rest.values() for letter in letters]
    words += [(letter_of(potentials.lines, column),) for column in ((-1, 0, 1), (0, -1, 1), (0, 0, -1))]
    states, stopped_by = facet_automaton(graph_of(words, potentials), Sweep(potentials), UNLIMITED, SILENT)
    if stopped_by != "completed":
        sys.exit("The automaton of all small coefficients was stopped.")
    return states


def lacks_a_small_facet(result: Description, states: tuple[State, ...], largest: int) -> bool:
    """Its own facets are among the small ones, so the counts decide.

    Two automata agree in their counts for ever, once they do at as many horizons as they have states together.
    """
    assert all(max(arc.letter) <= largest for arc in result.graph.arcs)
    both = zip(counts(states), counts(result.automaton), strict=True)
    return any(a != b for a, b in itertools.islice(both, len(states) + result.states))


def print_graph(result: Description) -> None:
    assert result.recurrence is not None
    print(f"""
## Lives 2 and 3

![The graph of potentials of lives 2 and 3](pictures/graph.png)

This is [the graph of potentials](methods/theorems.md#the-graph-of-potentials) of the facets at {result.window} steps.
Each path that ends in node 0 spells a valid inequality, whose right side is the sum of its gains.
The loops at node 0 are x <= z and z <= 1. A step without terms is an arc from node 0 to any node, and is not drawn.

**Proved.** An automaton of {result.states} states accepts exactly those paths that are facets, at every horizon T.
Their number a(T) grows by a factor of {result.growth:.4f} with each step. From T = {result.recurrence.from_horizon} on,

> a(T) = {" ".join(recurrence_terms(result.recurrence, "a(T-{})"))}.""")


def print_attempts(result: Description, control: Description, is_quick: bool) -> None:
    """Each is an attempt to find a facet that the graph lacks. The `control` shows which of them could succeed."""
    assert result.comparison is not None
    horizon, _, spelled, left = result.comparison
    largest, sample, horizons = (2, 2, (8,)) if is_quick else (4, 60, (16, 20, 30))
    listed = [(facet, horizon) for facet in (*spelled, *left)]
    samples = {h: orpkit.sample_facets(plain_instance(PAIR, h), sample, threads=1).facets for h in horizons}
    drawn = [(facet, h) for h, facets in samples.items() for facet in facets]
    small = small_facets(largest)
    answers = [
        [
            *(not all(itertools.starmap(graph.spells, facets)) for facets in (listed, drawn)),
            lacks_a_small_facet(graph, small, largest),
        ]
        for graph in (result, control)
    ]
    questions = [
        f"the {len(listed):,} of the complete list at {horizon} steps",
        f"{len(drawn):,} that `sample_facets` drew at {', '.join(map(str, horizons))} steps",
        f"all those with coefficients up to {largest}, at every horizon",
    ]
    print(
        f"\n| Is a facet missing among | This graph | The graph from {control.window} steps |\n| --- | --- | --- |"
    )
    for question, *lacks in zip(questions, *answers, strict=True):
        print(f"| {question}? | {' | '.join('yes' if answer else 'no' for answer in lacks)} |")
    print("""
The last row is a proof. Words with bounded coefficients have finitely many potentials, so one graph holds them all.
The script builds the automaton of that graph too, and compares the counts.
The last column is a control: a test that passes a graph with missing facets is no evidence.
""")
    if any(answers[0]):
        print("So this graph does not describe the polytope.")
    else:
        print(
            "**Conjecture.** The graph spells all facets of lives 2 and 3, at every horizon. "
            f"A counterexample needs over {horizon} steps and a coefficient above {largest}."
        )


def print_counts(results: list[Description]) -> None:
    print("""
## Counts for small lives

Each count is a proved lower bound on the number of facets, with the model's rows.
A graph that misses facets of the longer list is not complete.
""")
    later = " | ".join(f"Facets at {horizon} steps" for horizon in HORIZONS)
    print(
        f"| Lives | From steps | Nodes | Arcs | Of a longer list, it spells | {later} | Growth for each step |"
    )
    print("| --- " * (6 + len(HORIZONS)) + "|")
    for result in results:
        assert result.comparison is not None
        horizon, _, spelled, left = result.comparison
        cells = [
            ", ".join(str(part.life) for part in result.instance.components),
            *(f"{number:,}" for number in (result.window, result.nodes, result.arcs)),
            f"{len(spelled):,} of {len(spelled) + len(left):,} at {horizon} steps",
            *(count_text(result.count_at(steps)) for steps in HORIZONS),
            f"{result.growth:.4f}",
        ]
        print(f"| {' | '.join(cells)} |")


def print_families(is_quick: bool, folder: Path | None) -> None:
    lives, horizon, max_rhs = (PAIR, 3, 1) if is_quick else ((3, 4), 7, 2)
    found = orpkit.generalize(complete_list(lives, horizon, folder), parameters=1, max_rhs=max_rhs, threads=1)
    if found.stopped_by != "completed":
        sys.exit("The search for families was stopped.")
    entries = "\n\n".join(f"{family_text(proof.family)}\n{facet_findings(proof)}" for proof in found.families)
    print(f"""
## The simplest families for all lives

These are the families that [`generalize`](recipes/theorems.md#find-families-for-all-lives) finds
with a right side of at most {max_rhs},
and at most one parameter besides L.
That they are facets is tested for some members, and not proved.

```text
{entries}
```

{coverage_text(found)}""")


def main(description: str) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--lists", type=Path, help="a folder that keeps the lists of facets between runs")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that the script works")
    flags = parser.parse_args()
    results = [described(case, flags.lists) for case in (QUICK_CASES if flags.quick else CASES)]
    print("# Proved families\n")
    print("`python scripts/theorems/families.py > docs/families.md` writes this page.")
    print_graph(results[0])
    shorter = complete_list(PAIR, results[0].window - 1, flags.lists)
    print_attempts(results[0], orpkit.describe(shorter.instance, facets=shorter), flags.quick)
    print_counts(results)
    print_families(flags.quick, flags.lists)


if __name__ == "__main__":
    main(__doc__)
