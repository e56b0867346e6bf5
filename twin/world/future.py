"""One future: everything that chance decides, drawn before any policy acts.

Draws go day by day, so two futures with the same inputs up to a day are the same up to that day. A second axis counts
markets and, within them, products.
"""

from dataclasses import dataclass

import numpy as np

from scenarios.network import Floats, Network
from twin.world.cohorts import Cohorts
from twin.world.effects import demand_factor
from twin.world.incidents import Incident, draw_incidents
from twin.world.streams import Streams, lognormal_factor


@dataclass(frozen=True, eq=False)
class Future:
    streams: Streams
    incidents: tuple[Incident, ...]
    orders: Floats  # [day, market and product]
    claims: Floats  # if every order is delivered at once, and nothing is faulty or recalled
    expected_claims: Floats  # their mean, given the orders


def draw_future(network: Network, streams: Streams) -> Future:
    incidents = draw_incidents(network, streams)
    return future_with(network, streams, incidents, _orders(network, streams, incidents))


def future_with(network: Network, streams: Streams, incidents: tuple[Incident, ...], orders: Floats) -> Future:
    """The future in which these incidents happen and these orders [day, market and product] arrive."""
    claims, expected = _claims(network, streams, orders.reshape(len(orders), len(network.markets), -1))
    return Future(streams, incidents, orders, claims.reshape(orders.shape), expected.reshape(orders.shape))


def _daily(network: Network, per_period: Floats) -> Floats:
    """Quantities [market, product, period] as [day, market, product]."""
    return np.repeat(np.moveaxis(per_period, -1, 0) / network.period_days, network.period_days, axis=0)


def _orders(network: Network, streams: Streams, incidents: tuple[Incident, ...]) -> Floats:
    uncertainty = network.settings.uncertainty
    factor, days = np.ones((network.horizon_days, *network.demand.shape[:2])), np.arange(network.horizon_days)
    for incident in incidents:
        if (disruption := incident.disruption).kind in ("demand_surge", "demand_slump"):
            struck = np.outer(disruption.markets, disruption.products)
            factor[:, struck] *= demand_factor(disruption, incident.strength(days))[:, None]
    if not uncertainty.random_demand:
        return (_daily(network, network.demand) * factor).reshape(len(days), -1)

    rate = _daily(network, network.demand * _demand_levels(network, streams))
    if variance := (uncertainty.daily_noise_pct / 100) ** 2:
        rate *= streams.of("daily noise").gamma(1 / variance, variance, rate.shape)
    orders = streams.of("orders").poisson(rate)
    # A surge adds to the undisturbed orders and a slump thins them, so both futures share the rest.
    orders[factor < 1] = streams.of("slump").binomial(orders[factor < 1], factor[factor < 1])
    orders[factor > 1] += streams.of("surge").poisson((rate * (factor - 1))[factor > 1])
    return orders.reshape(len(days), -1).astype(float)


def _demand_levels(network: Network, streams: Streams) -> Floats:
    """True demand over forecast [market, product, period]: lognormal, with a stationary AR(1) logarithm."""
    uncertainty = network.settings.uncertainty
    markets, products, periods = network.demand.shape
    shared, persistence = uncertainty.shared_pct / 100, uncertainty.persistence_pct / 100
    error = (
        np.sqrt(shared / 2) * streams.of("common level").standard_normal((periods, 1, 1))
        + np.sqrt(shared / 2) * streams.of("product level").standard_normal((periods, 1, products))
        + np.sqrt(1 - shared) * streams.of("market level").standard_normal((periods, markets, products))
    )
    for period in range(1, periods):
        error[period] = persistence * error[period - 1] + np.sqrt(1 - persistence**2) * error[period]
    return np.moveaxis(lognormal_factor(error, uncertainty.forecast_error_pct / 100), 0, -1)


def _claims(network: Network, streams: Streams, orders: Floats) -> tuple[Floats, Floats]:
    at_random = network.settings.uncertainty.random_returns
    expected = _daily(network, network.returns)
    claims = streams.of("listed returns").poisson(expected).astype(float) if at_random else expected
    failing = [product for product, law in enumerate(network.products.laws) if law is not None]
    if failing:
        outlooks = [_cohorts(network, product, orders[..., product]).outlook() for product in failing]
        mean, at_risk, expiring = (np.stack(part, axis=-1) for part in zip(*outlooks, strict=True))
        expected[..., failing] = mean
        claims[..., failing] = _failures(streams, mean, at_risk, expiring) if at_random else mean
    return claims, expected


def _cohorts(network: Network, product: int, orders: Floats) -> Cohorts:
    """The installed base if each order went out at once on its market's quickest lane."""
    lanes, days = network.lanes, network.horizon_days
    market = lanes.destination - len(network.sites.names)
    usable = (market >= 0) & lanes.allowed[:, product].any(axis=1)
    lag = np.full(len(network.markets), days)
    np.minimum.at(lag, market[usable], lanes.days[usable, product].min(axis=1))
    ordered_on = np.arange(days)[:, None] - lag
    cohorts = Cohorts(network.products.laws[product], network.state.installed_base[:, product], days)
    cohorts.add(slice(None), np.take_along_axis(orders, np.maximum(ordered_on, 0), axis=0) * (ordered_on >= 0))
    return cohorts


def _failures(streams: Streams, mean: Floats, at_risk: Floats, expiring: Floats) -> Floats:
    """Each day's claims, binomial over the units still at risk: a run of bad luck leaves fewer to fail later."""
    random, rounding = streams.of("failures"), streams.of("units at risk").random(mean.shape)
    hazard = np.clip(mean / np.maximum(at_risk, 1e-9), 0, 1)
    staying = 1 - np.clip(expiring / np.maximum(at_risk - mean, 1e-9), 0, 1)
    claims, spared, units = np.empty_like(mean), np.zeros(mean.shape[1:]), at_risk + rounding
    for day in range(len(mean)):
        claims[day] = random.binomial(np.maximum(units[day] + spared, 0).astype(np.int64), hazard[day])
        spared = (spared + mean[day] - claims[day]) * staying[day]
    return claims
