"""A sweep's capacity over time: in all at each point, and site by site at one."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart, Draw
from reports.drawing.style import INK, SERIES
from reports.findings.evidence import table_of
from reports.findings.names import calendar_of, point_name, setting
from reports.findings.sweep import evenly, solved_points
from reports.pages.blocks import Section, section, selection
from reports.record import Record
from reports.wording import count, label, listing

_MOST_SERIES = 6
_MOST_PERIODS_AS_BARS = 8


def capacity_section(results: Record) -> list[Section]:
    sites = table_of(results, "sweep_sites")
    if sites.empty or results.summary["periods"] == 1:
        return []
    sites = sites.assign(capacity=sites["capacity"].astype(float).where(sites["open"].astype(bool), 0))
    kinds = list(sites.groupby("type"))
    charts = [make(results, kind, rows) for make in (_totals, _each_site) for kind, rows in kinds]
    return section("Capacity over time", charts)


def _over_time(results: Record, capacities: dict[str, pd.Series], load: pd.Series | None = None) -> Draw:
    def draw(ax: Axes) -> None:
        periods, width, key = results.summary["periods"], 0.8 / len(capacities), {}
        edges = np.arange(periods + 1) + 0.5
        for index, ((name, capacity), colour) in enumerate(zip(capacities.items(), SERIES, strict=False)):
            if periods <= _MOST_PERIODS_AS_BARS:  # Lines often coincide.
                ax.bar(capacity.index - 0.4 + (index + 0.5) * width, capacity, 0.9 * width, color=colour)
            else:
                ax.stairs(capacity, edges, baseline=None, color=colour, lw=1.5)
            key[name] = marks.swatch(colour)
        if load is not None:
            ax.stairs(load, edges, baseline=None, color=INK, ls="--", lw=1, zorder=3)
            key["Mean load"] = marks.line(INK, "--", lw=1)
        ax.set_ylim(0, None)
        marks.calendar_axis(ax, calendar_of(results))
        marks.scale(ax.yaxis, "Units a period")
        marks.legend(ax, key)

    return draw


def _totals(results: Record, kind: str, sites: pd.DataFrame) -> Chart | None:
    inputs = results.summary["inputs"]
    # With one unlimited site open, the total is unlimited too, and there is nothing to draw.
    totals = [
        (" / ".join(map(setting, point)), rows.groupby("period")[["capacity", "load"]].sum())
        for point, rows in sites.groupby(inputs, sort=False)
        if rows["capacity"].notna().all() and rows["capacity"].max() > 0
    ]
    if not totals:
        return None
    shown = dict(totals[at] for at in evenly(len(totals), _MOST_SERIES))
    load = pd.concat([total["load"] for total in shown.values()], axis=1).mean(axis=1)
    growth = np.array([total["capacity"].iloc[-1] - total["capacity"].iloc[0] for _, total in totals])
    ends = {"higher": (growth > 1e-6).sum(), "lower": (growth < -1e-6).sum()}
    moves = listing(f"{word} at {points}" for word, points in ends.items() if points)
    ending = f"{moves} of {count(len(totals), 'point')}" if moves else "where it began"
    note = f"Capacity of all open {kind}s. Each colour is one value of {' / '.join(inputs)}."
    note += f" Shown: {len(shown)} of {len(totals)} points." * (len(shown) < len(totals))
    draw = _over_time(results, {name: total["capacity"] for name, total in shown.items()}, load)
    return Chart(f"{kind}-capacity", f"{label(kind)} capacity ends {ending}", note, draw, 2.7)


def _each_site(results: Record, kind: str, sites: pd.DataFrame) -> Chart | None:
    """At the point that adds most capacity."""
    solved, inputs = solved_points(results), results.summary["inputs"]
    point = solved.loc[[solved["added_capacity"].idxmax()], inputs]
    sites = sites[sites[inputs].isin(point.to_dict("list")).all(axis=1)]
    added = sites.groupby("site")["added"].sum()
    capacities = sites.pivot(index="period", columns="site", values="capacity").dropna(axis=1)
    capacities = capacities.loc[:, capacities.max() > 0]
    if not added.max() > 1e-6 or capacities.empty:
        return None
    shown = capacities[sorted(added[capacities.columns].nlargest(_MOST_SERIES).index)]
    title = f"Of the {kind}s, {added.idxmax()} expands most"
    note = f"Each site at {point_name(results, point.iloc[0])}, the point that adds most capacity."
    note += selection(shown.shape[1], capacities.shape[1], "that expand most", "sweep_sites")
    return Chart(f"capacity-of-each-{kind}", title, note, _over_time(results, dict(shown.items())), 2.7)
