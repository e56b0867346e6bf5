"""Where a run's result differs from its plan: by cause, by component, by country and by period."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import stdtrit

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.style import BLUE, INK, MUTED, ORANGE, TEAL
from reports.findings.causes import CAUSES, bridge_steps, causes
from reports.findings.evidence import direction, extract_of, money_of, table_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.names import calendar_of
from reports.findings.run import level_money
from reports.pages.blocks import MOST_ROWS, Table, selection
from reports.record import Record
from reports.wording import capital, label

_STEPS = {"plan": "Planned", "execution": "Execution", "realized": "Realized"}


def cost_gaps(results: Record, key: str) -> pd.DataFrame:
    """Planned and mean realized cost by `key`, and their difference with its interval."""
    if "cost_gaps" not in results:
        return _plain_gaps(results, key)
    table = table_of(results, "cost_gaps")
    table = table[table["by"] == key].set_index("name").drop(columns="by").astype(float)
    table = table.rename(columns=lambda name: "gap" if name == "difference" else name.removeprefix("difference_"))
    return table.rename(int) if key == "period" else table


def _plain_gaps(results: Record, key: str) -> pd.DataFrame:
    """From the ledger, for results of the first release."""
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


def bridge_chart(results: Record) -> Chart | None:
    steps, money, levels = bridge_steps(results), money_of(results), level_money(results)
    if not steps:
        return None
    goal = goal_of(results)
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
        colours = np.where(level, BLUE, np.where(table["mean"] * goal.sign > 0, ORANGE, TEAL))
        ax.use_sticky_edges = False
        ax.barh(rows, table["mean"], 0.62, starts, color=list(colours))
        ax.vlines(ends[:-1], rows[:-1] - 0.31, rows[1:] + 0.31, color=MUTED, lw=0.5)
        ax.axvline(0, color=INK, ls="--", lw=1)
        marks.whiskers(ax, starts + table["ci_low"], starts + table["ci_high"])
        _keep_bars_in_view(ax, results, pd.concat([starts, ends]), starts + table["ci_low"], starts + table["ci_high"])
        marks.name_rows(ax, [_STEPS.get(step, label(step)) for step in table.index], texts)
        marks.money_scale(ax.xaxis, f"{capital(goal.noun)} above the plan", money, signed=True)

    note = "The same futures, with each cause switched on in the order shown. The steps add up exactly; "
    note += "another order would split the total differently." + _whisker_note(results)
    return Chart("cost-bridge", _bridge_title(results), note, draw, 2.45)


def bridge_table(results: Record) -> Table:
    money, noun, rows = money_of(results), goal_of(results).noun, []
    for step, row in bridge_steps(results).items():
        say, signed = (level_money(results), False) if step in ("plan", "realized") else (money, True)
        span = say.span(row["ci_low"], row["ci_high"], signed)
        rows.append((_STEPS.get(step, label(step)), say(row["mean"], signed), span))
    cells = pd.DataFrame(rows, columns=["Step", capital(noun), "95% interval"])
    note = "Execution is what lead times, queues and safety stock cost when nothing unexpected happens."
    return Table(f"The {noun} bridge", note, cells, wide=False)


def _bridge_title(results: Record) -> str:
    cause, goal = next((row for row in causes(results) if row["mean"] > 0), None), goal_of(results)
    if cause is None:
        return f"No cause {'takes noticeably from' if goal is PROFIT else 'adds noticeably to'} the planned {goal.noun}"
    verb = ("take" if goal is PROFIT else "add") + "s" * (cause["step"] not in ("returns", "disruptions"))
    amount = money_of(results)(cause["mean"])
    return f"{capital(CAUSES[cause['step']])} {verb} the most: {amount}{_doubt(results, cause)}"


def _doubt(results: Record, estimate: Mapping[str, Any]) -> str:
    return ", which could be chance" if results.summary["replications"] > 1 and not direction(estimate) else ""


def _whisker_note(results: Record) -> str:
    return " Whiskers are 95% intervals, cut at an arrow." if results.summary["replications"] > 1 else ""


def gap_by(results: Record, key: str) -> Chart | None:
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


def gap_by_period(results: Record) -> Chart | None:
    summary, table, money = results.summary, cost_gaps(results, "period"), money_of(results)
    if len(table) < 2:
        return None

    def draw(ax: Axes) -> None:
        ax.bar(table.index, table["gap"], 0.75, color=[ORANGE if gap > 0 else TEAL for gap in table["gap"]])
        if summary["replications"] > 1:
            ax.vlines(table.index, table["ci_low"], table["ci_high"], color=INK, lw=0.6)
        ax.axhline(0, color=MUTED, lw=0.6)
        marks.calendar_axis(ax, calendar_of(results))
        _least_span(ax, results, "y")
        marks.money_scale(ax.yaxis, "Realized less planned", money, signed=True)

    widest = table["gap"].abs().idxmax()
    title = f"The gap is widest in {calendar_of(results).name(widest)}: {money(table['gap'][widest], signed=True)}"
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
