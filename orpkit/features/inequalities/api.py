"""`family`: the members of a known family of inequalities."""

from collections.abc import Iterator

from polytope.certificates.members import STRUCTURED, ChainFamilies
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance, require_replacement
from polytope.model.named_rows import model_rows
from polytope.runtime.errors import one_of


def family(instance: Instance, name: str) -> Iterator[Inequality]:
    """The members of a known family of inequalities.

    Args:
        instance: A replacement instance.
        name: "model" for the rows and bounds, with those of any side constraints, or "(36)", "(37)" or "(38)".

    Returns:
        The members, one by one.

    Raises:
        InputError: The family is unknown.
    """
    require_replacement(instance)
    wanted = one_of(f"({name})" if str(name).isdigit() else name, ("model", *STRUCTURED), "family")
    if wanted == "model":
        return (row for _, row in model_rows(Formulation(instance)))
    families = ChainFamilies(instance)
    members = families.members(most_links=1 if wanted == "(36)" else instance.horizon)
    return (families.inequality(member) for member in members if member.family == wanted)
