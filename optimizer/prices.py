"""What capacity is worth in a plan, and what its deliveries cost."""

from dataclasses import replace

import numpy as np

from optimizer.accounts import summed_by
from optimizer.formulation import formulate
from optimizer.gateway import run
from optimizer.limits import limits_of
from optimizer.problem import Problem
from optimizer.rules import Rules
from optimizer.solution import Solution
from scenarios.network import Floats

# Where a capacity is exactly enough, one unit less costs but one more saves nothing. A little room picks the second.
_ROOM = 1e-4


def shadow_prices_of(problem: Problem, rules: Rules, solution: Solution) -> tuple[Floats, Floats]:
    """What one more unit of a site's [S, T] and of a product's [S, P, T] capacity saves, with continuous flows.

    Sites, and single sources, are held as they are. NaN where a site is closed or the price could not be found.
    """
    if rules.single_sourcing:
        to_market = problem.network.lanes.destination >= len(problem.was_open)
        unused = to_market[:, None] & ~solution.flow.any(axis=1)
        problem = replace(problem, lane_limit=np.where(unused[:, None, :], 0.0, problem.lane_limit))
    continuous = replace(rules, whole_units=False, single_sourcing=False)
    formulation = formulate(problem, continuous, solution.configuration)
    site_rows, product_rows = formulation.rows("limit_capacity"), formulation.rows("limit_product_capacity")
    is_open = solution.configuration.open
    row_upper = formulation.program.row_upper.copy()
    row_upper[site_rows] += _ROOM * is_open
    row_upper[product_rows] += 2 * _ROOM
    duals = run(replace(formulation.program, row_upper=row_upper), limits_of(problem)).duals
    saving = np.full(len(row_upper), np.nan) if duals is None else np.maximum(-duals, 0.0)
    by_product = saving[product_rows].reshape(solution.make.shape)
    return np.where(is_open, saving[site_rows], np.nan), np.where(is_open[:, None, :], by_product, np.nan)


def cost_to_serve(problem: Problem, solution: Solution) -> Floats:
    """The variable cost [M, P, T] of the goods delivered. Goods that meet at a site share their average cost."""
    lanes, (sites, products, steps) = problem.network.lanes, solution.make.shape
    places, goods = len(problem.network.country), ~lanes.is_return
    between, deliveries = goods & (lanes.destination < sites), goods & (lanes.destination >= sites)
    freight = summed_by(lanes.destination, places, solution.flow * (problem.transport_cost + problem.duty), goods)
    spent = solution.make * (problem.production_cost + problem.production_depreciation) + freight[:sites]
    gained = solution.make + problem.receipts + summed_by(lanes.destination, places, solution.flow, goods)[:sites]

    unit_cost = np.zeros(solution.make.shape)
    stock, stock_cost = problem.opening_stock, np.zeros((sites, products))
    for step in range(steps):
        pooled = stock + gained[..., step]
        mixing = np.zeros((products, sites, sites))
        mixing[:, lanes.destination[between], lanes.origin[between]] = -solution.flow[between, :, step].T
        # The small excess keeps the system solvable when goods go round a loop of free lanes.
        mixing[:, range(sites), range(sites)] += np.where(pooled > 0, pooled * (1 + 1e-12), 1.0).T
        unit_cost[..., step] = np.linalg.solve(mixing, (stock_cost + spent[..., step]).T[..., None])[..., 0].T
        stock = solution.stock[..., step]
        stock_cost = stock * (unit_cost[..., step] + problem.holding_cost[..., step])
    carried = solution.flow[deliveries] * unit_cost[lanes.origin[deliveries]]
    return (summed_by(lanes.destination[deliveries], places, carried) + freight)[sites:]
