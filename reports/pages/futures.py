"""A run's futures over time: cost, service, stock, claims and site changes."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart, Draw
from reports.drawing.style import INK, ORANGE, PALE
from reports.findings.evidence import extract_of, money_of, table_of, totals_of
from reports.findings.names import calendar_of
from reports.findings.plan import planned_changes
from reports.findings.run import service_mean
from reports.pages.blocks import MOST_ROWS, Section, section, selection
from reports.pages.run_gaps import cost_gaps
from reports.record import Record
from reports.wording import count, known, number, percent

_CHANGES = ["opened", "closed", "expanded"]


def service_section(results: Record) -> list[Section]:
    bands = [_fill_rate(results), _stock(results), _claims(results)] if results.summary["periods"] > 1 else []
    return section("Service, stock and warranty", [*bands, _turnaround(results)])


def site_changes_section(results: Record) -> list[Section]:
    return section("Sites and markets across the futures", [_site_changes(results), _weakest_countries(results)])


def cost_band(results: Record) -> Chart | None:
    money, mean = money_of(results), _means(results, "total_cost")
    if len(mean) < 2:
        return None
    planned = table_of(results, "plan_costs").groupby("period")["cost"].sum().reindex(mean.index, fill_value=0)
    above = (cost_gaps(results, "period")["gap"].reindex(mean.index) > 1e-3 * planned.abs()).sum()
    title = f"Cost runs above the plan in {above or 'none'} of {len(mean)} periods"
    note = "Cost booked in each period. The last one also settles the stock, backlog and claims that are left."
    return _band(results, "total_cost", title, note, lambda ax: marks.money_scale(ax.yaxis, "Cost", money), planned)


def by_period(results: Record, measure: str) -> pd.DataFrame:
    """One measure in each period of each future."""
    return extract_of(results, "periods", lambda rows: rows.filter(["period", measure]))


def _means(results: Record, measure: str) -> pd.Series:
    periods = by_period(results, measure)
    return periods.groupby("period")[measure].mean().dropna() if measure in periods else pd.Series(dtype=float)


def _band(results: Record, measure: str, title: str, note: str, scale: Draw, plan: pd.Series | None = None) -> Chart:
    def draw(ax: Axes) -> None:
        key = marks.band(ax, by_period(results, measure), "period", measure)
        if plan is not None:
            ax.plot(plan.index, plan, color=INK, ls="--", lw=1.1)
            key["Plan"] = marks.line(INK, "--", lw=1.1)
        ax.set_ylim(min(0, ax.dataLim.y0), 1.06 * ax.dataLim.y1 if ax.dataLim.y1 > 0 else 1)
        marks.calendar_axis(ax, calendar_of(results))
        scale(ax)
        marks.legend(ax, key)

    return Chart(f"{measure.replace('_', '-')}-over-time", title, note, draw)


def _fill_rate(results: Record) -> Chart | None:
    mean = _means(results, "fill_rate")
    if mean.empty:
        return None
    title = f"The fill rate is lowest in {calendar_of(results).name(mean.idxmin())}, at {percent(mean.min())}"
    if percent(mean.min()) == percent(mean.max()):
        title = f"The fill rate is {percent(mean.min())} throughout"
    note = "Share of units that ship on the day of the order."
    if known(served := service_mean(results, "served_share")):
        note += f" Over the horizon, {percent(served)} are delivered at all."
    return _band(results, "fill_rate", title, note, marks.fill_rate_scale)


def _stock(results: Record) -> Chart | None:
    mean = _means(results, "stock_units")
    if not mean.max() > 1e-6:
        return None
    title = f"Stock peaks in {calendar_of(results).name(mean.idxmax())}, at {count(mean.max(), 'unit')}"
    return _band(results, "stock_units", title, "All sites and products.", lambda ax: marks.scale(ax.yaxis, "Units"))


def _claims(results: Record) -> Chart | None:
    mean = _means(results, "claims")
    if not mean.max() > 1e-6:
        return None
    planned = table_of(results, "plan_markets").groupby("period")["returns"].sum()
    title = f"Warranty claims come to {number(mean.sum())}; the plan expected {number(planned.sum())}"
    note = "Claims made in each period."
    return _band(results, "claims", title, note, lambda ax: marks.scale(ax.yaxis, "Claims"), planned)


def _turnaround(results: Record) -> Chart | None:
    table = totals_of(results, "turnaround", ["days"], ["claims"])
    if table.empty or not table["claims"].sum() > 0:
        return None
    shares = table.groupby("days")["claims"].sum() / table["claims"].sum()
    half, most, nearly_all = (shares.index[shares.cumsum().searchsorted(share - 1e-9)] for share in (0.5, 0.95, 0.995))
    promise = results.summary.get("settings", {}).get("execution", {}).get("turnaround_promise_days")
    last = int(np.ceil(max(nearly_all, min(promise or 0, 4 * nearly_all + 30)))) + 2

    def draw(ax: Axes) -> None:
        days = np.minimum(shares.index.to_numpy(float), last)
        bins = {"binwidth": 1 + last // 80, "binrange": (-0.5, last + 1.5 + last // 80)}
        sns.histplot(x=days, weights=shares.to_numpy(), color=PALE, alpha=1, edgecolor="white", lw=0.4, ax=ax, **bins)
        if known(promise) and promise < last:
            ax.axvline(promise + 0.5, color=ORANGE, ls=":", lw=1.3)
            marks.legend(ax, {f"Promise: {count(promise, 'day')}": marks.line(ORANGE, ":", lw=1.3)})
        marks.time_axis(ax, "Days from claim to a working unit")
        marks.share_scale(ax.yaxis, "Share of claims")

    title = f"Half of claims take up to {count(half, 'day')}, 95% up to {number(most)}"
    note = "Settled claims, in all futures together." + f" The last bar holds all from {last} days on." * bool(
        shares.index.max() > last
    )
    return Chart("turnaround", title, note, draw)


def change_shares(results: Record) -> pd.DataFrame:
    """For each site that the plan or any future changes, the share of futures with each kind of change."""
    columns = ["site", "change", "replication"]
    made = extract_of(results, "site_changes", lambda rows: rows[columns]).reindex(columns=columns)
    shares = made.groupby(["site", "change"])["replication"].nunique().unstack(fill_value=0)
    sites = shares.index.union(pd.Index(planned_changes(results)["site"].unique()))
    return shares.reindex(index=sites, columns=_CHANGES, fill_value=0) / results.summary["replications"]


def _site_changes(results: Record) -> Chart | None:
    shares = change_shares(results)
    if shares.empty:
        return None
    planned = {(row.site, row.change) for row in planned_changes(results).itertuples()}
    in_plan = pd.DataFrame([[(site, c) in planned for c in shares] for site in shares.index], shares.index, _CHANGES)
    departure = (shares - in_plan).abs().stack()
    shown = shares.loc[(shares + in_plan).sum(axis=1).nlargest(MOST_ROWS).index]
    texts = shown.map(lambda share: percent(share) if share else "")
    texts = texts.mask(in_plan.loc[shown.index], shown.map(percent) + " · plan")

    def draw(ax: Axes) -> None:
        marks.grid_of(ax, shown.rename(columns=str.title), texts, vmin=0, vmax=1)
        ax.xaxis.tick_top()
        ax.tick_params(length=0)

    site, change = departure.idxmax()
    if not departure.max():
        title = "Every future makes the plan's site changes, and no others"
    elif (site, change) in planned:
        title = f"{site} is {change} in the plan, but in {percent(shares.at[site, change])} of futures"
    else:
        title = f"{site} is {change} in {percent(shares.at[site, change])} of futures, though not in the plan"
    note = 'Share of futures in which a site is opened, closed or expanded at any time. "Plan" marks what was planned.'
    note += selection(len(shown), len(shares), "sites changed most often", "site_changes")
    return Chart("site-changes", title, note, draw, marks.rows_height(len(shown)) - 0.3)


def _weakest_countries(results: Record) -> Chart | None:
    table = totals_of(results, "breakdown", ["by", "name"], ["lost_units", "demand_units"])
    if table.empty:
        return None
    table = table[(table["by"] == "country") & (table["demand_units"] > 0)].fillna({"name": ""})
    totals = table.groupby("name")[["lost_units", "demand_units"]].sum().rename({"": "No country"})
    lost = (totals["lost_units"] / totals["demand_units"]).sort_values(ascending=False, kind="stable")
    if len(lost) < 2 or not lost.max() > 1e-6:
        return None
    shown = lost.head(MOST_ROWS)

    def draw(ax: Axes) -> None:
        marks.bars(ax, shown)
        marks.name_rows(ax, list(shown.index), [percent(share) for share in shown])
        marks.share_scale(ax.xaxis, "Share of demand lost")

    title = f"{lost.index[0]} loses the largest share of its demand: {percent(lost.iloc[0])}"
    note = "Lost sales by country, over all futures." + selection(len(shown), len(lost), "highest", "breakdown")
    return Chart("lost-sales", title, note, draw, marks.rows_height(len(shown), 0.22))
