"""Changes: set or scale a column, in resolved values or in the rows of a list."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.errors import suggest
from scenarios.network import Flags
from scenarios.reading.cells import UNLIMITED, as_text, out_of_range, read_value
from scenarios.schema import HISTORY_TABLES, SCHEMAS, Column
from scenarios.settings import Change
from scenarios.table import Findings, Table, fold, show, squeeze


def describe(change: Change) -> str:
    where = ", ".join(f"{key} = {' or '.join(choices_of(given))}" for key, given in change.where.items())
    return f"The change of {change.table}.{change.column}{f' where {where}' if where else ''}"


def choices_of(given: Any) -> list[str]:
    """The names in one entry of `where`."""
    if isinstance(given, set | frozenset):
        return sorted(map(as_text, given))
    return [as_text(item) for item in (given if np.iterable(given) and not isinstance(given, str) else [given])]


def checked(change: Change, findings: Findings) -> Change | None:
    """The change in its plain spelling, or None if no case could take it."""
    try:
        table = _spelled("table", change.table, SCHEMAS)
        if table in HISTORY_TABLES:
            raise ValueError(f"{table} is history, and cannot be changed. Edit the table instead.")
        schema = SCHEMAS[table]
        column = schema.columns[_spelled(f"column of {table} named", change.column, schema.columns)]
        if column.name in (*schema.keys, "type", "country", "city"):
            raise ValueError(f"{column.name} says what a row is about, and cannot be changed. Edit the table instead.")
        if (change.set is None) == (change.scale is None):
            raise ValueError("give either set or scale.")
        if change.scale is not None and column.kind != "number":
            raise ValueError(f"{column.name} is not a number, so it cannot be scaled. Use set.")
        plain: dict[str, Any] = {"table": table, "column": column.name}
        plain |= {"scale": change.scale} if change.set is None else {"set": _plain_value(change.set, column)}
        where = {fold(key).replace(" ", "_"): choices_of(given) for key, given in change.where.items()}
    except ValueError as reason:
        findings.problem(f"{describe(change)}: {reason}")
        return None
    selection = {key: names[0] if len(names) == 1 else names for key, names in where.items()}
    return Change.model_validate(plain | ({"where": selection} if where else {}))


def _plain_value(given: Any, column: Column) -> Any:
    value = read_value(given, column)
    if column.is_text:
        return value
    if np.isnan(value):
        raise ValueError("set is blank. Give a value.")
    if column.kind == "flag":
        return "yes" if value else "no"
    return UNLIMITED if value == np.inf else value


def _spelled(noun: str, word: str, known: Mapping[str, Any]) -> str:
    for name in known:
        if squeeze(name) == squeeze(word):
            return name
    raise ValueError(f"no {noun} {show(word)}. {suggest(word, known)}")


def changed_values(change: Change, values: np.ndarray, selected: Flags, findings: Findings) -> np.ndarray:
    column = SCHEMAS[change.table].columns[change.column]
    if change.scale is None:
        return np.where(selected, np.array(read_value(change.set, column), dtype=values.dtype), values)
    with np.errstate(over="ignore"):  # a scale of 0 also takes an unlimited capacity to nothing
        scaled = values * change.scale if change.scale else np.where(np.isnan(values), np.nan, 0.0)
    result = np.where(selected, scaled, values)
    if (wrong := np.isfinite(values) & out_of_range(result, column)).any():
        try:
            read_value(result[wrong][0], column)
        except ValueError as reason:
            findings.problem(f"{describe(change)}: after scaling by {change.scale:g}, {reason}")
        return values
    has_effect = selected & ((np.isfinite(values) & (values != 0)) | (np.isinf(values) & (change.scale == 0)))
    if not has_effect.any():
        findings.notice(
            f"{describe(change)} has no effect: all that it scales is 0, blank or unlimited, or is not in use. Use set."
        )
    return result


def changed_rows(change: Change, table: Table, findings: Findings, may_miss: bool = False) -> Table:
    """Apply a change to a list such as the disruptions, where any column may select rows."""
    selected = np.ones(len(table), dtype=bool)
    for key, given in change.where.items():
        if key not in table.schema.columns:
            findings.problem(f"{describe(change)}: where cannot use {show(key)}. {suggest(key, table.schema.columns)}")
            return table
        present = [as_text(cell) for cell in table[key]]
        cells = np.array([squeeze(text) for text in present], dtype=object)
        for text in choices_of(given):
            if squeeze(text) not in cells and not may_miss:
                findings.problem(f"{describe(change)}: no row has {key} {show(text)}. {suggest(text, present)}")
                return table
        selected &= np.isin(cells, [squeeze(text) for text in choices_of(given)])
    if not selected.any():
        if not may_miss:
            findings.problem(f"{describe(change)}: it selects nothing. Widen its where.")
        return table
    column = table.schema.columns[change.column]
    values = table[column.name]
    if change.scale is not None:
        values = np.where(selected & np.isnan(values), column.default, values)
    return table.with_column(column.name, changed_values(change, values, selected, findings))
