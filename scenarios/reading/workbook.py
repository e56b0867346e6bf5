"""A workbook's sheets as grids.

Calamine reads the values. It gives a cell formatted as 10% as 0.1, and an error cell as a blank, so those cells are
looked up in the sheet's XML.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from scenarios import limits
from scenarios.errors import InputError
from scenarios.reading.grid import Grid, Percentage, column_letters, trimmed

UNCALCULATED = "#UNCALCULATED!"
_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*?)(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^>]*)>")
_CELL_WITHOUT_ADDRESS = re.compile(rb"""[<:]c(?=[\s/>])(?![^>]*\sr=["'])""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]*)(\d+)["']""")
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Za-z]{2,}\d|[A-Za-z]\d{8})""")
_FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]+)(\d+)["'][^>/]*>""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_ERROR = re.compile(rb"""t=["']e["']""")
_BOOLEAN = re.compile(rb"""t=["']b["']""")
_NO_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\s[^>]*/>)\s*(?:<(?:\w+:)?v\s*/>|<v></v>)?\s*</(?:\w+:)?c>")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, LookupError, ValueError, EOFError)


class Workbook:
    def __init__(self, data: bytes, source: str) -> None:
        self.source = source
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if (size := sum(part.file_size for part in self._archive.infolist())) > limits.UNPACKED_BYTES:
                raise InputError(
                    f"{source}: the workbook is too large. It unpacks to {size:,} bytes, and the limit is "
                    f"{limits.UNPACKED_BYTES:,}. Delete the sheets that the case does not need, or use CSV files."
                )
            self._parts = self._sheet_parts()
            self._formats = self._number_formats()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @property
    def sheets(self) -> list[str]:
        return list(self._parts)

    def grid(self, sheet: str) -> Grid:
        source = f"{self.source} sheet {sheet}"
        with self._reading():
            xml = _with_addresses(self._archive.read(self._parts[sheet]))
            _check_extent(xml, source)
            values = self._book.get_sheet_by_name(sheet)
            rows = values.to_python(skip_empty_area=False)
            cells = np.array(rows, dtype=object).reshape(len(rows), len(rows[0]) if rows else 0)
            self._restore_formats(cells, xml)
            cells = _with_errors(cells, xml)
            for (top, left), (bottom, right) in values.merged_cell_ranges or ():
                if top < cells.shape[0] and left < cells.shape[1]:  # a merged title is not repeated to its right
                    right = left if type(cells[top, left]) is str else right
                    cells[top : bottom + 1, left : right + 1] = cells[top, left]
        return trimmed(source, cells, np.arange(len(cells)) + 1)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if isinstance(error, (*_DAMAGE, RuntimeError)) or type(error).__name__ == "PanicException":
                raise InputError(
                    f"{self.source}: it cannot be read as an .xlsx workbook. It may be damaged, in another format or "
                    "protected by a password. Open it, and save it again as .xlsx with no password."
                ) from error
            raise

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _sheet_parts(self) -> dict[str, str]:
        links = {link.get("Id"): link.attrib for link in self._tree("xl/_rels/workbook.xml.rels")}
        parts = {}
        for sheet in self._tree("xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
            link = links[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]]
            if link["Type"].endswith("/worksheet"):
                parts[sheet.attrib["name"]] = posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
        return parts

    def _number_formats(self) -> dict[int, str]:
        """For the styles that change what a number means: "%", or zeros such as "000"."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = self._tree("xl/styles.xml")
        codes = {"9": "0%", "10": "0.00%"}
        codes |= {f.attrib["numFmtId"]: f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")}
        formats = {}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            code = re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", codes.get(style.get("numFmtId", ""), ""))
            if "%" in code or re.fullmatch("00+", code):
                formats[index] = "%" if "%" in code else code
        return formats

    def _restore_formats(self, cells: np.ndarray, xml: bytes) -> None:
        for code in set(self._formats.values()):
            styles = "|".join(str(style) for style, given in self._formats.items() if given == code)
            for at, _ in _cells_with(re.compile(rf"""s=["'](?:{styles})["']""".encode()), xml):
                if at[0] < cells.shape[0] and at[1] < cells.shape[1] and type(cells[at]) in (int, float):
                    cells[at] = _as_shown(cells[at], code)
        for at, _ in _cells_with(_BOOLEAN, xml):
            if at[0] < cells.shape[0] and at[1] < cells.shape[1]:
                cells[at] = str(cells[at]).upper()


def _with_errors(cells: np.ndarray, xml: bytes) -> np.ndarray:
    errors = {at: value[1].decode() for at, cell in _cells_with(_ERROR, xml) if (value := _VALUE.search(cell))}
    if b"</f>" in xml or b":f>" in xml:
        errors |= {at: UNCALCULATED for at, cell in _cells_with(_NO_RESULT, xml) if b't="str"' not in cell}
    if not errors:
        return cells
    grown = np.full(np.maximum(np.max(list(errors), axis=0) + 1, cells.shape), "", dtype=object)
    grown[: cells.shape[0], : cells.shape[1]] = cells
    for at, error in errors.items():
        grown[at] = error
    return grown


def _as_shown(number: float, code: str) -> Any:
    if code == "%":
        return Percentage(f"{number * 100:.15g}%")
    return f"{int(number):0{len(code)}d}" if number >= 0 and number == int(number) else number


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters.upper()))) - 1


def _cells_with(pattern: re.Pattern[bytes], xml: bytes) -> Iterator[tuple[tuple[int, int], bytes]]:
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
    """One stray cell far out would take the memory of the whole rectangle."""
    if _FAR_CELL.search(xml) and (found := _FILLED_CELL.findall(xml)):
        width = max(map(_position, {letters for letters, _ in found})) + 1
        limits.check_cells(source, max(int(row) for _, row in found), width)
