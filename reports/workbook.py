"""All tables as one formatted workbook."""

import io
import re
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from reports.findings import answer, heading, key_table
from reports.results import Results
from reports.wording import known

_MOST_ROWS = 50_000
_SHARE = re.compile(r"(_share|_rate|^utilization|^gap|^coverage)$")
_WHOLE = {"period", "day", "replication", "rank", "start_day"}


def write_workbook(results: Results, path: Path) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        head = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1c2b3a"})
        _write_answer(book, results, head)
        for name, table in results.tables.items():
            if len(table) <= _MOST_ROWS:
                _write_table(book, name, table, head)
            elif name == "ledger" and len(mean := _mean_ledger(results)) <= _MOST_ROWS:
                _write_table(book, "mean ledger", mean, head)
    path.write_bytes(content.getvalue())


def _mean_ledger(results: Results) -> pd.DataFrame:
    """The ledger of an average future. One in which nothing was booked to a row counts as zero."""
    ledger = results["ledger"]
    keys = [column for column in ledger if column not in ("replication", "cost")]
    totals = ledger.groupby(keys, sort=False, dropna=False)["cost"].sum()
    return (totals / results.summary["replications"]).reset_index()


def _write_answer(book: Any, results: Results, head: Any) -> None:
    sheet = book.add_worksheet("Answer")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 6, 22, book.add_format({"align": "right"}))
    sheet.write_string(0, 0, heading(results), book.add_format({"bold": True, "font_size": 15}))
    left_out = [
        f"The table {name} has {len(table):,} rows and is only in {name}.csv."
        for name, table in results.tables.items()
        if len(table) > _MOST_ROWS
    ]
    wrapped, row = book.add_format({"text_wrap": True, "valign": "top"}), 2
    for sentence in [*answer(results), *left_out]:
        sheet.merge_range(row, 0, row, 4, "", wrapped)
        sheet.write_string(row, 0, sentence, wrapped)
        sheet.set_row(row, 15 * (len(sentence) // 115 + 1) + 6)
        row += 1
    right = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1c2b3a", "align": "right"})
    for column, (name, cells) in enumerate(key_table(results).items()):
        sheet.write_string(row + 1, column, str(name), right if column else head)
        for offset, cell in enumerate(cells, start=2):
            sheet.write_string(row + offset, column, str(cell))


def _write_table(book: Any, name: str, table: pd.DataFrame, head: Any) -> None:
    sheet = book.add_worksheet(name[:31])
    for column, (title, cells) in enumerate(table.infer_objects().items()):
        numeric = pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells)
        longest = 12 if numeric else max((len(str(cell)) for cell in cells.unique()), default=0)
        style = book.add_format({"num_format": _number_format(str(title), cells) if numeric else "General"})
        sheet.set_column(column, column, min(max(longest, len(str(title)) + 2) + 2, 60), style)
        sheet.write_string(0, column, str(title), head)
        for row, cell in zip(range(1, len(cells) + 1), cells.astype(object).where(cells.notna(), None), strict=True):
            if cell is not None:
                _write_cell(sheet, row, column, cell)
    sheet.freeze_panes(1, 0)
    if len(table.columns):
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _write_cell(sheet: Any, row: int, column: int, cell: Any) -> None:
    """Text is written as text, whatever it starts with."""
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        if abs(cell) != float("inf"):
            sheet.write_number(row, column, cell)
    elif cell != "":
        sheet.write_string(row, column, str(cell).removesuffix(" 00:00:00"))


def _number_format(name: str, cells: pd.Series) -> str:
    if _SHARE.search(name):
        return "0.00%"
    if name in _WHOLE:
        return "0"
    sizes = cells[cells != 0].abs()
    typical = sizes.median() if len(sizes) else None
    if not known(typical) or typical >= 1000 or (sizes.dropna() % 1 == 0).all():
        return "#,##0"
    return "#,##0.00" if typical >= 1 else "#,##0.0000"
