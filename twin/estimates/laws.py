"""Exact means under the laws by which the world draws its incidents."""

import numpy as np
from scipy.special import ndtr

from scenarios.network import Disruption, Floats, Ints, Network


def starts_by_day(network: Network, disruption: Disruption) -> Floats:
    """The expected number of its incidents that start on each day."""
    days = np.arange(network.horizon_days)
    if disruption.start_day is not None:
        return disruption.chance * (days == disruption.start_day).astype(float)
    if disruption.after is None:
        return np.full(len(days), disruption.chance * disruption.per_year / 365)
    triggers = np.sum([starts_by_day(network, d) for d in network.disruptions if d.row == disruption.after], axis=0)
    return disruption.chance * np.concatenate([np.zeros(min(disruption.after_days, len(days))), triggers])[: len(days)]


def can_repeat(network: Network, disruption: Disruption) -> bool:
    """Whether its starts are a Poisson process. Otherwise there is at most one."""
    if disruption.after is None:
        return disruption.start_day is None
    return can_repeat(network, next(d for d in network.disruptions if d.row == disruption.after))


def strength_by_age(disruption: Disruption, ages: Ints) -> Floats:
    """An incident's expected strength so many days after its start, with its recovery."""
    recovery = disruption.recovery_days
    return (_days_beyond(disruption, ages - recovery) - _days_beyond(disruption, ages + 1)) / (recovery + 1)


def _days_beyond(disruption: Disruption, day: Ints) -> Floats:
    """The mean of max(length - day, 0). Rounding a length at random leaves it as it is for whole days."""
    mean, after = disruption.days, np.maximum(day, 1e-300)
    if disruption.days_law == "fixed":
        return np.maximum(round(mean) - day, 0).astype(float)
    if not mean or (disruption.days_law == "lognormal" and not disruption.days_spread):
        return np.maximum(mean - day, 0)
    if disruption.days_law == "exponential":
        return mean * np.exp(-after / mean) - np.minimum(day, 0)
    sigma = np.sqrt(np.log1p(disruption.days_spread**2))
    score = (np.log(mean) - np.log(after)) / sigma + sigma / 2
    return mean * ndtr(score) - day * ndtr(score - sigma)
