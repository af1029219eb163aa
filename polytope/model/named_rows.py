"""The rows and bounds of the formulation as inequalities, under the names of their families."""

from collections.abc import Iterator

from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.side_rows import FAMILY


def model_rows(formulation: Formulation) -> Iterator[tuple[str, Inequality]]:
    """Each row under the first word of its name, and then the bounds."""
    for index, name in enumerate(formulation.row_names):
        family = name.split("[")[0]
        yield FAMILY if family == "reversed" else family, formulation.row(index)
    for name in formulation.column_names:
        yield from bounds_of(name)


def bounds_of(variable: str) -> Iterator[tuple[str, Inequality]]:
    yield "nonnegative", Inequality({variable: 1}, 0)
    yield "upper bound", Inequality({variable: -1}, -1)
