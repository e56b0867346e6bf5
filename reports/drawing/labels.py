"""Text that fits: shortened, wrapped, and placed clear of other text."""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from reports.drawing.style import INK, SMALL_POINTS

_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))


def text_width(text: str, size: float = SMALL_POINTS) -> float:
    """In points."""
    families = tuple(matplotlib.rcParams["font.family"])
    return size * sum(_letter_width(letter, families) for letter in text)


@lru_cache(maxsize=4096)
def _letter_width(letter: str, families: tuple[str, ...]) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    font = FontProperties(family=list(families), size=100)
    pair, bare = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{letter}|", "||"))
    return (pair - bare) / 100


def shorten(name: object, room: float = 96, size: float = SMALL_POINTS) -> str:
    """The name on one line of `room` points. The middle goes first, since names often differ only at the end."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in str(name)).split())
    short, keep = text, min(len(text), 120)
    while keep > 2 and text_width(short, size) > room:
        keep -= 1
        short = f"{text[: keep - keep // 3].rstrip()}…{text[len(text) - keep // 3 :].lstrip()}"
    return short


def wrap(text: str, room: float, size: float = SMALL_POINTS) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(shorten(word, room, size))
    return lines


def settle(figure: Figure) -> None:
    """Lay the figure out once and for all, so that what is measured from now on stays true."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)


def place_labels(
    ax: Axes, points: np.ndarray, names: Sequence[str], colours: Sequence[str] = (), sizes: Sequence[float] = ()
) -> None:
    """Name each point, the first ones first, where the name covers no point or other name. Skip it if nowhere does."""
    figure = ax.get_figure()
    assert isinstance(figure, Figure)
    settle(figure)
    spots = ax.transData.transform(points)
    taken = [Bbox([spot - 3, spot + 3]) for spot in spots]
    for index, (point, spot, name) in enumerate(zip(points, spots, names, strict=False)):
        size = sizes[index] if sizes else SMALL_POINTS
        text = shorten(name, 90, size)
        for box, far in _candidates(spot, text_width(text, size) + 2, size + 2):
            if ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) and not box.count_overlaps(taken):
                taken.append(box)
                colour = colours[index] if colours else INK
                centre = box.get_points().mean(axis=0) - spot
                placing: dict[str, Any] = {
                    "xytext": tuple(centre),
                    "textcoords": "offset points",
                    "ha": "center",
                    "va": "center",
                }
                ax.annotate(text, point, size=size, color=colour, zorder=9, **placing)
                if far:
                    edge = ax.transData.inverted().transform(np.clip(spot, box.min, box.max))
                    ax.plot(*np.array([point, edge]).T, color=INK, lw=0.4, scalex=False, scaley=False, zorder=3)
                break


def _candidates(spot: np.ndarray, width: float, height: float) -> Iterator[tuple[Bbox, bool]]:
    half = np.array([width, height]) / 2
    for distance in (5, 12, 21):
        for step in np.array(_DIRECTIONS):
            centre = spot + step * (half + distance / np.hypot(*step))
            yield Bbox([centre - half, centre + half]), distance > 5
