"""A research toolkit for the opportunistic replacement problem.

The names in `__all__` are the public interface. Each is also offered by the module of its topic, such as
`orpkit.separators`. Everything else, here and in `polytope`, `separation` and `decomposition`, is internal.
"""

import importlib
from typing import TYPE_CHECKING

from orpkit import _startup

# isort: split
from orpkit import _clash  # noqa: F401

_TOPICS = (
    "certificates",
    "decompositions",
    "files",
    "fleets",
    "methods",
    "model",
    "polyhedra",
    "runs",
    "separators",
)

if TYPE_CHECKING:
    from orpkit import certificates as certificates
    from orpkit import decompositions as decompositions
    from orpkit import files as files
    from orpkit import fleets as fleets
    from orpkit import methods as methods
    from orpkit import model as model
    from orpkit import polyhedra as polyhedra
    from orpkit import runs as runs
    from orpkit import separators as separators
    from orpkit.certificates import *  # noqa: F403
    from orpkit.decompositions import *  # noqa: F403
    from orpkit.files import *  # noqa: F403
    from orpkit.fleets import *  # noqa: F403
    from orpkit.methods import *  # noqa: F403
    from orpkit.model import *  # noqa: F403
    from orpkit.polyhedra import *  # noqa: F403
    from orpkit.runs import *  # noqa: F403
    from orpkit.separators import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """The library is imported when a public name is first used, so that `orpkit --help` does not wait for it."""
        if name == "__all__" or not name.startswith("_"):
            _import_public_names()
        if name not in globals():
            raise AttributeError(f"module 'orpkit' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _import_public_names()
        return sorted(globals())

    def _import_public_names() -> None:
        topics = [importlib.import_module(f"orpkit.{topic}") for topic in _TOPICS]
        public = {name: getattr(topic, name) for topic in topics for name in topic.__all__}
        globals().update(public, __all__=sorted(public))
        _startup.end_startup()
