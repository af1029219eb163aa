"""The nodes of the search tree, and the order in which they are taken."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from decomposition.branch_and_price.decisions import Decision
from decomposition.branch_and_price.master import SavedDuals
from decomposition.branch_and_price.options import NodeOrder
from decomposition.branch_and_price.state import State

DOWN, UP = 0, 1

_SECOND_PHASE_GAP = 0.03
"""The relative gap below which the two-phase order of Friberg (2015) turns to best-first."""


class Origin(NamedTuple):
    """The branch that made a node. Pseudocosts are learnt from it."""

    key: object
    """That of the `Candidate`."""
    side: int
    """`DOWN` or `UP`."""
    distance: float
    """How far the branch moved the fractional quantity."""
    parent_value: float
    """The value of the parent's LP."""


@dataclass(eq=False)
class Node:
    """`bound` is valid at every moment. `centre` holds the best duals so far, from which smoothing starts."""

    decisions: tuple[Decision, ...]
    bound: float
    centre: SavedDuals
    number: int = 0
    parent: int | None = None
    origin: Origin | None = None
    trace: list[tuple[float | None, float]] = field(default_factory=list)
    """The LP's value and the Lagrangian bound in each round."""
    continues_dive: bool = False
    """It is taken right after its parent, in any order of nodes."""


def next_node(order: NodeOrder, open_nodes: Sequence[Node], previous: Node | None, state: State) -> Node:
    """`open_nodes` are listed from the oldest to the newest, which is the branch to try first."""
    newest = open_nodes[-1]
    if (
        newest.continues_dive
        or order == "depth-first"
        or (order == "two-phase" and _keeps_diving(newest, previous, state))
    ):
        return newest
    # Of nodes that promise the same, the newest is taken: its LP is nearest to the one just solved.
    return min(reversed(open_nodes), key=lambda node: state.rounded_up(_expected_bound(node)))


def _keeps_diving(newest: Node, previous: Node | None, state: State) -> bool:
    """Depth-first until there is a solution. After that, a dive goes on to its end only while the gap is wide."""
    if state.best is None:
        return True
    history = state.history
    is_in_dive = previous is not None and newest.parent == previous.number
    return is_in_dive and history.objective - history.bound >= _SECOND_PHASE_GAP * abs(history.bound)


def _expected_bound(node: Node) -> float:
    """After early branching the proved bound is weak, and the parent's LP value is the better guide."""
    if node.origin is None:
        return node.bound
    return max(node.bound, node.origin.parent_value)
