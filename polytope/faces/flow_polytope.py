"""The affine hull of the flow polytope, which is that of an instance with interval costs.

The components choose their paths independently, and z, m and v allow every choice. So the only equations
are those of each flow, those of the x and y on no path, and those of the variables that are always 1.

Side constraints are ignored here. The equations hold with them too, but there may then be more.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from polytope.faces.interval_graph import IntervalGraph, interval_graphs
from polytope.faces.potentials import lightest_potentials
from polytope.model.access import lines_needed
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance
from polytope.model.lives import deadlines
from polytope.model.traits import Shortcut, Trait
from polytope.polyhedra.cone import Vector, primitive
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.errors import InputError

FLOW_HULL = Shortcut("the affine hull of the flows", (Trait.NO_CONSTRAINTS,))

_WEIGHT_OF_X = 4
_WEIGHT_OF_Y = 6
"""Of a unit of coefficient. A negative one weighs 1 more. So an x beats a y, and any one term beats two."""


class EmptyPolytope(InputError):
    def __init__(self, instance: Instance) -> None:
        super().__init__(f"the polytope is empty: the {forbidding_rules(instance)} forbid every schedule")


def forbidding_rules(instance: Instance) -> str:
    """What can leave the instance without a schedule."""
    kinds = {"interval costs": instance.has_interval_costs, "side constraints": instance.constraints}
    return " and ".join(kind for kind, is_there in kinds.items() if is_there)


class FlowPolytope:
    """Its normals are vectors (-rhs, *coefficients). If it `is_empty`, only `dimension` and `equations` apply."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self.graphs = interval_graphs(formulation)
        self.is_empty = not all(len(graph.y) for graph in self.graphs)
        self._sparse_parts: dict[tuple[int, ...], tuple[list[int], int]] = {}

    @cached_property
    def is_forced(self) -> Flags:
        """For each column of x, z, m and v, whether it is 1 in all schedules."""
        formulation, instance = self.formulation, self.formulation.instance
        forced = np.zeros(formulation.grid.size, dtype=bool)
        forced[formulation.x] = deadlines(instance)[:, :-1] == np.arange(1, instance.horizon + 1)
        for graph in self.graphs:
            forced[graph.x] = graph.is_forced
        needed = lines_needed(instance)
        for component, x in zip(instance.components, formulation.x, strict=True):
            for line in needed[component.module]:
                forced[formulation.line(*line)] |= forced[x]
        return forced

    @cached_property
    def _forced_outside_flows(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self.is_forced), [graph.x for graph in self.graphs])

    @cached_property
    def is_free(self) -> Flags:
        """Columns that take their values independently, and determine all others.

        Those of a flow are the arcs outside the tree of the longest arcs.
        """
        free = np.zeros(self.formulation.size, dtype=bool)
        free[: len(self.is_forced)] = ~self.is_forced
        for graph in self.graphs:
            free[graph.x], free[graph.y] = False, ~graph.is_longest
        return free

    @property
    def dimension(self) -> int:
        return -1 if self.is_empty else int(self.is_free.sum())

    @cached_property
    def equations(self) -> tuple[Inequality, ...]:
        """A basis. That of the empty polytope is 0 = 1."""
        if self.is_empty:
            return (Inequality({}, 1),)
        names = self.formulation.column_names
        flows = (equation for graph in self.graphs for equation in _equations_of(graph, names))
        return (*flows, *(Inequality({names[j]: 1}, 1) for j in self._forced_outside_flows))

    def normal_form(self, normal: Sequence[int]) -> Vector:
        """The same inequality on the polytope, in the free columns alone."""
        form = np.array(normal[1:], dtype=object)
        constant = normal[0] + form[self._forced_outside_flows].sum()
        for graph in self.graphs:
            lengths, to_sink = graph.lengths(form), np.zeros(graph.sink + 1, dtype=object)
            for k in np.flatnonzero(graph.is_longest)[::-1].tolist():
                start, end = graph.arcs[k]
                to_sink[start] = lengths[k] + to_sink[end]
            form[graph.y] = np.array(lengths, dtype=object) + to_sink[graph.ends] - to_sink[graph.starts]
            constant += to_sink[0]
        return primitive([constant, *np.where(self.is_free, form, 0)])

    def sparse_form(self, normal: Sequence[int]) -> Vector:
        """The same inequality on the polytope, with the least weighted sum of absolute coefficients.

        Normals that differ by equations have the same one.
        """
        constant, *coefficients = self.normal_form(normal)
        form = np.array(coefficients, dtype=object)
        for graph in self.graphs:
            key = (graph.line, *form[graph.y])
            if key not in self._sparse_parts:
                self._sparse_parts[key] = _sparse_part(graph, key[1:])
            form[graph.columns], gain = self._sparse_parts[key]
            constant -= gain
        return primitive([constant, *form])


def _equations_of(graph: IntervalGraph, names: list[str]) -> Iterator[Inequality]:
    """The arrival at T + 1 is left out, since it follows from the rest."""
    yield Inequality({names[j]: 1 for j in graph.y[graph.starts == 0]}, 1)
    for t, x in enumerate(graph.x, 1):
        for nodes in (graph.ends, graph.starts) if graph.is_on_a_path[t] else (graph.ends,):
            yield Inequality({names[x]: 1} | {names[j]: -1 for j in graph.y[nodes == t]}, 0)
    for j in np.setdiff1d(np.arange(graph.all_y.start, graph.all_y.stop), graph.y):
        yield Inequality({names[j]: 1}, 0)


def _sparse_part(graph: IntervalGraph, lengths: Sequence[int]) -> tuple[list[int], int]:
    """Coefficients for the graph's `columns`, and how much more than the `lengths` they charge every path.

    Each step is split into its arrival and its departure, with its x as an arc between them. To add
    equations is then to add, to each arc, the potential at its head less that at its tail.
    """
    steps = np.flatnonzero(graph.is_on_a_path)[1:-1]
    tails = np.concatenate((2 * steps - 1, 2 * graph.starts))
    heads = np.concatenate((2 * steps, 2 * graph.ends - 1))
    weights = np.repeat([_WEIGHT_OF_X, _WEIGHT_OF_Y], [len(steps), len(lengths)])
    given = np.array([*[0] * len(steps), *lengths], dtype=object)
    potentials = lightest_potentials(tails, heads, given, weights, weights + 1)
    coefficients = np.zeros(len(graph.columns), dtype=object)
    places = np.concatenate((steps - 1, len(graph.x) + np.arange(len(lengths))))
    coefficients[places] = given + potentials[heads] - potentials[tails]
    return coefficients.tolist(), potentials[-1]
