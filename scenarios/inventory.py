"""The value of the goods that are left at the horizon, and who is credited with it.

Goods count at historical standard cost: each stage of their supply at the case's own price on the day on which they
passed it. So a change of price or duty neither writes them up nor down. Rows are as in `scenarios.costs.StageCosts`.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array, eye_array

from scenarios.costs import cheapest_ways, stage_costs, standard_costs
from scenarios.network import Floats, Ints, Network

_LEGS = 4  # goods at the horizon were made no longer ago than so many of the longest lane


def cost_on_hand(network: Network) -> Floats:
    """A unit [row, N] that reaches a node on the horizon's last day."""
    return _history(network)[1][:, :, -1]


def cost_on_leaving(network: Network, arc: Ints, day: Ints) -> Floats:
    """A unit [row, item] that leaves on a supply arc on a day near the horizon."""
    first_day, worth = _history(network)
    cost = worth[:, network.arcs.origin[arc], np.clip(day - first_day, 0, worth.shape[2] - 1)]
    period = np.clip(day // network.period_days, 0, network.periods - 1)
    for each in np.unique(period).tolist():
        cost[:, period == each] += stage_costs(network, each).moving[:, arc[period == each]]
    return cost


@lru_cache(maxsize=16)
def _history(network: Network) -> tuple[int, Floats]:
    """A first day, and the worth [row, N, day since then] of a unit that reaches a node on each day to the horizon.

    That day is the last before prices change, among those that can matter. All earlier ones count as it does.
    """
    arcs, supply, length = network.arcs, network.arcs.supply, network.period_days
    earliest = max(network.horizon_days - _LEGS * int(arcs.days[supply].max(initial=0)), 0) // length
    changes = (period for period in range(earliest + 1, network.periods) if _prices_change(network, period))
    first_day = next(changes, network.periods) * length - 1
    history = np.repeat(
        standard_costs(network, first_day // length).on_hand[:, :, None], network.horizon_days - first_day, axis=2
    )
    origin, destination = arcs.origin[supply], arcs.destination[supply]
    periods = range(first_day // length, network.periods)
    moving = np.stack([stage_costs(network, period).moving for period in periods], axis=2)
    ways = np.column_stack([standard_costs(network, period).ways for period in periods])
    for day in range(first_day + 1, network.horizon_days):
        period, number = day // length, np.arange(supply.stop)
        left = np.maximum(day - arcs.days[supply, period], first_day)
        then = left // length - periods.start
        landing = np.flatnonzero(ways[number, then] & (left < day))
        offers = history[:, origin[landing], left[landing] - first_day] + moving[:, landing, then[landing]]
        dearest_first = np.argsort(-offers[:-1].sum(axis=0), kind="stable")
        landed = np.full(history.shape[:2], np.inf)
        landed[:, destination[landing[dearest_first]]] = offers[:, dearest_first]
        today = standard_costs(network, period)
        worth = cheapest_ways(network, stage_costs(network, period), today.makers, today.ways & (left == day), landed)
        history[:, :, day - first_day] = np.where(np.isfinite(worth), worth, today.on_hand)
    return first_day, history


def _prices_change(network: Network, period: int) -> bool:
    """Whether supply costs something else in a period than in the one before, or has other lanes."""
    allowed = network.arcs.allowed[network.arcs.supply]
    now, before = ((*stage_costs(network, each), allowed[:, each]) for each in (period, period - 1))
    return not all(map(np.array_equal, now, before))


def borne_by(network: Network, change: Floats, made: Floats, sent: Floats) -> Floats:
    """Spread a change in the value of goods [row, N] over the nodes [row, N] that paid for such goods.

    Those are the nodes that `made` [N] and `sent` [supply arc] a product or its parts, in proportion to what that cost.
    So a credit for duty goes to the country that bore the duty. A credit for more of an element than was ever paid,
    as when the standard way is not the one taken, is spread over all that was paid.
    """
    sites, products = network.nodes.at_sites, len(network.products.names)
    product, origin = network.nodes.product[:sites], network.arcs.origin[network.arcs.supply]
    first, last = (stage_costs(network, period) for period in (0, network.periods - 1))
    paid = np.maximum(first.making, last.making) * made
    np.add.at(paid.T, origin, (np.maximum(first.moving, last.moving) * sent).T)

    def by_product(values: Floats) -> Floats:
        return np.array([np.bincount(product, row, products) for row in values])

    family = _with_parts(network)
    net, paid_for = by_product(change), by_product(paid) @ family.T
    placed = np.where(paid_for > 0, np.maximum(net, -paid_for), 0.0)
    rest, all_paid = (net - placed)[:-1].sum(axis=0), paid_for[:-1].sum(axis=0)
    share = placed / np.maximum(paid_for, 1e-300)
    share[:-1] += np.where(all_paid > 0, rest, 0.0) / np.maximum(all_paid, 1e-300)
    unpaid = np.vstack([np.tile(all_paid == 0, (len(paid) - 1, 1)), paid_for[-1] == 0])
    return paid * (share @ family)[:, product] + change * unpaid[:, product]


@lru_cache(maxsize=16)
def _with_parts(network: Network) -> csr_array:
    """1 [P, P] where the second product is the first, or goes into it."""
    parts, product, products = network.production_parts, network.nodes.product, len(network.products.names)
    pairs = product[parts.node], product[parts.part]
    family = step = csr_array(eye_array(products) + csr_array((np.ones(len(parts.node)), pairs), (products, products)))
    for _ in range(int(network.products.level.max(initial=0)) - 1):
        family = family @ step
    return csr_array((family > 0).astype(float))
