"""The commands `solve`, `front` and `check`."""

from typing import Any

import click

import orpkit
from orpkit.cli import options
from orpkit.cli.declared import Command, sections
from orpkit.cli.messages import FAILED_CHECK
from orpkit.methods.catalogue import METHODS, Auto, keywords_of, refuse_foreign_options
from separation.separators.catalogue import SEPARATORS


@sections("--family", SEPARATORS)
@sections("--method", METHODS)
@click.command(cls=Command)
@click.argument("file")
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default=Auto.name,
    metavar="METHOD",
    help=f"One of {', '.join(METHODS)}. Their flags follow. Default: auto.",
)
@options.reading
@options.limits
@options.seed
@options.output("the result as .json, or the schedule as .csv, .tsv or .xlsx")
def solve(file: str, method: str, **flags: Any) -> int:
    """Find the cheapest schedule, or the cheapest plan of a fleet, and prove it."""
    if method != Auto.name:  # What auto takes depends on the file.
        accepted = {name: keywords_of(kind) for name, kind in METHODS.items()}
        declared = [key for key in options.given(flags) if any(key in keys for keys in accepted.values())]
        refuse_foreign_options(method, declared, accepted)
    instance = options.loaded(file, flags)
    from orpkit.kinds.registry import PROBLEMS, kind_of_type

    kind = kind_of_type(type(instance), PROBLEMS)
    output = options.output_of(flags, kind.result if kind else None)
    with output.progress() as progress:
        result = orpkit.solve(instance, method, progress=progress, **options.given(flags))
    return output.deliver(result, str)


@click.command()
@click.argument("file")
@options.reading
@options.limits
@options.output("the points with their schedules as .json, or their figures as .csv, .tsv or .xlsx")
def front(file: str, **flags: Any) -> int:
    """List the supported points of maintenance cost against interval cost."""
    instance = options.loaded(file, flags)
    output = options.output_of(flags, orpkit.Front)
    with output.progress() as progress:
        result = orpkit.front(instance, progress=progress, **flags)
    return output.deliver(result, str)


@click.command()
@click.argument("file")
@click.argument("result")
@options.reading
@options.time_limit
@options.printing
def check(file: str, result: str, **flags: Any) -> int:
    """Verify a saved result against an instance, and name what was not verified."""
    instance, output = options.loaded(file, flags), options.output_of(flags)
    with output.progress() as progress:
        verdict = orpkit.check(instance, result, progress=progress, **flags)
    from orpkit.formats.documents import plain

    facts = {
        "valid": verdict.valid,
        "cost": plain(verdict.cost),
        "violations": list(verdict.violations),
        "scope": verdict.scope,
        "unverified": list(verdict.unverified),
    }
    output.show_facts("verdict", facts, str(verdict))
    return 0 if verdict else FAILED_CHECK
