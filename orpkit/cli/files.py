"""The commands that make files: `convert`, `generate` and `plot`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import click

import orpkit
from orpkit.choices import CostPattern, DrawnFamily, View
from orpkit.cli import options


@click.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option(
    "--flows", type=int, metavar="N", help="For .lp or .mps: add a flow for each group of N components."
)
@click.option("--window", type=int, metavar="N", help="With --flows: one for every N steps. Default: all.")
@options.reading
@options.engine
@options.limits
@options.printing
def convert(source: str, target: str, **flags: Any) -> None:
    """Write a file in another format.

    An instance becomes .json, .csv, .tsv, .xlsx, .lp or .mps. As .ine or .ieq it is its LP relaxation,
    and as .ext or .poi its schedules. A result of solve or front becomes .csv, .tsv or .xlsx, and one of
    facets .ine, .ieq or .tex. A polyhedron moves among .ine, .ext, .ieq and .poi, and changes form as needed.
    """
    output = options.output_of(flags)
    with output.progress() as progress:
        orpkit.convert(source, target, progress=progress, **flags)
    output.announce(target)


@click.command()
@click.argument("family", type=click.Choice(get_args(DrawnFamily)), default="random")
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
@options.seed
@options.output("the instance there, and not to standard output")
def generate(**flags: Any) -> None:
    """Draw an instance from a seeded family."""
    output = options.output_of(flags)
    instance = orpkit.generate(**flags)
    if output.output is not None:
        orpkit.save(instance, output.output)
        output.written(output.output)
    if output.output is None or output.as_json:
        replace(output, as_json=True).show(lambda: orpkit.to_json(instance), str)


@click.command()
@click.argument("results", metavar="RESULT...", nargs=-1, required=True)
@click.option(
    "--view", type=click.Choice(get_args(View)), default="solution", help="What to draw of a result of solve."
)
@options.output("the picture as .png, .svg or .pdf. Default: RESULT with .png")
def plot(results: tuple[str, ...], view: View, **flags: Any) -> None:
    """Draw a saved result, or several results of cuts or shares together."""
    output = options.output_of(flags)
    path = output.output or str(Path(results[0]).with_suffix(".png"))
    orpkit.plot(results, path, view=view)
    output.announce(path)
