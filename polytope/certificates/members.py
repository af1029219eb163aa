"""The members of the families (36) to (38) of Soltani (2011).

A *link* of component q from step a to b = a + life says: q is replaced strictly between them, or
there are occasions at both. A *chain* joins links end to end, within a window of a longer-lived p.
Its links need one term each, and one more unless no end is an occasion, in which case p supplies it.
One link is (36), and more are (37). The *extension* (38) makes the two windows of p from a and from
a + 1 into a link of their own, within a window of a still longer-lived component.
"""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from polytope.model.access import common_gate
from polytope.model.inequality import Inequality
from polytope.model.instance import Component, Instance
from polytope.model.lives import deadlines, longest_life, windows
from polytope.model.variables import variable_name

Window = tuple[str, int, int]
"""A component, and the first and last step of a run that must hold a replacement of it."""

STRUCTURED = ("(36)", "(37)", "(38)")
UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class Member:
    """The parameters of an inequality (36), (37) or (38) of Soltani (2011).

    Attributes:
        window: The window that holds the chain: its component, its first step and its last.
        start: The step at which the chain starts.
        links: The component of each link, in order.
        outer: Of (38): the window of the still longer-lived component.
    """

    window: Window
    start: int
    links: tuple[str, ...]
    outer: Window | None = None

    @property
    def family(self) -> str:
        """Which of the three it belongs to, such as "(36)"."""
        return "(38)" if self.outer else "(36)" if len(self.links) == 1 else "(37)"


class ChainFamilies:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.parts = {part.name: part for part in instance.components}
        self._due = dict(zip(self.parts, deadlines(instance).tolist(), strict=True))

    @cached_property
    def windows(self) -> dict[str, list[tuple[int, int]]]:
        return {name: windows(part, self.instance.horizon) for name, part in self.parts.items()}

    def must_hold(self, name: str, first: int, last: int) -> bool:
        """Whether steps first..last exist, and must hold a replacement of the component."""
        return 1 <= first <= last <= self.instance.horizon and self._due[name][first - 1] <= last

    def is_link(self, name: str, start: int) -> bool:
        end = start + longest_life(self.parts[name])
        return self.must_hold(name, start, end - 1) and self.must_hold(name, start + 1, end)

    def joints(self, member: Member) -> list[int]:
        joints = [member.start]
        for name in member.links:
            joints.append(joints[-1] + longest_life(self.parts[name]))
        return joints

    def admits(self, member: Member) -> bool:
        """Whether the parameters meet every condition on which validity rests."""
        (p, first, last), outer = member.window, member.outer
        if not member.links or not {p, *member.links, *(outer or ())[:1]} <= self.parts.keys():
            return False
        joints = self.joints(member)
        is_chain = p not in member.links and all(map(self.is_link, member.links, joints))
        if not (is_chain and self.must_hold(p, first, last) and first <= joints[0] and joints[-1] <= last):
            return False
        return outer is None or (
            outer[0] not in (p, *member.links)
            and outer[1] <= first < joints[0]
            and last < outer[2]
            and self.must_hold(p, first + 1, last + 1)
            and self.must_hold(*outer)
        )

    def gate(self, names: Collection[str], step: int) -> str:
        """The variable that a replacement of any of these components needs."""
        return variable_name(*common_gate(self.parts[name] for name in names), step)

    def inequality(self, member: Member) -> Inequality:
        (p, first, last), joints = member.window, self.joints(member)
        gates = {t: self.gate([p, *member.links], t) for t in joints}
        runs = [(p, t) for t in range(first + bool(member.outer), last + 1) if t not in gates]
        for q, start, end in zip(member.links, joints, joints[1:], strict=False):
            runs += [(q, t) for t in range(start + 1, end)]
        if member.outer:
            outer, ends = member.outer[0], (first, last + 1)
            runs += [(outer, t) for t in range(member.outer[1], member.outer[2] + 1) if t not in ends]
            gates |= {t: self.gate([p, outer], t) for t in ends}
        terms = sorted([(t, variable_name("x", name, t)) for name, t in runs] + list(gates.items()))
        return Inequality({name: 1 for _, name in terms}, len(member.links) + 1 + bool(member.outer))

    def members(
        self,
        names: Collection[str] | None = None,
        steps: Collection[int] | None = None,
        most_links: float = math.inf,
    ) -> Iterator[Member]:
        """All members, or those on the components `names` whose occasions are among `steps`."""
        parts = [part for name, part in self.parts.items() if names is None or name in names]
        allowed = self.instance.steps if steps is None else steps
        for p in parts:
            shorter = [q for q in parts if longest_life(q) < longest_life(p)]
            for first, last in self.windows[p.name]:
                outers = list(self.outer_windows(p, first, last, parts))
                for start in (t for t in range(first, last) if t in allowed):
                    for links in self._chains(shorter, start, last, allowed, most_links):
                        yield Member((p.name, first, last), start, links)
                        for outer in outers if start > first else ():
                            yield Member((p.name, first, last), start, links, outer)

    def outer_windows(
        self, p: Component, first: int, last: int, parts: Collection[Component]
    ) -> Iterator[Window]:
        if self.must_hold(p.name, first + 1, last + 1):
            for outer in (part for part in parts if longest_life(part) > longest_life(p)):
                # A window that starts earlier than this ends too soon. Windows are listed by their start.
                runs = self.windows[outer.name]
                start = max(1, bisect_left(runs, (last - longest_life(outer) + 2,)))
                near = (*runs[:1], *runs[start : bisect_left(runs, (first + 1,))])
                yield from ((outer.name, a, b) for a, b in near if a <= first and last < b)

    def _chains(
        self, parts: list[Component], start: int, last: int, steps: Collection[int], most: float
    ) -> Iterator[tuple[str, ...]]:
        for q in parts if most else ():
            if (
                start + longest_life(q) <= last
                and start + longest_life(q) in steps
                and self.is_link(q.name, start)
            ):
                yield (q.name,)
                yield from (
                    (q.name, *rest)
                    for rest in self._chains(parts, start + longest_life(q), last, steps, most - 1)
                )
