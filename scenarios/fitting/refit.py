"""A case with fitted values in place of its own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError, suggest
from scenarios.fitting.outcome import Notes, Outcome
from scenarios.fitting.warranty.calibrate import UNNAMED_MARKET
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.network import Floats, Network
from scenarios.resolve import network_of
from scenarios.table import fold, listing, show


def names_in(case: Case, role: str, names: Sequence[str], notes: Notes) -> list[str]:
    """A history's markets or products as the case spells them. No name will do where the case has only one."""
    network = network_of(case)
    known = network.markets if role == "market" else network.products.names
    spelt = {fold(name): name for name in known} | ({"": known[0]} if len(known) == 1 else {})
    if "" in names and "" not in spelt:
        spare = f" (unused: {listing(map(show, notes.spare_columns), 8)})" if notes.spare_columns else ""
        raise InputError(
            f"The history names no {role}, and the case has {listing(known)}. Choose one with --{role} to give it "
            f"the whole history, or name the column that holds the {role} with --column {role}=HEADING{spare}."
        )
    if unknown := [name for name in dict.fromkeys(names) if fold(name) not in spelt]:
        mend = f"Add it to the case, or rename or delete its rows, or fit one {role} with --{role}."
        raise InputError(
            *(f"The case has no {role} {show(name)}. {suggest(name, known)} {mend}" for name in unknown[:20])
        )
    return [spelt[fold(name)] for name in names]


def warranty_of(case: Case, product: str) -> int | None:
    """The product's warranty in the case, if it states one."""
    products = case.tables["products"]
    if "warranty_days" in products:
        for rows in (_rows_of(products, "product", product), products["product"].isna()):
            if len(days := products.warranty_days[rows].dropna()):
                return int(days.iloc[0]) or None
    return None


def with_warranty(case: Case, data: FieldData, outcome: Outcome, notes: Notes) -> Case:
    """The product gets the fitted law, and the history's units as its installed base."""
    product, tables, law = data.product, case.tables, outcome.tables["products"].iloc[0].drop("product").to_dict()
    if law["warranty_days"] is None:
        raise InputError(
            f"The case gives {show(product)} no warranty, so it would have no claims. Give --warranty-days."
        )
    for column, value in law.items():
        tables["products"].loc[_rows_of(tables["products"], "product", product), column] = value
    base = _over_markets(case, product, outcome.tables["installed_base"], notes)
    named = sorted(set(data.markets))
    markets = names_in(case, "market", named, notes) if any(named) else network_of(case).markets
    if (old := tables.get("installed_base")) is not None:
        old = _spelt_out(case, old)
        base = pd.concat([old[~(old["product"].eq(product) & old.market.isin(markets))], base], ignore_index=True)
    network = network_of(case)
    if _by_market(network, network.returns, product).any():
        notes.warnings.append(f"The case's returns table covers {show(product)}, and overrides the fitted law.")
    _note_changes(case, "products", notes)
    if data.end and not case.settings.start_date:
        notes.defaults.append(f"The case has no start_date, so its installed base is that of {data.end}.")
    return Case.from_frames(case.settings, **tables | {"installed_base": base})


def with_demand(case: Case, outcome: Outcome, notes: Notes) -> Case:
    """The series in the history get their forecast, and the case the uncertainty that could be measured."""
    tables, forecast = case.tables, outcome.tables["demand"]
    names = {role: names_in(case, role, list(forecast[role]), notes) for role in ("market", "product")}
    forecast = forecast.assign(**names)
    old = tables["demand"].reindex(columns=forecast.columns)

    def keys(table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(table[["market", "product"]].astype(object).fillna("").map(fold))

    kept = old[~keys(old).isin(keys(forecast)) & old.quantity.any()]
    if len(kept):
        notes.defaults.append("Markets and products that the history lacks keep the demand that the case gives them.")
    settings = case.settings.model_dump(exclude_unset=True)
    settings["uncertainty"] = settings.get("uncertainty", {}) | outcome.summary["uncertainty"]
    _note_start(case, outcome, notes)
    _note_changes(case, "demand", notes)
    return Case.from_frames(settings, **tables | {"demand": pd.concat([kept, forecast], ignore_index=True)})


def _rows_of(table: pd.DataFrame, column: str, name: str) -> pd.Series:
    return table[column].fillna("").map(fold) == fold(name)


def _by_market(network: Network, values: Floats, product: str) -> Floats:
    """A product's demand or returns [market] over all periods."""
    own = network.market_product == network.products.names.index(product)
    return np.bincount(network.node_market[own], values[own].sum(axis=1), len(network.markets)).astype(float)


def _over_markets(case: Case, product: str, base: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Units without a market are shared out as the product's demand is."""
    base = base.assign(product=product)
    if not (base.market == UNNAMED_MARKET).any():
        return base.assign(market=names_in(case, "market", list(base.market), notes))
    network = network_of(case)
    demand = _by_market(network, network.demand, product)
    demand = demand if demand.any() else np.ones(len(demand))
    notes.defaults.append("In the case, the installed base is shared among the markets in proportion to their demand.")
    shares = pd.DataFrame({"market": network.markets, "share": demand / demand.sum()})
    spread = shares.merge(base.drop(columns="market"), how="cross")
    return spread.assign(quantity=spread.quantity * spread.share)[base.columns]


def _spelt_out(case: Case, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each market and product that a blank stands for."""
    network = network_of(case)
    for role, known in (("market", network.markets), ("product", network.products.names)):
        given = table[role].fillna("") if role in table else [""] * len(table)
        spelt = {fold(name): [name] for name in known} | {"": list(known)}
        table = table.assign(**{role: [spelt[fold(name)] for name in given]}).explode(role, ignore_index=True)
    return table


def _note_start(case: Case, outcome: Outcome, notes: Notes) -> None:
    if not case.settings.start_date and (start := outcome.summary["start_date"]):
        is_seasonal = outcome.tables["series"].pattern.str.contains("season").any()
        (notes.warnings if is_seasonal else notes.defaults).append(
            f"The case has no start_date, so its period 1 is taken to begin on {start}, as the history ends. If it "
            "begins on another day, set start_date and fit again."
        )


def _note_changes(case: Case, table: str, notes: Notes) -> None:
    if any(change.table == table for change in case.settings.changes):
        notes.warnings.append(f"The case's changes to {table} still apply, on top of the fitted values.")
