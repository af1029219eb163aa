"""`load`, `load_result`, `save` and `to_json`. Which formats a value has is said by its kind."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar, overload

from decomposition.production.model import Fleet, FleetResult
from orpkit.dispatch.registry import KINDS, PROBLEMS, kind_of_document, kind_of_type
from orpkit.features.instances.codec import Overrides
from orpkit.features.instances.reading import read_instance_document
from orpkit.features.schedules.given import read_result_document
from orpkit.formats.documents import Document
from orpkit.formats.files import PathLike, located, write_atomically
from orpkit.kinds import Writer
from polytope.faces.exact_polytope import Face
from polytope.facets.listing import FacetList
from polytope.front.results import Front
from polytope.model.constraints import Constraint
from polytope.model.instance import Cost, Instance
from polytope.parametric.results import Generalization, ParametricProof
from polytope.periodic.results import Proof
from polytope.polyhedra.polyhedron import HForm, VForm
from polytope.runtime.errors import InputError, require_type, shown
from polytope.solutions.result import Result
from polytope.words.description import Description
from separation.loop.cutting import CutResult
from separation.relaxation.relaxing import RelaxResult
from separation.separators.flow_formulation import FlowFormulation
from separation.shares.results import GapShares

StoredProblem: TypeAlias = Instance | Fleet
StoredResult: TypeAlias = (
    Result
    | FleetResult
    | CutResult
    | Description
    | Face
    | FacetList
    | Front
    | GapShares
    | Proof
    | ParametricProof
    | Generalization
    | RelaxResult
)
WantedProblem = TypeVar("WantedProblem", bound=StoredProblem)
WantedResult = TypeVar("WantedResult", bound=StoredResult)


@overload
def load(
    source: PathLike,
    *,
    horizon: int | None = ...,
    occasion_cost: Cost | None = ...,
    encoding: str | None = ...,
    constraints: Sequence[Constraint | str] = ...,
    kind: type[WantedProblem],
) -> WantedProblem: ...
@overload
def load(
    source: PathLike,
    *,
    horizon: int,
    occasion_cost: Cost | None = ...,
    encoding: str | None = ...,
    constraints: Sequence[Constraint | str] = ...,
) -> Instance: ...
@overload
def load(
    source: PathLike,
    *,
    horizon: int | None = ...,
    occasion_cost: Cost,
    encoding: str | None = ...,
    constraints: Sequence[Constraint | str] = ...,
) -> Instance: ...
@overload
def load(
    source: PathLike,
    *,
    horizon: int | None = ...,
    occasion_cost: Cost | None = ...,
    encoding: str | None = ...,
    constraints: Sequence[Constraint | str] = ...,
) -> StoredProblem: ...
def load(
    source: PathLike,
    *,
    horizon: int | None = None,
    occasion_cost: Cost | None = None,
    encoding: str | None = None,
    constraints: Sequence[Constraint | str] = (),
    kind: type | None = None,
) -> StoredProblem:
    """An instance from a file, or a bundled one by name.

    Args:
        source: A .json, .csv, .tsv, .xlsx, .dat or .jl file, or one of `bundled()`.
        horizon: In place of the file's.
        occasion_cost: In place of the file's.
        encoding: Of a file that is not Unicode, such as "cp1251".
        constraints: Side constraints, to add to the file's.
        kind: `Instance` or `Fleet`, to refuse the other. A type checker then knows the result.

    Returns:
        An `Instance`, or a `Fleet` if the file holds one.

    Raises:
        InputError: The file cannot be read, or is wrong. The message names the place and the cause.
    """
    with located(source):
        document = read_instance_document(source, horizon, encoding)
        return _of_kind(instance_with(document, Overrides(horizon, occasion_cost, constraints)), kind)


def instance_with(document: Document, overrides: Overrides) -> Any:
    """The problem in a document, as flags have changed it."""
    kind = kind_of_document(document, PROBLEMS)
    if kind is None or kind.json is None:
        raise InputError(f"expected an instance, but the file's kind is {shown(document['kind'])}")
    if overrides.are_given:
        if kind.overridden is None:
            raise InputError(f"a {kind.noun} has no horizon, occasion cost or constraints to change")
        document = kind.overridden(document, overrides)
    return kind.json.read(document)


def _of_kind(value: Any, kind: type | None) -> Any:
    require_type(kind, type | None, "kind", "a class such as orpkit.Instance")
    if kind is not None and not isinstance(value, kind):
        raise InputError(f"expected the kind {kind.__name__}, but the file's is {type(value).__name__}")
    return value


@overload
def load_result(path: PathLike, *, kind: type[WantedResult]) -> WantedResult: ...
@overload
def load_result(path: PathLike) -> StoredResult: ...
def load_result(path: PathLike, *, kind: type | None = None) -> StoredResult:
    """A result that was saved as JSON. It is read as it stands: `check` verifies it.

    Args:
        path: The file.
        kind: A class such as `CutResult`, to refuse any other. A type checker then knows the result.

    Returns:
        The result, with the instance that it was made for.

    Raises:
        InputError: The file cannot be read, or holds no result.
    """
    with located(path):
        document = read_result_document(path)
        if "instance" not in document:
            raise InputError("this is not a result saved as JSON; write one with --output RESULT.json")
        return _of_kind(from_json(document), kind)


def from_json(document: Document) -> Any:
    kind = kind_of_document(document, KINDS)
    if kind is None or kind.json is None:
        names = ", ".join(kind.json.name for kind in KINDS if kind.json)
        raise InputError(f"unknown kind {shown(document['kind'])}; expected one of {names}")
    return kind.json.read(document)


def to_json(value: StoredProblem | StoredResult) -> Document:
    """The JSON object that `--json` prints and `save` writes.

    Args:
        value: An instance or a result.

    Returns:
        A dictionary of plain values, with its `kind` and `version`.

    Raises:
        InputError: The value has no form as JSON.
    """
    kind = kind_of_type(type(value), KINDS)
    if kind is None or kind.json is None:
        raise InputError(f"expected an instance or a result, not a {type(value).__name__}")
    return kind.json.write(value)


def writer_for(value_type: type, path: PathLike) -> Writer:
    """What writes a value of this type to `path`. A path that will not do is refused."""
    kind = kind_of_type(value_type, KINDS)
    if kind is None or not (kind.json or kind.writers):
        raise InputError(f"expected an instance or a result, not a {value_type.__name__}")
    return kind.writer_for(path)


def save(value: StoredProblem | StoredResult | HForm | VForm | FlowFormulation, path: PathLike) -> None:
    """Write a file, atomically.

    Args:
        value: An instance, a result, a polyhedron or a flow formulation.
        path: Its suffix names the format. Without one, it is JSON.

    Raises:
        InputError: The format cannot hold the value, or the file cannot be written. An old file then stays.
    """
    with located(path):
        write_atomically(path, writer_for(type(value), path)(value))
