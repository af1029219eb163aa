"""The account of one check: what is false, what was verified, and hence what was not."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, get_args

from orpkit.formats.documents import Document
from polytope.certificates.schedules import Verdict
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, VerificationError, shown
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped, StoppedBy

Path = tuple[str, ...]
"""A key and those above it. The objects of a list share their paths, as in ("cuts", "rank")."""

SEARCH_SECONDS = 3.0
"""For each search that may decide a claim. Routine instances need a tenth of it, and a hard one may need hours."""


class Audit:
    """A key of the `document` counts as unverified until a check confirms it."""

    def __init__(self, document: Document, clock: Clock, report: Reporter = SILENT) -> None:
        self.document, self.clock, self.report = document, clock, report
        self.violations: list[str] = []
        self.cost: float | None = None
        self._confirmed: set[Path] = set()
        self._doubted: list[str] = []
        self._scope: list[str] = []

    def refute(self, *faults: str) -> None:
        self.violations += faults

    def confirm(self, *keys: str) -> None:
        """These keys, such as "bound" or "cuts.rank", are verified with all that they hold."""
        self._confirmed.update(tuple(key.split(".")) for key in keys)

    def doubt(self, *keys: str) -> None:
        """These keys stay unverified, whatever is confirmed: one entry of a list is enough."""
        self._doubted += keys

    def is_confirmed(self, key: str) -> bool:
        return tuple(key.split(".")) in self._confirmed

    def establish(self, sentence: str) -> None:
        """Add to the verdict's scope."""
        self._scope.append(sentence)

    def compare(self, key: str, stated: Any, actual: Any, *, share: float = 0.0, margin: float = 0.0) -> None:
        """Confirm or refute a key of the document. Numbers may differ by a `share` or by a `margin`."""
        if key not in self.document:
            return
        if stated == actual or (
            None not in (stated, actual)
            and (share or margin)
            and math.isclose(stated, actual, rel_tol=share, abs_tol=margin)
        ):
            self.confirm(key)
        else:
            self.refute(f"{key} is given as {as_json(stated)}, but is {as_json(actual)}")

    def stopped_by(self) -> str | None:
        """The stated reason why the run ended. One that does not exist is refuted."""
        reason = self.document.get("stopped_by")
        if reason is not None and reason not in get_args(StoppedBy):
            self.refute(f"stopped_by is given as {shown(reason)}, which is no reason for a run to end")
        return reason

    @contextmanager
    def attempt(self, *, is_timed: bool = True) -> Iterator[Clock]:
        """For work that may be given up, which leaves its claims unverified.

        It is given up after SEARCH_SECONDS if it `is_timed`, at the check's own limits, past a
        method's limit of size, and if a solver fails. Only Ctrl-C ends the whole check.
        """
        with suppress(Stopped, InputError, VerificationError):
            yield self.clock.within(SEARCH_SECONDS if is_timed else math.inf)
        if self.clock.stopped() == "interrupt":
            raise Stopped("interrupt")

    def verdict(self) -> Verdict:
        unverified = [".".join(path) for path in self._unconfirmed(self.document, ())]
        scope = "" if self.violations else " ".join(self._scope)
        return Verdict(
            tuple(self.violations), self.cost, scope, tuple(dict.fromkeys(unverified + self._doubted))
        )

    def _unconfirmed(self, entry: Mapping[Any, Any], above: Path) -> Iterator[Path]:
        for key, value in entry.items():
            path = (*above, str(key))
            if path in self._confirmed:
                continue
            if not any(confirmed[: len(path)] == path for confirmed in self._confirmed):
                yield path
                continue
            for inner in value if isinstance(value, list) else [value]:
                if isinstance(inner, Mapping):
                    yield from self._unconfirmed(inner, path)


def as_json(value: Any) -> str:
    """A stated value as its file shows it."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:.16g}" if isinstance(value, float) else shown(value)
