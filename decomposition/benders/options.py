"""The options of Benders decomposition."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

from polytope.runtime.errors import InputError
from polytope.runtime.options import Options, choice, options_of, switch

Rule = Literal["auto", "greedy", "path", "lp"]
RULES: tuple[Rule, ...] = get_args(Rule)


@dataclass(frozen=True, kw_only=True)
class BendersOptions(Options):
    """A switch that is left at None is on, unless `classic` is."""

    classic: bool = switch(
        False, "Algorithm 3 of Soltani (2011). The switches below are then off unless given."
    )
    lazy: bool | None = switch(None, "One tree with lazy cuts, rather than a new master MIP in each round.")
    multi_cut: bool | None = switch(None, "A cut for each component, rather than their sum.")
    root_phase: bool | None = switch(None, "Separate fractional points too: before the tree, and in it.")
    stabilise: bool | None = switch(
        None, "In the root phase, separate a point between the LP's optimum and an inner point."
    )
    pareto: bool | None = switch(
        None, "Of the cuts that are tight at a point, take the highest at a core point."
    )
    heuristic: bool | None = switch(None, "Start from simple threshold policies.")
    counts: bool | None = switch(
        None, "Integer variables for the number of occasions, and of replacements where costs are constant."
    )
    subproblem: Rule = choice(
        "auto",
        RULES,
        "What solves a subproblem at whole occasions. Auto is the first of the others that applies.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        has_root_phase = not self.classic if self.root_phase is None else self.root_phase
        if self.stabilise and not has_root_phase:
            raise InputError("stabilise is a part of the root phase, which is switched off")

    def resolved(self) -> Self:
        """The same method, with every switch on or off."""
        switches = {
            name: not self.classic for name in options_of(BendersOptions) if getattr(self, name) is None
        }
        if "stabilise" in switches and self.root_phase is False:
            switches["stabilise"] = False
        return replace(self, **switches)  # type: ignore[arg-type]
