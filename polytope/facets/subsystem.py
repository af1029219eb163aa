"""Subsystems: some components over some steps. Whatever is valid for one is valid for the instance."""

from dataclasses import dataclass, replace

import numpy as np

from polytope.facets.interval_graph import IntervalGraph, interval_graphs
from polytope.model.formulation import Formulation
from polytope.model.instance import Activity, Component, Instance, Module
from polytope.model.interval_costs import IntervalTable
from polytope.model.schedule import requirements
from polytope.runtime.arrays import Ints


@dataclass(frozen=True)
class Subsystem:
    components: tuple[str, ...]
    first: int
    last: int

    def of(self, instance: Instance) -> Instance:
        """The rows that lie within the subsystem, as an instance whose step 1 is `first`. It has no costs and no y."""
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

    def projection(self, whole: Formulation) -> tuple[Formulation, Ints]:
        """The subsystem with its y, and for each column of `whole` the column that it is added to, or -1.

        An interval that reaches beyond the subsystem's steps is cut off there.
        """
        plain = self.of(whole.instance)
        graphs = {whole.instance.components[g.line].name: g for g in interval_graphs(whole)}
        parts = [
            Component(name=p.name, module=p.module, interval_cost=self._table(graphs[p.name]))
            if p.name in graphs
            else p
            for p in plain.components
        ]
        part = Formulation(replace(plain, components=parts))
        targets = np.full(whole.size, -1)
        targets[self.columns(whole, part)] = np.arange(part.grid.size)
        for inner in interval_graphs(part):
            graph = graphs[parts[inner.line].name]
            starts, ends = self._cut_off(graph)
            targets[graph.y[starts < ends]] = inner.column_of[starts[starts < ends], ends[starts < ends]]
        return part, targets

    def _cut_off(self, graph: IntervalGraph) -> Ints:
        """The starts and the ends of the arcs, in the subsystem's steps. They are equal for an arc outside it."""
        return np.clip((graph.starts, graph.ends), self.first - 1, self.last + 1) - (self.first - 1)

    def _table(self, graph: IntervalGraph) -> IntervalTable:
        steps = self.last - self.first + 1
        arcs = set(zip(*self._cut_off(graph).tolist(), strict=True))
        return IntervalTable(
            [[0 if (s, t) in arcs else None for t in range(s + 1, steps + 2)] for s in range(steps + 1)]
        )
