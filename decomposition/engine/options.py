"""The engine's options, by the part that reads them."""

from dataclasses import dataclass

from polytope.runtime.errors import one_of, true_or_false, whole_number

CHOICES = {
    "smoothing": ("auto", "wentges", "none"),
    "simplex": ("mixed", "primal", "dual"),
    "branching": ("reliability", "pseudocost", "basic"),
    "node_order": ("best-first", "depth-first", "two-phase"),
}


@dataclass(frozen=True)
class EngineOptions:
    # Column generation
    smoothing: str = "auto"
    simplex: str = "mixed"
    """The choice "mixed" is the dual simplex after a branch or a cut, and the primal after new columns."""
    heuristic_pricing: bool = True
    ordered_pricing: bool = False
    """Price exactly one block at a time, the most promising first, and stop at the first good column."""
    columns: int = 5
    """The most columns that a block adds in a round."""
    ageing: bool = True
    early_branching: bool = True

    # The tree
    branching: str = "reliability"
    node_order: str = "best-first"
    restricted_master: bool = True
    diving: bool = True
    node_limit: int | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key in CHOICES:
                one_of(value, CHOICES[key], key.replace("_", " "))
            elif key in ("columns", "node_limit"):
                whole_number(1 if value is None else value, key, 1, 10**12)
            else:
                true_or_false(value, key)
