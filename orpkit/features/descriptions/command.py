"""The command `describe`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options


@click.command()
@click.argument("file")
@click.option(
    "--window",
    type=int,
    metavar="W",
    help="List the facets over this many steps. Default: 9 for two components and 6 for three, "
    "or the horizon if that is shorter.",
)
@click.option(
    "--facets",
    metavar="FILE",
    multiple=True,
    help="A result of facets or cuts, in the place of that list. May be repeated.",
)
@click.option(
    "--against", metavar="FILE", help="Say which facets of this list are spelled, and which are left."
)
@click.option("--list", "listing", is_flag=True, help="List the accepted facets at the file's horizon.")
@click.option("--draw", type=int, metavar="N", help="Draw N of them uniformly.")
@options.reading
@options.limits
@options.seed
@options.output("the automaton as .json, its graph as .dot, or the theorems as .tex")
def describe(file: str, **flags: Any) -> int:
    """Build an automaton whose words are facets at every horizon."""
    instance = options.loaded(file, flags)
    from orpkit.features.descriptions.kind import DESCRIPTION

    output = options.output_of(flags, DESCRIPTION)
    if flags["draw"] is None:
        options.refuse(flags, "needs --draw", "seed")
    with output.progress() as progress:
        result = orpkit.describe(instance, progress=progress, **options.given(flags))
    return output.deliver(result, str)
