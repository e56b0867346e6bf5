"""The user's words for a position in an array."""

from collections.abc import Iterable, Sequence
from typing import SupportsInt

import numpy as np

from optimizer.question.problem import Problem

_SHOWN = 5


def describe(problem: Problem, axes: str, index: Iterable[SupportsInt]) -> str:
    """Name an index whose axes are given by the letters of `scenarios.network`, with B for a row of lane capacity."""
    return ", ".join(_word(problem, axis, int(position)) for axis, position in zip(axes, index, strict=True))


def amount(units: float) -> str:
    return f"{units:,.2f}".rstrip("0").rstrip(".") if abs(units) >= 0.01 else f"{units:.2g}"


def some(listed: Sequence[str]) -> str:
    more = len(listed) - _SHOWN
    return "; ".join(listed[:_SHOWN]) + (f"; and {more:,} more" if more > 0 else "")


def _word(problem: Problem, axis: str, position: int) -> str:
    network = problem.network
    nodes, lanes, arcs, products = network.nodes, network.lanes, network.arcs, network.products.names
    match axis:
        case "T":
            return f"period {problem.period[position] + 1}"
        case "S":
            return network.sites.names[position]
        case "M":
            return network.markets[position]
        case "P":
            return products[position]
        case "L":
            ends = " to ".join(network.places[end[position]] for end in (lanes.origin, lanes.destination))
            return f"{ends} by {lanes.mode[position]}" if lanes.mode[position] else ends
        case "A":
            return f"{_word(problem, 'L', arcs.lane[position])}, {products[nodes.product[arcs.origin[position]]]}"
        case "B":
            arc, by_product = np.argwhere(arcs.limits == position)[0]
            return _word(problem, "A", arc) if by_product else _word(problem, "L", arcs.lane[arc])
    node = {"N": position, "K": nodes.at_sites + position}[axis] if axis != "O" else network.operations.home[position]
    return f"{network.places[nodes.place[node]]}, {products[nodes.product[node]]}"
