"""The options of branch-and-price."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from polytope.runtime.options import Options, choice, switch, whole

Smoothing = Literal["auto", "wentges", "none"]
Simplex = Literal["mixed", "primal", "dual"]
Branching = Literal["reliability", "pseudocost", "basic"]
NodeOrder = Literal["best-first", "depth-first", "two-phase"]


@dataclass(frozen=True, kw_only=True)
class BranchAndPriceOptions(Options):
    """The options that every application of branch-and-price has."""

    smoothing: Smoothing = choice(
        "auto",
        get_args(Smoothing),
        "How duals are smoothed: by the rule of Pessoa and others (2018), by Friberg's (7.1) to (7.3), or not.",
    )
    simplex: Simplex = choice(
        "mixed",
        get_args(Simplex),
        "The master's algorithm. Mixed is the dual after a branch or a cut, and the primal after new columns.",
    )
    columns: int = whole(5, "The most columns that a block adds in a round.", most=10**12)
    heuristic_pricing: bool = switch(
        True, "Price exactly only where a heuristic fails, or where a bound could close the node."
    )
    ordered_pricing: bool | None = switch(
        None,
        "Price exactly one block at a time, the most promising first, and stop at the first good column. "
        "Default: on for fleets only.",
    )
    ageing: bool = switch(True, "Once the master is crowded, drop the columns that have long gone unused.")
    early_branching: bool = switch(
        True,
        "Branch once the rounded bound cannot rise or, below the root, once no bound could close the node.",
    )
    branching: Branching = choice(
        "reliability",
        get_args(Branching),
        "Pseudocosts after four trials or after one, or Friberg's Algorithm 2.",
    )
    node_order: NodeOrder = choice(
        "best-first", get_args(NodeOrder), "Which open node comes next. Two-phase is Friberg's P3."
    )
    restricted_master: bool = switch(
        True, "Solve the master as a MIP, at the root and then ever more rarely."
    )
    diving: bool | None = switch(
        None,
        "Dive for solutions, at the root and then ever more rarely. Default: on, except for nonconvex blocks.",
    )
    node_limit: int | None = whole(None, "Stop after this many nodes.", most=10**12)

    def with_defaults(self, *, ordered_pricing: bool = False, diving: bool = True) -> "BranchAndPriceOptions":
        """With an application's `ordered_pricing` and `diving`, where the user left those switches open."""
        return replace(
            self,
            ordered_pricing=ordered_pricing if self.ordered_pricing is None else self.ordered_pricing,
            diving=diving if self.diving is None else self.diving,
        )
