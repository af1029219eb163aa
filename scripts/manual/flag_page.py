"""The reference of the commands, which is their help."""

import click

from orpkit.cli import orpkit

COLUMNS = 110  # What fits into the site's column without scrolling.


def page() -> str:
    top = click.Context(orpkit, info_name="orpkit", terminal_width=COLUMNS)
    sections = ["# Commands and flags", f"```text\n{top.get_help()}\n```"]
    for name, command in orpkit.commands.items():
        context = click.Context(command, parent=top, info_name=name)
        sections += [f"## {name}", f"```text\n{context.get_help()}\n```"]
    return "\n\n".join(sections)
