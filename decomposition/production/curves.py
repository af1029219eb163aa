"""Functions of one variable: how load wears a part, and how condition limits output."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from polytope.runtime.arrays import Floats
from polytope.runtime.errors import InputError, real_number, shown
from polytope.runtime.loading import load

_LARGEST = 1e300
"""Of a parameter, whose size depends on the units. `checked_curve` limits the values."""
_LEAST_RATE, _LARGEST_RATE = 1e-100, 700
"""Beyond these, the formula would overflow."""
_NOISE = 1e-12

Argument = TypeVar("Argument", float, Floats)


@dataclass(frozen=True)
class Linear:
    """scale * u.

    Attributes:
        scale: At least 0.
    """

    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", real_number(self.scale, "scale", 0, _LARGEST))

    def __call__(self, u: Argument) -> Argument:
        return self.scale * u

    def curves(self, upwards: bool) -> bool:
        """Whether it is convex if `upwards`, and otherwise whether it is concave."""
        return True


@dataclass(frozen=True)
class Power:
    """scale * the sum of weight * u ** exponent.

    Attributes:
        scale: At least 0.
        weights: One for each term, at least 0.
        exponents: One for each term: all at least 1 for wear, and at most 1 for a limit.
    """

    scale: float
    weights: Sequence[float]
    exponents: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", real_number(self.scale, "scale", 0, _LARGEST))
        for key, least, most in (("weights", 0, _LARGEST), ("exponents", 0.01, 20)):
            values = getattr(self, key)
            if not isinstance(values, list | tuple | np.ndarray) or not 0 < len(values) <= 100:
                raise InputError(f"{key} must be a list of 1 to 100 numbers, not {shown(values)}")
            object.__setattr__(
                self, key, tuple(real_number(value, f"each of {key}", least, most) for value in values)
            )
        if len(self.weights) != len(self.exponents):
            raise InputError("weights and exponents must have the same length")

    def __call__(self, u: Argument) -> Argument:
        terms = [w * (u if e == 1 else u**e) for w, e in zip(self.weights, self.exponents, strict=True)]
        return self.scale * sum(terms[1:], terms[0])

    def curves(self, upwards: bool) -> bool:
        """Whether it is convex if `upwards`, and otherwise whether it is concave."""
        return all(exponent >= 1 if upwards else exponent <= 1 for exponent in self.exponents)


@dataclass(frozen=True)
class Exponential:
    """scale * (e ** (rate * u) - 1) / (e ** rate - 1).

    Attributes:
        scale: The value at u = 1, at least 0.
        rate: Positive for wear, and negative for a limit.
    """

    scale: float
    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", real_number(self.scale, "scale", 0, _LARGEST))
        object.__setattr__(self, "rate", real_number(self.rate, "rate", -_LARGEST_RATE, _LARGEST_RATE))
        if abs(self.rate) < _LEAST_RATE:
            raise InputError("rate must not be 0; use a linear function")

    def __call__(self, u: Argument) -> Argument:
        return self.scale / math.expm1(self.rate) * np.expm1(self.rate * u)

    def curves(self, upwards: bool) -> bool:
        """Whether it is convex if `upwards`, and otherwise whether it is concave."""
        return (self.rate > 0) == upwards


@dataclass(frozen=True)
class Expression:
    """A function that takes a cvxpy variable u >= 0, and returns an expression in it."""

    build: Callable[[Any], Any]

    @cached_property
    def tree(self) -> tuple[Any, Any]:
        """The variable, and the expression in it."""
        cvxpy = load("cvxpy")
        u = cvxpy.Variable(nonneg=True)
        try:
            expression = cvxpy.Expression.cast_to_const(self.build(u))
        except Exception as error:
            raise InputError(f"it does not give a cvxpy expression ({error})") from None
        if not expression.is_scalar() or any(other is not u for other in expression.variables()):
            raise InputError("it must give one number, and depend on its argument alone")
        return u, expression

    def __call__(self, u: Any) -> Any:
        variable, expression = self.tree

        def value(at: float) -> float:
            variable.value = at
            return float(np.asarray(expression.value).item())

        return np.vectorize(value)(u)

    def curves(self, upwards: bool) -> bool:
        return bool(self.tree[1].is_convex() if upwards else self.tree[1].is_concave())

    def is_defined_at(self, at: float) -> bool:
        """cvxpy's verdict on curvature holds only on the domain. That of (u - 2) ** 3 is u >= 2."""
        variable, expression = self.tree
        variable.value = at
        return all(np.max(constraint.violation()) <= _NOISE for constraint in expression.domain)


Curve = Linear | Power | Exponential | Expression
GivenCurve = Linear | Power | Exponential | Callable[..., Any]
"""One of ours, or a function from a cvxpy variable to an expression. A `Fleet` makes each a `Curve`."""


def checked_curve(value: Any, place: str, upwards: bool, end: float, most: float) -> Curve:
    """Wear must be convex, and a limit concave. On 0..end, both must lie in 0..most, and not fall."""
    if not callable(value):
        raise InputError(f"{place} must be a function, not {shown(value)}")
    curve = value if isinstance(value, Curve) else Expression(value)
    shape = "convex" if upwards else "concave"
    # A convex function falls first at its start, and a concave one at its end, so both are looked at closely.
    near_an_end = np.geomspace(1e-9, 1e-2, 8)
    points = end * np.concatenate(
        ([0.0], near_an_end, np.linspace(0, 1, 33)[1:-1], 1 - near_an_end[::-1], [1.0])
    )
    try:
        if not curve.curves(upwards):
            raise InputError(f"it must be {shape}, or two plans could not be averaged")
        with np.errstate(all="ignore"):
            # A domain is an interval, so its ends decide.
            if isinstance(curve, Expression) and not (curve.is_defined_at(0.0) and curve.is_defined_at(end)):
                raise InputError(
                    f"it must be {shape} on all of 0..{end:g}, but cvxpy shows that only on a part"
                )
            samples = curve(points)
        in_range = np.isfinite(samples).all() and samples[0] >= 0 and samples.max() <= most
        if not in_range or (np.diff(samples) < -_NOISE * samples.max()).any():
            raise InputError(f"it must lie in 0..{most:g} and not fall, for arguments from 0 to {end:g}")
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return curve
