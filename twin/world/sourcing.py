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


class Requests(NamedTuple):
    arcs: Ints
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
        self._today = np.zeros((3, size))  # unplanned outflow, inflow, and inflow times its days
        self.correction, self._target = np.zeros((2, size))
        self._has_lead = bool(schedule.supply_days.any())

    def adopt(self, terms: Terms, expected: Floats, day: int) -> None:
        """Take on new terms, or a new expectation of the daily orders [market node]."""
        schedule, forward, size = self.schedule, self._graph.forward, self._graph.site_nodes
        self._terms, self._step = terms, schedule.step[day - schedule.start]
        sources = terms.sources[np.isfinite(terms.landed[forward.origin[terms.sources]])]
        best = first_of_each(sources, forward.destination)
        best = best[~np.append(terms.can_make, False)[np.minimum(forward.destination[best], size)]]
        self._arcs = np.concatenate([schedule.supply, schedule.delivery, best])
        self._origin, self._destination = forward.origin[self._arcs], forward.destination[self._arcs]
        self._planned = len(self._arcs) - len(best)
        self._usable = terms.usable[self._arcs[: self._planned]]
        self._arrival_site = np.minimum(self._graph.place[forward.destination], len(self._estate.open))
        self._will_run = np.vstack([self._estate.open, np.ones(self._network.periods, dtype=bool)])
        self._shares_for: tuple[Floats, Flags] | None = None

        planned = schedule.demand_rate[self._step]
        growth = np.where(planned > TINY, ratio(expected, planned), 1.0)
        extra = schedule.delivery_rate[self._step] * (growth - 1)[forward.destination[schedule.delivery] - size]
        self._expected_extra = total_by(forward.origin[schedule.delivery], extra, size)
        self.admitted_share = self._admitted_share(growth)

    def requests(self, day: int, position: Floats, waiting: Floats, reserved: Floats) -> Requests:
        """Each market asks for its waiting orders, and each site for what takes it up to its target after that."""
        schedule, size, self._day = self.schedule, self._graph.site_nodes, day
        row = day - schedule.start
        share, make_share = self._shares(row)
        self._follow_load(row, share)
        self._target = np.maximum(schedule.target[row] + self.correction, 0)
        orders = np.concatenate([np.zeros(size), waiting])
        gap, ordering = self._target + reserved - position, ~self._terms.stopped
        for _ in range(size + 1):
            units = orders[self._destination] * share
            wanted = np.maximum(gap + total_by(self._origin, units, size), 0) * ordering
            if np.abs(wanted - orders[:size]).max() <= TINY:
                break
            orders[:size] = wanted
        return Requests(self._arcs, units, wanted * make_share, self._planned)

    def urgent(self, position: Floats, reserved: Floats) -> Floats:
        """What each warehouse lacks beyond half its buffer. Until then it waits for its own source."""
        slack = self.schedule.buffer[self._day - self.schedule.start] / 2
        lacking = np.maximum(self._target - slack, 0) + reserved - position
        return np.maximum(lacking, 0) * (~self._graph.is_plant & ~self._terms.stopped)

    def open_on_arrival(self, arcs: Ints) -> Flags:
        period = (self._day + self._terms.forward.days[arcs].astype(np.int64)) // self._network.period_days
        return self._will_run[self._arrival_site[arcs], np.minimum(period, self._network.periods - 1)]

    def observe(self, arcs: Ints, shipped: Floats, planned: int) -> None:
        """Note what left each site outside the plan, and how long the goods for each site will take."""
        if self._has_lead:
            forward, size, nodes = self._graph.forward, self._graph.site_nodes, self._graph.nodes
            destination = forward.destination[arcs]
            self._today[0] += total_by(forward.origin[arcs[planned:]], shipped[planned:], size)
            self._today[1] += total_by(destination, shipped, nodes)[:size]
            self._today[2] += total_by(destination, shipped * self._terms.forward.days[arcs], nodes)[:size]

    def observe_scrap(self, scrapped: Floats) -> None:
        self._today[0] += (scrapped - self.schedule.scrap_rate[self._step]) * self._terms.live

    def _shares(self, row: int) -> tuple[Floats, Floats]:
        """Today's share of each arc in its destination's order, and of production in each plant's."""
        schedule, planned = self.schedule, self._planned
        wished = schedule.supply_share[row]
        in_time = self.open_on_arrival(self._arcs[planned:])
        if self._shares_for is None or (wished != self._shares_for[0]).any() or (in_time != self._shares_for[1]).any():
            share = np.concatenate([wished, schedule.delivery_share[self._step]]) * self._usable
            rest = 1 - total_by(self._destination[:planned], share, self._graph.nodes)
            make_share = np.maximum(rest[: self._graph.site_nodes], 0) * self._terms.can_make
            rest = np.where(rest > 1e-9, rest, 0)[self._destination[planned:]] * in_time
            self._shares_for, self._cached_shares = (wished, in_time), (np.concatenate([share, rest]), make_share)
        return self._cached_shares

    def _follow_load(self, row: int, share: Floats) -> None:
        """Correct each target by Little's law, for more outflow or a longer lead time than the plan assumed."""
        if not self._has_lead:
            return
        schedule, size = self.schedule, self._graph.site_nodes
        unplanned, inflow, unit_days = self._today
        lead = schedule.lead_days[self._step]
        self._extra_load += (unplanned - self._extra_load) / _LOAD_MEMORY_DAYS
        late = ratio(unit_days, inflow) - schedule.order_lead_days[row]
        self._extra_lead += (late - self._extra_lead) * (inflow > TINY) / _LEAD_MEMORY_DAYS
        self._today[:] = 0
        extra = self._expected_extra + self._extra_load + self._passed_up
        supply = slice(len(schedule.supply))
        self._passed_up = total_by(self._origin[supply], extra[self._destination[supply]] * share[supply], size)
        correction = extra * lead + np.maximum(schedule.inflow[row] + extra, 0) * self._extra_lead
        self.correction = (
            correction * ((schedule.inflow[row] > TINY) | (self._extra_load > TINY)) * ~self._graph.is_plant
        )

    def _admitted_share(self, growth: Floats) -> Floats | None:
        """Orders are turned away only as far as both the first plan and this one leave them short."""
        first = per_node(self._baseline.plan.short_share[..., self._terms.period])
        short = np.minimum(first, per_node(self.schedule.plan.short_share[..., self._step]))
        if short.max(initial=0) <= TINY:
            return None
        return np.minimum((1 - short) / np.clip(growth, 1e-9, 1), 1)
