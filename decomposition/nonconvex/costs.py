"""A block's cost, term by term, and in a form in which no offset hides from SCIP what varies.

SCIP takes two values of a row for equal if they agree to 1e-9. With a constant of 1e10 in the row that bounds a
nonlinear cost, it calls a solution optimal that is worse by 8. So that row gets no constant, and no linear term that
can do without it. A polynomial such as (y - 1e5) ** 2 arrives multiplied out, and is expanded again around y = 1e5.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from polytope.runtime.loading import load

_WORTH_CENTRING = 1e3
"""A polynomial is expanded again if that makes its terms so many times smaller."""
_HIGHEST_DEGREE, _MOST_VARIABLES = 8, 100
"""Of a polynomial that is expanded again, and of one whose stationary point is sought. They limit the work."""

Polynomial = dict[tuple[int, ...], float]
"""The coefficient of each product of variables, which are given by their numbers."""


def terms_of(cost: Any, factor: float = 1.0) -> Iterator[Any]:
    """Numbers and expressions of PySCIPOpt that add up to `factor` times the cost."""
    kind = type(cost).__name__
    if hasattr(cost, "terms"):  # A polynomial.
        for monomial, coefficient in cost.terms.items():
            yield math.prod(monomial.vartuple, start=factor * coefficient)
    elif kind == "SumExpr":
        yield factor * cost.constant
        for child in cost.children:
            yield from terms_of(child, factor)
    elif kind == "ProdExpr" and all(type(child).__name__ == "VarExpr" for child in cost.children):
        yield math.prod((child.children[0] for child in cost.children), start=factor * cost.constant)
    elif kind == "ProdExpr" and len(cost.children) == 1:
        yield from terms_of(cost.children[0], factor * cost.constant)
    elif kind == "VarExpr":
        yield factor * cost.children[0]
    elif kind == "Constant":
        yield factor * cost.number
    else:
        yield factor * cost


def sum_of(terms: Sequence[Any]) -> Any:
    """The polynomial terms go first, since PySCIPOpt adds those in place."""
    polynomial = [term for term in terms if isinstance(term, Real) or hasattr(term, "terms")]
    others = [term for term in terms if not (isinstance(term, Real) or hasattr(term, "terms"))]
    return sum(others, load("pyscipopt").quicksum(polynomial))


def variables_in(expression: Any) -> set[int]:
    if hasattr(expression, "terms"):
        return {variable.ptr() for monomial in expression.terms for variable in monomial.vartuple}
    children = getattr(expression, "children", None) or []
    return {variable for child in children for variable in variables_in(child)}


@dataclass(frozen=True)
class CentredCost:
    """A cost as `constant` + the terms of `linear` + those of `nonlinear`.

    Attributes:
        distances: New variables, each with the one whose distance from a centre it is, and that centre.
        size: Of the terms that went into the constant. Their rounding errors are in it.
    """

    constant: float
    linear: list[Any]
    nonlinear: list[Any]
    distances: list[tuple[Any, Any, float]]
    size: float

    @classmethod
    def within(cls, scip: Any, cost: Any) -> "CentredCost":
        polynomial, variables, others = _polynomial_part(cost)
        centre, distances = _centre(polynomial, variables), []
        expanded, size = _expanded(polynomial, centre), _size_at(polynomial, centre)
        for j, value in centre.items():
            distances.append((_distance(scip, variables[j], value), variables[j], value))
            variables[j] = distances[-1][0]
        constant = expanded.pop((), 0.0)
        curved = {variables[j].ptr() for product in expanded if len(product) > 1 for j in product}
        curved = curved.union(*map(variables_in, others))
        linear: list[Any] = []
        nonlinear = others
        for product, a in expanded.items():
            term = math.prod((variables[j] for j in product), start=a)
            (nonlinear if variables[product[0]].ptr() in curved else linear).append(term)
        return cls(constant, linear, nonlinear, distances, size + abs(constant))


def must_stay_whole(cost: Any, linking: Sequence[Any]) -> bool:
    """Whether it is expanded again, and has a nonlinear term that is not in one linking variable alone.

    SCIP then needs the other terms too, since they cancel that one.
    """
    polynomial, variables, _ = _polynomial_part(cost)
    own = {variable.ptr() for variable in linking}
    curved = (set(product) for product in polynomial if len(product) > 1)
    is_mixed = any(len(js) > 1 or variables[js.pop()].ptr() not in own for js in curved)
    return is_mixed and bool(_centre(polynomial, variables))


def _polynomial_part(cost: Any) -> tuple[Polynomial, list[Any], list[Any]]:
    """Also its variables, and the other terms. A variable that is fixed counts as a number."""
    polynomial: Polynomial = defaultdict(float)
    numbered: dict[int, tuple[int, Any]] = {}
    others = []
    for term in terms_of(cost):
        if isinstance(term, Real):
            polynomial[()] += float(term)
        elif not hasattr(term, "terms"):
            others.append(term)
        else:
            for monomial, a in term.terms.items():
                product = []
                for variable in monomial.vartuple:
                    if variable.getLbOriginal() == variable.getUbOriginal():
                        a *= variable.getLbOriginal()
                    else:
                        product.append(numbered.setdefault(variable.ptr(), (len(numbered), variable))[0])
                polynomial[tuple(sorted(product))] += a
    return polynomial, [variable for _, variable in numbered.values()], others


def _centre(polynomial: Polynomial, variables: list[Any]) -> dict[int, float]:
    """For the variables of the nonlinear terms, a point around which the terms are far smaller. Empty without one.

    It is the nearest to 0 within their bounds, or a quadratic's stationary point if the constant cancels there.
    Any other, such as that of x * x / 1e9 - x, may lie far from all solutions. A value of 0 is left out.
    """
    curved = sorted({j for product in polynomial if len(product) > 1 for j in product})
    degree = max(map(len, polynomial), default=0)
    if degree > _HIGHEST_DEGREE:
        return {}

    def within_bounds(point: Sequence[float]) -> dict[int, float]:
        centre = {}
        for j, value in zip(curved, point, strict=True):
            value = min(max(value, variables[j].getLbOriginal()), variables[j].getUbOriginal())
            centre[j] = value if variables[j].vtype() == "CONTINUOUS" else float(round(value))
        return {j: value for j, value in centre.items() if value}

    centre = within_bounds([0.0] * len(curved))
    if degree == 2 and len(curved) <= _MOST_VARIABLES and (constant := polynomial.get(())):
        stationary = within_bounds(_stationary_point(polynomial, curved))
        if _WORTH_CENTRING * abs(_expanded(polynomial, stationary)[()]) <= abs(constant):
            centre = stationary
    smaller = sum(abs(a) for product, a in _expanded(polynomial, centre).items() if product)
    return centre if _size_at(polynomial, centre) >= _WORTH_CENTRING * smaller else {}


def _stationary_point(quadratic: Polynomial, curved: list[int]) -> list[float]:
    upper = np.zeros((len(curved), len(curved)))
    for product, a in quadratic.items():
        if len(product) == 2:
            upper[tuple(map(curved.index, product))] = a
    gradient = np.array([quadratic.get((j,), 0.0) for j in curved])
    return np.linalg.lstsq(upper + upper.T, -gradient)[0].tolist()


def _size_at(polynomial: Polynomial, centre: dict[int, float]) -> float:
    return sum(abs(a * math.prod(centre.get(j, 0.0) for j in js)) for js, a in polynomial.items() if js)


def _expanded(polynomial: Polynomial, centre: dict[int, float]) -> Polynomial:
    """In the distances from the centre. The sums cancel, so they are made in rationals."""
    if not centre:
        return polynomial
    sums: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for product, a in polynomial.items():
        for stays in itertools.product(*((True, False) if j in centre else (True,) for j in product)):
            values = (Fraction(centre[j]) for j, kept in zip(product, stays, strict=True) if not kept)
            sums[tuple(itertools.compress(product, stays))] += math.prod(values, start=Fraction(a))
    return {product: float(a) for product, a in sums.items()}


def _distance(scip: Any, variable: Any, centre: float) -> Any:
    """Presolve puts it in the variable's place, since it may not do the reverse."""
    lower, upper = variable.getLbOriginal() - centre, variable.getUbOriginal() - centre
    distance = scip.addVar(vtype="C" if variable.vtype() == "CONTINUOUS" else "I", lb=lower, ub=upper)
    scip.markDoNotAggrVar(distance)
    scip.markDoNotMultaggrVar(distance)
    scip.addCons(variable - distance == centre)
    return distance
