"""The gate that every cut passes before it is used. It trusts nothing that a separator computed."""

import contextlib
from functools import cached_property, lru_cache
from typing import NamedTuple

from polytope.certificates.ages import is_within_reach
from polytope.certificates.claims import FalseClaim
from polytope.certificates.derivations import PARENT, Derivation, DerivationChecker
from polytope.certificates.members import ChainFamilies, Member
from polytope.certificates.paths import without_a_plan
from polytope.certificates.plain_polytopes import has_few_ages, least_over_lives
from polytope.certificates.validity import holds, holds_in, is_valid
from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.lives import life_from
from polytope.model.relaxations import named_relaxations, part_of, relaxed_formulation
from polytope.model.selection import has
from polytope.model.traits import LIVES_ALONE
from polytope.model.transforms import Subsystem, plain_instance, support, without_constraints
from polytope.model.variables import is_interval
from polytope.oracle.reduction import TooManyGates
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, shown
from polytope.runtime.trust import note_trust
from separation.certificates.cut import Cut, Placement, parents_of, with_ancestors


class _Shape(NamedTuple):
    """An inequality over the plain polytope of some lives, by column and coefficient."""

    lives: tuple[int, ...]
    steps: int
    cells: frozenset[tuple[int, int]]
    rhs: int


class Verifier:
    """A certificate may refer to a relaxation without y or side constraints, or else to the formulation itself."""

    def __init__(self, formulation: Formulation, verified: set[Inequality] | None = None) -> None:
        """`verified` is shared with the verifier of the instance that this one relaxes."""
        self._formulation = formulation
        self._families = ChainFamilies(relaxed_formulation(formulation).instance)
        self._derivations = DerivationChecker(formulation)
        self._verified = set() if verified is None else verified
        relaxations = named_relaxations(formulation) if verified is None else []
        self._relaxations = [Verifier(each, self._verified) for each in relaxations]
        self._valid_in_subsystems: dict[tuple[Instance, Inequality], bool] = {}
        self._valid_shapes: set[_Shape] = set()

    def certified(self, inequality: Inequality, family: str, clock: Clock) -> Cut | None:
        """The inequality as a verified cut, or None. One without a certificate is given a subsystem."""
        if isinstance(inequality, Cut):
            faulty = (
                self.fault(cut, clock)
                for cut in [*with_ancestors(parents_of(inequality)), inequality]
                if cut is inequality or cut not in self._verified
            )
            return None if any(faulty) else inequality
        formulation, instance = self._formulation, self._formulation.instance
        formulation.vector(inequality.terms, object)
        subsystem = support(formulation.instance, inequality)
        whole = Subsystem(tuple(part.name for part in instance.components), 1, instance.horizon)
        parts_of = [relaxed_formulation(formulation), *([formulation] if instance.constraints else [])]
        if any(holds_in(subsystem, each, inequality, clock) for each in parts_of):
            proved_in = subsystem
        elif any(_holds_in_the_whole(each, inequality, clock) for each in self._bare_and_own):
            proved_in = whole
        else:
            return None
        self._verified.add(inequality)
        return Cut(inequality, family, proved_in)

    @cached_property
    def _bare_and_own(self) -> list[Formulation]:
        """What holds without the side constraints is proved much faster without them."""
        own = self._formulation
        return [Formulation(without_constraints(own.instance)), own] if own.instance.constraints else [own]

    def fault(self, cut: Cut, clock: Clock) -> str | None:
        """Why the certificate does not prove the cut. Parents must have been verified before."""
        if not self._relaxations:
            return self._own_fault(cut, clock)
        has_intervals = any(map(is_interval, cut.terms))
        if has_intervals and isinstance(cut.certificate, Member | Placement):
            return "it holds an interval, which no shape and no member of a family does"
        verifiers = [*self._relaxations, self]
        if has_intervals:
            verifiers = [each for each in verifiers if each._formulation.instance.has_interval_costs]
        elif isinstance(cut.certificate, Member | Placement):
            verifiers = [each for each in verifiers if has(each._formulation.instance, *LIVES_ALONE)]
        faults = []
        for verifier in verifiers:
            if (fault := verifier._own_fault(cut, clock)) is None:
                return None
            faults.append(fault)
        return faults[-1 if self._formulation.instance.constraints else 0]

    def _own_fault(self, cut: Cut, clock: Clock) -> str | None:
        try:
            for name in cut.terms:
                self._formulation.column(name)
            if isinstance(cut.certificate, Derivation):
                fault = self._rounding_fault(cut, cut.certificate)
            elif isinstance(cut.certificate, Member):
                fault = self._member_fault(cut, cut.certificate)
            elif isinstance(cut.certificate, Placement):
                fault = self._placement_fault(cut, cut.certificate, clock)
            else:
                fault = self._subsystem_fault(cut, cut.certificate, clock)
        except InputError as error:
            return str(error)
        if fault is None:
            self._verified.add(cut)
        return fault

    def _rounding_fault(self, cut: Cut, derivation: Derivation) -> str | None:
        premises = derivation.premises
        parents = {
            name: row for name, row, _ in premises if name.startswith(PARENT) and row in self._verified
        }
        try:
            self._derivations.needs_rounding(cut, ((name, u) for name, _, u in premises), parents)
        except FalseClaim as fault:
            return str(fault)
        return None

    def _member_fault(self, cut: Cut, member: Member) -> str | None:
        if not self._families.admits(member):
            return "the parameters are not those of a member of the family"
        return None if self._families.inequality(member) == cut else "the parameters give another inequality"

    def _subsystem_fault(self, cut: Cut, subsystem: Subsystem, clock: Clock) -> str | None:
        names, horizon = set(subsystem.components), self._formulation.instance.horizon
        if not (
            names
            and names <= self._families.parts.keys()
            and 1 <= subsystem.first <= subsystem.last <= horizon
        ):
            return "the instance has no such subsystem"
        if names == self._families.parts.keys() and subsystem.last - subsystem.first + 1 == horizon:
            valid = _holds_in_the_whole(self._formulation, cut, clock)
        else:
            moved = (part_of(subsystem, self._formulation), subsystem.inward(cut))
            if moved not in self._valid_in_subsystems:
                self._valid_in_subsystems[moved] = holds_in(subsystem, self._formulation, cut, clock)
            valid = self._valid_in_subsystems[moved]
        return None if valid else "it is not valid for its subsystem"

    def _placement_fault(self, cut: Cut, placement: Placement, clock: Clock) -> str | None:
        """The dynamic program runs once for a shape, whatever its shifts and its components."""
        if fault := self._fault_in_place(placement):
            return fault
        formulation, first, steps = self._formulation, placement.first, placement.last - placement.first + 1
        gate = ("z", None) if placement.module is None else ("m", placement.module)
        owners: list[tuple[str, str | None]] = [*(("x", name) for name in placement.components), gate]
        lines, cells = {owner: line for line, owner in enumerate(owners)}, []
        for name, a in cut.terms.items():
            owner, step = divmod(formulation.column(name), formulation.instance.horizon)
            line, offset = lines.get(formulation.owners[owner]), step + 1 - first
            if line is None or not 0 <= offset < steps:
                return f"its term {shown(name)} lies outside the place of its shape"
            cells.append((line * steps + offset, a))
        shape = _Shape(placement.lives, steps, frozenset(cells), cut.rhs)
        if shape not in self._valid_shapes:
            if not _holds_for_its_lives(shape, clock):
                return "its shape is not valid for the stated lives"
            self._valid_shapes.add(shape)
        return None

    def _fault_in_place(self, placement: Placement) -> str | None:
        """Why a schedule, seen there, might be no schedule of the plain polytope."""
        names, parts = placement.components, self._families.parts
        if not (
            names and len(set(names)) == len(names) == len(placement.lives) and parts.keys() >= set(names)
        ):
            return "its shape needs distinct components of the instance, one for each life"
        if not 1 <= placement.first <= placement.last <= self._formulation.instance.horizon:
            return "its shape does not lie within the horizon"
        for name, life in zip(names, placement.lives, strict=True):
            if life_from(parts[name], placement.first) > life:
                return f"the component {shown(name)} can last longer than the life {life} of its shape"
            if placement.module not in (None, parts[name].module):
                return f"the component {shown(name)} is not in the module {shown(placement.module)}"
        return None


def _holds_in_the_whole(formulation: Formulation, inequality: Inequality, clock: Clock) -> bool:
    """A flow model that is beyond the dynamic program is mostly beyond the integer solver too, but not the oracle.

    No separator asks the oracle about a flow model, so it does not judge its own cuts here. With side
    constraints, the integer solver decides.
    """
    if not formulation.instance.has_interval_costs:
        return holds(formulation, inequality, clock)
    if not formulation.instance.constraints and not is_within_reach(formulation):
        if without_a_plan(formulation.instance, clock):
            return True
        with contextlib.suppress(TooLargeForOracle, TooManyGates):
            _, least = ExactPolytope(formulation).minimum(formulation.vector(inequality.terms, object), clock)
            note_trust("the oracle")
            return least >= inequality.rhs
    return is_valid(formulation, inequality, clock)


def _holds_for_its_lives(shape: _Shape, clock: Clock) -> bool:
    if has_few_ages(shape.lives):
        columns = [[0] * (len(shape.lives) + 1) for _ in range(shape.steps)]
        for cell, a in shape.cells:
            columns[cell % shape.steps][cell // shape.steps] = a
        return least_over_lives(shape.lives, list(map(tuple, columns))) >= shape.rhs
    plain = _plain_formulation(shape.lives, shape.steps)
    return holds(plain, Inequality({plain.column_names[j]: a for j, a in shape.cells}, shape.rhs), clock)


@lru_cache(maxsize=256)
def _plain_formulation(lives: tuple[int, ...], steps: int) -> Formulation:
    return Formulation(plain_instance(lives, steps))
