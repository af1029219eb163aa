"""What one of our own applications may add to the search. Users' problems go without."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from decomposition.branch_and_price.master import MasterSolution
from decomposition.branch_and_price.problem import Selection
from polytope.runtime.clock import Clock


@dataclass(frozen=True)
class Plugins:
    """None of them changes what is proved."""

    local_search: Callable[[MasterSolution, float, Clock], Iterable[Selection]] | None = None
    """From a solution of the master, it may give selections that cost less than the number. It is asked often, and
    has to keep to its own share of the work."""
    prices_along_rays: bool = False
    """For blocks that are slow to price without costs. See `Generation._price_along_ray`."""
    branches_by_surplus: bool = False
    """For a problem whose variables of positive priority mainly decide the cost. See the module `surplus`."""
