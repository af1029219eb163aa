"""The kernels' machine code on disk: one file for each kernel, list of argument types and kind of processor.

A file is named by the `fingerprint` of all that decides its code, and appears whole or not at all. There is no
index. So all who write one name write the same code, and no upgrade, kill or second process can make a name stand
for other code. numba's own cache has none of these properties.

Only this file uses numba's private interface to caches. Where that has changed, kernels are compiled in memory.
"""

import contextlib
import copy
import hashlib
import os
import pickle
import secrets
import time
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

from polytope.runtime.fingerprints import NoFingerprint, fingerprint
from polytope.runtime.machine import user_cache_folder

_HEADER = b"orpkit kernel, format version 1\n"
_CHANGED = f"numba {numba.__version__} does not keep code as orpkit expects"
_UNUSED_SECONDS = 90 * 24 * 3600
"""Code that nobody has loaded for so long is most likely that of an earlier release, and is deleted."""

FAILURES: list[str] = []
"""Why kernels of this process were not kept."""


def cache_folders() -> list[Path]:
    """Code is read from any of them, and written to the first that allows it."""
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        return [Path(chosen, "orpkit-kernels")]
    beside_the_source = Path(__file__).parent / "__pycache__"
    return [folder / "kernels" for folder in (beside_the_source, user_cache_folder()) if folder is not None]


def attach_cache(dispatcher: Any, function: FunctionType, options: object) -> None:
    """Let a compiled function keep its code. `options` are those of the compiler."""
    cache = _Cache(function, options)
    try:
        hooks = copy.copy(dispatcher._cache)  # numba's cache that keeps nothing, with whatever else it needs.
        hooks.load_overload, hooks.save_overload = cache.load, cache.save
        dispatcher._cache = hooks
    except AttributeError:
        FAILURES.append(_CHANGED)


class _Cache:
    """Any failure counts as a miss: a full disk, a damaged file, or a numba that works differently."""

    def __init__(self, function: FunctionType, options: object) -> None:
        self._function, self._options = function, options

    def _file_name(self, signature: object, codegen: Any) -> str:
        processor = codegen.magic_tuple()
        return f"{self._function.__name__}-{fingerprint(self._function, self._options, signature, processor)}.bin"

    def load(self, *arguments: Any, **_: Any) -> Any:
        with contextlib.suppress(Exception):
            signature, context = arguments
            if payload := _read(self._file_name(signature, context.codegen())):
                context.refresh()
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save(self, *arguments: Any, **_: Any) -> None:
        try:
            signature, compiled = arguments
            if not compiled.library.has_dynamic_globals:  # Such code holds addresses of this process.
                payload = numba.core.serialize.dumps(compiled._reduce())
                _write(self._file_name(signature, compiled.codegen), payload)
        except (OSError, NoFingerprint) as error:
            FAILURES.append(str(error))
        except Exception:
            FAILURES.append(_CHANGED)


def _sealed(name: str, payload: bytes) -> bytes:
    """What stands before the payload. A file that is cut short, damaged or renamed does not match it."""
    return _HEADER + hashlib.sha256(name.encode() + payload).digest()


def _read(name: str) -> bytes | None:
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            payload = content[len(_sealed(name, b"")) :]
            if content.startswith(_sealed(name, payload)):
                with contextlib.suppress(OSError):
                    os.utime(folder / name)
                return payload
    return None


def _write(name: str, payload: bytes) -> None:
    *preferred, last = cache_folders()
    for folder in preferred:
        with contextlib.suppress(OSError):
            return _write_into(folder, name, payload)
    return _write_into(last, name, payload)


def _write_into(folder: Path, name: str, payload: bytes) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f"{secrets.token_hex(8)}.tmp"
    try:
        scratch.write_bytes(_sealed(name, payload) + payload)
        os.replace(scratch, folder / name)
    finally:
        scratch.unlink(missing_ok=True)
    _delete_unused(folder)


def _delete_unused(folder: Path) -> None:
    for path in (*folder.glob("*.bin"), *folder.glob("*.tmp")):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                path.unlink()
