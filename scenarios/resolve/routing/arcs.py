"""The arcs with their values in every period."""

import numpy as np

from scenarios.limits import check_size
from scenarios.network import Arcs, Lanes, Nodes
from scenarios.resolve.routing.graph import INTERNAL, Links
from scenarios.resolve.routing.paths import PAIRS
from scenarios.resolve.scope import Values
from scenarios.resolve.transport.lanes import LaneTable
from scenarios.resolve.transport.rates import Rates
from scenarios.resolve.transport.tariffs import Tariffs


def lanes_and_arcs(
    table: LaneTable, tariffs: Tariffs, products: Values, nodes: Nodes, links: Links
) -> tuple[Lanes, Arcs]:
    scope, count = table.scope, len(links.lane)
    check_size(**{PAIRS: count}, periods=scope.periods)
    stops = np.cumsum([0, *links.counts]).tolist()
    supply, delivery, collection, onward = map(slice, stops, stops[1:])
    internal = links.lane == INTERNAL
    moving, sent = np.flatnonzero(~internal), np.flatnonzero(~internal[: delivery.stop])
    rates = Rates(table, links.lane[moving], nodes.product[links.origin[moving]], moving >= delivery.stop, products)
    start, end = (scope.places.country[nodes.place[ends[sent]]] for ends in (links.origin, links.destination))
    duty = tariffs.on_arcs(nodes.origin[links.origin[sent]], start, end, nodes.product[links.origin[sent]])

    def laid_out(values: np.ndarray, arcs: np.ndarray = moving, otherwise: int = 0) -> np.ndarray:
        whole = np.full((count, values.shape[1]), otherwise, dtype=values.dtype)
        whole[arcs] = values
        return np.broadcast_to(whole, (count, scope.periods))

    lanes, lane = _with_own_lanes(table.lanes, rates, links, nodes)
    limits = np.full((count, 2), -1)
    limits[moving], lane_capacity = rates.limits()
    return lanes, Arcs(
        supply=supply,
        delivery=delivery,
        collection=collection,
        onward=onward,
        origin=links.origin,
        destination=links.destination,
        lane=lane,
        internal=internal,
        limits=limits,
        lane_capacity=lane_capacity,
        allowed=laid_out(rates.allowed, otherwise=True),
        freight=laid_out(rates.freight()),
        duty=laid_out(duty, sent),
        co2=laid_out(rates.co2()),
        days=laid_out(rates.days()),
    )


def _with_own_lanes(lanes: Lanes, rates: Rates, links: Links, nodes: Nodes) -> tuple[Lanes, np.ndarray]:
    """With a lane from each site that has internal arcs to itself, and the lane of every arc."""
    km, first = lanes.km.copy(), np.unique(rates.lane, return_index=True)[1]
    period = rates.values.full(rates.allowed)[first].argmax(axis=1)
    km[rates.lane[first]] = rates.values.full(rates.km)[first, period]
    lane, internal = links.lane.copy(), links.lane == INTERNAL
    sites, own = np.unique(nodes.place[links.origin[internal]], return_inverse=True)
    lane[internal] = len(km) + own
    return Lanes(
        origin=np.append(lanes.origin, sites),
        destination=np.append(lanes.destination, sites),
        mode=lanes.mode + ("",) * len(sites),
        is_return=np.pad(lanes.is_return, (0, len(sites))),
        km=np.pad(km, (0, len(sites))),
    ), lane
