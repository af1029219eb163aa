"""Instances and words for the sweep over the ages."""

from hypothesis import strategies as st

from polytope.model.access import line_costs
from tests.support.constraints import STEPWISE, constrained
from tests.support.strategies import SMALL, instances


def few_ages(horizon=(1, 6), components=(1, 3), lives=(1, 4)):
    """With modules, remaining and final lives, and in one case of three with constraints within a step."""
    bare = instances(horizon, components, lives, (SMALL,))
    return st.one_of(bare, bare, constrained(bare, STEPWISE).map(lambda variant: variant.instance))


def letters(instance, values=(1, 1, 1, 2, -1)):
    cells = st.dictionaries(st.sampled_from(list(line_costs(instance))), st.sampled_from(values), max_size=3)
    return cells.map(lambda letter: frozenset(letter.items()))


def words(instance, shortest, longest):
    return st.lists(letters(instance), min_size=shortest, max_size=longest).map(tuple)
