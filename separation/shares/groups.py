"""The groups of inequalities that are measured alone: the known families, the ranks and the periodic families."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polytope.certificates.members import STRUCTURED
from polytope.explanation.ranks import Ranking
from polytope.model.formulation import Formulation
from polytope.model.transforms import plain_instance
from polytope.runtime.clock import Clock, paced
from polytope.runtime.progress import Reporter
from separation.certificates.cut import Cut
from separation.separators.catalogue import Structured
from separation.separators.interface import Point, Separator, relaxed_point
from separation.separators.shape_search import ShapeSearch
from separation.separators.structured import Members, violated_members
from separation.separators.word_search import WordSearch
from separation.shapes.graphs import has_a_graph
from separation.shapes.shape import Shape, mirrored
from separation.shares.results import ALL_RANKS, ALL_SHAPES, AUTOMATON, PERIODIC

ALL_KNOWN = "(36) to (38)"


class Group(NamedTuple):
    """Without `shapes`, it is a known family."""

    name: str
    shapes: Sequence[Shape] | None = None

    def separator(self, formulation: Formulation, most_steps: int | None, clock: Clock) -> Separator:
        if self.shapes is not None and self.name == AUTOMATON:
            return WordSearch(self.shapes, formulation, clock)
        if self.shapes is not None:
            return ShapeSearch(self.shapes, formulation, most_steps)
        return Structured() if self.name == ALL_KNOWN else _KnownFamily(self.name)


@dataclass(frozen=True)
class _KnownFamily:
    name: str

    def separate(self, point: Point) -> list[Cut]:
        members = Members(1 if self.name == "(36)" else None, extensions=self.name == "(38)")
        return violated_members(members, relaxed_point(point, Structured()), self.name)


def groups_by_family(shapes: Sequence[Shape]) -> Iterator[Group]:
    yield from map(Group, (*STRUCTURED, ALL_KNOWN))
    yield Group(ALL_SHAPES, shapes)
    families, singles = [s for s in shapes if s.repeat], [s for s in shapes if not s.repeat]
    if families and singles:
        yield Group(PERIODIC, families)
        yield Group(ALL_RANKS, singles)


def group_of_words(shapes: Sequence[Shape]) -> Group:
    """All words of the graphs that these shapes give, however long."""
    return Group(AUTOMATON, list(filter(has_a_graph, shapes)))


def groups_by_rank(ranks: Mapping[Shape, int | None]) -> Iterator[Group]:
    by_rank = defaultdict(list)
    for shape, rank in ranks.items():
        if not shape.repeat:
            by_rank[rank].append(shape)
    for rank in sorted(by_rank, key=lambda rank: (rank is None, rank)):
        yield Group("no known rank" if rank is None else f"rank {rank}", by_rank[rank])


def ranks_of(shapes: Sequence[Shape], clock: Clock, report: Reporter) -> dict[Shape, int | None]:
    """Upper bounds, as `explain` gives them. A derivation may use all shifts of the shapes of the same lives."""
    ranks: dict[Shape, int | None] = dict.fromkeys(shapes)
    by_lives = defaultdict(list)
    for shape in shapes:
        if not shape.repeat:
            by_lives[shape.lives].append(shape)
    for lives, group in by_lives.items():
        horizon = max(shape.steps for shape in group)
        placed = {
            image.inequality.shifted(shift): shape
            for shape in paced(clock, group)
            for image in (shape, mirrored(shape))
            for shift in range(horizon - shape.steps + 1)
        }
        named = {f"shape[{number}]": inequality for number, inequality in enumerate(placed)}
        ranking = Ranking(Formulation(plain_instance(lives, horizon)), clock, report)
        ranking.first_round(named, are_full_facets=False)
        ranking.later_rounds()
        for name, known in ranking.known.items():
            shape = placed[named[name]]
            ranks[shape] = min(
                (rank for rank in (ranks[shape], known.rank) if rank is not None), default=None
            )
    return ranks
