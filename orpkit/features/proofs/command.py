"""The command `prove`."""

from functools import partial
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
    metavar="A B",
    help="Member k has the steps A..B k more times.",
)
@click.option("--gain", metavar="D", help="Member k has k * D more on its right side.")
@click.option(
    "--lives", metavar="L,L+1", help="Decide it for all these lives, in place of --repeat and --gain."
)
@click.option(
    "--where", multiple=True, metavar="CONDITIONS", help="On the parameters, such as 'L >= 3, 0 <= a < L'."
)
@click.option(
    "--facet-tests",
    type=int,
    metavar="N",
    help="Give the dimensions of the faces of the first N members (default: 5). "
    "With --lives, test N members for being facets (default: 12).",
)
@click.option("--show", type=click.Choice(["grid", "latex"]), default="grid", show_default=True)
@options.reading
@options.limits
@options.output(
    "the result and its certificate as .json, the family as .tex, or with --lives the formula as .smt2"
)
def prove(file: str, inequality: str, show: str, **flags: Any) -> int:
    """Is a periodic family valid, and a facet, for every k and horizon?

    INEQUALITY is member 0, such as "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2".

    With --lives, its steps may use parameters, as in "z[1] + x[*,2..L] + z[L+1] >= 2", and the question is whether
    it is valid for all their values.
    """
    flags["where"] = flags["where"] or None
    is_periodic = flags["lives"] is None and flags["where"] is None
    for name in ("repeat", "gain") if is_periodic else ():
        if flags[name] is None:
            raise click.UsageError(f"Missing option '--{name}'. Give --repeat and --gain, or --lives.")
    instance = options.loaded(file, flags)
    from orpkit.features.lives import kind as for_all_lives
    from orpkit.features.proofs.kind import PROOF

    output = options.output_of(flags, PROOF if is_periodic else for_all_lives.PARAMETRIC_PROOF)
    from orpkit.features.lives.text import parametric_proof_text
    from orpkit.features.proofs.text import proof_text

    with output.progress() as progress:
        result = orpkit.prove(instance, inequality, progress=progress, **flags)
    return output.deliver(result, partial(proof_text if is_periodic else parametric_proof_text, show=show))
