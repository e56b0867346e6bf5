"""What capacity is worth in a plan, and what its deliveries cost."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import spsolve

from optimizer.model.formulation import formulate
from optimizer.question.arrays import summed_by
from optimizer.question.losses import highest_by_product
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules
from optimizer.question.solution import Solution
from optimizer.question.valuation import values_at_the_ends
from optimizer.solver.gateway import run
from optimizer.solver.limits import limits_of
from optimizer.solver.linear import STEEPEST_EDGE
from scenarios.network import Floats
from scenarios.prices import total

# Where a capacity is exactly enough, one unit less costs but one more saves nothing. A little room picks the second.
_ROOM = 1e-4


def shadow_prices_of(problem: Problem, rules: Rules, solution: Solution) -> tuple[Floats, Floats]:
    """What one more unit of a site's [S, T] and of a product's [O, T] capacity saves, with continuous flows.

    Sites, and single sources, are held as they are. NaN where a site is closed or the price could not be found.
    """
    network = problem.network
    if rules.single_sourcing:
        delivery, limit = network.arcs.delivery, problem.arc_limit.copy()
        site, market = (network.nodes.place[end[delivery]] for end in (network.arcs.origin, network.arcs.destination))
        links, link = np.unique(market * len(problem.was_open) + site, return_inverse=True)
        limit[delivery] = np.where(summed_by(link, len(links), solution.flow[delivery])[link] > 0, limit[delivery], 0.0)
        problem = replace(problem, arc_limit=limit)
    formulation = formulate(problem, replace(rules, whole_units=False, single_sourcing=False), solution.configuration)
    site_rows, product_rows = formulation.rows("limit_capacity"), formulation.rows("limit_product_capacity")
    is_open, units = solution.configuration.open, formulation.units
    row_upper = formulation.program.row_upper.copy()
    row_upper[site_rows] += _ROOM * is_open
    row_upper[product_rows] += 2 * _ROOM
    limits = replace(limits_of(problem), options=STEEPEST_EDGE if formulation.shape.is_wide else {})
    duals = run(replace(formulation.program, row_upper=row_upper), limits).duals
    saving = (
        np.full(len(row_upper), np.nan) if duals is None else np.maximum(-duals, 0.0) * units.money / units.quantity
    )
    return np.where(is_open, saving[site_rows], np.nan), np.where(
        is_open[network.operations.site], saving[product_rows], np.nan
    )


def cost_to_serve(problem: Problem, solution: Solution) -> Floats:
    """The variable cost [K, T] of the goods delivered."""
    arcs, delivery, nodes = problem.network.arcs, problem.network.arcs.delivery, problem.network.nodes
    each = _unit_costs(problem, solution)[arcs.origin[delivery]] + total(problem.arc_costs)[delivery]
    return summed_by(arcs.destination[delivery] - nodes.at_sites, nodes.at_markets, solution.flow[delivery] * each)


def full_costs(problem: Problem, solution: Solution) -> Floats:
    """Each product's [P] dearest planned delivery, with the upkeep. It sets the price of a lost sale that has none."""
    network, delivery = problem.network, problem.network.arcs.delivery
    if np.isfinite(network.products.shortage_cost).all():
        return np.zeros(len(network.products.names))
    delivered = summed_by(
        network.arcs.destination[delivery] - network.nodes.at_sites, len(problem.demand), solution.flow[delivery]
    )
    served = delivered > 1e-9 * delivered.max(initial=0)
    each = np.divide(
        cost_to_serve(problem, solution) / problem.discount, delivered, out=np.zeros(served.shape), where=served
    )
    upkeep = (network.sites.fixed_cost * solution.sites_by_period.open).sum() / max(problem.orders.sum(), 1e-9)
    return highest_by_product(network, each.max(axis=1)) + upkeep


def _unit_costs(problem: Problem, solution: Solution) -> Floats:
    """What a unit [N, T] has cost so far. Goods that meet at a node share their average cost."""
    network, shipments, parts = problem.network, solution.shipments, problem.network.production_parts
    arcs, operation = network.arcs, network.nodes.operation
    cell = np.arange(solution.make.size).reshape(solution.make.shape)

    def at(end: np.ndarray) -> csc_array:
        rows = cell[end[arcs.supply]].ravel()
        return csc_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), shape=(cell.size, len(rows)))

    landing = at(arcs.destination) @ shipments.arrived @ diags_array(solution.shipped)
    paid = shipments.sent.T @ total(problem.arc_costs)[arcs.supply].ravel()
    paid += shipments.fills * values_at_the_ends(problem, shipments).sum(axis=0) / network.discount[-1]
    kept = solution.stock[:, :-1].clip(0)
    spent = solution.make * total(problem.make_costs)[operation] + (landing @ paid).reshape(cell.shape)
    spent[:, 1:] += kept * total(problem.stock_costs)[operation, :-1]
    pooled = solution.make + problem.supply.clip(0) + landing.sum(axis=1).reshape(cell.shape)
    pooled[:, 1:] += kept

    taken = np.append(kept, solution.make[parts.node] * parts.quantity[:, None])
    places = np.append(cell[:, 1:], cell[parts.node]), np.append(cell[:, :-1], cell[parts.part])
    inherited = csc_array((taken, places), shape=(cell.size,) * 2) + landing @ (at(arcs.origin) @ shipments.sent).T
    # The small excess keeps the system solvable when goods go round a loop of free lanes.
    mixing = diags_array(np.where(pooled > 0, pooled * (1 + 1e-12), 1.0).ravel()) - inherited
    return np.atleast_1d(spsolve(mixing.tocsc(), spent.ravel())).reshape(cell.shape) if cell.size else spent
