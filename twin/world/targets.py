"""Corrections to the stock targets, by Little's law, for more outflow or longer lead times than the plan assumed.

Only the allowance for fallback orders is learnt from the orders that it causes, slowly enough to settle.
"""

from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints
from twin.world.graph import TINY, Graph, any_above, total_by
from twin.world.schedule import Schedule

_LOAD_MEMORY_DAYS = 30
_LEAD_MEMORY_DAYS = 14


class Requests(NamedTuple):
    arcs: Ints
    origin: Ints
    destination: Ints
    units: Floats
    make: Floats  # [site node]
    planned: int  # how many of the arcs, from the first, are the plan's own


class Corrections:
    def __init__(self, graph: Graph, schedule: Schedule) -> None:
        self._graph, self._schedule, self._is_warehouse = graph, schedule, ~graph.is_plant
        self.usual, self.fallback = np.zeros((2, graph.site_nodes))
        """What each site node adds to its target, and what it adds again before it turns to a slower source."""
        self._expected_extra, self._as_planned = np.zeros(graph.site_nodes), True
        self._extra_load, self._extra_lead, self._passed_up, self._unplanned = np.zeros((4, graph.site_nodes))
        self._longer = np.zeros(graph.site_nodes)

    def adopt(self, shares: Requests, days: Floats, row: int) -> Flags:
        """Take on new shares, whose arcs now take these days. Return the nodes that this makes slower to supply."""
        size, before = self._graph.site_nodes, self._longer
        self.lead = lead = total_by(shares.destination, shares.units * days, self._graph.nodes)[:size]
        supplied = total_by(shares.destination, shares.units, self._graph.nodes)[:size] > TINY
        self._longer = (lead - self._schedule.order_lead_days[row]) * (supplied & (self._schedule.inflow[row] > TINY))
        self._lead = np.where(self._schedule.inflow[row] > TINY, self._schedule.order_lead_days[row], lead)
        self._as_planned &= not any_above(np.abs(self._longer))
        to_site = shares.destination < size
        self._hubs = shares if (self._is_warehouse[shares.origin] & to_site).any() else None
        return self._longer > before + 0.5

    @property
    def extra_outflow(self) -> Floats:
        """What each site node is expected to ship in a day beyond the plan."""
        return self._expected_extra + self._extra_load + self._passed_up * (self._hubs is not None)

    def expect(self, extra: Floats) -> None:
        """Take on the daily outflow beyond the plan's that the forecast now expects."""
        self._expected_extra = extra
        self._as_planned &= not any_above(np.abs(extra))

    def note_outflow(self, unplanned: Floats) -> None:
        self._unplanned, self._as_planned = self._unplanned + unplanned, False

    def note_fallback(self, destination: Ints, units: Floats, days: Floats) -> None:
        """Goods from a slower source than usual are on their way for longer."""
        slower = np.maximum(days - self._lead[destination], 0)
        self.fallback = self.fallback + total_by(destination, units * slower / _memory(slower.max()), len(self._lead))

    def update(self, row: int) -> None:
        if self._as_planned:
            return
        self._extra_load += (self._unplanned - self._extra_load) / _LOAD_MEMORY_DAYS
        self._extra_lead += (self._longer - self._extra_lead) / _LEAD_MEMORY_DAYS
        self.fallback = self.fallback * (1 - 1 / _LOAD_MEMORY_DAYS)
        self._unplanned = 0 * self._unplanned
        extra, inflow = self.extra_outflow, self._schedule.inflow[row]
        if self._hubs is not None:
            passed = np.append(extra, 0)[np.minimum(self._hubs.destination, len(extra))] * self._hubs.units
            self._passed_up = total_by(self._hubs.origin, passed, len(extra))
        usual = extra * self._lead + np.maximum(inflow + extra, 0.0) * self._extra_lead
        self.usual = usual * ((np.maximum(inflow, self._extra_load) > TINY) & self._is_warehouse)


def _memory(slower_days: float) -> float:
    return max(_LOAD_MEMORY_DAYS, 1.5 * slower_days)
