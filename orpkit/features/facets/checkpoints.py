"""Checkpoints of facet enumerations. Each save is atomic, so one survives any crash."""

import hashlib
import json
import os
import warnings
from collections.abc import Sequence
from typing import Any

from orpkit.formats.documents import header, parse_document
from orpkit.formats.files import InputWarning, PathLike, check_writable, located, read_text, write_atomically
from polytope.polyhedra.cone import Checkpoint, is_adjacency_state
from polytope.runtime.errors import InputError

_MAX_BYTES = 2**31


def _text(state: Any) -> str:
    return json.dumps(state, sort_keys=True)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def open_checkpoint(path: PathLike, generators: str, methods: Sequence[str]) -> Checkpoint:
    """Resume from `path` if it exists, and save there. A file of any other run is left untouched.

    `generators` is their fingerprint. The run can resume the `methods`: "incremental", "adjacency" or both.
    """
    check_writable(path)
    state, fingerprints = None, [f"{method}-{generators}" for method in methods]
    if os.path.exists(path):
        with located(path):
            document = parse_document(read_text(path, limit=_MAX_BYTES))
            if document.get("kind") != "checkpoint" or document.get("fingerprint") not in fingerprints:
                raise InputError("this is not a checkpoint of this instance and method; name another file")
            state = document.get("state")
            if document.get("digest") != _digest(_text(state)):
                raise InputError("the checkpoint was changed after it was written; delete it to start again")

    failing = False

    def keep(state: dict[str, Any]) -> None:
        """A failed save leaves the earlier one, and the run goes on."""
        nonlocal failing
        text = _text(state)  # It can be large, so it is encoded once, for the digest and the file.
        fingerprint = f"{'adjacency' if is_adjacency_state(state) else 'incremental'}-{generators}"
        facts = json.dumps(header("checkpoint") | {"fingerprint": fingerprint, "digest": _digest(text)})
        try:
            write_atomically(path, f'{facts[:-1]}, "state": {text}}}')
        except InputError as error:
            if not failing:
                warnings.warn(f"{error}; the run goes on without this checkpoint", InputWarning, stacklevel=2)
            failing = True
        else:
            failing = False

    return Checkpoint(state, keep)
