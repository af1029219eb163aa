"""Whether shapes are valid for their lives, thousands at a time. The verifier of cuts shares none of this code."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from polytope.ages.min_plus import Access, StepCosts, step_back
from polytope.model.periodic_family import scaled_family
from polytope.model.transforms import plain_instance
from polytope.periodic.proving import Prover
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock, paced
from polytope.runtime.stops import Stopped
from polytope.solvers.weakening import LARGEST_IN_LP
from separation.shapes.shape import Shape, terms_of

MAX_STEPS = 1000
MAX_LINES = 16
MAX_STATES = 1_000_000
"""Combinations of ages. A table of them has 8 MB, and a step takes some hundredths of a second."""


def is_within_limits(shape: Shape) -> bool:
    """Whether `valid_among` takes it, and an LP can hold its coefficients as they are."""
    if shape.steps > MAX_STEPS or len(shape.lives) > MAX_LINES:
        return False
    numbers = [shape.gain, *shape.z, *(a for line in shape.x for a in line)]
    return max(map(abs, numbers)) <= LARGEST_IN_LP and math.prod(_ages(shape)) <= MAX_STATES


def _ages(shape: Shape) -> tuple[int, ...]:
    """A life beyond the shape's steps asks for nothing, however long it is. A family has no last step."""
    return shape.lives if shape.repeat else tuple(min(life, shape.steps + 1) for life in shape.lives)


def valid_among(shapes: Sequence[Shape], clock: Clock) -> set[Shape]:
    """Those that are valid, and for a periodic family all members. All must be within the limits."""
    alike: dict[tuple[tuple[int, ...], int], list[Shape]] = defaultdict(list)
    provers: dict[tuple[int, ...], Prover] = {}
    valid = set()
    for shape in paced(clock, shapes):
        if shape.repeat is None:
            alike[_ages(shape), shape.steps].append(shape)
            continue
        if shape.lives not in provers:
            provers[shape.lives] = Prover(plain_instance(shape.lives, 1), clock)
        proof = provers[shape.lives].decide(
            scaled_family(terms_of(shape), shape.rhs, shape.repeat, shape.gain)
        )
        if proof.valid is None:
            raise Stopped(proof.stopped_by)
        if proof.valid:
            valid.add(shape)
    for (ages, _), group in alike.items():
        size = MAX_STATES // math.prod(ages)
        for batch in (group[at : at + size] for at in range(0, len(group), size)):
            least = _least_values(ages, batch, clock)
            valid.update(shape for shape, value in zip(batch, least, strict=True) if value >= shape.rhs)
    return valid


def _least_values(lives: tuple[int, ...], shapes: list[Shape], clock: Clock) -> Ints:
    """The least left side of each shape. The table has an axis for the shapes before those of the lives."""
    lines = np.array([(*shape.x, shape.z) for shape in shapes], dtype=np.int64)
    to_go, renewed = np.zeros((len(shapes), *lives), dtype=np.int64), tuple(life - 1 for life in lives)
    no_occasion = Access((False,) * len(lives), 0)
    for column in paced(clock, lines.transpose(2, 1, 0)[::-1]):
        *replacing, occasion = column.reshape(len(column), len(shapes), *[1] * len(lives))
        to_go = step_back(
            to_go, StepCosts(replacing, (Access((True,) * len(lives), occasion), no_occasion)), renewed
        )
    return to_go.reshape(len(shapes), -1)[:, -1]
