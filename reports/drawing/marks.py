"""Axes, legends and the few kinds of mark that the charts share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from reports.drawing.labels import shorten, text_width
from reports.drawing.style import BLUE, BLUES, GREY, INK, MUTED, PALE, POINTS, SMALL_POINTS
from reports.periods import Calendar
from reports.wording import Money, known, number

Say = Callable[[Any], str]


def points_wide(ax: Axes) -> float:
    return ax.figure.bbox.width


def rows_height(rows: int, each: float = 0.25) -> float:
    """Inches for a chart of so many rows."""
    return 0.75 + each * max(rows, 2)


def scale(
    axis: Axis, title: str, say: Say = lambda value: number(value, 6), ticks: int = 5, integer: bool = False
) -> None:
    """A value axis with a grid."""
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=integer))
    axis.set_major_formatter(FuncFormatter(lambda value, _: say(value)))
    axis.set_label_text(title)
    axis.grid(True)


def money_scale(axis: Axis, title: str, money: Money, signed: bool = False, ticks: int = 4) -> None:
    """Ticks carry the currency only where it is a short sign; the title always has it."""
    low, high = axis.get_view_interval()
    least = max(2e-3 * max(abs(low), abs(high)), 0.05)
    if high - low < least:
        axis.set_view_interval((low + high - least) / 2, (low + high + least) / 2, ignore=True)
    exact = Money(money.currency if len(money(0)) <= 2 else "", digits=6)
    unit = f" ({shorten(money.currency, 60)})" if money.currency else ""
    scale(axis, title + unit, lambda value: exact(value, signed), ticks)


def share_scale(axis: Axis, title: str) -> None:
    scale(axis, title, lambda value: f"{number(100 * value, 5)}%" if -1e-9 <= value <= 1 + 1e-9 else "", ticks=4)


def fill_rate_scale(ax: Axes, lowest: float = 1) -> None:
    """Up to 100%, from below `lowest` and all that is drawn."""
    low = min(ax.dataLim.y0, lowest, 0.98)
    ax.set_ylim(low - 0.06 * (1 - low), 1 + 0.04 * (1 - low))
    share_scale(ax.yaxis, "Fill rate")


def time_axis(ax: Axes, title: str, ticks: int = 8) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1, steps=[1, 2, 3, 5, 10]))
    ax.set_xlabel(title)


def period_axis(ax: Axes, periods: int, period_days: int) -> None:
    calendar_axis(ax, Calendar(periods, period_days))


def calendar_axis(ax: Axes, calendar: Calendar) -> None:
    periods, most = calendar.periods, 8 if calendar.start is None else 4
    steps = (1, 2, 3, 6, 12, 24, 50, 100, 200, 500)
    ticks = range(1, periods + 1, next((step for step in steps if periods / step <= most), periods // most))
    ax.set_xticks(ticks, [calendar.short(tick) for tick in ticks])
    ax.set(xlim=(0.5, periods + 0.5), xlabel=f"Period ({number(calendar.period_days)} days each)")


def name_rows(ax: Axes, names: Sequence[object], values: Sequence[str] = ()) -> None:
    """Names on the left and values in a column on the right, where neither can run into a mark. Row 0 is on top."""
    room = min(0.32 * points_wide(ax), 170)
    ax.set_yticks(range(len(names)), [shorten(name, room, POINTS) for name in names], color=INK, size=POINTS)
    ax.set(ylim=(len(names) - 0.45, -0.55), ylabel="")
    widest = max(map(text_width, values), default=0)
    for row, value in enumerate(values):
        placing: dict[str, Any] = {
            "xycoords": ax.get_yaxis_transform(),
            "textcoords": "offset points",
            "ha": "right",
            "va": "center",
        }
        ax.annotate(value, (1, row), (widest + 7, -0.7), size=SMALL_POINTS, **placing)


def bars(ax: Axes, values: Any, colours: str | Sequence[str] = BLUE) -> None:
    """One horizontal bar in each row. Rows go by position, so that names which shorten alike stay apart."""
    lengths = np.nan_to_num(np.asarray(values, dtype=float))
    sns.barplot(x=lengths, y=np.arange(len(lengths)), orient="y", width=0.62, errorbar=None, native_scale=True, ax=ax)
    for row, bar in enumerate(ax.containers[-1]):
        bar.set_facecolor(colours if isinstance(colours, str) else colours[row])
    ax.axvline(0, color=GREY, lw=0.6)


def whiskers(ax: Axes, low: Any, high: Any, rows: Any = None) -> None:
    low, high = (pd.Series(list(ends), dtype="Float64").to_numpy(float, na_value=np.nan) for ends in (low, high))
    rows = np.arange(len(low)) if rows is None else np.asarray(rows)
    given = high - low > 0
    if given.any():
        middle, half = (low + high)[given] / 2, (high - low)[given] / 2
        ax.errorbar(middle, rows[given], xerr=half, fmt="none", color=INK, lw=0.8, capsize=1.8, capthick=0.8, zorder=4)


def band(ax: Axes, table: pd.DataFrame, x: str, y: str) -> dict[str, Artist]:
    """The mean over futures, and the middle 90% of them. Returns the legend's entries."""
    table = table[[x, y]].astype(float).dropna()
    several, single = table[x].duplicated().any(), table[x].nunique() == 1
    spread = {"err_style": "bars"} if single else {"err_kws": {"facecolor": PALE, "alpha": 0.55, "lw": 0}}
    errorbar, marker = ("pi", 90) if several else None, "o" if table[x].nunique() <= 3 else None
    sns.lineplot(table, x=x, y=y, errorbar=errorbar, color=BLUE, marker=marker, ax=ax, **spread)
    if not several:
        return {"Simulated": line(BLUE)}
    return {"Mean": line(BLUE), "Middle 90% of futures": line(BLUE, lw=0.8) if single else swatch(PALE, 0.55)}


def grid_of(ax: Axes, values: pd.DataFrame, texts: pd.DataFrame, colours: Colormap = BLUES, **limits: float) -> None:
    """A heat map with the number in each cell that has room for it."""
    rows, columns = values.shape
    numbers = values.to_numpy(float)
    limits = {"vmin": np.nanmin(numbers), "vmax": np.nanmax(numbers), **limits}
    limits["vmax"] = max(limits["vmax"], limits["vmin"] + 1e-9 * abs(limits["vmin"]) + 1e-9)
    names = [shorten(name, min(0.3 * points_wide(ax), 170), POINTS) for name in values.index]
    room = (points_wide(ax) - max(text_width(name, POINTS) for name in names) - 30) / columns
    look: dict[str, Any] = {"cmap": colours, "cbar": False, "linewidths": 1, "xticklabels": False, "yticklabels": False}
    sns.heatmap(numbers, ax=ax, **look, **limits)
    ax.set_yticks(np.arange(rows) + 0.5, names, color=INK, size=POINTS)
    every = int(np.ceil(28 / room))
    shown = np.arange(0, columns, every)
    ax.set_xticks(shown + 0.5, [shorten(values.columns[index], room * every - 3) for index in shown], color=INK)
    ax.tick_params(length=0)
    if max(map(text_width, texts.to_numpy().ravel())) > room - 2:
        return
    for (row, column), value in np.ndenumerate(numbers):
        dark = known(value) and value - limits["vmin"] > 0.52 * (limits["vmax"] - limits["vmin"])
        placing: dict[str, Any] = {"ha": "center", "va": "center", "size": SMALL_POINTS}
        ax.text(column + 0.5, row + 0.5, texts.iat[row, column], color="white" if dark else INK, **placing)


def legend(ax: Axes, entries: Mapping[str, Artist]) -> None:
    """Above the chart, in as many columns as fit."""
    if not entries:
        return
    names = [shorten(name, 125) for name in entries]
    for columns in range(len(names), 0, -1):
        groups = np.array_split([text_width(name) + 26 for name in names], columns)
        if sum(group.max() for group in groups) <= points_wide(ax) - 4:
            break
    key = ax.figure.legend(entries.values(), ["x"] * len(names), loc="outside upper left", ncols=columns)
    for text, name in zip(key.get_texts(), names, strict=True):  # Given directly, a name like _x would be left out.
        text.set(text=name, color=MUTED)


def line(colour: str, style: Any = "-", **look: Any) -> Artist:
    return Line2D([], [], color=colour, ls=style, **look)


def dot(colour: str, marker: str = "o", **look: Any) -> Artist:
    return Line2D([], [], color=colour, ls="", marker=marker, **{"ms": 5, **look})


def swatch(colour: Any, alpha: float = 1) -> Artist:
    return Patch(facecolor=colour, alpha=alpha, lw=0)
