"""A subsystem with its y. An interval that reaches beyond the subsystem's steps is cut off there."""

from dataclasses import replace

import numpy as np

from polytope.faces.interval_graph import IntervalGraph, interval_graphs
from polytope.model.formulation import Formulation
from polytope.model.instance import Component
from polytope.model.interval_costs import IntervalTable
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Ints


def projection(subsystem: Subsystem, whole: Formulation) -> tuple[Formulation, Ints]:
    """The subsystem's formulation, and for each column of `whole` the column that it is added to, or -1."""
    plain = subsystem.of(whole.instance)
    graphs = {whole.instance.components[g.line].name: g for g in interval_graphs(whole)}
    parts = [
        Component(name=p.name, module=p.module, interval_cost=_table(subsystem, graphs[p.name]))
        if p.name in graphs
        else p
        for p in plain.components
    ]
    part = Formulation(replace(plain, components=parts))
    targets = np.full(whole.size, -1)
    targets[subsystem.columns(whole, part)] = np.arange(part.grid.size)
    for inner in interval_graphs(part):
        graph = graphs[parts[inner.line].name]
        starts, ends = _cut_off(subsystem, graph)
        targets[graph.y[starts < ends]] = inner.column_of[starts[starts < ends], ends[starts < ends]]
    return part, targets


def _cut_off(subsystem: Subsystem, graph: IntervalGraph) -> Ints:
    """The starts and the ends of the arcs, in the subsystem's steps. They are equal for an arc outside it."""
    before = subsystem.first - 1
    return np.clip((graph.starts, graph.ends), before, subsystem.last + 1) - before


def _table(subsystem: Subsystem, graph: IntervalGraph) -> IntervalTable:
    """It takes the place of the component's lives."""
    steps = subsystem.last - subsystem.first + 1
    arcs = set(zip(*_cut_off(subsystem, graph).tolist(), strict=True))
    return IntervalTable(
        [[0 if (s, t) in arcs else None for t in range(s + 1, steps + 2)] for s in range(steps + 1)]
    )
