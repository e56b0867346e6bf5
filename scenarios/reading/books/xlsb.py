"""The marks of an .xlsb workbook: a zip file like .xlsx, with binary records in place of XML."""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from scenarios.reading.books.extent import Extent
from scenarios.reading.books.marks import ERROR_CODES, Marks, telling_formats
from scenarios.reading.books.xlsx import linked_parts

_ROW, _NUMBER_FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 60, 156, 176, 617
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)


class Xlsb:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        links, self._parts = linked_parts(archive, "xl/_rels/workbook.bin.rels"), {}
        for kind, record in _records(archive.read("xl/workbook.bin")):
            if kind == _SHEET:
                link, end = _text(record, 8)
                self._parts[_text(record, end)[0]] = links.get(link, "")
        self._formats = _number_formats(archive.read("xl/styles.bin")) if "xl/styles.bin" in archive.namelist() else {}

    def marks(self, sheet: str, source: str) -> Marks:
        marks, row, extent = Marks(), 0, Extent(source)
        for kind, record in _records(self._archive.read(self._parts[sheet])):
            if kind in _FILLED_CELLS:
                column, style = unpack_from("<II", record)
                extent.add(row, column)
                if kind in _ERROR_CELLS:
                    marks.errors[row, column] = ERROR_CODES.get(record[8], "#N/A")
                elif code := self._formats.get(style & 0xFFFFFF):
                    marks.formats[row, column] = code
            elif kind == _ROW:
                (row,) = unpack_from("<I", record)
                marks.hidden_rows += [range(row, row + 1)] if record[11] & 0x10 else []
            elif kind == _COLUMNS and record[16] & 1:
                first, last = unpack_from("<II", record)
                marks.hidden_columns.append(range(first, last + 1))
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<IIII", record)
                marks.merged.append(((top, left), (bottom, right)))
        extent.check()
        return marks


def _number_formats(data: bytes) -> dict[int, str]:
    codes: dict[int, str] = {}
    styles: list[int] = []
    for kind, record in _records(data):
        if kind == _NUMBER_FORMAT:
            codes[unpack_from("<H", record)[0]] = _text(record, 2)[0]
        elif kind == _CELL_STYLES:  # those before it are the named styles, to which no cell refers
            styles.clear()
        elif kind == _STYLE:
            styles.append(unpack_from("<H", record, 2)[0])
    return telling_formats(styles, codes)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, data[at : at + size]
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends."""
    number = 0
    for length in range(4):
        number |= (data[at + length] & 0x7F) << 7 * length
        if data[at + length] < 0x80:
            break
    return number, at + length + 1


def _text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le"), end
