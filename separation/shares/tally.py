"""The shares of several instances, gathered by group and by shape."""

from collections import Counter, defaultdict

from separation.shapes.shape import Shape
from separation.shares.results import ALL_RANKS, ALL_SHAPES, AUTOMATON, PERIODIC, GapShares

GREEDY = "greedy"


def has_shares(result: GapShares) -> bool:
    """Whether there is a gap, its size is known, and something was measured in it."""
    if result.lp_bound is None or result.optimum is None:
        return False
    return result.lp_bound < result.optimum and bool(result.groups)


class Tally:
    """Results without shares are left out. The greedy choice counts as a group."""

    def __init__(self) -> None:
        self._groups: list[tuple[dict[str, float], dict[str, float] | None]] = []
        """For each result, the shares that it states and, if it is complete, those that follow."""
        self.shapes: dict[Shape, list[float]] = defaultdict(list)
        self.picked: Counter[Shape] = Counter()
        self.endings: Counter[str] = Counter()
        """How many of the results have each `stopped_by`."""

    def add(self, result: GapShares) -> None:
        if not has_shares(result):
            return
        shares = {group.name: group.gap_closed or 0.0 for group in result.groups}
        if result.greedy or result.stopped_by == "completed":
            shares[GREEDY] = max((pick.gap_closed or 0.0 for pick in result.greedy), default=0.0)
        # If all shapes are of one kind, that kind is no group of its own.
        kinds = {PERIODIC if entry.shape.repeat else ALL_RANKS for entry in result.shapes}
        implied = dict.fromkeys(kinds, result.gap_closed or 0.0) if result.stopped_by == "completed" else None
        self._groups.append((shares, implied))
        for entry in result.shapes:
            if entry.gap_closed is not None:
                self.shapes[entry.shape].append(entry.gap_closed)
        self.picked.update(pick.shape for pick in result.greedy)
        self.endings[result.stopped_by] += 1

    def by_instance(self) -> list[dict[str, float]]:
        """The share of each group. One that only other instances have is filled in, so that means can be compared.

        That cannot be done for `automaton`, which is measured only on request.
        """
        names = sorted({name for shares, _ in self._groups for name in shares}, key=place_of)
        return [
            {name: shares[name] for name in names if name in shares}
            if implied is None
            else {
                name: shares.get(name, implied.get(name, 0.0))
                for name in names
                if name in shares or name != AUTOMATON
            }
            for shares, implied in self._groups
        ]

    def by_group(self) -> dict[str, list[float]]:
        """The shares of each group. A run that stopped may lack some."""
        lines = self.by_instance()
        names = sorted({name for shares in lines for name in shares}, key=place_of)
        return {name: [shares[name] for shares in lines if name in shares] for name in names}

    def best_shapes(self, count: int) -> list[Shape]:
        """Those that close most alone, summed over the instances."""
        totals = {shape: round(sum(shares), 7) for shape, shares in self.shapes.items()}
        return sorted(filter(totals.get, totals), key=lambda shape: -totals[shape])[:count]


def place_of(name: str) -> tuple[int, int, str]:
    """The order in which groups are shown: the known families, the ranks, and then the larger groups."""
    starts = ("(", "rank", "no known rank", ALL_RANKS, PERIODIC, ALL_SHAPES, AUTOMATON)
    return next((k for k, start in enumerate(starts) if name.startswith(start)), len(starts)), len(name), name
