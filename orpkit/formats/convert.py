"""`convert`: from one file format to another."""

from orpkit.formats.files import PathLike, located
from orpkit.formats.instances import instance_with, read_instance_document
from orpkit.formats.store import from_json, save
from polytope.model.instance import Cost
from polytope.runtime.errors import InputError


def convert(
    source: PathLike,
    target: PathLike,
    *,
    horizon: int | None = None,
    occasion_cost: Cost | None = None,
    encoding: str | None = None,
) -> None:
    """Write an instance or a saved result in the format that the target's suffix names."""
    with located(source):
        document = read_instance_document(source, horizon, encoding)
        if "instance" not in document:
            value = instance_with(document, horizon, occasion_cost)
        elif horizon is None and occasion_cost is None:
            value = from_json(document)
        else:
            raise InputError("this is a result, so its horizon and occasion cost cannot be changed")
    save(value, target)
