"""The command `cuts`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options
from orpkit.terminal.declared import Command, sections
from orpkit.terminal.messages import tell
from separation.separators.catalogue import (
    DEFAULT_SEPARATORS,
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
    default=DEFAULT_SEPARATORS,
    help=f"Separators: {', '.join(SEPARATORS)}. Their flags follow. Default: {DEFAULT_SEPARATORS}.",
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
    from orpkit.features.cuts.kind import CUTS

    output = options.output_of(flags, CUTS)
    from orpkit.features.cuts.api import reasons_not_to_search
    from polytope.model.instance import require_replacement

    require_replacement(instance)
    if not output.quiet:
        for reason in reasons_not_to_search(instance, chosen):
            tell(reason)
    with output.progress() as progress:
        result = orpkit.cuts(instance, chosen, progress=progress, **options.given(flags))
    from orpkit.features.cuts.text import cuts_text

    return output.deliver(result, lambda found: cuts_text(found, listing or flags["faces"]))
