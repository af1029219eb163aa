"""The values of T, d, c, U and r after the last statement of a Julia file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orpkit.features.instances.course_parameters import PARAMETERS, course_document, warn_of_unused
from orpkit.features.instances.julia.arithmetic import Context, evaluate
from orpkit.features.instances.julia.effects import (
    READERS,
    Effects,
    Function,
    function_definition,
    statement_effects,
)
from orpkit.features.instances.julia.syntax import Node, parse_tree, split
from orpkit.formats.documents import Document
from polytope.model.instance import MAX_HORIZON, MAX_PARTS
from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError, shown, whole_number

_MAX_FOLLOWED = 1_000_000
"""How many names are followed through calls in all. It keeps many calls of long functions to seconds."""


def parse_julia(text: str, horizon: int | None) -> Document:
    """A `horizon` takes the place of T wherever the file uses it."""
    reader = _Reader(horizon)
    for statement in _statements(parse_tree(text)):
        if [node.text for node in statement] == ["exit", "("]:
            break
        reader.read(statement)
    values = {name: value for name in PARAMETERS if (value := reader.parameter(name)) is not None}
    for symbol in ("U", "c"):
        if symbol not in values:
            raise InputError(f"{symbol} is missing")
    warn_of_unused(reader.unused)
    return _document(values)


def _document(values: dict[str, Floats]) -> Document:
    for symbol in ("T", "d", "U", "r"):
        if symbol in values and (min(values[symbol].shape) != 1 or (symbol == "T" and values["T"].size != 1)):
            raise InputError(f"{symbol} must be {'a number' if symbol == 'T' else 'a single row or column'}")
    count = values.get("Components", values["U"]).size
    if max(count, values["U"].size) > MAX_PARTS:
        raise InputError(f"there are over {MAX_PARTS:,} components, the limit")
    steps = whole_number(values["T"].item(), "T", 1, MAX_HORIZON) if "T" in values else None
    costs = _up_to("c", values["c"].T if values["c"].shape == (1, count) else values["c"], steps)
    occasion_cost = _up_to("d", values["d"].reshape(1, -1), steps)[0] if "d" in values else None
    final = values.get("r", np.ones(1)).ravel().tolist()
    names = [f"c{k + 1}" for k in range(count)]
    lives = values["U"].ravel().tolist()
    return course_document(
        names, steps, occasion_cost, costs, lives, final * (count if len(final) == 1 else 1)
    )


def _up_to(symbol: str, costs: Floats, horizon: int | None) -> list[list[float]]:
    """The columns that a model over steps 1..T reads. One column holds at every step."""
    if horizon is not None and 1 < costs.shape[1] < horizon:
        raise InputError(f"{symbol} lists {costs.shape[1]} steps, but T is {horizon}")
    return costs[:, :horizon].tolist()


def _statements(nodes: Sequence[Node]) -> Iterator[list[Node]]:
    for statement in split(nodes, "\n", ";"):
        if len(statement) == 1 and statement[0].text == "begin":
            yield from _statements(statement[0].inside)
        else:
            yield statement


class _Storage:
    """The memory behind some variables. Those that may share any of it are joined, as in union-find."""

    def __init__(self) -> None:
        self._parent, self._size = self, 1
        self._unchanged: list[_Variable] = []

    def _root(self) -> "_Storage":
        root = self
        while root._parent is not root:
            root = root._parent
        return root

    def watch(self, variable: "_Variable") -> None:
        self._root()._unchanged.append(variable)

    def change(self, line: int) -> None:
        root = self._root()
        for variable in root._unchanged:
            variable.changed_at = line
        root._unchanged = []

    def join(self, other: "_Storage") -> None:
        small, large = sorted((self._root(), other._root()), key=lambda root: root._size)
        if small is not large:
            small._parent = large
            large._size += small._size
            large._unchanged += small._unchanged


@dataclass
class _Variable:
    value: Floats | str
    """Or why it is unknown."""
    storage: _Storage
    serial: int
    """The number of the statement that assigned it."""
    changed_at: int | None = None
    """The line of the first statement that may have changed its entries."""

    @property
    def holds_numbers(self) -> bool:
        return not isinstance(self.value, str)

    @property
    def is_immutable(self) -> bool:
        return not isinstance(self.value, str) and (self.value.ndim == 0 or not self.value.flags.writeable)


def _may_change(line: int, name: str) -> str:
    return f"line {line}: the file is read, not run, and the code here may set or change {shown(name)}"


class _Reader:
    def __init__(self, horizon: int | None) -> None:
        self.fixed = {} if horizon is None else {"T": np.array(float(horizon))}
        self.variables: dict[str, _Variable] = {}
        self.functions: dict[str, Function] = {}
        self.context = Context(self.lookup, lambda name: name in self.functions or name in self.variables)
        self.unused: dict[str, None] = {}
        """Computed variables that no other is computed from, in the file's order."""
        self.operands: list[_Variable] = []
        self.serial = self.followed = 0
        self.unbounded: tuple[int, int] | None = None
        """The number and the line of the latest statement that may have changed anything."""

    def value(self, name: str) -> Floats | None:
        """None if the name is not defined, and an error if its value is not known."""
        if name in self.fixed:
            return self.fixed[name]
        variable = self.variables.get(name)
        if self.unbounded and (variable is None or variable.serial <= self.unbounded[0]):
            raise InputError(_may_change(self.unbounded[1], name))
        if variable is None:
            return None
        if isinstance(variable.value, str):
            raise InputError(variable.value)
        if variable.changed_at and not variable.is_immutable:
            raise InputError(_may_change(variable.changed_at, name))
        return variable.value

    def parameter(self, name: str) -> Floats | None:
        try:
            value = self.value(name)
        except InputError as error:
            if str(error).endswith(shown(name)):
                raise
            raise InputError(f"{error}; {name} depends on this") from None
        return None if value is None else np.atleast_2d(value)

    def lookup(self, node: Node) -> Floats:
        value = self.value(node.text)
        if value is None:
            hint = " (give it with --horizon)" if node.text == "T" else ""
            raise InputError(f"line {node.line}: {shown(node.text)} is not defined{hint}")
        self.unused.pop(node.text, None)
        if node.text in self.variables:
            self.operands.append(self.variables[node.text])
        return value

    def read(self, statement: list[Node]) -> None:
        self.serial += 1
        first = statement[0]
        if first.kind == "name" and len(statement) > 1 and statement[1].kind == "number":
            raise InputError(f"line {first.line}: expected an assignment such as T = 100")
        if function := function_definition(statement):
            self.define(function)
            return
        name, expression = _plain_assignment(statement)
        if name is None:
            self.pass_over(statement)
            return
        self.operands = []
        try:
            value = evaluate(expression, first.line, self.context)
        except InputError as error:
            self.pass_over(statement)
            self.variables[name].value = str(error)
            return
        shared = (old.storage for old in self.operands if np.may_share_memory(old.value, value))
        self.variables[name] = _Variable(value, next(shared, _Storage()), self.serial)
        self.variables[name].storage.watch(self.variables[name])
        self.unused[name] = None

    def define(self, function: Function) -> None:
        """A further method adds to what a call may do."""
        known = self.functions.setdefault(function.name, Function(function.name, Effects(), True))
        known.effects.add(function.effects)
        known.only_reads_arguments &= function.only_reads_arguments

    def with_calls(self, effects: Effects, line: int) -> Effects:
        """The effects of a statement, and of all of the file's functions that it can reach."""
        waiting, seen = [name for name, _ in effects.uses], set()
        while waiting:
            name = waiting.pop()
            if name in self.functions and name not in seen:
                seen.add(name)
                inner = self.functions[name].effects
                self.count_followed(inner.size, line)
                effects.add(inner)
                waiting += [used for used, _ in inner.uses]
                effects.makes_function |= name not in effects.called
        return effects

    def count_followed(self, names: int, line: int) -> None:
        self.followed += names
        if self.followed > _MAX_FOLLOWED:
            raise InputError(
                f"line {line}: there is too much code to follow; keep the data in a file of its own"
            )

    def only_reads(self, function: str) -> bool:
        if function in self.functions:
            return self.functions[function].only_reads_arguments
        return function in READERS and function not in self.variables

    def pass_over(self, statement: list[Node]) -> None:
        """Forget the value of every variable that the statement could change."""
        line = statement[0].line
        effects = self.with_calls(statement_effects(statement), line)
        # Once a file is included, any function that we do not know may be one of its own.
        calls_unknown = self.unbounded and any(
            name not in self.functions for name in effects.called - READERS
        )
        if effects.is_unbounded or calls_unknown:
            self.unbounded = (self.serial, line)
        storage = self.reached_storage(effects)
        if effects.mutates:
            storage.change(line)
        assigned = effects.assigned | {name for name in effects.assigned_in_loops if name in self.variables}
        replaced, _ = _plain_assignment(statement)
        for name in assigned:
            if name in self.variables and name != replaced:
                storage.join(self.variables[name].storage)  # It may keep its old array.
            self.variables[name] = _Variable(_may_change(line, name), storage, self.serial)
            self.unused.pop(name, None)
        if effects.makes_function:
            containers = {name for name, _ in effects.uses if effects.mutates and self.is_unknown(name)}
            for name in assigned | effects.defined | effects.modified | containers:
                self.count_followed(effects.size, line)
                self.define(Function(name, effects, only_reads_arguments=False))

    def is_unknown(self, name: str) -> bool:
        return name in self.variables and not self.variables[name].holds_numbers

    def reached_storage(self, effects: Effects) -> _Storage:
        """Join all arrays that the statement gets hold of, since it may give any of them to any other."""
        reached = set(effects.modified)
        reached |= {name for name, use in effects.uses if self.is_unknown(name) or not self.only_reads(use)}
        storage = _Storage()
        for name in reached:
            if name in self.variables and not self.variables[name].is_immutable:
                storage.join(self.variables[name].storage)
        return storage


def _plain_assignment(statement: list[Node]) -> tuple[str | None, list[Node]]:
    """The two sides of `name = ...`, which may have const, global or a type."""
    start = 0
    while start < len(statement) and statement[start].text in ("const", "global"):
        start += 1
    head = statement[start : start + 4]
    if len(head) < 2 or head[0].kind != "name":
        return None, []
    if head[1].text == "=":
        return head[0].text, statement[start + 2 :]
    if len(head) == 4 and head[1].text == "::" and head[3].text == "=":
        return head[0].text, statement[start + 4 :]
    return None, []
