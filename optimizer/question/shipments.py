"""Goods between sites, as spans of days on each of which the same amount leaves.

A span ends wherever its goods begin to arrive in another step, so that they can follow demand. It also ends wherever
its origin may change pace: at the start, at an opening or closing, or at a change of capacity or of the lane's days.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from optimizer.question.arrays import within_steps
from optimizer.question.problem import Problem
from scenarios.costs import standard_costs
from scenarios.network import Flags, Ints

_FEW_SPANS = 600  # a model this small lets every site change pace at every step


@dataclass(frozen=True, eq=False)
class Shipments:
    edges: Ints
    arcs: int  # the number of supply arcs
    arc: Ints
    start: Ints  # the first day on which goods leave; before the first edge for the opening pipeline
    end: Ints
    days: Ints

    def __len__(self) -> int:
        return len(self.arc)

    @cached_property
    def fills(self) -> Flags:
        """On their way at the start."""
        return self.start < self.edges[0]

    @cached_property
    def outlasts(self) -> Flags:
        """On their way at the horizon."""
        return self.start + self.days >= self.edges[-1]

    @cached_property
    def leaving(self) -> tuple[Ints, Ints, Ints, Ints]:
        return within_steps(self.start, self.end, self.edges)

    @cached_property
    def arriving(self) -> tuple[Ints, Ints, Ints, Ints]:
        return within_steps(self.start + self.days, self.end + self.days, self.edges)

    @cached_property
    def sent(self) -> csr_array:
        """The share [arc and step, shipment] that leaves in each step."""
        return self._shares(*self.leaving)

    @cached_property
    def arrived(self) -> csr_array:
        return self._shares(*self.arriving)

    def _shares(self, span: Ints, step: Ints, first: Ints, end: Ints) -> csr_array:
        steps, share = len(self.edges) - 1, (end - first) / (self.end - self.start)[span]
        return csr_array((share, (self.arc[span] * steps + step, span)), shape=(self.arcs * steps, len(self)))


def shipments_of(problem: Problem, active: Flags, may_change: Flags, can_open: Flags) -> Shipments:
    """The spans between sites that are `active` [S, T], and that `may_change` at the start of a step."""
    network, edges, supply = problem.network, problem.edges, problem.network.arcs.supply
    origin = network.arcs.origin[supply]
    site, operation = network.node_site[origin], network.nodes.operation[origin]
    days, limit = problem.days[supply], problem.arc_limit[supply]
    able = (limit > 0) & active[site]

    breaks = _changes(days) | _changes(able) | _changes(limit / problem.lengths)
    breaks |= _changes(problem.capacity / problem.lengths)[site] | _changes(problem.built)[site]
    breaks |= _changes(problem.product_capacity / problem.lengths)[operation]
    lanes = np.vstack([_changes(problem.lane_capacity / problem.lengths), np.zeros(problem.steps, dtype=bool)])
    breaks |= lanes[network.arcs.limits[supply]].any(axis=1)
    # The last rates go on to the horizon, so what arrives after it has no pace of its own.
    breaks |= (may_change[site] | (days.size <= _FEW_SPANS)) & (edges[:-1] + days < edges[-1])
    breaks[:, 0] = True

    arc, step = np.nonzero(breaks)
    end = np.append(np.where(arc[1:] == arc[:-1], edges[step[1:]], edges[-1]), edges[-1])[: len(arc)]
    kept, filled = able[arc, step], np.flatnonzero(_may_fill(problem, active[:, 0]))
    arc, lag = np.append(arc[kept], filled), np.append(days[arc, step][kept], days[filled, 0])
    start = np.append(edges[step][kept], edges[0] - days[filled, 0])
    end = np.append(end[kept], np.full(len(filled), edges[0]))

    run, arrival, first, last = within_steps(
        start + lag, end + lag, np.append(edges, edges[-1] + lag.max(initial=0) + 1)
    )
    destination = network.node_site[network.arcs.destination[arc[run]]]
    welcome = active[destination, np.minimum(arrival, problem.steps - 1)]
    # Goods for after the horizon leave evenly up to it, so a site that chooses to close before then sends none.
    quits = ((edges[1:] + days > edges[-1]) & (can_open & ~active)[site]).any(axis=1)
    welcome &= (arrival < problem.steps) | (first - lag[run] >= edges[0]) & ~quits[arc[run]]
    run, first, last = run[welcome], first[welcome], last[welcome]
    return Shipments(edges, supply.stop, arc[run], first - lag[run], last - lag[run], lag[run])


def may_have_run(problem: Problem, open_at_first: Flags) -> Flags:
    """The supply arcs that may have been in use before the start. They lead from cheaper goods to dearer ones, since
    goods that circle between two sites would come from nowhere.
    """
    network, supply = problem.network, problem.network.arcs.supply
    ran = (problem.ran_before | problem.runs_if_open & open_at_first)[network.node_site]
    origin, destination = network.arcs.origin[supply], network.arcs.destination[supply]
    worth = standard_costs(network, 0).nodes.sum(axis=0)
    rank = np.argsort(np.lexsort((_hops(problem), worth)))
    makes = network.nodes.makes & ~network.nodes.holds
    source, returning = makes[origin] & ~makes[destination], ~makes[origin] & makes[destination]
    onward = source | ~returning & (rank[origin] < rank[destination])
    return ran[origin] & ran[destination] & onward & (problem.arc_limit[supply, 0] > 0)


def _may_fill(problem: Problem, open_at_first: Flags) -> Flags:
    lagged = problem.days[problem.network.arcs.supply, 0] > 0
    if not (lagged.any() and (problem.ran_before | problem.runs_if_open).any()):
        return np.zeros(len(lagged), dtype=bool)
    return lagged & may_have_run(problem, open_at_first)


def _hops(problem: Problem) -> Ints:
    """The fewest arcs [N] between each node and one that makes its goods."""
    arcs, makes = problem.network.arcs, problem.network.nodes.makes
    hops = np.where(makes, 0, len(makes))
    while True:
        before = hops.copy()
        np.minimum.at(hops, arcs.destination[arcs.supply], before[arcs.origin[arcs.supply]] + 1)
        if np.array_equal(hops, before):
            return hops


def _changes(values: np.ndarray) -> Flags:
    """Where [row, step] a value is not that of the step before."""
    now, before = values[:, 1:], values[:, :-1]
    differs = now != before if values.dtype.kind in "bi" else (now > before * (1 + 1e-9)) | (before > now * (1 + 1e-9))
    return np.column_stack([np.zeros(len(values), dtype=bool), differs])
