"""The command `face`."""

from typing import Any, get_args

import click

import orpkit
from orpkit.choices import FaceMethod, Style
from orpkit.terminal import options


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("file")
@click.argument("inequality")
@click.option("--explain", is_flag=True, help="Add its Chvátal rank, derivation and strength.")
@click.option("--lift", is_flag=True, help="First lift it to a facet whose face contains its own.")
@click.option("--shift", type=int, default=0, metavar="STEPS", help="First move it this many steps later.")
@click.option(
    "--method",
    type=click.Choice(get_args(FaceMethod)),
    default="auto",
    show_default=True,
    help="The oracle gives a full witness. The sweep reaches long horizons if the ages are few.",
)
@click.option("--show", type=click.Choice(get_args(Style)), default="text", show_default=True)
@options.reading
@options.limits
@options.output("the result and its witness as .json, or the inequality and its derivation as .tex")
def face(file: str, inequality: str, lift: bool, shift: int, show: str, **flags: Any) -> int:
    """Is an inequality valid, and is it a facet?

    An example of INEQUALITY: "z[1] + x[c1,2] + x[c2,2] + x[c1,3] + x[c2,3] + z[4] >= 2"
    """
    instance = options.loaded(file, flags)
    from orpkit.features.faces.kind import FACE

    output = options.output_of(flags, FACE)
    from orpkit.features.faces.text import face_text

    parsed = orpkit.Inequality.parse(inequality, instance).shifted(shift)
    with output.progress() as progress:
        result = orpkit.face(instance, parsed, lift=lift, progress=progress, **flags)
    return output.deliver(result, lambda found: face_text(found, show))
