"""An inequality as a normal (-rhs, *coefficients), which is the form that polyhedra take."""

from collections.abc import Sequence

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.polyhedra.cone import Vector


def normal_of(formulation: Formulation, inequality: Inequality) -> Vector:
    return (-inequality.rhs, *formulation.vector(inequality.terms, object).tolist())


def inequality_of(formulation: Formulation, normal: Sequence[int]) -> Inequality:
    return formulation.inequality(normal[1:], -normal[0])
