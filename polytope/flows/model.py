"""The flow formulation: a model, and under its variables a flow of 1 through the automaton of each subsystem.

Its projection on the model's variables is the model intersected with the dominants of the subsystems.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from polytope.flows.automaton import Automaton, automaton_of
from polytope.model.formulation import Formulation
from polytope.model.transforms import Subsystem
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.loading import load
from polytope.solvers.linear import LinearModel


class Flow(NamedTuple):
    """A subsystem's automaton, and for each of its variables the column in the whole formulation."""

    subsystem: Subsystem
    automaton: Automaton
    columns: Ints

    @property
    def balanced_states(self) -> Ints:
        """Those that have a row. The start is the source, and needs none."""
        return np.delete(np.arange(len(self.automaton.states)), self.automaton.start)

    @property
    def linked_variables(self) -> Ints:
        """Those of the subsystem that have a row, because some arc uses them."""
        return np.flatnonzero(np.diff(self.automaton.usage.indptr))


def flows_of(formulation: Formulation, subsystems: Iterable[Subsystem], clock: Clock) -> list[Flow]:
    """A subsystem in which nothing is due gets none."""
    shared_automaton = cache(automaton_of)  # Windows of one length are the same instance.
    flows = []
    for subsystem in paced(clock, subsystems):
        automaton = shared_automaton(subsystem.of(formulation.instance))
        if automaton.start != automaton.end:
            flows.append(Flow(subsystem, automaton, subsystem.columns(formulation, automaton.formulation)))
    return flows


def with_flows(model: LinearModel, flows: Sequence[Flow], clock: Clock = UNLIMITED) -> LinearModel:
    """After the model's columns come the arcs of each flow. After its rows come two blocks for each flow.

    - For each of `balanced_states`, at least as much enters as leaves, and at least 1 enters the end.
    - Each of `linked_variables` is at least the flow on the arcs that use it.
    """
    if not flows:
        return model
    sparse = load("scipy.sparse")
    identity = sparse.eye_array(len(model.cost), format="csr")
    on_variables, on_arcs, rhs = [], [], [model.rhs]
    for flow in paced(clock, flows):
        automaton, states, linked = flow.automaton, flow.balanced_states, flow.linked_variables
        on_variables += [sparse.csr_array((len(states), len(model.cost))), identity[flow.columns[linked]]]
        on_arcs.append(sparse.vstack([automaton.balance[states], -automaton.usage[linked]]))
        rhs += [states == automaton.end, np.zeros(len(linked))]
    blocks = [[model.matrix, None], [sparse.vstack(on_variables), sparse.block_diag(on_arcs)]]
    zeros = np.zeros(sum(len(flow.automaton.tails) for flow in flows))
    return LinearModel(
        cost=np.append(model.cost, zeros),
        matrix=sparse.block_array(blocks, format="csr"),
        rhs=np.concatenate(rhs),
        lower=np.append(model.lower, zeros),
        upper=np.append(model.upper, zeros + np.inf),
        integer=np.append(model.integer, zeros.astype(bool)),
        equations=model.equations,
    )


def linking_prices(flows: Sequence[Flow], duals: Floats) -> list[Floats]:
    """For each flow, the duals of its linking rows, by the subsystem's columns. `duals` start after the model's."""
    all_prices, row = [], 0
    for flow in flows:
        linked = flow.linked_variables
        row += len(flow.balanced_states)
        prices = np.zeros(len(flow.columns))
        prices[linked] = np.maximum(duals[row : row + len(linked)], 0)
        all_prices.append(prices)
        row += len(linked)
    return all_prices
