"""The ZIP archive of XML parts that a workbook is (ECMA-376, part 2), read in bounded time and memory."""

import functools
import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import XMLPullParser

from polytope.runtime.errors import InputError

MAX_UNPACKED_BYTES = 64 * 2**20
_MAX_ELEMENTS = 6_000_000
"""Those that spreadsheets write take about 12 bytes or more, so they meet `MAX_UNPACKED_BYTES` first."""
_MAX_DEPTH = 100
_CHUNK = 2**20
"""Some element must start or end within so many bytes. A cell holds at most 32,767 characters."""


class Element(NamedTuple):
    """Names are without their namespaces, in which the strict form differs from the transitional one."""

    parent: str
    tag: str
    attributes: dict[str, str]
    text: str


class Package:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {member.filename.lower(): member for member in self._archive.infolist()}
        self._bytes = self._elements = 0

    def related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of a kind that `part` refers to and the archive holds, by the id of the reference."""
        folder, name = posixpath.split(part)
        targets = {
            reference["Id"]: posixpath.normpath(posixpath.join(folder, reference["Target"])).lstrip("/")
            for _, _, reference, _ in self.read(posixpath.join(folder, "_rels", f"{name}.rels"))
            if reference.get("Type", "").endswith(f"/{kind}")
        }
        return {key: target for key, target in targets.items() if target.lower() in self._members}

    def read(self, part: str) -> Iterator[Element]:
        """The elements within a part's root, each after those within it. None is kept."""
        data = self._unpack(part)
        parser: Any = XMLPullParser(("start", "end"))
        ancestors = []
        for start in range(0, len(data), _CHUNK):
            parser.feed(data[start : start + _CHUNK])
            event = None
            for event, element in parser.read_events():
                if event == "start":
                    element.tag = _local(element.tag)
                    ancestors.append(element)
                    if len(ancestors) > _MAX_DEPTH:
                        raise ValueError(f"{part} is nested too deeply")
                    continue
                ancestors.pop()
                if ancestors:
                    del ancestors[-1][:]
                    attributes = {_local(key): value for key, value in element.items()}
                    yield Element(ancestors[-1].tag, element.tag, attributes, element.text or "")
            if event is None and start + _CHUNK < len(data):
                raise ValueError(f"{part} has a huge element")
        parser.close()

    def _unpack(self, part: str) -> bytes:
        member = self._members.get(part.lower())
        if member is None:
            raise ValueError(f"it lacks {part}")
        # The standard allows no other method, and zipfile would unpack the others without a limit.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{part} is not packed with deflate")
        self._bytes += member.file_size
        if self._bytes > MAX_UNPACKED_BYTES:
            raise InputError(f"the workbook unpacks to over {MAX_UNPACKED_BYTES // 2**20} MB, the limit")
        with self._archive.open(member) as file:
            data = file.read(member.file_size + 1)  # Given no size, it unpacks all before it truncates.
        if b"<!DOCTYPE" in data.replace(b"\0", b""):  # Its entities could expand without a limit.
            raise ValueError(f"{part} declares a document type")
        self._elements += data.count(b"<") - data.count(b"</")
        if self._elements > _MAX_ELEMENTS:
            raise InputError(f"the workbook has over {_MAX_ELEMENTS:,} elements of XML, the limit")
        return data


@functools.lru_cache
def _local(name: str) -> str:
    return name.rpartition("}")[2]
