"""Sums and overlaps that the rooms of the optimizer share."""

import numpy as np
from scipy.sparse import csc_array

from scenarios.network import Floats, Ints

_SMALL = 10_000


def summed_by(group: Ints, groups: int, values: Floats) -> Floats:
    """Add up the rows of `values` within each group."""
    if values.ndim == 1:
        return np.bincount(group, values, groups).astype(float)
    if values.size < _SMALL and values.ndim == 2:  # a sparse matrix takes longer to make than these sums do
        width = values.shape[1]
        cells = (np.asarray(group, dtype=np.int64)[:, None] * width + np.arange(width)).ravel()
        return np.bincount(cells, values.ravel(), groups * width).astype(float, copy=False).reshape(groups, width)
    return csc_array((np.ones(len(group)), group, np.arange(len(group) + 1)), shape=(groups, len(group))) @ values


def ragged(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs that lie end to end: each item's run, and its place in that run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (lengths.cumsum() - lengths)[run]


def within_steps(start: Ints, end: Ints, edges: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Cut spans of days at the edges, and drop what lies outside: each part's span, step, first day and end."""
    start, end = np.maximum(start, edges[0]), np.minimum(end, edges[-1])
    first = np.searchsorted(edges, start, side="right") - 1
    span, later = ragged(np.where(end > start, np.searchsorted(edges, end) - first, 0))
    step = first[span] + later
    return span, step, np.maximum(start[span], edges[step]), np.minimum(end[span], edges[step + 1])


def so_far(quantities: Floats, edges: Ints, days: Ints) -> Floats:
    """How much [row, day] of quantities [row, step], each spread evenly over its step, comes before these days."""
    return quantities @ np.clip((days - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)


def cheapest_of(group: Ints, groups: int, cost: Floats) -> Ints:
    """Each group's cheapest member, or -1."""
    cheapest, dearest_first = np.full(groups, -1), np.argsort(-cost, kind="stable")
    cheapest[group[dearest_first]] = dearest_first
    return cheapest
