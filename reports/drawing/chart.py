"""A chart, and its two forms: SVG inside the page and a titled PNG for slides."""

import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from reports.drawing.labels import settle, wrap
from reports.drawing.style import MUTED, NARROW_INCHES, SMALL_POINTS, WIDE_INCHES

Draw = Callable[[Axes], None]


@dataclass(frozen=True)
class Live:
    """A mark that the page changes with the period. It is hidden where its width is 0."""

    hint: str
    widths: tuple[float, ...]


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    """The finding."""
    note: str
    """What is drawn."""
    draw: Draw
    height: float = 2.5
    wide: bool = False
    """A wide chart is drawn a second time, narrow, for phones."""
    narrow_height: float | None = None
    live: Mapping[str, Live] = field(default_factory=dict)
    """By the URL that `draw` gives the mark."""
    still: Draw | None = None
    """What the file shows in place of a chart with live marks."""


def lay_out(chart: Chart, narrow: bool = False, still: bool = False) -> Figure:
    width = WIDE_INCHES if chart.wide and not narrow else NARROW_INCHES
    height = (chart.narrow_height if narrow else None) or chart.height
    figure = Figure((width, height), dpi=72, layout="constrained")
    FigureCanvasAgg(figure)
    draw = chart.still if still and chart.still else chart.draw
    draw(figure.add_subplot())
    settle(figure)
    return figure


def render(chart: Chart, folder: Path) -> list[str]:
    """Write the chart's file in `folder`, and return its SVG: one, or the wide and the narrow one."""
    figure = lay_out(chart)
    forms = [_svg(figure, chart, chart.name)]
    if chart.wide:
        forms.append(_svg(lay_out(chart, narrow=True), chart, f"{chart.name}-narrow"))
    _write_png(lay_out(chart, still=True) if chart.still else figure, chart, folder / f"{chart.name}.png")
    return forms


def _write_png(figure: Figure, chart: Chart, path: Path) -> None:
    width, height = figure.get_size_inches()
    for key in figure.legends:  # Otherwise it would move to the corner of the larger frame.
        key.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    timed = any(len(mark.widths) > 1 for mark in chart.live.values())
    caption = f"{chart.note} This is the last period.".strip() if timed else chart.note
    title, note = wrap(chart.title, width * 64, 10.5), wrap(caption, width * 71, SMALL_POINTS - 1)
    figure.text(0.005, 1 + 0.08 / height, "\n".join(title), size=10.5, weight="bold", va="bottom", linespacing=1.25)
    figure.text(0.005, -0.05 / height, "\n".join(note), size=SMALL_POINTS - 1, color=MUTED, va="top", linespacing=1.25)
    frame = Bbox([[-0.15, -0.2 - 0.125 * len(note)], [width + 0.15, height + 0.22 + 0.19 * len(title)]])
    figure.savefig(path, dpi=220, bbox_inches=frame, metadata={"Software": None}, pil_kwargs={"compress_level": 3})


def _svg(figure: Figure, chart: Chart, key: str) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg")
    svg = text.getvalue()
    body = svg[svg.index('<g id="figure_1">') :]
    # Only tags are rewritten, never the text between them, which holds users' names.
    body = re.sub(r"<[^>]+>", lambda tag: _rewrite(tag[0], chart, key), body)
    width, height = figure.get_size_inches() * 72
    opening = f'<svg viewBox="0 0 {width:.1f} {height:.1f}" role="img" aria-label="{escape(chart.title)}">'
    return opening + re.sub(r">\s+<", "><", body)


def _rewrite(tag: str, chart: Chart, key: str) -> str:
    """Make a tag fit to share a page with other figures: own identifiers, the page's font, few digits."""
    if tag.startswith("<g id="):
        return "<g>"
    if tag == "</a>":
        return "</g>"
    if link := re.match(r'<a xlink:href="([^"]*)"', tag):
        mark = chart.live[link[1]]
        widths, last = " ".join(f"{width:.2g}" for width in mark.widths), mark.widths[-1]
        style = f"--width:{last:.2g}px" + ("" if last else ";display:none")
        return f'<g class="live" data-widths="{widths}" style="{style}"><title>{escape(mark.hint)}</title>'
    tag = re.sub(r'( id="|url\(#|href="#)', rf"\1{key}-", tag)
    tag = re.sub(r"font-family: [^;\"]*;? ?", "", tag)
    tag = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+", r"\1", path[0]), tag)
    return re.sub(r"\s+", " ", tag)
