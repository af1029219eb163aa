"""The graph of potentials in the language DOT of Graphviz."""

from orpkit.features.descriptions.text import arc_labels, graph_legend
from orpkit.formats.files import FORMAT_VERSION
from polytope.words.description import Description


def _quoted(*lines: str) -> str:
    """In a label, Graphviz also reads the entities of HTML."""
    escaped = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(escaped) + '"'


def graph_dot(result: Description) -> str:
    arcs = arc_labels(result.graph).items()
    statements = [
        f"label={_quoted(graph_legend(result.graph), 'A word ends in node 0.')}",
        "rankdir=LR",
        "node [shape=circle]",
        "0 [shape=doublecircle]",
        *(f"{before} -> {after} [label={_quoted(*labels)}]" for (before, after), labels in arcs),
    ]
    body = "".join(f"  {statement};\n" for statement in statements)
    return f"// orpkit format version {FORMAT_VERSION}\ndigraph potentials {{\n{body}}}\n"
