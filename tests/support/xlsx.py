# ruff: noqa: E501
"""Workbooks put together as XML, in the forms that ECMA-376 allows and no one library writes."""

import re
import zipfile
from xml.sax.saxutils import escape, quoteattr

_TRANSITIONAL = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
)
_STRICT = (
    "http://purl.oclc.org/ooxml/spreadsheetml/main",
    "http://purl.oclc.org/ooxml/officeDocument/relationships",
)
STRINGS = ("shared", "inline", "rich", "rich inline", "formula")
SHEET = "xl/worksheets/sheet1.xml"


class Raw(str):
    """A cell's XML after its reference, such as `t="e"><v>#REF!</v>`."""


def escaped(text):
    return escape(re.sub(r"_(?=x[0-9a-fA-F]{4}_)|\r", lambda match: f"_x{ord(match[0]):04X}_", text))


def members(rows, strings="shared", strict=False, merges=(), settings="", formats=(), after=""):
    """The parts of a workbook. The style k has the k-th of `formats`, a built-in number or a code."""
    main, related = _STRICT if strict else _TRANSITIONAL
    shared = []

    def cell(value):
        if isinstance(value, Raw):
            return value
        if not isinstance(value, str):
            return f"><v>{value!r}</v>"
        if strings == "formula":
            return f't="str"><f>Z1</f><v>{escaped(value)}</v>'
        text = f'<t xml:space="preserve">{escaped(value)}</t>'
        if "rich" in strings:
            runs = (
                f'<r><rPr><b/></rPr><t xml:space="preserve">{escaped(run)}</t></r>'
                for run in (value[:2], value[2:])
            )
            text = "".join(runs) + '<rPh sb="0" eb="1"><t>guide</t></rPh>'
        if "inline" in strings:
            return f't="inlineStr"><is>{text}</is>'
        shared.append(f"<si>{text}</si>")
        return f't="s"><v>{len(shared) - 1}</v>'

    def row(number, values):
        cells = (f'<c r="{chr(65 + k)}{number}" {cell(v)}</c>' for k, v in enumerate(values) if v is not None)
        return f'<row r="{number}">{"".join(cells)}</row>'

    def references(**targets):
        listed = "".join(
            f'<Relationship Id="{k}" Type="{related}/{k}" Target="{v}"/>' for k, v in targets.items()
        )
        return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{listed}</Relationships>'

    data = "".join(row(number, values) for number, values in enumerate(rows, 1))
    merged = "".join(f'<mergeCell ref="{merge}"/>' for merge in merges)
    numbers = [0, *(164 + k if isinstance(code, str) else code for k, code in enumerate(formats))]
    codes = "".join(
        f'<numFmt numFmtId="{164 + k}" formatCode={quoteattr(code)}/>'
        for k, code in enumerate(formats)
        if isinstance(code, str)
    )
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in numbers)
    return {
        "_rels/.rels": references(officeDocument="xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": references(
            worksheet=f"/{SHEET}", sharedStrings="sharedStrings.xml", styles="styles.xml"
        ),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{related}"><sheets>'
        f'<sheet name="Parts" sheetId="1" r:id="worksheet"/></sheets>{settings}</workbook>',
        SHEET: f'<worksheet xmlns="{main}"><sheetData>{data}</sheetData>{after}<mergeCells>{merged}</mergeCells></worksheet>',
        "xl/sharedStrings.xml": f'<sst xmlns="{main}">{"".join(shared)}</sst>',
        "xl/styles.xml": f'<styleSheet xmlns="{main}"><numFmts>{codes}</numFmts><fills><fill/></fills>'
        f'<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs>{styles}</cellXfs></styleSheet>',
    }


def pack(path, parts, method=zipfile.ZIP_DEFLATED, stated=None):
    """`stated` gives false sizes for some of the parts."""
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
        for name, size in (stated or {}).items():
            archive.getinfo(name).file_size = size
    return path
