"""A `Face` from the sweep over the ages, whose work grows only linearly with the horizon."""

import math
from contextlib import suppress

from polytope.ages.space import TooLargeToProve
from polytope.certificates.schedules import broken_rules
from polytope.faces.exact_polytope import ExactPolytope, Face, value_at
from polytope.faces.span import MAX_VARIABLES
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.lives import longest_life
from polytope.model.schedule import Schedule
from polytope.model.selection import select, suits
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.words.potentials import BY_WORDS
from polytope.words.sweep import Sweeps
from polytope.words.word import padded, word_of

_FEW_AGES = 150
"""Combinations of them. With more, the oracle was the faster over a horizon of about one life."""


def face_by(
    method: str, formulation: Formulation, inequality: Inequality, clock: Clock, report: Reporter
) -> Face:
    """`method` is "oracle", "sweep" or "auto". The last takes the oracle wherever that can give its full witness."""
    if method == "sweep":
        select(formulation.instance, BY_WORDS, otherwise="the method oracle does")
        return swept_face(formulation, inequality, Sweeps(clock), report)
    if method == "auto" and formulation.size > MAX_VARIABLES:
        return quick_face(formulation, inequality, Sweeps(clock), report)
    return ExactPolytope(formulation).face(inequality, clock, report)


def quick_face(
    formulation: Formulation, inequality: Inequality, sweeps: Sweeps, report: Reporter = SILENT
) -> Face:
    """By the sweep where that applies and should be the faster, and otherwise by the oracle."""
    has_few_ages = math.prod(map(longest_life, formulation.instance.components)) <= _FEW_AGES
    if (has_few_ages or formulation.size > MAX_VARIABLES) and suits(formulation.instance, BY_WORDS):
        with suppress(TooLargeToProve):
            return swept_face(formulation, inequality, sweeps, report)
    return ExactPolytope(formulation).face(inequality, sweeps.clock, report)


def swept_face(
    formulation: Formulation, inequality: Inequality, sweeps: Sweeps, report: Reporter = SILENT
) -> Face:
    """Its witness is one schedule."""
    instance, normal = formulation.instance, formulation.vector(inequality.terms, object)
    start, letters = word_of(inequality)
    word = padded(letters, start, instance.horizon)
    valid = minimum = dimension = whole = None
    witness: tuple[Schedule, ...] = ()
    stopped_by: StoppedBy = "completed"
    try:
        sweep = sweeps.of(instance)
        least, swept = sweep.face(word, report)
        if least is not None and least <= inequality.rhs:
            point = sweep.potentials.cheapest_path(word).T.ravel()
            witness = (formulation.schedule(point),)
            if any(broken_rules(instance, witness[0])) or value_at(normal, point) != least:
                raise VerificationError("the witness of the face is not a schedule of the least value")
        valid, minimum = least is None or least >= inequality.rhs, least
        dimension = swept if least == inequality.rhs else -1 if valid else None
        whole = -1 if least is None else sweep.polytope_dimension(instance.horizon)
    except Stopped as stop:
        dimension, stopped_by = None, stop.reason
    return Face(
        inequality,
        valid,
        minimum,
        dimension,
        whole,
        witness,
        sweeps.clock.seconds,
        stopped_by,
        instance,
        method="sweep",
    )
