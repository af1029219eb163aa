"""Subsystems: some components over some steps. Whatever is valid for one is valid for the instance."""

from dataclasses import dataclass

import numpy as np

from polytope.model.formulation import Formulation
from polytope.model.instance import Activity, Component, Instance, Module
from polytope.model.schedule import requirements
from polytope.runtime.arrays import Ints


@dataclass(frozen=True)
class Subsystem:
    components: tuple[str, ...]
    first: int
    last: int

    def of(self, instance: Instance) -> Instance:
        """The rows that lie within the subsystem, as an instance whose step 1 is `first`. It has no costs."""
        parts = [part for part in instance.components if part.name in self.components]
        modules = [module for module in instance.modules if any(p.module == module.name for p in parts)]
        needs = requirements(instance)
        used = {other for module in modules for name in module.activities for other in needs[name]}
        at_start, at_end = self.first == 1, self.last == instance.horizon
        return Instance(
            self.last - self.first + 1,
            0,
            [
                Component(
                    p.life,
                    0,
                    p.name,
                    p.remaining_life if at_start else None,
                    p.final_life if at_end else 1,
                    p.module,
                )
                for p in parts
            ],
            [Module(module.name, module.activities) for module in modules],
            [Activity(a.name, 0, a.requires) for a in instance.activities if a.name in used],
        )

    def columns(self, whole: Formulation, part: Formulation) -> Ints:
        """For each column of the subsystem's formulation `part`, the column in `whole`."""
        return np.concatenate([whole.line(*owner)[self.first - 1 : self.last] for owner in part.owners])
