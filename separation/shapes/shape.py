"""A shape is an inequality for some lives, apart from its time and from the components that have those lives.

Let it be valid for the plain polytope of its lives over its own steps. Take that many consecutive steps of any
instance, and for each life a component that must be replaced in every run of that length within them. These x, and
the z or m that they all need, are a schedule of the plain polytope. So the shape holds there too.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from polytope.model.inequality import Inequality
from polytope.model.instance import MAX_HORIZON
from polytope.model.values import MAX_LIFE
from polytope.model.variables import variable_name
from polytope.runtime.errors import InputError, shown, whole_number
from polytope.runtime.printing import Printable

MAX_NUMBER = 10**15
"""For a coefficient, the right-hand side and the gain. Floats hold whole numbers of this size exactly."""

Line = tuple[int, ...]


@dataclass(frozen=True)
class Shape(Printable):
    """An inequality for some lives, at any time and for any components that live no longer. Nothing here is proved.

    It prints as its lines of coefficients, such as `.11. .11. 1..1 >= 2`, with any block in brackets.

    Attributes:
        lives: One for each line of `x`.
        x: For each life, the coefficient of its x at each step.
        z: The coefficient of z at each step.
        rhs: The right-hand side.
        repeat: For a periodic family, the first and the last step of its block, from 1. Otherwise None.
        gain: What each further copy of the block adds on the right.
    """

    lives: tuple[int, ...]
    x: tuple[tuple[int, ...], ...]
    z: tuple[int, ...]
    rhs: int
    repeat: tuple[int, int] | None = None
    gain: int = 0

    def __post_init__(self) -> None:
        lives, z = _numbers(self.lives, "lives", 1, MAX_LIFE), _numbers(self.z, "z")
        x = tuple(_numbers(line, "a line of x") for line in _entries(self.x, "x"))
        if len(x) != len(lives) or any(len(line) != len(z) for line in x):
            raise InputError("x must have a line for each life, and each must be as long as z")
        rhs, gain = (whole_number(getattr(self, k), k, -MAX_NUMBER, MAX_NUMBER) for k in ("rhs", "gain"))
        repeat = None if self.repeat is None else _numbers(self.repeat, "repeat", 1, len(z))
        if repeat is not None and (len(repeat) != 2 or repeat[0] > repeat[1]):
            raise InputError(f"repeat must be the block's first and last step, not {shown(self.repeat)}")
        if repeat is None and gain:
            raise InputError("a gain needs a block to repeat")
        vars(self).update(lives=lives, x=x, z=z, rhs=rhs, repeat=repeat, gain=gain)

    @property
    def steps(self) -> int:
        """How many it spans. For a periodic family, those of member 0."""
        return len(self.z)

    @property
    def inequality(self) -> Inequality:
        """The shape from step 1, for components that are called c1, c2 and so on."""
        return Inequality(terms_of(self), self.rhs)

    def member(self, k: int) -> "Shape":
        """One member of a periodic family.

        Args:
            k: How many more times the block stands. Without a block, only 0 will do.

        Returns:
            A shape without a block.

        Raises:
            InputError: There is no such member, or it would end beyond the longest horizon.
        """
        if self.repeat is None:
            whole_number(k, "k", 0, 0)
            return self
        first, last = self.repeat
        k = whole_number(k, "k", 0, max(0, MAX_HORIZON - self.steps) // (last - first + 1))
        *x, z = (line[:last] + line[first - 1 : last] * k + line[last:] for line in (*self.x, self.z))
        return Shape(self.lives, tuple(x), z, self.rhs + k * self.gain)

    def __str__(self) -> str:
        lines = [[str(a or ".") for a in line] for line in (*self.x, self.z)]
        comma = "," if any(len(cell) > 1 for line in lines for cell in line) else ""
        for line in lines if self.repeat else ():
            assert self.repeat is not None
            line[self.repeat[0] - 1] = "[" + line[self.repeat[0] - 1]
            line[self.repeat[1] - 1] += "]"
        factor = "" if abs(self.gain) == 1 else abs(self.gain)
        growth = f" {'-' if self.gain < 0 else '+'} {factor}k" if self.gain else ""
        return f"{' '.join(map(comma.join, lines))} >= {self.rhs}{growth}"


def _entries(value: object, what: str) -> tuple[object, ...]:
    entries = tuple(value) if isinstance(value, Iterable) else ()
    if not entries or isinstance(value, str | bytes | Mapping):
        raise InputError(f"{what} must be a list that is not empty, not {shown(value)}")
    return entries


def _numbers(value: object, what: str, least: int = -MAX_NUMBER, most: int = MAX_NUMBER) -> Line:
    return tuple(
        a if type(a) is int and least <= a <= most else whole_number(a, f"{what}: each entry", least, most)
        for a in _entries(value, what)
    )


def terms_of(shape: Shape) -> dict[str, int]:
    """By the variables of `plain_instance`, in the order of time."""
    owners = [*(("x", f"c{number}") for number in range(1, len(shape.x) + 1)), ("z", None)]
    columns = enumerate(zip(*shape.x, shape.z, strict=True), 1)
    return {
        variable_name(*owner, t): a
        for t, column in columns
        for owner, a in zip(owners, column, strict=True)
        if a
    }


def _in_order(shape: Shape, lines: Iterable[Line]) -> tuple[Line, tuple[Line, ...]]:
    """The lives and these lines of x, sorted together. Any component may take any line, so their order is free."""
    lives, x = zip(*sorted(zip(shape.lives, lines, strict=True)), strict=True)
    return lives, x


def mirrored(shape: Shape) -> Shape:
    """With time reversed. That maps a plain polytope to itself, so the image is valid if the shape is."""
    lives, x = _in_order(shape, (line[::-1] for line in shape.x))
    repeat = shape.repeat and (shape.steps + 1 - shape.repeat[1], shape.steps + 1 - shape.repeat[0])
    return Shape(lives, x, shape.z[::-1], shape.rhs, repeat, shape.gain)


def identity(shape: Shape) -> tuple[object, ...]:
    """A key that sorts simple shapes first. Two members fix a family, wherever its block is said to lie."""
    second = shape.member(1) if shape.repeat else shape
    return (
        bool(shape.repeat),
        shape.lives,
        shape.steps,
        shape.rhs,
        shape.z,
        shape.x,
        second.z,
        second.x,
        shape.gain,
    )


def canonical(shape: Shape) -> Shape:
    """The one form that stands for a shape, its mirror image, and any order of their lines."""
    lives, x = _in_order(shape, shape.x)
    in_order = shape if (lives, x) == (shape.lives, shape.x) else replace(shape, lives=lives, x=x)
    return min(in_order, mirrored(shape), key=identity)


def distinct(shapes: Iterable[Shape]) -> tuple[Shape, ...]:
    """Of shapes in their canonical form, one of each, with the simple ones first."""
    by_identity = {identity(shape): shape for shape in shapes}
    return tuple(by_identity[key] for key in sorted(by_identity))
