"""A file on disk to a grid, whatever its form."""

from dataclasses import replace
from pathlib import Path

from scenarios import limits
from scenarios.errors import InputError, suggest
from scenarios.reading.books import Workbook
from scenarios.reading.delimited import grid_of_text
from scenarios.reading.encodings import decode
from scenarios.reading.grid import Grid
from scenarios.table import show, squeeze

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xls", ".xlsb", ".ods")


def read_grid(path: str | Path, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """A delimited text file, or a sheet of a workbook: the named one, or the first visible one with cells."""
    path = Path(path)
    data = read_bytes(path)
    if not is_workbook(path, data):
        text, notice = decode(data, path.name, encoding)
        return replace(grid_of_text(text, path.name), notices=(notice,) if notice else ())
    book = Workbook(data, path.name)
    names = book.sheets if sheet is None else [s for s in book.sheets + book.hidden if squeeze(s) == squeeze(sheet)]
    if not names and sheet is None:
        raise InputError(f"{path.name}: it has no visible sheet. Unhide the one that is meant.")
    if not names:
        raise InputError(f"{path.name}: no sheet {show(sheet)}. {suggest(sheet or '', book.sheets)}")
    for name in names:
        if (grid := book.grid(name)).cells.size:
            break
    return grid


def read_bytes(path: Path, most: int | None = None) -> bytes:
    most = limits.FILE_BYTES if most is None else most
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}. Check the path.")
        if (size := path.stat().st_size) > most:
            raise InputError(
                f"{path.name}: the file is too large. It has {size:,} bytes, and the limit is {most:,}. "
                "Leave out what the case does not need."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror}). Check its permissions, and close it in other programs."
        ) from None


def is_workbook(path: Path, data: bytes) -> bool:
    """Business systems export tab-separated text as .xls, since Excel opens it."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return True
    is_markup = data[:100].lstrip(b"\xef\xbb\xbf \r\n").startswith((b"<", b"MIME-Version"))
    return path.suffix.lower() in WORKBOOK_SUFFIXES and (path.suffix.lower() != ".xls" or is_markup)
