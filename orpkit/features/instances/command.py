"""The command `generate`."""

from dataclasses import replace
from typing import Any, get_args

import click

import orpkit
from orpkit.choices import CostPattern, Recipe
from orpkit.terminal import options


@click.command()
@click.argument("family", type=click.Choice(get_args(Recipe)), default="random")
@click.option("--components", type=int, help="Number of components.")
@click.option(
    "--lives", type=(int, int), metavar="MIN MAX", help="The shortest and the longest life, or Weibull scale."
)
@click.option(
    "--costs", type=click.Choice(get_args(CostPattern)), default="constant", help="How costs vary over time."
)
@click.option("--machines", type=int, help="Fleets: the number of machines. Default: 20.")
@click.option("--groups", type=int, help="Fleets: the number of groups of identical machines. Default: 1.")
@options.overrides("family")
@options.constraint
@options.seed
@options.output("the instance there, and not to standard output")
def generate(constraints: tuple[str, ...], **flags: Any) -> None:
    """Draw an instance from a seeded family."""
    output = options.output_of(flags)
    instance = orpkit.generate(**flags)
    if constraints and not isinstance(instance, orpkit.Instance):
        raise orpkit.InputError("a fleet takes no constraints")
    instance = replace(instance, constraints=constraints) if constraints else instance
    if output.output is not None:
        orpkit.save(instance, output.output)
        output.written(output.output)
    if output.output is None or output.as_json:
        replace(output, as_json=True).show(lambda: orpkit.to_json(instance), str)
