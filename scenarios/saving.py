"""Writes a case as a folder or a workbook."""

import csv
import io
import math
import shutil
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel
from ruamel.yaml import YAML

from scenarios.errors import InputError
from scenarios.formats import format_of
from scenarios.reading.cells import UNLIMITED
from scenarios.reading.delimited import guarded
from scenarios.reading.settings_sheet import HEADINGS, rows_of
from scenarios.schema import SCHEMAS, Column
from scenarios.settings import CASE_FORMAT, Settings
from scenarios.table import Table

SHEET_ROWS = 1_048_575


def save_case(settings: Settings, tables: Mapping[str, Table], path: Path) -> Path:
    """The case appears whole or not at all."""
    path = path.expanduser()
    is_workbook = path.suffix.lower() == ".xlsx"
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".csv", ".yaml"):
        raise InputError(f"{path}: a case is saved as a folder or an .xlsx workbook. Change the name's ending.")
    # What is written is plain, so the hints that were needed to read the original would now mislead.
    given = {"format": CASE_FORMAT} | _plain(settings.model_dump(mode="json", exclude_unset=True, exclude={"reading"}))
    given["format"] = format_of(settings, tables)
    ordered = {name: tables[name] for name in SCHEMAS if name in tables}
    draft = path.absolute().parent / f".{uuid.uuid4().hex}.part"
    try:
        if path.exists() and (is_workbook or not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{path} exists already. Choose another name, or delete it first.")
        if path.is_dir():
            draft = path / draft.name
        draft.mkdir(parents=True)
        (_write_workbook if is_workbook else _write_folder)(given, ordered, draft)
        if is_workbook:
            (draft / "case.xlsx").rename(path)
        elif path.is_dir():
            for file in list(draft.iterdir()):
                file.rename(path / file.name)
        else:
            draft.rename(path)
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return path


def _plain(value: Any) -> Any:
    """Whole numbers without their ".0"."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _used_columns(table: Table) -> list[str]:
    names = [name for name in table.schema.columns if name in table.columns or name in table.schema.needs]
    return names or list(table.schema.keys)


def _written(value: Any, column: Column) -> Any:
    if column.is_text or math.isnan(value):
        return value if column.is_text else ""
    if column.kind == "flag":
        return "yes" if value else "no"
    return UNLIMITED if value == np.inf else _plain(float(value))


def _rows(table: Table, names: list[str], as_csv: bool) -> Iterator[tuple[Any, ...]]:
    columns = []
    for name in names:
        spec = table.schema.columns[name]
        index, distinct = pd.factorize(table[name], use_na_sentinel=False)
        cells = [guarded(value) if as_csv and spec.is_text else _written(value, spec) for value in distinct.tolist()]
        columns.append(np.array(cells, dtype=object)[index])
    return zip(*columns, strict=True)


def _write_folder(settings: dict[str, Any], tables: Mapping[str, Table], folder: Path) -> None:
    writer = YAML(pure=True)
    writer.width = 120
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.dump(settings, text := io.StringIO())
    (folder / "case.yaml").write_bytes(text.getvalue().encode())
    for name, table in tables.items():
        names, text = _used_columns(table), io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([names, *_rows(table, names, as_csv=True)])
        content = text.getvalue()  # without the byte-order mark, Excel takes accents for a code page
        (folder / f"{name}.csv").write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig"))


class _Exact(float):
    """XlsxWriter keeps 16 digits of a number, and some need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def _write_workbook(settings: dict[str, Any], tables: Mapping[str, Table], folder: Path) -> None:
    import xlsxwriter  # most commands never write one

    for name, table in tables.items():
        if len(table) > SHEET_ROWS:
            raise InputError(f"{name} has {len(table):,} rows, and a sheet holds {SHEET_ROWS:,}. Save it as a folder.")
    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True})
    bold, text = book.add_format({"bold": True, "bg_color": "#DDE6F0"}), book.add_format({"num_format": "@"})
    sheet = book.add_worksheet("settings")
    for at, width in enumerate((38, 44, 100)):
        sheet.set_column(at, at, width)
    notes = dict(_setting_notes(Settings))
    _write_sheet(sheet, HEADINGS, ((key, value, notes.get(key, "")) for key, value in rows_of(settings)), bold, text)
    for name, table in tables.items():
        sheet, used = book.add_worksheet(name), _used_columns(table)
        names = [*used, *(column for column in table.schema.columns if column not in used)]
        for at, column in enumerate(table.schema.columns[name] for name in names):
            sheet.set_column(
                at, at, max(len(column.name) + 3, 18 if column.is_text else 9), text if column.is_text else None
            )
            sheet.write_comment(0, at, column.note, {"x_scale": 2, "y_scale": 1.3})
        _write_sheet(sheet, names, _rows(table, used, as_csv=False), bold, text)
    book.close()
    (folder / "case.xlsx").write_bytes(content.getvalue())


def _write_sheet(sheet: Any, headings: Any, rows: Iterator[tuple[Any, ...]], bold: Any, text: Any) -> None:
    sheet.write_row(0, 0, headings, bold)
    sheet.freeze_panes(1, 0)
    for row, cells in enumerate(rows, start=1):
        for at, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_string(row, at, "yes" if cell else "no", text)
            elif isinstance(cell, int | float) and abs(cell) < 1e15:
                sheet.write_number(row, at, _Exact(cell) if isinstance(cell, float) else cell)
            elif cell and sheet.write_string(row, at, str(cell), text):
                raise InputError(f"{sheet.name} row {row + 1}: a text is too long for a cell. Save it as a folder.")


def _setting_notes(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, spec in model.model_fields.items():
        if isinstance(spec.default, BaseModel):
            yield from _setting_notes(type(spec.default), f"{name}.")
        else:
            yield prefix + name, (spec.description or "").replace("`", "")
