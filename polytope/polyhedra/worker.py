"""The child process that runs cdd or Normaliz, neither of which can be interrupted safely.

Each line of input is a JSON request, and gets one line in reply. This file is run as a script, and
imports nothing of orpkit, so that it starts quickly.
"""

import contextlib
import ctypes
import json
import math
import signal
import sys

Rows = list[list[int]]


def by_cdd(generators: Rows, _threads: int) -> Rows:
    """The facets of a cone are the extreme rays of its dual."""
    import cdd.gmp

    matrix = cdd.gmp.matrix_from_array([[0, *row] for row in generators], rep_type=cdd.RepType.INEQUALITY)
    rays = [
        row[1:] for row in cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix)).array if not row[0]
    ]
    scales = [math.lcm(*(entry.denominator for entry in ray)) for ray in rays]
    return [[int(entry * scale) for entry in ray] for ray, scale in zip(rays, scales, strict=True)]


def by_normaliz(generators: Rows, threads: int) -> Rows:
    import PyNormaliz

    PyNormaliz.NmzSetNumberOfNormalizThreads(threads)
    return PyNormaliz.Cone(cone=generators).SupportHyperplanes()


def die_with_parent() -> None:
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG: do not outlive a killed parent.


def serve() -> None:
    die_with_parent()
    sys.set_int_max_str_digits(0)
    for line in sys.stdin:
        engine, generators, threads = json.loads(line)
        print(json.dumps({"cdd": by_cdd, "normaliz": by_normaliz}[engine](generators, threads)), flush=True)


if __name__ == "__main__":
    serve()
