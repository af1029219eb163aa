"""Faces by the sweep over the ages, and the decision whether periodic families are facets."""

import time
from argparse import Namespace

from harness import header, main, row, timed

import orpkit
from orpkit import Component, Inequality, Instance, PeriodicFamily

CUT = "z[1] + x[c1,2] + x[c2,2] + x[c1,3] + x[c2,3] + z[4] >= 2"
"""A facet for lives 3 and 4."""


def plain(lives: tuple[int, ...], horizon: int) -> Instance:
    return Instance(horizon, 1, [Component(life, 1) for life in lives])


def checked(result: orpkit.Face | orpkit.Proof) -> str:
    """The seconds that `check` takes."""
    start = time.perf_counter()
    if not (verdict := orpkit.check(result.instance, result)):
        raise SystemExit(str(verdict))
    return f"{time.perf_counter() - start:.3g}"


def faces(flags: Namespace) -> None:
    header(
        "One face, in the middle of the horizon", "Lives", "Steps", "Method", "Dimension", "Seconds", "Check"
    )
    runs = [
        ((3, 4), 300, "oracle"),
        ((3, 4), 300, "sweep"),
        ((3, 4), 5000, "sweep"),
        ((3, 4, 5, 6), 5000, "sweep"),
    ]
    for lives, horizon, method in [((3, 4), 20, "sweep")] if flags.quick else runs:
        cut = Inequality.parse(CUT).shifted(horizon // 2)
        face = orpkit.face(plain(lives, horizon), cut, method=method, time_limit=flags.limit)
        row(lives, horizon, method, face.dimension, timed(face), checked(face))


def ages(flags: Namespace) -> None:
    header("One family, with more components", "Lives", "Facet", "States of the proof", "Seconds", "Check")
    first = Inequality.parse("z[1] + x[c1,2] + x[c2,2] + x[c2,3] + z[3] + x[c1,4] + x[c2,4] + z[5] >= 4")
    for lives in [(2, 3), (2, 3, 4), (2, 3, 4, 5, 6), (2, 3, 5, 7, 11)][: 1 if flags.quick else None]:
        proof = orpkit.prove(
            plain(lives, 5), PeriodicFamily(first, (3, 3), 1), facet_tests=0, time_limit=flags.limit
        )
        states = proof.facet_certificate and len(proof.facet_certificate.states)
        row(lives, proof.facet, states, timed(proof), checked(proof))


def families(flags: Namespace) -> None:
    header(
        "The families of complete lists",
        "Lives",
        "Steps",
        "Facets",
        "Merely valid",
        "Undecided",
        "Seconds to decide",
    )
    cases = [((2, 3), 12), ((2, 4), 10), ((2, 5), 10), ((3, 4), 10), ((3, 5), 10)]
    for lives, horizon in [((2, 3), 6)] if flags.quick else cases:
        listing = orpkit.facets(plain(lives, horizon), explain=True)
        proofs = [
            orpkit.prove(listing.instance, each.family, facet_tests=0) for each in listing.periodic or ()
        ]
        counts = (sum(proof.facet is kind for proof in proofs) for kind in (True, False, None))
        row(lives, horizon, *counts, f"{sum(proof.seconds for proof in proofs):.3g}")


if __name__ == "__main__":
    main(__doc__, [faces, ages, families], limit=60)
