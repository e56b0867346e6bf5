"""Sales that a failure cost in markets that the failed site never served, and the source that the two shared."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.network import Flags, Floats, Ints, Network
from scenarios.striking import struck_markets
from twin.world.books.ledger import Books
from twin.world.books.run_out import chain_days
from twin.world.chance.incidents import Incident
from twin.world.network.terms import struck_by
from twin.world.plan.flows import MOST_TIERS, Flows
from twin.world.state import State

FAILURES = ("outage", "stock_loss", "slowdown")


class KnockOn(NamedTuple):
    disruption: str
    failed: str
    market: str
    product: str
    through: str
    shared: str  # capacity or stock
    shared_product: str  # what the site took over from the failed one
    lost_units: float


def knock_ons(
    network: Network, s: State, books: Books, first: Flows, incidents: Sequence[Incident]
) -> Iterator[KnockOn]:
    """A failure's sales are those lost while it lasted, and for a lead time and the orders' patience after that.

    They are no more than the load that the shared site took over.
    A market that another disruption struck in that time is left out. One loss is put down to one failure at most.
    """
    sites, names, products = network.nodes.at_sites, network.places, network.products.names
    failures = [incident for incident in incidents if incident.disruption.kind in FAILURES]
    if not failures or not s.diary["lost"].any():
        return
    lost = s.diary["lost"].copy()
    felt = chain_days(network, first, s.arcs["days"]) + network.settings.execution.patience_days + 1
    for incident in failures:
        days = slice(incident.start, incident.end + felt)
        periods = slice(days.start // network.period_days, (days.stop - 1) // network.period_days + 1)
        planned = first.rate[:, periods].sum(axis=1) > 0
        served = _struck(network, first, planned, incident)
        victims = lost[days].sum(axis=0) > 1e3 * s.clock["tiny"]
        for other in incidents:
            if other.start < days.stop and other.end + felt > days.start:
                victims &= ~_struck(network, first, planned, other)[sites:]
        if not victims.any():
            continue
        helping = _helpers(network, books, first, served, periods)
        was_full = books.counts["days_full"][periods].sum(axis=0) > 0
        for k in np.flatnonzero(victims):
            own = _reached(first.destination[planned], first.origin[planned], np.arange(len(served)) == sites + k)
            if shared := _shared(network, own[:sites], helping, was_full):
                node, what = shared
                use = network.operations.capacity_use[network.nodes.operation, periods.start]
                there = own[:sites] & (network.node_site == network.node_site[node])
                yield KnockOn(
                    incident.disruption.name,
                    incident.disruption.target,
                    names[network.nodes.place[sites + k]],
                    products[network.market_product[k]],
                    names[network.nodes.place[node]],
                    what,
                    products[network.nodes.product[node]],
                    float(min(lost[days, k].sum(), helping[node] * use[node] / use[there].min())),
                )
                lost[days, k] = 0


def _struck(network: Network, first: Flows, planned: Flags, incident: Incident) -> Flags:
    """The nodes that an incident strikes itself, and all that the first plan supplies from those."""
    nodes, disruption = np.zeros(len(network.nodes.place), dtype=bool), incident.disruption
    if disruption.kind == "demand_surge":
        nodes[network.nodes.at_sites :] = struck_markets(network, disruption)
    elif disruption.kind in FAILURES:
        nodes[: network.nodes.at_sites], arcs = struck_by(network, disruption)
        nodes[network.arcs.destination[first.arcs[arcs[first.arcs] & planned[: len(first.arcs)]]]] = True
    return _reached(first.origin[planned], first.destination[planned], nodes)


def _helpers(network: Network, books: Books, first: Flows, served: Flags, periods: slice) -> Floats:
    """The units [N] beyond the first plan that each node sent to the struck ones, or towards those that did."""
    arcs, parts, sites = network.arcs, network.production_parts, network.nodes.at_sites
    origin, destination = arcs.origin[arcs.goods], arcs.destination[arcs.goods]
    shipped = books.counts["shipped"][periods, arcs.goods].sum(axis=0)
    extra = shipped.copy()
    extra[first.arcs] -= first.rate[: len(first.arcs), periods].sum(axis=1) * network.period_days
    took_over = served[destination] & (extra > 1e-6 * shipped)
    helping = summed_by(origin[took_over], len(served), extra[took_over])
    source, user = np.append(origin[shipped > 0], parts.part), np.append(destination[shipped > 0], parts.node)
    for _ in range(MOST_TIERS):  # each tier counts a little less, so that the nearest shared node is named
        np.maximum.at(helping, source, helping[user] * (1 - 1e-9))
    return helping[:sites]


def _shared(network: Network, own: Flags, helping: Floats, was_full: Flags) -> tuple[int, str] | None:
    """Of the nodes that helped: one at a site too full for the market's `own` goods, or else one of those."""
    site = network.node_site
    for what, candidates in (("capacity", np.isin(site, site[own & was_full])), ("stock", own)):
        if (helping * candidates).any():
            return int((helping * candidates).argmax()), what
    return None


def _reached(start: Ints, end: Ints, nodes: Flags) -> Flags:
    """These nodes, and all that links lead to from them."""
    while not nodes[end[nodes[start]]].all():
        nodes = nodes.copy()
        nodes[end[nodes[start]]] = True
    return nodes
