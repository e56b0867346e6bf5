"""Result tables as CSV files that a spreadsheet opens safely and that load back unchanged."""

import re
from pathlib import Path

import pandas as pd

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


def write_table(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write the table and return each column's type, which `read_table` needs."""
    types = {str(name): _column_type(column) for name, column in table.items()}
    guarded = {
        _guard(name): column.map(_guard, na_action="ignore") if "text" in types[name] else column
        for name, column in table.rename(columns=str).items()
    }
    pd.DataFrame(guarded).to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")
    return types


def read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    if not types:
        return pd.DataFrame()
    try:
        cells = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig").rename(columns=_unguard)
        if missing := [name for name in types if name not in cells]:
            raise ValueError(f'the column "{missing[0]}" is missing')
        return pd.DataFrame({name: _parse(cells[name], kind) for name, kind in types.items()})
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error).strip()
        raise InputError(
            f"{path}: cannot read this table ({reason}). Restore the file, or repeat the command that made it."
        ) from error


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
