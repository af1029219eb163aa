"""Curves as expressions of SCIP's, in which no coefficient shows the units.

SCIP takes a number below 1e-9 for 0. Given 1e-24 * (1e12 * u) ** 2.5, it can call a fleet infeasible that is not.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from decomposition.production.curves import Exponential, Expression, GivenCurve, Linear, Power
from polytope.runtime.errors import InputError
from polytope.runtime.loading import load

_NEARLY_STRAIGHT = 1e-3
"""Up to this exponent, SCIP would lose exp(x) - 1 in its tolerance, while three terms of the series err by 1e-10."""


def in_scip(curve: GivenCurve, share: Any, end: float = 1.0, factor: float = 1.0) -> Any:
    """factor * curve(end * share), for a variable `share` in 0..1."""
    if not end:
        return factor * float(curve(0.0))
    if isinstance(curve, Linear):
        return factor * curve.scale * end * share
    if isinstance(curve, Power):
        terms = zip(curve.weights, curve.exponents, strict=True)
        return sum(factor * curve.scale * (w * end**e) * (share if e == 1 else share**e) for w, e in terms)
    if isinstance(curve, Exponential):
        rate, factor = curve.rate * end, factor * curve.scale / math.expm1(curve.rate)
        if abs(rate) < _NEARLY_STRAIGHT:
            return sum(factor * rate**k / math.factorial(k) * share**k for k in (1, 2, 3))
        return factor * (load("pyscipopt").exp(rate * share) - 1)
    assert isinstance(curve, Expression)
    return _Translation(curve, share, end).of(curve.tree[1], factor)


class _Translation:
    """Of a cvxpy expression. Factors move inwards, and the argument of a power or a logarithm gets a size of 1."""

    def __init__(self, curve: Expression, share: Any, end: float) -> None:
        self._variable, self._share, self._end = curve.tree[0], share, end

    def _size(self, node: Any) -> float:
        sizes = []
        for at in (0.0, self._end):
            self._variable.value = at
            sizes.append(abs(_value(node)))
        return max(sizes) or 1.0

    def of(self, node: Any, factor: float) -> Any:
        """factor * node."""
        if node.is_constant():
            return factor * _value(node)
        kind, args, scip = type(node).__name__.lower(), node.args, load("pyscipopt")

        def product() -> Any:
            first, second = sorted(args, key=lambda arg: not arg.is_constant())
            size = self._size(first)
            return self.of(first, 1 / size) * self.of(second, factor * size)

        def quotient() -> Any:
            size = self._size(args[1])
            return self.of(args[0], factor / size) / self.of(args[1], 1 / size)

        def power() -> Any:
            size, exponent = self._size(args[0]), float(node.p.value)
            return factor * size**exponent * self.of(args[0], 1 / size) ** exponent

        def logarithm(argument: Any) -> Any:
            size = self._size(argument)
            return factor * (scip.log(self.of(argument, 1 / size)) + math.log(size))

        def extreme(sign: float) -> Any:
            first, second = (self.of(arg, abs(factor)) for arg in args)
            return math.copysign(0.5, factor) * (first + second + sign * abs(first - second))

        rules: dict[str, Callable[[], Any]] = {
            "variable": lambda: factor * self._end * self._share,
            "addexpression": lambda: sum(self.of(arg, factor) for arg in args),
            "negexpression": lambda: self.of(args[0], -factor),
            "multiply": product,
            "mulexpression": product,
            "divexpression": quotient,
            "power": power,
            "powerapprox": power,
            "exp": lambda: factor * scip.exp(self.of(args[0], 1.0)),
            "log": lambda: logarithm(args[0]),
            "log1p": lambda: logarithm(1 + args[0]),
            "abs": lambda: math.copysign(1.0, factor) * abs(self.of(args[0], factor)),
            "maximum": lambda: extreme(1.0),
            "minimum": lambda: extreme(-1.0),
        }
        if kind not in rules or (len(args) > 2 and kind != "addexpression"):
            raise InputError(f"the method mip cannot pass cvxpy's {kind} to SCIP; use branch-and-price")
        return rules[kind]()


def _value(node: Any) -> float:
    return float(np.asarray(node.value).item())
