"""The user's words for a position in an array."""

from collections.abc import Iterable
from typing import SupportsInt

from optimizer.problem import Problem


def describe(problem: Problem, axes: str, index: Iterable[SupportsInt]) -> str:
    """Name an index whose axes are given by letter: Site, Market, Product, Lane, and T for the step."""
    return ", ".join(_word(problem, axis, int(position)) for axis, position in zip(axes, index, strict=True))


def amount(units: float) -> str:
    return f"{units:,.2f}".rstrip("0").rstrip(".") if abs(units) >= 0.01 else f"{units:.2g}"


def _word(problem: Problem, axis: str, position: int) -> str:
    network = problem.network
    if axis == "L":
        return " to ".join(network.places[end[position]] for end in (network.lanes.origin, network.lanes.destination))
    if axis == "T":
        return f"period {problem.period[position] + 1}"
    return {"S": network.sites.names, "M": network.markets, "P": network.products.names}[axis][position]
