"""Periodic families and their proofs as text."""

from itertools import groupby

from orpkit.display.latex.formulas import latex
from orpkit.display.text import affine, counted, named_lives, stop_note, table
from orpkit.features.inequalities.text import family_grid
from orpkit.features.schedules.text import schedule_text
from polytope.certificates.periodic_facets import FacetFailure
from polytope.model.instance import Instance, constraints_of
from polytope.model.periodic_family import PeriodicFamily, grid_of
from polytope.periodic.results import Proof

_MOST_SHOWN_OCCASIONS = 60
"""A longer counterexample would fill the screen. It is in the JSON."""
_MOST_NAMED_LIVES = 12
_MOST_NAMED_CONSTRAINTS = 12
_LIMITS = {
    "size": "the ages of all components, or the coefficients, are beyond the limits of the sweep",
    "states": "the search reached its limit of states",
}


def family_text(family: PeriodicFamily) -> str:
    return f"{family_grid(family)}\nMember k has the steps between the bars k + 1 times."


def span_text(family: PeriodicFamily) -> str:
    """Empty unless the members begin or end with steps without terms, which a formula does not show.

    Side constraints, or remaining and final lives, can make a member false where only its terms fit the horizon.
    """
    columns, steps = grid_of(family).member(0), family.steps()
    if columns[0] and columns[-1]:
        return ""
    return (
        f"Member k spans the steps {steps.start} to {affine(steps[-1], family.period)}, also those without terms. "
        "A shift must keep them all within the horizon."
    )


def lives_text(instance: Instance) -> str:
    parts = instance.components
    if len(parts) > _MOST_NAMED_LIVES:
        return f"the instance's {len(parts):,} components"
    lives = named_lives({part.name: part.life for part in parts})
    has_ends = any(part.remaining_life or part.final_life > 1 for part in parts)
    extras = ["remaining and final lives"] if has_ends else []
    extras += ["modules"] if instance.is_modular else []
    return f"{lives} with the instance's {' and '.join(extras)}" if extras else lives


def constraints_text(instance: Instance) -> str:
    constraints = constraints_of(instance)
    if len(constraints) > _MOST_NAMED_CONSTRAINTS:
        return f", under the instance's {len(constraints):,} side constraints"
    named = " and ".join(f"{each.name} ({' '.join(each.row.split())})" for each in constraints)
    return f", under the constraint{'s' if len(constraints) > 1 else ''} {named}" if constraints else ""


def places_text(proof: Proof) -> str:
    later = "" if proof.from_step == 1 else f" from step {proof.from_step} on"
    return f"at every horizon and every shift{later}"


def polytopes_text(proof: Proof) -> str:
    """Where a proof says that its members hold."""
    return f"for {lives_text(proof.instance)}{constraints_text(proof.instance)}, {places_text(proof)}"


def decision_text(proof: Proof) -> str:
    if proof.valid:
        is_vacuous = set(proof.certificate.potential or ()) == {None}
        caveat = " But no horizon that holds a member has any schedule." if is_vacuous else ""
        return f"Proved: every member is valid {polytopes_text(proof)}.{caveat}"
    end = proof.fails_at or proof.holds_below
    earlier = f" The members below k = {end:,} are valid {polytopes_text(proof)}." if end else ""
    if proof.valid is None:
        return f"Not decided{stop_note(proof.stopped_by)}.{earlier}"
    return f"Not valid: the first member that fails is k = {proof.fails_at:,}.{earlier}"


def _counterexample_text(proof: Proof) -> str:
    found = proof.counterexample
    if found is None:
        if proof.stopped_by == "completed":
            return "That member is longer than any instance may be, so no schedule is given."
        return f"No violating schedule was traced{stop_note(proof.stopped_by)}."
    place = f"Started at step {found.start} of a horizon of {found.horizon:,}, it is violated by"
    if len(found.schedule.occasions) > _MOST_SHOWN_OCCASIONS:
        return f"{place} a schedule of {len(found.schedule.occasions):,} occasions, which --json and --output give."
    return f"{place} this schedule:\n{schedule_text(found.schedule)}"


def failure_text(k: int, failure: FacetFailure) -> str:
    """Without the second equation."""
    place = f"Started at step {failure.start:,} of a horizon of {failure.horizon:,}, member {k:,}"
    if failure.polytope_dimension == -1:
        return f"{place} has no face, since that horizon has no schedule."
    if failure.dimension is None:
        return f"{place} is violated."
    if failure.dimension == -1:
        return f"{place} is never tight."
    if failure.dimension == failure.polytope_dimension:
        return f"{place} is tight for every schedule."
    return (
        f"{place} has a face of dimension {failure.dimension}, and the polytope {failure.polytope_dimension}."
    )


def _facet_decision_text(proof: Proof) -> str:
    k, failure = proof.facet_fails_at, proof.facet_failure
    if proof.facet:
        return f"Proved: every member is a facet, {places_text(proof)}."
    if k is None or failure is None:
        cause = f": {_LIMITS[proof.facet_limit]}" if proof.facet_limit else stop_note(proof.stopped_by)
        known = next((test.k for test in proof.facet_tests if not test.is_facet), proof.fails_at)
        if known is None:
            return f"Whether every member is a facet is not decided{cause}."
        earlier = f" Whether those below it always are is not decided{cause}." if known else ""
        return f"Not every member is a facet: member {known:,} is not.{earlier}"
    earlier = f" The members below it are facets {places_text(proof)}." if k else ""
    lines = [
        f"Not every member is a facet: the first that fails is k = {k:,}.{earlier}",
        failure_text(k, failure),
    ]
    if failure.equation is not None:
        lines.append(
            f"A second equation of that face: {failure.equation.left_side()} = {failure.equation.rhs}"
        )
    return "\n".join(lines)


def facet_findings(proof: Proof) -> str:
    """What is proved about facets, or else what the tests found, in a sentence."""
    k, failure = proof.facet_fails_at, proof.facet_failure
    if proof.facet:
        return "Proved: every member is a facet."
    if k is None or failure is None:
        return tests_text(proof)
    earlier = "; the earlier members always are" if k else ""
    return f"Member {k:,} is not a facet from step {failure.start:,} of {failure.horizon:,}{earlier}."


def tests_text(proof: Proof) -> str:
    """What the facet tests found, in a sentence. Near an end of the horizon, the shift may matter."""
    if not proof.facet_tests:
        return "No member was tested for being a facet."
    findings = []
    for is_facet, run in groupby(proof.facet_tests, key=lambda test: test.is_facet):
        first, *more = (test.k for test in run)
        if more:
            members = f"members {first} {'and' if len(more) == 1 else 'to'} {more[-1]}"
            findings.append(f"{members} are {'facets' if is_facet else 'not facets'}")
        else:
            findings.append(f"member {first} is {'a facet' if is_facet else 'not a facet'}")
    return f"Tested from step {proof.family.steps().start}: {'; '.join(findings)}."


def tests_scope(proof: Proof) -> str:
    """Where its facet tests were made. It must have some."""
    return (
        f"A facet test takes member k at the steps as written, in a horizon of {proof.facet_tests[0].horizon:,} "
        "steps plus its k added blocks. It says nothing of other members, shifts or horizons."
    )


def _facet_tests_text(proof: Proof) -> str:
    tests = proof.facet_tests
    rows = [[t.k, t.horizon, t.dimension, "yes" if t.is_facet else "no"] for t in tests]
    lines = [
        f"Tested for facets, each at one horizon and shift: {counted(len(tests), 'member')}"
        f"{stop_note(proof.stopped_by)}.",
        table([["k", "horizon", "dimension", "facet"], *rows], "rrrl"),
    ]
    if proof.instance.constraints and any(test.dimension == -1 for test in tests):
        lines.append(
            "At dimension -1, no schedule is tight. The constraints may leave no schedule at all there."
        )
    return "\n".join(lines)


def proof_text(proof: Proof, show: str = "grid") -> str:
    lines = [
        latex(proof.family) if show == "latex" else family_text(proof.family),
        *filter(None, [span_text(proof.family)]),
        "",
        decision_text(proof),
    ]
    if proof.valid is False:
        lines.append(_counterexample_text(proof))
    # A violated member 0 leaves nothing to say about facets.
    if proof.valid is not None and proof.fails_at != 0:
        lines.append(_facet_decision_text(proof))
    if proof.facet_tests:
        lines += ["", _facet_tests_text(proof)]
    return "\n".join(lines)
