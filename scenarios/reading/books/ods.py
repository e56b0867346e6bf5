"""The marks of an OpenDocument spreadsheet."""

import re
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from scenarios.reading.books.extent import Extent
from scenarios.reading.books.marks import UNCALCULATED, Marks

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


class Ods:
    """All sheets are in one part, which Calamine reads whole. So all are measured before it does."""

    def __init__(self, archive: ZipFile, source: str) -> None:
        self._marks: dict[str, Marks] = {}
        sheet = _Sheet(source)
        with archive.open("content.xml") as content:
            for event, element in iterparse(content, ("start", "end")):
                if event == "start" and element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                    sheet = _Sheet(f"{source} sheet {name}")
                    self._marks.setdefault(name, sheet.marks)
                elif event == "end" and element.tag == f"{_TABLE}table-column":
                    sheet.add_columns(element)
                elif event == "end" and element.tag == f"{_TABLE}table-row":
                    sheet.add_rows(element)
                    element.clear()

    def marks(self, sheet: str, source: str) -> Marks:
        return self._marks[sheet]


class _Sheet:
    """One element stands for a run of equal rows, columns or cells."""

    def __init__(self, source: str) -> None:
        self.marks, self._extent = Marks(), Extent(source)
        self._rows = self._columns = range(0)

    def add_columns(self, element: Element) -> None:
        self._columns = _after(self._columns, element, "columns")
        self.marks.hidden_columns += [self._columns] * _is_hidden(element)

    def add_rows(self, element: Element) -> None:
        self._rows, columns = _after(self._rows, element, "rows"), range(0)
        self.marks.hidden_rows += [self._rows] * _is_hidden(element)
        for cell in element:
            columns = _after(columns, cell, "columns")
            if _TYPE in cell.attrib or f"{_TABLE}formula" in cell.attrib:
                self._extent.add(self._rows.stop - 1, columns.stop - 1, len(self._rows) * len(columns))
                self._extent.check()
                self._add_cells(cell, columns)

    def _add_cells(self, cell: Element, columns: range) -> None:
        kind, shown = cell.get(_TYPE), "".join(text for part in cell.iterfind("{*}p") for text in part.itertext())
        if cell.get(_CALC_TYPE) == "error" or (f"{_TABLE}formula" in cell.attrib and shown.startswith(("#", "Err:"))):
            self.marks.errors |= dict.fromkeys(product(self._rows, columns), shown or "#N/A")
        elif kind is None and not len(cell):
            self.marks.errors |= dict.fromkeys(product(self._rows, columns), UNCALCULATED)
        elif kind == "percentage" or (kind == "float" and re.fullmatch(r"0\d+", shown)):
            code = "%" if kind == "percentage" else "0" * len(shown)
            self.marks.formats |= dict.fromkeys(product(self._rows, columns), code)
        down, across = (int(cell.get(f"{_TABLE}number-{what}-spanned", 1)) for what in ("rows", "columns"))
        if down * across > 1:
            self.marks.merged += [
                ((top, left), (top + down - 1, left + across - 1)) for top, left in product(self._rows, columns)
            ]


def _after(before: range, element: Element, what: str) -> range:
    return range(before.stop, before.stop + int(element.get(f"{_TABLE}number-{what}-repeated", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
