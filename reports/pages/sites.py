"""The plan's sites over time: when they run, and how full they are."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.network import LAYERS
from reports.drawing.style import BLUE, FAINT, INK, ORANGE, PALE, TEAL
from reports.findings.evidence import table_of
from reports.findings.names import calendar_of
from reports.findings.plan import planned_changes
from reports.pages.blocks import Section, section, selection
from reports.record import Record
from reports.wording import count, listing, percent

_MOST_SITES = 20
_CHANGES = {"opened": ("Opens", TEAL, ">"), "closed": ("Closes", ORANGE, "X"), "expanded": ("Expands", INK, "P")}


def sites_section(results: Record) -> list[Section]:
    sites = table_of(results, "plan_sites")
    if sites.empty:
        return []
    changes = planned_changes(results)
    used = sites[sites["site"].isin([*sites.loc[sites["open"].astype(bool), "site"], *changes["site"]])]
    if used.empty:
        return []
    load = used.groupby("site")["load"].sum()
    ranked = sorted(load.index, key=lambda site: (site not in set(changes["site"]), -load[site]))[:_MOST_SITES]
    places = results["places"].sort_values("type", key=lambda kind: kind.map(LAYERS.index), kind="stable")["place"]
    names = list(places[places.isin(ranked)])
    more = selection(len(names), len(load), "sites that change or carry most", "plan_sites")
    return section("Sites and capacity", [_timeline(results, used, names, more), _load(results, used, names, more)])


def _timeline(results: Record, sites: pd.DataFrame, names: list[str], more: str) -> Chart:
    changes = planned_changes(results)
    counts = changes["change"].value_counts()
    nouns = {"opened": "opening", "closed": "closing", "expanded": "expansion"}
    made = listing(count(counts[change], noun) for change, noun in nouns.items() if change in counts)

    def draw(ax: Axes) -> None:
        for row, name in enumerate(names):
            periods = sites.loc[(sites["site"] == name) & sites["open"].astype(bool), "period"].to_numpy()
            runs = np.split(np.sort(periods), np.flatnonzero(np.diff(np.sort(periods)) > 1) + 1)
            ax.axhline(row, color=FAINT, lw=0.6, zorder=0)
            ax.broken_barh([(run[0] - 0.5, len(run)) for run in runs if len(run)], (row - 0.27, 0.54), color=PALE, lw=0)
        key = {"Open": marks.swatch(PALE)}
        for change, (word, colour, shape) in _CHANGES.items():
            rows = changes[(changes["change"] == change) & changes["site"].isin(names)]
            if len(rows):
                at = rows["period"] - (0 if change == "expanded" else 0.5)
                look: dict[str, Any] = {
                    "marker": shape,
                    "edgecolors": "white",
                    "lw": 0.5,
                    "clip_on": False,
                    "zorder": 4,
                }
                ax.scatter(at, rows["site"].map(names.index), 55, colour, **look)
                key[word] = marks.dot(colour, shape, mew=0, ms=6.5)
        marks.name_rows(ax, names)
        ax.tick_params(axis="y", pad=7)
        marks.calendar_axis(ax, calendar_of(results))
        marks.legend(ax, key)

    title = f"The plan has {made}" if made else "The plan changes no site"
    return Chart("timeline", title, f"When each site runs.{more}", draw, marks.rows_height(len(names)) + 0.2)


def _load(results: Record, sites: pd.DataFrame, names: list[str], more: str) -> Chart:
    peaks = sites.groupby("site")["utilization"].max().astype(float)

    def draw(ax: Axes) -> None:
        for row, name in enumerate(names):
            site = sites[sites["site"] == name].sort_values("period")
            load, capacity = (
                site["load"].to_numpy(float),
                site["capacity"].astype(float).where(site["open"].astype(bool)),
            )
            unit = 0.78 / np.nanmax([*load, *capacity, 1e-9])
            edges, floor = np.arange(len(site) + 1) + 0.5, row + 0.4
            ax.stairs(floor - unit * capacity.fillna(0), edges, baseline=floor, fill=True, color=FAINT, lw=0)
            ax.stairs(floor - unit * load, edges, baseline=floor, fill=True, color=BLUE, alpha=0.8, lw=0)
            ax.axhline(floor, color=FAINT, lw=0.5, zorder=0)
        marks.name_rows(ax, names, [percent(round(peaks[name], 3)) for name in names])
        marks.calendar_axis(ax, calendar_of(results))
        marks.legend(ax, {"Load": marks.swatch(BLUE, 0.8), "Spare capacity": marks.swatch(FAINT)})

    full = peaks.index[peaks >= 0.995]
    if len(full):
        title = f"{listing(full, 3) if len(full) <= 3 else count(len(full), 'site')} will run at full capacity"
        title += " at times" * (results.summary["periods"] > 1)
    elif peaks.notna().any():
        title = f"No site fills up: the highest load is {percent(peaks.max())}, at {peaks.idxmax()}"
    else:
        title = "No open site has a limit on its capacity"
    note = f"Each row is on its own scale. On the right, the peak load as a share of capacity.{more}"
    return Chart("load", title, note, draw, marks.rows_height(len(names)) + 0.2)
