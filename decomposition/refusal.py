"""Benders and branch-and-price model a component by the runs of steps that must hold a replacement, and no more."""

from polytope.model.instance import Instance
from polytope.runtime.errors import InputError


def refuse_interval_costs(instance: Instance, method: str) -> None:
    if instance.has_interval_costs:
        raise InputError(
            f"{method} does not take interval costs; the methods auto, labelling, mip and branch-and-cut do"
        )
