"""Units of quantity and money in which a case's numbers suit a solver's tolerances, whatever the user counts in."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.sparse import diags_array

from optimizer.question.losses import usual_deliveries
from optimizer.solver.program import Program
from scenarios.network import Flags, Floats, Network

_QUANTITIES, _PRICES = (0.5, 2.0**15), (4.0, 2.0**14)  # typical values that are left as they are


@dataclass(frozen=True)
class Units:
    """Powers of two, so that converting loses nothing."""

    quantity: float = 1.0
    money: float = 1.0
    price: float = 1.0  # what a typical unit costs, in the case's own terms


@lru_cache(maxsize=16)
def units_of(network: Network, whole: bool) -> Units:
    volumes, costs = np.append(network.demand, network.returns), usual_deliveries(network)[0]
    quantity = 1.0 if whole else _unit(_typical(volumes, 1.0), _QUANTITIES)
    price = _typical(costs, _typical(network.sites.fixed_cost[:, 0], 1.0) / _typical(volumes, 1.0))
    return Units(quantity, _unit(price * quantity, _PRICES), price)


def in_units(program: Program, units: Units, quantities: Flags) -> Program:
    """The program with these columns, and the rows that hold any of them, counted in the unit of quantity."""
    if units.quantity != 1:
        column = np.where(quantities, units.quantity, 1.0)
        row = np.where(abs(program.matrix) @ quantities > 0, 1 / units.quantity, 1.0)
        program = replace(
            program,
            cost=program.cost * column,
            lower=program.lower / column,
            upper=program.upper / column,
            matrix=(diags_array(row) @ program.matrix @ diags_array(column)).tocsc(),
            row_lower=program.row_lower * row,
            row_upper=program.row_upper * row,
        )
    return replace(program, cost=program.cost / units.money, offset=program.offset / units.money)


def _typical(values: Floats, otherwise: float) -> float:
    return float(np.exp(np.log(values[values > 0]).mean())) if (values > 0).any() else otherwise


def _unit(typical: float, usual: tuple[float, float]) -> float:
    return 1.0 if usual[0] <= typical <= usual[1] else float(2.0 ** np.round(np.log2(typical / 128)))
