"""Writes an XLSX workbook of text cells as a stream.

The usual libraries write the whole file to disk first, so a large download would start after minutes.
"""

import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

MAX_ROWS = 1_048_576
"""Excel's limit for one sheet. Further rows go on further sheets."""
MAX_CELL = 32_767
"""Excel's limit for one cell, in UTF-16 code units."""
_MAX_SHEET_BYTES = 1_900_000_000
"""A larger sheet needs ZIP64, which not every spreadsheet reads from a stream."""
_CHUNK = 256 * 1024

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_TEXT, _HEADING = 1, 2
# The number format 49 is "Text", under which a cell stays text even when it is edited.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="49" fontId="1" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>'
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)
_SHEET_START = (
    f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
    '<sheetFormatPr defaultColWidth="26" defaultRowHeight="15"/><sheetData>'
)
# What XML cannot hold is written `_x001B_`, and so is the underscore of text that looks like that.
_NOT_FOR_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def fits(text: str) -> bool:
    """Whether one cell can hold it."""
    return len(text) <= MAX_CELL // 2 or len(text.encode("utf-16-le")) <= 2 * MAX_CELL


def start_of(text: str, spare: int = 0) -> str:
    """As much as a cell can hold, with room left for `spare` characters."""
    return text[:MAX_CELL].encode("utf-16-le")[: 2 * (MAX_CELL - spare)].decode("utf-16-le", "ignore")


def pieces(text: str) -> list[str]:
    """Split a text into as many cells as it needs."""
    found = []
    while not fits(text):
        found.append(start_of(text))
        text = text[len(found[-1]) :]
    return [*found, text]


def write(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[bytes]:
    """Stream a workbook. Each sheet starts with `heading`. The caller must check that every cell `fits`."""
    pipe, left, sheets = _Pipe(), iter(rows), 0
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
        out.writestr("_rels/.rels", _XML + _relations([("officeDocument", "xl/workbook.xml")]))
        out.writestr("xl/styles.xml", _XML + _STYLES)
        row = next(left, None)
        while row is not None or not sheets:
            sheets += 1
            with out.open(f"xl/worksheets/sheet{sheets}.xml", "w") as sheet:
                number, size = 1, sheet.write(_SHEET_START.encode() + _row(1, heading, _HEADING))
                while row is not None and number < MAX_ROWS and size < _MAX_SHEET_BYTES:
                    number += 1
                    size += sheet.write(_row(number, row, _TEXT))
                    if len(pipe.waiting) > _CHUNK:
                        yield pipe.take()
                    row = next(left, None)
                sheet.write(b"</sheetData></worksheet>")
        for name, text in _index(range(1, sheets + 1)).items():
            out.writestr(name, _XML + text)
    yield pipe.take()


class _Pipe:
    """A file that cannot seek, which makes `zipfile` write each byte once and in order."""

    def __init__(self) -> None:
        self.waiting = bytearray()

    def write(self, data: bytes) -> int:
        self.waiting += data
        return len(data)

    def take(self) -> bytes:
        taken, self.waiting = bytes(self.waiting), bytearray()
        return taken

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass


def _row(number: int, cells: Sequence[str], style: int) -> bytes:
    start = f'{number}" s="{style}" t="inlineStr"><is><t xml:space="preserve">'
    written = [
        f'<c r="{_letters(index)}{start}{_escaped(text)}</t></is></c>'
        for index, text in enumerate(cells)
        if text
    ]
    return f'<row r="{number}">{"".join(written)}</row>'.encode()


@cache
def _letters(index: int) -> str:
    """A column's name: A for 0, AA for 26."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _escaped(text: str) -> str:
    if "_x" in text or not text.isprintable():
        text = _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#13;")


def _relations(targets: list[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _index(sheets: range) -> dict[str, str]:
    """The parts that list the sheets, which come last because only then is their number known."""
    parts = [*(("worksheet", f"worksheets/sheet{n}.xml") for n in sheets), ("styles", "styles.xml")]
    names = "".join(
        f'<sheet name="Submissions{f" {n}" if n > 1 else ""}" sheetId="{n}" r:id="rId{n}"/>' for n in sheets
    )
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>'
        for kind, path in [("sheet.main", "workbook.xml"), *parts]
    )
    return {
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{names}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
    }
