"""Families for all lives as text. What is proved, what was tested and what is conjectured stand apart."""

from orpkit.display.latex.formulas import latex
from orpkit.display.notebook import Block
from orpkit.display.tables import Table
from orpkit.display.text import counted, named_lives, stop_note, table
from orpkit.features.schedules.text import schedule_text
from polytope.parametric.family import ParametricFamily, Values
from polytope.parametric.results import Generalization, MemberTest, ParametricProof

_MOST_SHOWN_OCCASIONS = 60
"""A longer counterexample would fill the screen. It is in the JSON."""
_FEWEST_TESTS = 3
"""For a conjecture. Many families have two facets as their first members, and then no more."""


def values_text(values: Values) -> str:
    """To follow a word, as in "the member for L = 3". Empty if there are no parameters."""
    return f" for {', '.join(f'{name} = {value}' for name, value in values.items())}" if values else ""


def family_text(family: ParametricFamily, show: str = "grid") -> str:
    return f"{latex(family) if show == 'latex' else family.inequality}\n{_scope(family)}"


def family_page(family: ParametricFamily) -> list[Block]:
    return [family, _scope(family)]


def _scope(family: ParametricFamily) -> str:
    where = f", where {', '.join(map(str, family.where))}" if family.where else ""
    return f"for {named_lives({name: life.text() for name, life in family.lives})}{where}"


def conjecture(proof: ParametricProof) -> str | None:
    """The strongest claim about all members that the facet tests failed to refute."""
    tests = proof.facet_tests
    if proof.stopped_by != "completed" or len(tests) < _FEWEST_TESTS or not all(t.is_facet for t in tests):
        return None
    if all(test.is_facet_everywhere for test in tests):
        return "Every member defines a facet, at every horizon and every shift."
    return "Every member defines a facet when the horizon is just its own steps."


def facet_findings(proof: ParametricProof) -> str:
    """What the facet tests found, in a sentence or two."""
    tests = proof.facet_tests
    if not tests:
        return f"No member was tested for being a facet{stop_note(proof.stopped_by)}."
    tested = f"Tested for facets: {counted(len(tests), 'member')}{stop_note(proof.stopped_by)}."
    if failed := next((test for test in tests if not test.is_facet), None):
        return f"{tested} The member{values_text(failed.values)} is a facet at no horizon."
    if failed := next((test for test in tests if not test.is_facet_everywhere), None):
        return (
            f"{tested} Each is a facet in the horizon of its own steps, but the member{values_text(failed.values)} "
            "is none if there are further steps on both sides."
        )
    return f"{tested} Each is a facet at every horizon and every shift."


def failure_text(proof: ParametricProof) -> str:
    """Up to the schedule itself."""
    assert proof.fails_for is not None
    fails = f"Not valid: it fails{values_text(proof.fails_for)}."
    if (found := proof.counterexample) is None:
        return f"{fails} That member is larger than any instance may be, so this rests on z3 and has no schedule."
    moved = f", and moved by {counted(found.shift, 'step')}" if found.shift else ""
    return f"{fails} In a horizon of {found.horizon:,}{moved}, it is violated by"


def parametric_proof_text(proof: ParametricProof, show: str = "grid") -> str:
    lines = [family_text(proof.family, show), ""]
    if proof.valid is None:
        lines.append(f"Not decided{stop_note(proof.stopped_by)}.")
    elif proof.valid:
        lines += [
            "Proved by z3: every member is valid, at every horizon and every shift.",
            "",
            facet_findings(proof),
        ]
        if proof.facet_tests and proof.family.parameters:
            rows = [[*test.values.values(), _where_a_facet(test)] for test in proof.facet_tests]
            lines.append(
                table([[*proof.family.parameters, "facet"], *rows], "r" * len(proof.family.parameters) + "l")
            )
        if guess := conjecture(proof):
            lines.append(f"Conjecture, not proved: {guess}")
    elif (found := proof.counterexample) is None:
        lines.append(failure_text(proof))
    elif not found.schedule.occasions:
        lines.append(f"{failure_text(proof)} the schedule that replaces nothing.")
    elif (count := len(found.schedule.occasions)) > _MOST_SHOWN_OCCASIONS:
        lines.append(
            f"{failure_text(proof)} a schedule of {count:,} occasions, which --json and --output give."
        )
    else:
        lines += [f"{failure_text(proof)} this schedule:", schedule_text(found.schedule)]
    return "\n".join(lines)


def parametric_proof_page(proof: ParametricProof) -> list[Block]:
    """Its text, with the family as a formula."""
    return [proof.family, parametric_proof_text(proof).removeprefix(proof.family.inequality).lstrip()]


def _where_a_facet(test: MemberTest) -> str:
    return "everywhere" if test.is_facet_everywhere else "in its own steps" if test.is_facet else "no"


def coverage_text(result: Generalization) -> str:
    lives = named_lives({part.name: part.life for part in result.instance.components})
    listed = "" if result.complete else ", in a list that is not complete"
    return (
        f"Proved valid by z3, at every horizon and every shift: {counted(len(result.families), 'family', 'families')}"
        f"{stop_note(result.stopped_by)}. With their mirror images, they hold {result.covered:,} of the "
        f"{counted(result.shapes, 'shape')} of facets for {lives} "
        f"at {result.instance.horizon} steps{listed}. The bounds and x <= z are not counted."
    )


def generalization_text(result: Generalization) -> str:
    entries = [
        f"Family {number}\n{family_text(proof.family)}\n{facet_findings(proof)}"
        for number, proof in enumerate(result.families, 1)
    ]
    return "\n\n".join([*entries, coverage_text(result)])


def generalization_table(result: Generalization) -> Table:
    rows = [
        (
            number,
            proof.family.inequality,
            ", ".join(life.text() for _, life in proof.family.lives),
            ", ".join(map(str, proof.family.where)),
            facet_findings(proof),
        )
        for number, proof in enumerate(result.families, 1)
    ]
    return Table(("family", "inequality", "lives", "where", "tests"), rows, coverage_text(result))
