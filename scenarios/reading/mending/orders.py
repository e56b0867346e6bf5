"""Order lines as demand: one row for each market, product and period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.reading.sheets import Sheet
from scenarios.table import Findings, Table, listing, show


def check_for_repeats(sheet: Sheet, findings: Findings) -> None:
    """Two exports that overlap repeat whole lines, order number and all."""
    if (again := pd.DataFrame(dict(enumerate(sheet.columns)), dtype=object).duplicated().to_numpy()).any():
        findings.notice(
            f"{sheet.source} row {listing(sheet.rows[again])}: the same as an earlier line in every column, and "
            "counted again. Delete the lines that were exported twice."
        )


def added_up(table: Table, findings: Findings) -> Table:
    """Lines with the same keys become one, at the price that keeps their revenue.

    A list that is not known to be order lines is left alone, unless its prices differ: a repeat in it may be a mistake.
    """
    has_prices = "price" in table.columns
    if "quantity" not in table.columns or not (table.of_lines or has_prices):
        return table
    keys = {key: table[key] for key in table.schema.keys if key in table.columns} or {"all": np.zeros(len(table))}
    group = pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    if has_prices and (table.of_lines or len(first) < len(table)):
        _refuse_line_amounts(table, findings)
    if len(first) == len(table) and not (table["quantity"] < 0).any():
        return table
    quantity = np.nan_to_num(table["quantity"])
    columns = {name: values[first] for name, values in table.columns.items()}
    columns["quantity"] = np.where(np.bincount(group, table.stated("quantity")), np.bincount(group, quantity), np.nan)
    if (quantity < 0).any():
        columns["quantity"] = _net_of_credits(table, columns["quantity"], findings)
    if has_prices:
        quantity = quantity.clip(min=0)
        priced = np.bincount(group, quantity * table.stated("price"))
        revenue = np.bincount(group, quantity * np.nan_to_num(table["price"]))
        columns["price"] = np.divide(revenue, priced, out=columns["price"], where=priced > 0)
    (findings.note if table.of_lines else findings.notice)(
        f"{table.source}: {len(table):,} lines are added up to {len(first):,}, one for each market, product and period"
        + (", at their mean price weighted by quantity." if has_prices else ".")
    )
    return replace(table.take(first), columns=columns)


def refuse_blank_keys(table: Table, findings: Findings) -> None:
    """For lines with an order number. A blank there is unknown."""
    for key in [key for key in table.schema.keys if key in table.columns]:
        blank = (table[key] == "") & (np.nan_to_num(table["quantity"]) != 0)
        why = f"it is blank, so this line would count for every {key}. Fill it in, or delete the line."
        findings.cells(table, key, blank, why)


def _net_of_credits(table: Table, sums: np.ndarray, findings: Findings) -> np.ndarray:
    """A credit note takes back an order, which may be one of an earlier period."""
    credits, left = table["quantity"] < 0, -sums[sums < 0].sum()
    findings.notice(
        f"{table.source} row {listing(table.rows[credits])}: negative, and so taken off the orders of the same market, "
        "product and period." + (f" {show(left)} units find none there, and are left out." if left else "")
    )
    return sums.clip(min=0)


def _refuse_line_amounts(table: Table, findings: Findings) -> None:
    """A price that grows in step with the quantity is what the whole line cost."""
    rows = np.flatnonzero((table["price"] > 0) & (table["quantity"] > 0))
    logs = pd.DataFrame({name: np.log(table[name][rows]) for name in ("price", "quantity")})
    logs -= logs.groupby(table["product"][rows]).transform("mean")
    spread = (logs**2).sum()
    if spread["quantity"] > 0.05 and ((logs["price"] - logs["quantity"]) ** 2).sum() < spread["price"] / 10:
        findings.problem(
            f"{table.cell(rows[0], 'price')}: {show(table['price'][rows[0]])} looks like the amount of the whole line, "
            "as the prices grow with the quantities. Give the price of one unit, or list the column in "
            "reading.ignore_columns.",
            table.name,
        )
