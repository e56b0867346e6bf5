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
from reports.findings.frontier import simulated_points
from reports.findings.goal import PROFIT, goal_of
from reports.findings.names import point_name, setting
from reports.findings.sweep import evenly, extremes, point_table, solved_points, within_gap
from reports.pages.blocks import Page, Table, Tile, section
from reports.pages.frontier import frontier_sections
from reports.pages.sweep_capacity import capacity_section
from reports.record import Record
from reports.wording import capital, known, label, listing, number, percent

_MOST_LINES = 6
_SITES = ("open_suppliers", "open_plants", "open_warehouses")


def sweep_page(results: Record) -> Page:
    points, solved, inputs = results["sweep"], solved_points(results), results.summary["inputs"]
    tiles = [Tile("Points with a plan", f"{len(solved)} of {len(points)}", listing(inputs))]
    table = section("In numbers", [Table("Each point", "", point_table(results, points), words=len(inputs))])
    if solved.empty:
        return Page(tiles, table)
    goal, tiles = goal_of(results), [*_tiles(results), *tiles]
    costs: list[Chart | None]
    if len(inputs) == 1:
        costs, sites = [_cost(results), *_components(results)], [_open_sites(results), _added(results)]
    else:
        costs = [_cost(results), *(_surface(results, name) for name in (goal.measure, f"realized_{goal.noun}"))]
        sites = [_surface(results, name) for name in (*_SITES, "added_capacity")]
    sections = [*frontier_sections(results), *section(capital(goal.noun), costs), *section("Sites", sites)]
    return Page(tiles, [*sections, *capacity_section(results), *table])


def _tiles(results: Record) -> list[Tile]:
    goal, solved, simulated = goal_of(results), solved_points(results), simulated_points(results)
    if len(simulated):
        best = simulated.iloc[0]
        level, served = money_of(results).apart(*simulated["level"])(best["level"]), best.get("served_share")
        return [
            Tile(f"{capital(goal.best)} realized {goal.noun}", level, point_name(results, best)),
            Tile("Its fill rate", percent(best["fill_rate"]), f"{percent(served)} served in the end" * known(served)),
        ]
    money, ends = money_of(results).apart(*solved[goal.measure]), extremes(results, solved)
    names = ("Highest planned profit", "Lowest planned profit") if goal is PROFIT else ("Cheapest plan", "Dearest plan")
    return [
        Tile(name, money(end[goal.measure]), point_name(results, end)) for name, end in zip(names, ends, strict=True)
    ]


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
    goal, simulated = goal_of(results), simulated_points(results)
    lines, note = {"Planned": (points, goal.measure)}, "One plan at each point."
    if second:
        groups = list(points.groupby(second[0], sort=False))
        note = f"Each line is one value of {second[0]}."
        note += f" Shown: {_MOST_LINES} of {len(groups)}." * (len(groups) > _MOST_LINES)
        lines = {setting(groups[at][0]): (groups[at][1], goal.measure) for at in evenly(len(groups), _MOST_LINES)}
    elif len(simulated):
        lines["Realized, with 95% interval"] = (points, f"realized_{goal.noun}")

    def draw(ax: Axes) -> None:
        key, place = _lines(ax, results, lines), _input_axis(ax, results)
        if not second and len(simulated):
            ax.vlines(place(simulated[first]), simulated["low"], simulated["high"], ORANGE, lw=0.8)
        if not second and len(failed := place(points.loc[points["total_cost"].isna(), first])):
            ax.plot(failed, [0.04] * len(failed), "x", color=INK, ms=5, transform=ax.get_xaxis_transform())
            key["No plan"] = marks.dot(INK, "x")
        marks.money_scale(ax.yaxis, capital(goal.noun), money)
        marks.legend(ax, key)

    low, high = map(money.apart(*solved[goal.measure]), solved[goal.measure].agg(["min", "max"]))
    span = "stays within the solver's gap" if within_gap(results, solved) else f"runs from {low} to {high}"
    return Chart(goal.noun, f"Planned {goal.noun} {span}", note, draw, 2.7)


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
    names = [name for name in _SITES if name in points and points[name].max() > 0]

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
    goal = goal_of(results)
    if column not in points or (points[column].nunique() < 2 and column != goal.measure):
        return None
    values = points.groupby([second, first])[column].first().astype(float).unstack().iloc[::-1]
    values = values.iloc[evenly(len(values), 16)].rename(index=setting, columns=setting)
    say = money_of(results).apart(*points[column]) if column.endswith(goal.noun) else number

    def draw(ax: Axes) -> None:
        marks.grid_of(ax, values, values.map(say))
        ax.set(xlabel=shorten(first, 220), ylabel=shorten(second, 50 + 17 * len(values)))

    name = f"Planned {goal.noun}" if column == goal.measure else label(column)
    best = point_name(results, goal.ranked(points, column).iloc[0])
    title = f"{name} is {goal.best} at {best}" if column.endswith(goal.noun) else f"{name}: {_span(points[column])}"
    note = f"Darker is more, from {say(points[column].min())} to {say(points[column].max())}."
    note += " An empty cell has no plan." * bool(values.isna().any().any())
    return Chart(f"{column.replace('_', '-')}-grid", title, note, draw, max(marks.rows_height(len(values)), 2.2))


PAGES = {"sweep": sweep_page}
