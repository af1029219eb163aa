"""The compact model or the flow formulation as an LP or MPS file, under names that every solver accepts."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from orpkit.formats.documents import plain
from orpkit.formats.files import FORMAT_VERSION
from polytope.flows.model import Flow, with_flows
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance, constraints_of
from polytope.runtime.sparse import row_entries
from polytope.solvers.linear import LinearModel, compact_model
from separation.separators.flow_formulation import FlowFormulation, flows_in


class _Names:
    """`x[fan,3]` becomes `x_fan_3`. If any name is not a plain word, all parts are numbered instead."""

    def __init__(self, formulation: Formulation, title: str, flows: Sequence[Flow]) -> None:
        names = [owner for _, owner in formulation.owners if owner is not None]
        owners = list(dict.fromkeys([*names, *(each.name for each in constraints_of(formulation.instance))]))
        are_words = all(re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,39}", owner) for owner in owners)
        self._codes = {owner: owner if are_words else f"p{k}" for k, owner in enumerate(owners, 1)}
        self.notes = [f"orpkit {title}, format version {FORMAT_VERSION}"]
        self.notes += [
            f"{code} is {json.dumps(owner)[:200]}" for owner, code in self._codes.items() if code != owner
        ]
        self.columns = [self._safe(name) for name in formulation.column_names]
        self.rows = [self._safe(name) for name in formulation.row_names]
        for number, flow in enumerate(flows, 1):
            self._add_flow(f"g{number}", flow)

    def _add_flow(self, label: str, flow: Flow) -> None:
        """A state is named by its deadlines, and an arc by the state that it leaves."""
        automaton, subsystem = flow.automaton, flow.subsystem
        parts = [self._codes[part.name] for part in automaton.components]
        self.notes.append(
            f"{label} is {', '.join(parts)} over the steps {subsystem.first} to {subsystem.last}"
        )
        states = ["_".join(map(str, state)) for state in (automaton.states + subsystem.first - 1).tolist()]
        self.rows += [f"state_{label}_{states[state]}" for state in flow.balanced_states]
        self.rows += [f"use_{label}_{self.columns[j]}" for j in flow.columns[flow.linked_variables]]

        moves = automaton.states[automaton.heads] != automaton.states[automaton.tails]
        ways: Counter[int] = Counter()
        for tail, uses, moved in zip(automaton.tails, automaton.uses, moves, strict=True):
            if uses.any():
                ways[tail] += 1
                way = f"_way{ways[tail]}" if ways[tail] > 1 else ""
                self.columns.append(f"replace_{label}_{states[tail]}{way}")
            else:
                self.columns.append(f"advance_{label}_{states[tail]}_{parts[moved.argmax()]}")

    def _safe(self, name: str) -> str:
        kind, inside = name[:-1].split("[", 1)
        if kind == "z":
            return f"z_{inside}"
        owner, *numbers = inside.rsplit(",", 2 if kind in ("life", "requires", "y") else 1)
        return "_".join([kind, self._codes[owner], *numbers]).replace("-", "m")


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    listed = list(words)
    for start in range(0, len(listed), 3):
        yield "  " + " ".join(listed[start : start + 3])


def _named_model(source: Instance | FlowFormulation) -> tuple[_Names, LinearModel, int]:
    """The last value is the number of the formulation's own variables, which lie in 0..1.

    They come first, with the binary ones before the y. The arcs that follow have no upper bound.
    """
    if isinstance(source, FlowFormulation):
        formulation = Formulation(source.instance)
        title, flows = "flow formulation", flows_in(source, formulation)
    else:
        formulation = Formulation(source)
        title, flows = "compact model", []
    return _Names(formulation, title, flows), with_flows(compact_model(formulation), flows), formulation.size


def format_lp(source: Instance | FlowFormulation) -> str:
    names, model, own = _named_model(source)
    binaries = int(model.integer.sum())

    def terms(columns: Iterable[int], values: Iterable[float]) -> Iterator[str]:
        pairs = zip(columns, values, strict=True)
        return _wrapped(f"{'-' if a < 0 else '+'} {plain(abs(a))} {names.columns[j]}" for j, a in pairs)

    lines = [f"\\ {note}" for note in names.notes]
    lines += ["Minimize", " cost:", *terms(range(own), model.cost[:own].tolist()), "Subject To"]
    for name, (columns, values, rhs, is_equation) in zip(names.rows, model.rows(), strict=True):
        lines += [f" {name}:", *terms(columns or [0], values or [0])]  # The format has no empty sum.
        lines[-1] += f" {'=' if is_equation else '>='} {plain(rhs)}"
    if own > binaries:
        lines += ["Bounds", *(f" {name} <= 1" for name in names.columns[binaries:own])]
    return "\n".join([*lines, "Binary", *_wrapped(names.columns[:binaries]), "End", ""])


def format_mps(source: Instance | FlowFormulation) -> str:
    """Free MPS. Without the word FREE, CBC takes lines whose fields happen to align for fixed MPS."""
    names, model, own = _named_model(source)
    binaries, matrix, costs = int(model.integer.sum()), model.matrix.tocsc(), model.cost[:own].tolist()

    def entries(columns: range) -> Iterator[str]:
        for j in columns:
            name = names.columns[j]
            if j < own:
                yield f" {name} cost {plain(costs[j])}"
            for i, a in zip(*row_entries(matrix, j), strict=True):
                yield f" {name} {names.rows[i]} {plain(a)}"

    lines = [f"* {note}" for note in names.notes]
    lines += ["NAME orpkit FREE", "ROWS", " N cost"]
    senses = np.where(model.is_equation, "E", "G").tolist()
    lines += [f" {sense} {name}" for sense, name in zip(senses, names.rows, strict=True)]
    lines += ["COLUMNS", " MARKER 'MARKER' 'INTORG'", *entries(range(binaries)), " MARKER 'MARKER' 'INTEND'"]
    lines += entries(range(binaries, len(names.columns)))
    sides = zip(names.rows, model.rhs.tolist(), strict=True)
    lines += ["RHS", *(f" rhs {name} {plain(rhs)}" for name, rhs in sides if rhs)]
    lines += ["BOUNDS", *(f" UP bound {name} 1" for name in names.columns[:own])]
    return "\n".join([*lines, "ENDATA", ""])
