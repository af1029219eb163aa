"""The command `shares`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options
from separation.separators.catalogue import DEFAULT_WINDOW


@click.command()
@click.argument("file")
@click.option(
    "--window",
    type=int,
    metavar="N",
    help=f"List the facets over this many steps. Default: {DEFAULT_WINDOW}. With --shapes, the most steps in a cut.",
)
@click.option(
    "--shapes", metavar="FILE", multiple=True, help="Measure the shapes of this result. May be repeated."
)
@click.option(
    "--periodic/--no-periodic", default=True, help="Measure the periodic families too. Default: on."
)
@click.option("--picks", type=int, metavar="N", help="The most shapes in the greedy choice. Default: 5.")
@click.option("--automaton", is_flag=True, help="Also measure all words of the graphs of the pairs' shapes.")
@click.option("--list", "listing", is_flag=True, help="List every shape, and not only the best.")
@options.reading
@options.limits
@options.output("the shapes and their shares as .json")
def shares(file: str, listing: bool, **flags: Any) -> int:
    """Measure which families, ranks and shapes close the LP's gap."""
    instance = options.loaded(file, flags)
    from orpkit.features.shares.kind import SHARES

    output = options.output_of(flags, SHARES)
    with output.progress() as progress:
        result = orpkit.shares(instance, progress=progress, **options.given(flags))
    from orpkit.features.shares.text import shares_text

    return output.deliver(result, lambda found: shares_text(found, listing))
