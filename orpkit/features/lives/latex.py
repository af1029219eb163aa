"""Theorems for all lives as .tex files, and their formula as a file of SMT-LIB."""

from collections.abc import Iterable

from orpkit.display.latex.formulas import WIDEST_NAME, affine_tex, parametric_pieces
from orpkit.display.latex.layout import Row, aligned, formula_file, paragraph
from orpkit.display.latex.names import StandIns, escaped
from orpkit.features.lives.text import conjecture, coverage_text, facet_findings, failure_text, values_text
from orpkit.formats.files import FORMAT_VERSION
from polytope.model.rows import Affine
from polytope.parametric import formula
from polytope.parametric.family import ParametricFamily
from polytope.parametric.results import Generalization, ParametricProof
from polytope.runtime.stops import stop_phrase

_RELATIONS = {">=": r"\ge", "<=": r"\le"}
_MODEL = (
    r"A \emph{schedule} over the steps $1, \dots, T$ has binary variables with $x_{i,t} \le z_t$, such that "
    r"$x_{i,t} = 1$ at least once in any $L_i$ consecutive steps, where $L_i$ is the life of component $i$. "
    r"A sum is empty if its upper limit is below its lower limit. A \emph{shift} adds one integer to all steps."
)


def proof_latex(proof: ParametricProof) -> str:
    names = StandIns(WIDEST_NAME)
    return formula_file([_prose("", _MODEL), *_statement(proof, "", names)], names)


def generalization_latex(result: Generalization) -> str:
    names, blocks = StandIns(WIDEST_NAME), [paragraph(coverage_text(result)), _prose("", _MODEL)]
    for number, proof in enumerate(result.families, 1):
        blocks += _statement(proof, f" {number}", names)
    return formula_file(blocks, names)


def proof_smtlib(proof: ParametricProof) -> str:
    lines = [
        f"; orpkit format version {FORMAT_VERSION}",
        "; unsat: every member of the family is valid. sat: the member for the values of p.* is violated.",
        "(set-logic QF_LIA)",
    ]
    return "\n".join([*lines, f"{formula.violation(proof.family)}(check-sat)\n"])


def _statement(proof: ParametricProof, number: str, names: StandIns) -> list[str]:
    heading = {True: f"Theorem{number}.", False: "A false claim.", None: "An undecided claim."}[proof.valid]
    claim = "For every $T$, every schedule satisfies each shift of this inequality whose steps lie in $1, \\dots, T$:"
    blocks = [
        _prose(heading, f"{_hypotheses(proof.family, names)} {claim}"),
        *aligned([Row(parametric_pieces(proof.family, names))]),
    ]
    if proof.valid is None:
        return [*blocks, paragraph(f"The run was {stop_phrase(proof.stopped_by)}.")]
    if not proof.valid:
        return [*blocks, paragraph(_refutation(proof, names))]
    blocks.append(
        paragraph(
            "Proved by computer: z3 found that a formula of linear integer arithmetic, which describes all violating "
            "schedules, is unsatisfiable."
        )
    )
    tested = ";".join(values_text(test.values) for test in proof.facet_tests)
    blocks.append(paragraph(facet_findings(proof) + (f" They are those{tested}." if tested else "")))
    if guess := conjecture(proof):
        blocks.append(_prose(f"Conjecture{number}.", escaped(guess)))
    return blocks


def _hypotheses(family: ParametricFamily, names: StandIns) -> str:
    lives = _listed(f"{escaped(names(name))} of life ${affine_tex(life)}$" for name, life in family.lives)
    components = f"Take the component{'s' * (len(family.lives) > 1)} {lives}."
    if not family.parameters:
        return components
    symbols = _listed(f"${affine_tex(Affine(0, ((name, 1),)))}$" for name in family.parameters)
    conditions = [
        f"${affine_tex(left)} {_RELATIONS.get(relation, relation)} {affine_tex(right)}$"
        for left, relation, right in family.where
    ]
    integers = "integers" if len(family.parameters) > 1 else "an integer"
    return f"{components} Let {symbols} be {integers} such that {_listed([*conditions, 'each life is at least 1'])}."


def _refutation(proof: ParametricProof, names: StandIns) -> str:
    if proof.counterexample is None:
        return failure_text(proof)
    replaced = [
        f"{names(name)} at {', '.join(map(str, steps)) or 'no step'}"
        for name, steps in proof.counterexample.schedule.items()
    ]
    return f"{failure_text(proof)} the schedule that replaces {'; '.join(replaced)}."


def _listed(items: Iterable[str]) -> str:
    *start, last = items
    return f"{', '.join(start)} and {last}" if start else last


def _prose(heading: str, tex: str) -> str:
    bold = rf"\textbf{{{heading}}} " if heading else ""
    return rf"{{\raggedright\noindent {bold}{tex}\par\medskip}}"
