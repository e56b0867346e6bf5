"""Whom each market and site asks for goods today, and for how much."""

from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.estate import Estate
from twin.world.graph import TINY, first_of_each, per_node, ratio, total_by
from twin.world.plan import Baseline
from twin.world.schedule import Schedule
from twin.world.terms import Terms

_LOAD_MEMORY_DAYS = 30
_LEAD_MEMORY_DAYS = 7
_MOST_TIERS = 20


class Requests(NamedTuple):
    arcs: Ints
    origin: Ints
    destination: Ints
    units: Floats
    make: Floats  # [site node]
    planned: int  # how many of the arcs, from the first, are the plan's own


class Sourcing:
    """Follows one plan. The share of a source that is down goes to the cheapest one that runs."""

    def __init__(self, network: Network, baseline: Baseline, estate: Estate, schedule: Schedule) -> None:
        self._network, self._baseline, self._graph = network, baseline, baseline.graph
        self._estate, self.schedule = estate, schedule
        size = self._graph.site_nodes
        self._extra_load, self._extra_lead, self._passed_up = np.zeros((3, size))
        self._unplanned, self._inflow, self._inflow_days = np.zeros((3, size))  # since the last request
        self.correction, self._target = np.zeros((2, size))
        self._has_lead, self._is_warehouse = bool(schedule.supply_days.any()), ~self._graph.is_plant
        self._turns = np.append(True, (np.diff(schedule.supply_share, axis=0) != 0).any(axis=1)).tolist()

    def adopt(self, terms: Terms, day: int) -> None:
        schedule, forward, size = self.schedule, self._graph.forward, self._graph.site_nodes
        self._terms, self._step = terms, schedule.step[day - schedule.start]
        sources = terms.sources[np.isfinite(terms.landed[forward.origin[terms.sources]])]
        self._best = first_of_each(sources, forward.destination)
        self._best = self._best[~np.append(terms.can_make, False)[np.minimum(forward.destination[self._best], size)]]
        self._ordering = ~terms.stopped
        self._restocking = self._ordering & self._is_warehouse
        self._arrival_site = np.minimum(self._graph.place[forward.destination], len(self._estate.open))
        self._will_run = np.vstack([self._estate.open, np.ones(self._network.periods, dtype=bool)])
        self._lead = terms.forward.days.astype(np.int64)
        self._shares_until = day

    def expect(self, orders: Floats) -> None:
        """Take on a new expectation of the daily orders [market node]."""
        schedule, forward, size = self.schedule, self._graph.forward, self._graph.site_nodes
        planned = schedule.demand_rate[self._step]
        growth = np.where(planned > TINY, ratio(orders, planned), 1.0)
        extra = schedule.delivery_rate[self._step] * (growth - 1)[forward.destination[schedule.delivery] - size]
        self._expected_extra = total_by(forward.origin[schedule.delivery], extra, size)
        self.admitted_share = self._admitted_share(growth)

    def requests(self, day: int, position: Floats, waiting: Floats, reserved: Floats) -> Requests:
        """Each market asks for its waiting orders, and each site for what takes it up to its target after that."""
        size, self._day, row = self._graph.site_nodes, day, day - self.schedule.start
        if self._turns[row] or day >= self._shares_until:
            self._share_out(row)
        arcs, origin, destination, share, make_share, planned = self._shares
        self._target = self.schedule.target[row]
        if self._has_lead:
            self._follow_load(row)
            self._target = self._target + self.correction
        self._target = np.maximum(self._target, 0.0)
        gap = self._target + reserved - position
        orders = np.concatenate((np.maximum(gap, 0.0) * self._ordering, waiting))
        for _ in range(self._tiers):
            units = orders[destination] * share
            orders[:size] = np.maximum(gap + total_by(origin, units, size), 0.0) * self._ordering
        return Requests(arcs, origin, destination, orders[destination] * share, orders[:size] * make_share, planned)

    def urgent(self, position: Floats, reserved: Floats) -> Floats:
        """What each warehouse lacks beyond half its buffer. Until then it waits for its own source."""
        least = np.maximum(self._target - self.schedule.slack[self._day - self.schedule.start], 0.0)
        return (least + reserved - position) * self._restocking

    def open_on_arrival(self, arcs: Ints) -> Flags:
        period = np.minimum((self._lead[arcs] + self._day) // self._network.period_days, self._network.periods - 1)
        return self._will_run[self._arrival_site[arcs], period]

    def observe(self, requests: Requests, shipped: Floats) -> None:
        """Note what left each site outside the plan, and how long the goods for each site will take."""
        if self._has_lead:
            size, nodes, planned = self._graph.site_nodes, self._graph.nodes, requests.planned
            if planned < len(shipped):
                self._unplanned += total_by(requests.origin[planned:], shipped[planned:], size)
            self._inflow += total_by(requests.destination, shipped, nodes)[:size]
            unit_days = shipped * self._terms.forward.days[requests.arcs]
            self._inflow_days += total_by(requests.destination, unit_days, nodes)[:size]

    def observe_scrap(self, scrapped: Floats) -> None:
        if self._has_lead:
            self._unplanned += (scrapped - self.schedule.scrap_rate[self._step]) * self._terms.live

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
        self._has_hubs = bool((self._is_warehouse[origin] & (destination < size)).any())
        days_to_next_period = -(self._day + self._lead[wanted] + 1) % self._network.period_days + 1
        self._shares_until = self._day + int(days_to_next_period.min(initial=self._network.horizon_days))

    def _follow_load(self, row: int) -> None:
        """Correct each target by Little's law, for more outflow or a longer lead time than the plan assumed."""
        schedule, size = self.schedule, self._graph.site_nodes
        self._extra_load += (self._unplanned - self._extra_load) / _LOAD_MEMORY_DAYS
        late = ratio(self._inflow_days, self._inflow) - schedule.order_lead_days[row]
        self._extra_lead += (late - self._extra_lead) * (self._inflow > TINY) / _LEAD_MEMORY_DAYS
        self._unplanned, self._inflow, self._inflow_days = np.zeros((3, size))
        extra, inflow = self._expected_extra + self._extra_load, schedule.inflow[row]
        if self._has_hubs:
            extra += self._passed_up
            passed = np.append(extra, 0)[np.minimum(self._shares.destination, size)] * self._shares.units
            self._passed_up = total_by(self._shares.origin, passed, size)
        correction = extra * schedule.lead_days[self._step] + np.maximum(inflow + extra, 0.0) * self._extra_lead
        self.correction = correction * ((np.maximum(inflow, self._extra_load) > TINY) & self._is_warehouse)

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
