"""Chvátal-Gomory rounding in exact arithmetic."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from polytope.model.formulation import Formulation, named_row, premise_names
from polytope.model.inequality import Inequality
from polytope.runtime.arrays import Ints
from polytope.runtime.loading import load
from polytope.runtime.sparse import row_terms
from polytope.solvers.linear import inequality_rows
from polytope.solvers.weakening import LARGEST_IN_LP, largest_number
from separation.certificates.cut import Cut, derivation_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class RowSystem(Protocol):
    """What a search for multipliers needs: whole rows `matrix` y >= `rhs`, and the `first` and `last` step of each."""

    matrix: "csr_array"
    rhs: Ints
    first: Ints
    last: Ints

    def rounded(
        self, weights: Mapping[int, Fraction], family: str, wanted: Mapping[int, int] | None = None
    ) -> Cut | None: ...


def steps_spanned(matrix: "csr_array", horizon: int) -> tuple[Ints, Ints]:
    """The first and the last step of each row."""
    steps, starts = matrix.indices % horizon + 1, matrix.indptr[:-1]
    return np.minimum.reduceat(steps, starts), np.maximum.reduceat(steps, starts)


class Rows:
    """The rows that multipliers apply to: the model's, then -y >= -1 for each variable, then some cuts.

    A cut with large numbers is left out, since the matrix must hold each row exactly.
    """

    def __init__(self, formulation: Formulation, cuts: Sequence[Cut] = ()) -> None:
        sparse, size = load("scipy.sparse"), formulation.size
        cuts = [cut for cut in cuts if cut.terms and largest_number(cut) <= LARGEST_IN_LP]
        self.formulation = formulation
        self.first_bound = len(formulation.rhs)
        self.sources: list[str | Cut] = [*premise_names(formulation), *cuts]
        more, sides = inequality_rows(formulation, cuts)
        self.matrix = sparse.vstack([formulation.matrix, -sparse.eye_array(size), more], format="csr").astype(
            np.int64
        )
        self.rhs = np.concatenate((formulation.rhs, -np.ones(size), sides)).astype(np.int64)
        self.first, self.last = steps_spanned(self.matrix, formulation.instance.horizon)

    def combined(self, weights: Iterable[tuple[int, Fraction]]) -> tuple[dict[int, int], int, int]:
        """A weighted sum of rows as whole numbers: coefficients, right-hand side, and their denominator."""
        listed = list(weights)
        scale = math.lcm(*(weight.denominator for _, weight in listed))
        sums: dict[int, int] = defaultdict(int)
        rhs = 0
        for row, weight in listed:
            whole = int(weight * scale)
            rhs += whole * int(self.rhs[row])
            for column, a in row_terms(self.matrix, row).items():
                sums[column] += whole * a
        return sums, rhs, scale

    def rounded(
        self, weights: Mapping[int, Fraction], family: str, wanted: Mapping[int, int] | None = None
    ) -> Cut | None:
        """The cut of these multipliers. A column in `wanted` gets that coefficient, whatever it costs:
        where the sum exceeds it, the variable's upper bound makes up the difference."""
        weights = {row: weight for row, weight in weights.items() if weight > 0}
        sums, rhs, scale = self.combined(weights.items())
        coefficients = {column: -(-total // scale) for column, total in sums.items()} | dict(wanted or {})
        for column, a in coefficients.items():
            if (excess := sums.get(column, 0) - a * scale) > 0:
                bound = self.first_bound + column
                weights[bound], rhs = weights.get(bound, Fraction(0)) + Fraction(excess, scale), rhs - excess
        if not (divisor := math.gcd(*coefficients.values())):
            return None
        horizon, names = self.formulation.instance.horizon, self.formulation.column_names
        terms = {
            names[j]: coefficients[j] // divisor for j in sorted(coefficients, key=lambda j: (j % horizon, j))
        }
        rows = ((self.sources[row], weight / divisor) for row, weight in sorted(weights.items()))
        inequality = Inequality(terms, -(-rhs // (scale * divisor)))
        return Cut(inequality, family, derivation_of(inequality, rows, partial(named_row, self.formulation)))
