"""The instances in `data/`, reachable by name."""

import difflib
import os
from pathlib import Path

from polytope.runtime.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[2]
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def bundled() -> list[str]:
    """The names of the instances that come with orpkit.

    Returns:
        The names, sorted. `load` and every command accept them in place of a file.
    """
    return sorted(path.stem for path in _DATA.glob("*.json"))


def find_instance(source: str | os.PathLike[str]) -> Path:
    """The file of that name, or else the bundled instance."""
    name = os.fspath(source)
    if os.path.isfile(name) or (name not in bundled() and os.path.lexists(name)):
        return Path(name)
    if name in bundled():
        return _DATA / f"{name}.json"
    close = difflib.get_close_matches(Path(name).stem, bundled(), n=1)
    raise InputError("no such file" + (f"; did you mean the bundled instance {close[0]}?" if close else ""))
