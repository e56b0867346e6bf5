"""The standard rules written a second time, plainly and with big-M rows, for SciPy's MILP solver."""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

BIG = 20_000


class _Model:
    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, cost=0.0, upper=np.inf, lower=0.0, whole=False):
        forbidden = np.isinf(cost)
        self.columns.append((0 if forbidden else cost, float(lower), 0 if forbidden else float(upper), whole))
        return len(self.columns) - 1

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def optimum(self):
        matrix = dok_array((len(self.rows), len(self.columns)))
        for row, (terms, _, _) in enumerate(self.rows):
            for factor, column in terms:
                matrix[row, column] += factor
        cost, lower, upper, whole = np.array(self.columns, dtype=float).T
        rows = LinearConstraint(matrix, *np.array([row[1:] for row in self.rows], dtype=float).T)
        result = milp(
            cost, constraints=rows, integrality=whole, bounds=Bounds(lower, upper), options={"mip_rel_gap": 0}
        )
        return result.fun if result.success else None


def optimum(*futures):
    """The least mean cost with shared sites, or None if there is no plan."""
    model, first = _Model(), futures[0]
    is_open, added = _sites(model, first)
    for future in futures:
        _flows(model, future, is_open, added, 1 / len(futures))
    return model.optimum()


def _sites(model, q):
    is_open, added, expands = {}, {}, {}
    for s, t in product(range(len(q.was_open)), range(q.steps)):
        now = is_open[s, t] = model.variable(q.fixed_cost[s, t], q.may_open[s, t], q.must_open[s, t], whole=True)
        before = is_open[s, t - 1] if t else model.variable(0, q.was_open[s], q.was_open[s])
        model.row([(1, model.variable(q.opening_cost[s, t], q.may_start[s, t])), (-1, now), (1, before)], lower=0)
        model.row([(1, model.variable(q.closing_cost[s, t], q.may_stop[s, t])), (1, now), (-1, before)], lower=0)
        expands[s, t] = model.variable(q.expansion_fixed_cost[s, t], 1, whole=True)
        added[s, t] = model.variable(q.expansion_unit_cost[s, t])
        model.row([(1, added[s, t]), (-q.expansion_limit[s, t], expands[s, t])], upper=0)
        for earlier in range(t + 1):
            model.row([(1, expands[s, earlier]), (-1, now)], upper=0)
    return is_open, added


def _flows(model, q, is_open, added, chance):
    products, lanes, is_plant = q.network.products, q.network.lanes, q.network.sites.is_plant
    sites, stock, short = len(is_plant), {}, {}
    for t in range(q.steps):
        site_load, mending, stored = defaultdict(list), defaultdict(list), defaultdict(list)
        for p in range(len(products.names)):
            goods, returns, load = defaultdict(list), defaultdict(list), defaultdict(list)
            sent_on, scrapped = products.remanufacture_share[p], products.scrap_share[p]
            for k, (a, b) in enumerate(zip(lanes.origin, lanes.destination, strict=True)):
                cost, repaired = q.transport_cost[k, p, t] + q.duty[k, p, t], 1 - sent_on - scrapped
                if a >= sites:
                    cost += repaired * q.repair_cost[b, p, t] + scrapped * q.scrap_cost[p, t]
                elif lanes.is_return[k]:
                    cost += q.remanufacture_cost[b, p, t] + q.remanufacture_depreciation[b, p, t]
                x = model.variable(chance * cost, q.lane_limit[k, p, t])
                for end in (a, b):
                    if end < sites:
                        model.row([(1, x), (-BIG, is_open[end, t])], upper=0)
                if not lanes.is_return[k]:
                    goods[a].append((-1, x))
                    goods[b].append((1, x))
                    load[b] += [(1, x)] if b < sites and not is_plant[b] else []
                    continue
                returns[a].append((1, x))
                load[b].append((repaired if a >= sites else 1, x))
                mending[b].append(load[b][-1])
                if a >= sites:
                    returns[b].append((-sent_on, x))
                    goods[b].append((-scrapped, x))
            for m in range(len(q.demand)):
                short[m, p, t] = model.variable(chance * q.shortage_cost[p, t])
                model.row([*goods[sites + m], (1, short[m, p, t])], q.demand[m, p, t], q.demand[m, p, t])
                left = [(1, model.variable(chance * q.uncollected_cost[p]))]
                left += [(q.claim_share[p, sale, t], short[m, p, sale]) for sale in range(t + 1)]
                model.row(returns[sites + m] + left, q.returns[m, p, t], q.returns[m, p, t])
            for s in range(sites):
                if is_plant[s]:
                    x = model.variable(chance * (q.production_cost[s, p, t] + q.production_depreciation[s, p, t]))
                    goods[s].append((1, x))
                    load[s].append((1, x))
                else:
                    x = stock[s, p, t] = model.variable(chance * q.holding_cost[s, p, t])
                    goods[s] += [(-1, x)] + ([(1, stock[s, p, t - 1])] if t else [])
                    stored[s].append((1, x))
                model.row([(1, x), (-BIG, is_open[s, t])], upper=0)
                given = q.receipts[s, p, t] + (0 if t else q.opening_stock[s, p])
                model.row([*goods[s], (-1, model.variable(chance * q.discard_cost[p], given))], -given, -given)
                model.row(returns[s], 0, 0)
                grown = [(-q.expansion_yield[s, p, t], added[s, earlier]) for earlier in range(t + 1)]
                model.row(
                    load[s] + grown, upper=q.product_capacity[s, p, t] + q.expansion_yield[s, p, t] * q.built[s, t]
                )
                site_load[s] += load[s]
        for s in range(sites):
            gain = q.expansion_yield[s, :, t].max()
            grown = [(-gain, added[s, earlier]) for earlier in range(t + 1)]
            model.row(site_load[s] + grown, upper=q.capacity[s, t] + gain * q.built[s, t])
            model.row(mending[s], upper=q.repair_capacity[s, t])
            model.row(stored[s], upper=q.storage_capacity[s, t])
