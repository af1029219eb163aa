"""An instance's file as a JSON document, whatever format its suffix names."""

from orpkit.features.instances.ampl import parse_ampl
from orpkit.features.instances.bundled import find_instance
from orpkit.features.instances.julia import parse_julia
from orpkit.features.instances.parts_list.columns import TEXT_LAYOUT, WORKBOOK_LAYOUT
from orpkit.features.instances.parts_list.rows import parse_parts_list
from orpkit.formats.documents import Document, parse_document
from orpkit.formats.files import MAX_BYTES, PathLike, read_text, suffix
from orpkit.formats.sheets import parse_sheet
from orpkit.formats.workbooks import WORKBOOK_SUFFIXES, read_workbook
from polytope.model.instance import MAX_HORIZON
from polytope.runtime.errors import InputError, shown, whole_number

_MAX_HANDWRITTEN_BYTES = 4 * 2**20


def read_instance_document(source: PathLike, horizon: int | None, encoding: str | None) -> Document:
    if horizon is not None:
        horizon = whole_number(horizon, "horizon", 1, MAX_HORIZON)
    path = find_instance(source)
    ending = suffix(path)
    if ending in WORKBOOK_SUFFIXES:
        return parse_parts_list(read_workbook(path, WORKBOOK_LAYOUT))
    limit = MAX_BYTES if ending == ".json" else _MAX_HANDWRITTEN_BYTES
    text = read_text(path, encoding, limit, holds_names=ending != ".jl")
    if ending == ".json" or text.lstrip().startswith("{"):
        return parse_document(text)
    if ending == ".dat":
        return parse_ampl(text, horizon)
    if ending == ".jl":
        return parse_julia(text, horizon)
    if ending in (".csv", ".tsv", ".tab", ".txt", ""):
        return parse_parts_list(parse_sheet(text, TEXT_LAYOUT))
    raise InputError(
        f"cannot read an instance from {shown(ending)}; use .json, .csv, .tsv, .xlsx, .dat or .jl"
    )
