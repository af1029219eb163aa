"""What `explain` knows of one inequality: bounds on its Chvátal rank, and its strength."""

from dataclasses import dataclass
from fractions import Fraction

from polytope.certificates.derivations import Derivation, LpMinimum
from polytope.model.inequality import Inequality


@dataclass(frozen=True)
class Explanation:
    """The defaults say that nothing is known. `Explained` gives the meaning of each field."""

    rank: int | None = None
    rank_at_least: int = 0
    strength: Fraction | None = None
    zero_half: bool | None = None
    certificate: Derivation | None = None
    relaxation: LpMinimum | None = None


class Explained:
    """What `explain` adds to a facet or a face. Without it, nothing is known."""

    explanation: Explanation | None

    @property
    def _known(self) -> Explanation:
        return self.explanation or Explanation()

    @property
    def rank(self) -> int | None:
        """An upper bound on the Chvátal rank. None if no derivation was found."""
        return self._known.rank

    @property
    def rank_at_least(self) -> int:
        """A lower bound on the Chvátal rank: 0, 1 or 2."""
        return self._known.rank_at_least

    @property
    def rank_is_exact(self) -> bool:
        """Whether the two bounds on the rank meet."""
        return self.rank == self.rank_at_least

    @property
    def strength(self) -> Fraction | None:
        """The right-hand side over the LP's minimum of the left (Goemans 1995), where that is defined."""
        return self._known.strength

    @property
    def zero_half(self) -> bool | None:
        """Whether multipliers 0 and 1/2 give it, and the LP does not imply it. None if that is not decided."""
        return self._known.zero_half

    @property
    def certificate(self) -> Derivation | None:
        """The derivation that proves `rank`."""
        return self._known.certificate

    @property
    def relaxation(self) -> LpMinimum | None:
        """The LP relaxation's minimum of the left side, which proves `strength` and `rank_at_least`."""
        return self._known.relaxation


def strength_of(inequality: Inequality, minimum: Fraction) -> Fraction | None:
    """1 if the right-hand side is the LP's `minimum`, their ratio if both are positive, and otherwise None."""
    if minimum == inequality.rhs:
        return Fraction(1)
    if minimum > 0 and inequality.rhs > 0:
        return inequality.rhs / minimum
    return None
