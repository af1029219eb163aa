"""Ranks, strengths and derivations as JSON. Multipliers have the form that they have in a cut's certificate."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from orpkit.features.inequalities.codec import inequality_document, inequality_from_document
from orpkit.formats.documents import Document, fields, listed, optional_flag, optional_whole, plain
from orpkit.formats.files import located
from polytope.certificates.derivations import Derivation, LpMinimum, Premise
from polytope.faces.explained import Explained, Explanation, strength_of
from polytope.model.formulation import Formulation, named_row
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.rationals import exact
from polytope.runtime.errors import InputError, one_of, shown

EXPLANATION_KEYS = (
    "rank",
    "rank_is_exact",
    "rank_at_least",
    "strength",
    "zero_half",
    "certificate",
    "relaxation",
)


def explanation_document(explained: Explained) -> Document:
    """No keys if no explanation was asked for, and otherwise all."""
    if explained.explanation is None:
        return {}
    document = {key: getattr(explained, key) for key in EXPLANATION_KEYS}
    if explained.strength is not None:
        document["strength"] = plain(float(explained.strength))
    if explained.certificate is not None:
        document["certificate"] = _certificate_document(explained.certificate)
    if explained.relaxation is not None:
        document["relaxation"] = {
            "minimum": str(explained.relaxation.value),
            "point": {variable: str(value) for variable, value in explained.relaxation.point.items()},
            "multipliers": _multipliers_document(explained.relaxation.premises),
        }
    return document


def _multipliers_document(premises: Iterable[Premise]) -> Document:
    return {premise.name: str(premise.multiplier) for premise in premises}


def _certificate_document(derivation: Derivation) -> Document:
    document: Document = {"kind": "multipliers", "multipliers": _multipliers_document(derivation.premises)}
    if derivation.lemmas:
        document["lemmas"] = [
            inequality_document(lemma.inequality) | {"multipliers": _multipliers_document(lemma.premises)}
            for lemma in derivation.lemmas
        ]
    return document


class ExplanationReader:
    """Reads explanations as they stand, not yet verified. Their multipliers may name the `facets`."""

    def __init__(self, instance: Instance, facets: Sequence[Inequality] = ()) -> None:
        self._instance = instance
        self._rows = {f"facet[{number}]": facet for number, facet in enumerate(facets, 1)}

    @cached_property
    def _formulation(self) -> Formulation:
        return Formulation(self._instance)

    def read(self, entry: Document, inequality: Inequality) -> Explanation | None:
        """None if the entry has no key of an explanation."""
        if not any(key in entry for key in EXPLANATION_KEYS):
            return None
        certificate = relaxation = strength = None
        if entry.get("certificate") is not None:
            with located("certificate"):
                certificate = self._certificate(entry["certificate"], inequality)
        if entry.get("relaxation") is not None:
            with located("relaxation"):
                relaxation = self._relaxation(entry["relaxation"])
            strength = strength_of(inequality, relaxation.value)  # The saved number is rounded.
        return Explanation(
            rank=optional_whole(entry, "rank"),
            rank_at_least=optional_whole(entry, "rank_at_least") or 0,
            strength=strength,
            zero_half=optional_flag(entry, "zero_half"),
            certificate=certificate,
            relaxation=relaxation,
        )

    def _certificate(self, document: Any, inequality: Inequality) -> Derivation:
        given = fields(document, "", ("kind", "multipliers"), ("lemmas",))
        one_of(given["kind"], ("multipliers",), "kind")
        lemmas: dict[str, Derivation] = {}
        for number, entry in enumerate(listed(given.get("lemmas", []), "lemmas"), 1):
            with located(f"lemma {number}"):
                fields(entry, "", ("terms", "rhs", "multipliers"))
                lemma = Derivation(inequality_from_document(entry, "it"), self._premises(entry, lemmas))
            lemmas[f"lemma[{number}]"] = lemma
        return Derivation(inequality, self._premises(given, lemmas), tuple(lemmas.values()))

    def _relaxation(self, document: Any) -> LpMinimum:
        given = fields(document, "", ("minimum", "point", "multipliers"))
        minimum = Fraction(exact(given["minimum"], "minimum"))
        return LpMinimum(minimum, rationals(given, "point"), self._premises(given, {}))

    def _premises(self, document: Document, lemmas: Mapping[str, Derivation]) -> tuple[Premise, ...]:
        return tuple(
            Premise(name, lemmas[name].inequality if name in lemmas else self._row(name), multiplier)
            for name, multiplier in rationals(document, "multipliers").items()
        )

    def _row(self, name: str) -> Inequality:
        if name in self._rows:
            return self._rows[name]
        try:
            return named_row(self._formulation, name)
        except InputError:
            raise InputError(f"{shown(name)} is no row, upper bound, listed facet or earlier lemma") from None


def rationals(document: Document, key: str) -> dict[str, Fraction]:
    entries = fields(document[key], key, (), None)
    return {name: Fraction(exact(value, f"{key}: {shown(name)}")) for name, value in entries.items()}
