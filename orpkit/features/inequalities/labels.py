"""To which known families an inequality belongs: the model's rows, and (36) to (38)."""

from collections import defaultdict
from functools import cached_property

from polytope.certificates.members import STRUCTURED, ChainFamilies
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.named_rows import model_rows
from polytope.model.side_rows import FAMILY
from polytope.model.variables import is_interval, parse_variable
from polytope.runtime.clock import Clock

MODEL_FAMILIES = ("nonnegative", "upper bound", "link", "open", "access", "requires", "life", FAMILY)
KNOWN_FAMILIES = (*MODEL_FAMILIES, *STRUCTURED)


class KnownFamilies:
    def __init__(self, formulation: Formulation, clock: Clock) -> None:
        self._formulation, self._clock = formulation, clock
        self._families = ChainFamilies(formulation.instance)

    @cached_property
    def _rows(self) -> dict[Inequality, set[str]]:
        rows = defaultdict(set)
        for family, row in model_rows(self._formulation):
            self._clock.raise_if_stopped()
            rows[row].add(family)
        return dict(rows)

    def of(self, inequality: Inequality) -> set[str]:
        """The families that hold the inequality as it is written."""
        found = set(self._rows.get(inequality, ()))
        if set(inequality.terms.values()) == {1} and not any(map(is_interval, inequality.terms)):
            variables = [parse_variable(name) for name in inequality.terms]
            names = {str(owner) for letter, owner, _ in variables if letter == "x"}
            occasions = {step for letter, _, step in variables if letter != "x"}
            for member in self._families.members(names, occasions):
                self._clock.raise_if_stopped()
                if self._families.inequality(member) == inequality:
                    found.add(member.family)
        return found

    def all(self) -> list[tuple[str, Inequality]]:
        """Every member of every family. Their number grows exponentially with the lives."""
        known = list(model_rows(self._formulation))
        for member in self._families.members():
            self._clock.raise_if_stopped()
            known.append((member.family, self._families.inequality(member)))
        return known
