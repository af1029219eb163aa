"""A `Face` from the sweep over the ages, whose work grows only linearly with the horizon."""

from contextlib import suppress

from polytope.ages.space import TooLargeToProve
from polytope.certificates.schedules import broken_rules
from polytope.faces.exact_polytope import ExactPolytope, Face, value_at
from polytope.faces.span import MAX_VARIABLES
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.schedule import Schedule
from polytope.model.selection import select, suits
from polytope.runtime.clock import Clock
from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.words.potentials import BY_WORDS, Potentials
from polytope.words.sweep import Sweep
from polytope.words.word import padded, word_of


def face_by(
    method: str, formulation: Formulation, inequality: Inequality, clock: Clock, report: Reporter
) -> Face:
    """`method` is "oracle", "sweep" or "auto". The last takes the oracle wherever that can give its full witness."""
    if method == "sweep":
        select(formulation.instance, BY_WORDS, otherwise="the method oracle does")
        return swept_face(formulation, inequality, clock, report)
    is_long = formulation.size > MAX_VARIABLES
    if method == "auto" and is_long and suits(formulation.instance, BY_WORDS):
        with suppress(TooLargeToProve):
            return swept_face(formulation, inequality, clock, report)
    return ExactPolytope(formulation).face(inequality, clock, report)


def swept_face(
    formulation: Formulation,
    inequality: Inequality,
    clock: Clock,
    report: Reporter = SILENT,
    sweep: Sweep | None = None,
) -> Face:
    """Its witness is one schedule. A `sweep` of the same lives, at any horizon, saves work."""
    instance, normal = formulation.instance, formulation.vector(inequality.terms, object)
    start, letters = word_of(inequality)
    word = padded(letters, start, instance.horizon)
    valid = minimum = dimension = whole = None
    witness: tuple[Schedule, ...] = ()
    stopped_by: StoppedBy = "completed"
    try:
        sweep = sweep or Sweep(Potentials(instance, clock))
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
        clock.seconds,
        stopped_by,
        instance,
        method="sweep",
    )
