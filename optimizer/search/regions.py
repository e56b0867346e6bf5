"""A smaller problem in which neighbouring markets are one. It finds good sites; the full problem prices them."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.problem import Problem
from scenarios.network import Floats, Ints, Network

_NEAREST = 2


@dataclass(frozen=True, eq=False)
class _Regions:
    network: Network
    market: Ints  # [K], the region's node for each market node
    first_market: Ints
    arc: Ints  # [A]
    first_arc: Ints


def in_regions(problem: Problem) -> Problem:
    """Markets form a region if they have the same cheapest sites and may use the same lanes."""
    if (regions := _regions_of(problem.network)) is None:
        return problem
    arcs, sites = problem.network.arcs, problem.network.nodes.at_sites
    volume = np.ones(problem.arc_limit.shape)
    volume[arcs.delivery] = problem.demand[arcs.destination[arcs.delivery] - sites]
    volume[arcs.collection] = problem.returns[arcs.origin[arcs.collection] - sites]

    def by_market(values: Floats) -> Floats:
        return summed_by(regions.market, len(regions.first_market), values)

    def by_arc(values: Floats) -> Floats:
        return summed_by(regions.arc, len(regions.first_arc), values)

    arc_weight = (volume + 1e-9) / by_arc(volume + 1e-9)[regions.arc]
    weight = (problem.demand + 1e-9) / by_market(problem.demand + 1e-9)[regions.market]
    changes = {name: by_market(getattr(problem, name)) for name in ("demand", "backlog", "returns", "waiting_limit")}
    changes |= {
        name: by_market(getattr(problem, name) * weight) for name in ("shortage_cost", "lost_revenue", "shortage_nudge")
    }
    changes |= {name: getattr(problem, name)[regions.first_market] for name in ("claim_group", "waiting_nudge")}
    return replace(
        problem,
        network=regions.network,
        arc_limit=by_arc(problem.arc_limit),
        days=problem.days[regions.first_arc],
        arc_costs={item: by_arc(cost * arc_weight) for item, cost in problem.arc_costs.items()},
        arc_co2=by_arc(problem.arc_co2 * arc_weight),
        **changes,  # type: ignore[arg-type]
    )


@lru_cache(maxsize=8)
def _regions_of(network: Network) -> _Regions | None:
    nodes, arcs, sites, products = network.nodes, network.arcs, network.nodes.at_sites, len(network.products.names)
    region = _grouped(network)
    if region.max(initial=-1) + 1 == len(region):
        return None
    place = np.append(np.arange(len(network.sites.names)), len(network.sites.names) + region)
    _, first_market, market = np.unique(
        place[nodes.place[sites:]] * products + network.market_product, return_index=True, return_inverse=True
    )
    node, kept = np.append(np.arange(sites), sites + market), np.append(np.arange(sites), sites + first_market)

    runs = arcs.supply, arcs.delivery, arcs.collection, arcs.onward
    kind = np.repeat(np.arange(4), [run.stop - run.start for run in runs])
    mode = np.unique(network.lanes.mode, return_inverse=True)[1][arcs.lane]
    own = np.arange(len(kind)) * (kind == 0)  # supply arcs keep their numbers
    keys = np.column_stack([kind, own, node[arcs.origin], node[arcs.destination], mode])
    _, first_arc, arc = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    ends = np.searchsorted(kind[first_arc], np.arange(5)).tolist()
    by_arc = [field.name for field in fields(arcs)[4:] if field.name != "lane_capacity"]
    joined = replace(arcs, **{name: getattr(arcs, name)[first_arc] for name in by_arc})
    joined = replace(
        joined, origin=node[joined.origin], destination=node[joined.destination],
        supply=slice(*ends[:2]), delivery=slice(*ends[1:3]), collection=slice(*ends[2:4]), onward=slice(*ends[3:]),
    )  # fmt: skip
    smaller = replace(
        network,
        markets=tuple(network.markets[one] for one in np.unique(region, return_index=True)[1]),
        nodes=replace(nodes, place=place[nodes.place[kept]], product=nodes.product[kept]),
        arcs=joined,
        demand=summed_by(market, len(first_market), network.demand),
        price=network.price[first_market],
        returns=summed_by(market, len(first_market), network.returns),
    )
    return _Regions(smaller, market, first_market, arc.ravel(), first_arc)


def _grouped(network: Network) -> Ints:
    """The region of each market. One whose lanes have a capacity stays alone."""
    arcs, place, sites, markets = network.arcs, network.nodes.place, len(network.sites.names), len(network.markets)
    usable, cost, alone = np.zeros((2, markets, sites)), np.zeros((markets, sites)), np.zeros((markets, 1))
    for number, (run, end, other) in enumerate(
        [(arcs.delivery, arcs.destination, arcs.origin), (arcs.collection, arcs.origin, arcs.destination)]
    ):
        market, site = place[end[run]] - sites, place[other[run]]
        np.add.at(usable[number], (market, site), arcs.allowed[run].sum(axis=1))
        limited = market[(arcs.limits[run] >= 0).any(axis=1)]
        alone[limited, 0] = limited + 1
        if run is arcs.delivery:
            np.add.at(cost, (market, site), (arcs.freight[run, 0] + arcs.duty[run, 0]) * arcs.allowed[run].sum(axis=1))
    mean = np.divide(cost, usable[0], out=np.full(cost.shape, np.inf), where=usable[0] > 0)
    traits = np.hstack([np.argsort(mean, axis=1, kind="stable")[:, :_NEAREST], *usable, alone])
    return np.unique(traits, axis=0, return_inverse=True)[1].ravel()
