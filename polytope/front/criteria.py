"""The two criteria of a front. Whichever the second is, the search calls it the risk."""

from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

from polytope.certificates.schedules import cost_parts
from polytope.model.instance import Instance
from polytope.model.schedule import Schedule

Against = Literal["risk", "occasions"]


class Place(NamedTuple):
    """The checker's sums for a schedule."""

    cost: Fraction
    second: Fraction
    """The risk, or the number of occasions."""
    intervals: Fraction


class Criteria:
    def __init__(self, instance: Instance, against: Against) -> None:
        self.against, own = against, instance.occasion_cost
        self.priced = instance if against == "risk" else replace(instance, occasion_cost=0)
        """The instance with the costs that enter the criteria."""
        self.own_weight: Fraction | None = Fraction(1)
        """The weight on the second criterion at which their sum is the instance's cost, if there is one."""
        if against == "occasions":
            costs = set(own) if isinstance(own, tuple) else {own}
            self.own_weight = Fraction(repr(costs.pop())) if len(costs) == 1 else None

    def place(self, schedule: Schedule) -> Place:
        maintenance, intervals = cost_parts(self.priced, schedule)
        if self.against == "risk":
            return Place(maintenance, intervals, intervals)
        return Place(maintenance + intervals, Fraction(len(schedule.occasions)), intervals)
