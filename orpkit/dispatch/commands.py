"""The commands `convert`, `plot`, `solve` and `check`."""

from pathlib import Path
from typing import Any, get_args

import click

import orpkit
from orpkit.choices import View
from orpkit.features.solving.catalogue import METHODS, Auto, keywords_of, refuse_foreign_options
from orpkit.terminal import options
from orpkit.terminal.declared import Command, sections
from orpkit.terminal.messages import FAILED_CHECK, INTERRUPTED
from separation.separators.catalogue import SEPARATORS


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
    and as .ext or .poi its schedules. A result of solve, decide or front becomes .csv, .tsv or .xlsx, and one of
    facets .ine, .ieq or .tex. A polyhedron moves among .ine, .ext, .ieq and .poi, and changes form as needed.
    """
    output = options.output_of(flags)
    with output.progress() as progress:
        orpkit.convert(source, target, progress=progress, **flags)
    output.announce(target)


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
@click.option(
    "--start", metavar="PLAN", help="A first schedule: a result of solve, or a schedule as a sheet."
)
@click.option(
    "--certify", is_flag=True, help="Add a proof that no schedule is cheaper, for check and verify.py."
)
@click.option("--best", type=int, metavar="K", help="Also list the K cheapest sets of occasions.")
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
    from orpkit.dispatch.registry import PROBLEMS, RESULTS, kind_of_type

    problem = kind_of_type(type(instance), PROBLEMS)
    output = options.output_of(flags, problem and kind_of_type(problem.result, RESULTS))
    if output.output is not None and Path(output.output).suffix.lower() not in ("", ".json"):
        for flag, noun in (("certify", "a certificate"), ("best", "several plans")):
            if flags[flag]:
                raise orpkit.InputError(f"a sheet cannot hold {noun}; write .json")
    with output.progress() as progress:
        result = orpkit.solve(instance, method, progress=progress, **options.given(flags))
    status = output.deliver(result, str)
    stops = (result.statistics.get(f"{part}_stopped_by") for part in ("certificate", "alternatives"))
    return INTERRUPTED if "interrupt" in stops else status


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
