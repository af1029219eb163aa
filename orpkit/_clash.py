"""An unrelated distribution on PyPI also installs a package named `polytope`. Name the clash."""

import importlib.util
from pathlib import Path


def refuse_foreign_polytope() -> None:
    spec = importlib.util.find_spec("polytope")
    origin = Path(spec.origin) if spec and spec.origin else None
    if origin is None or "Internal to orpkit" not in origin.read_text(errors="replace"):
        raise ImportError(
            f"the package 'polytope' at {origin} is not orpkit's. An unrelated distribution on PyPI has "
            "the same name, and the two cannot share an environment. "
            "Run 'pip uninstall polytope', then reinstall orpkit."
        )


refuse_foreign_polytope()
