"""What a user should know of the built-in separators on an instance."""

from polytope.model.instance import Instance
from polytope.model.lives import components_to_replace
from polytope.model.relaxations import relaxed_instance
from polytope.runtime.errors import some_names


def notes_on_lives(instance: Instance) -> list[str]:
    """That some components with an interval cost give no cuts, if that is so."""
    due = {part.name for part in components_to_replace(relaxed_instance(instance))}
    idle = [
        part.name for part in instance.components if part.interval_cost is not None and part.name not in due
    ]
    if not idle:
        return []
    return [
        f"The built-in families have no cuts for {some_names(idle)}: their cuts rest on lives, "
        "not on interval costs, and need a life that ends within the horizon."
    ]
