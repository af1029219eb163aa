"""The columns of a parts list that are not read, but must not be passed over: they change the problem."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from orpkit.formats.sheets import Sheet, UnusableCell, words
from polytope.runtime.errors import InputError, shown


@dataclass(frozen=True, kw_only=True)
class _Meaning:
    phrases: tuple[str, ...]
    """Patterns, of which one is found in the heading's `words`. Each space in them may be absent."""
    advice: str
    keys: tuple[str, ...] = ()
    """The columns that state the same. In a row that fills one of them, nothing is lost."""
    neutral: str = ""
    """The pattern of the cells that change nothing."""


_TIME = "(time|life|hours?|hrs|days|weeks|months|years|cycles|km|miles|steps|periods)"
_COST = "(costs?|prices?|fees?)"
_ACCESS = "(module|opening|access|assembly)"
_VISIT = r"(occasion|set up|fixed|visit|shut down|down time|\bstop|outage|mobili[sz]ation)"
_SPENT = "(used|consumed|spent|expended|accumulated|run|running|operated|operating|operation|flown|worked)"
_AGE = "give the steps that the part has been in use, under the heading age"
_LIFE = "if it is the number of steps that a new part lasts, call it life"
_QUANTITY = "give each part a row of its own, or multiply the cost of parts that are replaced together"

_MEANINGS = (
    _Meaning(phrases=("interval cost",), advice="give scale, shape and failure_cost, or write JSON"),
    _Meaning(
        phrases=("^(activity|activities|requires)$", f"activity.*{_COST}", f"{_COST}.*activity"),
        advice="a parts list cannot hold activities, so write JSON",
        neutral="0",
    ),
    _Meaning(
        phrases=(f"{_ACCESS}.*{_COST}", f"{_COST}.*({_ACCESS}|to open)"),
        advice="if it is the cost of opening the part's module, call it module_cost",
        neutral="0",
    ),
    _Meaning(
        phrases=(f"{_VISIT}.*{_COST}", f"{_COST}.*{_VISIT}"),
        advice="if it is the cost of a visit, call it occasion_cost",
        keys=("occasion_cost",),
        neutral="0",
    ),
    _Meaning(
        phrases=(f"(labou?r|install|installation|removal|fitting) {_COST}",),
        advice="add it to the column cost",
        neutral="0",
    ),
    _Meaning(
        phrases=(rf"{_COST}\b",), advice="if it is what a replacement costs, call it cost", keys=("cost",)
    ),
    _Meaning(
        phrases=(
            r"quantit|\b(qty|qnty|qpa|qpe)|\b(part )?count\b|\b(pcs|pieces|copies)\b|multiplicity|how many",
            r"^(number|num|no|nr|n|#) (of|parts|units|items|components)\b",
            r"\b(number|no|units|parts|pieces) (per|fitted|installed|required)\b",
        ),
        advice=_QUANTITY,
        neutral="1",
    ),
    _Meaning(phrases=("^(units|amount)$",), advice=_QUANTITY, neutral=r"1|\D*"),
    _Meaning(
        phrases=(
            r"\b(final|terminal|end|ending) (remaining )?life",
            r"life.*\b(final|at (the )?(end|horizon))\b",
        ),
        advice="if it is the life that must be left at the end, call it final_life",
        keys=("final_life",),
    ),
    _Meaning(
        phrases=(r"\b(max|maximum|replacement) age\b", r"\bage.*\b(max|limit|at replacement)"),
        advice=_LIFE,
        keys=("life",),
    ),
    _Meaning(
        phrases=(
            r"remain|residual|\b(rem|rul)\b|^left$",
            rf"\b{_TIME} (left|to go|to run|until)\b|\b(initial|start|starting|rest) life",
            r"\b(over|next|first)?due( date| in| at|\b)|expir|deadline|\bend of life",
            r"\b(next|first|to) (replace|change|overhaul|service|maintenance)|\breplace (by|at|in|before)\b",
        ),
        advice="give the step by which the part is due, under the heading remaining_life",
        keys=("age", "remaining_life"),
    ),
    _Meaning(
        phrases=(
            r"\b(current|initial|start|starting|part|component)?age( in|[sd]?\b)",
            r"in service|elapsed|since|\b[tc]s[nor]\b|mileage|odometer|\b(run|up) time\b|hour meter",
            r"install|\bfitted|\bmounted|commission",
            r"\b(last|previous) (replace|change|overhaul|renew|service|maint)",
            r"\b(replaced|changed|renewed)\b|(replacement|change) date|date of replacement",
            rf"\b({_SPENT}|current|service|flight|usage) (?!life){_TIME}\b|\b({_SPENT}|current) life\b",
            rf"\b{_TIME} ({_SPENT}|old|in use|in operation|of (use|operation|service)|on wing)\b",
            "^(used|usage|wear|worn|hours|cycles)$",
        ),
        advice=_AGE,
        keys=("age", "remaining_life"),
        neutral=r"0|\D*",
    ),
    _Meaning(phrases=(r"\blife|\blives\b|interval|\btbo\b|hard time",), advice=_LIFE, keys=("life",)),
    _Meaning(
        phrases=("horizon|planning period",),
        advice="if it is the last step, call it horizon",
        keys=("horizon",),
    ),
    _Meaning(
        phrases=("weibull (location|threshold|gamma|\u03b3)|location parameter|^(gamma|\u03b3)$",),
        advice="Weibull failures have only a scale, a shape and a failure_cost",
        neutral="0",
    ),
)
"""The first that fits a heading is taken."""

_HARMLESS = re.compile(
    r"\b(note|comment|remark|description|instruction|manual|drawing|\w+ed by|installer|position|place"
    r"|supplier|vendor|stock|spare|on hand|inventory|(re)?order(ed)?|delivery|invoice|payment|shelf|warranty|lead"
    r"|centre|center|currency|inspection|calibration|mean|median|b10)s?\b"
)
"""Words of records, purchasing and statistics: Installed by, Quantity in stock, Cost centre, Mean life."""
_NOTHING = r"[-\u2013\u2014]?|n/?a|none"


def refuse_unread_columns(sheet: Sheet, columns: Mapping[str, int]) -> None:
    """`columns` has the position of each that is read."""
    for position in range(max(len(sheet.header), len(sheet.above))):
        title = _title(sheet, position)
        if position in columns.values() or (meaning := _meaning(title)) is None:
            continue
        stated = [sheet.column(columns[key]) for key in meaning.keys if key in columns]
        for cell, *same in zip(sheet.column(position), *stated, strict=True):
            is_neutral = re.fullmatch(rf"{_NOTHING}|({meaning.neutral})([.,]0+)?", cell, re.IGNORECASE)
            if (isinstance(cell, UnusableCell) or not is_neutral) and not any(same):
                raise InputError(
                    f"the column {shown(title)} cannot be read, and seems to change the problem; "
                    f"{meaning.advice}. To have it passed over, begin its heading with 'Note'"
                )


def _title(sheet: Sheet, position: int) -> str:
    """A column whose heading is empty, or only a unit in brackets, goes by the cell above."""
    title, above = ("".join(row[position : position + 1]) for row in (sheet.header, sheet.above))
    return f"{above} {title}".strip() if title[:1] in ("", "(", "[") else title


def _meaning(title: str) -> _Meaning | None:
    """What stands in brackets may be a unit or a part of the name, so the heading is tried with and without."""
    whole, bare = words(title), words(re.sub(r"[(\[].*", "", title))
    if not whole or _HARMLESS.search(bare):
        return None
    for meaning in _MEANINGS:
        pattern = "|".join(meaning.phrases).replace(" ", " ?")
        if re.search(pattern, whole) or re.search(pattern, bare):
            return meaning
    return None
