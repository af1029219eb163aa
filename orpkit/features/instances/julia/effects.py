"""What code that we cannot compute could do to the file's variables. In doubt, it could do more.

One thing is taken on trust: a library's function changes its arguments only if its name ends in !.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from orpkit.features.instances.julia.syntax import Node, split

Scope = Literal["global", "loop", "local"]

ELEMENTS = "[]"
"""Stands for the function in a use that only takes entries: an index, a loop over it, or arithmetic."""
ITSELF = ""
"""Stands for the function in any other use that is not an argument. The array may get a second name."""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


READERS = _names(
    f"{ELEMENTS} print println display show string repr length size axes ndims eltype typeof isempty "
    "eachindex enumerate zip sum prod minimum maximum extrema argmin argmax findmin findmax findall "
    "findfirst any all count mean cumsum sort sortperm reverse unique map filter copy deepcopy collect "
    "similar zeros ones hcat vcat repeat dot join plot plot! scatter scatter! bar writedlm write"
)
"""Functions that neither change an array of numbers nor return it."""

_UNBOUNDED = _names(
    "include includet include_string evalfile eval Main setglobal! getglobal unsafe_store! ccall "
    "@eval @load @unpack @ccall @__MODULE__"
)
_PLAIN_MACROS = _names(
    "@show @info @warn @debug @error @assert @printf @sprintf @time @timed @elapsed @btime @benchmark "
    "@inbounds @simd @threads @fastmath @inline @kwdef @test @testset @isdefined @objective @NLobjective "
    "@__DIR__ @__FILE__ @. @view @views"
)
_MODELLING_MACROS = ("@variable", "@constraint", "@expression", "@NLconstraint", "@NLexpression")
_MOST_MACRO_WORDS = 50
"""A macro without brackets names what it makes within this many words."""
_COMPARISONS = ("<=", ">=", "==", "!=", "===", "!==", "\u2264", "\u2265")
_ARITHMETIC = frozenset(dot + sign for dot in ("", ".") for sign in (*"+-*/^<>", *_COMPARISONS))
_BLOCK_SCOPES: dict[str, Scope] = {
    **dict.fromkeys(("for", "while", "try"), "loop"),
    **dict.fromkeys(("function", "macro", "let", "do", "struct"), "local"),
}


@dataclass
class Effects:
    assigned: set[str] = field(default_factory=set)
    """Global variables that may get a new value."""
    assigned_in_loops: set[str] = field(default_factory=set)
    """These are global only if they exist already, and then only in the REPL and in notebooks."""
    modified: set[str] = field(default_factory=set)
    """Names whose entries are assigned."""
    mutates: bool = False
    """Whether any array is changed in place."""
    uses: set[tuple[str, str]] = field(default_factory=set)
    """Each name that occurs, with the function that it is an argument of."""
    called: set[str] = field(default_factory=set)
    defined: set[str] = field(default_factory=set)
    """Functions that are defined within."""
    makes_function: bool = False
    is_unbounded: bool = False
    """Whether it runs code that we do not see, which may change anything."""

    def add(self, other: "Effects") -> None:
        for name, value in vars(other).items():
            mine = getattr(self, name)
            mine |= value
            setattr(self, name, mine)

    @property
    def size(self) -> int:
        return 1 + len(self.uses) + len(self.assigned) + len(self.modified) + len(self.called)


@dataclass
class Function:
    name: str
    effects: Effects
    """Of a call, without the function's own variables."""
    only_reads_arguments: bool


def _is_assignment(node: Node) -> bool:
    return node.kind == "sign" and node.text.endswith("=") and node.text.lstrip(".") not in _COMPARISONS


def _is_call(nodes: Sequence[Node]) -> bool:
    return len(nodes) > 1 and nodes[0].kind == "name" and nodes[1].text == "(" and not nodes[1].spaced


def _start_of_short_body(nodes: Sequence[Node]) -> int | None:
    """In `f(x) = ...`, where a type or a `where` may precede the sign."""
    if not _is_call(nodes) or len(nodes) < 3 or nodes[2].text not in ("=", "::", "where"):
        return None
    return next((k + 1 for k, node in enumerate(nodes) if node.text == "="), None)


def statement_effects(nodes: Sequence[Node]) -> Effects:
    scan = _Scan(nodes)
    scan.statements(nodes, "global")
    if nodes[0].text in ("using", "import"):
        scan.effects.assigned |= {node.text for node in nodes if node.kind == "name"}
    return scan.effects


def function_definition(nodes: Sequence[Node]) -> Function | None:
    """The function that a statement defines, if that is all that it does."""
    if len(nodes) == 1 and nodes[0].text == "macro" and nodes[0].inside:
        return Function(f"@{nodes[0].inside[0].text}", Effects(is_unbounded=True), False)
    if len(nodes) == 1 and nodes[0].text == "function" and _is_call(nodes[0].inside):
        name, signature, *body = nodes[0].inside
    elif start := _start_of_short_body(nodes):
        name, signature, body = nodes[0], nodes[1], list(nodes[start:])
    else:
        return None
    arguments = {part[0].text for part in split(signature.inside, ",", ";") if part[0].kind == "name"}
    scan = _Scan(body)
    scan.statements(body, "local")
    effects = scan.effects
    only_reads = not arguments & effects.modified and all(
        function in READERS for used, function in effects.uses if used in arguments
    )
    own = {line[0].text for line in split(body, "\n", ";") if len(line) > 1 and line[1].text == "="}
    own = (own | arguments) - effects.assigned
    effects.uses = {use for use in effects.uses if use[0] not in own}
    effects.modified -= own
    for part in split(signature.inside, ",", ";"):
        scan.run(part[1:], "local")  # Default values are the global ones.
    return Function(name.text, effects, only_reads)


def _all_nodes(nodes: Sequence[Node]) -> list[Node]:
    found = list(nodes)
    for node in found:
        found += node.inside
    return found


class _Scan:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.effects = Effects()
        nodes = _all_nodes(nodes)
        macros = {node.text for node in nodes if node.kind == "macro"}
        self.broadcasts = "@." in macros
        self.makes_views = bool(macros & {"@view", "@views"})
        if any(
            name not in _PLAIN_MACROS and name.removesuffix("s") not in _MODELLING_MACROS for name in macros
        ):
            names = {node.text for node in nodes if node.kind == "name"}
            self.effects.assigned |= names  # An unknown macro may do anything to the names near it.
            self.effects.modified |= names
            self.effects.mutates = True

    def statements(self, nodes: Sequence[Node], scope: Scope, is_loop: bool = False) -> None:
        for number, statement in enumerate(split(nodes, "\n", ";")):
            self.run(statement, scope, is_loop_head=is_loop and number == 0)

    def run(
        self,
        nodes: Sequence[Node],
        scope: Scope,
        *,
        is_loop_head: bool = False,
        is_argument: bool = False,
        function: str = ITSELF,
    ) -> None:
        """One statement, or one argument of `function`."""
        has_keyword = is_argument and len(nodes) > 1 and nodes[0].kind == "name" and nodes[1].text == "="
        if has_keyword:
            nodes, function = nodes[2:], ITSELF
        for k, node in enumerate(nodes):
            if node.text in _UNBOUNDED:
                self.effects.is_unbounded = True
            if node.kind == "name":
                self.name(nodes, k, function)
            elif node.kind == "macro":
                self.effects.uses.add((node.text, ITSELF))
                self.macro(nodes, k, scope)
            elif node.kind == "bracket":
                self.bracket(nodes, k, scope)
            elif node.kind == "block":
                self.block(node, scope)
            elif node.kind == "string":
                self.run(node.inside, scope)
            elif node.text == "where":
                self.effects.makes_function = True
                self.effects.defined |= {first.text for first in nodes[:2] if first.kind == "name"}
            elif node.text == "->":
                self.effects.makes_function = True
            elif node.text == "global":
                self.declare_global(nodes, k + 1)
            elif _is_assignment(node):
                starts_part = k == 1 or (k > 1 and nodes[k - 2].text == ",")
                is_iteration = (is_loop_head and starts_part) or (k > 1 and nodes[k - 2].text == "for")
                if node.text != "=" or not is_iteration:
                    self.assignment(nodes, k, scope)

    def name(self, nodes: Sequence[Node], k: int, function: str) -> None:
        name = nodes[k].text
        before = nodes[k - 1] if k else None
        after = nodes[k + 1] if k + 1 < len(nodes) else None
        if name.endswith("!") and name not in READERS:
            self.effects.mutates = True
            self.effects.makes_function |= after is None or after.text != "("
        if after is not None and after.text == "(" and not after.spaced:
            self.effects.called.add(name)
        is_indexed = after is not None and after.text == "[" and not after.spaced and not self.makes_views
        is_operand = _is_binary_sign(nodes, k - 1) or _is_binary_sign(nodes, k + 1)
        is_iterated = before is not None and before.text in ("in", "\u2208", ".=") and not _goes_on(after)
        if is_indexed or is_operand or is_iterated:
            function = ELEMENTS
        elif len(nodes) > 1:
            function = ITSELF
        self.effects.uses.add((name, function))

    def bracket(self, nodes: Sequence[Node], k: int, scope: Scope) -> None:
        node = nodes[k]
        before = nodes[k - 1] if k and not node.spaced else None
        is_call = node.text == "(" and before is not None and before.kind == "name"
        is_list = is_call or any(inner.text == "," for inner in node.inside)
        if before is not None and before.kind == "macro":
            is_list = before.text not in _PLAIN_MACROS
        elif node.text == "[":
            is_list = True  # As in JuMP's x[t = 1:T].
        function = before.text if before is not None and is_call else ITSELF
        for part in split(node.inside, ",", ";", "\n"):
            self.run(part, scope, is_argument=is_list, function=function)
        if not is_call and any(_is_assignment(inner) for inner in node.inside):
            self.tuple_assignments(node, scope)

    def tuple_assignments(self, bracket: Node, scope: Scope) -> None:
        """In (x = 1; a, b = b, a), the commas divide no arguments."""
        if bracket.text == "(" and any(inner.text == ";" for inner in bracket.inside[1:]):
            for statement in split(bracket.inside, ";"):
                for k, node in enumerate(statement):
                    if _is_assignment(node):
                        self.assignment(statement, k, scope)

    def block(self, node: Node, scope: Scope) -> None:
        if node.text in ("function", "do"):
            self.effects.makes_function = True
        if node.text in ("function", "struct") and node.inside:
            self.effects.defined.add(node.inside[0].text)
        inner = "local" if scope == "local" else _BLOCK_SCOPES.get(node.text, scope)
        self.statements(node.inside, inner, is_loop=node.text == "for")

    def declare_global(self, nodes: Sequence[Node], start: int) -> None:
        for k in range(start, len(nodes)):
            if _is_assignment(nodes[k]) or nodes[k].text == "global":
                return
            declared = nodes[k].inside if nodes[k].text == "(" else [nodes[k]]
            self.effects.assigned |= {node.text for node in declared if node.kind == "name"}

    def macro(self, nodes: Sequence[Node], k: int, scope: Scope) -> None:
        """JuMP's macros assign the name of the variable, constraint or expression that they make."""
        name = nodes[k].text
        if name.removesuffix("s") not in _MODELLING_MACROS:
            return
        has_bracket = k + 1 < len(nodes) and nodes[k + 1].text == "(" and not nodes[k + 1].spaced
        arguments = nodes[k + 1].inside if has_bracket else nodes[k + 1 : k + _MOST_MACRO_WORDS]
        rest = [node for node in arguments[1:] if node.text != "begin"]
        lines = [line for node in arguments if node.text == "begin" for line in split(node.inside, "\n")]
        for line in [rest, *lines]:
            for made in _made_names(line, is_variable=name.startswith("@variable")):
                self.assign(made, scope)

    def assignment(self, nodes: Sequence[Node], k: int, scope: Scope) -> None:
        start = k
        while start > 0 and _extends_target(nodes[start - 1], nodes[start], is_first=start == k):
            start -= 1
        in_place = nodes[k].text.startswith(".") or self.broadcasts
        self.targets(nodes[start:k], scope, in_place)

    def targets(self, nodes: Sequence[Node], scope: Scope, in_place: bool) -> None:
        for target in split(nodes, ",", ";"):
            first, rest = target[0], target[1:]
            is_variable = first.kind == "name" and (not rest or rest[0].text in ("::", "..."))
            if first.text == "(" and not rest:
                self.targets(first.inside, scope, in_place)
            elif is_variable and not in_place:
                self.assign(first.text, scope)
            elif _is_signature(target) and not in_place:
                self.effects.defined |= {node.text for node in target if node.kind == "name"}
                self.effects.makes_function = True
            else:
                self.effects.mutates = True
                self.effects.modified.add(first.text)
                if is_variable and self.broadcasts:
                    self.assign(first.text, scope)

    def assign(self, name: str, scope: Scope) -> None:
        if scope == "global":
            self.effects.assigned.add(name)
        elif scope == "loop":
            self.effects.assigned_in_loops.add(name)


def _goes_on(after: Node | None) -> bool:
    """Whether an operator follows, as in `x |> eachrow`, which may do more than take entries."""
    return after is not None and after.kind == "sign" and after.text != ","


def _is_binary_sign(nodes: Sequence[Node], k: int) -> bool:
    """Whether a sign stands between two operands. In +x, and in [y +x], x is passed on as it is."""
    if not 0 < k < len(nodes) - 1 or nodes[k].text not in _ARITHMETIC or not nodes[k - 1].is_value:
        return False
    return nodes[k].text not in ("+", "-") or nodes[k + 1].spaced or not nodes[k].spaced


def _extends_target(earlier: Node, later: Node, is_first: bool) -> bool:
    """Whether the left side of an assignment, which holds `later`, also holds the node before it."""
    joints = (",", ".", "::", "...")
    if earlier.text in joints:
        return True
    return earlier.is_value and (is_first or later.text in joints or not later.spaced)


def _is_signature(target: Sequence[Node]) -> bool:
    """As f(x), Base.f(x) and f(x)::Int are."""
    return next(split(target, "::"), target)[-1].text == "("


def _made_names(nodes: Sequence[Node], is_variable: bool) -> list[str]:
    parts = list(split(nodes, ","))
    if not parts:
        return []
    if not is_variable:
        is_label = len(parts[0]) == 1 or (len(parts[0]) == 2 and parts[0][1].text == "[")
        is_unbracketed = len(parts) == 1 and len(parts[0]) > 2 and parts[0][1].is_value and parts[0][1].spaced
        return [parts[0][0].text] if is_label or is_unbracketed else []
    sides = list(split(parts[0], *_COMPARISONS))
    if len(sides) == 3 or (len(sides) == 2 and sides[0][0].kind != "name"):
        return [sides[1][0].text]
    return [side[0].text for side in sides[:1]]
