"""The reference of the public names, from their docstrings: a page for each topic.

The docstrings are read from the imported objects, since those of the methods and separators are made at import.
"""

import functools
import importlib
import inspect
import re
import textwrap
import types
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

import orpkit

COLUMNS = 100  # A longer signature gets a line for each parameter.
PACKAGES = ("orpkit", "polytope", "separation", "decomposition")
TOPICS = {
    f"reference/python/{topic}.md": importlib.import_module(f"orpkit.{topic}") for topic in orpkit._TOPICS
}


@functools.cache
def homes() -> dict[str, str]:
    """The page of each public name."""
    return {name: path for path, topic in TOPICS.items() for name in topic.__all__}


def pages() -> dict[str, str]:
    return {path: "\n\n".join(topic_parts(topic)) for path, topic in TOPICS.items()}


def topic_parts(topic: types.ModuleType) -> Iterator[str]:
    yield f"# {topic.__name__}"
    yield as_markdown(inspect.getdoc(topic))
    for name in sorted(topic.__all__, key=lambda name: (name[0].isupper(), name)):
        value = getattr(topic, name)
        # The anchor keeps its case, since `face` and `Face` share a page.
        yield f"## {name} {{#{name}}}"
        if isinstance(value, types.UnionType):
            yield "Any of " + ", ".join(f"`{kind.__name__}`" for kind in value.__args__) + "."
        elif inspect.isclass(value):
            yield from class_parts(value)
        else:
            yield from (signature(name, value), as_markdown(inspect.getdoc(value)))


def class_parts(kind: type) -> Iterator[str]:
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    if any("__init__" in vars(base) for base in own) and not getattr(kind, "_is_protocol", False):
        yield signature(kind.__name__, kind)
    yield as_markdown(text := inspect.getdoc(kind))

    # A result's docstring leaves the attributes of its base, such as `status`, to that.
    for base in own[1:]:
        inherited = inspect.getdoc(base).partition("\nAttributes:\n")[2]
        if new := [entry for entry in entries(inherited) if f"    {entry.partition(':')[0]}:" not in text]:
            yield from (f"**Attributes of every {base.__name__}**", "\n".join(map(item, new)))

    members = {name: member for base in reversed(own) for name, member in vars(base).items()}
    public = [name for name in members if not name.startswith("_")]
    derived = [name for name in public if isinstance(members[name], property | functools.cached_property)]
    if derived:
        yield "**Properties**"
        yield "\n".join(item(f"{name}: {inspect.getdoc(members[name])}") for name in derived)
    for name in public:
        if isinstance(members[name], types.FunctionType | classmethod | staticmethod):
            method = getattr(kind, name)
            yield from (f"### {kind.__name__}.{name}", signature(name, method))
            yield as_markdown(inspect.getdoc(method))


def signature(name: str, value: object) -> str:
    """With the types as users name them, without the internal modules."""
    whole = inspect.signature(value)
    parameters = [parameter for parameter in whole.parameters.values() if parameter.name != "self"]
    returned = whole.empty if inspect.isclass(value) else whole.return_annotation
    text = f"{name}{whole.replace(parameters=parameters, return_annotation=returned)}"
    for alias, short in ((ArrayLike, "ArrayLike"), (NDArray[np.float64], "ndarray")):
        text = text.replace(inspect.formatannotation(alias), short)
    text = re.sub(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z_])", "", text)
    if len(text) > COLUMNS:
        inside, _, end = text.removeprefix(f"{name}(").rpartition(")")
        lines = re.sub(r", (?=\*|\w+[:=])", ",\n    ", inside)
        text = f"{name}(\n    {lines},\n){end}"
    return f"```python\n{text}\n```"


def as_markdown(docstring: str) -> str:
    """Sections such as `Args:` become lists."""
    prose, *sections = re.split(r"^(\w+):\n(?= )", docstring, flags=re.M)
    parts = [escaped(prose)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts.append(f"**{title}**")
        if title in ("Args", "Attributes", "Raises"):
            parts.append("\n".join(map(item, entries(body))))
        elif title in ("Methods", "Separators"):
            # Their options are repeated here for `help`. The site links to their classes.
            parts.append("\n".join(re.findall(r"^    (\w+, or .*)", body, re.M)))
            parts[-1] = re.sub(r"^(\w+)", r"- `\1`", escaped(parts[-1]), flags=re.M)
        else:
            parts.append(escaped(textwrap.dedent(body)))
    return "\n\n".join(parts)


def entries(section: str) -> list[str]:
    """An entry goes on in the lines that are indented further."""
    return re.split(r"\n(?=\S)", textwrap.dedent(section).strip()) if section else []


def item(entry: str) -> str:
    name, _, text = " ".join(entry.split()).partition(": ")
    return f"- `{name}`: {escaped(text)}"


def escaped(text: str) -> str:
    """Docstrings mark up only code, so that the stars of `"x[*,t] <= 2"` and `u ** 2` are no emphasis."""
    return re.sub(r"`[^`]*`|\*\w+\*|(\*)", lambda found: r"\*" if found[1] else found[0], text)
