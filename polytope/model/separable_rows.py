"""Which side rows leave each component an LP of its own with whole optima, once z, m and v are whole.

A component's windows are runs of ones. Further runs of ones, or of minus ones, keep that matrix totally unimodular.
A flow of intervals is not so tolerant: half a path with two replacements in a run and half a path with none meet a
row that asks for one. But a row in a single one of its variables can only fix that to 0 or 1, which leaves a face.
"""

from collections.abc import Collection, Iterator

from polytope.model.instance import Instance
from polytope.model.side_rows import SideRow, strengthened_rows
from polytope.runtime.errors import shown


def split_rows(instance: Instance) -> Iterator[SideRow]:
    """The strengthened rows. One that leaves no choice, as x[*,3..5] <= 0, becomes a row for each variable."""
    for row in strengthened_rows(instance):
        if sum(a for a in row.terms.values() if a > 0) == row.rhs:
            for variable, a in row.terms.items():
                yield row._replace(terms={variable: 1 if a > 0 else -1}, rhs=int(a > 0))
        else:
            yield row


def inseparable_constraint(instance: Instance) -> str | None:
    """The first constraint that is not of these forms, with the reason."""
    priced = {part.name for part in instance.components if part.interval_cost is not None}
    for row in split_rows(instance) if instance.constraints else ():
        if fault := _fault(row, priced):
            consequence = "a subproblem can have a fractional optimum"
            return f"the constraint {shown(row.constraint)}, which {fault}, so that {consequence}"
    return None


def _fault(row: SideRow, priced: Collection[str]) -> str | None:
    own = {variable: a for variable, a in row.terms.items() if variable.letter in "xy"}
    if not own:
        return None
    owners, steps = {variable.owner for variable in own}, [variable.step for variable in own]
    if len(owners) > 1:
        return "links several components"
    if len(own) > 1 and owners.pop() in priced:
        return "links several variables of a component with an interval cost"
    if set(own.values()) not in ({1}, {-1}):
        return "gives a component other coefficients than all 1 or all -1"
    if max(steps) - min(steps) >= len(steps):
        return "links replacements at steps that are not consecutive"
    return None
