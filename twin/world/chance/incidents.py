"""Incidents: the occurrences of a case's disruptions in one future."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from scenarios.network import Disruption, Floats, Ints, Network
from twin.world.chance.streams import Streams, lognormal_factor


@dataclass(frozen=True)
class Incident:
    disruption: Disruption
    start: int
    days: int  # at full severity; recovery follows
    estimated_days: int

    @property
    def end(self) -> int:
        """The first day on which nothing is left of it."""
        return self.start + self.days + self.disruption.recovery_days

    def strength(self, day: int | Ints) -> Floats:
        """1 at full severity, falling in equal steps during recovery, and 0 outside."""
        fading = (self.end - np.asarray(day)) / (self.disruption.recovery_days + 1)
        return np.where(np.asarray(day) >= self.start, np.clip(fading, 0, 1), 0.0)

    def as_believed(self, today: int) -> "Incident":
        """The incident as the planner sees it. One that outlasts its estimate is expected to go on a quarter longer."""
        elapsed = today - self.start
        if elapsed >= self.days:
            return replace(self, estimated_days=self.days)
        days = self.estimated_days if elapsed < self.estimated_days else elapsed + 1 + elapsed // 4
        return replace(self, days=days, estimated_days=days)


@lru_cache(maxsize=8)
def foreseeable(network: Network) -> Network:
    """The network with its risks alone. What is sure to strike on a set day is a test, and comes as a surprise."""
    risks = [d for d in network.disruptions if d.start_day is None or d.chance < 1]
    while len(kept := [d for d in risks if d.after in (None, *(other.row for other in risks))]) < len(risks):
        risks = kept
    return replace(network, disruptions=tuple(risks))


def draw_incidents(network: Network, streams: Streams) -> tuple[Incident, ...]:
    """Every incident that starts within the horizon, in order."""
    incidents: list[Incident] = []
    for disruption in network.disruptions:
        for number, start in enumerate(_starts(disruption, network.horizon_days, streams)):
            incidents += _chain(network, streams, disruption, start, (disruption.name, number))
    return tuple(sorted(incidents, key=lambda incident: (incident.start, incident.disruption.name)))


def _starts(disruption: Disruption, horizon_days: int, streams: Streams) -> Iterator[int]:
    if disruption.start_day is not None:
        yield disruption.start_day
    elif disruption.per_year > 0:
        gaps, day = streams.of("start", disruption.name), 0.0
        while (day := day + gaps.exponential(365 / disruption.per_year)) < horizon_days:
            yield int(day)


def _chain(
    network: Network, streams: Streams, disruption: Disruption, start: int, key: tuple[str | int, ...]
) -> Iterator[Incident]:
    """An incident, if its chance comes up, and those that it sets off."""
    random = streams.of("incident", *key)
    if start >= network.horizon_days or random.random() >= disruption.chance:
        return
    error = lognormal_factor(random.standard_normal(1), network.settings.uncertainty.end_estimate_error_pct / 100)
    days = _length(disruption, random)
    yield Incident(disruption, start, days, max(round(days * error.item()), 1))
    for follower in network.disruptions:
        if follower.after == disruption.row and follower.name not in key:
            yield from _chain(network, streams, follower, start + follower.after_days, (*key, follower.name))


def _length(disruption: Disruption, random: np.random.Generator) -> int:
    if disruption.days_law == "fixed":
        return round(disruption.days)
    if disruption.days_law == "exponential":
        factor = random.exponential()
    else:
        factor = lognormal_factor(random.standard_normal(1), disruption.days_spread).item()
    return int(disruption.days * factor + random.random())  # rounding at random keeps the mean
