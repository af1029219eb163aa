"""Numbers and tables as plain text. Nothing here is markup, so names stay as they are."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from rich.cells import cell_len

from polytope.model.constraints import Constraint
from polytope.model.rationals import Rational
from polytope.runtime.stops import stop_phrase

_DIGITS = 6
_CENTS = 2
"""A large cost keeps this many decimals."""
_WRITTEN_DECIMALS = 4
"""A cost with no more decimals is likely a sum of costs as the user wrote them, and is shown whole."""
_TRUSTED_DIGITS = 12
"""Later decimals are the noise of floating point."""
_LARGEST_WHOLE = 2**53
"""Beyond this, a float does not even hold every whole number."""
_DECIMAL = Context(prec=40)
"""The program that calls us may have changed the default."""


def number(value: float | None, *beside: float | None, rounding: str = ROUND_HALF_EVEN) -> str:
    """A cost to six digits or to its cents, and to as many more as tell it from the numbers `beside` it."""
    if value is None:
        return "none"
    if not abs(value) < _LARGEST_WHOLE:
        return f"{value:.{_TRUSTED_DIGITS}g}"
    exact = _without_noise(value)
    if exact != exact.quantize(Decimal(f"1e-{_WRITTEN_DECIMALS}"), context=_DECIMAL):
        others = (other for other in beside if other is not None and math.isfinite(other))
        gaps = (_DECIMAL.subtract(exact, _without_noise(other)) for other in others)
        # Rounding moves each of two numbers by less than half their gap, so that they keep their order.
        decimals = max(_DIGITS - 1 - exact.adjusted(), _CENTS, *(1 - gap.adjusted() for gap in gaps if gap))
        exact = exact.quantize(Decimal(f"1e-{decimals}"), rounding, _DECIMAL)
    return f"{exact.normalize(_DECIMAL):{'e' if exact.adjusted() < -_DIGITS else 'f'}}" if exact else "0"


def lower_bound(value: float | None, *beside: float | None) -> str:
    """As `number`, but rounded down, so that it is still a bound."""
    return number(value, *beside, rounding=ROUND_FLOOR)


def numbers(values: Sequence[float]) -> list[str]:
    """Those of one column, so that no two that differ look the same."""
    ordered = sorted(value for value in set(values) if math.isfinite(value))
    neighbours = {value: ordered[max(k - 1, 0) : k + 2] for k, value in enumerate(ordered)}
    return [number(value, *neighbours.get(value, ())) for value in values]


def percentage(fraction: float, decimals: int) -> str:
    """One that is not 0 never looks like 0."""
    is_tiny = 0 < abs(100 * fraction) < 10**-decimals
    return f"{100 * fraction:.1g}%" if is_tiny else f"{fraction:.{decimals}%}"


def percent(share: float | None, decimals: int = 1) -> str:
    """A share of a gap. Only the whole gap looks like 100%."""
    if share is None:
        return ""
    return f"{share if share >= 1 else min(share, 1 - 10 ** -(decimals + 2)):.{decimals}%}"


def difference(cost: float, other: float) -> float:
    """Without the noise that subtracting would bring to the front, as in 1000.3 - 1000.2."""
    return float(_DECIMAL.subtract(_without_noise(cost), _without_noise(other)))


def _without_noise(value: float) -> Decimal:
    whole_digits = len(str(int(abs(value))))
    return Decimal(f"{float(value):.{max(_TRUSTED_DIGITS, whole_digits)}g}")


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


def named_lives(lives: Mapping[str, object]) -> str:
    """The default names c1, c2, ... show their order, and are left out. A grid may sort others differently."""
    is_plain = list(lives) == [f"c{k}" for k in range(1, len(lives) + 1)]
    each = (str(life) if is_plain else f"{life} ({name})" for name, life in lives.items())
    return f"{'life' if len(lives) == 1 else 'lives'} {', '.join(each)}"


def constraint_text(constraint: Constraint) -> str:
    """On one line, with its name."""
    times = "" if constraint.t is None else f" for t = {', '.join(map(str, constraint.t)) or 'none'}"
    return f"{constraint.name}: {' '.join(constraint.row.split())}{times}"
