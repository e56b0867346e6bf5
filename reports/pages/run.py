"""The page of a run: the budget, why it differs from the plan, and where."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from scipy.special import stdtrit

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, INK, MUTED, ORANGE, PALE, TEAL
from reports.findings import key_table
from reports.findings.evidence import direction, extract_of, horizon, money_of, table_of
from reports.findings.run import (
    CAUSES,
    FUTURES_FOR_TAIL,
    bridge_steps,
    budget,
    level_money,
    main_cause,
    service_mean,
    volume_driven,
)
from reports.findings.service import unserved
from reports.pages.blocks import MOST_ROWS, Page, Table, Tile, section, selection
from reports.pages.futures import cost_band, service_section, site_changes_section
from reports.pages.network import network_section
from reports.pages.sites import sites_section
from reports.pages.story import story_section
from reports.record import Record
from reports.wording import capital, known, label, number, percent

_STEPS = {"plan": "Planned", "execution": "Execution", "realized": "Realized"}


def run_page(results: Record) -> Page:
    gaps = [_gap_by(results, "component"), _gap_by(results, "country"), cost_band(results), _gap_by_period(results)]
    figures = Table("The main figures", "Means over all futures.", key_table(results), wide=False)
    return Page(
        _tiles(results),
        [
            *section("What to budget, and why", [_distribution(results), _bridge(results)]),
            *section("Where the cost differs", gaps),
            *service_section(results),
            *site_changes_section(results),
            *story_section(results),
            *network_section(results),
            *sites_section(results),
            *section("In numbers", [figures, _bridge_table(results)]),
        ],
    )


def cost_gaps(results: Record, key: str) -> pd.DataFrame:
    """Planned and mean realized cost by `key`, and their difference with its interval."""
    planned = table_of(results, "plan_costs").groupby(key)["cost"].sum()
    futures = results["replications"]["replication"]
    keys = [key, "replication"]
    booked = extract_of(results, "ledger", lambda rows: rows.groupby(keys, as_index=False)["cost"].sum())
    # A future in which nothing was booked to a row still counts, as zero.
    realized = booked.groupby(keys)["cost"].sum().unstack(fill_value=0)
    realized = realized.reindex(index=realized.index.union(planned.index), columns=futures, fill_value=0)
    table = pd.DataFrame({"planned": planned, "realized": realized.mean(axis=1)}).astype(float).fillna(0)
    gap = table["realized"] - table["planned"]
    half = stdtrit(len(futures) - 1, 0.975) * realized.astype(float).sem(axis=1)
    return table.assign(gap=gap, ci_low=gap - half, ci_high=gap + half)


def _tiles(results: Record) -> list[Tile]:
    summary, money = results.summary, level_money(results)
    cost, planned, futures = summary["realized_cost"], summary["planned_cost"], summary["replications"]
    against = f"{percent(cost['mean'] / planned - 1, signed=True)} on the plan" if planned > 0 else ""
    if futures > 1 and budget(results) != cost["mean"]:
        against = f"the futures average {money(cost['mean'])}"
    tiles = [
        Tile("Budget", money(budget(results)), against)
        if futures > 1
        else Tile("One future", money(cost["mean"]), against),
        Tile("Planned", money(planned), horizon(results)),
    ]
    if futures >= FUTURES_FOR_TAIL:
        tiles.append(Tile("Bad case", money(cost["p95"]), "95th percentile of the futures"))
    elif futures > 1:
        tiles.append(Tile("Dearest future", money(results["replications"]["total_cost"].max()), f"of only {futures}"))
    if known(fill := service_mean(results, "fill_rate")):
        tiles.append(Tile("Fill rate", percent(fill), unserved(results["replications"])))
    return tiles


def _distribution(results: Record) -> Chart:
    summary, money = results.summary, level_money(results)
    costs, planned = results["replications"]["total_cost"], summary["planned_cost"]
    levels = {"Plan": (planned, INK, "--"), "Mean" if len(costs) > 1 else "Realized": (costs.mean(), BLUE, "-")}
    if len(costs) >= FUTURES_FOR_TAIL:
        levels["Bad case"] = (summary["realized_cost"]["p95"], ORANGE, ":")

    def draw(ax: Axes) -> None:
        # The plan is an edge, so that no bar mixes futures below it with futures above.
        spread = max(np.ptp([*costs, planned]), 2e-3 * abs(planned), 1e-2)
        width = spread / np.clip(2.5 * np.sqrt(len(costs)), 12, 36)
        edges = planned + width * np.arange((costs.min() - planned) // width - 1, (costs.max() - planned) // width + 2)
        sns.histplot(x=costs, bins=edges, color=PALE, alpha=1, edgecolor="white", linewidth=0.8, ax=ax)
        sns.rugplot(x=costs.head(400), color=BLUE, height=0.035, lw=0.6, expand_margins=False, ax=ax)
        for level, colour, style in levels.values():
            ax.axvline(level, color=colour, ls=style, lw=1.3)
        marks.money_scale(ax.xaxis, "Total cost", money)
        marks.scale(ax.yaxis, "Futures", integer=True)
        ax.xaxis.grid(False)
        marks.legend(ax, {f"{name} {money(at)}": marks.line(*look, lw=1.3) for name, (at, *look) in levels.items()})

    above = int((costs > planned + 1e-4 * abs(planned)).sum())
    if len(costs) == 1:
        title = f"The one future cost {money(costs.iloc[0])}, against a plan of {money(planned)}"
    else:
        title = f"{f'{above:,}' if above else 'None'} of {len(costs):,} futures cost more than the plan"
    note = f"Total cost of each simulated future under the {summary['policy']} policy."
    note += " Revenue is not counted, so a future with fewer orders is cheaper." * volume_driven(results)
    return Chart("cost-distribution", title, note, draw, 2.45)


def _bridge(results: Record) -> Chart | None:
    steps, money, levels = bridge_steps(results), money_of(results), level_money(results)
    if not steps:
        return None
    table = pd.DataFrame(steps.values()).set_index("step").astype(float)
    level = table.index.isin(["plan", "realized"])
    texts = [
        levels(mean) if whole else money(mean, signed=True) for mean, whole in zip(table["mean"], level, strict=True)
    ]
    table.loc[level] -= steps["plan"]["mean"]
    starts = (table["mean"].cumsum() - table["mean"]).mask(level, 0)
    ends = starts + table["mean"]

    def draw(ax: Axes) -> None:
        rows = np.arange(len(table))
        colours = np.where(level, BLUE, np.where(table["mean"] > 0, ORANGE, TEAL))
        ax.use_sticky_edges = False
        ax.barh(rows, table["mean"], 0.62, starts, color=list(colours))
        ax.vlines(ends[:-1], rows[:-1] - 0.31, rows[1:] + 0.31, color=MUTED, lw=0.5)
        ax.axvline(0, color=INK, ls="--", lw=1)
        marks.whiskers(ax, starts + table["ci_low"], starts + table["ci_high"])
        _keep_bars_in_view(ax, results, pd.concat([starts, ends]), starts + table["ci_low"], starts + table["ci_high"])
        marks.name_rows(ax, [_STEPS.get(step, label(step)) for step in table.index], texts)
        marks.money_scale(ax.xaxis, "Cost above the plan", money, signed=True)

    note = "The same futures, with each cause switched on in the order shown. The steps add up exactly; "
    note += "another order would split the total differently." + _whisker_note(results)
    return Chart("cost-bridge", _bridge_title(results), note, draw, 2.45)


def _bridge_table(results: Record) -> Table:
    money, rows = money_of(results), []
    for step, row in bridge_steps(results).items():
        say, signed = (level_money(results), False) if step in ("plan", "realized") else (money, True)
        span = say.span(row["ci_low"], row["ci_high"], signed)
        rows.append((_STEPS.get(step, label(step)), say(row["mean"], signed), span))
    cells = pd.DataFrame(rows, columns=["Step", "Cost", "95% interval"])
    note = "Execution is what lead times, queues and safety stock cost when nothing unexpected happens."
    return Table("The cost bridge", note, cells, wide=False)


def _bridge_title(results: Record) -> str:
    cause, money = main_cause(results), money_of(results)
    if cause is None:
        return "No cause adds noticeably to the planned cost"
    verb = "add" if cause["step"] in ("returns", "disruptions") else "adds"
    return f"{capital(CAUSES[cause['step']])} {verb} the most: {money(cause['mean'])}{_doubt(results, cause)}"


def _doubt(results: Record, estimate: Mapping[str, Any]) -> str:
    return ", which could be chance" if results.summary["replications"] > 1 and not direction(estimate) else ""


def _whisker_note(results: Record) -> str:
    return " Whiskers are 95% intervals, cut at an arrow." if results.summary["replications"] > 1 else ""


def _gap_by(results: Record, key: str) -> Chart | None:
    table, money = cost_gaps(results, key), money_of(results)
    table = table[(table[["planned", "realized"]].abs() > 1e-6).any(axis=1)]
    if len(table) < (2 if key == "country" else 1):
        return None
    table = table.rename(label if key == "component" else {"": "No country"})
    largest = table.loc[table["gap"].abs().nlargest(MOST_ROWS).index]
    shown = largest.sort_values("gap", ascending=False)

    def draw(ax: Axes) -> None:
        marks.bars(ax, shown["gap"], [ORANGE if gap > 0 else TEAL for gap in shown["gap"]])
        marks.whiskers(ax, shown["ci_low"], shown["ci_high"])
        texts = [f"{money(row.planned)} → {money(row.realized)}" for row in shown.itertuples()]
        marks.name_rows(ax, list(shown.index), texts)
        _keep_bars_in_view(ax, results, shown["gap"], shown["ci_low"], shown["ci_high"])
        marks.money_scale(ax.xaxis, "Realized less planned", money, signed=True, ticks=3)

    top = largest.iloc[0]
    what = f"{top.name} cost" if key == "component" else f"Cost in {top.name}"
    title = f"{what} differs most: {money(abs(top['gap']))} {'above' if top['gap'] > 0 else 'below'} the plan"
    title += _doubt(results, top)
    if abs(top["gap"]) <= 1e-4 * abs(results.summary["planned_cost"]):
        title = f"Cost matches the plan in every {key}"
    note = f"On the right, planned → realized cost.{_whisker_note(results)}"
    note += selection(len(shown), len(table), "largest differences", "ledger")
    return Chart(f"gap-by-{key}", title, note, draw, marks.rows_height(len(shown), 0.22))


def _gap_by_period(results: Record) -> Chart | None:
    summary, table, money = results.summary, cost_gaps(results, "period"), money_of(results)
    if len(table) < 2:
        return None

    def draw(ax: Axes) -> None:
        ax.bar(table.index, table["gap"], 0.75, color=[ORANGE if gap > 0 else TEAL for gap in table["gap"]])
        if summary["replications"] > 1:
            ax.vlines(table.index, table["ci_low"], table["ci_high"], color=INK, lw=0.6)
        ax.axhline(0, color=MUTED, lw=0.6)
        marks.period_axis(ax, summary["periods"], summary["period_days"])
        _least_span(ax, results, "y")
        marks.money_scale(ax.yaxis, "Realized less planned", money, signed=True)

    widest = table["gap"].abs().idxmax()
    title = f"The gap is widest in period {number(widest)}: {money(table['gap'][widest], signed=True)}"
    title += _doubt(results, table.loc[widest])
    if abs(table["gap"][widest]) <= 1e-4 * abs(summary["planned_cost"]):
        title = "Cost matches the plan in every period"
    note = "Realized less planned cost in each period." + " Whiskers are 95% intervals." * (summary["replications"] > 1)
    return Chart("gap-by-period", title, note, draw)


def _keep_bars_in_view(ax: Axes, results: Record, ends: pd.Series, low: pd.Series, high: pd.Series) -> None:
    """Cut whiskers that would dwarf the bars, and mark each cut with an arrow."""
    left, right = min(ends.min(), 0), max(ends.max(), 0)
    reach = max(0.6 * (right - left), 2e-3 * abs(results.summary["planned_cost"]))
    left, right = max(ax.get_xlim()[0], left - reach), min(ax.get_xlim()[1], right + reach)
    if left < right:
        ax.set_xlim(left, right)
    ax.tick_params(axis="y", pad=6)
    _least_span(ax, results, "x")
    left, right = ax.get_xlim()
    for edge, cut, arrow in ((left, low < left, "<"), (right, high > right, ">")):
        rows = np.flatnonzero(cut)
        ax.plot([edge] * len(rows), rows, arrow, color=INK, ms=3, clip_on=False, zorder=4, in_layout=False)


def _least_span(ax: Axes, results: Record, axis: str) -> None:
    """Keep a difference that is mere rounding from filling the chart."""
    low, high = ax.get_xlim() if axis == "x" else ax.get_ylim()
    least = 2e-4 * abs(results.summary["planned_cost"])
    if high - low < least:
        ax.set(**{f"{axis}lim": (-least, least)})


PAGES = {"run": run_page}
