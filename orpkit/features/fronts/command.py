"""The command `front`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options


@click.command()
@click.argument("file")
@click.option(
    "--against",
    type=click.Choice(["risk", "occasions"]),
    default="risk",
    help="What to trade the cost against. With occasions: the plans that are optimal for some occasion cost.",
)
@options.reading
@options.limits
@options.output("the points with their schedules as .json, or their figures as .csv, .tsv or .xlsx")
def front(file: str, **flags: Any) -> int:
    """List the supported points of maintenance cost against interval cost, or against occasions."""
    instance = options.loaded(file, flags)
    from orpkit.features.fronts.kind import FRONT

    output = options.output_of(flags, FRONT)
    with output.progress() as progress:
        result = orpkit.front(instance, progress=progress, **flags)
    return output.deliver(result, str)
