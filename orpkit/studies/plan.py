"""A study's file, read and validated whole: its instances, its runs, and the job for each pair."""

import glob
import hashlib
import itertools
import json
import math
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from orpkit.dispatch.store import instance_with, load, to_json
from orpkit.features.instances.bundled import bundled
from orpkit.features.instances.codec import Overrides
from orpkit.features.instances.recipes import generate
from orpkit.features.schedules.given import read_result_document
from orpkit.features.shapes.codec import saved_source
from orpkit.formats.documents import Document, fields, listed, read_document
from orpkit.formats.files import FORMAT_VERSION, PathLike, located, read_text
from orpkit.studies.axes import AXES, drawn_axes, fingerprint, own_axes
from orpkit.studies.commands import COMMANDS, rehearse
from polytope.model.instance import Instance
from polytope.model.values import MAX_NAME, checked_name
from polytope.runtime.clock import UNLIMITED
from polytope.runtime.errors import InputError, one_of, real_number, shown, whole_number
from separation.shapes.given import sifted

MAX_JOBS = 100_000
_MAX_BYTES = 2**20
_GRID = ("family", "seed", "horizon", "components", "lives", "occasion_cost", "costs", "machines", "groups")
_DEFAULTS = {"time_limit": 3600, "threads": 1, "seed": 0}
_QUICK_SECONDS = 1


@dataclass(frozen=True)
class Job:
    """One run on one instance. `task` holds all that it needs, as JSON, so that it can go to any machine."""

    instance: str
    run: str
    task: Document
    key: str
    """It changes if the instance or an option does."""
    axes: Document = field(default_factory=dict)
    """Of the instance, as the run gets it."""

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.task["instance"])


@dataclass(frozen=True)
class Plan:
    jobs: list[Job]
    grace: float
    group_by: tuple[str, ...] = ()


def read_plan(path: PathLike, overrides: Document, quick: bool) -> Plan:
    """`overrides` replace the options of every run. If `quick`, only the first instance is run, for a second."""
    with located(path):
        try:
            document = tomllib.loads(read_text(path, limit=_MAX_BYTES))
        except ValueError as error:
            raise error if isinstance(error, InputError) else InputError(f"not valid TOML: {error}") from None
        given, folder = (
            fields(
                document, "", ("runs",), ("version", "instances", "generate", "defaults", "grace", "group_by")
            ),
            Path(path).parent,
        )
        whole_number(given.get("version", 1), "version", 1, FORMAT_VERSION)
        defaults = _DEFAULTS | fields(given.get("defaults", {}), "defaults", (), None)
        overrides = overrides | ({"time_limit": _QUICK_SECONDS} if quick else {})
        runs = _named(_runs(listed(given["runs"], "runs"), defaults, overrides, folder), "run")
        group_by = _grouping(given.get("group_by", []), runs)
        sources = itertools.chain(
            _files(listed(given.get("instances", []), "instances"), folder),
            _drawn(listed(given.get("generate", []), "generate"), len(runs)),
        )
        instances = _named(itertools.islice(sources, 1 if quick else MAX_JOBS // len(runs) + 1), "instance")
        if len(instances) * len(runs) > MAX_JOBS:
            raise InputError(f"there are over {MAX_JOBS:,} runs in all, the limit")
        jobs = [
            _job(name, instance, axes, label, run)
            for name, (instance, axes) in instances.items()
            for label, run in runs.items()
        ]
        if len({job.key for job in jobs}) < len(jobs):
            raise InputError("two runs have the same command and options")
        kinds = {(job.run, job.task["instance"]["kind"]): job for job in jobs}
        for job in kinds.values():
            with located(f"run {shown(job.run)}"):
                rehearse(job.task)
        return Plan(jobs, real_number(given.get("grace", 60), "grace", 0, 1e9), group_by)


def _grouping(given: Any, runs: dict[str, Document]) -> tuple[str, ...]:
    names = given if isinstance(given, list) else [given]
    with located("group_by"):
        if names and not any(run["command"] in ("cuts", "solve") for run in runs.values()):
            raise InputError("it groups the runs of cuts and solve, and there is none")
        return tuple(dict.fromkeys(one_of(name, AXES, "column") for name in names))


def _named(pairs: Iterable[tuple[str, Any]], noun: str) -> dict[str, Any]:
    entries = list(pairs)
    if not entries:
        raise InputError(f"there is no {noun}")
    name, count = Counter(name for name, _ in entries).most_common(1)[0]
    if count > 1:
        raise InputError(f"duplicate name: {count} {noun}s are called {shown(name)}; give each a name")
    return dict(entries)


def _label(settings: Document) -> list[str]:
    return [
        str(value) if key in ("command", "method", "family") else f"{key}={value}"
        for key, value in settings.items()
    ]


def _runs(
    entries: list[Any], defaults: Document, overrides: Document, folder: Path
) -> Iterator[tuple[str, Document]]:
    for number, entry in enumerate(entries, 1):
        with located(f"run {number}"):
            own = {key.replace("-", "_"): value for key, value in fields(entry, "", (), None).items()}
            name = own.pop("name", None)
            run = {key.replace("-", "_"): value for key, value in defaults.items()} | own | overrides
            one_of(fields(run, "", ("command",), None)["command"], COMMANDS, "command")
            try:
                json.dumps(run, allow_nan=False)
            except (TypeError, ValueError):
                raise InputError("an option is a date, a time or not finite") from None
            if "cuts" in run:
                run["cuts"] = read_document(folder / str(run["cuts"]))
            if "start" in run:
                run["start"] = read_result_document(folder / str(run["start"]))
            if "shapes" in run:
                run["shapes"] = _shape_files(run["shapes"], folder)
            yield checked_name(name or " ".join(_label(own))[:200] or run["command"], "name"), run


def _shape_files(names: object, folder: Path) -> list[Document]:
    """Their contents go with each run. They are verified here too, so that a bad file is refused at once."""
    documents = []
    for name in names if isinstance(names, list) else [names]:
        with located(path := folder / str(name)):
            documents.append(read_document(path))
            sifted([saved_source(documents[-1], str(path))], UNLIMITED)
    return documents


def _files(entries: list[Any], folder: Path) -> Iterator[tuple[str, Any]]:
    """Patterns are relative to the study's file, or else to the current folder. Yields as `_drawn` does."""
    for entry in entries:
        given = fields(
            {"file": entry} if isinstance(entry, str) else entry,
            "instances",
            ("file",),
            ("name", "horizon", "occasion_cost", "encoding", "constraint", "constraints"),
        )
        pattern, name = str(given.pop("file")), given.pop("name", None)
        found = (
            [
                str(root / p)
                for p in sorted(glob.glob(pattern, root_dir=root, recursive=True) or [pattern])
                if (root / p).is_file()
            ]
            for root in (folder, Path())
        )
        paths = next(filter(None, found), [pattern] if pattern in bundled() else [])
        if not paths:
            raise InputError(f"instances: no file or bundled instance matches {shown(pattern)}")
        for path in paths:
            label, flags = " ".join([Path(path).stem, *_label(given)]), dict(given)
            constraints = _constraints(flags)
            yield (
                checked_name(name if name and len(paths) == 1 else label[:MAX_NAME], "instances: name"),
                (load(path, constraints=constraints, **flags), {}),
            )


def _drawn(entries: list[Any], runs: int) -> Iterator[tuple[str, Any]]:
    """Each name, with its instance and axes. Each list is an axis of the grid. `lives` is a pair, or a list of pairs."""
    for number, entry in enumerate(entries, 1):
        with located(f"generate {number}"):
            grid = {
                "seed" if key == "seeds" else key.replace("-", "_"): v
                for key, v in fields(entry, "", (), None).items()
            }
            axes = {
                key: value if isinstance(value, list) else [value]
                for key, value in fields(grid, "", ("family",), _GRID).items()
            }
            if "lives" in axes and not all(isinstance(pair, list) for pair in axes["lives"]):
                axes["lives"] = [axes["lives"]]
            if not all(axes.values()) or any(len(pair) != 2 for pair in axes.get("lives", ())):
                raise InputError("a list is empty, or lives is not a pair")
            if runs * math.prod(map(len, axes.values())) > MAX_JOBS:
                raise InputError(f"the grid makes over {MAX_JOBS:,} runs, the limit")
            for values in itertools.product(*axes.values()):
                settings = dict(zip(axes, values, strict=True))
                yield " ".join(_label(settings)), (generate(**settings), drawn_axes(settings))


def _constraints(options: Document) -> Any:
    """Takes them out of the options. The key is that of the flag or of the file, with one row or a list."""
    entries = [options.pop(key) for key in ("constraint", "constraints") if key in options]
    return tuple(row for entry in entries for row in (entry if isinstance(entry, list) else [entry]))


def _job(name: str, instance: Any, axes: Document, label: str, run: Document) -> Job:
    options = dict(run)
    command = options.pop("command")
    overrides = Overrides(
        options.pop("horizon", None), options.pop("occasion_cost", None), _constraints(options)
    )
    with located(f"run {shown(label)} on {shown(name)}"):
        document = to_json(instance_with(to_json(instance), overrides))
        if not isinstance(instance, Instance) and command != "solve":
            raise InputError(f"{command} is for replacement instances")
        kept = options.get("keep", [])
        for part in kept if isinstance(kept, list) else [kept]:
            one_of(
                part, ["counts", *(c["name"] for c in document.get("components", ()))], "component to keep"
            )
    task = {"instance": document, "command": command, "options": options}
    key = hashlib.sha256(json.dumps([name, task], sort_keys=True).encode()).hexdigest()[:20]
    return Job(name, label, task, key, axes | own_axes(document))
