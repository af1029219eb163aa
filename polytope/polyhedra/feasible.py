"""One point of a polyhedron, in exact numbers and with a limit on the work."""

import heapq
from fractions import Fraction
from typing import Any

from polytope.model.rationals import coprime
from polytope.polyhedra.polyhedron import HForm, Row
from polytope.runtime.loading import load

MAX_WORK = 4 * 10**9
"""Products of machine words, roughly counted. This many take a few seconds."""
_ROW_WORK = 300
"""What it costs to look at one row from Python, in the same unit."""


class TooMuchWork(Exception):
    """Neither a point nor a proof of emptiness was found within `MAX_WORK`."""


def feasible_point(form: HForm) -> Row | None:
    """A point that satisfies every row, or None if there is none."""
    # Every replacement polytope and its relaxation hold the point of all ones.
    for value in (0, 1):
        if _holds_constant_point(form, value):
            return (value,) * form.dimension
    equations = [coprime(row) for row in form.equations]
    rows = [*equations, *([-a for a in row] for row in equations), *map(coprime, form.inequalities)]
    return _dual_simplex(rows, len(equations))


def _holds_constant_point(form: HForm, value: int) -> bool:
    def slack(row: Row) -> Any:
        return sum(row) if value else row[0]

    return all(slack(row) >= 0 for row in form.inequalities) and not any(map(slack, form.equations))


def _independent_columns(matrix: Any) -> list[int]:
    """The first columns that span all others."""
    echelon, _, rank = matrix.rref()
    columns: list[int] = []
    for j in range(matrix.ncols()):
        if len(columns) < rank and echelon[len(columns), j]:
            columns.append(j)
    return columns


def _dual_simplex(rows: list[list[int]], equations: int) -> Row | None:
    """Minimise a positive combination of the first basis's rows, so that this basis is dual feasible.

    The first `equations` rows never leave the basis.
    """
    flint, dimension = load("flint"), len(rows[0]) - 1
    words = 1 + max(max(map(abs, row)) for row in rows).bit_length() // 64
    most_rank = min(dimension, len(rows))
    # By Hadamard's bound, no minor has more bits than this.
    minor_bits = sum(
        heapq.nlargest(most_rank, (sum(a * a for a in row[1:]).bit_length() / 2 for row in rows))
    )
    work = len(rows) * dimension * most_rank * words * (1 + int(minor_bits) // 64)
    if work > MAX_WORK:
        raise TooMuchWork
    normals = flint.fmpz_mat([row[1:] for row in rows])
    basis = _independent_columns(normals.transpose())
    if not basis:
        return None  # No row has a variable, and the origin has failed.
    columns = _independent_columns(flint.fmpz_mat([rows[i][1:] for i in basis]))
    normals = flint.fmpz_mat([[row[1 + j] for j in columns] for row in rows])
    constants = flint.fmpz_mat([row[:1] for row in rows])
    multipliers = {k: flint.fmpq(1) for k, i in enumerate(basis) if i >= equations}
    stalled = False
    while work <= MAX_WORK:
        square = flint.fmpz_mat([[rows[i][1 + j] for j in columns] for i in basis])
        vertex = square.solve(flint.fmpz_mat([[-rows[i][0]] for i in basis]))
        numerators, denominator = vertex.numer_denom()
        slacks = (normals * numerators + constants * denominator).entries()
        violated = [i for i, slack in enumerate(slacks) if slack < 0]
        if not violated:
            found = {j: Fraction(int(a.p), int(a.q)) for j, a in zip(columns, vertex.entries(), strict=True)}
            return tuple(found.get(j, 0) for j in range(dimension))
        # After a step of length zero, Bland's rule prevents cycling.
        entering = violated[0] if stalled else min(violated, key=slacks.__getitem__)
        weights = square.transpose().solve(flint.fmpz_mat([[rows[entering][1 + j]] for j in columns]))
        ratios = [(y / weights[k, 0], basis[k], k) for k, y in multipliers.items() if weights[k, 0] > 0]
        if not ratios:
            return None  # The entering row and the basis are a Farkas certificate.
        step, _, leaving = min(ratios)
        multipliers = {k: y - step * weights[k, 0] for k, y in multipliers.items()} | {leaving: step}
        basis[leaving], stalled = entering, step == 0
        rank, length = len(basis), words + denominator.bit_length() // 64
        work += (len(rows) + rank**2) * (_ROW_WORK + rank * length * words)
    raise TooMuchWork
