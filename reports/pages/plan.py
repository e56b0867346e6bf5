"""The page of a plan."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, GREY, MUTED, PALE, SERIES
from reports.findings.evidence import horizon, money_of, table_of
from reports.findings.names import calendar_of
from reports.findings.plan import by_mode, costs_by_kind, plan_summary, planned_changes
from reports.pages.blocks import Page, Table, Tile, section, selection
from reports.pages.network import network_section
from reports.pages.ranking import ranking
from reports.pages.sites import sites_section
from reports.pages.today import changes_table
from reports.pages.trade import co2_section, margins, sourcing_section
from reports.record import Record
from reports.wording import capital, known, label, number, percent


def plan_page(results: Record) -> Page:
    costs = [_by_component(results), _by_country(results), _by_period(results), _duty(results), _modes(results)]
    return Page(
        _tiles(results),
        [
            *network_section(results),
            *sites_section(results),
            *section("Against today's sites", [changes_table(results)]),
            *sourcing_section(results),
            *section("Where the money goes", costs),
            *section("Markets", [margins(results), _cost_to_serve(results), _shortage(results)]),
            *co2_section(results),
        ],
    )


def _tiles(results: Record) -> list[Tile]:
    plan, markets, money = plan_summary(results), table_of(results, "plan_markets"), money_of(results)
    demand, delivered = markets["demand"].sum(), markets["delivered"].sum()
    bound = f"lower bound {money.apart(plan['total_cost'], plan['lower_bound'])(plan['lower_bound'])}"
    tiles = [
        Tile("Planned cost", money(plan["total_cost"]), horizon(results)),
        Tile("Demand met", percent(delivered / demand if demand else None), f"of {number(round(demand))} units"),
        Tile("Site changes", number(len(planned_changes(results))), "openings, closings, expansions"),
        Tile("Solver's gap", percent(plan["gap"]), bound if known(plan["lower_bound"]) else "no bound was proven"),
    ]
    if "co2_t" in plan:
        tiles.insert(2, Tile("CO2", f"{number(plan['co2_t'])} t", "from making, mending and moving"))
    if "profit" in plan:
        tiles = [Tile("Planned profit", money(plan["profit"]), f"on revenue of {money(plan['revenue'])}"), *tiles[:-1]]
    return tiles


def _totals(results: Record, key: str) -> pd.Series:
    totals = costs_by_kind(results).groupby(key)["cost"].sum()
    return totals[totals.abs() > 1e-6]


def _by_component(results: Record) -> Chart | None:
    totals = _totals(results, "kind").rename(label)
    if totals.empty:
        return None
    title = f"{totals.idxmax()} cost is {percent(totals.max() / totals.sum())} of the total"
    note = "Fixed cost covers the upkeep, opening, closing and expansion of sites."
    note += " Purchasing is part of production in the tables." * ("Purchasing" in totals)
    note += " Carrying is the interest on goods in stock and in transit." * ("Carrying" in totals)
    return ranking("cost-by-component", title, note, totals, "Planned cost", money_of(results))


def _by_country(results: Record) -> Chart | None:
    totals = _totals(results, "country").rename({"": "No country"})
    if len(totals) < 2:
        return None
    title = f"{totals.idxmax()} bears the most cost, {percent(totals.max() / totals.sum())} of the total"
    note = "A cost belongs to its site's country; freight and duty to the country that the goods leave."
    return ranking("cost-by-country", title, note, totals, "Planned cost", money_of(results))


def _by_period(results: Record) -> Chart | None:
    totals, money = _totals(results, "kind").sort_values(ascending=False), money_of(results)
    if results.summary["periods"] == 1 or totals.empty:
        return None
    costs = costs_by_kind(results)
    groups = costs["kind"].map(label).where(costs["kind"].isin(totals.index[:5]), "Other")
    table = costs.groupby(["period", groups])["cost"].sum().unstack(fill_value=0)
    table = table[[*map(label, totals.index[:5]), *["Other"] * (len(totals) > 5)]]
    colours = dict(zip(table, [*SERIES[:5], GREY], strict=False))

    def draw(ax: Axes) -> None:
        floors = table.cumsum(axis=1) - table
        for name, colour in colours.items():
            ax.bar(table.index, table[name], 0.8, floors[name], color=colour, lw=0.3, edgecolor="white")
        marks.calendar_axis(ax, calendar_of(results))
        marks.money_scale(ax.yaxis, "Planned cost", money)
        marks.legend(ax, {name: marks.swatch(colour) for name, colour in colours.items()})

    sums = table.sum(axis=1)
    level = money(sums.max()) == money(sums.min())
    title = (
        f"Each period costs {money(sums.max())}"
        if level
        else f"Cost peaks in {calendar_of(results).name(sums.idxmax())}, at {money(sums.max())}"
    )
    return Chart("cost-by-period", title, "Planned cost in each period, by component.", draw, 2.7)


def _duty(results: Record) -> Chart | None:
    flows, money = table_of(results, "plan_flows"), money_of(results)
    flows = flows[flows["duty"] > 1e-9]
    if flows.empty:
        return None
    places = table_of(results, "places").set_index("place")["country"]
    ends = places.where(places != "", places.index)
    duty = flows["duty"].groupby(flows["from"].map(ends) + " → " + flows["to"].map(ends)).sum()
    title = f"Duty comes to {money(duty.sum())}, {percent(duty.max() / duty.sum())} of it on {duty.idxmax()}"
    return ranking("duty", title, "Duty paid on goods at each border. Returns pay none.", duty, "Duty", money)


def _modes(results: Record) -> Chart | None:
    modes = by_mode(results)
    if len(modes) < 2 or not modes["transport_cost"].sum() > 0:
        return None
    shares = modes / modes.sum()
    dear = (shares["transport_cost"] - shares["quantity"]).idxmax()
    units, freight = map(percent, shares.loc[dear])
    title = f"{capital(dear)} carries {units} of the units, for {freight} of the freight"
    if "used_as_parts" in table_of(results, "plan_operations"):  # a screw and an engine are no like units
        costliest = shares["transport_cost"].idxmax()
        title = f"{capital(costliest)} takes {percent(shares['transport_cost'].max())} of the freight by mode"
    note = "Freight on the lanes that name a mode. A unit counts on each lane that it takes."
    return ranking("modes", title, note, modes["transport_cost"], "Freight", money_of(results))


def _cost_to_serve(results: Record) -> Chart | None:
    markets, money = table_of(results, "plan_markets"), money_of(results)
    totals = markets.groupby("market")[["cost_to_serve", "delivered"]].sum().query("delivered > 1e-6")
    if not totals["cost_to_serve"].sum() > 0:
        return None
    unit = (totals["cost_to_serve"] / totals["delivered"]).sort_values(ascending=False, kind="stable")
    shown = unit if len(unit) <= 26 else pd.concat([unit.head(16), unit.tail(8)])
    average = totals["cost_to_serve"].sum() / totals["delivered"].sum()

    def draw(ax: Axes) -> None:
        rows = range(len(shown))
        ax.hlines(rows, average, shown, color=PALE, lw=2.5)
        sns.scatterplot(x=shown.to_numpy(), y=list(rows), color=BLUE, s=34, zorder=4, ax=ax)
        ax.yaxis.grid(True)
        ax.axvline(average, color=MUTED, ls="--", lw=0.9)
        marks.name_rows(ax, list(shown.index), [money(amount) for amount in shown])
        marks.money_scale(ax.xaxis, "Variable cost of a unit delivered", money)
        marks.legend(ax, {f"Average {money(average)}": marks.line(MUTED, "--", lw=0.9)})

    title = f"Serving a unit costs {money(average)}"
    if money(unit.iloc[0]) != money(unit.iloc[-1]):
        title += f": from {money(unit.iloc[-1])} in {unit.index[-1]} to {money(unit.iloc[0])} in {unit.index[0]}"
    note = "Traced along the plan's flows, without fixed cost."
    note += " Markets also differ by their mix of products." * (markets["product"].nunique() > 1)
    note += selection(len(shown), len(unit), "dearest and cheapest markets", "plan_markets")
    return Chart("cost-to-serve", title, note, draw, marks.rows_height(len(shown), 0.18) + 0.2, wide=True)


def _shortage(results: Record) -> Table:
    totals = table_of(results, "plan_markets").groupby(["market", "product"], as_index=False)[["demand", "short"]].sum()
    short = totals[totals["short"] > 1e-7 * totals["demand"].sum()].sort_values("short", ascending=False)
    rows = [
        (r.market, r.product, number(r.demand), number(r.short), percent(r.short / r.demand))
        for r in short.itertuples()
        if r.demand
    ]
    cells = pd.DataFrame(rows, columns=["Market", "Product", "Demand", "Short", "Share"])
    note = "In units, over all periods."
    note += " The plan may drop what does not pay (planning.serve_all)." * ("dropped" in plan_summary(results))
    return Table("Demand that the plan leaves unserved", note, cells, words=2)


PAGES = {"plan": plan_page}
