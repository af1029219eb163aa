"""The command `study`."""

from typing import Any

import click

import orpkit
from orpkit.terminal import options
from orpkit.terminal.messages import INTERRUPTED


@click.command()
@click.argument("path", metavar="STUDY.toml")
@click.option(
    "--out", required=True, metavar="DIR", help="The folder for the results. Runs that it holds are kept."
)
@click.option("--workers", type=int, help="How many runs at a time. Default: as many as the cores allow.")
@options.scheduler
@click.option("--retry-failed", is_flag=True, help="Make the runs again that failed or were refused.")
@click.option(
    "--quick", is_flag=True, help="Only the first instance, for a second a run, to try the file out."
)
@options.limit("--time-limit", float, "SECONDS", "For each run. Default: the file's, or 3600.")
@options.limit(
    "--memory-limit", float, "GB", "For each run. Default: the file's, or an equal share of half the memory."
)
@options.limit("--threads", int, "N", "For each run. Default: the file's, or 1.")
@options.seed
@options.printing
def study(**flags: Any) -> int:
    """Make a batch of runs, and write tables and a report.

    The limits and the seed, if given here, replace those of every run.
    """
    output = options.output_of(flags)
    with output.progress() as progress:
        result = orpkit.study(progress=progress, **options.given(flags))
    facts = {key: getattr(result, key) for key in ("planned", "made", "seconds", "stopped_by")}
    if not result.unwritten:
        output.written(f"{flags['out']}/results.csv and report.html")
    output.show_facts(
        "study", facts | {"rows": list(result.rows), "strength": list(result.strength)}, str(result)
    )
    if result.unwritten:
        raise orpkit.InputError(
            f"{flags['out']}: not every file could be written; start the study again to make up for it"
        )
    return INTERRUPTED if result.stopped_by == "interrupt" else 0
