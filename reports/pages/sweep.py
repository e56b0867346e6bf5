"""The page of a sweep over one or two inputs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from reports.drawing import marks
from reports.drawing.chart import Chart
from reports.drawing.labels import shorten
from reports.drawing.style import INK, MARKERS, ORANGE, SERIES
from reports.findings.evidence import money_of
from reports.findings.sweep import evenly, point_name, point_table, setting, solved_points, within_gap
from reports.pages.blocks import Page, Table, Tile, section
from reports.pages.sweep_capacity import capacity_section
from reports.record import Record
from reports.wording import label, listing, number

_MOST_LINES = 6


def sweep_page(results: Record) -> Page:
    points, solved, inputs = results["sweep"], solved_points(results), results.summary["inputs"]
    tiles = [Tile("Points with a plan", f"{len(solved)} of {len(points)}", listing(inputs))]
    table = section("In numbers", [Table("Each point", "", point_table(results, points), words=len(inputs))])
    if solved.empty:
        return Page(tiles, table)
    money = money_of(results).apart(*solved["total_cost"])
    ends = solved.loc[[solved["total_cost"].idxmin(), solved["total_cost"].idxmax()]]
    for position, (name, (_, point)) in enumerate(zip(("Cheapest plan", "Dearest plan"), ends.iterrows(), strict=True)):
        tiles.insert(position, Tile(name, money(point["total_cost"]), point_name(results, point)))
    costs: list[Chart | None]
    if len(inputs) == 1:
        costs, sites = [_cost(results), *_components(results)], [_open_sites(results), _added(results)]
    else:
        costs = [_cost(results), *(_surface(results, name) for name in ("total_cost", "realized_cost"))]
        sites = [_surface(results, name) for name in ("open_plants", "open_warehouses", "added_capacity")]
    return Page(tiles, [*section("Cost", costs), *section("Sites", sites), *capacity_section(results), *table])


def _input_axis(ax: Axes, results: Record) -> Callable[[pd.Series], np.ndarray]:
    """Put the first input along the bottom, and return the function that gives its values their positions."""
    name = results.summary["inputs"][0]
    values = results["sweep"][name]
    ax.set_xlabel(shorten(name, 220))
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        marks.scale(ax.xaxis, ax.get_xlabel())
        ax.xaxis.grid(False)
        return lambda cells: cells.to_numpy(float)
    choices = list(values.unique())
    ticks = evenly(len(choices), 6)
    ax.set_xticks(ticks, [shorten(choices[tick], 200 / len(ticks)) for tick in ticks])
    return lambda cells: np.array([choices.index(cell) for cell in cells])


def _lines(ax: Axes, results: Record, lines: dict[str, tuple[pd.DataFrame, str]]) -> dict[str, Any]:
    """A line for each name, from a column of its points. A point without a plan breaks the line."""
    place, key = _input_axis(ax, results), {}
    for (name, (points, column)), colour, marker in zip(lines.items(), SERIES, MARKERS, strict=False):
        x = place(points[results.summary["inputs"][0]])
        order = np.argsort(x)
        x, y = x[order], points[column].to_numpy(float)[order]
        if np.isfinite(y).any():
            look = {"color": colour, "marker": marker, "ms": 4, "mew": 0}
            sns.lineplot(x=x, y=y, units=np.isnan(y).cumsum(), estimator=None, ax=ax, **look)
            key[name] = marks.line(colour, marker=marker, ms=4, mew=0)
    return key


def _cost(results: Record) -> Chart:
    points, solved, money = results["sweep"], solved_points(results), money_of(results)
    first, *second = results.summary["inputs"]
    lines, note = {"Planned": (points, "total_cost")}, "One plan at each point."
    if second:
        groups = list(points.groupby(second[0], sort=False))
        note = f"Each line is one value of {second[0]}."
        note += f" Shown: {_MOST_LINES} of {len(groups)}." * (len(groups) > _MOST_LINES)
        lines = {setting(groups[at][0]): (groups[at][1], "total_cost") for at in evenly(len(groups), _MOST_LINES)}
    elif "realized_cost" in points:
        lines["Realized, with 95% interval"] = (points, "realized_cost")

    def draw(ax: Axes) -> None:
        key, place = _lines(ax, results, lines), _input_axis(ax, results)
        if not second and "realized_cost" in points:
            ax.vlines(
                place(points[first]), points["ci_low"].astype(float), points["ci_high"].astype(float), ORANGE, lw=0.8
            )
        if not second and len(failed := place(points.loc[points["total_cost"].isna(), first])):
            ax.plot(failed, [0.04] * len(failed), "x", color=INK, ms=5, transform=ax.get_xaxis_transform())
            key["No plan"] = marks.dot(INK, "x")
        marks.money_scale(ax.yaxis, "Total cost", money)
        marks.legend(ax, key)

    say = money.apart(*solved["total_cost"])
    title = f"Planned cost runs from {say(solved['total_cost'].min())} to {say(solved['total_cost'].max())}"
    title = "Planned cost stays within the solver's gap" if within_gap(solved) else title
    return Chart("cost", title, note, draw, 2.7)


def _components(results: Record) -> list[Chart]:
    points, solved, money = results["sweep"], solved_points(results), money_of(results)
    costs = points.filter(regex="^cost_").astype(float)
    ranges = (costs.max() - costs.min()).nlargest(5)
    names = {label(name.removeprefix("cost_")): name for name in ranges.index[ranges > 1e-6 * costs.max().max()]}
    if not names:
        return []

    def draw(ax: Axes, table: pd.DataFrame, most: int, changes: bool) -> None:
        key = _lines(ax, results, {word: (table, name) for word, name in list(names.items())[:most]})
        if not changes:
            ax.set_ylim(min(0, ax.dataLim.y0), None)
        marks.money_scale(ax.yaxis, "Change in cost" if changes else "Cost", money, signed=changes)
        marks.legend(ax, key)

    word, name = next(iter(names.items()))
    levels = partial(draw, table=points, most=2, changes=False)
    changes = partial(draw, table=points.assign(**(costs - costs.loc[solved.index[0]])), most=5, changes=True)
    say = money.apart(costs[name].min(), costs[name].max())
    span = f"{word} cost runs from {say(costs[name].min())} to {say(costs[name].max())}"
    against = f"Each component against {point_name(results, solved.iloc[0])}."
    return [
        Chart("component-levels", span, "The components that move most.", levels, 2.7),
        Chart("components", f"{word} cost moves most, by {money(ranges.iloc[0])}", against, changes, 2.7),
    ]


def _span(values: pd.Series) -> str:
    low, high = number(values.min()), number(values.max())
    return f"{low} at every point" if low == high else f"from {low} to {high}"


def _open_sites(results: Record) -> Chart | None:
    points = results["sweep"]
    names = [name for name in ("open_plants", "open_warehouses") if points[name].max() > 0]

    def draw(ax: Axes) -> None:
        key = _lines(ax, results, {label(name): (points, name) for name in names})
        ax.set_ylim(0, 1.1 * points[names].max().max())
        marks.scale(ax.yaxis, "Sites", integer=True)
        marks.legend(ax, key)

    title = "; ".join(f"{name.replace('_', ' ')}: {_span(points[name])}" for name in names)
    return Chart("open-sites", label(title), "Sites that each plan runs.", draw) if names else None


def _added(results: Record) -> Chart | None:
    points = results["sweep"]
    if not points["added_capacity"].max() > 1e-6:
        return None

    def draw(ax: Axes) -> None:
        _lines(ax, results, {"Added": (points, "added_capacity")})
        ax.set_ylim(0, 1.1 * points["added_capacity"].max())
        marks.scale(ax.yaxis, "Units a period")

    return Chart(
        "added-capacity", f"Added capacity: {_span(points['added_capacity'])}", "All expansions together.", draw
    )


def _surface(results: Record, column: str) -> Chart | None:
    points, (first, second) = results["sweep"], results.summary["inputs"]
    if column not in points or (points[column].nunique() < 2 and column != "total_cost"):
        return None
    values = points.groupby([second, first])[column].first().astype(float).unstack().iloc[::-1]
    values = values.iloc[evenly(len(values), 16)].rename(index=setting, columns=setting)
    say = money_of(results).apart(*points[column]) if column.endswith("_cost") else number

    def draw(ax: Axes) -> None:
        marks.grid_of(ax, values, values.map(say))
        ax.set(xlabel=shorten(first, 220), ylabel=shorten(second, 50 + 17 * len(values)))

    name = label(column.replace("total", "planned"))
    lowest = point_name(results, points.loc[points[column].idxmin()])
    title = f"{name} is lowest at {lowest}" if column.endswith("_cost") else f"{name}: {_span(points[column])}"
    note = f"Darker is more, from {say(points[column].min())} to {say(points[column].max())}."
    note += " An empty cell has no plan." * bool(values.isna().any().any())
    return Chart(f"{column.replace('_', '-')}-grid", title, note, draw, max(marks.rows_height(len(values)), 2.2))


PAGES = {"sweep": sweep_page}
