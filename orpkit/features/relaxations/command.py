"""The command `relax`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options


@click.command()
@click.argument("file")
@click.option("--cuts", metavar="FILE", help="A result of cuts or facets, to verify and add to the LP.")
@click.option("--inequality", metavar="TEXT", help="Mark where it is violated, also when shifted in time.")
@click.option(
    "--steps", type=(int, int), metavar="A B", help="Show these steps. Default: all, or some of a large grid."
)
@options.reading
@options.limits
@options.output("the bound, the point and the cuts as .json")
def relax(file: str, steps: tuple[int, int] | None, **flags: Any) -> int:
    """Solve the LP relaxation, and show its fractional optimum."""
    instance = options.loaded(file, flags)
    from orpkit.features.relaxations.kind import RELAXATION

    output = options.output_of(flags, RELAXATION)
    from orpkit.features.relaxations.text import checked_steps, relaxation_text

    if steps is not None and output.as_json:
        raise orpkit.InputError("--steps does not go with --json, which gives every variable")
    shown = None if steps is None else checked_steps(steps, instance)
    with output.progress() as progress:
        result = orpkit.relax(instance, progress=progress, **flags)
    return output.deliver(result, lambda found: relaxation_text(found, shown))
