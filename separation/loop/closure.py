"""The proof, in rationals, that no further cut of some families raises a bound.

The closure is the set of the LP's points that satisfy every cut of the families. The last LP's duals
bound its least cost from below. A point of the closure whose cost meets that bound completes the proof.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from polytope.certificates.derivations import dual_bound
from polytope.model.formulation import Formulation, interval_columns, side_rows_in
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.sparse import row_terms
from polytope.runtime.tolerances import OPTIMALITY, rationalised
from separation.certificates.cut import Cut
from separation.loop.pool import length_of
from separation.loop.whole_flows import earliest_path, rounded_flow, set_flow
from separation.separators.interface import Exhaustive, Separator

_MARGIN = OPTIMALITY / 2
"""The share by which a point is raised. The other half of the tolerance is left to the duals."""
_FRACTION_OF_GAP = 1e-3
"""The most that a proof may leave open. Beside a huge cost, the whole gap can lie within the relative tolerance."""
_DENOMINATOR = 10**12
"""Of a raised point. It is fine enough for the margin, and sums of thousands of numerators stay below 2^53."""


def closure_point(
    formulation: Formulation,
    cuts: Sequence[Cut],
    duals: Floats,
    witness: Floats,
    separators: Sequence[Separator],
    clock: Clock,
    gap: float = math.inf,
) -> list[Fraction] | None:
    """The point that completes the proof, if one is found at or near `witness`.

    `duals` are in the instance's costs: of the model's rows, and then of the `cuts` as the pool scales them.
    `gap` is that of the LP, if the share of it that the closure leaves is to be proved too.
    """
    model_rows = [formulation.row(index) for index in paced(clock, range(len(formulation.rhs)))]
    rows = [*model_rows, *cuts]
    # By way of its text, a cost of 0.1 is 1/10 and not the nearest binary fraction.
    names = formulation.column_names
    costs = {name: Fraction(repr(cost)) for name, cost in zip(names, formulation.cost.tolist(), strict=True)}
    scales = [Fraction(1)] * len(model_rows) + [length_of(cut) for cut in cuts]
    is_equation = [*formulation.equations.tolist(), *[False] * len(cuts)]
    weighted_rows = [
        (row, Fraction(dual) / scale)
        for row, dual, scale, is_free in zip(rows, duals.tolist(), scales, is_equation, strict=True)
        if dual > 0 or (dual and is_free)
    ]
    bound = dual_bound(costs, weighted_rows).value

    for point in rational_points(formulation, witness):
        values = dict(zip(names, point, strict=True))
        cost = sum(costs[name] * value for name, value in values.items())
        if bound < cost * (1 - Fraction(OPTIMALITY)) or cost - bound > _FRACTION_OF_GAP * gap:
            continue
        if any(row.slack(values) < 0 for row in paced(clock, rows)):
            continue
        if is_whole(point):
            return point  # It is a schedule, so no valid cut removes it.
        if all_accept(separators, formulation, point, clock):
            return point
    return None


def is_whole(point: Sequence[Fraction]) -> bool:
    return all(value.denominator == 1 for value in point)


def all_accept(
    separators: Sequence[Separator], formulation: Formulation, point: list[Fraction], clock: Clock
) -> bool:
    """True only if, in exact arithmetic, none of the separators has a cut for the point."""
    exhaustive = [separator for separator in separators if isinstance(separator, Exhaustive)]
    if len(exhaustive) < len(separators):
        return False
    return all(separator.accepts(formulation, point, clock) for separator in exhaustive)


def rational_points(formulation: Formulation, values: Floats) -> Iterator[list[Fraction]]:
    """Guesses at an exact point for an LP's optimum: the vertex itself, and then a point just above it.

    The second is for a vertex whose denominators are too large to guess. Raising it gives slack to each
    cut without negative coefficients, which then outweighs the LP's errors.
    """
    values = np.clip(values, 0.0, 1.0)
    yield [rationalised(value) for value in values]
    margin = _MARGIN / 2 if formulation.instance.has_interval_costs else _MARGIN
    numerators = np.rint(np.minimum(values * (1 + margin), 1.0) * _DENOMINATOR).astype(np.int64)
    if formulation.instance.has_interval_costs:
        _restore_flows(formulation, values, numerators, margin)
    _restore_implications(formulation, numerators)
    yield [Fraction(numerator, _DENOMINATOR) for numerator in numerators.tolist()]


def _restore_flows(formulation: Formulation, values: Floats, numerators: Ints, margin: float) -> None:
    """A flow must stay 1, so its x are raised by moving a little of it to a path with many replacements.

    That adds at most the share `margin` to the cost.
    """
    blocks = interval_columns(formulation)
    paths, busy = [earliest_path(block) for block in blocks], np.ones(formulation.size, dtype=np.int64)
    for block, path in zip(blocks, paths, strict=True):
        set_flow(busy, block, path)
    cost = float(formulation.cost @ values)
    moved = int(_DENOMINATOR * margin * cost / (max(cost, float(formulation.cost @ busy)) or 1.0))
    for block, path in zip(blocks, paths, strict=True):
        set_flow(numerators, block, rounded_flow(block, values, _DENOMINATOR - moved) + moved * path)


def _restore_implications(formulation: Formulation, numerators: Ints) -> None:
    """Rounding may break a row such as x <= z. The largest variable on its right side makes up for that."""
    is_implication = (formulation.rhs == 0) & ~formulation.equations
    end = len(formulation.rhs) - int(formulation.equations.sum())
    is_implication[end - len(side_rows_in(formulation)) : end] = False
    implications = formulation.matrix[is_implication]
    while len(broken := np.flatnonzero(implications @ numerators < 0)):
        for row in broken.tolist():
            terms = row_terms(implications, row)
            slack = sum(a * numerators[column] for column, a in terms.items())
            largest = max((column for column, a in terms.items() if a > 0), key=numerators.item)
            numerators[largest] += max(0, -slack)
