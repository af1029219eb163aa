"""The flags that several commands share. Each has the name of the argument that it sets."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import orpkit
from polytope.polyhedra.engines import ENGINES
from polytope.runtime.errors import InputError

if TYPE_CHECKING:
    from orpkit.kinds import Kind
    from orpkit.terminal.output import Output

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _checked_limit(_: click.Context, flag: click.Parameter, value: Any) -> Any:
    """The clock knows what it accepts."""
    if value is not None:
        from polytope.runtime.clock import Clock

        Clock(**{str(flag.name): value})
    return value


def limit(flag: str, kind: type, metavar: str, meaning: str) -> Decorator:
    return click.option(flag, type=kind, metavar=metavar, callback=_checked_limit, help=meaning)


seed = click.option(
    "--seed", type=int, default=0, callback=_checked_limit, help="Seed of all random choices."
)


def overrides(whose: str) -> Decorator:
    return together(
        click.option("--horizon", type=int, help=f"Number of steps, in place of the {whose}'s."),
        click.option("--occasion-cost", type=float, help=f"Cost of an occasion, in place of the {whose}'s."),
    )


constraint = click.option(
    "--constraint",
    "constraints",
    metavar="ROW",
    multiple=True,
    help="Add a row such as 'x[*,t] <= 2'. May be repeated.",
)
reading = together(
    overrides("file"),
    constraint,
    click.option("--encoding", help="Encoding of a file that is not Unicode, e.g. cp1251."),
)
time_limit = limit("--time-limit", float, "SECONDS", "Stop then, with the result so far if there is one.")
limits = together(
    time_limit,
    limit("--memory-limit", float, "GB", "Default: half of the machine's, container's or job's."),
    limit("--threads", int, "N", "Default: all cores."),
)
engine = click.option(
    "--engine", type=click.Choice(ENGINES), default="auto", help="What finds facets or vertices."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the pieces of the work on this Dask scheduler."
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
    return orpkit.load(file, **take(flags, "horizon", "occasion_cost", "constraints", "encoding"))


def output_of(flags: dict[str, Any], kind: "Kind | None" = None) -> "Output":
    """Takes its flags out of `flags`, and refuses at once a file that such a value cannot be saved to."""
    from orpkit.terminal.output import Output

    sink = Output(flags.pop("output", None), **take(flags, "quiet", "as_json"))
    if sink.output is not None and kind is not None:
        kind.writer_for(sink.output)
    return sink


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were typed. The others keep the defaults of the function that is called."""
    source = click.get_current_context().get_parameter_source
    return {
        name: value for name, value in flags.items() if source(name) is not click.core.ParameterSource.DEFAULT
    }


def refuse(flags: dict[str, Any], reason: str, *names: str) -> None:
    """Take out flags that would do nothing here, and refuse any that was given."""
    for name in given(take(flags, *names)):
        raise InputError(f"--{name.replace('_', '-')} {reason}")
