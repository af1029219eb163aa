"""A saved result of `cuts`: each cut with what is said of it, and the bounds."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from orpkit.checking.audit import Audit, as_json
from orpkit.checking.gaps import GapAudit, check_within_gap
from orpkit.checking.optimum import Evidence, least_schedule_cost
from orpkit.features.cuts.check_closure import check_closure
from orpkit.features.cuts.codec import saved_cuts, saved_options
from orpkit.features.inequalities.labels import KNOWN_FAMILIES, KnownFamilies
from orpkit.formats.documents import fields, listed, optional_number, optional_whole
from polytope.certificates.derivations import Derivation
from polytope.certificates.members import Member
from polytope.faces.exact_polytope import ExactPolytope
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.relaxations import named_relaxations
from polytope.model.transforms import Subsystem
from polytope.runtime.clock import Clock
from polytope.runtime.errors import shown
from polytope.runtime.tolerances import OPTIMALITY, ROUNDING, VIOLATION
from polytope.solvers.relaxation import SCALED_BOUND, lp_bound
from separation.certificates.cut import Cut, Placement
from separation.certificates.verifier import Verifier
from separation.loop.gap import Gap, share_of
from separation.separators.interface import Separator
from separation.separators.recorded import recorded_separators

_CERTIFICATES = {
    "cg": Derivation,
    "projected-cg": Derivation,
    "zero-half": Derivation,
    "hull": Subsystem,
    "shapes": Placement,
    "automaton": Placement,
}
"""The kind of certificate that each built-in separator gives its cuts."""
_RESCALINGS = 4
"""An LP is solved again at the scale of its value. Each time gains some ten orders of magnitude."""
_SAME_LP_VALUE = 1e-8
"""Two solves of one LP mostly agree to this share. Up to VIOLATION, they prove nothing against each other."""
_HONEST_ERROR = 2 * OPTIMALITY
"""Of the optimum. Earlier releases took a bound within OPTIMALITY of the optimum for it, and their LP erred too."""


def check_saved_cuts(instance: Instance, audit: Audit) -> None:
    formulation, cuts = Formulation(instance), saved_cuts(audit.document, instance)
    families = [str(name) for name in listed(audit.document.get("families", []), "families")]
    recorded = _recorded_separators(families, audit)
    audit.stopped_by()
    check_certificates(formulation, cuts, audit)
    if audit.violations:
        return
    _check_labels(formulation, cuts, families, audit)
    lp_values = _check_bounds(formulation, cuts, audit)
    _check_rounds(audit)
    if audit.violations:
        return
    is_needed = audit.document.get("optimum") is not None or audit.document.get("closure_proved")
    evidence = least_schedule_cost(instance, audit) if is_needed else Evidence()
    check_optimum(evidence, audit)
    if not audit.violations:
        _check_gap_closed(formulation, lp_values, audit)
        check_closure(formulation, cuts, families, recorded, evidence, audit)
        _check_dimensions(formulation, cuts, audit)


def _recorded_separators(families: list[str], audit: Audit) -> list[Separator] | None:
    """The run's built-in separators, or None if the result does not record their options."""
    options = saved_options(audit.document)
    if options is None:
        return None
    separators = recorded_separators(options)
    for name in Counter(separator.name for separator in separators) - Counter(families):
        audit.refute(f"options has more entries for {shown(name)} than families has")
    return separators


def check_certificates(formulation: Formulation, cuts: list[Cut], audit: Audit) -> None:
    verifier = Verifier(formulation)
    numbers: dict[Cut, int] = {}
    for number, (cut, entry) in enumerate(zip(cuts, audit.document["cuts"], strict=True), 1):
        audit.clock.raise_if_stopped()
        audit.report("checking", cuts=number)
        if fault := verifier.fault(cut, audit.clock):
            audit.refute(f"cut {number}: {fault}")
        elif "rank" in entry and optional_whole(entry, "rank") != cut.rank:
            given = as_json(entry["rank"])
            audit.refute(
                f"cut {number}: rank is given as {given}, but the certificate shows {as_json(cut.rank)}"
            )
        elif numbers.setdefault(cut, number) != number:
            audit.refute(f"cut {number} is the same as cut {numbers[cut]}")
    audit.confirm("cuts.terms", "cuts.rhs", "cuts.certificate", "cuts.rank")
    audit.establish(f"All {len(cuts):,} certificates hold.")


def _check_labels(formulation: Formulation, cuts: list[Cut], families: list[str], audit: Audit) -> None:
    known = [KnownFamilies(each, audit.clock) for each in (*named_relaxations(formulation), formulation)]
    audit.confirm("cuts.family")
    for number, (cut, entry) in enumerate(zip(cuts, audit.document["cuts"], strict=True), 1):
        is_true = _is_of_its_family(cut, families, known) if "family" in entry else True
        if is_true is None:
            audit.doubt("cuts.family")
        elif not is_true:
            audit.refute(f"cut {number}: neither it nor its certificate is of the family {shown(cut.family)}")


def _is_of_its_family(cut: Cut, families: list[str], known: list[KnownFamilies]) -> bool | None:
    """None if that cannot be told: users name their own separators, and a run may be given any cuts."""
    label, certificate = cut.family, cut.certificate
    if isinstance(certificate, Member):
        is_users = label in families and label not in ("structured", *_CERTIFICATES)
        return None if is_users else label == certificate.family
    if label in KNOWN_FAMILIES:
        return any(label in each.of(cut) for each in known)
    if label not in _CERTIFICATES:
        return None
    if not isinstance(certificate, _CERTIFICATES[label]):
        return False
    if (
        isinstance(certificate, Derivation)
        and label == "zero-half"
        and not (half := _has_halves(certificate))
    ):
        return half
    return True if label in families and label != "projected-cg" else None


def _has_halves(certificate: Derivation) -> bool | None:
    """A cut whose coefficients had the divisor d has the multipliers 1 / 2d, which leaves this open."""
    if certificate.parents:
        return False
    if all(weight.denominator <= 2 for _, weight in certificate.rows):
        return True
    weights = {weight for row, weight in certificate.rows if not str(row).startswith("upper[")}
    is_divided = len(weights) == 1 and all(w.numerator == 1 and w.denominator % 2 == 0 for w in weights)
    return None if is_divided else False


def _lp_value(
    formulation: Formulation, cuts: Sequence[Cut], stated: float, scaled: float, clock: Clock
) -> float:
    """The stated value gives the first scale. If it is false, the LP's own value gives the next."""
    size = min(abs(stated), float(formulation.cost.sum()))
    for _ in range(_RESCALINGS):
        value = max(lp_bound(formulation, cuts, clock, size, scaled), 0.0)
        if value == 0 or size / 10 <= value <= 10 * size:
            break
        size = value
    return value


def check_lp_bound(
    formulation: Formulation, key: str, cuts: Sequence[Cut], audit: Audit, scaled: float = SCALED_BOUND
) -> float | None:
    """The number under `key`, if there is one, against the LP with these cuts. Returns the LP's value then."""
    if (stated := optional_number(audit.document, key)) is None:
        return None
    audit.report("checking the bounds")
    actual = _lp_value(formulation, cuts, stated, scaled, audit.clock)
    if math.isclose(stated, actual, rel_tol=_SAME_LP_VALUE):
        audit.confirm(key)
    elif not math.isclose(stated, actual, rel_tol=VIOLATION):
        audit.refute(f"{key} is given as {stated:.10g}, but the LP gives {actual:.10g}")
    return actual


def _check_bounds(
    formulation: Formulation, cuts: list[Cut], audit: Audit
) -> tuple[float | None, float | None]:
    """Returns the LP's values without the cuts and with them."""
    first, optimum = (optional_number(audit.document, key) for key in ("lp_bound", "optimum"))
    scaled = SCALED_BOUND if first is None or optimum is None else Gap(first, optimum).scaled_bound
    without_cuts = check_lp_bound(formulation, "lp_bound", [], audit, scaled)
    with_cuts = check_lp_bound(formulation, "bound", cuts, audit, scaled)
    if audit.is_confirmed("bound"):
        audit.establish("The cuts give the stated bound, by a new solve of the LP on HiGHS.")
    return without_cuts, with_cuts


def _check_rounds(audit: Audit) -> None:
    """The rounds cannot be verified, but they can contradict each other or the bounds."""
    document = audit.document
    rounds = [
        fields(entry, "rounds", ("bound",), None) for entry in listed(document.get("rounds", []), "rounds")
    ]
    if not rounds:
        return
    bounds = [optional_number(entry, "bound") or 0.0 for entry in rounds]

    def is_below(low: float, high: float) -> bool:
        return low < high and not math.isclose(low, high, rel_tol=VIOLATION)

    for key, value in (("lp_bound", bounds[0]), ("bound", bounds[-1])):
        stated = optional_number(document, key)
        # A run that is stopped may have found cuts since its last round.
        may_rise = key == "bound" and document.get("stopped_by") != "completed"
        if key in document and (
            stated is None or is_below(stated, value) or (is_below(value, stated) and not may_rise)
        ):
            audit.refute(f"{key} is given as {as_json(stated)}, but the rounds give {value:.10g}")
    if any(is_below(later, earlier) for earlier, later in pairwise(bounds)):
        audit.refute("the bound falls from one of the rounds to the next")
    if optional_whole(rounds[0], "cuts"):
        audit.refute("the first of the rounds has cuts, but it is the LP without any")


def check_optimum(evidence: Evidence, audit: Audit) -> None:
    stated, bound = optional_number(audit.document, "optimum"), optional_number(audit.document, "bound")
    if stated is None:
        return
    claim, margin = f"optimum is given as {as_json(stated)}", OPTIMALITY * abs(stated)
    if evidence.upper < stated - margin:
        audit.refute(f"{claim}, but there is a schedule that costs {as_json(evidence.upper)}")
    elif stated < max(evidence.lower * (1 - OPTIMALITY), (bound or 0.0) * (1 - VIOLATION)):
        audit.refute(f"{claim}, but no schedule costs less than {as_json(max(evidence.lower, bound or 0.0))}")
    elif all(math.isclose(stated, side, rel_tol=ROUNDING) for side in (evidence.lower, evidence.upper)):
        audit.confirm("optimum")
        audit.establish(f"The optimum is right, by {evidence.source}.")


def _check_gap_closed(
    formulation: Formulation, lp_values: tuple[float | None, float | None], audit: Audit
) -> None:
    keys = ("lp_bound", "bound", "optimum")
    first, last, optimum = (optional_number(audit.document, key) for key in keys)
    check_within_gap("bound", last, first, optimum, audit)
    stated = optional_number(audit.document, "gap_closed")
    share, is_verified = share_of(last, first, optimum), False
    if first is not None and last is not None and optimum is not None:
        if stated is None and not Gap(first, optimum).has_shares(formulation):
            share = None  # Earlier releases stated one all the same, which stays unverified.
        without_cuts, with_cuts = lp_values
        assert without_cuts is not None and with_cuts is not None
        shares = GapAudit(Gap(without_cuts, optimum), formulation, _HONEST_ERROR, audit)
        shares.compare("lp_bound", first, without_cuts)
        shares.compare("bound", last, with_cuts)
        is_verified = shares.is_verified and all(map(audit.is_confirmed, keys))
    audit.compare("gap_closed", stated, share, margin=OPTIMALITY)
    if share is not None and "gap_closed" in audit.document and not is_verified:
        audit.doubt("gap_closed")


def _check_dimensions(formulation: Formulation, cuts: list[Cut], audit: Audit) -> None:
    """A result without `--faces` states no dimension, and so has none to verify."""
    stated = [(number, cut) for number, cut in enumerate(cuts, 1) if cut.dimension is not None]
    if not stated:
        audit.confirm("cuts.dimension")
        return
    verified = 0
    with audit.attempt(is_timed=False) as clock:
        polytope = ExactPolytope(formulation)
        for number, cut in stated:
            audit.report("checking the faces", cuts=number)
            if (actual := polytope.face(cut, clock).dimension) is None:
                break
            if actual != cut.dimension:
                audit.refute(f"cut {number}: dimension is given as {cut.dimension}, but is {actual}")
            verified += 1
    if verified == len(cuts):
        audit.confirm("cuts.dimension")
    if verified == len(stated):
        audit.establish("The dimensions are right, by the oracle.")
