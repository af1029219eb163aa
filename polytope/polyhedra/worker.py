"""The child process that runs cdd, Normaliz or FLINT, none of which can be interrupted safely.

Each line of input is a JSON request, and gets one line in reply. This file imports nothing slow, so that the
process starts quickly.
"""

import json
import math
import os
import sys
from collections.abc import Iterable
from typing import Any

Rows = list[list[int]]


def encoded(row: Iterable[int]) -> str:
    """In hexadecimal, which Python converts quickly and at any length."""
    return " ".join(map(hex, row))


def decoded(text: str) -> list[int]:
    return [int(word, 16) for word in text.split()]


def by_cdd(generators: Rows, _threads: int) -> Rows:
    """The facets of a cone are the extreme rays of its dual."""
    import cdd.gmp  # In floating point, cdd can be wrong without a sign.

    matrix = cdd.gmp.matrix_from_array([[0, *row] for row in generators], rep_type=cdd.RepType.INEQUALITY)
    rays = [
        row[1:] for row in cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix)).array if not row[0]
    ]
    scales = [math.lcm(*(entry.denominator for entry in ray)) for ray in rays]
    return [[int(entry * scale) for entry in ray] for ray, scale in zip(rays, scales, strict=True)]


def by_normaliz(generators: Rows, threads: int) -> Rows:
    # By default, waiting threads spin so long that on a busy machine a run of half a second took 16.
    # With no spinning at all, small runs take half as long again.
    os.environ.setdefault("GOMP_SPINCOUNT", "10000")
    import PyNormaliz

    PyNormaliz.NmzSetNumberOfNormalizThreads(threads)
    return PyNormaliz.Cone(cone=generators).SupportHyperplanes()


def _flint_matrix(rows: Rows) -> Any:
    import flint

    return flint.fmpz_mat(rows)


def _plain(matrix: Any) -> Rows:
    return [[int(entry) for entry in row] for row in matrix.tolist()]


def _echelon(rows: Rows, _threads: int) -> Rows:
    reduced, _, rank = _flint_matrix(rows).rref()
    nonzero = _plain(reduced)[:rank]
    divisor = math.gcd(*(math.gcd(*row) for row in nonzero))
    return [[entry // divisor for entry in row] for row in nonzero]


JOBS = {
    "cdd": by_cdd,
    "normaliz": by_normaliz,
    "echelon": _echelon,
    "inverse": lambda rows, _: _plain(_flint_matrix(rows).inv().numer_denom()[0]),
    "lll": lambda rows, _: _plain(_flint_matrix(rows).lll()),
    "rank": lambda rows, _: [[int(_flint_matrix(rows).rank())]],
}


def serve() -> None:
    sys.set_int_max_str_digits(0)
    for line in sys.stdin:
        job, rows, threads = json.loads(line)
        answer = JOBS[job]([decoded(row) for row in rows], threads)
        print(json.dumps([encoded(row) for row in answer]), flush=True)
