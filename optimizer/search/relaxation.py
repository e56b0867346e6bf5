"""A smaller program that costs no more than the full one, so that its bound is a true bound.

Each row that holds a market's flow is added up over a bucket of steps, weighted by the discount. Any plan satisfies the
sums. A lane's columns in one bucket are then alike but for scale, so the cheapest stands for them all. Everything else
keeps its steps, and so do the network's totals, in which the lanes cancel: a peak must still be made or stocked for.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, vstack

from optimizer.model.formulation import Formulation
from optimizer.search.merging import Buckets
from optimizer.solver.program import Program
from scenarios.network import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Relaxation:
    program: Program
    columns: Ints  # for each of its columns, the first of the full program's that it stands for

    def widened(self, x: Floats, width: int) -> Floats:
        """A solution in the full program's columns. Its flows mean nothing there."""
        wide = np.zeros(width)
        wide[self.columns] = x
        return wide


def relaxed(formulation: Formulation, buckets: Buckets) -> Relaxation:
    """For continuous flows and idle closed sites, without single sourcing. The rows within steps are left out."""
    program, template, problem = formulation.program, formulation.template, formulation.problem
    weight = problem.discount / np.repeat(problem.discount[buckets.starts], buckets.lengths)
    is_flow = np.isin(np.arange(template.width), template.columns["flow"])
    with_flow = template.entry_row[np.isin(template.entry_column, template.columns["flow"])]
    holds_flow = np.isin(np.arange(len(template.row_lower)), with_flow)
    first_row, row_weight = _grouped(holds_flow, buckets, weight)
    first_column, column_weight = (
        np.append(part, np.ones(len(formulation.shipments), part.dtype)) for part in _grouped(is_flow, buckets, weight)
    )
    if formulation.shape.limits_co2 and np.ptp(problem.arc_co2, axis=1).any():  # those columns are not alike
        row_weight[formulation.rows("count_co2")] = 0

    columns, new_row = np.flatnonzero(first_column), first_row.cumsum() - 1
    adding = csc_array((row_weight, new_row, np.arange(len(new_row) + 1)))
    adding.resize(adding.shape[0], len(program.row_lower))
    adding = vstack([adding, _totals(formulation)], format="csc")
    adding.eliminate_zeros()
    assert program.serves is not None and program.lazy is not None
    serves = program.serves.copy()  # shortages are many here and seldom used, so they too wait until they pay
    serves[formulation.columns("short").ravel()] = formulation.rows("meet_demand").ravel()
    smaller = Program(
        cost=np.minimum.reduceat(program.cost / column_weight, columns),
        lower=np.add.reduceat(program.lower * column_weight, columns),
        upper=np.add.reduceat(program.upper * column_weight, columns),
        integer=program.integer[columns],
        matrix=adding @ program.matrix[:, columns],
        row_lower=adding @ program.row_lower,
        row_upper=adding @ program.row_upper,
        offset=program.offset,
        serves=np.append(new_row, -1)[serves[columns]],
        lazy=abs(adding) @ program.lazy > 0,
    )
    return Relaxation(smaller, columns)


def _grouped(merged: Flags, buckets: Buckets, weight: Floats) -> tuple[Flags, Floats]:
    """Which rows or columns start a group, and the weight of each in its group."""
    starts_bucket = np.isin(np.arange(buckets.steps), buckets.starts)
    return (~merged[:, None] | starts_bucket).ravel(), np.where(merged[:, None], weight, 1.0).ravel()


def _totals(formulation: Formulation) -> csc_array:
    """Sums of rows for each product and step: of goods, of returns to warehouses, and of returns to plants."""
    network, template, steps = formulation.problem.network, formulation.template, formulation.problem.steps
    products, operations = len(network.products.names), network.operations
    at_plant = network.sites.is_plant[operations.site]
    sums = {  # the sign, and the total that each index belongs to
        "balance_stock": (1.0, network.nodes.product),
        "meet_demand": (-1.0, network.market_product),
        "collect_returns": (1.0, products + network.market_product),
        "receive_returns": (1.0, products * (1 + at_plant) + operations.product),
        "forward_returns": (1.0, 2 * products + operations.product),
    }
    signs = np.concatenate([np.full(formulation.rows(family).size, sign) for family, (sign, _) in sums.items()])
    total = np.concatenate([its[template.row_keys[family][:, 0]] for family, (_, its) in sums.items()])
    old = np.concatenate([formulation.rows(family).ravel() for family in sums])
    places = (total[:, None] * steps + np.arange(steps)).ravel(), old
    return csc_array((signs, places), shape=(3 * products * steps, len(formulation.program.row_lower)))
