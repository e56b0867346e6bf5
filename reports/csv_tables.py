"""Result tables as CSV files that a spreadsheet opens safely and that load back unchanged."""

import codecs
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from reports.spool import PART_ROWS, Spool, SpooledTable
from scenarios.errors import InputError

# A spreadsheet runs a cell that starts with one of these. Apostrophes in front count too, so the guard can be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TYPES = {
    "integer": "integer",
    "floating": "number",
    "mixed-integer-float": "number",
    "decimal": "number",
    "empty": "number",
    "boolean": "boolean",
    "datetime64": "date",
    "datetime": "date",
    "date": "date",
}


def write_table(parts: Iterable[pd.DataFrame], path: Path) -> dict[str, str]:
    """Write a table, given in runs of rows, and return each column's type, which `read_table` needs."""
    found: dict[str, set[str]] = defaultdict(set)
    is_ascii = True
    with path.open("wb") as file:
        for number, part in enumerate(parts):
            guarded = {}
            for name, column in part.rename(columns=str).items():
                found[name].add(kind := _column_type(column))
                guarded[_guard(name)] = column.map(_guard, na_action="ignore") if "text" in kind else column
            text = pd.DataFrame(guarded).to_csv(index=False, header=not number, lineterminator="\r\n")
            is_ascii &= text.isascii()
            file.write(text.encode())
    if not is_ascii:
        _mark_as_unicode(path)
    return {name: _common_type(kinds) for name, kinds in found.items()}


def _mark_as_unicode(path: Path) -> None:
    """Without the byte-order mark, Excel takes accents for a code page. Plain files go without, for plain readers."""
    marked = path.with_suffix(".marked")
    with path.open("rb") as plain, marked.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        shutil.copyfileobj(plain, file)
    marked.replace(path)


def read_table(path: Path, types: dict[str, str], spool: Spool) -> SpooledTable:
    """All of the file is read and checked now, so the table does not depend on what becomes of it."""
    table = SpooledTable()
    try:
        for part in _read_parts(path, types) if types else [pd.DataFrame()]:
            table.append(part, spool)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error).strip()
        raise InputError(
            f"{path}: cannot read this table ({reason}). Restore the file, or repeat the command that made it."
        ) from error
    return table


def _read_parts(path: Path, types: dict[str, str]) -> Iterator[pd.DataFrame]:
    with pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig", chunksize=PART_ROWS) as chunks:
        for chunk in chunks:
            cells = chunk.rename(columns=_unguard)
            if missing := [name for name in types if name not in cells]:
                raise ValueError(f'the column "{missing[0]}" is missing')
            yield pd.DataFrame({name: _parse(cells[name], kind) for name, kind in types.items()})


def _common_type(kinds: set[str]) -> str:
    if len(kinds) == 1:
        return next(iter(kinds))
    return "number" if kinds == {"integer", "number"} else "optional text"


def _column_type(column: pd.Series) -> str:
    values = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    if values.dtype == object and values.isna().all():
        return "optional text"
    kind = _TYPES.get(pd.api.types.infer_dtype(values, skipna=True), "text")
    return "optional text" if kind == "text" and values.isna().any() else kind


def _parse(cells: pd.Series, kind: str) -> pd.Series:
    if kind == "text":
        return cells.map(_unguard).astype(cells.dtype)
    given = cells.where(cells != "")
    complete = given.notna().all()
    if kind == "integer":
        return given.astype("int64" if complete else "Int64")
    if kind == "number":
        return given.astype(float)
    if kind == "boolean":
        truths = given.str.lower().map({"true": True, "false": False})
        if (truths.isna() & given.notna()).any():
            raise ValueError(f'the column "{cells.name}" holds something other than True and False')
        return truths.astype(bool if complete else "boolean")
    if kind == "date":
        return pd.to_datetime(given)
    return given.map(_unguard, na_action="ignore").astype(cells.dtype)


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
