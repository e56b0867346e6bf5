"""Of equally cheap plans, the one that leaves the sites as they are."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from scenarios.network import Flags


def without_needless_changes(problem: Problem, solution: Solution) -> Solution:
    """Undo each closing that saves nothing, and each opening of a site that then does nothing."""
    is_open, saved = solution.configuration.open.copy(), 0.0
    busy = _busy(problem, solution)
    for site in np.flatnonzero((is_open != problem.was_open[:, None]).any(axis=1)).tolist():
        for steps in _spells(is_open[site] != problem.was_open[site]):
            undone = is_open.copy()
            undone[site, steps] = problem.was_open[site]
            saving = _site_cost(problem, site, is_open[site]) - _site_cost(problem, site, undone[site])
            if saving >= 0 and _is_allowed(problem, undone, busy):
                is_open, saved = undone, saved + saving
    cost = solution.cost - saved
    configuration = Configuration(is_open, solution.configuration.added)
    return replace(solution, configuration=configuration, cost=cost, lower_bound=min(solution.lower_bound, cost))


def _spells(differs: Flags) -> Iterator[slice]:
    """The runs of steps in which a flag is set."""
    turns = np.flatnonzero(np.diff(differs, prepend=False, append=False)).tolist()
    return map(slice, turns[::2], turns[1::2])


def _busy(problem: Problem, solution: Solution) -> Flags:
    """The sites [S, T] that must run: those that are ever used, while they are open."""
    network = problem.network
    used = np.zeros(len(network.places), dtype=bool)
    arcs = np.flatnonzero(solution.flow.any(axis=1))
    arcs = np.append(arcs, solution.shipments.arc[solution.shipped > 0])
    used[network.nodes.place[network.arcs.origin[arcs]]] = True
    used[network.nodes.place[network.arcs.destination[arcs]]] = True
    used[network.node_site[solution.stock.any(axis=1) | problem.supply.any(axis=1)]] = True
    sites = used[: len(problem.was_open)] | solution.configuration.added.any(axis=1)
    return sites[:, None] & solution.configuration.open


def _site_cost(problem: Problem, site: int, is_open: Flags) -> float:
    before = np.append(problem.was_open[site], is_open[:-1])
    return float(
        problem.fixed_cost[site] @ is_open
        + problem.opening_cost[site] @ (is_open & ~before)
        + problem.closing_cost[site] @ (before & ~is_open)
    )


def _is_allowed(problem: Problem, is_open: Flags, busy: Flags) -> bool:
    planning, sites = problem.network.settings.planning, problem.network.sites
    limits = (planning.max_open_plants, sites.is_plant), (planning.max_open_warehouses, sites.is_warehouse)
    if any(most is not None and is_open[alike].sum(axis=0).max() > most for most, alike in limits):
        return False
    return not ((problem.must_open | busy) & ~is_open).any() and not (is_open & ~problem.may_open).any()
