"""The marks of an .xlsx workbook, looked up in its XML."""

import posixpath
import re
from collections.abc import Iterator
from functools import cache, cached_property
from xml.etree import ElementTree
from zipfile import ZipFile

from scenarios.reading.books.extent import Extent, is_sparse
from scenarios.reading.books.marks import UNCALCULATED, Marks, Position, telling_formats
from scenarios.reading.grid import column_letters

_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^>]*)>")
_CELL_WITHOUT_ADDRESS = re.compile(rb"""[<:]c(?=[\s/>])(?![^>]*\sr=["'])""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]*)(\d+)["']""")
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Za-z]{2,}\d|[A-Za-z]\d{8})""")
_FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]+)(\d+)["'][^>/]*>""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_ERROR = re.compile(rb"""t=["']e["']""")
_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\s[^>]*/>)\s*(?:<(?:\w+:)?v\s*/>|<v></v>)?\s*</(?:\w+:)?c>")
_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\s[^>]*/>)\s*<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)["']""")
_MERGED = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Za-z]+)(\d+):([A-Za-z]+)(\d+)""")
_ZERO, _TRUE = (b"0", b"0.0"), ("1", "true")


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        links, book = linked_parts(archive, "xl/_rels/workbook.xml.rels"), self._tree("xl/workbook.xml")
        self._parts = {
            sheet.attrib["name"]: links[link]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in links
        }
        self._calculation = {key: value for found in book.iterfind("{*}calcPr") for key, value in found.items()}
        self._formats = self._number_formats() if "xl/styles.xml" in archive.namelist() else {}

    def marks(self, sheet: str, source: str) -> Marks:
        xml = _with_addresses(self._archive.read(self._parts[sheet]))
        _check_extent(xml, source)
        marks = Marks()
        for code in set(self._formats.values()):
            styles = "|".join(str(style) for style, given in self._formats.items() if given == code)
            marks.formats |= {
                at: code for at, _ in _cells_with(re.compile(rf"""s=["'](?:{styles})["']""".encode()), xml)
            }
        marks.errors = {
            at: value[1].decode() for at, cell in _cells_with(_ERROR, xml) if (value := _VALUE.search(cell))
        }
        marks.merged = [
            ((int(top) - 1, _position(left)), (int(bottom) - 1, _position(right)))
            for left, top, right, bottom in _MERGED.findall(xml)
        ]
        _mark_hidden(xml, marks)
        if _has_formulas(xml):
            self._mark_uncalculated(xml, marks)
        return marks

    def _mark_uncalculated(self, xml: bytes, marks: Marks) -> None:
        """Programs that write formulas leave the results out, or write 0 and ask for a calculation on opening."""
        marks.errors |= {at: UNCALCULATED for at, cell in _cells_with(_NO_RESULT, xml) if b't="str"' not in cell}
        results = {at: found[1] for at, cell in _cells_with(_RESULT, xml) if (found := _RESULT.search(cell))}
        zeros = [at for at, result in results.items() if result in _ZERO]
        asks = self._calculation.get("fullCalcOnLoad") in _TRUE
        if zeros and asks and not self._has_results:
            marks.errors |= dict.fromkeys(zeros, UNCALCULATED)
        elif self._calculation.get("calcMode") == "manual" and self._calculation.get("calcOnSave", "1") not in _TRUE:
            marks.doubtful = list(results)
        elif zeros and (asks or not self._has_results):
            marks.doubtful = zeros

    @cached_property
    def _has_results(self) -> bool:
        """Whether any formula of the workbook gives something other than 0."""
        sheets = filter(_has_formulas, map(self._archive.read, self._parts.values()))
        return any(found[1] not in _ZERO for xml in sheets for found in _RESULT.finditer(xml))

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _number_formats(self) -> dict[int, str]:
        styles = self._tree("xl/styles.xml")
        codes = {int(f.attrib["numFmtId"]): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")}
        return telling_formats((int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")), codes)


def linked_parts(archive: ZipFile, links: str) -> dict[str, str]:
    """The part of the archive to which each link to a worksheet leads."""
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
        for link in ElementTree.fromstring(archive.read(links))
        if link.attrib["Type"].endswith("/worksheet")
    }


def _has_formulas(xml: bytes) -> bool:
    return b"</f>" in xml or b":f>" in xml


def _mark_hidden(xml: bytes, marks: Marks) -> None:
    for found in _HIDDEN.finditer(xml):
        tag = xml[xml.rfind(b"<", 0, found.start()) : xml.find(b">", found.end())]
        numbers = {name: int(number) for name, number in re.findall(rb"""\s(r|min|max)=["'](\d+)""", tag)}
        if re.match(rb"<(?:\w+:)?row\s", tag) and b"r" in numbers:
            marks.hidden_rows.append(range(numbers[b"r"] - 1, numbers[b"r"]))
        elif re.match(rb"<(?:\w+:)?col\s", tag):
            marks.hidden_columns.append(range(numbers[b"min"] - 1, numbers[b"max"]))


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters.upper()))) - 1


def _cells_with(pattern: re.Pattern[bytes], xml: bytes) -> Iterator[tuple[Position, bytes]]:
    """The position and the XML of each cell in which a pattern occurs."""
    prefix = re.search(rb"<(\w+:)?sheetData", xml)
    opening = b"<" + ((prefix and prefix[1]) or b"") + b"c "
    for found in pattern.finditer(xml):
        cell = _CELL.match(xml, max(xml.rfind(opening, max(found.start() - 50_000, 0), found.start()), 0))
        if cell and cell.end() >= found.end() and (address := _ADDRESS.search(cell[1])):
            yield (int(address[2]) - 1, _position(address[1])), cell[0]


def _with_addresses(xml: bytes) -> bytes:
    """Some programs leave out the address of a cell that follows the one before."""
    is_usual = 0 < xml.count(b'<c r="') == xml.count(b"<c ") and b"<c>" not in xml and b"<c/" not in xml
    if is_usual or not _CELL_WITHOUT_ADDRESS.search(xml):
        return xml
    row, column = 0, -1

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _ADDRESS.search(tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, -1
            return tag[0]
        column = _position(given[1]) if given else column + 1
        address = b"" if given else f' r="{column_letters(column)}{row}"'.encode()
        return tag[0][: tag.end(1) - tag.start()] + address + tag[2] + b">"

    return _ROW_OR_CELL.sub(addressed, xml)


def _check_extent(xml: bytes, source: str) -> None:
    """Most sheets keep to the columns A to Z and fill their rows, and need no look at each cell."""
    last = _ADDRESS.match(xml, max(xml.rfind(b" r="), 0))
    if last and not _FAR_CELL.search(xml) and not is_sparse(26 * int(last[2]), xml.count(b"</c>")):
        return
    extent, positions = Extent(source), cache(_position)
    for letters, row in _FILLED_CELL.findall(xml):
        extent.add(int(row) - 1, positions(letters))
    extent.check()
