"""From a family to its `Proof`: whether its members are valid, a counterexample, and whether they are facets."""

from collections.abc import Iterator
from dataclasses import replace

from polytope.ages.space import BY_AGES, AgeSpace, TooLargeToProve
from polytope.certificates.periodic import PeriodicCertificate
from polytope.certificates.periodic_facets import FacetCertificate
from polytope.faces.swept import quick_face
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.lives import starts_late
from polytope.model.periodic_family import PeriodicFamily
from polytope.model.selection import select
from polytope.model.transforms import with_horizon
from polytope.model.variables import parse_variable
from polytope.periodic.counterexample import counterexample
from polytope.periodic.decision import Iteration, decide
from polytope.periodic.facet_search import TooManyStates, decide_facets
from polytope.periodic.results import FacetTest, Proof
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, VerificationError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from polytope.words.sweep import Sweeps

TESTED_MEMBERS = 5
"""By default. Members 0 and 1 are often facets only because they were chosen so. Later ones cost more to test."""


def has_late_first_replacement(instance: Instance) -> bool:
    """Whether some first run of `life` steps needs no replacement. Step 1 then allows what no later step does."""
    return any(map(starts_late, instance.components))


def require_provable(instance: Instance) -> None:
    what = "them" if instance.has_interval_costs else "that constraint"
    select(
        instance, BY_AGES, otherwise=f"a family that holds for the same lives without {what} holds here too"
    )


class Prover:
    """Decides families for one instance, and keeps what they have in common."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.instance, self.clock = instance, clock
        self._spaces: dict[tuple[frozenset[str | None], int, int], AgeSpace] = {}
        self._sweeps = Sweeps(clock)

    def _from_step(self, family: PeriodicFamily) -> int:
        return 2 if has_late_first_replacement(self.instance) and family.steps().start > 1 else 1

    def iteration(self, family: PeriodicFamily) -> Iteration:
        variables = map(parse_variable, family.inequality.terms)
        with_terms = frozenset(owner for letter, owner, _ in variables if letter == "x")
        if self.instance.constraints:  # All components are followed, so one space serves all families.
            with_terms = frozenset()
        key = with_terms, self._from_step(family), family.gain.denominator
        if key not in self._spaces:
            self._spaces[key] = AgeSpace(self.instance, *key, self.clock)
        return Iteration(self._spaces[key], family)

    def decide(self, family: PeriodicFamily, report: Reporter = SILENT) -> Proof:
        """The decision on validity and its certificate alone."""
        try:
            iteration = self.iteration(family)
        except Stopped as stop:  # Only a variant has states to search for, and it follows all components.
            nothing = PeriodicCertificate(tuple(part.name for part in self.instance.components))
            from_step = self._from_step(family)
            return Proof(
                family, None, None, from_step, nothing, self.instance, holds_below=0, stopped_by=stop.reason
            )
        decision = decide(iteration, report)
        names = tuple(part.name for part in iteration.space.parts)
        if decision.potential is None:
            certificate = PeriodicCertificate(names, leaps=tuple(decision.leaps))
        else:
            values = decision.potential.ravel().tolist()
            certificate = PeriodicCertificate(
                names, tuple(None if p == iteration.impossible else p for p in values)
            )
        return Proof(
            family=family,
            valid=decision.valid,
            fails_at=decision.k if decision.valid is False else None,
            from_step=self._from_step(family),
            certificate=certificate,
            instance=self.instance,
            holds_below=decision.k if decision.valid is None else None,
            stopped_by=decision.stopped_by,
        )

    def with_facet_decision(self, proof: Proof, report: Reporter = SILENT) -> Proof:
        """Whether the members are facets. It follows the ages of all components, also of those without terms."""
        try:
            found = decide_facets(self._sweeps.of(self.instance), proof.family, proof.from_step, report)
        except (TooLargeToProve, TooManyStates) as limit:
            return replace(
                proof,
                facet=False if proof.has_known_non_facet else None,
                facet_limit="states" if isinstance(limit, TooManyStates) else "size",
            )
        if not isinstance(found, FacetCertificate):
            return replace(proof, facet=False, facet_fails_at=found[0], facet_failure=found[1])
        if proof.has_known_non_facet:
            raise VerificationError("the members were proved to be facets, but one of them is none")
        return replace(proof, facet=True, facet_certificate=found)

    def facet_tests(
        self, family: PeriodicFamily, count: int, report: Reporter = SILENT
    ) -> Iterator[FacetTest]:
        """The horizon grows with the member, so that the margins on both sides stay as they were written."""
        for k in range(count):
            report("testing members for facets", members=k)
            self.clock.raise_if_stopped()
            horizon = max(self.instance.horizon, family.steps()[-1]) + k * family.period
            try:
                formulation = Formulation(with_horizon(self.instance, horizon))
                face = quick_face(formulation, family.member(k), self._sweeps)
            except InputError:  # It is too large, and so is every later member.
                return
            if face.valid is False:
                raise VerificationError(f"member {k} was proved, but a schedule violates it")
            if face.dimension is None or face.is_facet is None:
                raise Stopped(face.stopped_by)
            yield FacetTest(k, horizon, face.dimension, face.is_facet)


def prove_family(
    instance: Instance, family: PeriodicFamily, tested: int, clock: Clock, report: Reporter
) -> Proof:
    """The faces of the first `tested` members are computed, as far as those are valid."""
    formulation = Formulation(instance)
    for name in family.inequality.terms:
        _require_line(formulation, name)
    prover = Prover(instance, clock)
    proof = prover.decide(family, report)
    try:
        if proof.fails_at is not None:
            tested = min(tested, proof.fails_at)
            found = counterexample(prover.iteration(family), family, proof.fails_at, report)
            proof = replace(proof, counterexample=found)
        if proof.valid is not None:
            for test in prover.facet_tests(family, tested, report):
                proof = replace(proof, facet_tests=(*proof.facet_tests, test))
            proof = prover.with_facet_decision(proof, report)
    except Stopped as stop:
        proof = replace(proof, facet=False if proof.has_known_non_facet else None, stopped_by=stop.reason)
    return replace(proof, seconds=clock.seconds)


def _require_line(formulation: Formulation, name: str) -> None:
    """A variable's owner must exist. Its step may lie beyond the instance's horizon."""
    letter, owner, _ = parse_variable(name)
    if (letter, owner) not in formulation.owners:
        formulation.column(name)  # It raises the error that names the nearest owner.
