"""Grids and data frames to clean tables, with a problem for each cell that cannot be read."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from scenarios.errors import suggest
from scenarios.reading.cells import as_text, out_of_range, read_cell
from scenarios.reading.delimited import unguarded
from scenarios.reading.grid import Grid
from scenarios.reading.headings import column_of, currency_of
from scenarios.reading.layout import Layout
from scenarios.reading.lines.qualifiers import currencies_in
from scenarios.reading.lines.signs import issues_are_negative
from scenarios.reading.mending.cities import with_coordinates
from scenarios.reading.mending.namesakes import with_namesakes_settled
from scenarios.reading.mending.orders import added_up, refuse_blank_keys
from scenarios.reading.mending.totals import DEFINES, check_for_unlabelled_total, without_total_names
from scenarios.reading.numbers import CURRENCIES, MARKS, decimal_mark, has_two_readings, plain_numbers
from scenarios.reading.periods import start_of, with_numbered_periods
from scenarios.reading.sheets import Sheet, sheet_of_frame
from scenarios.schema import LARGEST, REQUIRED_TABLES, SCHEMAS, Column
from scenarios.settings import Settings
from scenarios.table import Findings, Table, show, squeeze

_NEVER_BLANK = {"disruptions": ("name", "kind"), "projects": ("site", "kind"), "in_transit": ("to",)}
_NEVER_BLANK |= {"bom": ("component", "quantity")}


def read_tables(
    given: Mapping[str, Grid | pd.DataFrame], settings: Settings, findings: Findings
) -> tuple[Settings, dict[str, Table]]:
    """Dates become period numbers, so the settings come back with the `start_date` that the dates implied."""
    laid_out = _lay_out(given, settings, findings)
    start = start_of(laid_out["demand"][1] if "demand" in laid_out else None, settings)
    marks = _decimal_marks(laid_out, settings, findings)
    currencies: dict[str, str] = {}  # the first place where each is written
    tables = {}
    for name, (sheet, table) in laid_out.items():
        for heading in map(as_text, sheet.headings):
            if column_of(heading, table.schema):
                currencies.setdefault(currency_of(heading), f"{sheet.header}, {heading}")
        tables[name] = _clean(table, marks[name], sheet.delimiter is not None, currencies, findings, start)
        if "quantity" in table.columns and (table.of_lines or name == "shipments"):
            tables[name] = _with_issues_positive(tables[name], findings)
        if table.of_lines and "quantity" in table.columns:
            refuse_blank_keys(tables[name], findings)
        if any(table.schema.columns[column].is_money for column in table.columns):
            currencies = dict(currencies_in(sheet, set(map(squeeze, settings.reading.ignore_columns)))) | currencies
    _check_currencies(currencies, settings.currency, findings)
    tables = with_numbered_periods(tables, settings, findings)
    if start != settings.start_date:
        settings = settings.model_copy(update={"start_date": start})
    tables = {name: _without_blanks(table, findings) for name, table in tables.items()}
    tables |= {name: added_up(tables[name], findings) for name in ("demand", "returns") if name in tables}
    tables |= {name: with_coordinates(tables[name], findings) for name in ("sites", "markets") if name in tables}
    return settings, with_namesakes_settled(tables, findings)


def read_rows(name: str, rows: Mapping[str, Mapping[str, object]], findings: Findings) -> Table:
    """Rows of a list, each under the address that messages give it. Unlike a file, they have no unrelated columns."""
    schema, cells = SCHEMAS[name], []
    for address, row in rows.items():
        found = {key: column_of(str(key), schema) for key in row}
        for key in [key for key, column in found.items() if not column]:
            findings.problem(f"{address}: no column {show(key)}. {suggest(str(key), schema.columns)}", name)
        cells.append({column[0]: row[key] for key, column in found.items() if column})
    sheet = sheet_of_frame(pd.DataFrame(cells, dtype=object), name)
    table = Table(name, name, dict(zip(sheet.headings, sheet.columns, strict=True)), np.array(list(rows), dtype=object))
    mark = decimal_mark(_numeric_cells(table), usual=".")
    return _without_blanks(_clean(table, mark, False, {}, findings), findings)


def _lay_out(
    given: Mapping[str, Grid | pd.DataFrame], settings: Settings, findings: Findings
) -> dict[str, tuple[Sheet, Table]]:
    names: dict[str, set[str]] = {kind: set() for kind in ("site", "plant", "market", "product", "label")}
    ignored = {squeeze(heading) for heading in settings.reading.ignore_columns}
    found = {}
    for name in [name for name in SCHEMAS if name in given]:  # the tables that define names come first
        places = names["site"] | names["market"] | {"plant", "warehouse", "supplier", "market"}
        layout = Layout(SCHEMAS[name], {**names, "place": places}, ignored, findings, settings.period_days)
        source = given[name]
        findings.notices += source.notices if isinstance(source, Grid) else ()
        sheet = layout.sheet_of(source) if isinstance(source, Grid) else sheet_of_frame(source, f"{name} frame")
        if name in ("demand", "lanes") and "shipments" in given and (sheet is None or not len(sheet.rows)):
            continue  # a template, which a baseline fills from the shipments
        if sheet is None or not sheet.headings:
            where = source.source if isinstance(source, Grid) else f"{name} frame"
            if isinstance(source, Grid) and source.cells.size:
                findings.problem(f"{source.source}: it has no headings. Add a row that names the columns.", name)
            elif name in REQUIRED_TABLES:
                findings.problem(f"{where}: it is empty, and a case needs it. Add its headings and rows.", name)
            else:
                findings.note(f"{where}: it is empty, and is ignored.")
            continue
        found[name] = sheet, (table := layout.table_of(sheet))
        if (key := DEFINES.get(name, "")) in table.columns:
            labels = {as_text(cell) for cell in pd.unique(table[key])} - {""}
            names[key] = {squeeze(label) for label in labels}
            names["label"] |= labels if key != "product" else set()
        if name == "sites" and "type" in table.columns:
            typed = zip(map(as_text, table["site"]), map(as_text, table["type"]), strict=True)
            names["plant"] = {squeeze(site) for site, kind in typed if squeeze(kind) in ("plant", "supplier")}
    tables = without_total_names({name: table for name, (_, table) in found.items()}, findings)
    return {name: (sheet, tables[name]) for name, (sheet, _) in found.items()}


def _with_issues_positive(table: Table, findings: Findings) -> Table:
    if not issues_are_negative(table["quantity"], table.source, table.rows, findings, table.name):
        return table
    if "freight_cost" in table.columns and np.nansum(table["freight_cost"]) < 0:
        table = table.with_column("freight_cost", 0.0 - table["freight_cost"])
    return table.with_column("quantity", 0.0 - table["quantity"])


def _numeric_cells(table: Table, below: float = np.inf) -> list[object]:
    specs = [table.schema.columns[name] for name in table.columns]
    columns = [table[spec.name] for spec in specs if spec.kind == "number" and spec.high < below]
    return [cell for column in columns if column.dtype == object for cell in pd.unique(column)]


def _decimal_marks(
    laid_out: Mapping[str, tuple[Sheet, Table]], settings: Settings, findings: Findings
) -> dict[str, str | None]:
    """A file's own numbers decide its decimal mark, then the setting, then its form or the files of the same form."""
    chosen = MARKS.get(settings.reading.decimal or "")
    cells = {name: _numeric_cells(table) for name, (_, table) in laid_out.items()}
    told = {name: decimal_mark(cells[name]) or _mark_by_range(table) for name, (_, table) in laid_out.items()}
    marks = dict(told)
    for name, (sheet, _) in laid_out.items():
        if chosen and (not told[name] or (told[name] != chosen and has_two_readings(cells[name], chosen))):
            marks[name] = chosen
        elif not told[name] and sheet.usual_decimal:
            marks[name] = decimal_mark(cells[name], sheet.usual_decimal)
        elif not told[name] and sheet.delimiter:
            alike = {told[other] for other in told if laid_out[other][0].delimiter == sheet.delimiter} - {None}
            if len(alike) == 1 and any(has_two_readings(cells[name], sign) for sign in ".,"):
                marks[name] = alike.pop()
                findings.note(
                    f"{sheet.source}: read with the decimal {'point' if marks[name] == '.' else 'comma'} that the "
                    "other files have. If that is wrong, set reading.decimal."
                )
    return marks


def _mark_by_range(table: Table) -> str | None:
    """A latitude of 51,123 is not fifty-one thousand."""
    small = _numeric_cells(table, below=1000)
    signs = [sign for sign in ".," if has_two_readings(small, sign)]
    return signs[0] if len(signs) == 1 else None


def _clean(
    table: Table,
    mark: str | None,
    is_text_file: bool,
    currencies: dict[str, str],
    findings: Findings,
    start: date | None = None,
) -> Table:
    """A row with a wrong key is left out, since a blank in its place would make it count for all."""
    columns, keyless = dict(table.columns), np.zeros(len(table), dtype=bool)
    for name, cells in table.columns.items():
        spec = table.schema.columns[name]
        if spec.kind == "period":
            continue
        if table.of_lines and (table.name, name) == ("demand", "quantity"):  # credit notes
            spec = replace(spec, low=-LARGEST)
        if spec.kind == "number" and cells.dtype != object and not out_of_range(cells, spec).any():
            columns[name] = cells + 0.0 if cells.dtype == float else cells.astype(float)
            continue
        index, distinct = pd.factorize(cells, use_na_sentinel=False)
        if is_text_file and spec.is_text:
            distinct = [unguarded(cell.strip()) for cell in distinct]
        values, reasons, units = _read_distinct(list(distinct), spec, mark, start)
        columns[name] = values[index]
        for unit, at in units.items():
            currencies.setdefault(unit, table.cell(int(np.argmax(index == at)), name))
        if reasons:
            wrong = np.isin(index, list(reasons))
            findings.cells(table, name, wrong, lambda row, why=reasons, index=index: why[index[row]])  # type: ignore[misc]
            keyless |= wrong & (name in table.schema.keys)
    return replace(table, columns=columns).take(~keyless)


def _read_distinct(
    cells: list, spec: Column, mark: str | None, start: date | None
) -> tuple[np.ndarray, dict[int, str], dict[str, int]]:
    values = np.full(len(cells), "", dtype=object) if spec.is_text else np.full(len(cells), np.nan)
    reasons, units = {}, {}
    unread = np.arange(len(cells))
    if spec.kind == "number":
        plain = plain_numbers(cells, mark) + 0.0
        values = np.where(out_of_range(plain, spec), np.nan, plain)
        unread = np.flatnonzero(np.isnan(values))
    for at in unread.tolist():
        try:
            values[at], unit = read_cell(cells[at], spec, mark, start)
        except ValueError as reason:
            reasons[at] = str(reason)
            continue
        if unit and unit not in units:
            units[unit] = at
    return values, reasons, units


def _check_currencies(written: dict[str, str], currency: str, findings: Findings) -> None:
    written = {currency.upper(): "the setting currency"} | written
    signs = [sign for sign in written if sign in CURRENCIES]
    for at, sign in enumerate(signs):
        for other in signs[:at]:
            if not set(CURRENCIES[sign].split()) & set(CURRENCIES[other].split()):
                findings.problem(
                    f"{written[sign]}: this is in {sign}, but {written[other]} has {other}. Currencies are not "
                    "converted: give all amounts in one."
                )
                break


def _without_blanks(table: Table, findings: Findings) -> Table:
    """Without the rows and columns that state nothing. Reports the blanks that cannot be meant."""
    stated = {name: table.stated(name) for name in table.schema.columns if name in table.columns}
    used = {name: table[name] for name in stated if stated[name].any()}
    table = replace(table, columns=used).take(np.any([*stated.values(), np.zeros(len(table), dtype=bool)], axis=0))
    if table.name in ("demand", "lanes") and not len(table) and table.name not in findings.spoiled:
        findings.problem(f"{table.source}: it has no rows. Add them under the headings.", table.name)
    if table.name not in findings.spoiled:
        for name in _NEVER_BLANK.get(table.name, ()):
            findings.cells(
                table, name, ~table.stated(name), f"it is blank. Fill it in: {table.schema.columns[name].note}"
            )
        if "quantity" in table.schema.columns:
            blank = ~table.stated("quantity") & ~table.stated("price")
            findings.suspect(table, "quantity", blank, lambda row: "it is blank, so the row says nothing.")
        if table.name != "disruptions":
            check_for_unlabelled_total(table, findings)
    return table
