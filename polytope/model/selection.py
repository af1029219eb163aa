"""The traits of an instance, and the one place where an algorithm is chosen or refused for them."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from polytope.model.access import line_costs
from polytope.model.instance import Instance, constraints_of, require_replacement, templates_of
from polytope.model.lives import deadlines, has_tight_ends, starts_late
from polytope.model.separable_rows import inseparable_constraint
from polytope.model.side_rows import side_rows
from polytope.model.symmetries import reversal
from polytope.model.traits import LIVES_ALONE, Algorithm, Trait
from polytope.runtime.errors import InputError, shown

Chosen = TypeVar("Chosen", bound=Algorithm)


class Unsuitable(InputError):
    """An algorithm was asked for that assumes what the instance lacks."""


def _interval_costs(instance: Instance) -> str | None:
    return "interval costs" if instance.has_interval_costs else None


def _constraints(instance: Instance) -> str | None:
    return "side constraints" if instance.constraints else None


def _harmful_constraint(instance: Instance) -> str | None:
    harmful = (
        row for row in side_rows(instance) if any(a < 0 or v.letter == "y" for v, a in row.terms.items())
    )
    return next((f"the constraint {shown(row.constraint)}" for row in harmful), None)


def _constraint_across_steps(instance: Instance) -> str | None:
    """It goes by the text, so that the answer holds at every horizon."""
    for constraint, template in zip(constraints_of(instance), templates_of(instance), strict=True):
        runs = [run for term in template.row.terms for run in term.runs]
        step, *others = {end for run in runs for end in run}
        if others or len(runs) > len(template.row.terms):
            return f"the constraint {shown(constraint.name)}, which links several steps"
        if constraint.t is not None or abs(step.factor("t")) != 1:
            return f"the constraint {shown(constraint.name)}, which holds at some steps only"
    return None


def _ends(instance: Instance) -> str | None:
    has_ends = any(has_tight_ends(part) or starts_late(part) for part in instance.components)
    return "remaining or final lives" if has_ends else None


def _modules(instance: Instance) -> str | None:
    return "modules or activities" if instance.is_modular else None


def _choice_of_activities(instance: Instance) -> str | None:
    return (
        "a choice of activities" if any(len(module.activities) > 1 for module in instance.modules) else None
    )


def _varying_costs(instance: Instance) -> str | None:
    varies = any(isinstance(cost, tuple) for cost in line_costs(instance).values())
    return "costs that are given step by step" if varies else None


def _forced_replacements(instance: Instance) -> str | None:
    is_forced = deadlines(instance)[:, :-1] == np.arange(1, instance.horizon + 1)
    return "a replacement that is forced to one step" if is_forced.any() else None


def _no_mirror_image(instance: Instance) -> str | None:
    return "rules that differ when time is reversed" if reversal(instance) is None else None


_OBSTACLES: dict[Trait, Sequence[Callable[[Instance], str | None]]] = {
    Trait.MONOTONE: [_interval_costs, _harmful_constraint],
    Trait.SHIFT_INVARIANT: [_interval_costs, _ends, _constraints],
    Trait.REVERSIBLE: [_no_mirror_image],
    Trait.NO_INTERVAL_COSTS: [_interval_costs],
    Trait.NO_CONSTRAINTS: [_constraints],
    Trait.STEPWISE: [_constraint_across_steps],
    Trait.SEPARABLE: [inseparable_constraint],
    Trait.NO_MODULES: [_modules],
    Trait.ONE_WAY_IN: [_choice_of_activities],
    Trait.CONSTANT_COSTS: [_varying_costs],
    Trait.NOTHING_FORCED: [_forced_replacements],
}
"""What takes each trait away. Each function names what it finds in an instance, for a message."""


def obstacle(instance: Instance, needs: Iterable[Trait]) -> str | None:
    """What keeps the instance from having all these traits, or None if it has them."""
    found = (find(instance) for trait in needs for find in _OBSTACLES[trait])
    return next(filter(None, found), None)


def has(instance: Instance, *needs: Trait) -> bool:
    return obstacle(instance, needs) is None


def has_full_dimension(instance: Instance) -> bool:
    """True where a theorem says so. Each variable can then be dropped alone from some schedule with many ones."""
    return has(instance, *LIVES_ALONE, Trait.NO_MODULES, Trait.NOTHING_FORCED)


def traits(instance: Instance) -> frozenset[Trait]:
    """What algorithms may assume of an instance.

    Args:
        instance: A replacement instance.

    Returns:
        Each `Trait` that follows from its rules. One that holds only by chance, such as a symmetry between
        different rules, is left out.

    Raises:
        InputError: It is no replacement instance.
    """
    require_replacement(instance)
    return frozenset(trait for trait in Trait if has(instance, trait))


def suits(instance: Instance, algorithm: Algorithm) -> bool:
    return has(instance, *algorithm.needs)


def select(instance: Instance, *candidates: Chosen, otherwise: Iterable[Algorithm] | str = ()) -> Chosen:
    """The first candidate that suits the instance.

    If none does, `Unsuitable` gives the reason for the last. It adds the methods of `otherwise` that would suit, or
    that text.
    """
    for candidate in candidates:
        if (found := obstacle(instance, candidate.needs)) is None:
            return candidate
    advice = otherwise if isinstance(otherwise, str) else _those_that_do(instance, otherwise)
    raise Unsuitable("; ".join(filter(None, (f"{candidate.name} does not take {found}", advice))))


def _those_that_do(instance: Instance, methods: Iterable[Algorithm]) -> str:
    names = [method.name for method in methods if suits(instance, method)]
    if len(names) < 2:
        return f"the method {names[0]} does" if names else ""
    return f"the methods {', '.join(names[:-1])} and {names[-1]} do"
