"""A study's rows as tables: in plain text, Markdown, LaTeX and HTML. In each, names stay text."""

import base64
import html
import re
from collections.abc import Sequence
from typing import NamedTuple

from orpkit.display.latex import layout
from orpkit.display.latex.names import StandIns
from orpkit.display.text import lower_bound, number, percent, percentage
from orpkit.formats.documents import Document
from orpkit.formats.files import FORMAT_VERSION

Table = list[list[str]]


class Section(NamedTuple):
    """A further table, perhaps with a PNG picture and notes. Its first `keys` columns name the lines."""

    title: str
    cells: Table
    picture: bytes | None = None
    notes: Sequence[str] = ()
    keys: int = 1


LEGEND = (
    "A cell gives the objective, the bound of cuts, shares or relax, or the number of facets or points, "
    "and then seconds. * is a run that stopped at a limit."
)
_DETAILS = (
    "instance",
    "run",
    "outcome",
    "status",
    "objective",
    "bound",
    "gap",
    "maintenance_cost",
    "interval_cost",
    "cost_alone",
    "cost_alone_shared",
    "gap_closed",
    "cuts",
    "facets",
    "points",
    "nodes",
    "iterations",
    "columns",
    "seconds",
    "cause",
)
_MOST_LATEX_KEYS = 2
"""A block of a table has room for two key columns and one more."""
_STYLE = """body { font: 15px system-ui, sans-serif; margin: 2em auto; max-width: 75em; padding: 0 1em; color: #222; }
div { overflow-x: auto; } table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25em .8em; border-bottom: 1px solid #ddd; text-align: right; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
tr:hover { background: #f4f6fa; } img { width: 50em; max-width: 100%; }"""


def rounded(mean: float | None, decimals: int) -> str:
    return "" if mean is None else f"{mean:.{decimals}f}"


def _text(key: str, value: object) -> str:
    if isinstance(value, int | float) and key in ("gap", "gap_closed"):
        return percentage(value, 2) if key == "gap" else percent(value, 2)
    if isinstance(value, float):
        return (
            f"{value:.3g}" if key == "seconds" else (lower_bound if key.endswith("bound") else number)(value)
        )
    return "" if value is None else str(value)


def _cell(row: Document) -> str:
    if row["outcome"] != "done":
        return str(row["outcome"])
    key = {"solve": "objective", "facets": "facets", "front": "points"}.get(row["command"], "bound")
    figure = row["status"] if row[key] is None else _text(key, row[key])
    return f"{figure or ''}{'' if row['stopped_by'] == 'completed' else '*'} ({_text('seconds', row['seconds'])})"


def overview(rows: Sequence[Document]) -> Table:
    """Instances by runs."""
    cells = {(row["instance"], row["run"]): _cell(row) for row in rows}
    instances, runs = (list(dict.fromkeys(row[key] for row in rows)) for key in ("instance", "run"))
    return [
        ["instance", *runs],
        *([name, *(cells.get((name, run), "") for run in runs)] for name in instances),
    ]


def details(rows: Sequence[Document]) -> Table:
    """A line for each run, without the columns that are empty throughout."""
    rows = [row | {"gap_closed": "no gap"} if row["has_gap"] is False else row for row in rows]
    keys = [key for key in _DETAILS if key == "instance" or any(row[key] is not None for row in rows)]
    return [
        [key.replace("_", " ") for key in keys],
        *([_text(key, row[key]) for key in keys] for row in rows),
    ]


def markdown(rows: Sequence[Document], sections: Sequence[Section] = ()) -> str:
    def literal(text: str) -> str:
        return html.escape(re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", " ".join(text.split())), quote=False)

    def table(cells: Table) -> str:
        head, *body = ("| " + " | ".join(map(literal, line)) + " |" for line in cells)
        return "\n".join([head, "|" + " --- |" * len(cells[0]), *body])

    return (
        "\n\n".join(
            [
                f"<!-- orpkit format version {FORMAT_VERSION} -->",
                literal(LEGEND),
                table(overview(rows)),
                *("\n\n".join([literal(s.title), table(s.cells), *map(literal, s.notes)]) for s in sections),
                table(details(rows)),
            ]
        )
        + "\n"
    )


def latex_tables(rows: Sequence[Document], sections: Sequence[Section] = ()) -> str:
    names = StandIns(layout.WIDEST_CELL)
    blocks = [layout.paragraph(LEGEND, is_heading=True), *layout.tabulars(overview(rows), names)]
    blocks += _latex_blocks(sections, names)
    blocks += layout.tabulars(details(rows), names, keys=2)
    return layout.document(blocks + layout.legend(names))


def latex_sections(sections: Sequence[Section]) -> str:
    names = StandIns(layout.WIDEST_CELL)
    return layout.document(_latex_blocks(sections, names) + layout.legend(names))


def _latex_blocks(sections: Sequence[Section], names: StandIns) -> list[str]:
    blocks = []
    for section in sections:
        blocks.append(layout.paragraph(section.title, is_heading=True))
        blocks += layout.tabulars(section.cells, names, min(section.keys, _MOST_LATEX_KEYS))
        blocks += (layout.paragraph(names.within(note, list(names.given))) for note in section.notes)
    return blocks


def report(title: str, rows: Sequence[Document], summary: str, sections: Sequence[Section] = ()) -> str:
    """One page that loads nothing else. A section without cells is a figure."""

    def table(cells: Table) -> str:
        lines = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line)
            for k, line in enumerate(cells)
            for tag in ["td" if k else "th"]
        )
        return "<div><table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"

    def paragraph(text: str) -> str:
        return f"<p>{html.escape(text)}</p>"

    def section(part: Section) -> str:
        heading, picture = html.escape(part.title), ""
        if part.picture is not None:
            picture = (
                f'<img alt="{heading}" src="data:image/png;base64,{base64.b64encode(part.picture).decode()}">'
            )
        cells = table(part.cells) if part.cells else ""
        return f"<h2>{heading}</h2>{cells}{picture}{''.join(map(paragraph, part.notes))}"

    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta name="generator" content="orpkit, format version {FORMAT_VERSION}">',
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body><h1>{html.escape(title)}</h1>{paragraph(summary)}",
        *map(section, sections),
        f"<h2>Overview</h2>{paragraph(LEGEND)}{table(overview(rows))}",
        f"<h2>Every run</h2>{table(details(rows))}<h2>Machines and versions</h2>",
        *map(paragraph, dict.fromkeys(f"{row['machine']}: {row['versions']}" for row in rows)),
        "</body></html>\n",
    ]
    return "\n".join(parts)
