"""The command `cuts`."""

from typing import Any

import click

import orpkit
from orpkit.cli import options
from orpkit.cli.terminal import Output
from orpkit.display.cuts import cuts_text


@click.command()
@click.argument("file")
@options.separating
@click.option("--rounds", type=int, help="Stop after this many rounds.")
@click.option("--faces", is_flag=True, help="Find the dimension of each cut's face, and list the cuts.")
@click.option("--list", "listing", is_flag=True, help="List the cuts.")
@options.reading
@options.limits
@options.seed
@options.output("the cuts and their certificates as .json")
def cuts(file: str, listing: bool, **flags: Any) -> int:
    """Measure how far families of cuts raise the LP's bound."""
    instance = options.loaded(file, flags)
    output = Output.of(flags, orpkit.CutResult)
    with output.progress() as progress:
        result = orpkit.cuts(instance, progress=progress, **options.given(flags))
    return output.deliver(result, lambda found: cuts_text(found, listing or flags["faces"]))
