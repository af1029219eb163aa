"""The decision diagram, one layer at a time, and the check of a certificate.

A node stands for the choices up to some step. It has a loss, and for each component of the core a *profile*: how much
more it loses if its next replacement is at each later step. The least entry of a profile is 0. For each side row that
is under way, it has the *need*: what the later terms must still add.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polytope.certificates.claims import FalseClaim
from polytope.certificates.optimum.certificate import KEPT, OptimalityCertificate
from polytope.certificates.optimum.choices import CLOSED, OPEN, REPLACED
from polytope.certificates.optimum.losses import Losses
from polytope.certificates.optimum.whole_costs import WholeCosts
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped

_COPIES = 6
"""About how many arrays of a layer's size exist at once."""


class Profiles(NamedTuple):
    """Those of one component in all nodes of a layer."""

    first: int
    entries: Ints
    """[step - first, node]. A blank entry is one more than the diagram's `gap`."""


class Layer(NamedTuple):
    loss: Ints
    profiles: list[Profiles]
    needs: Ints
    """[row, node]"""
    rows: list[int]
    """The numbers of those rows."""

    def of(self, nodes: Ints) -> "Layer":
        profiles = [Profiles(first, entries.take(nodes, axis=1)) for first, entries in self.profiles]
        return Layer(self.loss[nodes], profiles, self.needs[:, nodes], self.rows)


class Children(NamedTuple):
    """Those that the bound leaves, by parent and then by choice."""

    layer: Layer
    parent: Ints
    choice: Ints


class Diagram:
    """For the schedules that lose at most `gap`. Any larger number counts as `gap` + 1, so small integers mostly do."""

    def __init__(self, losses: Losses, gap: int, clock: Clock) -> None:
        self._losses, self.gap, self._blank, self._clock = losses, gap, gap + 1, clock
        largest = self._blank * (2 * len(losses.core) + 4)
        self._kind = next(
            (kind for kind in (np.int16, np.int32, np.int64) if largest < np.iinfo(kind).max), object
        )
        self._intervals = [
            np.where(usable, self._capped(loss), self._capped([self._blank]))
            for usable, loss in losses.intervals
        ]
        self._shares = self._capped(losses.shares)

    def _capped(self, numbers: Ints | list[int]) -> Ints:
        array = (
            np.array(numbers, dtype=object) if isinstance(numbers, list) or self._kind is object else numbers
        )
        return np.clip(array, 0, self._blank).astype(self._kind)

    def root(self) -> Layer:
        profiles = [Profiles(1, intervals[0, :, None]) for intervals in self._intervals]
        return Layer(np.zeros(1, dtype=self._kind), profiles, np.zeros((0, 1), dtype=np.int64), [])

    def children(self, layer: Layer, t: int) -> Children:
        (choices, rows, choice_loss), count = self._losses.steps[t - 1], len(layer.loss)
        self._require_room(count * (len(choice_loss) * (1 + len(rows.numbers)) + self._width))
        after = [
            self._after(i, profiles, t, choices.modes[:, i]) for i, profiles in enumerate(layer.profiles)
        ]
        # Components behind one gate have the same modes, so their losses are added up first.
        by_gate: dict[bytes, tuple[Ints, Ints]] = {}
        for modes, (_, least) in zip(choices.modes.T, after, strict=True):
            by_gate[modes.tobytes()] = modes, least + by_gate.get(modes.tobytes(), (modes, 0))[1]
        loss = self._capped(choice_loss)[:, None] + layer.loss
        for modes, least in by_gate.values():
            loss += least[modes]
        is_left = loss <= self.gap

        before = dict(zip(layer.rows, layer.needs, strict=True))
        needs = np.array(
            [before.get(k, np.full(count, rhs)) for k, rhs in zip(rows.numbers, rows.rhs, strict=True)]
        )
        needs = needs.reshape(len(rows.numbers), count).astype(np.int64)
        for need, amounts, most in zip(needs, choices.amounts.T, rows.most, strict=True):
            is_left &= need - amounts[:, None] <= most
        parent, choice = np.nonzero(is_left.T)
        needs = np.maximum(needs[:, parent] - choices.amounts[choice].T, rows.least[:, None])

        self._require_room(len(parent) * self._width)
        loss, profiles = loss[choice, parent], []
        for modes, (variants, least) in zip(choices.modes.T, after, strict=True):
            columns = modes[choice] * count + parent
            entries = variants.entries.take(columns, axis=1)
            entries -= least.ravel()[columns]
            profiles.append(self._blanked(variants.first, entries, self.gap - loss))
        return Children(Layer(loss, profiles, needs, rows.numbers), parent, choice)

    def _after(self, i: int, profiles: Profiles, t: int, modes: Ints) -> tuple[Profiles, Ints]:
        """A component's profiles under each mode, side by side, and [mode, node], their least entries."""
        first, entries = profiles
        count, intervals = entries.shape[1], self._intervals[i][t]
        can_be_replaced = first == t and len(entries) > 0 and intervals.min() <= self.gap
        first, passing = max(first, t + 1), entries[int(first == t) :]
        start, stop = first, first + len(passing)
        if can_be_replaced:
            usable = np.flatnonzero(intervals <= self.gap)
            start, stop = min(start, t + 1 + usable[0]), max(stop, t + 2 + usable[-1])
        table = np.full((max(stop - start, 1), 3, count), self._blank, dtype=self._kind)
        table[first - start :][: len(passing), CLOSED] = passing
        if can_be_replaced:
            renewed = intervals[start - t - 1 : stop - t - 1, None] + entries[0]
            table[: len(renewed), REPLACED] = renewed
        if OPEN in modes:
            np.minimum(table[:, CLOSED] + self._shares[i, t - 1], table[:, REPLACED], out=table[:, OPEN])
        return Profiles(int(start), table.reshape(len(table), -1)), np.minimum(table.min(axis=0), self._blank)

    def _blanked(self, first: int, entries: Ints, room: Ints) -> Profiles:
        """Without the entries that would lose more than is left, and without the steps at the ends that none uses."""
        is_blank = entries > room
        np.putmask(entries, is_blank, self._blank)
        used = np.flatnonzero(~is_blank.all(axis=1))
        return (
            Profiles(first + int(used[0]), entries[used[0] : used[-1] + 1])
            if len(used)
            else Profiles(first, entries)
        )

    @property
    def _width(self) -> int:
        return 1 + sum(intervals.shape[1] for intervals in self._intervals)

    def _require_room(self, entries: int) -> None:
        self._clock.raise_if_stopped()
        needed = _COPIES * entries * (64 if self._kind is object else np.dtype(self._kind).itemsize)
        if needed > 2**26 and needed > self._clock.free_memory():
            raise Stopped("memory_limit")


def dominates(layer: Layer, better: Ints, worse: Ints) -> Flags:
    """For each pair of nodes, whether the first can follow any future of the second, and lose no more."""
    total = layer.loss[better].copy()
    for _, entries in layer.profiles:
        total += (entries.take(better, axis=1) - entries.take(worse, axis=1)).max(axis=0)
    return (total <= layer.loss[worse]) & (layer.needs[:, better] <= layer.needs[:, worse]).all(axis=0)


def gap_of(losses: Losses, certificate: OptimalityCertificate) -> int:
    """The most that a schedule below the bound can lose. Costs are whole, so it is cheaper by a unit at least."""
    limit = 0 if certificate.bound is None else (certificate.bound - 1) * certificate.subdivisions
    return -1 if losses.root is None else limit - losses.root


def verify_bound(
    costs: WholeCosts, certificate: OptimalityCertificate, clock: Clock, report: Reporter = SILENT
) -> None:
    """Raises `FalseClaim` unless the certificate proves its bound for these costs."""
    losses, decisions = Losses(costs, certificate, clock), iter(certificate.decisions)
    if (gap := gap_of(losses, certificate)) >= 0:
        _follow(Diagram(losses, gap, clock), decisions, losses.horizon, report)
    if any(decisions):
        raise FalseClaim("it has decisions for a step at which no node is left")


def _follow(diagram: Diagram, decisions: Iterator[tuple[int, ...]], horizon: int, report: Reporter) -> None:
    layer = diagram.root()
    for t in range(1, horizon + 1):
        report("checking the certificate", step=t, nodes=len(layer.loss))
        layer, stated = diagram.children(layer, t).layer, next(decisions, ())
        if len(stated) != len(layer.loss):
            raise FalseClaim(
                f"step {t} has {len(layer.loss):,} children within the bound, but {len(stated):,} decisions"
            )
        if not 0 <= min(stated, default=0) <= max(stated, default=0) <= stated.count(KEPT):
            raise FalseClaim(f"a decision at step {t} names a node that is not kept")
        entries = np.array(stated, dtype=np.int64)
        kept, dominated = np.flatnonzero(entries == KEPT), np.flatnonzero(entries != KEPT)
        if not dominates(layer, kept[entries[dominated] - 1], dominated).all():
            raise FalseClaim(f"a node at step {t} is not dominated by the one that it names")
        if not len(kept):
            return
        layer = layer.of(kept)
    raise FalseClaim("a node survives the last step, so a cheaper schedule is not ruled out")
