"""`convert`: from one file format to another, and between the two forms of a polyhedron."""

from collections.abc import Sequence
from typing import Any, overload

from orpkit.dispatch.registry import KINDS, kind_of_type
from orpkit.dispatch.store import from_json, instance_with, save
from orpkit.features.instances.codec import Overrides
from orpkit.features.instances.reading import read_instance_document
from orpkit.features.polyhedra.files import FORMS, load_polyhedron
from orpkit.formats.files import PathLike, check_writable, located, suffix
from polytope.model.constraints import Constraint
from polytope.model.instance import MAX_PARTS, Cost
from polytope.polyhedra.polyhedron import HForm, VForm, to_generators, to_inequalities
from polytope.runtime.abandoning import run_python
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, require_type, whole_number
from polytope.runtime.progress import ProgressCallback, Reporter
from polytope.runtime.running import running
from separation.separators.flow_formulation import FlowFormulation


def convert(
    source: PathLike,
    target: PathLike,
    *,
    horizon: int | None = None,
    occasion_cost: Cost | None = None,
    encoding: str | None = None,
    constraints: Sequence[Constraint | str] = (),
    engine: str = "auto",
    flows: int | None = None,
    window: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> None:
    """Write an instance, a saved result or a polyhedron in the format that the target's suffix names.

    An instance as .ine or .ieq is its LP relaxation, and as .ext or .poi its schedules.

    Args:
        source: An instance, the name of a bundled one, a result saved as JSON, or a polyhedron.
        target: The file to write, atomically.
        horizon: In place of the instance's.
        occasion_cost: In place of the instance's.
        encoding: Of a file that is not Unicode, such as "cp1251".
        constraints: Side constraints, to add to the instance's.
        engine: What turns one form of a polyhedron into the other: "cdd", "normaliz", "incremental" or
            "auto".
        flows: Write an instance's `FlowFormulation`, with this many components in a subsystem.
        window: With `flows`, the steps in a subsystem. Default: all.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Raises:
        InputError: The source is wrong, or the target cannot hold it or cannot be written.
        MissingExtra: The engine is not installed.
        Stopped: At a limit or on Ctrl-C.
    """
    check_writable(target)
    wanted = FORMS.get(suffix(target))
    if flows is not None:
        flows = whole_number(flows, "flows", 1, MAX_PARTS)
    elif window is not None:
        raise InputError("the option window belongs to flows; give the components in a subsystem too")

    def read() -> Any:
        with located(source):
            value = _read(source, Overrides(horizon, occasion_cost, constraints), encoding)
            if flows is not None:
                return FlowFormulation(value, flows, window)
            kind = kind_of_type(type(value), KINDS)
            as_polyhedron = kind.polyhedra.get(wanted) if kind else None
            return value if as_polyhedron is None else as_polyhedron(value, clock)

    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        value = run_python(read, clock)
        if wanted is not None and isinstance(value, HForm | VForm) and not isinstance(value, wanted):
            value = _other_form(value, engine, clock, report)
        run_python(lambda: save(value, target), clock)


def _read(source: PathLike, overrides: Overrides, encoding: str | None) -> Any:
    document = (
        None if suffix(source) in FORMS else read_instance_document(source, overrides.horizon, encoding)
    )
    if document is not None and "instance" not in document:
        return instance_with(document, overrides)
    if overrides.are_given:
        raise InputError(
            "this is not an instance, so it has no horizon, occasion cost or constraints to change"
        )
    return load_polyhedron(source, encoding=encoding) if document is None else from_json(document)


@overload
def other_form(
    polyhedron: HForm,
    engine: str = ...,
    *,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    progress: ProgressCallback | None = ...,
) -> VForm: ...
@overload
def other_form(
    polyhedron: VForm,
    engine: str = ...,
    *,
    time_limit: float | None = ...,
    memory_limit: float | None = ...,
    threads: int | None = ...,
    progress: ProgressCallback | None = ...,
) -> HForm: ...
def other_form(
    polyhedron: HForm | VForm,
    engine: str = "auto",
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> HForm | VForm:
    """The generators of inequalities, or the facets of generators.

    Args:
        polyhedron: An `HForm` or a `VForm`.
        engine: "cdd", "normaliz", "incremental" or "auto".
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The other form, exact and without redundancy.

    Raises:
        InputError: An argument is wrong.
        MissingExtra: The engine is not installed.
        Stopped: At a limit or on Ctrl-C.
    """
    require_type(polyhedron, HForm | VForm, "the polyhedron", "an HForm or a VForm")
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        return _other_form(polyhedron, engine, clock, report)


def _other_form(polyhedron: HForm | VForm, engine: str, clock: Clock, report: Reporter) -> HForm | VForm:
    if isinstance(polyhedron, HForm):
        return to_generators(polyhedron, engine, clock, report)
    return to_inequalities(polyhedron, engine, clock, report)
