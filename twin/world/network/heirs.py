"""What a closed site leaves behind goes to an open site of its type: one that the plan uses, and the nearest."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.prices import DUTY, FREIGHT
from twin.world.network.terms import Terms


class Move(NamedTuple):
    to: int
    freight: float
    duty: float
    days: int


@lru_cache(maxsize=64)
def heir_of(terms: Terms, node: int, busy: bytes) -> Move | None:
    """`busy` marks the site nodes that the plan uses."""
    network, nodes, site = terms.network, terms.network.nodes, terms.network.node_site
    kind = (network.sites.is_plant + 2 * network.sites.is_supplier)[site]
    alike = terms.open & (nodes.product[: len(site)] == nodes.product[node]) & (kind == kind[node])

    def rank(move: Move) -> tuple[bool, bool, bool, float, float]:
        here, there = site[node], site[move.to]
        east = (network.lon[here] - network.lon[there] + 180) % 360 - 180
        apart = np.hypot(network.lat[here] - network.lat[there], east * np.cos(np.radians(network.lat[here])))
        relabelled = nodes.origin[move.to] != nodes.origin[node]
        return (
            relabelled,
            not busy[move.to],
            not terms.live[move.to],
            np.inf if np.isnan(apart) else apart,
            move.freight + move.duty,
        )

    return min((_move(terms, node, int(to)) for to in np.flatnonzero(alike)), key=rank, default=None)


def _move(terms: Terms, node: int, to: int) -> Move:
    """Along the cheapest lane between the two, or else at the mean freight of the lanes into the new site."""
    network, arcs = terms.network, terms.network.arcs
    freight, duty = terms.moving[FREIGHT], terms.moving[DUTY]
    into = np.flatnonzero(terms.allowed & (arcs.destination == to) & ~arcs.internal)
    goods = into[into < arcs.supply.stop]
    direct = goods[(arcs.origin[goods] == node) & ~terms.cut[goods]]
    if len(direct):
        arc = direct[terms.carriage[direct].argmin()]
        return Move(to, freight[arc], duty[arc], terms.days[arc])
    countries = network.country[network.nodes.place[[node, to]]]
    tariff = network.tariffs[countries[0], countries[1], network.nodes.product[node], terms.period]
    usual = freight[goods if len(goods) else into]
    return Move(to, float(usual.mean()) if len(usual) else 0.0, tariff, network.settings.execution.transfer_days)
