"""Refuse, by name, the numbers that would break a solver or make it answer wrongly in silence."""

import numpy as np

from optimizer.question.labels import describe
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration
from scenarios.errors import InputError

LARGEST = 1e13  # HiGHS refuses a coefficient of 1e15, and sums of these numbers become coefficients

_QUANTITIES = {"orders": "KT", "returns": "KT", "opening_stock": "N", "supply": "NT", "built": "ST"}
_LIMITS = {
    "capacity": "ST", "repair_capacity": "ST", "storage_capacity": "ST", "product_capacity": "OT",
    "arc_limit": "AT", "lane_capacity": "BT", "expansion_limit": "ST",
}  # fmt: skip
_PRICES_OF_SLACK = {"shortage_cost": "KT", "uncollected_cost": "P", "discard_cost": "P"}
_SITE_COSTS = dict.fromkeys(
    ("fixed_cost", "opening_cost", "closing_cost", "expansion_fixed_cost", "expansion_unit_cost"), "ST"
)
_UNIT_COSTS = {"make_costs": "OT", "mend_costs": "OT", "scrap_costs": "OT", "stock_costs": "OT", "arc_costs": "AT"}
_AXES = _QUANTITIES | _LIMITS | _PRICES_OF_SLACK | _SITE_COSTS


def screen(problem: Problem, configuration: Configuration | None = None) -> None:
    """Raise `InputError` for every array that holds a NaN, a negative or an absurd number."""
    faults = [_fault(problem, name, axes, getattr(problem, name)) for name, axes in _AXES.items()]
    for name, axes in _UNIT_COSTS.items():
        faults += [_fault(problem, f"{item} cost", axes, cost) for (_, item), cost in getattr(problem, name).items()]
    if configuration is not None:
        if not configuration.open.shape == configuration.added.shape == problem.may_open.shape:
            sites, steps = problem.may_open.shape
            raise InputError(f"A configuration must have {sites} rows, one for each site, and {steps} columns.")
        faults.append(_fault(problem, "added capacity", "ST", configuration.added))
    if any(faults):
        raise InputError(*filter(None, faults))


def _fault(problem: Problem, name: str, axes: str, values: np.ndarray) -> str:
    signed = name.endswith(" cost") or (name in ("opening_stock", "supply") and problem.borrowable.any())
    least = -LARGEST if signed else -1e-9
    sound = values >= least
    if name not in _LIMITS:  # a huge limit is no limit
        sound &= (values <= LARGEST) | (np.isposinf(values) if name in _PRICES_OF_SLACK else False)
    if sound.all():
        return ""
    index = np.argwhere(~sound)[0]
    return (
        f"{name} ({describe(problem, axes, index)}) is {values[tuple(index)]:g}, which a solver cannot work with. "
        f"Give a number from 0 to {LARGEST:g}, in larger units if need be."
    )
