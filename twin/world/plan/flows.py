"""A plan's mean daily flows in each period, with the parts that production takes as flows too."""

from functools import lru_cache

import numpy as np

from optimizer.answer.timetable import Timetable
from optimizer.question.arrays import summed_by
from scenarios.network import Floats, Network

MOST_TIERS = 20  # flows of different days can make a ring, which is cut off


class Flows:
    """A link is an arc that the plan uses for goods, or a part in a product. Last axes count the plan's periods."""

    def __init__(self, network: Network, timetable: Timetable) -> None:
        period = np.arange(timetable.first_day, network.horizon_days) // network.period_days
        self.periods, self._starts, self.lengths = np.unique(period, return_index=True, return_counts=True)
        arcs, parts, sites = network.arcs, network.production_parts, network.nodes.at_sites
        goods = timetable.arcs[timetable.arcs < arcs.goods.stop]
        sent, self.made = self.mean(timetable.sent[:, : len(goods)]), self.mean(timetable.made)
        self.arcs = goods
        self.origin = np.append(arcs.origin[goods], parts.part)
        self.destination = np.append(arcs.destination[goods], parts.node)
        self.quantity = np.append(np.ones(len(goods)), parts.quantity)
        """What leaves the origin for a unit at the destination."""
        self.rate = np.vstack([sent, self.made[parts.node]])
        """In units of the destination."""
        self.inflow = summed_by(arcs.destination[goods], len(network.nodes.place), sent)
        self.inflow[:sites] += self.made
        self.outflow = summed_by(self.origin, sites, self.rate * self.quantity[:, None])
        for_parts = summed_by(parts.part, sites, self.made[parts.node] * parts.quantity[:, None])
        repaired = network.products.repair_share[network.nodes.product[:sites]]
        on_the_bench = np.where(network.sites.is_plant[network.node_site], 1.0, repaired)
        self.mended = self.mean(timetable.claims) * on_the_bench[:, None]
        self.for_claims = np.maximum(self.mean(timetable.used) - for_parts, 0)

    def mean(self, daily: Floats) -> Floats:
        """From [day, row] to [row, period]."""
        return np.add.reduceat(daily, self._starts, axis=0).T / self.lengths

    def daily(self, by_period: Floats) -> Floats:
        return np.repeat(by_period.T, self.lengths, axis=0)


@lru_cache(maxsize=8)
def flows_of(network: Network, timetable: Timetable) -> Flows:
    return Flows(network, timetable)


def ratio(part: Floats, whole: Floats) -> Floats:
    """0 where there is no whole."""
    return np.where(whole > 1e-30, part, 0.0) / np.maximum(whole, 1e-30)
