"""The constraints that hold on every day within a step, and not only over the step as a whole.

Shipments start and stop within steps. Rates are even in between, so it is enough to look at the days on which one
does. Few of these rows ever bind, and a linear program takes one in only when it is broken. A very wide network
goes without them: they would take most of its time, and so many lanes even each other out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from optimizer.model.shape import Shape
from optimizer.question.arrays import ragged
from optimizer.question.problem import Problem
from optimizer.question.shipments import Shipments
from scenarios.network import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Moments:
    """Rows that say `matrix @ x <= upper`."""

    name: str
    axis: str  # a letter of `labels.describe`
    key: Ints
    day: Ints
    matrix: coo_array
    upper: Floats


@dataclass(frozen=True, eq=False)
class _Spans:
    """The part of a shipment that falls in one step, and what one unit shipped then adds to a key."""

    key: Ints
    step: Ints
    first: Ints
    end: Ints
    column: Ints
    weight: Floats

    def where(self, chosen: Flags | Ints) -> "_Spans":
        return _Spans(*(array[chosen] for array in vars(self).values()))

    def keyed(self, key: Ints, factor: Floats | float = 1.0) -> "_Spans":
        return _Spans(key, self.step, self.first, self.end, self.column, self.weight * factor)

    def __add__(self, other: "_Spans") -> "_Spans":
        return _Spans(*map(np.append, vars(self).values(), vars(other).values()))


def moments_of(
    problem: Problem,
    shape: Shape,
    given: dict[str, Floats],
    shipments: Shipments,
    columns: Callable[[str], Ints],
    width: int,
) -> list[Moments]:
    if not shape.timed or shape.is_wide:
        return []
    network, arcs, nodes = problem.network, problem.network.arcs, problem.network.nodes
    leaving, arriving = (
        _uneven(problem, shipments, parts, columns("ship")) for parts in (shipments.leaving, shipments.arriving)
    )
    gained = arriving.keyed(arcs.destination[arriving.key]) + leaving.keyed(arcs.origin[leaving.key], -1)
    to_order = (nodes.makes & ~nodes.holds)[gained.key]
    made = gained.where(to_order).keyed(gained.key[to_order], -1)
    received = arriving.where(network.sites.is_warehouse[network.node_site[arcs.destination[arriving.key]]])
    load = made.keyed(nodes.operation[made.key]) + received.keyed(nodes.operation[arcs.destination[received.key]])
    site_load = load.keyed(network.operations.site[load.key], problem.capacity_use[load.key, load.step])
    lanes = leaving.keyed(arcs.limits[leaving.key, 0]) + leaving.keyed(arcs.limits[leaving.key, 1])
    return [
        *stay_in_stock(problem, shape, gained.where(~to_order) + _parts_for(problem, made), columns, width),
        allow_for_rush(problem, "rush", "S", site_load, given["capacity"], columns, width),
        allow_for_rush(problem, "product_rush", "O", load, given["product_capacity"], columns, width),
        allow_for_rush(problem, "lane_rush", "B", lanes.where(lanes.key >= 0), given["lane_capacity"], columns, width),
    ]


def stay_in_stock(
    problem: Problem, shape: Shape, gains: _Spans, columns: Callable[[str], Ints], width: int
) -> list[Moments]:
    """the stock of an even pace + how far the goods are ahead of that pace + drawn + dip >= 0

    Stock is lowest where an inflow starts or an outflow ends. Safety stock is a floor: the even pace leaves out what is
    borrowed at the step's ends, and what is `drawn` besides has its price. The rows `stay_in_reserve` say that
    borrowed + drawn <= reserve.
    """
    edges = problem.edges
    node, day = np.nonzero(np.diff(problem.arrivals, axis=1) > 1e-9 * problem.arrivals[:, 1:])
    node, day = (
        np.append(gains.key, node),
        np.append(np.where(gains.weight > 0, gains.first, gains.end), edges[0] + day + 1),
    )
    node, day, step = _distinct(problem, node[~np.isin(day, edges)], day[~np.isin(day, edges)])
    pace = (day - edges[step]) / problem.lengths[step]

    row, span = _pairs(problem, node, step, gains)
    ahead = np.clip((day[row] - gains.first[span]) / (gains.end - gains.first)[span], 0, 1) - pace[row]
    terms = [
        (row, gains.column[span], gains.weight[span] * ahead),
        (np.arange(len(node)), columns("dip")[node, step], np.ones(len(node))),
        (np.arange(len(node)), columns("discarded")[node, step], pace),  # they are given up at the step's end
    ]
    terms += _at_an_even_pace(columns("stock"), node, step, pace)
    if shape.borrows:
        terms.append((np.arange(len(node)), columns("drawn")[node, step], np.ones(len(node))))

    landed = np.pad(problem.arrivals.cumsum(axis=1), ((0, 0), (1, 0)))
    by_day, by_start, by_end = (
        landed[node, np.minimum(at - edges[0], landed.shape[1] - 1)] for at in (day, edges[step], edges[step + 1])
    )
    opening = problem.opening_stock[node] * (step == 0)
    given = by_day - by_start - pace * (by_end - by_start) + (1 - pace) * np.maximum(opening, 0)
    rows = [Moments("stay_in_stock", "N", node, day, -_matrix(terms, len(node), width), given)]
    if shape.borrows:
        terms = _at_an_even_pace(columns("borrowed"), node, step, pace)
        terms.append((np.arange(len(node)), columns("drawn")[node, step], np.ones(len(node))))
        left = problem.reserve[node] + (1 - pace) * np.minimum(opening, 0)
        left += pace * problem.closing_stock[node] * (step == problem.steps - 1)
        rows.append(Moments("stay_in_reserve", "N", node, day, _matrix(terms, len(node), width), left))
    return rows


def _at_an_even_pace(level: Ints, node: Ints, step: Ints, pace: Floats) -> list[tuple[Ints, Ints, Floats]]:
    """The terms for a level that moves evenly from the end of the step before to the end of this one."""
    return [
        (np.arange(len(node)), level[node, step], pace),
        (np.flatnonzero(step), level[node, step - 1][step > 0], (1 - pace)[step > 0]),
    ]


def allow_for_rush(
    problem: Problem, rush: str, axis: str, load: _Spans, limit: Floats, columns: Callable[[str], Ints], width: int
) -> Moments:
    """the load of a step at a day's pace - its real load <= rush

    The pace is highest on the step's first day, or where a load starts or a relief ends.
    """
    edges = problem.edges
    load = load.where(np.isfinite(limit[load.key, load.step]))
    key, day = np.tile(load.key, 2), np.append(np.where(load.weight > 0, load.first, load.end), edges[load.step])
    inside = day < np.tile(edges[load.step + 1], 2)
    key, day, step = _distinct(problem, key[inside], day[inside])

    row, span = _pairs(problem, key, step, load)
    going = (load.first[span] <= day[row]) & (day[row] < load.end[span])
    faster = going * problem.lengths[step[row]] / (load.end - load.first)[span] - 1
    terms = [
        (row, load.column[span], load.weight[span] * faster),
        (np.arange(len(key)), columns(rush)[key, step], -np.ones(len(key))),
    ]
    return Moments(f"allow_for_{rush}", axis, key, day, _matrix(terms, len(key), width), np.zeros(len(key)))


def _uneven(problem: Problem, shipments: Shipments, parts: tuple[Ints, Ints, Ints, Ints], ship: Ints) -> _Spans:
    """The parts, by arc, that do not fill their step."""
    span, step, first, end = parts
    spans = _Spans(
        shipments.arc[span], step, first, end, ship[span], (end - first) / (shipments.end - shipments.start)[span]
    )
    return spans.where(end - first < problem.lengths[step])


def _parts_for(problem: Problem, made: _Spans) -> _Spans:
    parts = problem.network.production_parts
    first = np.searchsorted(parts.node, made.key)
    span, place = ragged(np.searchsorted(parts.node, made.key, side="right") - first)
    return made.where(span).keyed(parts.part[first[span] + place], -parts.quantity[first[span] + place])


def _distinct(problem: Problem, key: Ints, day: Ints) -> tuple[Ints, Ints, Ints]:
    """Each key and day once, with its step."""
    key, day = np.divmod(np.unique((key * problem.edges[-1] + day)[day < problem.edges[-1]]), problem.edges[-1])
    return key, day, np.searchsorted(problem.edges, day, side="right") - 1


def _pairs(problem: Problem, key: Ints, step: Ints, spans: _Spans) -> tuple[Ints, Ints]:
    """Each moment with each span of its key and step. The moments are sorted."""
    cells, wanted = key * problem.steps + step, spans.key * problem.steps + spans.step
    first = np.searchsorted(cells, wanted)
    span, place = ragged(np.searchsorted(cells, wanted, side="right") - first)
    return first[span] + place, span


def _matrix(terms: list[tuple[Ints, Ints, Floats]], height: int, width: int) -> coo_array:
    rows, places, values = (np.concatenate(part) for part in zip(*terms, strict=True))
    return coo_array((values, (rows, places)), shape=(height, width))
