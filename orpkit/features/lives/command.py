"""The command `generalize`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options


@click.command()
@click.argument("file")
@click.option("--parameters", type=int, metavar="N", help="The most that a family has besides L. Default: 3.")
@click.option("--max-rhs", type=int, metavar="B", help="Leave facets whose right side is larger.")
@click.option("--facet-tests", type=int, metavar="N", help="Test N members of each family. Default: 12.")
@options.reading
@options.limits
@options.output("the families as .json, or as theorems in .tex")
def generalize(file: str, **flags: Any) -> int:
    """Turn the facets into families for all longer lives, and prove those valid.

    Lives 4, 5 become L, L+1 with L >= 4.
    """
    instance = options.loaded(file, flags)
    from orpkit.features.lives.kind import GENERALIZATION

    output = options.output_of(flags, GENERALIZATION)
    with output.progress() as progress:
        result = orpkit.generalize(instance, progress=progress, **options.given(flags))
    return output.deliver(result, str)
