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
    """Nothing takes time here."""
    net = q.network
    nodes, arcs, products, is_plant = net.nodes, net.arcs, net.products, net.sites.is_plant
    sites, stock, short = nodes.at_sites, {}, {}
    kinds = (q.arc_costs, q.make_costs, q.mend_costs, q.scrap_costs, q.stock_costs)
    moving, making, mending, scrapping, holding = (sum(costs.values()) for costs in kinds)
    for t in range(q.steps):
        goods, returns, load, bench, stored, carried = (defaultdict(list) for _ in range(6))
        for arc, (a, b) in enumerate(zip(arcs.origin, arcs.destination, strict=True)):
            p, is_claim, o = nodes.product[a], arc >= arcs.collection.start, nodes.operation[min(b, sites - 1)]
            sent_on, scrapped = (products.remanufacture_share[p], products.scrap_share[p]) if a >= sites else (0, 0)
            mended = 1 - sent_on - scrapped
            cost = moving[arc, t] + is_claim * (mended * mending[o, t] + scrapped * scrapping[o, t])
            x = model.variable(chance * cost, q.arc_limit[arc, t])
            for end in (a, b):
                if end < sites:
                    model.row([(1, x), (-BIG, is_open[nodes.place[end], t])], upper=0)
            for row in arcs.limits[arc]:
                carried[row].append((1, x))
            if not is_claim:
                goods[a].append((-1, x))
                goods[b].append((1, x))
                if b < sites and net.sites.is_warehouse[nodes.place[b]] and not arcs.internal[arc]:
                    load[o].append((1, x))
                continue
            returns[a].append((1, x))
            returns[b].append((-sent_on, x))
            goods[b].append((-scrapped, x))
            load[o].append((mended, x))
            bench[nodes.place[b]].append((mended, x))
            for part, quantity in _parts(net.bench_parts, b):
                goods[part].append((-mended * quantity, x))
        for k, p in enumerate(net.market_product):
            short[k, t] = model.variable(chance * (q.shortage_cost[k, t] + q.lost_revenue[k, t]))
            model.row([*goods[sites + k], (1, short[k, t])], q.demand[k, t], q.demand[k, t])
            left = [(1, model.variable(chance * q.uncollected_cost[p]))]
            left += [(q.claim_share[q.claim_group[k], sale, t], short[k, sale]) for sale in range(t + 1)]
            model.row(returns[sites + k] + left, q.returns[k, t], q.returns[k, t])
        for n, (o, s) in enumerate(zip(nodes.operation, net.node_site, strict=True)):
            made = model.variable(chance * making[o, t], BIG * nodes.makes[n])
            stock[n, t] = model.variable(chance * holding[o, t], BIG * nodes.holds[n])
            model.row([(1, made), (1, stock[n, t]), (-BIG, is_open[s, t])], upper=0)
            goods[n] += [(1, made), (-1, stock[n, t])] + ([(1, stock[n, t - 1])] if t else [])
            load[o].append((1, made))
            stored[s].append((1, stock[n, t]))
            for part, quantity in _parts(net.production_parts, n):
                goods[part].append((-quantity, made))
        for n, given in enumerate(q.supply[:, t]):
            discarded = model.variable(chance * q.discard_cost[nodes.product[n]], given)
            model.row([*goods[n], (-1, discarded)], -given, -given)
            model.row(returns[n], 0, 0)
        for o, s in enumerate(net.operations.site):
            grown = [(-q.product_yield[o, t], added[s, earlier]) for earlier in range(t + 1)]
            model.row(load[o] + grown, upper=q.product_capacity[o, t] + q.product_yield[o, t] * q.built[s, t])
        for s in range(len(is_plant)):
            own = np.flatnonzero(net.operations.site == s)
            used = [(factor * q.capacity_use[o, t], x) for o in own for factor, x in load[o]]
            grown = [(-q.site_yield[s, t], added[s, earlier]) for earlier in range(t + 1)]
            model.row(used + grown, upper=q.capacity[s, t] + q.site_yield[s, t] * q.built[s, t])
            model.row(bench[s], upper=q.repair_capacity[s, t])
            model.row(stored[s], upper=q.storage_capacity[s, t])
        for row, most in enumerate(q.lane_capacity[:, t]):
            model.row(carried[row], upper=most)


def _parts(parts, node):
    return zip(parts.part[parts.node == node], parts.quantity[parts.node == node], strict=True)
