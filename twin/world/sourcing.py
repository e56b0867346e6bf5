"""Whom each market and site asks for goods today, and for how much."""

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.estate import Estate
from twin.world.goods import Goods
from twin.world.graph import TINY, any_above, first_of_each, per_node, ratio, total_by
from twin.world.plan import Baseline
from twin.world.schedule import Schedule
from twin.world.targets import Corrections, Requests
from twin.world.terms import Terms

_MOST_TIERS = 20
_SETTLING_LEAD_TIMES = 5


class Sourcing:
    """Follows one plan. The share of a source that is down goes to the cheapest one that runs."""

    def __init__(self, network: Network, baseline: Baseline, estate: Estate, schedule: Schedule) -> None:
        self._network, self._baseline, self._graph = network, baseline, baseline.graph
        self._estate, self.schedule = estate, schedule
        size = self._graph.site_nodes
        self.corrections = Corrections(self._graph, schedule)
        self._target = np.zeros(size)
        self._slower, self._slower_until = np.zeros(size), 0.0  # the day until which a node, or any, needs `bridging`
        self._has_lead = bool(self._graph.forward.of(network.lanes.days)[self._graph.forward.destination < size].any())
        self._supplied = np.isin(np.arange(size), self._graph.forward.destination)
        self._turns = np.append(True, (np.diff(schedule.supply_share, axis=0) != 0).any(axis=1)).tolist()

    def adopt(self, terms: Terms, day: int) -> None:
        schedule, forward, size = self.schedule, self._graph.forward, self._graph.site_nodes
        self._terms, self._step = terms, schedule.step[day - schedule.start]
        sources = terms.sources[np.isfinite(terms.landed[forward.origin[terms.sources]])]
        self._best = first_of_each(sources, forward.destination)
        self._best = self._best[~np.append(terms.can_make, False)[np.minimum(forward.destination[self._best], size)]]
        self._ordering = ~terms.stopped
        self._restocking = self._ordering & ~self._graph.is_plant
        self._arrival_site = np.minimum(self._graph.place[forward.destination], len(self._estate.open))
        self._will_run = np.vstack([self._estate.open, np.ones(self._network.periods, dtype=bool)])
        self._lead = terms.forward.days.astype(np.int64)
        self._shares_until = day

    def expect(self, orders: Floats, day: int) -> None:
        """Take on a new expectation of the orders [day, market node] of today and the longest lead time."""
        schedule, forward, size = self.schedule, self._graph.forward, self._graph.site_nodes
        steps = schedule.step_of(day + np.arange(len(orders)))
        planned = schedule.demand_rate[steps]
        growth = np.where(planned > TINY, ratio(orders, planned), 1.0)
        extra = schedule.delivery_rate[steps] * (growth - 1)[:, forward.destination[schedule.delivery] - size]
        origin = forward.origin[schedule.delivery]
        lead = np.maximum(np.rint(schedule.lead_days[self._step][origin]).astype(np.int64), 1)
        mean_extra = np.cumsum(extra[1:], axis=0)[lead - 1, np.arange(len(origin))] / lead
        self.corrections.expect(total_by(origin, mean_extra, size))
        self.admitted_share = self._admitted_share(growth[0])

    def requests(self, day: int, goods: Goods, waiting: Floats, reserved: Floats) -> Requests:
        """Each market asks for its waiting orders, and each site for what takes it up to its target after that.

        Goods that will come later than a new order would do not count: they cannot fill the gap before them.
        """
        size, self._day, row = self._graph.site_nodes, day, day - self.schedule.start
        if self._turns[row] or day >= self._shares_until:
            self._share_out(row)
        arcs, origin, destination, share, make_share, planned = self._shares
        target, position = self.schedule.target[row], goods.position
        if self._has_lead:
            self.corrections.update(row)
            target, position = target + self.corrections.usual, position - goods.arriving_after(*self._window)
        self._target = np.maximum(target, 0.0)
        self._fallback_allowance = self.corrections.fallback * (self._target > 0)
        gap = self._target + reserved - position
        orders = np.concatenate((np.maximum(gap, 0.0) * self._ordering, waiting))
        for _ in range(self._tiers):
            units = orders[destination] * share
            orders[:size] = np.maximum(gap + total_by(origin, units, size), 0.0) * self._ordering
        return Requests(arcs, origin, destination, orders[destination] * share, orders[:size] * make_share, planned)

    def by_urgency(self, requests: Requests) -> list[Requests]:
        """For plants that cannot do all: first what would leave a customer waiting, then what fills buffers."""
        size, buffer = self._graph.site_nodes, 2 * self.schedule.slack[self._day - self.schedule.start]
        ordered = total_by(requests.destination, requests.units, self._graph.nodes)
        pressing = ordered.copy()
        pressing[:size] = np.maximum(ordered[:size] - buffer, 0.0)
        units = requests.units * ratio(pressing, ordered)[requests.destination] * self._graph.is_plant[requests.origin]
        if not any_above(units):
            return [requests]
        make = requests.make * ratio(*(total_by(requests.origin, part, size) for part in (units, requests.units)))
        rest = requests._replace(
            units=np.maximum(requests.units - units, 0.0), make=np.maximum(requests.make - make, 0.0)
        )
        return [requests._replace(units=units, make=make), rest]

    def urgent(self, position: Floats, reserved: Floats) -> Floats:
        """What each warehouse lacks beyond half its buffer. Until then it waits for its own source."""
        least = np.maximum(
            self._target + self._fallback_allowance - self.schedule.slack[self._day - self.schedule.start], 0.0
        )
        return (least + reserved - position) * self._restocking

    @property
    def needs_bridging(self) -> bool:
        return self._day < self._slower_until

    def bridging(self, arcs: Ints, goods: Goods, reserved: Floats) -> Floats:
        """What to send on each arc to a warehouse whose supply has become slower, and would come too late for it.

        Its position looks sound, but most of that is far away. So count only what will be there before the arc's goods.
        """
        forward, size, schedule = self._graph.forward, self._graph.site_nodes, self.schedule
        node, days = np.minimum(forward.destination[arcs], size - 1), self._lead[arcs]
        quicker = (forward.destination[arcs] < size) & (days < self.corrections.lead[node] - 0.5)
        quicker &= (self._restocking & (self._day < self._slower))[node]
        outflow = np.maximum(schedule.outflow[self._step] + self.corrections.extra_outflow, 0.0)[node]
        needed = outflow * days + reserved[node] + schedule.safety[node, self._step] / 2
        return np.clip(needed - goods.there_within(days, node), 0, outflow) * quicker

    def open_on_arrival(self, arcs: Ints) -> Flags:
        period = np.minimum((self._lead[arcs] + self._day) // self._network.period_days, self._network.periods - 1)
        return self._will_run[self._arrival_site[arcs], period]

    def observe(self, requests: Requests, shipped: Floats) -> None:
        """Note what was shipped outside the plan."""
        size, planned = self._graph.site_nodes, requests.planned
        if self._has_lead and planned < len(shipped):
            self.corrections.note_outflow(total_by(requests.origin[planned:], shipped[planned:], size))
            if requests.arcs is not self._shares.arcs and len(supply := (requests.destination < size).nonzero()[0]):
                days = self._terms.forward.days[requests.arcs[supply]]
                self.corrections.note_fallback(requests.destination[supply], shipped[supply], days)

    def observe_scrap(self, scrapped: Floats) -> None:
        if self._has_lead:
            self.corrections.note_outflow((scrapped - self.schedule.scrap_rate[self._step]) * self._terms.live)

    def _share_out(self, row: int) -> None:
        """Set each arc's share in its destination's order, and production's share in each plant's."""
        schedule, forward, size = self.schedule, self._graph.forward, self._graph.site_nodes
        arcs = np.concatenate([schedule.supply, schedule.delivery])
        share = (
            np.concatenate([schedule.supply_share[row], schedule.delivery_share[self._step]]) * self._terms.usable[arcs]
        )
        arcs, share = arcs[share > 0], share[share > 0]
        rest = np.maximum(1 - total_by(forward.destination[arcs], share, self._graph.nodes), 0)
        wanted = self._best[rest[forward.destination[self._best]] > 1e-9]
        best = wanted[self.open_on_arrival(wanted)]
        planned, arcs, share = len(arcs), np.append(arcs, best), np.append(share, rest[forward.destination[best]])
        origin, destination = forward.origin[arcs], forward.destination[arcs]
        self._shares = Requests(arcs, origin, destination, share, rest[:size] * self._terms.can_make, planned)
        self._tiers = _tiers(origin, destination, self._graph.nodes)
        days, longest = self._terms.forward.days[arcs], np.zeros(self._graph.nodes)
        if (slower := self.corrections.adopt(self._shares, days, row)).any():
            self._slower[slower] = self._day + _SETTLING_LEAD_TIMES * self.corrections.lead[slower]
            self._slower_until = self._slower.max()
        np.maximum.at(
            longest, destination, days * (1 + 3 * self._network.settings.uncertainty.transit_spread_pct / 100)
        )
        window = np.ceil(longest[:size]).astype(np.int64)
        self._window = window, int(window[self._supplied].min(initial=window.max()))
        days_to_next_period = -(self._day + self._lead[wanted] + 1) % self._network.period_days + 1
        self._shares_until = self._day + int(days_to_next_period.min(initial=self._network.horizon_days))

    def _admitted_share(self, growth: Floats) -> Floats | None:
        """Orders are turned away only as far as both the first plan and this one leave them short."""
        first = per_node(self._baseline.plan.short_share[..., self._terms.period])
        short = np.minimum(first, per_node(self.schedule.plan.short_share[..., self._step]))
        if short.max(initial=0) <= TINY:
            return None
        return np.minimum((1 - short) / np.clip(growth, 1e-9, 1), 1)


def _tiers(origin: Ints, destination: Ints, nodes: int) -> int:
    """The most arcs in a chain. Shares from two periods can make a ring, which is cut off."""
    reached, tiers = np.ones(nodes, dtype=bool), 0
    while tiers < _MOST_TIERS and len(upstream := origin[reached[destination]]):
        reached, tiers = np.bincount(upstream, minlength=nodes) > 0, tiers + 1
    return tiers
