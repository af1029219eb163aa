"""The work on the compact LP before a tree: cuts from a split of the costs, and rounds of the separators."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from polytope.compact.conditioning import Conditioned
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.lives import components_to_replace
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from separation.loop.pool import Pool
from separation.loop.rounds import CuttingLp, TailingOff
from separation.separators.catalogue import Hull, SeparatorChoice, listed_separators
from separation.separators.catalogue import separators as named_separators
from separation.separators.interface import Separator
from separation.splitting.search import can_split, split_costs

_LARGEST_GROUP = 5
"""Larger groups seldom fit into the work that a split allows."""
_SPLITTING_FRACTION = 0.6
"""Of the time that is left. The cuts of a split give most of the bound, and the rest of the time puts it to use."""


@dataclass(frozen=True)
class RootEffort:
    """How much a method spends on rounds of cuts before its tree. `time_share` is of the time that is left."""

    time_share: float
    tailing_off: TailingOff
    thorough: bool


@dataclass
class Root:
    """What a tree starts from. Cuts are given by their numbers in the pool, where none is active."""

    pool: Pool
    start: Ints | None
    """The cheapest schedule known."""
    bound: float = 0.0
    binding: list[int] = field(default_factory=list)
    """The cuts that bind after the rounds, and those of a split."""
    row_duals: Floats | None = None
    cut_duals: dict[int, float] = field(default_factory=dict)
    """With a split, the last LP's duals: for the formulation's rows, and for the cuts that have one above 0."""


def is_split(separator: Separator, instance: Instance) -> bool:
    """Whether a split of the costs stands in for the separator.

    A cut over the whole horizon is dense, and rounds need thousands of them to reach a closure. A split
    reaches it with one for each group.
    """
    if type(separator) is not Hull:  # A user's subclass may separate in its own way.
        return False
    return separator.window is None and separator.route == "auto" and can_split(instance, separator.size)


def tree_separators(
    instance: Instance, family: SeparatorChoice, options: Mapping[str, object]
) -> list[Separator]:
    """The separators of a `family`. If `hull` is named without a size and is split, the split chooses the sizes."""
    size = min(_LARGEST_GROUP, len(components_to_replace(instance)) - 1)
    named = named_separators(family, options)
    if "size" in options or size < 2 or Hull.name not in listed_separators(family):
        return named
    larger = named_separators(family, {**options, "size": size})
    return [wide if is_split(wide, instance) else own for wide, own in zip(larger, named, strict=True)]


def cut_at_root(
    formulation: Formulation,
    costs: Conditioned,
    separators: Sequence[Separator],
    cuts: Sequence[Cut],
    effort: RootEffort,
    clock: Clock,
    report: Reporter,
) -> Root:
    """`cuts` must have been verified. At a limit, the root holds what was found."""
    in_rounds = [each for each in separators if not is_split(each, formulation.instance)]
    sizes = [
        each.size for each in separators if isinstance(each, Hull) and is_split(each, formulation.instance)
    ]
    root = Root(Pool(formulation, in_rounds), costs.start)
    root.pool.add(cuts)

    def new_lp(clock: Clock, is_degenerate: bool = False) -> CuttingLp:
        root.pool.deactivate()
        return CuttingLp(formulation, costs.capped, root.pool, clock, is_degenerate=is_degenerate)

    with contextlib.suppress(Stopped):
        dense, needs_rounds = [], bool(in_rounds or cuts) or not sizes
        if sizes:
            split_clock = clock.within(_SPLITTING_FRACTION * clock.remaining)
            split = split_costs(formulation, costs, max(sizes), split_clock, report)
            root.start, root.bound = split.best, split.bound
            needs_rounds = needs_rounds and not split.closes_gap
            dense = [Cut(row, Hull.name, subsystem) for row, subsystem in split.inequalities]
            root.pool.admit(dense, Hull.name, clock)
        if needs_rounds:
            with contextlib.suppress(Stopped):
                _run_rounds(root, new_lp(clock.within(effort.time_share * clock.remaining)), effort, report)
        if sizes:
            root.binding = sorted({*root.binding, *root.pool.numbers(dense)})
            _solve_with_binding_cuts(root, new_lp(clock, is_degenerate=True), len(formulation.rhs))
    root.pool.deactivate()
    return root


def _run_rounds(root: Root, lp: CuttingLp, effort: RootEffort, report: Reporter) -> None:
    bounds: list[float] = []
    while True:
        solution = lp.solve()
        bounds.append(solution.value)
        root.bound = max(root.bound, solution.value)
        if solution.value == math.inf:
            return
        root.binding = root.pool.numbers(root.pool.binding(solution.point))
        report("root cuts", solution.value, round=len(bounds) - 1)
        if effort.tailing_off.applies_to(bounds) or not lp.cut_off(solution.point, thorough=effort.thorough):
            return


def _solve_with_binding_cuts(root: Root, lp: CuttingLp, own_rows: int) -> None:
    lp.add([root.pool.cuts[number] for number in root.binding])
    solution = lp.solve()
    root.bound, root.row_duals = max(root.bound, solution.value), solution.duals[:own_rows]
    duals = zip(root.pool.numbers(root.pool.active), solution.duals[own_rows:].tolist(), strict=True)
    root.cut_duals = {number: dual for number, dual in duals if dual > 0}
