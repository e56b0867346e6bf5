"""How units fail. The work grows with days and markets, never with units.

A unit delivered on day d has age k on day d + k. An opening unit of age 0 counts as delivered on the day before day 0.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.chance.streams import Keys, normal, uniform
from twin.world.compiling import compiled

_MANY = 100  # expected claims in a day, from which the binomial law is as good as normal


class Wear(NamedTuple):
    """The failure laws as tables. A product without a law never fails."""

    claimed: Floats  # [P, age], the share that has claimed
    ageing: Floats  # [P, age], the share that claims on that day
    claim_share: Floats  # [P], in the end
    product: Ints  # [K]
    warranty_days: Ints  # [K]
    lag: Ints  # [K], the days of the quickest delivery
    opening: Floats  # [K, age], the units delivered before day 0, with those that have claimed
    opening_claims: Floats  # [K, day], expected of them


@lru_cache(maxsize=8)
def wear_of(network: Network) -> Wear:
    laws, base, days = network.products.laws, network.state.installed_base, network.horizon_days
    ages, product = np.arange(base.shape[1] + days + 2), np.array(network.market_product)
    claimed = np.array([0.0 * ages if law is None else law.claimed_by(ages) for law in laws])
    ageing = np.diff(claimed, axis=1, prepend=0)
    opening = base / np.maximum(1 - claimed[product, : base.shape[1]], 1e-12)
    opening_claims = np.zeros((len(product), days))
    for market in np.flatnonzero(base.any(axis=1)):
        opening_claims[market] = np.correlate(ageing[product[market], 1:], opening[market])[:days]

    arcs, lag = network.arcs, np.full(len(product), days)
    usable = arcs.delivery.start + np.flatnonzero(arcs.allowed[arcs.delivery].any(axis=1))
    np.minimum.at(lag, arcs.destination[usable] - network.nodes.at_sites, arcs.days[usable].min(axis=1))
    return Wear(
        claimed=claimed,
        ageing=ageing,
        claim_share=np.array([0.0 if law is None else float(law.claimed_by(law.warranty_days)) for law in laws]),
        product=product,
        warranty_days=np.array([0 if law is None else law.warranty_days for law in laws], dtype=np.int64)[product],
        lag=lag,
        opening=np.ascontiguousarray(opening),
        opening_claims=opening_claims,
    )


@compiled
def expect_claims(expected: Floats, ageing: Floats, day: int, units: float, warranty_days: int) -> None:
    """Add to the claims `expected` [day] those of units that are delivered on `day`."""
    later, shares = expected[day + 1 :], ageing[1:]
    for age in range(min(warranty_days, len(later))):
        later[age] += units * shares[age]


@compiled
def draw_failures(wear: Wear, orders: Floats, keys: Keys, expected: Floats, claims: Floats) -> None:
    """Each day's claims [K, day], binomial over the units still at risk: a run of bad luck leaves fewer to fail."""
    for k in range(len(orders)):
        warranty, lag, claimed = wear.warranty_days[k], wear.lag[k], wear.claimed[wear.product[k]]
        if warranty == 0:
            continue
        at_risk, spared = 0.0, 0.0
        for age in range(min(warranty, wear.opening.shape[1])):
            at_risk += wear.opening[k, age] * (1 - claimed[age])
        for day in range(orders.shape[1]):
            mean, units = expected[k, day], math.floor(at_risk + spared + uniform(keys[k], 4 * day))
            claims[k, day] = _binomial(max(units, 0), min(mean / max(at_risk, 1e-9), 1.0), keys[k], day)
            sold, expiring = orders[k, day - lag] if day >= lag else 0.0, 0.0
            if sold > 0:
                expect_claims(expected[k], wear.ageing[wear.product[k]], day, sold, warranty)
            if day - warranty >= lag:
                expiring = orders[k, day - warranty - lag] * (1 - claimed[warranty])
            elif 0 <= warranty - day - 1 < wear.opening.shape[1]:
                expiring = wear.opening[k, warranty - day - 1] * (1 - wear.claim_share[wear.product[k]])
            spared = (spared + mean - claims[k, day]) * (1 - min(expiring / max(at_risk - mean, 1e-9), 1.0))
            at_risk += sold - mean - expiring


@compiled
def _binomial(units: int, chance: float, key: np.uint64, day: int) -> float:
    """By inverting the distribution, so that a few more units at risk mean much the same luck."""
    rarer, luck = min(chance, 1 - chance), uniform(key, 4 * day + 1)
    if units * rarer > _MANY:
        count = math.floor(units * rarer + math.sqrt(units * rarer * (1 - rarer)) * normal(key, 2 * day + 1) + luck)
    else:
        count, mass = 0, math.exp(units * math.log1p(-rarer))
        while luck > mass > 0 and count < units:
            luck -= mass
            count += 1
            mass *= (units - count + 1) / count * rarer / (1 - rarer)
    return float(count if chance <= 0.5 else units - count)
