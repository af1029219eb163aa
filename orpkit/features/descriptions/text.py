"""The result of `describe`, as sentences and tables."""

import itertools
from collections import defaultdict
from decimal import Decimal

from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, stop_note, table
from orpkit.features.proofs.text import constraints_text, lives_text
from polytope.words.counting import Recurrence, counts
from polytope.words.description import Description, is_conjectured
from polytope.words.graph import Arc, PotentialGraph, line_names

_MOST_LEFT = 10
"""So many of another list's inequalities are shown. The JSON has all."""
_LONGEST_EXACT = 10**18


def count_text(count: int) -> str:
    """A long one is cut off, so that it stays a lower bound."""
    digits = str(count)
    return f"{count:,}" if count < _LONGEST_EXACT else f"{Decimal(digits[:4]).scaleb(len(digits) - 4):.3e}"


def polytopes_text(result: Description) -> str:
    return f"{lives_text(result.instance)}{constraints_text(result.instance)}"


def arc_label(arc: Arc) -> str:
    """Its letter, and then any gain."""
    comma = "" if all(0 <= a <= 9 for a in arc.letter) else ","
    return comma.join(map(str, arc.letter)) + (f" ({arc.gain:+})" if arc.gain else "")


def arc_labels(graph: PotentialGraph) -> dict[tuple[int, int], list[str]]:
    """By the nodes before and after. Blank arcs are left out where they only part one word from the next."""
    labels = defaultdict(list)
    for arc in graph.arcs:
        if any(arc.letter) or arc.before or arc.gain:
            labels[arc.before, arc.after].append(arc_label(arc))
    return labels


def graph_legend(graph: PotentialGraph) -> str:
    return f"A letter gives the coefficients of {', '.join(line_names(graph))} at one step. Its gain is in brackets."


def arcs_table(result: Description) -> Table:
    rows = ((arc.before, arc.after, *arc.letter, arc.gain) for arc in result.graph.arcs)
    return Table(("from", "to", *line_names(result.graph), "gain"), rows, description_text(result))


def description_page(result: Description) -> list[Block]:
    """Its text, and then the graph."""
    arcs = arcs_table(result)
    note = "These are the graph's arcs. Those whose coefficients are all 0 are not counted above."
    return [arcs.note, Table(arcs.columns, arcs.rows, note)]


def counts_table(result: Description) -> list[tuple[str, str]]:
    """At the window, the next horizons, and a few round ones."""
    window = min(result.window, 100)  # Longer ones would keep a mere `print` waiting.
    horizons = sorted({window, window + 1, window + 2, 10, 20, 30, 50, 100})
    known = list(itertools.islice(counts(result.automaton), horizons[-1]))
    return [
        ("steps", "accepted facets"),
        *((str(horizon), count_text(known[horizon - 1])) for horizon in horizons),
    ]


def recurrence_terms(recurrence: Recurrence, count: str) -> list[str]:
    """Its right side. `count` has a place for how many steps back a count lies."""
    terms = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else f'{abs(c)} '}{count.format(back)}"
        for back, c in enumerate(recurrence.coefficients, 1)
        if c
    ] or ["0"]
    return [terms[0].removeprefix("+ "), *terms[1:]]


def comparison_text(result: Description) -> str:
    assert result.comparison is not None
    horizon, complete, spelled, left = result.comparison
    total = len(spelled) + len(left)
    others = counted(total, "given inequality", "given inequalities")
    if complete:
        others = f"{counted(total, 'facet')} of the complete list"
    return (
        f"Of the {others} at {counted(horizon, 'step')}, it spells {len(spelled):,} and leaves {len(left):,}."
    )


def description_text(result: Description) -> str:
    lines = [
        f"From inequalities over {counted(result.window, 'step')}, the graph of potentials has "
        f"{counted(result.nodes, 'node')} and {counted(result.arcs, 'arc')}.",
        f"The automaton of its facets has {counted(result.states, 'state')}. "
        f"It took {result.seconds:.3g} s{stop_note(result.stopped_by)}.",
        f"Proved: each word that it accepts is a facet for {polytopes_text(result)}.",
    ]
    if not result.complete:
        lines.append("Its search did not end, so the graph may spell further facets.")
    if result.count is not None:
        lines.append(
            f"At {counted(result.instance.horizon, 'step')} the polytope has at least {count_text(result.count)} "
            "facets, with the model's rows."
        )
    if result.growth > 1:
        lines.append(f"In the long run, that count grows by a factor of {result.growth:.4f} with each step.")
    if result.recurrence is not None:
        right = " ".join(recurrence_terms(result.recurrence, "a(T-{})"))
        lines.append(f"From T = {result.recurrence.from_horizon} on, it is a(T) = {right}.")
    blocks = ["\n".join(map(str, result.facets or ())), table(counts_table(result), "rr")]
    if result.comparison is not None:
        lines.append(comparison_text(result))
        if left := result.comparison.left:
            title = "Left:" if len(left) <= _MOST_LEFT else f"The first {_MOST_LEFT} that are left:"
            blocks.append("\n".join([title, *map(str, left[:_MOST_LEFT])]))
    if is_conjectured(result):
        lines.append("That it accepts all facets at every horizon is a conjecture.")
    return "\n\n".join(filter(None, [*blocks, "\n".join(lines)]))
