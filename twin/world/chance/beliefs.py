"""The futures that a planner believes in on a morning: the expected one, and a few that spread around it.

None of them owes anything to what the real future holds.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from scenarios.network import Floats, Network
from twin.world.chance.effects import demand_factors
from twin.world.chance.future import Future
from twin.world.chance.incidents import Incident, draw_incidents, foreseeable
from twin.world.chance.streams import Streams, lognormal_factor

SAMPLES = 4
_SCORES = np.array([NormalDist().inv_cdf((number + 0.5) / SAMPLES) for number in range(SAMPLES)])
_SCORES /= _SCORES.std()
_LENGTH_ORDER = (2, 0, 3, 1)  # a Latin square, so that high demand meets short and long disruptions alike
_UNLEARNT = 0.4  # the share of the demand level's variance that is left in today's forecast


def expected_future(network: Network, real: Future, day: int, believed: tuple[Incident, ...], demand: Floats) -> Future:
    """`demand` [day from today, K] is the forecast, surges and slumps aside. No further disruption begins."""
    orders = real.orders.copy()
    orders[day:] = demand * demand_factors(network, believed, np.arange(day, network.horizon_days + 1)).T
    listed = np.repeat(network.returns.T / network.period_days, network.period_days, axis=0)
    return Future(real.streams, believed, orders, listed, listed)


def sampled_future(
    network: Network, real: Future, day: int, believed: tuple[Incident, ...], demand: Floats, number: int
) -> Future:
    """One of a Latin hypercube sample over the level of demand and the lengths of the disruptions in force.

    Demand rises with the `number`. Daily orders and further disruptions are drawn at random.
    """
    uncertainty = network.settings.uncertainty
    streams = Streams(real.streams.seed, real.streams.replication, f"rehearsal {number} on day {day}")
    longer = lognormal_factor(_SCORES[_LENGTH_ORDER[number]], uncertainty.end_estimate_error_pct / 100)
    incidents = [_lasting(incident, day, float(longer)) for incident in believed]
    risks = draw_incidents(foreseeable(network), streams)
    incidents += [each for each in risks if each.start > day and each.disruption.kind != "bad_batch"]
    if not uncertainty.random_demand:
        return expected_future(network, real, day, tuple(incidents), demand)

    periods_ahead = np.arange(len(demand)) / network.period_days
    unknown = 1 - (1 - _UNLEARNT) * (uncertainty.persistence_pct / 100) ** (2 * periods_ahead)
    shared, markets = uncertainty.shared_pct / 100, np.bincount(network.market_product)[network.market_product]
    variance = np.log1p((uncertainty.forecast_error_pct / 100) ** 2) * np.outer(
        unknown, shared + (1 - shared) / markets
    )
    level = np.exp(np.sqrt(variance) * _SCORES[number] - variance / 2)
    future, random = expected_future(network, real, day, tuple(incidents), demand * level), streams.of("orders")
    if noise := (uncertainty.daily_noise_pct / 100) ** 2:
        future.orders[day:] *= random.gamma(1 / noise, noise, demand.shape)
    future.orders[day:] = random.poisson(future.orders[day:])
    return future


def is_certain(network: Network, day: int, believed: tuple[Incident, ...]) -> bool:
    """Whether every sampled future would be the expected one."""
    uncertainty = network.settings.uncertainty
    has_open_end = uncertainty.end_estimate_error_pct and any(each.start + each.days > day for each in believed)
    return not (uncertainty.random_demand or has_open_end or foreseeable(network).disruptions)


def _lasting(incident: Incident, day: int, factor: float) -> Incident:
    """With its believed length times a factor, if it is still at full severity."""
    if incident.start + incident.days <= day:
        return incident
    return replace(incident, days=max(round(incident.days * factor), day - incident.start + 1))
