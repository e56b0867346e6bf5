"""A smaller program that costs no more than the full one, so that its bound is a true bound.

Each row that holds a flow is added up over a bucket of steps, weighted by the discount. Any plan satisfies the sums. A
lane's columns in one bucket are then alike but for scale, so the cheapest stands for them all. Everything else keeps
its steps. Where nothing takes time, so do the network's totals, in which the lanes cancel: a peak must still be made or
stocked for.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, vstack

from optimizer.model.formulation import Formulation
from optimizer.search.merging import Buckets
from optimizer.solver.program import Program
from scenarios.network import Flags, Floats, Ints

_ALIKE = 1e-11


@dataclass(frozen=True, eq=False)
class Relaxation:
    program: Program
    columns: Ints  # for each of its columns, the first of the full program's that it stands for
    standing_for: csc_array  # from a solution of the full program to one of this

    def widened(self, x: Floats, width: int) -> Floats:
        """A solution in the full program's columns. Its flows mean nothing there."""
        wide = np.zeros(width)
        wide[self.columns] = x
        return wide


def relaxed(formulation: Formulation, buckets: Buckets, shipments: bool = True) -> Relaxation:
    """For continuous flows and idle closed sites, without single sourcing. The rows within steps are left out.

    Without `shipments`, goods between sites keep their steps, which gives a closer bound where they take time.
    """
    program, template, problem = formulation.program, formulation.template, formulation.problem
    assert program.serves is not None and program.lazy is not None
    flows = [template.columns["flow"], *(template.sums[name] for name in ("sent", "arrived") if shipments)]
    summed = np.isin(
        np.arange(len(template.row_lower)), template.entry_row[np.isin(template.entry_column, np.concatenate(flows))]
    )
    weight = problem.discount / np.repeat(problem.discount[buckets.starts], buckets.lengths)
    new_row = (~summed[:, None] | np.isin(np.arange(buckets.steps), buckets.starts)).ravel().cumsum() - 1
    adding = csc_array((np.where(summed[:, None], weight, 1.0).ravel(), new_row, np.arange(len(new_row) + 1)))
    adding.resize(adding.shape[0], len(program.row_lower))
    if not (shipments and formulation.shape.timed):
        adding = vstack([adding, _totals(formulation)], format="csc")

    carrying = np.zeros(len(program.cost), dtype=bool)
    carrying[formulation.columns("flow")] = carrying[formulation.columns("ship")] = True
    columns, group, scale = _alike(program, adding, carrying)
    standing_for = csc_array((scale, group, np.arange(len(group) + 1)), shape=(len(columns), len(group)))
    cost = np.where(program.upper[columns] > 0, np.inf, program.cost[columns])
    np.minimum.at(cost, group[program.upper > 0], (program.cost / scale)[program.upper > 0])
    serves = program.serves.copy()  # shortages are many here and seldom used, so they too wait until they pay
    serves[formulation.columns("short").ravel()] = formulation.rows("meet_demand").ravel()
    smaller = Program(
        cost=cost,
        lower=standing_for @ program.lower,
        upper=standing_for @ program.upper,
        integer=program.integer[columns],
        matrix=adding @ program.matrix[:, columns],
        row_lower=adding @ program.row_lower,
        row_upper=adding @ program.row_upper,
        offset=program.offset,
        serves=np.append(new_row, -1)[serves[columns]],
        lazy=abs(adding) @ program.lazy > 0,
    )
    return Relaxation(smaller, columns, standing_for)


def _alike(program: Program, adding: csc_array, carrying: Flags) -> tuple[Ints, Ints, Floats]:
    """The first of each group of parallel columns, each column's group, and its scale against that first one.

    Two random sums of a column's entries have the same ratio as another's only if the two are parallel.
    """
    random, limited = (
        np.random.default_rng(0),
        np.isfinite(adding @ program.row_lower) | np.isfinite(adding @ program.row_upper),
    )
    one, other = (program.matrix.T @ (adding.T @ (random.normal(size=len(limited)) * limited)) for _ in range(2))
    candidates = np.flatnonzero(carrying & (np.hypot(one, other) > 0))
    order = candidates[np.argsort(np.arctan2(one, other)[candidates], kind="stable")]
    starts = np.flatnonzero(np.diff(np.arctan2(one, other)[order], prepend=-np.inf) > _ALIKE)
    first = np.arange(len(one))
    if len(order):
        first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(order)))
    size, third = np.hypot(one, other), program.matrix.T @ (adding.T @ (random.normal(size=len(limited)) * limited))
    scale = np.divide(size, size[first], out=np.ones(len(size)), where=size > 0)
    chance = np.abs(third - scale * third[first]) > 1e-9 * size  # among millions, a few ratios are close by chance
    first[chance], scale[chance] = np.flatnonzero(chance), 1.0
    columns = np.flatnonzero(first == np.arange(len(first)))
    return columns, np.searchsorted(columns, first), scale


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
