"""The claims that a plan expects, and when they reach a bench."""

from functools import lru_cache

import numpy as np

from optimizer.question.arrays import cheapest_of, summed_by
from optimizer.question.losses import usual_deliveries
from scenarios.failure import FailureLaw
from scenarios.network import Floats, Ints, Network, State


def expected(network: Network, state: State, edges: Ints, demand: Floats) -> dict[str, np.ndarray]:
    """The returns if the backlog and all `demand` [K, T] are met. Warranties start on the usual delivery."""
    product, laws = network.market_product, network.products.laws
    orders = demand + np.outer(state.backlog.sum(axis=1), edges[:-1] == edges[0])
    returns = network.returns[:, edges[:-1] // network.period_days] * np.diff(edges) / network.period_days
    returns[:, 0] += state.open_claims.sum(axis=1)
    transit = usual_deliveries(network)[1] * (network.settings.rules != "paper")
    groups: dict[tuple[FailureLaw, int], list[int]] = {}
    for node, (its, days) in enumerate(zip(product.tolist(), transit.tolist(), strict=True)):
        if (law := laws[its]) is not None:
            groups.setdefault((law, days), []).append(node)

    share, group = np.zeros((len(groups) + 1, *orders.shape[1:] * 2)), np.zeros(len(product), dtype=np.int64)
    for number, ((law, days), nodes) in enumerate(groups.items(), 1):
        share[number], group[nodes] = _claim_shares(law, edges, days), number
        returns[nodes] += orders[nodes] @ share[number]
        if (base := state.installed_base[nodes]).any():
            returns[nodes] += law.claims_from(base, edges - edges[0])
    return {"returns": returns, "claim_share": share, "claim_group": group, "claim_days": _days_to_benches(network)}


def _claim_shares(law: FailureLaw, edges: Ints, transit: int) -> Floats:
    """The share [sale step, claim step] of a step's evenly spread sales that comes back in each step."""
    summed = _claimed_summed(law, int(edges[-1]))[np.maximum(edges - edges[:, None] - transit, 0)]
    return np.maximum(-np.diff(np.diff(summed, axis=0), axis=1), 0) / np.diff(edges)[:, None]


@lru_cache(maxsize=256)
def _claimed_summed(law: FailureLaw, days: int) -> Floats:
    """At each age, the sum over all lower ages of the share that has claimed."""
    return np.append(0, law.claimed_by(np.arange(days)).cumsum())


@lru_cache(maxsize=16)
def _days_to_benches(network: Network) -> Ints:
    """The mean days [N] from a claim to each node, over the arcs that are the cheapest from their origin if any are."""
    arcs, size = network.arcs, len(network.nodes.place)
    days = np.zeros(size)
    for run in (arcs.collection, arcs.onward):
        origin, destination = arcs.origin[run], arcs.destination[run]
        weight = 1e-6 + (cheapest_of(origin, size, arcs.freight[run, 0])[origin] == np.arange(len(origin)))
        travelled = summed_by(destination, size, weight * (days[origin] + arcs.days[run, 0]))
        days += travelled / np.maximum(summed_by(destination, size, weight), 1e-9)
    return np.rint(days[: network.nodes.at_sites]).astype(np.int64)
