"""The commands `facets` and `vertices`."""

from typing import Any, get_args

import click

import orpkit
from orpkit.choices import Style
from orpkit.terminal import options
from polytope.polyhedra.engines import FACET_ENGINES


@click.command()
@click.argument("file")
@click.option(
    "--explain", is_flag=True, help="Add Chvátal ranks, derivations, strengths and periodic families."
)
@click.option("--engine", type=click.Choice(FACET_ENGINES), default="auto", help="What finds the facets.")
@click.option("--adjacency", is_flag=True, help="Let the engine open every facet in turn, up to symmetry.")
@click.option("--checkpoint", metavar="FILE", help="Keep the state there, and resume from it.")
@options.scheduler
@click.option(
    "--sample", type=int, metavar="N", help="Draw N facets through the oracle, without listing all."
)
@click.option(
    "--near", metavar="OBJECTIVE", help="With --sample: 'costs', or a sum such as 'z[3] + 2 x[c1,4]'."
)
@click.option("--show", type=click.Choice([*get_args(Style), "summary"]), default="text", show_default=True)
@click.option(
    "--group", type=click.Choice(["orbit", "shape"]), help="Show one facet of each, also in a .tex file."
)
@options.reading
@options.limits
@options.seed
@options.output("the facets as .json, .ine, .ieq or .tex")
def facets(file: str, sample: int | None, show: str, group: str | None, **flags: Any) -> int:
    """List the facets of the replacement polytope."""
    instance = options.loaded(file, flags)
    from orpkit.features.facets.kind import FACETS

    output = options.output_of(flags, FACETS)
    from orpkit.features.facets.latex import facets_latex
    from orpkit.features.facets.text import facets_text
    from orpkit.formats.files import located, suffix, write_atomically

    def keep(listing: orpkit.FacetList, path: str) -> None:
        """LaTeX is for readers. The other formats are for programs, which need every facet."""
        if suffix(path) == ".tex":
            write_atomically(path, facets_latex(listing, group))
        else:
            orpkit.save(listing, path)

    with output.progress() as progress, located(file):
        if sample is None:
            options.refuse(flags, "goes with --sample", "near", "seed")
            result = orpkit.facets(instance, progress=progress, **flags)
        else:
            options.refuse(
                flags, "does not go with --sample", "engine", "adjacency", "checkpoint", "scheduler"
            )
            result = orpkit.sample_facets(instance, sample, progress=progress, **flags)
    return output.deliver(result, lambda listing: facets_text(listing, show, group), keep)


@click.command()
@click.argument("file")
@click.option("--list", "listing", is_flag=True, help="List them, each by its variables that are not 0.")
@click.option("--fractional", is_flag=True, help="List the fractional vertices of the LP relaxation.")
@options.engine
@options.reading
@options.limits
@options.printing
def vertices(file: str, listing: bool, fractional: bool, **flags: Any) -> None:
    """Count or list the vertices of the replacement polytope."""
    instance, output = options.loaded(file, flags), options.output_of(flags)
    from orpkit.formats.files import located

    points: list[dict[str, Any]] = []
    with output.progress() as progress, located(file):
        if fractional:
            found = orpkit.fractional_vertices(instance, progress=progress, **flags)
            points = [{name: str(value) for name, value in point.items()} for point in found]
        else:
            options.refuse(flags, "goes with --fractional", *flags)
            points = (
                [orpkit.variables_of(schedule, instance) for schedule in orpkit.vertices(instance)]
                if listing
                else []
            )
        count = len(points) if fractional else orpkit.count_vertices(instance)
    lines = [
        " ".join(name if str(v) == "1" else f"{name}={v}" for name, v in point.items()) for point in points
    ]
    lines.append(f"{count:,} {'fractional ' if fractional else ''}vertices")
    facts = {"count": count} | ({"vertices": points} if listing or fractional else {})
    output.show_facts("vertices", facts, "\n".join(lines))
