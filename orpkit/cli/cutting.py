"""The commands `cuts` and `shares`."""

from typing import Any

import click

import orpkit
from orpkit.cli import options
from orpkit.cli.declared import Command, sections
from orpkit.cli.messages import tell
from separation.separators.catalogue import (
    DEFAULT_FAMILIES,
    DEFAULT_WINDOW,
    SEPARATOR_OPTIONS,
    SEPARATORS,
    separators,
)


@sections("--family", SEPARATORS)
@click.command(cls=Command)
@click.argument("file")
@click.option(
    "--family",
    metavar="F[,F...]",
    default=DEFAULT_FAMILIES,
    help=f"Separators: {', '.join(SEPARATORS)}. Their flags follow. Default: {DEFAULT_FAMILIES}.",
)
@click.option("--cuts", metavar="FILE", help="A result of cuts or facets, to verify and start from.")
@click.option("--rounds", type=int, help="Stop after this many rounds.")
@click.option("--faces", is_flag=True, help="Find the dimension of each cut's face, and list the cuts.")
@click.option("--list", "listing", is_flag=True, help="List the cuts.")
@options.reading
@options.limits
@options.seed
@options.output("the cuts and their certificates as .json")
def cuts(file: str, family: str, listing: bool, **flags: Any) -> int:
    """Measure how far families of cuts raise the LP's bound."""
    chosen = separators(family, options.take(flags, *SEPARATOR_OPTIONS))
    instance = options.loaded(file, flags)
    output = options.output_of(flags, orpkit.CutResult)
    from orpkit.methods.cuts import reasons_not_to_search
    from polytope.model.instance import require_replacement

    require_replacement(instance)
    if not output.quiet:
        for reason in reasons_not_to_search(instance, chosen):
            tell(reason)
    with output.progress() as progress:
        result = orpkit.cuts(instance, chosen, progress=progress, **options.given(flags))
    from orpkit.display.cuts import cuts_text

    return output.deliver(result, lambda found: cuts_text(found, listing or flags["faces"]))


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
@click.option("--list", "listing", is_flag=True, help="List every shape, and not only the best.")
@options.reading
@options.limits
@options.output("the shapes and their shares as .json")
def shares(file: str, listing: bool, **flags: Any) -> int:
    """Measure which families, ranks and shapes close the LP's gap."""
    instance = options.loaded(file, flags)
    output = options.output_of(flags, orpkit.GapShares)
    with output.progress() as progress:
        result = orpkit.shares(instance, progress=progress, **options.given(flags))
    from orpkit.display.shares import shares_text

    return output.deliver(result, lambda found: shares_text(found, listing))
