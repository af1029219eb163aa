"""`check`: one door to the check of every kind of result. Which check applies is said by the kind."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from decomposition.production.model import MachinePlan
from orpkit.checking.audit import Audit
from orpkit.checking.instances import require_same_instance, require_same_parts, require_same_polytope
from orpkit.checking.limits import on_time
from orpkit.dispatch.registry import PROBLEMS, RESULTS, kind_of_document, kind_of_type
from orpkit.dispatch.store import StoredProblem, StoredResult, to_json
from orpkit.features.schedules.given import read_result_document
from orpkit.formats.documents import Document, fields
from orpkit.formats.files import FORMAT_VERSION, PathLike, located, suffix
from orpkit.formats.workbooks import WORKBOOK_SUFFIXES
from orpkit.kinds import ResultKind
from polytope.certificates.schedules import Verdict
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, shown, whole_number
from polytope.runtime.progress import ProgressCallback, Reporter
from polytope.runtime.running import running
from polytope.runtime.stops import Stopped
from polytope.runtime.trust import trusted_solvers

Checkable: TypeAlias = StoredResult | PathLike | Mapping[str, object] | Sequence[MachinePlan]
_SHEETS = (".csv", ".tsv", *WORKBOOK_SUFFIXES)


def check(
    instance: StoredProblem,
    result: Checkable,
    *,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
) -> Verdict:
    """Verify every claim of a result, or name it as unverified.

    Args:
        instance: What the result must have been made for.
        result: A result, its JSON or the path of a saved one. Also a bare solution: a `Schedule`, a mapping
            from components to steps, or a list of `MachinePlan`.
        time_limit: In seconds. Claims that it leaves undecided are unverified.
        progress: Called with a `Progress` now and then.

    Returns:
        A verdict, which is true if nothing is false. Its `scope` says what that establishes, and
        `unverified` names every key that it does not vouch for.

    Raises:
        InputError: The result cannot be read, or is of a kind that does not belong to the instance.
        Stopped: On Ctrl-C, or if the limit comes before the solution, cuts or facets themselves are verified.
    """
    with running(time_limit, progress=progress) as (clock, report):
        return on_time(lambda: _check(instance, result, clock, report), clock)


def _check(instance: StoredProblem, result: Any, clock: Clock, report: Reporter) -> Verdict:
    problem = kind_of_type(type(instance), PROBLEMS)
    if problem is not None and (verdict := problem.check_solution(instance, result)) is not None:
        return verdict
    if isinstance(result, Mapping):
        return _check_document(instance, Audit(_document(result), clock, report))
    if isinstance(result, str | os.PathLike):
        with located(result):
            audit = Audit(read_result_document(result), clock, report)
            if suffix(result) in _SHEETS:
                audit.doubt("cost")
                audit.establish("That comes from the instance: the sheet's column of costs is not read.")
            return _check_document(instance, audit)
    kind = kind_of_type(type(result), RESULTS)
    if kind is not None and kind.claims is not None:
        return _check_document(instance, Audit(kind.claims(result), clock, report), result.instance)
    return _check_document(instance, Audit(to_json(result), clock, report))


def _document(mapping: Mapping[str, Any]) -> Document:
    """A mapping is a result's JSON, or else a schedule whose components may have any names."""
    markers = [kind.json.marker for kind in RESULTS if kind.json]
    if any(key in mapping for key in ("kind", *markers)) and not all(map(_could_be_steps, mapping.values())):
        return dict(mapping)
    return {"schedule": {name: list(s) if _could_be_steps(s) else s for name, s in mapping.items()}}


def _could_be_steps(value: Any) -> bool:
    if isinstance(value, list):
        return not any(isinstance(entry, Mapping) for entry in value)
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def _check_document(instance: Any, audit: Audit, theirs: Any = None) -> Verdict:
    """`theirs` is the instance that the result was made for, if the document does not hold it."""
    kind = _kind(instance, audit)
    if audit.document.get("instance") is not None:
        theirs = _embedded(kind.problem, audit.document)
    if theirs is not None and kind.depends_on_costs:
        require_same_instance(theirs, instance, audit)
    elif theirs is not None and kind.covers_every_horizon:
        require_same_parts(theirs, instance, audit, kind.covers_every_life)
        instance = theirs  # Its horizon is that of the facet tests.
    elif theirs is not None:
        require_same_polytope(theirs, instance, audit)
        instance = theirs  # The shapes of facets depend on the order of the components.
    if not audit.violations or kind.is_solution:
        with trusted_solvers() as solvers:
            try:
                kind.check(instance, audit)
            except Stopped:
                if not audit.violations:
                    raise
        for solver in sorted(solvers):
            audit.establish(f"A part of this check takes the word of {solver}.")
    return audit.verdict()


def _kind(instance: object, audit: Audit) -> ResultKind:
    document = audit.document
    kind = kind_of_document(document, RESULTS)
    if kind is None or kind.json is None:
        raise InputError(f"a file of the kind {shown(document['kind'])} is not a result that can be checked")
    if not isinstance(instance, kind.problem):
        raise InputError(f"a result of the kind {kind.json.name} does not belong to this kind of instance")
    whole_number(document.get("version", 1), "version", 1, FORMAT_VERSION)
    audit.confirm("version")
    if document.get("kind") is not None:
        audit.confirm("kind")
    return kind


def _embedded(problem_type: type, document: Document) -> Any:
    [problem] = (kind for kind in PROBLEMS if kind.type is problem_type)
    given = fields(document["instance"], "instance", (), None)
    with located("instance"):
        whole_number(given.get("version", 1), "version", 1, FORMAT_VERSION)
        if problem.json is None or given.get("kind", problem.json.name) != problem.json.name:
            raise InputError(f"expected a {problem.noun}, but its kind is {shown(given['kind'])}")
        return problem.json.read(given)
