"""Totals among the rows of a table. One that passed for a product, site or market would get its share of everything."""

import re
from collections.abc import Container, Iterator, Mapping

import numpy as np
import pandas as pd

from scenarios.reading.cells import as_text, is_total, mentions_total
from scenarios.reading.numbers import decimal_mark, read_numbers
from scenarios.table import Findings, Table, fold, listing, show, squeeze

DEFINES = {"products": "product", "sites": "site", "markets": "market"}
_NAMED_IN = {"product": ("product", "component"), "site": ("site", "from", "to"), "market": ("market", "from", "to")}


def without_total_names(tables: Mapping[str, Table], findings: Findings) -> dict[str, Table]:
    """For raw cells. A customer may be called Total, so a name stays if the case treats it as it does the others."""
    tables = dict(tables)
    for home, noun in DEFINES.items():
        if home not in tables or noun not in tables[home].columns:
            continue
        labels = {squeeze(as_text(cell)): as_text(cell) for cell in pd.unique(tables[home][noun])}
        for label in filter(mentions_total, labels.values()):
            rows = {name: _rows_of(table, _NAMED_IN[noun], label) for name, table in tables.items()}
            rows = {name: which for name, which in rows.items() if which.any()}
            sums = {name: _are_sums(tables[name], which) for name, which in rows.items()}
            is_used = "lanes" in sums or any(found is False for name, found in sums.items() if name != home)
            if len(labels) == 1 or _is_described(tables[home], rows[home]) or (is_used and not any(sums.values())):
                continue
            if (is_used and not sums.get("lanes")) or not (
                is_total(label) or any(sums.values()) or is_subtotal(label, labels)
            ):
                findings.notice(
                    f"{tables[home].row(int(rows[home].argmax()))}: {show(label)} is read as a {noun}. "
                    "If it is a total, delete its rows."
                )
                continue
            for name, which in rows.items():
                where = f"{tables[name].source} row {listing(pd.unique(tables[name].rows[which]))}"
                findings.notice(f"{where}: {show(label)} is ignored, as a total. If it is a {noun}, rename it.")
                tables[name] = tables[name].take(~which)
    return tables


def check_for_unlabelled_total(table: Table, findings: Findings) -> None:
    """For a clean table. A last row with blank keys would count for every market, site or lane."""
    key = next((key for key in table.schema.keys if key in table.columns), None)
    if len(table) < 3 or key is None or not table.schema.columns[key].is_text or table[key][-1]:
        return
    above = np.arange(len(table)) < len(table) - 1
    for other in [other for other in table.schema.keys if table.stated(other)[-1]]:
        above &= table[other] == table[other][-1]
    given = [name for name in _numeric(table) if table.stated(name)[-1]]
    parts = {name: np.nan_to_num(table[name][above]) for name in given}
    if all(np.isclose(parts[name].sum(), table[name][-1], rtol=1e-6) for name in given):
        for name in [name for name in given if np.count_nonzero(parts[name]) > 1][:1]:
            every = key if key in DEFINES.values() else "one"
            findings.problem(
                f"{table.cell(len(table) - 1, name)}: {show(table[name][-1])} is the sum of the rows above, but a "
                f"blank {key} means every {every}. Delete the total, or move the row to the top if it is meant.",
                table.name,
            )


def _numeric(table: Table) -> Iterator[str]:
    return (name for name in table.columns if table.schema.columns[name].kind == "number")


def _rows_of(table: Table, columns: tuple[str, ...], label: str) -> np.ndarray:
    rows = np.zeros(len(table), dtype=bool)
    for cells in [table[name] for name in columns if name in table.columns and table.name != "actual_costs"]:
        index, distinct = pd.factorize(cells, use_na_sentinel=False)
        rows |= np.array([squeeze(as_text(cell)) == squeeze(label) for cell in distinct], dtype=bool)[index]
    return rows


def _is_described(table: Table, rows: np.ndarray) -> bool:
    """A total has no type and lies nowhere."""
    telling = [name for name in ("type", "country", "city", "failure_law") if name in table.columns]
    return any(
        re.search(r"[^\W\d_]", text) and not is_total(text) for n in telling for text in map(as_text, table[n][rows])
    )


def is_subtotal(label: str, names: Container[str]) -> bool:
    """As in "Pump Total", which is what a spreadsheet calls one. `names` are squeezed."""
    words = fold(label).split()
    return any(squeeze("".join(rest)) in names for rest in (words[1:], words[:-1]) if rest)


def _are_sums(table: Table, rows: np.ndarray) -> bool | None:
    """Whether in some column these rows add up all others, or each the run above it. None if they have no numbers."""
    found = None
    is_part = ~rows
    for key in [key for key in table.schema.keys if key in table.columns]:
        is_part &= ~pd.Series(table[key]).isin(
            [cell for cell in pd.unique(table[key]) if mentions_total(as_text(cell))]
        )
    is_part = np.asarray(is_part)
    for name in _numeric(table):
        values = np.nan_to_num(read_numbers(table[name], decimal_mark(table[name]) or ".")[0])
        if values[rows].any():
            running = np.cumsum(np.where(is_part, values, 0))[~is_part]
            runs = np.diff(running, prepend=0)[rows[~is_part]]
            is_whole = np.isclose(values[rows].sum(), values[is_part].sum(), rtol=1e-3)
            found = bool(found or is_whole or np.allclose(values[rows], runs, rtol=1e-3))
    return found
