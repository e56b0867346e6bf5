"""All tables as one formatted workbook."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from reports.findings import answer, heading, key_table
from reports.findings.evidence import totals_of
from reports.record import Record
from reports.wording import Figure, Span, known

_MOST_ROWS = 50_000
_SHARE = re.compile(r"(_share|_rate|^utilization|^gap|^coverage)$")
_WHOLE = {"period", "day", "replication", "rank", "start_day"}


def write_workbook(results: Record, path: Path) -> None:
    """Rows leave memory as they are written, so each sheet must be filled from top to bottom."""
    content = io.BytesIO()
    with TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": scratch})
        head = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1c2b3a"})
        _write_answer(book, results, head)
        for name in results.tables:
            if results.tables.rows(name) <= _MOST_ROWS:
                _write_table(book, name, results.tables.parts(name), head)
            elif name == "ledger" and len(mean := _mean_ledger(results)) <= _MOST_ROWS:
                _write_table(book, "mean ledger", iter([mean]), head)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps
    path.write_bytes(content.getbuffer())


def _mean_ledger(results: Record) -> pd.DataFrame:
    """The ledger of an average future. One in which nothing was booked to a row counts as zero."""
    keys = [column for column in next(results.tables.parts("ledger")) if column not in ("replication", "cost")]
    totals = totals_of(results, "ledger", keys, ["cost"])
    return totals.assign(cost=totals["cost"] / results.summary["replications"])


def _write_answer(book: Any, results: Record, head: Any) -> None:
    sheet = book.add_worksheet("Answer")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 8, 22, book.add_format({"align": "right"}))
    sheet.write_string(0, 0, heading(results), book.add_format({"bold": True, "font_size": 15}))
    left_out = [
        f"The table {name} has {rows:,} rows and is only in {name}.csv."
        for name in results.tables
        if (rows := results.tables.rows(name)) > _MOST_ROWS
    ]
    wrapped, row = book.add_format({"text_wrap": True, "valign": "top"}), 2
    for sentence in [*answer(results), *left_out]:
        sheet.merge_range(row, 0, row, 4, "", wrapped)
        sheet.write_string(row, 0, sentence, wrapped)
        sheet.set_row(row, 15 * (len(sentence) // 115 + 1) + 6)
        row += 1
    right = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1c2b3a", "align": "right"})
    table = _key_figures(results)
    for column, name in enumerate(table):
        sheet.write_string(row + 1, column, str(name), right if column else head)
    for offset, cells in enumerate(table.itertuples(index=False), start=2):
        for column, cell in enumerate(cells):
            if isinstance(cell, Figure):
                style = book.add_format({"num_format": _shown(cell), "align": "right" if column else "left"})
                sheet.write_number(row + offset, column, cell.value, style)
            else:
                sheet.write_string(row + offset, column, str(cell))


def _key_figures(results: Record) -> pd.DataFrame:
    """The key table, with an interval's ends in two columns."""
    with warnings.catch_warnings():  # where PyArrow is installed, pandas would keep only the text of each `Figure`
        warnings.filterwarnings("ignore", ".*future.infer_string")
        with pd.option_context("future.infer_string", False):
            table = key_table(results)
    columns = {}
    for name, cells in table.items():
        if any(isinstance(cell, Span) for cell in cells):
            ends = [cell.ends if isinstance(cell, Span) else (cell, "") for cell in cells]
            columns[f"{name}, from"], columns[f"{name}, to"] = zip(*ends, strict=True)
        else:
            columns[name] = tuple(cells)
    return pd.DataFrame(columns, dtype=object)


def _shown(figure: Figure) -> str:
    """A number format that shows the figure as the page does, but in full where the page has `1.2M`."""
    decimals = re.search(r"\.(\d+)%?$", figure)
    digits = "#,##0" + ("." + "0" * len(decimals[1]) if decimals else "")
    unit = figure.unit.replace('"', "")
    code = f"{digits}%" if unit == "%" else f'"{unit}{" " * unit[-1].isalpha()}"{digits}' if unit else digits
    return f"+{code};-{code}" if figure.startswith("+") else code


def _write_table(book: Any, name: str, parts: Iterator[pd.DataFrame], head: Any) -> None:
    """The first part decides the columns' widths and formats."""
    sheet, first = book.add_worksheet(name[:31]), next(parts)
    for column, (title, cells) in enumerate(first.infer_objects().items()):
        numeric = pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells)
        longest = 12 if numeric else max((len(str(cell)) for cell in cells.unique()), default=0)
        style = book.add_format({"num_format": _number_format(str(title), cells) if numeric else "General"})
        sheet.set_column(column, column, min(max(longest, len(str(title)) + 2) + 2, 60), style)
        sheet.write_string(0, column, str(title), head)
    row = 0
    for part in chain([first], parts):
        for cells in part.infer_objects().astype(object).where(part.notna(), None).to_numpy():
            row += 1
            for column, cell in enumerate(cells):
                if cell is not None:
                    _write_cell(sheet, row, column, cell)
    sheet.freeze_panes(1, 0)
    if len(first.columns):
        sheet.autofilter(0, 0, row, len(first.columns) - 1)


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
