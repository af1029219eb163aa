"""Breadth-first search in a graph that is known only by its successors."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from polytope.runtime.clock import UNLIMITED, Clock, paced

Node = TypeVar("Node", bound=Hashable)


def reachable(
    starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]], clock: Clock = UNLIMITED
) -> Iterator[Node]:
    """Each node once. Its successors are asked for only when the caller goes on after it."""
    queue = list(dict.fromkeys(starts))
    seen = set(queue)
    for node in paced(clock, queue):
        yield node
        for successor in successors(node):
            if successor not in seen:
                seen.add(successor)
                queue.append(successor)
