"""Fills numba's cache before pytest starts, so that its workers do not each compile the same kernels.

The arguments name the groups to compile. A kernel that none of them reaches is compiled when a test needs it.
"""

import gc
import sys

import orpkit


def oracle():
    """By a beam and a sweep of deadlines, by a table, and by profiles."""
    orpkit.Oracle(orpkit.load("soltani-4")).minimize(count=2)
    orpkit.solve(orpkit.load("course", horizon=700), "labelling")
    orpkit.solve(orpkit.vary_costs(orpkit.load("hpt-like-100"), "seasonal"), "labelling")


def intervals():
    orpkit.solve(orpkit.generate("weibull", components=6, horizon=200), "labelling")
    oracle = orpkit.Oracle(orpkit.load("weibull-4x60"))
    oracle.minimize(-oracle.formulation.cost)


def facets():
    orpkit.facets(orpkit.load("soltani-4", horizon=6), "walk")
    orpkit.facets(orpkit.load("soltani-4", horizon=6), "incremental")


def fleets():
    orpkit.solve(orpkit.load("production-tiny"), "branch-and-price", threads=1)


def splits():
    orpkit.solve(orpkit.load("soltani-7", horizon=15), "branch-and-cut")


if __name__ == "__main__":
    gc.disable()  # The compiler makes millions of objects, and the process is short-lived.
    for name in sys.argv[1:]:
        {"oracle": oracle, "intervals": intervals, "facets": facets, "fleets": fleets, "splits": splits}[
            name
        ]()
