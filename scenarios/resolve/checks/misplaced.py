"""Values in operations that cannot apply where they are given, and wildcards that reach further than was meant."""

import numpy as np

from scenarios.changes import describe
from scenarios.network import Flags, Network
from scenarios.resolve.names import PLANT, SUPPLIER, TYPES, WAREHOUSE
from scenarios.resolve.operations import OperationTable
from scenarios.resolve.wildcards import BLANK, NAME
from scenarios.table import show

_REMANUFACTURING = ("remanufacture_cost", "remanufacture_depreciation")
_MENDING = ("repair_cost", "repair_co2_kg", "remanufacture_co2_kg", *_REMANUFACTURING)
_CANNOT_APPLY = (  # where, the columns, the reason, and the column that was likely meant
    (WAREHOUSE, ("production_cost", "production_depreciation"), "a warehouse makes nothing", "handling_cost"),
    (WAREHOUSE, ("co2_kg",), "a warehouse makes nothing", "repair_co2_kg"),
    (WAREHOUSE, _REMANUFACTURING, "only plants remanufacture", "repair_cost"),
    (WAREHOUSE, ("remanufacture_co2_kg",), "only plants remanufacture", "repair_co2_kg"),
    (PLANT, ("repair_cost",), "only warehouses repair", "remanufacture_cost"),
    (PLANT, ("repair_co2_kg",), "only warehouses repair", "remanufacture_co2_kg"),
    (SUPPLIER, _MENDING, "a supplier mends nothing", "production_cost"),
    (SUPPLIER, ("holding_cost",), "a supplier holds no stock", "production_cost"),
)
_SIDE_BY_SIDE = ("repair_cost", "remanufacture_cost")  # a table may fill in both for every site, and nothing is lost


def check_operations(operations: OperationTable, network: Network, makes: Flags) -> None:
    if not operations.scope.findings.spoiled & {"sites", "bom"}:
        _refuse_misplaced(operations)
        _warn_of_wide_rows(operations, network, makes)


def _refuse_misplaced(operations: OperationTable) -> None:
    scope, values, kind = operations.scope, operations.values, operations.row_types
    table, findings = values.table, scope.findings
    for where, columns, reason, meant in _CANNOT_APPLY:
        for column in columns:
            why = f"cannot apply, as {reason}. Use {meant} there, or leave it blank."
            wrong = (kind == where) & (table[column] > 0)
            harmless = (table.stated(meant) & (meant in _SIDE_BY_SIDE)) | scope.forgiving
            findings.suspect(table, column, wrong & harmless, lambda row: f"it is ignored, as {reason}.")  # noqa: B023
            findings.cells(table, column, wrong & ~harmless, f"at a {TYPES[where]} this {why}")
            for change in values.changes(column):
                chosen = scope.site_types[values.chosen(change).get(0, [])]
                if change.set and len(chosen) and (chosen == where).all():
                    (findings.notice if scope.forgiving else findings.problem)(f"{describe(change)} {why}")

    product, is_component = values.matcher.keys[1], operations.is_component
    is_held = np.where(product.level == NAME, is_component[product.code], is_component.any())
    for column in ("holding_cost", "safety_days"):
        idle = (kind == PLANT) & ~is_held & (table[column] > 0)
        findings.suspect(table, column, idle, lambda row: "it has no effect, as a plant holds only components.")


def _warn_of_wide_rows(operations: OperationTable, network: Network, makes: Flags) -> None:
    values, sites, is_component = operations.values, network.sites, operations.is_component
    is_sold = (makes & sites.is_supplier[:, None]).any(axis=0)
    surprises = {
        SUPPLIER: (sites.is_supplier[:, None] & ~is_component, "sell the finished product"),
        PLANT: (sites.is_plant[:, None] & is_component & is_sold, "make, though a supplier sells it, the component"),
    }
    for kind, (pairs, does) in surprises.items():
        site, product = np.nonzero(makes & pairs)
        cells = values.along(site, product)
        row = cells.full(cells.matcher.winners("production_cost")[0]).max(axis=1)
        by_site, by_product = (np.append(key.level, NAME)[row] for key in values.matcher.keys[:2])
        if len(wide := np.flatnonzero((by_site == BLANK) | (by_product == BLANK))):
            at, more = wide[0], f" Likewise for {len(wide) - 1:,} more." if len(wide) > 1 else ""
            operations.scope.findings.notice(
                f"{values.table.cell(row[at], 'production_cost')}: a blank key lets the {TYPES[kind]} "
                f"{show(sites.names[site[at]])} {does} {show(network.products.names[product[at]])}. "
                f"If it cannot, name the site or type and the product in the row.{more}"
            )
