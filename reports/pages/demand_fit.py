"""The page of a demand forecast fitted to sales history."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, GREY, INK, ORANGE, PALE
from reports.findings import key_table
from reports.findings.evidence import horizon, table_of
from reports.pages.blocks import Page, Table, Tile, section
from reports.record import Record
from reports.wording import BLANK, count, known, number, percent, whole


def demand_page(results: Record) -> Page:
    totals = table_of(results, "totals")
    ahead = totals.loc[totals["period"] > 0, "quantity"].sum()
    title = f"The forecast is {count(ahead, 'unit')} over the next {count(results.summary['periods'], 'period')}"
    forecast = _outlook(results, totals, "forecast", title, "All markets and products together.", wide=True)
    settings = Table("The uncertainty settings", "For the uncertainty section of a case.", key_table(results))
    return Page(
        _tiles(results, ahead),
        [
            *section("The forecast", [forecast, *_largest(results)]),
            *section("How well it would have done", [_coverage(results), _error(results)]),
            *section("In numbers", [settings, _series(results)]),
        ],
    )


def _tiles(results: Record, ahead: float) -> list[Tile]:
    summary, test = results.summary, results.summary.get("backtest")
    tiles = [
        Tile("Forecast units", whole(ahead), horizon(results)),
        Tile("History", count(summary["history_periods"], "period"), count(summary["series"], "series", "series")),
    ]
    if test:
        tiles.append(
            Tile("80% intervals held", percent(test["held_80"]), f"of {count(test['forecasts'], 'past forecast')}")
        )
        tiles.append(
            Tile("Forecast error", percent(test["error"]), f"a naive forecast: {percent(test['naive_error'])}")
        )
    return tiles


def _outlook(results: Record, table: pd.DataFrame, name: str, title: str, note: str, wide: bool = False) -> Chart:
    past, ahead = table[table["period"] <= 0], table[table["period"] > 0]

    def draw(ax: Axes) -> None:
        ax.bar(past["period"], past["actual"].astype(float), 0.75, color=GREY)
        for level, alpha in ((95, 0.3), (80, 0.6)):
            low, high = (ahead[f"{end}_{level}"].astype(float) for end in ("low", "high"))
            edges = [*(ahead["period"] - 0.5), ahead["period"].max() + 0.5]
            ax.fill_between(
                edges, [*low, low.iloc[-1]], [*high, high.iloc[-1]], step="post", color=PALE, alpha=alpha, lw=0
            )
        sns.lineplot(ahead, x="period", y="quantity", color=BLUE, marker="o", ms=2.5, mew=0, errorbar=None, ax=ax)
        ax.set_ylim(0, None)
        marks.time_axis(ax, f"Periods from now ({number(results.summary['period_days'])} days each)")
        marks.scale(ax.yaxis, "Units a period")
        bands = {"80%": marks.swatch(PALE, 0.75), "95% interval": marks.swatch(PALE, 0.3)}
        marks.legend(ax, {"History": marks.swatch(GREY), "Forecast": marks.line(BLUE), **bands})

    return Chart(name, title, note, draw, 2.8 if wide else 2.2, wide=wide)


def _named(table: pd.DataFrame) -> pd.Series:
    parts = table[["market", "product"]].astype(object).fillna("")
    return pd.Series([", ".join(filter(None, map(str, pair))) or "All" for pair in parts.to_numpy()], table.index)


def _largest(results: Record) -> list[Chart]:
    series = table_of(results, "series")
    if len(series) < 2:
        return []
    history = results["history"].rename(columns={"quantity": "actual"})
    rows = pd.concat([history, results["forecast"]], ignore_index=True)
    names, charts = _named(rows), []
    for index, name in enumerate(_named(series.nlargest(4, "units")), start=1):
        own = rows[names == name]
        if (own["period"] > 0).any():
            title = f"{name}: {count(own['quantity'].sum(), 'unit')} ahead"
            charts.append(_outlook(results, own, f"forecast-{index}", title, ""))
    return charts


def _by_lead(ax: Axes, table: pd.DataFrame, lines: dict[str, tuple[str, str]]) -> None:
    for column, colour in lines.values():
        sns.lineplot(table, x="ahead", y=column, color=colour, marker="o", ms=4.5, mew=0, errorbar=None, ax=ax)
    ax.set_xlim(0.5, table["ahead"].max() + 0.5)
    marks.time_axis(ax, "Periods ahead")
    marks.legend(ax, {name: marks.line(colour, marker="o", ms=4, mew=0) for name, (_, colour) in lines.items()})


def _coverage(results: Record) -> Chart | None:
    table, test = table_of(results, "coverage"), results.summary.get("backtest")
    if table.empty or not test:
        return None

    def draw(ax: Axes) -> None:
        _by_lead(ax, table, {"80% interval": ("held_80", BLUE), "95% interval": ("held_95", ORANGE)})
        ax.axhline(0.8, color=BLUE, ls="--", lw=0.8)
        ax.axhline(0.95, color=ORANGE, ls="--", lw=0.8)
        ax.set_ylim(min(table["held_80"].min() - 0.05, 0.5), 1.03)
        marks.share_scale(ax.yaxis, "Outcomes inside the interval")

    title = f"The 80% intervals held {percent(test['held_80'])} of the time, the 95% ones {percent(test['held_95'])}"
    return Chart(
        "coverage", title, "Forecasts made from past dates, with only what was known then. Dashes mark the aim.", draw
    )


def _error(results: Record) -> Chart | None:
    table, test = table_of(results, "coverage"), results.summary.get("backtest")
    if table.empty or not test or not known(test["error"]):
        return None

    def draw(ax: Axes) -> None:
        _by_lead(ax, table, {"This forecast": ("error", BLUE), "Naive forecast": ("naive_error", INK)})
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        marks.scale(ax.yaxis, "Error", percent)

    title = f"It missed by {percent(test['error'])}; a naive forecast by {percent(test['naive_error'])}"
    return Chart("error", title, "The sum of the misses, as a share of actual demand.", draw)


def _series(results: Record) -> Table:
    table = table_of(results, "series").sort_values("units", ascending=False)
    noise = [percent(pct / 100) if known(pct) else BLANK for pct in table["daily_noise_pct"]]
    cells = {"Series": _named(table), "Pattern": table["pattern"], "Units sold": table["units"].map(whole)}
    return Table("Each series", "The largest first.", pd.DataFrame(cells | {"Daily noise": noise}), words=2)


PAGES = {"fit demand": demand_page}
