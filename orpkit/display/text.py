"""Numbers and tables as plain text. Nothing here is markup, so names stay as they are."""

from collections.abc import Callable, Iterable, Sequence

from rich.cells import cell_len

from polytope.model.constraints import Constraint
from polytope.model.rationals import Rational
from polytope.runtime.stops import stop_phrase


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:.12g}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def affine(constant: Rational, slope: Rational, fraction: Callable[[Rational], str] = "({})".format) -> str:
    """Such as 4 + 2k."""
    if not slope:
        return str(constant)
    size = max(slope, -slope)
    factor = "" if size == 1 else str(size) if size.denominator == 1 else fraction(size)
    if not constant:
        return f"{'-' if slope < 0 else ''}{factor}k"
    return f"{constant} {'-' if slope < 0 else '+'} {factor}k"


def table(rows: Iterable[Sequence[object]], align: str) -> str:
    """Columns under the first row. `align` holds an l or an r for each."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(cell_len(row[k]) for row in cells) for k in range(len(align))]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - cell_len(cell))
        return cell + space if side == "l" else space + cell

    return "\n".join("  ".join(map(padded, row, widths, align)).rstrip() for row in cells)


def stop_note(stopped_by: str) -> str:
    return "" if stopped_by == "completed" else f" ({stop_phrase(stopped_by)})"


def constraint_text(constraint: Constraint) -> str:
    """On one line, with its name."""
    times = "" if constraint.t is None else f" for t = {', '.join(map(str, constraint.t)) or 'none'}"
    return f"{constraint.name}: {' '.join(constraint.row.split())}{times}"
