"""The model's cost of history against the company's books, and where the two part."""

import numpy as np
import pandas as pd

from reports.wording import Money
from scenarios.history.calendar import labels_in
from scenarios.history.shipments import History
from scenarios.resolve.names import report_once
from scenarios.table import Findings, Table, listing, show
from twin.history.accounts import COMPONENT_WORDS, component_of
from twin.history.activity import Activity
from twin.history.costing import Statement, flow_costs

_MOST = 0.8  # of a difference, which the causes that are named should reach
_NAMED = 5


def books_of(table: Table, history: History, activity: Activity, findings: Findings) -> pd.DataFrame:
    """`component`, `amount`, `place` (-1 if not given), and the `first` and `last` period of each entry in history."""
    findings.cells(table, "component", ~table.stated("component"), "it is blank. Name it, or delete a row of totals.")
    index, labels = labels_in(table, "period", activity.rates.settings, findings)
    spans, reasons = np.tile([history.first, history.periods - 1], (len(labels), 1)), {}
    for at, label in enumerate(labels):
        try:
            spans[at] = spans[at] if label.kind == "blank" else history.calendar.span(label)
        except ValueError as reason:
            reasons[at] = str(reason)
    wrong = np.isin(index, list(reasons))
    report_once(
        table, "period", index, wrong, lambda row: f"{show(table['period'][row])} {reasons[index[row]]}", findings
    )
    site = activity.rates.places.sites.key(table, "site", 0, findings)
    findings.raise_problems()

    first, last = spans[index].T
    outside = (last < history.first) | (first >= history.periods)
    findings.suspect(table, "period", outside, lambda _: "the shipments do not cover it, so the row is left out.")
    beyond = ~outside & ((first < history.first) | (last >= history.periods))
    findings.suspect(table, "period", beyond, lambda _: "the shipments cover only a part of it, yet it counts in full.")
    component = [component_of(name) or name for name in table["component"]]
    _say_how_matched(table, component, ~outside & table.stated("amount"), findings)
    entries = {
        "component": component,
        "amount": table["amount"],
        "place": np.where(table.stated("site"), site.code, -1),
    }
    return pd.DataFrame(entries | {"first": first, "last": last})[~outside & table.stated("amount")]


def _say_how_matched(table: Table, component: list[str], counts: np.ndarray, findings: Findings) -> None:
    pairs = {name: found for name, found, used in zip(table["component"], component, counts, strict=True) if used}
    if matched := [f"{show(name)} as {found}" for name, found in pairs.items() if name != found]:
        findings.note(f"{table.source}: read {listing(matched, 20)}.")
    if unmatched := [name for name, found in pairs.items() if found not in COMPONENT_WORDS]:
        findings.notice(
            f"{table.source}: no component matches {listing(map(show, unmatched), 20)}, so nothing is compared with "
            f"it. Write the component before the name, as in {show('handling: ' + unmatched[0])}. The components are "
            f"{', '.join(COMPONENT_WORDS)}."
        )


def reconcile(
    activity: Activity, statement: Statement, ledger: pd.DataFrame, books: pd.DataFrame, rates_are_bills: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `reconciliation` and `causes`. A difference is the model's cost less that in the books.

    Without freight in the books, the lines' bills stand for it. They say nothing of the lines that have none, and
    are no test of rates that were derived from them.
    """
    covered = {period for row in books.itertuples() for period in range(row.first, row.last + 1)}
    ledger = ledger[ledger["period"].isin(covered)] if covered else ledger
    lanes = _billed_lanes(activity, statement, covered)
    model, actual = ledger.groupby("component")["cost"].sum(), books.groupby("component")["amount"].sum()
    unbilled = pd.Series(0.0, ["transport"])
    if from_bills := "transport" not in actual and len(lanes) > 0:
        actual["transport"] = lanes["actual_cost"].sum()
        unbilled["transport"] = round(model.get("transport", 0) - lanes["model_cost"].sum(), 6)
    order = dict.fromkeys([*(name for name in COMPONENT_WORDS if name in model or name in actual), *actual.index])
    table = pd.DataFrame({"model_cost": model, "actual_cost": actual}, index=list(order), dtype=float)
    table["model_cost"] = table["model_cost"].fillna(0).where(table.index.isin(COMPONENT_WORDS))
    table["unbilled_cost"] = unbilled.reindex(table.index, fill_value=0.0)
    table["difference"] = _with_difference(
        table.assign(model_cost=table["model_cost"] - table["unbilled_cost"])
    ).difference
    if from_bills and (rates_are_bills or activity.flows["unpriced"][activity.flows["billed"] != 0].all()):
        table.loc["transport", "difference"] = np.nan
    table = table.rename_axis("component").reset_index()
    table["difference_share"] = table["difference"] / table["actual_cost"].abs().replace(0, np.nan)

    parts = [lanes, *_by_entry(activity, ledger, books[books["component"].isin(COMPONENT_WORDS)])]
    causes = _with_difference(pd.concat([part for part in parts if len(part)] or [lanes], ignore_index=True))
    causes = causes[causes["difference"] != 0].sort_values("difference", key=abs, ascending=False, ignore_index=True)
    table["explained_by"] = [_explanation(row, causes, ledger, activity) for _, row in table.iterrows()]
    table["unbilled_cost"] = table.pop("unbilled_cost")
    return table, causes[["component", "by", "name", "model_cost", "actual_cost", "difference"]]


def _with_difference(table: pd.DataFrame) -> pd.DataFrame:
    difference = (table["model_cost"] - table["actual_cost"]).astype(float)
    return table.assign(difference=difference.mask(difference.abs() <= 1e-9 * table["model_cost"].abs(), 0))


def _billed_lanes(activity: Activity, statement: Statement, covered: set[int]) -> pd.DataFrame:
    flows, names = activity.flows, np.array(activity.rates.places.labels, dtype=object)
    share = (flows["billed_units"] / flows["quantity"].replace(0, np.nan)).fillna(0)
    costs = pd.DataFrame(
        {"model_cost": flow_costs(activity, statement)["transport"] * share, "actual_cost": flows["billed"]}
    )
    billed = ((flows["billed_units"] != 0) | (flows["billed"] != 0)) & (flows["period"].isin(covered) | (not covered))
    lanes = costs[billed].groupby([flows["origin"], flows["destination"]]).sum().reset_index()
    origin, destination = (names[lanes.pop(end).to_numpy(int)] for end in ("origin", "destination"))
    return lanes.assign(component="transport", by="lane", name=origin + " → " + destination)


def _by_entry(activity: Activity, ledger: pd.DataFrame, books: pd.DataFrame) -> list[pd.DataFrame]:
    """The components that the books give site by site, or period by period, in the same way."""
    names, parts = np.array(activity.rates.places.labels, dtype=object), []
    for component, entries in books.assign(period=books["first"]).groupby("component"):
        ways = {"place": (entries["place"] >= 0).all()}
        ways["period"] = activity.running.shape[1] > 1 and (entries["first"] == entries["last"]).all()
        for key in [key for key, given in ways.items() if given]:
            model = ledger[ledger["component"] == component].groupby(key)["cost"].sum()
            part = pd.DataFrame({"model_cost": model, "actual_cost": entries.groupby(key)["amount"].sum()}).fillna(0)
            name = names[part.index.astype(int)] if key == "place" else [f"period {at + 1}" for at in part.index]
            parts.append(part.assign(component=component, by="site" if key == "place" else key, name=name))
    return parts


def _explanation(row: pd.Series, causes: pd.DataFrame, ledger: pd.DataFrame, activity: Activity) -> str:
    money, difference = Money(activity.rates.settings.currency), row["difference"]
    if row["component"] not in COMPONENT_WORDS:
        return "unmatched, and not compared"
    if np.isnan(row["actual_cost"]):
        return "not in the books"
    if np.isnan(difference) or difference == 0:
        return "the rates come from these bills" if difference else ""
    own, clauses = causes[causes["component"] == row["component"]], []
    for by in ("lane", "site", "period"):
        if len(found := own[own["by"] == by]):
            size = found["difference"].abs()
            named = found[size.cumsum() - size < _MOST * size.sum()].head(_NAMED)
            clauses += [f"{cause.name} {money(cause.difference, signed=True)}" for cause in named.itertuples()]
            if abs(rest := difference - found["difference"].sum()) > 0.01 * abs(difference):
                clauses.append(f"on no {by} {money(rest, signed=True)}")
    if row["component"] == "transport" and own.empty and activity.flows["billed_units"].all():
        return "on no lane: the rates match the lines' freight_cost, and the books do not"
    if own["by"].isin(["lane", "site"]).any():
        return "; ".join(clauses)
    sites = ledger[ledger["component"] == row["component"]].groupby("place")["cost"].sum().nlargest(3)
    largest = ", ".join(f"{activity.rates.places.labels[place]} {money(cost)}" for place, cost in sites.items())
    return "; ".join([*clauses, f"largest in the model: {largest}" if largest else "the model has no such cost here"])
