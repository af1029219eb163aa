"""A study's runs by the axes of their instances, and the instances that are equal."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from orpkit.studies.records import Record
from orpkit.studies.tables import Section


def grouped(records: Iterable[Record], axes: Sequence[str]) -> dict[tuple[Any, ...], list[Record]]:
    """By the values of the axes, in ascending order. The instances that lack an axis come last."""
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record.row[axis] for axis in axes)].append(record)

    def place(values: tuple[Any, ...]) -> list[Any]:
        # Shorter text comes first, so that the lives 3..5 precede 10..20.
        return [
            (value is None, len(value) if isinstance(value, str) and ".." in value else 0, value or 0)
            for value in values
        ]

    return {values: groups[values] for values in sorted(groups, key=place)}


def headings(axes: Sequence[str]) -> list[str]:
    return [axis.replace("_", " ") for axis in axes]


def labels(values: Sequence[Any]) -> list[str]:
    return ["none" if value is None else str(value) for value in values]


def equal_sections(records: Iterable[Record]) -> list[Section]:
    """A table of the instances that repeat an earlier one, if there are any."""
    pairs = dict.fromkeys((each.job.instance, each.row["same_as"]) for each in records if each.row["same_as"])
    verb = "instance repeats" if len(pairs) == 1 else "instances repeat"
    note = f"{len(pairs):,} {verb} an earlier one. Equal instances count once in each mean."
    cells = [["instance", "same as"], *map(list, pairs)]
    return [Section("Equal instances", cells, notes=[note], keys=2)] if pairs else []
