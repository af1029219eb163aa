"""Instances and words for the sweep over the ages."""

from pathlib import Path

from hypothesis import strategies as st

from orpkit import Inequality, PeriodicFamily
from polytope.model.access import line_costs
from tests.support.constraints import STEPWISE, constrained
from tests.support.strategies import SMALL, instances, plain


def few_ages(horizon=(1, 6), components=(1, 3), lives=(1, 4)):
    """With modules, remaining and final lives, and in one case of three with constraints within a step."""
    bare = instances(horizon, components, lives, (SMALL,))
    return st.one_of(bare, bare, constrained(bare, STEPWISE).map(lambda variant: variant.instance))


def letters(instance, values=(1, 1, 1, 2, -1)):
    cells = st.dictionaries(st.sampled_from(list(line_costs(instance))), st.sampled_from(values), max_size=3)
    return cells.map(lambda letter: frozenset(letter.items()))


def words(instance, shortest, longest):
    return st.lists(letters(instance), min_size=shortest, max_size=longest).map(tuple)


def known_families():
    """Each with its instance, and the least k that is no facet."""
    for line in Path(__file__).with_name("families.txt").read_text().splitlines()[2:]:
        short, long, *rows, rhs, gain, fails_at = line.split()
        terms = {
            f"{name}{t}]": int(a)
            for name, row in zip(("x[c1,", "x[c2,", "z["), rows, strict=True)
            for t, a in enumerate(row.replace("|", ""), 1)
            if a != "."
        }
        repeat = rows[0].index("|") + 1, rows[0].rindex("|") - 1
        family = PeriodicFamily(Inequality(terms, int(rhs)), repeat, int(gain))
        yield plain(int(short), int(long), horizon=1), family, None if fails_at == "none" else int(fails_at)
