"""The command `prove`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("file")
@click.argument("inequality")
@click.option(
    "--repeat",
    type=(int, int),
    required=True,
    metavar="A B",
    help="Member k has the steps A..B k more times.",
)
@click.option("--gain", required=True, metavar="D", help="Member k has k * D more on its right side.")
@click.option(
    "--facet-tests",
    type=int,
    default=5,
    show_default=True,
    metavar="N",
    help="Give the dimensions of the faces of the first N members.",
)
@click.option("--show", type=click.Choice(["grid", "latex"]), default="grid", show_default=True)
@options.reading
@options.limits
@options.output("the result and its certificate as .json, or the family as .tex")
def prove(file: str, inequality: str, show: str, **flags: Any) -> int:
    """Is a periodic family valid, and a facet, for every k and horizon?

    INEQUALITY is member 0, such as "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2".
    """
    instance = options.loaded(file, flags)
    from orpkit.features.proofs.kind import PROOF

    output = options.output_of(flags, PROOF)
    from orpkit.features.proofs.text import proof_text

    with output.progress() as progress:
        result = orpkit.prove(instance, inequality, progress=progress, **flags)
    return output.deliver(result, lambda proof: proof_text(proof, show))
