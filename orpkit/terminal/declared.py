"""Flags that follow from the declarations of methods and separators, with a section of the help for each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from polytope.runtime.options import Option, Options, options_of, summary_of

Section = tuple[str, str, Sequence[click.Parameter]]
"""A title, a summary and flags."""


class Command(click.Command):
    """A command whose help lists the declared flags by their owners. Several owners may share a flag."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._sections: list[Section] = []
        self._declared: set[str | None] = set()

    def add_section(self, title: str, summary: str, options: Mapping[str, Option]) -> None:
        flags = [_flag(name, option) for name, option in options.items() if option.form != "object"]
        self.params += [flag for flag in flags if flag.name not in self._declared]
        self._declared.update(flag.name for flag in flags)
        self._sections.append((title, summary, flags))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        general = [
            flag
            for flag in self.get_params(ctx)
            if isinstance(flag, click.Option) and flag.name not in self._declared
        ]
        sections: list[Section] = [("Options", "", general), *self._sections]
        for title, summary, flags in sections:
            with formatter.section(title):
                if summary:
                    formatter.write_text(summary)
                if records := [record for flag in flags if (record := flag.get_help_record(ctx))]:
                    formatter.write_dl(records)


def sections(flag: str, kinds: Mapping[str, type[Options]]) -> Callable[[Any], Command]:
    """Gives a `Command` the options of each kind, under a title such as "With --method benders"."""

    def add(command: Command) -> Command:
        for name, kind in kinds.items():
            command.add_section(f"With {flag} {name}", summary_of(kind), options_of(kind))
        return command

    return add


def _flag(name: str, option: Option) -> click.Option:
    """Its value is None unless it was typed."""
    flag = name.replace("_", "-")

    def checked(_context: click.Context, _flag: click.Parameter, value: object) -> object:
        if value is None or value == ():
            return None
        option.check(value, name)
        return value

    settings: dict[str, Any] = {"help": option.description, "metavar": option.metavar, "callback": checked}
    if option.form == "switch":
        return click.Option([f"--{flag}/--no-{flag}"], default=None, **settings)
    if option.form == "names":
        return click.Option([f"--{flag}"], multiple=True, **settings)
    types = {"whole": click.INT, "text": click.STRING, "choice": click.Choice(option.choices)}
    return click.Option([f"--{flag}"], type=types[option.form], **settings)
