"""A family of inequalities whose lives and steps are affine in some whole parameters."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from polytope.model.constraints import MAX_ENTRIES, owners_in
from polytope.model.inequality import Inequality
from polytope.model.instance import MAX_HORIZON, Component, Instance
from polytope.model.rationals import coprime
from polytope.model.rows import EVERY, Affine, Condition, Run, parse_affine, parse_conditions, parse_row
from polytope.model.values import checked_name
from polytope.model.variables import variable_name
from polytope.runtime.errors import InputError, require_type, shown, whole_number
from polytope.runtime.printing import Printable

Values = Mapping[str, int]
"""One for each parameter."""

MAX_PARAMETERS = 16
MAX_COMPONENTS = 32
MAX_TERMS = 300
MAX_CONDITIONS = 200
MAX_COEFFICIENT = 10**9
LARGEST_VALUE = 10**40


class Summand(NamedTuple):
    """The x of a component, or z if that is None, over a run of steps."""

    coefficient: int
    component: str | None
    run: Run

    @property
    def letter(self) -> str:
        return "z" if self.component is None else "x"


@dataclass(frozen=True, init=False, repr=False)
class ParametricFamily(Printable):
    """Inequalities whose steps, and the lives that they are meant for, depend on whole parameters.

    It has a *member* for all integers that meet the conditions and make each life at least 1.

    Args:
        inequality: Such as "z[1] + x[c1,2..L] + x[c2,2..L] + z[L+1] >= 2". Any name in a step is a parameter.
            A run a..b with b < a is empty, and the coefficients of runs that overlap add up.
        lives: For each component by name, such as {"c1": "L", "c2": "L+1"}.
        where: Conditions such as "L >= 3, 0 <= a < L", or a list of them.

    Attributes:
        lives: Each component's name, with its life.
        terms: Each with its `coefficient`, its `component` or None for z, and its `run` of steps.
        rhs: The right side. With the coefficients, it is scaled to coprime integers.
        where: The conditions, each with its `left` side, `relation` and `right` side.

    Raises:
        InputError: A text is wrong or too long, a coefficient is negative, or a variable is no x or z.
    """

    lives: tuple[tuple[str, Affine], ...]
    terms: tuple[Summand, ...]
    rhs: int
    where: tuple[Condition, ...]

    def __init__(
        self, inequality: str, lives: Mapping[str, str | int], where: str | Sequence[str] = ()
    ) -> None:
        require_type(lives, Mapping, "lives", "a mapping from components to their lives")
        if not 1 <= len(lives) <= MAX_COMPONENTS:
            raise InputError(
                f"a family for all lives takes 1 to {MAX_COMPONENTS} components, not {len(lives):,}"
            )
        named = {checked_name(name, "a component"): _life(life) for name, life in lives.items()}
        terms, rhs = _terms(inequality, {name: place for place, name in enumerate(named)})
        vars(self).update(lives=tuple(named.items()), terms=terms, rhs=rhs, where=_conditions(where))
        if "T" in self.parameters:
            raise InputError(
                "T is the horizon, which cannot be a parameter: the family is decided at every horizon"
            )
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(f"there are {len(self.parameters)} parameters; the limit is {MAX_PARAMETERS}")
        if any(abs(each.constant) > MAX_HORIZON for each in self._expressions()):
            raise InputError(f"a number in a life, a step or a condition is over {MAX_HORIZON:,}, the limit")

    def __repr__(self) -> str:
        lives = {name: life.text() for name, life in self.lives}
        return f"ParametricFamily({self.inequality!r}, {lives!r}, {', '.join(map(str, self.where))!r})"

    def _expressions(self) -> Iterable[Affine]:
        yield from (life for _, life in self.lives)
        yield from (side for condition in self.where for side in (condition.left, condition.right))
        yield from (end for term in self.terms for end in term.run)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Their names, with capitals first."""
        return tuple(sorted({symbol for each in self._expressions() for symbol, _ in each.factors}))

    @property
    def inequality(self) -> str:
        """The inequality as text."""
        return f"{' + '.join(map(summand_text, self.terms)) or 0} >= {self.rhs}"

    def member(self, values: Values) -> Inequality:
        """One inequality of the family, at the steps as written.

        Args:
            values: For each parameter, such as {"L": 4}.

        Returns:
            The inequality, in coprime integers. Its steps may lie below 1, until it is `shifted`.

        Raises:
            InputError: The values are not those of a member, or it is too long.
        """
        values = checked_values(self, values)
        runs = [term.run.at(values) for term in self.terms]
        if sum(max(0, run.stop - run.start) for run in runs) > MAX_ENTRIES:
            raise InputError(f"the member would expand to over {MAX_ENTRIES:,} terms, the limit")
        total = Counter[str]()
        for term, run in zip(self.terms, runs, strict=True):
            for step in run:
                total[variable_name(term.letter, term.component, step)] += term.coefficient
        return Inequality(total, self.rhs)

    def instance(self, values: Values, horizon: int) -> Instance:
        """An instance with the lives of one member, and no costs.

        Args:
            values: For each parameter.
            horizon: Its number of steps.

        Returns:
            The instance.

        Raises:
            InputError: The values are not those of a member, or the instance is too large.
        """
        values = checked_values(self, values)
        return Instance(horizon, 0, [Component(life.at(values), 0, name) for name, life in self.lives])


def slacks(family: ParametricFamily) -> list[Affine]:
    """The hypotheses: values give a member exactly if none of these is negative."""
    stated = [slack for condition in family.where for slack in condition.slacks()]
    return stated + [life.minus(Affine(1)) for _, life in family.lives]


def checked_values(family: ParametricFamily, values: Values) -> dict[str, int]:
    require_type(values, Mapping, "the values", "a mapping from parameters to whole numbers")
    if set(values) != set(family.parameters):
        raise InputError(
            f"expected values for {', '.join(family.parameters) or 'no parameter'}, not {shown(values)}"
        )
    whole = {
        name: whole_number(values[name], name, -LARGEST_VALUE, LARGEST_VALUE) for name in family.parameters
    }
    if any(slack.at(whole) < 0 for slack in slacks(family)):
        raise InputError(f"the values {shown(whole)} break a condition, or give a life below 1")
    return whole


def steps_of(family: ParametricFamily, values: Values) -> range:
    """From a member's first step with a term to its last. One without terms has step 1."""
    runs = [run for term in family.terms if (run := term.run.at(values))] or [range(1, 2)]
    return range(min(run.start for run in runs), max(run.stop for run in runs))


def placed(family: ParametricFamily, values: Values, margin: int = 0) -> tuple[Instance, Inequality]:
    """A member in the horizon of its own steps, with `margin` more before and after them."""
    steps = steps_of(family, values)
    instance = family.instance(values, steps.stop - steps.start + 2 * margin)
    return instance, family.member(values).shifted(1 + margin - steps.start)


def summand_text(term: Summand) -> str:
    (first, last), name = term.run, term.component
    if name is not None and (name == EVERY or re.search(r'["\[\]]|^\s|\s$', name)):
        name = json.dumps(name, ensure_ascii=False)
    steps = first.text() if first == last else f"{first.text()}..{last.text()}"
    factor = "" if term.coefficient == 1 else f"{term.coefficient} "
    return f"{factor}z[{steps}]" if name is None else f"{factor}x[{name},{steps}]"


def _sorted(expression: Affine) -> Affine:
    """So that equal expressions compare equal, in whatever order they were written."""
    return expression._replace(factors=tuple(sorted(expression.factors)))


def _life(life: str | int) -> Affine:
    if isinstance(life, str):
        return _sorted(parse_affine(life, "lives"))
    return Affine(whole_number(life, "a life", 1, MAX_HORIZON))


def _conditions(where: str | Sequence[str]) -> tuple[Condition, ...]:
    require_type(where, str | list | tuple, "where", "text, or a list of texts")
    found = []
    for text in [where] if isinstance(where, str) else where:
        require_type(text, str, "a condition", "text")
        found += parse_conditions(text, "where")
    if len(found) > MAX_CONDITIONS:
        raise InputError(f"where: there are {len(found):,} conditions; the limit is {MAX_CONDITIONS}")
    return tuple(Condition(_sorted(left), relation, _sorted(right)) for left, relation, right in found)


def _terms(text: str, names: Mapping[str, int]) -> tuple[tuple[Summand, ...], int]:
    row, terms = parse_row(text, None), list[Summand]()
    *coefficients, rhs = coprime([*(term.coefficient for term in row.terms), row.rhs])
    for term, coefficient in zip(row.terms, coefficients, strict=True):
        place = f"inequality, character {term.place}"
        if term.letter not in "xz":
            raise InputError(f"{place}: a family for all lives has only x and z, not {term.letter}")
        if coefficient < 0:
            raise InputError(
                f"{place}: in the form >=, a family for all lives must have no negative coefficient"
            )
        run, owners = Run(*map(_sorted, term.runs[0])), owners_in(term, {"x": names}, "inequality")
        terms += [Summand(coefficient, owner, run) for owner in owners if coefficient]
        if len(terms) > MAX_TERMS:
            raise InputError(f"the inequality has over {MAX_TERMS} runs of steps, the limit")
    if max([*coefficients, abs(rhs)]) > MAX_COEFFICIENT:
        raise InputError(
            f"in whole numbers, a coefficient or the right side is over {MAX_COEFFICIENT:,}, the limit"
        )
    return tuple(terms), rhs
