"""One future: everything that chance decides, drawn before any policy acts.

Draws go day by day, so two futures with the same inputs up to a day are the same up to that day.
"""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from scenarios.network import Floats, Network
from twin.world.chance.effects import demand_factors
from twin.world.chance.failures import draw_failures, wear_of
from twin.world.chance.incidents import Incident, draw_incidents
from twin.world.chance.streams import Keys, Streams, keys_of, lognormal_factor
from twin.world.compiling import fast

_QUANTILES = 2048


@dataclass(frozen=True, eq=False)
class Future:
    streams: Streams
    incidents: tuple[Incident, ...]
    orders: Floats  # [day, K]
    claims: Floats  # if every order is delivered at once, and nothing is faulty or recalled
    expected_claims: Floats  # their mean, given the orders


def draw_future(network: Network, streams: Streams) -> Future:
    incidents = draw_incidents(network, streams)
    return future_with(network, streams, incidents, draw_orders(network, streams, incidents))


def future_with(network: Network, streams: Streams, incidents: tuple[Incident, ...], orders: Floats) -> Future:
    """The future in which these incidents happen and these orders [day, K] arrive."""
    at_random, wear, names = network.settings.uncertainty.random_returns, wear_of(network), market_keys(network)
    expected = _daily(network, network.returns) + wear.opening_claims
    claims = expected.copy()
    if at_random:
        listed = np.flatnonzero(network.returns.any(axis=1))
        for market, random in zip(listed, streams.each("listed returns", names[listed]), strict=True):
            claims[market] = random.poisson(expected[market])
    if wear.warranty_days.any():
        sold = np.ascontiguousarray(orders.T, dtype=float)
        fast(draw_failures)(wear, sold, streams.keys("failures", names), expected, claims)
    return Future(streams, incidents, orders, (claims if at_random else expected).T, expected.T)


def draw_orders(network: Network, streams: Streams, incidents: tuple[Incident, ...]) -> Floats:
    uncertainty, names = network.settings.uncertainty, market_keys(network)
    factor = demand_factors(network, incidents, np.arange(network.horizon_days + 1))
    if not uncertainty.random_demand:
        return (_daily(network, network.demand) * factor).T

    rate = _daily(network, network.demand * demand_levels(network, streams))
    if variance := (uncertainty.daily_noise_pct / 100) ** 2:
        for row, random in zip(rate, streams.each("daily noise", names), strict=True):
            row *= random.gamma(1 / variance, variance, len(row))
    orders = np.zeros(rate.shape)
    for row, mean, random in zip(orders, rate, streams.each("orders", names), strict=True):
        row[:] = random.poisson(mean)
    # A surge adds to the undisturbed orders and a slump thins them, so both futures share the rest.
    thinned, swollen = np.flatnonzero((factor < 1).any(axis=1)), np.flatnonzero((factor > 1).any(axis=1))
    for market, random in zip(thinned, streams.each("slump", names[thinned]), strict=True):
        days = factor[market] < 1
        orders[market, days] = random.binomial(orders[market, days].astype(np.int64), factor[market, days])
    for market, random in zip(swollen, streams.each("surge", names[swollen]), strict=True):
        orders[market] += random.poisson(rate[market] * np.maximum(factor[market] - 1, 0))
    return orders.T


def demand_levels(network: Network, streams: Streams) -> Floats:
    """True demand over forecast [K, T]: lognormal, with a stationary AR(1) logarithm."""
    uncertainty, periods = network.settings.uncertainty, network.periods
    if not uncertainty.forecast_error_pct:
        return np.ones(network.demand.shape)
    shared, persistence = uncertainty.shared_pct / 100, uncertainty.persistence_pct / 100

    def normals(source: str, names: Keys) -> Floats:
        return np.reshape([random.standard_normal(periods) for random in streams.each(source, names)], (-1, periods))

    error = (
        np.sqrt(shared / 2) * streams.of("common level").standard_normal(periods)
        + np.sqrt(shared / 2) * normals("product level", keys_of(network.products.names))[network.market_product]
        + np.sqrt(1 - shared) * normals("market level", market_keys(network))
    )
    for period in range(1, periods):
        error[:, period] = persistence * error[:, period - 1] + np.sqrt(1 - persistence**2) * error[:, period]
    return lognormal_factor(error, uncertainty.forecast_error_pct / 100)


@lru_cache(maxsize=8)
def market_keys(network: Network) -> Keys:
    places, products, markets = network.places, network.products.names, network.nodes.place[network.nodes.at_sites :]
    return keys_of((places[place], products[its]) for place, its in zip(markets, network.market_product, strict=True))


@lru_cache(maxsize=8)
def lane_keys(network: Network) -> Keys:
    places, lanes = network.places, network.lanes
    ends = zip(lanes.origin, lanes.destination, lanes.mode, strict=True)
    return keys_of((places[origin], places[to], mode) for origin, to, mode in ends)


def transit_luck(network: Network) -> Floats:
    """Equally likely factors on a lane's days: the quantiles of a lognormal law with a mean of 1."""
    if not (spread := network.settings.uncertainty.transit_spread_pct / 100):
        return np.ones(1)
    factors = lognormal_factor(
        np.array([NormalDist().inv_cdf((n + 0.5) / _QUANTILES) for n in range(_QUANTILES)]), spread
    )
    return factors / factors.mean()


def _daily(network: Network, per_period: Floats) -> Floats:
    return np.repeat(per_period / network.period_days, network.period_days, axis=1)
