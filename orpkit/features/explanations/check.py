"""What `--explain` says of the facets of a list, or of a face: ranks, strengths and zero-half cuts."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import compress
from typing import Any, NamedTuple

from orpkit.checking.audit import Audit, as_json
from orpkit.features.explanations.codec import EXPLANATION_KEYS, rationals
from orpkit.features.inequalities.codec import inequality_from_document
from orpkit.formats.documents import Document, fields, listed, optional_flag, optional_number, optional_whole
from orpkit.formats.files import located
from polytope.certificates.claims import FalseClaim
from polytope.certificates.derivations import DerivationChecker
from polytope.model.formulation import Formulation, named_rows
from polytope.model.inequality import Inequality
from polytope.model.rationals import exact
from polytope.runtime.clock import Clock, paced
from polytope.runtime.errors import one_of
from polytope.runtime.loading import load
from polytope.runtime.trust import note_trust
from polytope.solvers.cpsat import CP_MODEL, new_cpsat_solver, run_cpsat

_STRENGTH_FRACTION = 1e-12
"""A strength is saved as a float, and may have passed through a program that prints fewer digits."""


class Claim(NamedTuple):
    """A saved inequality and its keys."""

    place: str
    entry: Document
    inequality: Inequality


def check_explained_facets(
    formulation: Formulation, facets: Sequence[Claim], has_full_dimension: bool, audit: Audit
) -> None:
    """They must have been verified to be facets."""
    explained = optional_flag(audit.document, "explained")
    if explained is False and audit.stopped_by() == "completed":
        audit.refute("explained is false, but stopped_by is completed")
    named = {f"facet[{number}]": facet for number, facet in enumerate(facets, 1)}
    _Checker(formulation, has_full_dimension, "facets.", audit).check(named)
    decided = ("certificate", "relaxation", "zero_half")
    if explained and all(facet.entry.get(key) is not None for facet in facets for key in decided):
        audit.confirm("explained")


def check_explained_face(
    formulation: Formulation, inequality: Inequality, is_full_facet: bool, audit: Audit
) -> None:
    claim = Claim("the inequality", audit.document, inequality)
    _Checker(formulation, is_full_facet, "", audit).check({"itself": claim})


class _Checker:
    """`are_full_facets` says that the inequalities are verified facets of a polytope of full dimension."""

    def __init__(self, formulation: Formulation, are_full_facets: bool, prefix: str, audit: Audit) -> None:
        self._formulation, self._derivations = formulation, DerivationChecker(formulation)
        self._are_full_facets, self._prefix, self._audit = are_full_facets, prefix, audit
        self._proved: dict[str, Inequality] = {}
        self._ranks: dict[str, int] = {}

    def check(self, claims: Mapping[str, Claim]) -> None:
        audit = self._audit
        claims = {name: c for name, c in claims.items() if any(key in c.entry for key in EXPLANATION_KEYS)}
        if not claims:
            return
        try:
            for done, name in enumerate(_premises_first(claims)):
                audit.clock.raise_if_stopped()
                audit.report("checking derivations", done=done)
                with _within(claims[name].place):
                    self._check_one(name, claims[name])
        except FalseClaim as fault:
            audit.refute(str(fault))
            return
        audit.confirm(*(self._prefix + key for key in EXPLANATION_KEYS))
        audit.establish("Each stated bound on a rank, and each strength, holds in exact arithmetic.")

    def _check_one(self, name: str, claim: Claim) -> None:
        _, entry, inequality = claim
        rank = minimum = None
        if entry.get("certificate") is not None:
            with _within("certificate"):
                rank = self._rank(inequality, entry["certificate"])
            self._proved[name], self._ranks[name] = inequality, rank
        if entry.get("relaxation") is not None:
            with _within("relaxation"):
                minimum = self._minimum(inequality, entry["relaxation"])
        least = self._least_rank(inequality, minimum)
        _require(entry, "rank", optional_whole(entry, "rank"), rank)
        _require(entry, "rank_at_least", optional_whole(entry, "rank_at_least"), least)
        _require(entry, "rank_is_exact", optional_flag(entry, "rank_is_exact"), rank == least)
        _check_strength(entry, inequality, minimum)
        self._check_zero_half(claim, rank, minimum)

    def _rank(self, inequality: Inequality, certificate: Any) -> int:
        """The greatest of the premises' ranks, and one more if their sum has to be rounded."""
        given = fields(certificate, "", ("kind", "multipliers"), ("lemmas",))
        one_of(given["kind"], ("multipliers",), "kind")
        proved, ranks = ChainMap({}, self._proved), ChainMap({}, self._ranks)

        def rank_of(derived: Inequality, entry: Document) -> int:
            multipliers = rationals(entry, "multipliers")
            rounds = self._derivations.needs_rounding(derived, multipliers.items(), proved)
            return max((ranks.get(name, 0) for name in multipliers), default=0) + rounds

        for number, entry in enumerate(listed(given.get("lemmas", []), "lemmas"), 1):
            with _within(f"lemma {number}"):
                fields(entry, "", ("terms", "rhs", "multipliers"))
                lemma = inequality_from_document(entry, "it")
                self._formulation.vector(lemma.terms, object)
                ranks[f"lemma[{number}]"] = rank_of(lemma, entry)
                proved[f"lemma[{number}]"] = lemma
        return rank_of(inequality, given)

    def _minimum(self, inequality: Inequality, saved: Any) -> Fraction:
        given = fields(saved, "", ("minimum", "point", "multipliers"))
        stated = Fraction(exact(given["minimum"], "minimum"))
        point, multipliers = rationals(given, "point"), rationals(given, "multipliers")
        self._derivations.minimum(inequality, stated, point, multipliers.items(), self._audit.clock)
        return stated

    def _least_rank(self, inequality: Inequality, minimum: Fraction | None) -> int:
        if minimum is None or minimum >= inequality.rhs:
            return 0
        return 2 if self._are_full_facets and minimum <= inequality.rhs - 1 else 1

    def _check_zero_half(self, claim: Claim, rank: int | None, minimum: Fraction | None) -> None:
        stated = optional_flag(claim.entry, "zero_half")
        if stated is None:
            if "zero_half" in claim.entry:
                self._audit.doubt(f"{self._prefix}zero_half")
        elif stated:
            if rank != 1 or minimum is None or minimum >= claim.inequality.rhs or not self._is_halved(claim):
                raise FalseClaim("zero_half is true, but the certificate is not that of a zero-half cut")
        elif rank != 0:
            if minimum is None or not self._are_full_facets:
                raise FalseClaim("zero_half is false, but nothing shows that")
            self._check_no_halving(claim.inequality, minimum)

    def _is_halved(self, claim: Claim) -> bool:
        """Whether the certificate is, for some k, half a sum of rows that rounds to k times the inequality.

        An equation may stand in that sum several times.
        """
        formulation = self._formulation
        equations = set(compress(formulation.row_names, formulation.equations))
        multipliers = rationals(claim.entry["certificate"], "multipliers")
        weights = {u for name, u in multipliers.items() if name not in equations}
        weight = max(weights, default=Fraction(1))
        if weights != {weight} or weight.numerator != 1 or weight.denominator % 2:
            return False
        if any(u % weight for u in multipliers.values()):
            return False
        return (
            self._derivations.weighted_side(claim.inequality, multipliers.items(), {})
            >= claim.inequality.rhs - weight
        )

    def _check_no_halving(self, inequality: Inequality, minimum: Fraction) -> None:
        """Such a sum for k keeps the LP's minimum within 1/(2k) of the right-hand side, so few k are left."""
        if minimum >= inequality.rhs:
            return
        for k in range(1, math.floor(1 / (2 * (inequality.rhs - minimum))) + 1):
            exists = None
            with self._audit.attempt() as clock:
                exists = _has_halving(self._formulation, inequality, k, clock)
            if exists:
                raise FalseClaim("zero_half is false, but multipliers 0 and 1/2 give it")
            if exists is None:
                self._audit.doubt(f"{self._prefix}zero_half")
                return


def _premises_first(claims: Mapping[str, Claim]) -> list[str]:
    """An order in which each comes after the others that its certificate names."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for name, claim in claims.items():
        used: Document = {}
        if claim.entry.get("certificate") is not None:
            with located(f"{claim.place}: certificate"):
                given = fields(claim.entry["certificate"], "", ("multipliers",), None)
                used = fields(given["multipliers"], "multipliers", (), None)
        sorter.add(name, *(other for other in used if other in claims))
    try:
        return list(sorter.static_order())
    except CycleError as cycle:
        raise FalseClaim(f"{claims[cycle.args[1][0]].place}: its certificate rests on itself") from None


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Puts the place before the message of a false claim or of bad input."""
    try:
        with located(place):
            yield
    except FalseClaim as fault:
        raise FalseClaim(f"{place}: {fault}") from None


def _require(entry: Document, key: str, stated: object, proved: object) -> None:
    if key in entry and stated != proved:
        raise FalseClaim(f"{key} is given as {as_json(stated)}, but the proofs give {as_json(proved)}")


def _check_strength(entry: Document, inequality: Inequality, minimum: Fraction | None) -> None:
    stated, strength = optional_number(entry, "strength"), None
    if minimum == inequality.rhs:
        strength = 1.0
    elif minimum is not None and minimum > 0 and inequality.rhs > 0:
        strength = float(inequality.rhs / minimum)
    if stated is None or strength is None or not math.isclose(stated, strength, rel_tol=_STRENGTH_FRACTION):
        _require(entry, "strength", stated, strength)


def _has_halving(formulation: Formulation, inequality: Inequality, k: int, clock: Clock) -> bool | None:
    """Whether some rows add up to at most 2k a, and at least 2k b - 1. CP-SAT decides it, in whole numbers."""
    model = load(CP_MODEL).CpModel()
    columns, sides, reach = defaultdict(list), [], 1
    for _, row in paced(clock, named_rows(formulation)):
        is_taken = model.new_bool_var("")
        sides.append(row.rhs * is_taken)
        reach += max(1, abs(row.rhs), *map(abs, row.terms.values()))
        for variable, a in row.terms.items():
            columns[variable].append(a * is_taken)

    def clipped(number: int) -> int:
        """No sum reaches `reach`, so larger numbers may be cut down to it, and then fit CP-SAT's integers."""
        return max(-reach, min(reach, number))

    for variable, terms in columns.items():
        model.add(sum(terms) <= clipped(2 * k * inequality.terms.get(variable, 0)))
    model.add(sum(sides) >= clipped(2 * k * inequality.rhs - 1))
    note_trust("CP-SAT")
    status = run_cpsat(new_cpsat_solver(clock.within(threads=1)), model, clock)
    return {"OPTIMAL": True, "FEASIBLE": True, "INFEASIBLE": False}.get(status)
