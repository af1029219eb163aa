"""The command `decide`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options


@click.command()
@click.argument("file")
@click.option(
    "--failed", metavar="NAME", multiple=True, help="A part that has just failed. It may be repeated."
)
@options.reading
@options.limits
@options.output("the result as .json, or its table as .csv, .tsv or .xlsx")
def decide(file: str, **flags: Any) -> int:
    """Say for each part whether to replace it at step 1, and what the other choice would cost."""
    instance = options.loaded(file, flags)
    from orpkit.features.decisions.kind import DECISION

    output = options.output_of(flags, DECISION)
    with output.progress() as progress:
        result = orpkit.decide(instance, progress=progress, **flags)
    return output.deliver(result, str)
