"""The built-in separators by name, with the options that the command line can give them."""

from collections.abc import Sequence
from typing import Any

from polytope.runtime.errors import InputError, one_of
from separation.separators.chvatal import ChvatalGomory, ProjectedChvatalGomory
from separation.separators.hull import Hull
from separation.separators.interface import Separator
from separation.separators.structured import Structured
from separation.separators.zero_half import ZeroHalf

Family = str | Separator | Sequence[str | Separator]
SEPARATORS: dict[str, tuple[type, tuple[str, ...]]] = {
    "structured": (Structured, ("most_links", "extensions")),
    "zero-half": (ZeroHalf, ("exact",)),
    "hull": (Hull, ("size", "window")),
    "cg": (ChvatalGomory, ("rank", "plain")),
    "projected-cg": (ProjectedChvatalGomory, ("keep",)),
}
DEFAULT_FAMILIES = "structured,hull"


def separators(family: Family, **options: Any) -> list[Separator]:
    """From names, which may be joined by commas, or from objects. Each option must belong to a named one."""
    listed: Any = (
        family.split(",") if isinstance(family, str) else family if isinstance(family, Sequence) else [family]
    )
    made: list[Separator] = []
    unused = dict(options)
    for entry in listed:
        if isinstance(entry, str):
            kind, keys = SEPARATORS[one_of(entry.strip(), SEPARATORS, "family")]
            made.append(kind(**{key: unused.pop(key, options[key]) for key in keys if key in options}))
        elif callable(getattr(entry, "separate", None)) and isinstance(getattr(entry, "name", None), str):
            made.append(entry)
        else:
            raise InputError("a separator needs a `name` and a method `separate(point)`")
    for key in unused:
        owner = next((name for name, (_, keys) in SEPARATORS.items() if key in keys), None)
        raise InputError(
            f"the option {key} belongs to the family {owner}" if owner else f"unknown option {key}"
        )
    return made
