"""What tells a study's instances apart: the columns to group by, and whether two instances are equal."""

import hashlib
import inspect
import json

from orpkit.features.instances.recipes import generate
from orpkit.formats.documents import Document

AXES = (
    "horizon",
    "components",
    "occasion_cost",
    "generator",
    "generator_seed",
    "lives",
    "costs",
    "machines",
    "groups",
)
_RENAMED = {"family": "generator", "seed": "generator_seed"}
"""A run has a family and a seed of its own."""


def drawn_axes(settings: Document) -> Document:
    """From the arguments of `generate`."""
    parameters = inspect.signature(generate).parameters
    axes = {_RENAMED.get(key, key): settings.get(key, each.default) for key, each in parameters.items()}
    if axes["lives"] is not None:
        axes["lives"] = "{}..{}".format(*axes["lives"])
    return axes


def own_axes(instance: Document) -> Document:
    """Those that the instance shows itself. An occasion cost that varies with time is no axis."""
    axes = {key: instance[key] for key in ("horizon", "occasion_cost") if key in instance}
    axes = {key: value for key, value in axes.items() if not isinstance(value, list)}
    return axes | ({"components": len(instance["components"])} if "components" in instance else {})


def fingerprint(instance: Document) -> str:
    """The same for equal instances. The components' names and order matter only if constraints can refer to them."""
    if "components" in instance and "constraints" not in instance:
        unnamed = (json.dumps(part | {"name": None}, sort_keys=True) for part in instance["components"])
        instance = instance | {"components": sorted(unnamed)}
    return hashlib.sha256(json.dumps(instance, sort_keys=True).encode()).hexdigest()
