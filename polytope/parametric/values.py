"""The small whole values that meet some affine conditions, found without a solver."""

from collections.abc import Iterator, Sequence
from itertools import islice

from more_itertools import unique_everseen

from polytope.model.rows import Affine
from polytope.parametric.family import ParametricFamily, Values, slacks, steps_of
from polytope.runtime.clock import Clock

Box = dict[str, tuple[int, int]]
"""The least and the largest value of each parameter."""

LARGEST_SMALL_VALUE = 100
"""Beyond this, the face of each member takes seconds."""
_POOL = 2000
"""So many values are listed for a sample, in a tenth of a second."""
_CHOICE, _FEWEST_SIZES = 15, 4
"""Members for each one that is sampled, and values of the largest parameter among them. The first few sizes are
often special cases."""
_NEAR_A_BOUNDARY = 4
"""Members for each boundary. A life of 2 or 3 can be an exception where a life of 1 is none."""
_MOST_DEAD_ENDS = 2000
"""Conditions such as 2a + 2b = 2c + 1 have no solution, but their bounds do not show it."""


def values_within(conditions: Sequence[Affine], box: Box) -> Iterator[dict[str, int]]:
    """Those at which no condition is negative, in lexicographic order. It gives up after many dead ends."""
    stack, dead_ends = [box], 0
    while stack and dead_ends < _MOST_DEAD_ENDS:
        if (narrow := _narrowed(conditions, stack.pop())) is None:
            dead_ends += 1
        elif (name := next((name for name, (low, high) in narrow.items() if low < high), None)) is None:
            values = {name: low for name, (low, _) in narrow.items()}
            if all(condition.at(values) >= 0 for condition in conditions):
                yield values
        else:
            low, high = narrow[name]
            stack += [narrow | {name: (low + 1, high)}, narrow | {name: (low, low)}]


def _narrowed(conditions: Sequence[Affine], box: Box) -> Box | None:
    """One round of bound propagation. None if it shows that the box holds no solution."""
    box = dict(box)
    for constant, factors in conditions:
        most = constant + sum(a * box[name][a > 0] for name, a in factors)
        if most < 0:
            return None
        for name, a in factors:
            (low, high), room = box[name], most // abs(a)
            box[name] = (max(low, high - room), high) if a > 0 else (low, min(high, low + room))
    return box


def small_values(family: ParametricFamily, count: int, clock: Clock) -> list[dict[str, int]]:
    """The values of the smallest members, enough for a `sample` of `count`. None is a shift of another."""
    pool: dict[object, dict[str, int]] = {}
    conditions, sizes = slacks(family), 0
    for size in range(LARGEST_SMALL_VALUE + 1):
        clock.raise_if_stopped()
        box = dict.fromkeys(family.parameters, (-size, size))
        for values in islice(values_within(conditions, box), _POOL):
            if max(map(abs, values.values()), default=0) == size:
                known = pool.setdefault(key := _up_to_shifts(family, values), values)
                if known is not values:
                    pool[key] = min(known, values, key=lambda each: abs(steps_of(family, each).start - 1))
        sizes += bool(pool)
        if sizes >= count or len(pool) >= _POOL or (sizes >= _FEWEST_SIZES and len(pool) >= _CHOICE * count):
            break
    return list(pool.values())


def boundary_values(family: ParametricFamily, pool: Sequence[Values], clock: Clock) -> list[Values]:
    """Members that come nearer than the pool's to a life of 1, a tight condition or an empty run.

    Exceptions tend to lie there, and their parameters need not be small: L + M >= 26 has L = 1 only from M = 25 on.
    """
    conditions, found = slacks(family), list[Values]()
    lengths = [last.minus(first).minus(Affine(-1)) for first, last in (term.run for term in family.terms)]
    for distance in dict.fromkeys([*conditions, *lengths]):
        nearest = min((distance.at(values) for values in pool), default=0)
        bounds = range(min(nearest, LARGEST_SMALL_VALUE))
        members = (_smallest(family, [*conditions, Affine(most).minus(distance)], clock) for most in bounds)
        found += islice(filter(None, members), _NEAR_A_BOUNDARY)
    return list(unique_everseen(found, key=lambda values: tuple(values.values())))


def _smallest(family: ParametricFamily, conditions: Sequence[Affine], clock: Clock) -> dict[str, int] | None:
    def within(size: int) -> dict[str, int] | None:
        clock.raise_if_stopped()
        return next(values_within(conditions, dict.fromkeys(family.parameters, (-size, size))), None)

    if within(LARGEST_SMALL_VALUE) is None:
        return None
    return next(filter(None, map(within, range(LARGEST_SMALL_VALUE + 1))), None)


def sample(pool: Sequence[Values], count: int) -> list[Values]:
    """Half are the smallest, where runs are empty or meet. The others are spread over the rest."""
    half = (count + 1) // 2
    rest, wanted = pool[half:], min(count, len(pool)) - half
    return [*pool[:half], *(rest[(k + 1) * len(rest) // wanted - 1] for k in range(wanted))]


def _up_to_shifts(family: ParametricFamily, values: dict[str, int]) -> object:
    start, runs = steps_of(family, values).start, (term.run.at(values) for term in family.terms)
    lives = (life.at(values) for _, life in family.lives)
    return *lives, *(range(run.start - start, run.stop - start) for run in runs)
