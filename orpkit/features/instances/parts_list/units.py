"""The units that the headings of a parts list name. None is converted."""

import re
from collections.abc import Mapping

from orpkit.formats.sheets import words
from polytope.runtime.errors import InputError, shown

_TIME_UNITS = {
    "hours": "hours?|hrs?|fh|h",
    "days": "days?|d",
    "weeks": "weeks?|wks?",
    "months": "months?|mths?|mos?",
    "quarters": "quarters?",
    "years": "years?|yrs?|y",
    "cycles": "cycles?|fc",
    "km": "km",
    "miles": "miles?",
}
_CURRENCIES = {
    size + name: f"{size}(?:{signs})"
    for name, signs in {
        "EUR": "euros?|eur|\u20ac",
        "USD": r"usd|\$",
        "GBP": "gbp|\u00a3",
        "SEK": "sek",
    }.items()
    for size in ("", "k", "m")
}
TIME_UNIT = "|".join([*_TIME_UNITS.values(), "steps?|periods?"])
CURRENCY = "|".join(_CURRENCIES.values())


def refuse_mixed_units(titles: Mapping[str, str]) -> None:
    """`titles` has the heading of each column that is read and not empty."""
    for key in ("remaining_life", "final_life", "age"):
        if key in titles and re.search("%|per ?cent", words(titles[key])):
            raise InputError(f"the column {shown(titles[key])} is in per cent; give it in steps")
    for keys, units in (
        (("life", "remaining_life", "final_life", "age", "scale", "horizon"), _TIME_UNITS),
        (("cost", "failure_cost", "occasion_cost", "module_cost"), _CURRENCIES),
    ):
        named = {_unit(titles[key], units): titles[key] for key in keys if key in titles}
        named.pop(None, None)
        if len(named) > 1:
            first, second, *_ = map(shown, named.values())
            raise InputError(f"the columns {first} and {second} have different units; give both in one")


def _unit(title: str, units: Mapping[str, str]) -> str | None:
    """The first that it names."""
    named = (unit for word in words(title).split() for unit in units if re.fullmatch(units[unit], word))
    return next(named, None)
