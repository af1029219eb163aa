"""Our counterparts of the papers' tables, as Markdown beside the published figures. docs/methods/papers.md explains them.

Finished runs are kept, so the script can be stopped and started again. To measure anew, delete the folder of --out.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from friberg import FRIBERG
from layout import Paper, Table
from runs import Runs
from soltani import SOLTANI

from orpkit import InputError, Stopped
from orpkit.formats.files import write_atomically

PAPERS = (SOLTANI, FRIBERG)
MARK = "<!-- scripts/papers/tables.py writes the rest of this page. -->"
QUICK_SECONDS = 0.05


def row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def table_lines(table: Table, runs: Runs) -> Iterator[str]:
    yield f"\n### {table.title}\n\n{table.text}\n"
    ours = (f"{column.heading} ({runs.limit(table.lines[0], column):g} s)" for column in table.ours)
    headings = ["Instance", *table.published, *ours]
    yield row(headings)
    yield row(["---"] * len(headings))
    for line in table.lines:
        yield row([line.label, *line.published, *(runs.text(line, column) for column in table.ours)])


def markdown(papers: list[Paper], runs: Runs) -> str:
    lines = []
    for paper in papers:
        lines.append(f"\n## {paper.title}")
        for table in paper.tables:
            lines += table_lines(table, runs)
    return "\n".join(lines) + "\n"


def chosen_papers(names: list[str], most_lines: int | None) -> list[Paper]:
    papers = []
    for paper in PAPERS:
        chosen = [table for table in paper.tables if table.name in names or not names]
        if tables := tuple(table._replace(lines=table.lines[:most_lines]) for table in chosen):
            papers.append(paper._replace(tables=tables))
    return papers


def introduction_of(page: Path) -> str:
    introduction, mark, _ = page.read_text(encoding="utf-8").partition(MARK)
    if not mark:
        raise InputError(f"{page}: it lacks the line {MARK}")
    return f"{introduction}{MARK}\n"


def parsed_flags(description: str) -> argparse.Namespace:
    names = [table.name for paper in PAPERS for table in paper.tables]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument(
        "--out", type=Path, default=Path("build/tables"), help="the folder that keeps the runs"
    )
    parser.add_argument(
        "--page", type=Path, help="also put the tables into this page, such as docs/methods/papers.md"
    )
    parser.add_argument("--workers", type=int, help="how many runs at a time (default: 2)")
    parser.add_argument("--limit", type=float, help="seconds for every run (default: those of the studies)")
    parser.add_argument("--rows", type=int, help="only the first so many rows of each table")
    parser.add_argument(
        "--quick", action="store_true", help="one row and no time, to see that the script works"
    )
    flags = parser.parse_args()
    if unknown := set(flags.tables) - set(names):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    defaults = {"workers": 1, "rows": 1, "limit": QUICK_SECONDS} if flags.quick else {"workers": 2}
    for name in ("workers", "rows", "limit"):
        if getattr(flags, name) is None:
            setattr(flags, name, defaults.get(name))
        elif not getattr(flags, name) > 0:
            parser.error(f"--{name} must be positive")
    return flags


def make_tables(flags: argparse.Namespace) -> None:
    """A failed or missing run costs only its own cell."""
    if flags.page:
        introduction_of(flags.page)  # A wrong page is refused before the runs.
    papers = chosen_papers(flags.tables, flags.rows)
    tables = [table for paper in papers for table in paper.tables]
    runs = Runs(
        [(line, column) for table in tables for line in table.lines for column in table.ours], flags.limit
    )
    runs.make(flags.out, flags.workers)
    text = markdown(papers, runs)
    print(text, end="", flush=True)
    if runs.was_stopped:
        runs.problems.append("The runs were stopped.")
    elif flags.page:
        write_atomically(flags.page, introduction_of(flags.page) + text)
    if runs.problems:
        sys.exit("\n".join([*runs.problems, "Start the script again to make the missing runs."]))


def main(description: str) -> None:
    try:
        make_tables(parsed_flags(description))
    except (InputError, OSError) as error:
        sys.exit(str(error))
    except (Stopped, KeyboardInterrupt):
        sys.exit("Stopped. Start the script again to go on.")


if __name__ == "__main__":
    main(__doc__)
