"""The command `compile`."""

from dataclasses import asdict
from typing import Any

import click

import orpkit
from orpkit.terminal import options
from orpkit.terminal.messages import INTERRUPTED


@click.command("compile")
@options.limits
@options.printing
def compile_kernels(**flags: Any) -> int:
    """Compile every kernel now, so that later runs do not wait."""
    output = options.output_of(flags)
    with output.progress() as progress:
        result = orpkit.compile_kernels(progress=progress, **flags)
    text = f"Ready after {result.seconds:.0f} s: {', '.join(result.ready) or 'nothing'}."
    if result.stopped_by != "completed":
        text += f" The others are not: {orpkit.Stopped(result.stopped_by)}."
    output.show_facts("compiled", asdict(result), text)
    return INTERRUPTED if result.stopped_by == "interrupt" else 0
