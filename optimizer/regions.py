"""A smaller problem in which neighbouring markets are one. It finds good sites; the full problem prices them."""

from dataclasses import replace

import numpy as np

from optimizer.accounts import summed_by
from optimizer.problem import Problem
from scenarios.network import Ints

_NEAREST = 2


def in_regions(problem: Problem) -> Problem:
    """Markets form a region if they have the same cheapest sites and may use the same lanes."""
    network, lanes, sites = problem.network, problem.network.lanes, len(problem.was_open)
    region = _regions(problem)
    first_market = np.unique(region, return_index=True)[1]
    if len(first_market) == len(region):
        return problem
    place, places = np.append(np.arange(sites), sites + region), sites + len(first_market)
    ends = place[lanes.origin] * places + place[lanes.destination]
    _, first_lane, lane = np.unique(ends, return_index=True, return_inverse=True)

    market = np.maximum(lanes.origin, lanes.destination) - sites
    volume = np.where(lanes.is_return[:, None, None], problem.returns[market.clip(0)], problem.demand[market.clip(0)])
    weight = (volume + 1e-9) / summed_by(lane, len(first_lane), volume + 1e-9)[lane]
    # Only the lanes' ends are read from the network; their numbers are in the problem.
    joined = replace(
        lanes,
        origin=place[lanes.origin[first_lane]],
        destination=place[lanes.destination[first_lane]],
        is_return=lanes.is_return[first_lane],
    )
    return replace(
        problem,
        network=replace(network, markets=tuple(network.markets[one] for one in first_market), lanes=joined),
        demand=summed_by(region, len(first_market), problem.demand),
        returns=summed_by(region, len(first_market), problem.returns),
        lane_limit=summed_by(lane, len(first_lane), problem.lane_limit),
        transport_cost=summed_by(lane, len(first_lane), problem.transport_cost * weight),
        duty=summed_by(lane, len(first_lane), problem.duty * weight),
    )


def _regions(problem: Problem) -> Ints:
    lanes, sites, markets = problem.network.lanes, len(problem.was_open), len(problem.demand)
    to_market, from_market = lanes.destination >= sites, lanes.origin >= sites
    deliveries = lanes.destination[to_market] - sites, lanes.origin[to_market]
    cost = np.full((markets, sites), np.inf)
    cost[deliveries] = (lanes.cost[to_market, :, 0] + lanes.duty[to_market, :, 0]).sum(axis=1)
    usable = np.zeros((2, markets, sites))
    usable[0][deliveries] = (problem.lane_limit[to_market] > 0).sum(axis=(1, 2))
    usable[1][lanes.origin[from_market] - sites, lanes.destination[from_market]] = (
        problem.lane_limit[from_market] > 0
    ).sum(axis=(1, 2))
    traits = np.hstack([np.argsort(cost, axis=1, kind="stable")[:, :_NEAREST], *usable])
    return np.unique(traits, axis=0, return_inverse=True)[1].ravel()
