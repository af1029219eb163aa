"""A saved face."""

from orpkit.checking.audit import Audit
from orpkit.features.explanations.check import check_explained_face
from orpkit.features.faces.codec import is_swept
from orpkit.features.inequalities.codec import inequality_from_document
from orpkit.features.schedules.check import SCHEDULE_KEYS
from orpkit.features.schedules.codec import schedule_from_document
from orpkit.formats.documents import fields, listed, optional_flag, optional_whole
from orpkit.formats.files import located
from polytope.certificates.age_graph import AgeGraph
from polytope.certificates.ages import is_quick, least_by_ages
from polytope.certificates.echelon import Echelon, affine_dimension
from polytope.certificates.face_flows import FaceFlows
from polytope.certificates.schedules import check_schedule
from polytope.certificates.validity import has_no_schedule, is_valid
from polytope.faces.exact_polytope import ExactPolytope
from polytope.faces.normals import inequality_of
from polytope.model.formulation import Formulation, variables_of
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule
from polytope.model.selection import has_full_dimension, select
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import VerificationError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from polytope.words.potentials import BY_WORDS

_ANSWERS = ("valid", "minimum", "polytope_dimension", "dimension", "is_facet")


def check_saved_face(instance: Instance, audit: Audit) -> None:
    document, formulation = audit.document, Formulation(instance)
    inequality = inequality_from_document(document.get("inequality"), "inequality")
    with located("inequality"):
        formulation.vector(inequality.terms, object)
    witness = _checked_witness(instance, audit)
    if is_swept(document):
        _check_swept_face(formulation, inequality, witness, audit)
        return
    polytope = ExactPolytope(formulation)
    valid = optional_flag(document, "valid") if "valid" in document else True
    # With side constraints, a run can stop before it knows whether there is any schedule.
    is_open = valid is None and instance.constraints and document.get("polytope_dimension") is None
    if not witness and not is_open and has_no_schedule(polytope.formulation, audit.clock):
        _check_face_of_nothing(polytope.formulation, inequality, audit)
        return
    if audit.stopped_by() == "completed":
        needed = [key for key in _ANSWERS if key in document and (valid or key != "dimension")]
        audit.refute(
            *(f"stopped_by is completed, but {key} is null" for key in needed if document[key] is None)
        )
    if audit.violations:
        return
    slacks = [inequality.slack(variables_of(schedule, instance)) for schedule in witness]
    if valid is False:
        _check_violated(inequality, slacks, audit)
    else:
        _check_tight(polytope.formulation, witness, slacks, audit)
    if audit.violations:
        return
    audit.confirm(*(f"witness.{key}" for key in SCHEDULE_KEYS))

    if valid is None:
        audit.establish("The result does not say whether the inequality is valid.")
    else:
        audit.confirm("valid", "inequality.terms", "inequality.rhs")
    if valid:
        if not _is_valid(polytope.formulation, inequality, audit.clock):
            audit.refute("the inequality is not valid")
            return
        audit.establish("The inequality is valid, by a proof without the oracle.")
    if (minimum := optional_whole(document, "minimum")) is not None:
        _check_minimum(polytope, inequality, minimum, bool(valid and witness), audit)
    if not audit.violations:
        _check_dimensions(polytope, inequality, valid, len(witness), audit)
    if not audit.violations:
        has_full_dimension = document.get("polytope_dimension") == polytope.formulation.size
        is_full_facet = has_full_dimension and bool(optional_flag(document, "is_facet"))
        check_explained_face(polytope.formulation, inequality, is_full_facet, audit)


def _check_swept_face(
    formulation: Formulation, inequality: Inequality, witness: list[Schedule], audit: Audit
) -> None:
    """One schedule cannot show a dimension, so every answer is computed again."""
    instance, document = formulation.instance, audit.document
    select(instance, BY_WORDS)
    graph = AgeGraph(instance, audit.clock)
    found = FaceFlows(graph).measures(
        graph.prices(inequality, 1, instance.horizon), inequality.rhs, audit.report
    )
    valid, is_complete = found.dimension is not None, audit.stopped_by() == "completed"
    for key, actual in (found._asdict() | {"valid": valid, "is_facet": found.is_facet}).items():
        stated = (optional_flag if isinstance(actual, bool) else optional_whole)(document, key)
        if is_complete or stated is not None:
            audit.compare(key, stated, actual)
    is_met = found.minimum is not None and found.minimum <= inequality.rhs
    values = [inequality.slack(variables_of(schedule, instance)) + inequality.rhs for schedule in witness]
    if values != [found.minimum] * is_met and (is_complete or values):
        audit.refute("the witness must be one schedule of the least value, unless the inequality has slack")
    if audit.violations:
        return
    keys = [f"witness.{key}" for key in SCHEDULE_KEYS] if witness else ["witness"]
    audit.confirm("method", "inequality.terms", "inequality.rhs", *keys)
    answer = f"valid, and its face has dimension {found.dimension}" if valid else "not valid"
    audit.establish(f"The inequality is {answer}, by a separate sweep over the ages.")
    is_full_facet = found.is_facet and found.polytope_dimension == formulation.size
    check_explained_face(formulation, inequality, is_full_facet, audit)


def _check_face_of_nothing(formulation: Formulation, inequality: Inequality, audit: Audit) -> None:
    """Any witness has already been refuted, as no schedule."""
    document = audit.document
    audit.stopped_by()
    for key, answer in (("valid", True), ("is_facet", False)):
        audit.compare(key, optional_flag(document, key), answer)
    for key, number in (("minimum", None), ("dimension", -1), ("polytope_dimension", -1)):
        audit.compare(key, optional_whole(document, key), number)
    audit.confirm("witness", "inequality.terms", "inequality.rhs")
    audit.establish("There is no schedule, so every inequality is valid.")
    if not audit.violations:
        check_explained_face(formulation, inequality, False, audit)


def _checked_witness(instance: Instance, audit: Audit) -> list[Schedule]:
    witness = []
    for number, entry in enumerate(listed(audit.document.get("witness"), "witness"), 1):
        audit.clock.raise_if_stopped()
        audit.report("checking the witness", schedules=number)
        with located(f"witness {number}"):
            witness.append(schedule_from_document(fields(entry, "", (), None), instance))
        audit.refute(*(f"witness {number}: {v}" for v in check_schedule(instance, witness[-1]).violations))
        audit.doubt(*(f"witness.{key}" for key, value in entry.items() if value is None))
    return witness


def _check_violated(inequality: Inequality, slacks: list[int], audit: Audit) -> None:
    minimum = optional_whole(audit.document, "minimum")
    if len(slacks) != 1 or slacks[0] >= 0:
        audit.refute("valid is false, but the witness is not one schedule that violates the inequality")
    elif minimum is not None and inequality.rhs + slacks[0] != minimum:
        audit.refute(f"minimum is given as {minimum}, but the witness gives {inequality.rhs + slacks[0]}")
    audit.establish("The witness is a schedule that violates the inequality.")


def _check_tight(formulation: Formulation, witness: list[Schedule], slacks: list[int], audit: Audit) -> None:
    audit.refute(*(f"witness {number} is not tight" for number, slack in enumerate(slacks, 1) if slack))
    if affine_dimension(list(map(formulation.point, witness)), audit.clock) < len(witness) - 1:
        audit.refute("the schedules of the witness are not affinely independent")


def _is_valid(formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    """The bounds 0 and 1 alone decide an inequality whose right-hand side is too far from 0 for a solver."""
    if sum(max(a, 0) for a in inequality.terms.values()) < inequality.rhs:
        return False
    is_trivial = sum(min(a, 0) for a in inequality.terms.values()) >= inequality.rhs
    return is_trivial or is_valid(formulation, inequality, clock)


def _check_minimum(
    polytope: ExactPolytope, inequality: Inequality, stated: int, is_met: bool, audit: Audit
) -> None:
    """`is_met` says that the inequality is valid and has a tight schedule."""
    form = polytope.formulation.vector(inequality.terms, object)
    least: int | None
    if is_met:
        least = inequality.rhs
    elif is_quick(polytope.formulation):
        least = least_by_ages(polytope.formulation, form, audit.clock)
        audit.establish(f"The minimum is {least}, by exact dynamic programming.")
    else:
        least = polytope.minimum(form, audit.clock)[1]
        audit.establish(f"The minimum is {least}, by the oracle.")
    audit.compare("minimum", stated, least)


def _check_dimensions(
    polytope: ExactPolytope, inequality: Inequality, valid: bool | None, tight: int, audit: Audit
) -> None:
    """`tight` is the number of independent tight schedules in the witness, unless `valid` is false."""
    document = audit.document
    stated, is_facet = optional_whole(document, "dimension"), optional_flag(document, "is_facet")
    stated_whole = optional_whole(document, "polytope_dimension")
    has_answer = stated is not None or is_facet is not None
    whole = None
    if stated_whole is not None or (valid and has_answer):
        whole = polytope_dimension(polytope, audit.clock, audit.report)
    if stated_whole is not None:
        audit.compare("polytope_dimension", stated_whole, whole)
    if valid is False:
        audit.compare("dimension", stated, None)
        audit.compare("is_facet", is_facet, False)
    elif valid is None and has_answer:
        audit.refute("valid is null, so neither dimension nor is_facet can be known")
    elif stated not in (None, tight - 1):
        audit.refute(f"dimension is given as {stated}, but the witness has {tight} schedules")
    elif has_answer and whole is not None and not audit.violations:
        dimension = _face_dimension(polytope, inequality, tight, whole, audit)
        if stated is not None:
            audit.compare("dimension", stated, dimension)
        if is_facet is not None:
            audit.compare("is_facet", is_facet, 0 <= dimension == whole - 1)
    elif valid:
        audit.establish(f"Its face has a dimension of at least {tight - 1}.")


def _face_dimension(
    polytope: ExactPolytope, inequality: Inequality, tight: int, whole: int, audit: Audit
) -> int:
    """The witness bounds it from below. From above, the oracle is needed only for a face below a facet."""
    if tight > whole or (
        tight == whole and _is_valid(polytope.formulation, inequality.reversed(), audit.clock)
    ):
        audit.establish("It holds with equality for all schedules.")
        return whole
    if tight == whole > 0:
        audit.establish("The witness shows that it is a facet.")
        return whole - 1
    face = polytope.face(inequality, audit.clock, audit.report)
    if face.dimension is None:
        raise Stopped(face.stopped_by)
    audit.establish(
        f"Its face has dimension {face.dimension}: from below by the witness, and from above by the oracle."
    )
    return face.dimension


def polytope_dimension(polytope: ExactPolytope, clock: Clock, report: Reporter = SILENT) -> int:
    """The oracle proposes points and equations, and both are verified without it. There must be a schedule."""
    formulation = polytope.formulation
    if has_full_dimension(formulation.instance):
        return formulation.size
    hull, equations = polytope.hull(clock, report), Echelon(clock)
    proposed = [
        inequality_of(formulation, (-(form @ hull.points[0].astype(object)), *form)) for form in hull.settled
    ]
    for equation in (*proposed, *(polytope.flow.equations if polytope.flow else ())):
        if holds_with_equality(formulation, equation, clock):
            equations.add({formulation.column(name): a for name, a in equation.terms.items()})
    schedules = map(formulation.schedule, paced(clock, hull.points))
    points = [formulation.point(s) for s in schedules if check_schedule(formulation.instance, s)]
    if affine_dimension(points, clock) != formulation.size - equations.rank:
        raise VerificationError("the oracle's affine hull of the polytope fails the check")
    return formulation.size - equations.rank


def holds_with_equality(formulation: Formulation, equation: Inequality, clock: Clock) -> bool:
    return all(_is_valid(formulation, side, clock) for side in (equation, equation.reversed()))
