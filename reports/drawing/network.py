"""A network period by period, on a map or in layers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from reports.drawing import geography
from reports.drawing.chart import Live
from reports.drawing.labels import place_labels, settle, shorten
from reports.drawing.marks import dot, legend, line, points_wide
from reports.drawing.style import BLUE, FAINT, GREY, INK, MUTED, ORANGE, SMALL_POINTS, TEAL
from reports.wording import count

LAYERS = ("supplier", "plant", "warehouse", "market")
_SHAPES = {"supplier": "D", "plant": "s", "warehouse": "^", "market": "o"}
_AREAS = {"supplier": 30, "plant": 42, "warehouse": 54, "market": 11}
# Fill and edge of a site in each state.
_STATES = {
    "Open": (INK, "white"),
    "Opened by the plan": (TEAL, "white"),
    "Expanded": ("#f5c542", INK),
    "Closed by the plan": ("white", ORANGE),
    "Runs more": (TEAL, "white"),
    "Runs less": (ORANGE, "white"),
    "Other size or time": ("#f5c542", INK),
    "Not open": ("white", GREY),
}
_FLOWS = {
    "forward": ("Goods", BLUE, 0.5),
    "return": ("Returns", ORANGE, 0.8),
    "kept": ("Goods in both", GREY, 0.45),
    "less": ("Fewer goods", ORANGE, 0.8),
    "more": ("More goods", TEAL, 0.8),
}


@dataclass(frozen=True)
class Scene:
    places: pd.DataFrame
    """By name: `type`, `x` and `y`. Those that most deserve a label come first."""
    states: pd.DataFrame
    """By site, with a column for each period."""
    flows: pd.DataFrame
    """Units by direction, origin and destination, with a column for each period."""

    @cached_property
    def widths(self) -> np.ndarray:
        units = self.flows.to_numpy(float)
        thickest = 4.5 if len(units) < 200 else 2.5
        return np.where(units > 1e-6, 0.3 + thickest * np.sqrt(units / units.max(initial=1e-6)), 0)

    def live(self) -> dict[str, Live]:
        marks = {}
        for index, ((direction, origin, destination), units) in enumerate(self.flows.sum(axis=1).items()):
            hint = f"{_FLOWS[direction][0]}, {origin} → {destination}: {count(units, 'unit')} over all periods"
            marks[f"lane{index}"] = Live(hint, tuple(self.widths[index]))
        for index, name in enumerate(self.places.index):
            if name not in self.states.index:
                marks[f"place{index}"] = Live(name, (0.4,) * self.states.shape[1])
                continue
            for number, state in enumerate(_STATES):
                marks[f"place{index}-{number}"] = Live(
                    f"{name}: {state.lower()}", tuple(self.states.loc[name] == state)
                )
        return marks


def draw_map(ax: Axes, scene: Scene, shown: pd.Index, *, key: bool, markets: bool, still: bool = False) -> None:
    """The part of the map that holds the places `shown`. A still has only the last period."""
    _bare(ax)
    if key:
        _legend(ax, scene)
    assert isinstance(ax.figure, Figure)
    settle(ax.figure)
    places = scene.places.loc[shown]
    geography.frame(ax, places[["x", "y"]].to_numpy())
    geography.draw_countries(ax)
    small = not markets and points_wide(ax) < 400
    _lanes(ax, scene, still, curved=True)
    _places(ax, scene, still, size=0.5 if small else 1)
    sites = places["type"] != "market"
    most = int(points_wide(ax) / 20) if markets else 14
    named = places.index[sites][:most].tolist()
    named += places.index[~sites][: 3 * most // 2 - len(named) if markets else 0].tolist()
    if not small:
        order = named + [name for name in places.index if name not in set(named) and (markets or sites[name])]
        colours, sizes = [INK if sites[n] else MUTED for n in named], [SMALL_POINTS if sites[n] else 6.6 for n in named]
        place_labels(ax, places.loc[order, ["x", "y"]].to_numpy(), named, colours, sizes)
    for text in ax.texts if still else ():  # On the page, the style sheet adds this halo and the text stays text.
        text.set_path_effects([withStroke(linewidth=1.8, foreground="white", alpha=0.75)])


def draw_layers(ax: Axes, scene: Scene, still: bool = False) -> None:
    """`x` is the layer, from 0 to 1, and `y` the position in it, from 0 at the top to 1."""
    _bare(ax)
    _legend(ax, scene)
    room = 0.2 * points_wide(ax)
    ax.set(xlim=(-0.42, 1.42), ylim=(1.0, -0.02))
    _lanes(ax, scene, still, curved=False)
    _places(ax, scene, still, size=1)
    for name, place in scene.places.iterrows():
        offset, side = {0: ((-7, 0), "right"), 1: ((7, 0), "left")}.get(place["x"], ((0, 8.5), "center"))
        placing: dict[str, Any] = {
            "textcoords": "offset points",
            "ha": side,
            "va": "center",
            "size": SMALL_POINTS,
            "zorder": 9,
        }
        ground = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 0.6}
        ax.annotate(shorten(name, room), (place["x"], place["y"]), offset, bbox=ground, **placing)


def _bare(ax: Axes) -> None:
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)


def _legend(ax: Axes, scene: Scene) -> None:
    types, states = set(scene.places["type"]), set(scene.states.to_numpy().ravel())
    directions = set(scene.flows.index.get_level_values(0))
    entries = {name: line(colour, lw=2, alpha=0.8) for way, (name, colour, _) in _FLOWS.items() if way in directions}
    for kind, shape in _SHAPES.items():
        if kind in types:
            entries[kind.title()] = dot(MUTED, ms=3) if kind == "market" else dot(INK, shape)
    for state, (fill, edge) in _STATES.items():
        if state in states - {"Open"}:
            entries[state.split(" by")[0]] = dot(fill, "s", mec=FAINT if edge == "white" else edge, mew=0.9)
    legend(ax, entries)


def _lanes(ax: Axes, scene: Scene, still: bool, curved: bool) -> None:
    spots = dict(zip(scene.places.index, scene.places[["x", "y"]].to_numpy(), strict=True))
    fade = 1 if len(scene.flows) < 200 else 0.55
    for direction, (_, colour, alpha) in _FLOWS.items():
        paths, lanes = [], []
        for index, (way, origin, destination) in enumerate(scene.flows.index):
            if way != direction or (still and not scene.widths[index, -1]):
                continue
            ends = spots[origin], spots[destination]
            for path in (
                _arcs(*ends)
                if curved
                else [_link(*ends, shift=0.006 * {"return": 1, "less": 1, "more": -1}.get(way, 0))]
            ):
                if ax.viewLim.count_contains(np.asarray(path.vertices)[[0, -1]]):
                    paths.append(path)
                    lanes.append(index)
        widths = [scene.widths[index, -1] if still else 1 for index in lanes]
        urls = [f"lane{index}" for index in lanes] or None
        look: dict[str, Any] = {"facecolors": "none", "edgecolors": colour, "alpha": alpha * fade, "capstyle": "round"}
        ax.add_collection(PathCollection(paths, linewidths=widths, urls=urls, zorder=2, **look), autolim=False)


def _arcs(start: np.ndarray, end: np.ndarray) -> list[Path]:
    """A lane goes the short way round, if need be off one edge and in at the other. Opposite lanes bend apart."""
    turn = np.array([360 * np.round((end[0] - start[0]) / 360), 0])
    arcs = []
    for a, b in [(start, end - turn), (start + turn, end)] if turn.any() else [(start, end)]:
        bend = (a + b) / 2 + 0.12 * np.array([a[1] - b[1], b[0] - a[0]])
        arcs.append(Path([a, bend, b], [Path.MOVETO, Path.CURVE3, Path.CURVE3]))
    return arcs


def _link(start: np.ndarray, end: np.ndarray, shift: float) -> Path:
    middle = (start[0] + end[0]) / 2 + 0.08 * (start[0] == end[0])
    points = [start, (middle, start[1] + 3 * shift), (middle, end[1] + 3 * shift), end]
    return Path(np.array(points), [Path.MOVETO, *[Path.CURVE4] * 3])


def _places(ax: Axes, scene: Scene, still: bool, size: float) -> None:
    """One marker for each state that a place is ever in. Sites that run lie on top of those that do not."""
    places = scene.places.assign(url=[f"place{index}" for index in range(len(scene.places))])
    view = ax.viewLim
    places = places[places["x"].between(view.xmin, view.xmax) & places["y"].between(view.ymin, view.ymax)]
    groups = [(places[places["type"] == "market"], "market", MUTED, "white", "")]
    for number, (state, (fill, edge)) in reversed(list(enumerate(_STATES.items()))):
        reached = (scene.states.iloc[:, -1 if still else 0 :] == state).any(axis=1)
        sites = places[places.index.isin(reached.index[reached])]
        groups += [(sites[sites["type"] == kind], kind, fill, edge, f"-{number}") for kind in LAYERS[:-1]]
    for group, kind, fill, edge, suffix in groups:
        if len(group):
            area, width = _AREAS[kind], 0.4 if kind == "market" else 0.9
            look: dict[str, Any] = {"marker": _SHAPES[kind], "edgecolors": edge, "lw": width, "zorder": 5}
            ax.scatter(group["x"], group["y"], area * size, fill, urls=list(group["url"] + suffix), **look)
