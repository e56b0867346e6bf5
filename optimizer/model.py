"""The Pyomo model: its variables, and the constraint families that the rules select."""

from collections.abc import Iterable, Mapping
from itertools import product
from types import SimpleNamespace
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, Var

from optimizer.families import families_of
from optimizer.shape import Shape

SITE_VARIABLES = ("open", "opened", "closed", "expand", "expanded", "added", "extra")  # the first columns


def variables_of(shape: Shape) -> dict[str, tuple[str, ...]]:
    """Each variable's axes, before the step. One that does not apply, such as a plant's stock, is bounded by zero."""
    site, site_product = ("sites",), ("sites", "products")
    market_product, lane_product = ("markets", "products"), ("lanes", "products")
    variables: dict[str, tuple[str, ...]] = {}
    variables |= dict.fromkeys(SITE_VARIABLES, site)
    variables |= dict.fromkeys(("make", "stock", "discarded", "returned"), site_product)
    variables |= {"flow": lane_product, "short": market_product, "uncollected": market_product}
    if shape.rules.whole_units:
        variables |= {"forwarded": lane_product, "scrapped": lane_product, "rounding": market_product}
    if shape.rules.single_sourcing:
        variables["source"] = ("lanes",)
    return variables


def build_model(shape: Shape, given: Mapping[str, Any], steps: Iterable[int]) -> ConcreteModel:
    """The constraints of some steps. Each variable's bounds and cost are in `optimizer.columns`."""
    model = ConcreteModel()
    model.shape, model.given = shape, SimpleNamespace(**given)
    for name in variables_of(shape):
        model.add_component(name, Var(AnyIndex, dense=False))
    for family in families_of(shape):
        rows = Constraint(AnyIndex)
        model.add_component(family.name, rows)
        for index in product(*(getattr(shape, axis) for axis in family.axes), steps):
            if (row := family.rule(model, *index)) is not None:
                rows[index] = row
    return model
