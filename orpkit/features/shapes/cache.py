"""The cache of enumerated shapes: a file for each list. No fault of the cache ends a run.

A write is atomic, and all who write one file write the same list, so runs may share the folder. A checksum shows
that a list is still whole. That its shapes are valid is verified by whoever reads it.
"""

import hashlib
import json
import os
import warnings
from pathlib import Path

from orpkit.features.shapes.codec import shape_document, shapes_from_document
from orpkit.formats.documents import Document, format_document, header, parse_document
from orpkit.formats.files import MAX_BYTES, InputWarning, located, read_bytes, write_atomically
from polytope.runtime.errors import InputError
from polytope.runtime.machine import user_cache_folder
from separation.shapes.enumerated import Request
from separation.shapes.shape import Shape

_VERSION = 1
"""Raise it whenever a request would give other shapes. Each version has a folder of its own."""


def cache_folder() -> Path | None:
    """None if the cache is switched off, or there is no home for it."""
    if own := os.environ.get("ORPKIT_CACHE"):
        return None if own == "off" else Path(os.path.expanduser(own))
    return user_cache_folder()


class ShapeCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / f"shapes-{_VERSION}"
        self._has_warned = False

    def _path(self, request: Request) -> Path:
        (short, long), suffix = request.lives, "-periodic" if request.periodic else ""
        return self._folder / f"lives-{short}-{long}-steps-{request.window}{suffix}.json"

    def get(self, request: Request) -> tuple[Shape, ...] | None:
        """None if the file is missing or damaged."""
        path = self._path(request)
        if not os.path.isfile(path):
            return None
        try:
            with located(path):
                document = parse_document(read_bytes(path, MAX_BYTES).decode(errors="replace"))
                if document.get("checksum") != _checksum(request, document.get("shapes")):
                    return None
                return shapes_from_document(document.get("shapes"), "shapes")
        except InputError:
            return None

    def put(self, request: Request, shapes: tuple[Shape, ...]) -> None:
        listed = list(map(shape_document, shapes))
        document: Document = header("shapes") | {"checksum": _checksum(request, listed), "shapes": listed}
        try:
            with located(self._folder):
                self._folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path(request), format_document(document))
        except InputError as error:
            if not self._has_warned:
                advice = "set ORPKIT_CACHE to another folder, or to off"
                warnings.warn(f"{error}; the shapes are not cached, so {advice}", InputWarning, stacklevel=2)
            self._has_warned = True


def _checksum(request: Request, shapes: object) -> str:
    """It covers the request too, so that a file under another's name is not taken for that one."""
    return hashlib.sha256(json.dumps([_VERSION, request, shapes], sort_keys=True).encode()).hexdigest()
