"""The Pyomo model's variables, and the way in which a constraint's function becomes its rows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from types import SimpleNamespace
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, Var

from optimizer.model.shape import Shape

Model = Any
Row = Any

CHOICES = ("open", "opened", "closed", "expand", "expanded")
SITE_VARIABLES = (*CHOICES, "added", "extra")  # the first columns


@dataclass(frozen=True)
class Family:
    rule: Callable[..., Row]
    axes: tuple[str, ...]  # index sets of the shape; the step comes after them
    applies: Callable[[Shape], object]
    lazy: bool  # few of its rows bind, so a linear program takes one in only when it is broken

    @property
    def name(self) -> str:
        return self.rule.__name__


def for_each(
    *axes: str, when: Callable[[Shape], object] = lambda shape: True, lazy: bool = False
) -> Callable[..., Family]:
    """Makes a function of `constraints.py` a part of the model, with a row for each index and step."""
    return lambda rule: Family(rule, axes, when, lazy)


def variables_of(shape: Shape) -> dict[str, tuple[str, ...]]:
    """Each variable's axes, before the step. One that does not apply, such as a supplier's stock, is held at zero."""
    site, node, operation, market, arc = ("sites",), ("nodes",), ("operations",), ("markets",), ("arcs",)
    variables: dict[str, tuple[str, ...]] = dict.fromkeys(SITE_VARIABLES, site)
    variables |= {"make": node, "stock": node, "discarded": node, "returned": operation, "flow": arc}
    variables |= {"short": market, "uncollected": market}
    optional: list[tuple[bool, dict[str, tuple[str, ...]]]] = [
        (shape.waits, {"waiting": market, "overdue": market}),
        (shape.borrows, {"borrowed": node, "drawn": node}),
        (shape.timed, {"rush": site, "product_rush": operation, "lane_rush": ("lane_limits",)}),
        (shape.timed, {"dip": node, "lapse": ("supplies",)}),
        (shape.fills, {"usual_flow": ("supplies",), "usual_make": node}),
        (shape.limits_co2, {"emitted": (), "excess_co2": ()}),
        (shape.rules.whole_units, {"forwarded": arc, "scrapped": arc, "rounding": market}),
        (shape.rules.single_sourcing, {"source": ("links",)}),
    ]
    return variables | {name: axes for applies, more in optional if applies for name, axes in more.items()}


def sums_of(shape: Shape) -> dict[str, tuple[str, ...]]:
    """The axes of each sum over time, which `timing.py` defines."""
    sums: dict[str, tuple[str, ...]] = dict.fromkeys(("sent", "arrived"), ("supplies",))
    sums |= {"unsold": ("markets",), "at_bench": ("operations",)}
    if shape.timed:
        sums |= {"outlasting": ("supplies",), "lately": ("supplies",)}
    if shape.fills:
        sums |= {"filled": ("supplies",), "open_at_first": ("sites",), "extra_at_first": ("sites",)}
    return sums


def empty_model(shape: Shape, given: Mapping[str, Any], variables: Iterable[str]) -> ConcreteModel:
    model = ConcreteModel()
    model.shape, model.net, model.given = shape, shape.network, SimpleNamespace(**given)
    for name in variables:
        model.add_component(name, Var(AnyIndex, dense=False))
    return model


def indices_of(shape: Shape, family: Family, steps: Iterable[int]) -> Iterable[tuple[int, ...]]:
    return product(*(getattr(shape, axis) for axis in family.axes), steps)


def add_rows(model: ConcreteModel, family: Family, indices: Iterable[tuple[int, ...]]) -> None:
    rows = Constraint(AnyIndex)
    model.add_component(family.name, rows)
    for index in indices:
        if (row := family.rule(model, *index)) is not None:
            rows[index] = row
