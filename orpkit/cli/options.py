"""The flags that several commands share. Each has the name of the argument that it sets."""

from collections.abc import Callable
from typing import Any

import click

from orpkit.formats.instances import load
from polytope.polyhedra.cone import ENGINES
from polytope.runtime.errors import InputError

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


seed = click.option("--seed", type=int, default=0, help="Seed of all random choices.")
overrides = together(
    click.option("--horizon", type=int, help="Number of steps, in place of the file's."),
    click.option("--occasion-cost", type=float, help="Cost of an occasion, in place of the file's."),
)
reading = together(
    overrides, click.option("--encoding", help="Encoding of a file that is not Unicode, e.g. cp1251.")
)
time_limit = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Stop then, with the best result so far."
)
limits = together(
    time_limit,
    click.option("--memory-limit", type=float, metavar="GB", help="[default: half of the machine's]"),
    click.option("--threads", type=int, help="[default: all cores]"),
)
engine = click.option(
    "--engine", type=click.Choice(ENGINES), default="auto", help="What finds facets or vertices."
)
printing = together(
    click.option("--quiet", "-q", is_flag=True, help="Show no progress and no notes on what was written."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
)


def output(what: str) -> Decorator:
    return together(click.option("--output", "-o", metavar="FILE", help=f"Write {what}."), printing)


def take(flags: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: flags.pop(name) for name in names}


def loaded(file: str, flags: dict[str, Any]) -> Any:
    """The instance, read with the flags of `reading`, which are taken out of `flags`."""
    return load(file, **take(flags, "horizon", "occasion_cost", "encoding"))


def refuse(flags: dict[str, Any], reason: str, *names: str) -> None:
    """Take out flags that would do nothing here, and refuse any that was given."""
    for name in take(flags, *names):
        if click.get_current_context().get_parameter_source(name) is not click.core.ParameterSource.DEFAULT:
            raise InputError(f"--{name.replace('_', '-')} {reason}")
