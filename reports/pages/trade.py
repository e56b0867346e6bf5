"""What a plan buys, earns and emits. Each part is there only if the case has suppliers, prices or CO2."""

import pandas as pd

from reports.drawing.chart import Chart
from reports.findings.evidence import money_of, table_of
from reports.findings.plan import plan_summary
from reports.pages.blocks import Section, Table, section
from reports.pages.ranking import ranking
from reports.record import Record
from reports.wording import BLANK, Money, count, listing, number, percent, whole

_TRACE = 1e-6


def sourcing_section(results: Record) -> list[Section]:
    operations = table_of(results, "plan_operations")
    if not {"purchase_cost", "used_as_parts"} & set(operations):
        return []
    operations = operations.reindex(columns=["site", "product", "produced", "purchase_cost", "used_as_parts"])
    places = results["places"]
    bought = operations["site"].isin(places["place"][places["type"] == "supplier"])
    is_part = operations.groupby("product")["used_as_parts"].transform("sum") > _TRACE
    sources = operations[bought | is_part].groupby(["product", "site"])[["produced", "purchase_cost"]].sum()
    sources = sources[sources["produced"] > _TRACE]
    return section("Suppliers and components", [_spend(results, sources), _sources(results, sources)])


def _spend(results: Record, sources: pd.DataFrame) -> Chart | None:
    spend, money = sources.groupby("site")["purchase_cost"].sum(), money_of(results)
    if len(spend := spend[spend > 0]) < 2:
        return None
    title = f"Purchases come to {money(spend.sum())}, {percent(spend.max() / spend.sum())} from {spend.idxmax()}"
    return ranking("purchases", title, "At the suppliers' prices, without freight and duty.", spend, "Purchases", money)


def _sources(results: Record, sources: pd.DataFrame) -> Table:
    """Those with one source come first, and among equals the dearest."""
    totals = sources.groupby("product").sum().assign(sources=sources.groupby("product").size())
    rows, money = [], money_of(results)
    for product, total in totals.sort_values(["sources", "purchase_cost"], ascending=[True, False]).iterrows():
        shares = (sources.loc[product, "produced"] / total["produced"]).sort_values(ascending=False)
        names = shares.index if len(shares) == 1 else [f"{site} ({percent(share)})" for site, share in shares.items()]
        cost = money(total["purchase_cost"]) if total["purchase_cost"] else BLANK
        rows.append((product, listing(names), whole(total["produced"]), cost))
    alone = totals.index[totals["sources"] == 1]
    title = "Every part has several sources"
    if len(alone):
        subject = listing(alone, 3) if len(alone) <= 3 else f"{len(alone)} of {count(len(totals), 'part')}"
        title = f"{subject} {'has' if len(alone) == 1 else 'have'} a single source"
    note = "Over all periods. twin stress says how long the network lasts without each source."
    cells = pd.DataFrame(rows, columns=["Part", "From", "Units", "Purchases"])
    return Table(title, note, cells, words=2, wide=sources.query("purchase_cost > 0").index.unique("site").size < 2)


def margins(results: Record) -> Table | None:
    markets, money = table_of(results, "plan_markets"), money_of(results)
    if "revenue" not in markets:
        return None
    key = "product" if markets.loc[markets["delivered"] > _TRACE, "product"].nunique() > 1 else "market"
    totals = markets.groupby(key)[["delivered", "revenue", "cost_to_serve"]].sum().query("delivered > @_TRACE")
    if totals.empty:
        return None
    totals = totals.assign(margin=totals["revenue"] - totals["cost_to_serve"]).sort_values("margin", ascending=False)
    rows = [
        (name, whole(units), money(revenue), money(cost), money(margin), percent(margin / revenue if revenue else None))
        for name, units, revenue, cost, margin in totals.itertuples()
    ]
    title = f"{totals.index[0]} earns the most, {money(totals['margin'].iloc[0])} before fixed cost"
    pairs = markets.groupby(["product", "market"])[["revenue", "cost_to_serve"]].sum()
    if len(losing := pairs.index[pairs["cost_to_serve"] > pairs["revenue"] * (1 + _TRACE)]):
        title = f"Sold below cost: {listing((f'{product} in {market}' for product, market in losing), 3)}"
    note = "The margin is revenue less the variable cost of the units delivered. Sites and claims are not in it."
    columns = [key.title(), "Units", "Revenue", "Variable cost", "Margin", "Of revenue"]
    return Table(title, note, pd.DataFrame(rows, columns=columns))


def co2_section(results: Record) -> list[Section]:
    operations, flows = table_of(results, "plan_operations"), table_of(results, "plan_flows")
    if "co2_t" not in operations or "co2_t" not in flows:
        return []
    mode = flows["mode"].fillna("")
    freight = ("Freight by " + mode).where(mode != "", "Other freight" if mode.any() else "Freight")
    parts = [
        operations.groupby("site")["co2_t"].sum().add_prefix("Made at "),
        flows["co2_t"].groupby(freight).sum(),
        pd.Series({"Mending returns": operations["mending_co2_t"].sum()}),
    ]
    if (tonnes := pd.concat(parts).loc[lambda amounts: amounts > 0]).empty:
        return []
    title = f"Making goods causes {percent(parts[0].sum() / tonnes.sum())} of the CO2"
    title += f", and freight {percent(parts[1].sum() / tonnes.sum())}"
    note = "From the case's own factors. What has none counts as nothing."
    if abs(rest := plan_summary(results)["co2_t"] - tonnes.sum()) > 5e-4 * tonnes.sum():
        note += f" The total adds {number(rest)} t for the goods on their way at the start, less those at the end."
    return section("CO2", [ranking("co2", title, note, tonnes, "Tonnes of CO2", Money())])
