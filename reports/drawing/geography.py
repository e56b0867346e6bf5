"""Places and country outlines on a Mercator map, whose units are degrees of longitude."""

import gzip
import json
from functools import cache
from importlib.resources import files

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

_LEAST_DEGREES = 7
_REGION_GAP_DEGREES = 28


def project(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return np.column_stack([lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -82, 82)))))])


def unwrap(lon: np.ndarray) -> np.ndarray:
    """Longitudes with the map's seam moved into the widest gap between them, so that Fiji stays next to Samoa."""
    ordered = np.sort(lon % 360)
    west = ordered[(np.diff(ordered, append=ordered[0] + 360).argmax() + 1) % len(ordered)]
    return west + (lon % 360 - west) % 360


def regions(points: np.ndarray) -> list[np.ndarray]:
    """Groups of points with wide empty space between them, as indices, from west to east."""
    for axis in (0, 1):
        order = np.argsort(points[:, axis], kind="stable")
        cuts = np.flatnonzero(np.diff(points[order, axis]) > _REGION_GAP_DEGREES) + 1
        if len(cuts):
            return [part[group] for part in np.split(order, cuts) for group in regions(points[part])]
    return [np.arange(len(points))]


def frame(ax: Axes, points: np.ndarray) -> None:
    """Show all the points, with the same scale across and up. The axes must have their final size."""
    size = np.array(ax.bbox.size)
    degrees_a_point = max((np.ptp(points, axis=0) / (size - (64, 36))).max(), _LEAST_DEGREES / size[0])
    centre, half = (points.min(axis=0) + points.max(axis=0)) / 2, degrees_a_point * size / 2
    ax.set(xlim=(centre[0] - half[0], centre[0] + half[0]), ylim=(centre[1] - half[1], centre[1] + half[1]))


def draw_countries(ax: Axes) -> None:
    low, high = ax.viewLim.get_points()
    grain = 0.8 * ax.viewLim.width / ax.bbox.width
    paths = []
    for ring, corner, far_corner in _rings():
        if (far_corner - corner).max() < 2 * grain:
            continue
        for turn in np.array([(-360, 0), (0, 0), (360, 0), (720, 0)]):
            if (corner + turn < high).all() and (far_corner + turn > low).all():
                points = np.clip(ring + turn, low - 3 * grain, high + 3 * grain)
                points = points[np.r_[True, np.diff(np.round(points / grain), axis=0).any(axis=1)]]
                paths.append(Path(np.vstack([points, points[:1]]), closed=True))
    ax.set_facecolor("#e4edf4")
    ax.add_artist(
        PathPatch(Path.make_compound_path(*paths), facecolor="#f7f6f3", edgecolor="#c2cad1", lw=0.35, zorder=0)
    )


@cache
def _rings() -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each outline with its corners. assets/outlines-credit.txt gives the source and the encoding."""
    steps = json.loads(gzip.decompress((files("reports") / "assets" / "outlines.json.gz").read_bytes()))
    rings = (project(*(np.cumsum(np.reshape(ring, (-1, 2)), axis=0) / 50).T) for ring in steps)
    return [(ring, ring.min(axis=0), ring.max(axis=0)) for ring in rings]
