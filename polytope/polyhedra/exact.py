"""Exact linear algebra under the clock. FLINT cannot be interrupted, so a long job goes to a child process."""

from typing import Any

import numpy as np

from polytope.polyhedra import worker
from polytope.polyhedra.external import in_child
from polytope.polyhedra.worker import Rows
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.loading import load

_LONG_JOB = 300_000_000
"""Rows x columns x rank x (bits of an entry + 1). FLINT needs some tenths of a second for so much at worst."""
_FLOATS_FROM = 5_000_000
"""Fewer multiplications are made in integers. Floats are faster, but their threads are slow to start."""
_EXACT_ROWS = 4096
"""So many products of two entries of at most 2^20 add up exactly in floating point."""
_PRODUCTS_PER_BATCH = {float: 400_000_000, object: 1_000_000}
"""What takes about a twentieth of a second."""


def gram(matrix: Ints, clock: Clock) -> Ints:
    """matrix.T @ matrix, which has the same row space and is usually far smaller."""
    width = matrix.shape[1]
    total = np.zeros((width, width), dtype=object if matrix.dtype == object else np.int64)
    kind = object if matrix.dtype == object else float
    height = min(_EXACT_ROWS, 1 + _PRODUCTS_PER_BATCH[kind] // width**2)
    for start in paced(clock, range(0, len(matrix), height), free=4):
        block = matrix[start : start + height]
        if kind is float and block.size * width > _FLOATS_FROM and np.abs(block).max() <= 2**20:
            block = block.astype(float)
        total += (block.T @ block).astype(total.dtype)
    return total


def _by_flint(job: str, matrix: Ints, clock: Clock) -> Rows:
    largest: Any = max(matrix.max(initial=0), -matrix.min(initial=0))
    bits = int(largest).bit_length() + 1
    # Long numbers cost more than their length to multiply, and they grow with the rank.
    if matrix.size * min(matrix.shape) * bits * (1 + min(matrix.shape) * bits // 2000) > _LONG_JOB:
        return in_child(job, matrix, clock)
    load("flint")
    return worker.JOBS[job](matrix.tolist(), 1)


def echelon(matrix: Ints, clock: Clock) -> tuple[Rows, list[int]]:
    """The reduced row echelon form, scaled to integers, and its pivot columns."""
    rows = _by_flint("echelon", matrix, clock)
    return rows, [next(j for j, entry in enumerate(row) if entry) for row in rows]


def scaled_inverse(matrix: Ints, clock: Clock) -> Rows:
    """A positive multiple of the inverse, in integers."""
    return _by_flint("inverse", matrix, clock)


def short_basis(matrix: Ints, clock: Clock) -> Rows:
    """Short rows that generate the same lattice, by the LLL algorithm."""
    return _by_flint("lll", matrix, clock)


def exact_rank(matrix: Ints, clock: Clock = UNLIMITED) -> int:
    if matrix.size == 0:
        return 0
    narrow = gram(matrix, clock) if len(matrix) > 2 * matrix.shape[1] else matrix
    return _by_flint("rank", narrow, clock)[0][0]
