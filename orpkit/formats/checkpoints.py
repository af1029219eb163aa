"""Checkpoints of facet enumerations. Each save is atomic, so one survives any crash."""

import hashlib
import json
import os
from typing import Any

from orpkit.formats.documents import header, parse_document
from orpkit.formats.files import PathLike, check_writable, located, read_text, write_atomically
from polytope.polyhedra.cone import Checkpoint
from polytope.runtime.errors import InputError

_MAX_BYTES = 2**31


def _digest(state: Any) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def open_checkpoint(path: PathLike, fingerprint: str) -> Checkpoint:
    """Resume from `path` if it exists, and save there. A file of any other run is left untouched."""
    check_writable(path)
    state = None
    if os.path.exists(path):
        with located(path):
            document = parse_document(read_text(path, limit=_MAX_BYTES))
            if document.get("kind") != "checkpoint" or document.get("fingerprint") != fingerprint:
                raise InputError("this is not a checkpoint of this instance and method; name another file")
            state = document.get("state")
            if document.get("digest") != _digest(state):
                raise InputError("the checkpoint was changed after it was written; delete it to start again")

    def keep(state: dict[str, Any]) -> None:
        facts = {"fingerprint": fingerprint, "digest": _digest(state), "state": state}
        write_atomically(path, json.dumps(header("checkpoint") | facts, separators=(",", ":")))

    return Checkpoint(state, keep)
