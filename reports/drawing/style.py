"""Colours, fonts and sizes. The colours stay apart under the common kinds of colour blindness."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.colors import LinearSegmentedColormap

from reports.drawing.fonts import fonts_for

INK = "#1c2b3a"
MUTED = "#5c6b7a"
GREY = "#a9b4bf"
FAINT = "#e6eaee"
BLUE = "#1769aa"
PALE = "#a8cbe8"
ORANGE = "#d96c0b"
TEAL = "#0b8f78"
SERIES = (BLUE, ORANGE, TEAL, "#cc79a7", "#56b4e9", "#e6b422", INK, GREY)
MARKERS = "osD^vPX*"
BLUES = LinearSegmentedColormap.from_list("blues", ["#f2f6fa", PALE, BLUE, "#0d3c63"])
ORANGES = LinearSegmentedColormap.from_list("oranges", ["#fbf5ee", "#f4c493", ORANGE, "#7d3a00"])

NARROW_INCHES = 4.2
WIDE_INCHES = 8.75
POINTS = 8.5
SMALL_POINTS = 7.8

_RC = {
    "font.size": POINTS,
    "text.color": INK,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "svg.fonttype": "none",
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.labelcolor": MUTED,
    "axes.labelsize": SMALL_POINTS,
    "axes.labelpad": 5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.5,
    "xtick.color": GREY,
    "xtick.labelcolor": MUTED,
    "xtick.labelsize": SMALL_POINTS,
    "xtick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.labelcolor": MUTED,
    "ytick.labelsize": SMALL_POINTS,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": SMALL_POINTS,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.borderaxespad": 0,
}


@contextmanager
def house_style(letters: str) -> Iterator[None]:
    """Draw in our style, with fonts that have these letters. The caller's own matplotlib settings come back after."""
    settings: dict[str, Any] = {**_RC, "font.family": fonts_for(letters)[0], "svg.hashsalt": "looptwin"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        # Matplotlib would warn of each letter. `font_warnings` says it once, with the mend.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        log = logging.getLogger("matplotlib.font_manager")
        log.addFilter(_is_news)
        try:
            yield
        finally:
            log.removeFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A font for another script often has no bold face, and its regular one will do."""
    return "font weight" not in record.getMessage()
