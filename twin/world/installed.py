"""The installed base: what has been delivered, and the claims that come of it."""

from dataclasses import dataclass

import numpy as np

from scenarios.failure import FailureLaw
from scenarios.network import Disruption, Floats, Ints, Network
from twin.world.cohorts import Cohorts
from twin.world.future import Future
from twin.world.goods import Taint
from twin.world.incidents import Incident


@dataclass(frozen=True, eq=False)
class _Recall:
    daily: Floats  # [M, P]
    end: int


class InstalledBase:
    def __init__(self, network: Network, future: Future) -> None:
        self._network, self._future, self._shape = network, future, network.demand.shape[:2]
        base, laws = network.state.installed_base, network.products.laws
        self._cohorts = [(p, Cohorts(law, base[:, p], network.horizon_days)) for p, law in enumerate(laws)]
        self._sound = len(self._cohorts)  # the later ones hold bad units
        self._taints: list[tuple[Taint, FailureLaw]] = []  # one for each of those
        self._recalls: list[_Recall] = []
        self._listed = np.tile([law is None for law in laws], self._shape[0])
        self._unclaimed = np.where(self._listed, np.inf, base.sum(axis=2).ravel())
        self._rounding = future.streams.of("claim rounding") if network.settings.uncertainty.random_returns else None

    def follow(self, disruption: Disruption, taint: Taint) -> None:
        """From now on, keep a bad batch's units apart. They fail at a constant rate, and claim within the warranty."""
        days = self._network.horizon_days
        for product in np.flatnonzero(disruption.products).tolist():
            warranty = int(self._network.products.warranty_days[product])
            if not warranty and self._network.returns[:, product].any():  # it comes back, for a time not given
                warranty = days
            law = FailureLaw(1.0, disruption.failure_days, warranty)
            self._cohorts.append((product, Cohorts(law, np.zeros((self._shape[0], 1)), days)))
            self._taints.append((taint, law))

    def recall(self, incident: Incident) -> None:
        disruption, units = incident.disruption, np.zeros(self._shape)
        share = np.where(disruption.markets, min(disruption.severity, 1), 0.0)
        for product, cohorts in self._cohorts:
            if disruption.products[product]:
                units[:, product] += cohorts.recall(incident.start, disruption.lookback_days, share)
        days = max(incident.days, 1)
        self._recalls.append(_Recall(units / days, incident.start + days))

    def deliver(self, day: int, units: Floats) -> None:
        self._unclaimed += units
        sound = units.reshape(self._shape).copy()
        for (product, cohorts), (taint, _) in zip(self._cohorts[self._sound :], self._taints, strict=True):
            bad = taint.arrivals[day, -units.size :].reshape(self._shape)[:, product]
            bad = np.minimum(bad, sound[:, product])
            cohorts.add(day, bad)
            sound[:, product] -= bad
        for product, cohorts in self._cohorts[: self._sound]:
            cohorts.add(day, sound[:, product])

    def claims(self, day: int) -> Floats:
        """Today's claims [market node]: the future's own, in proportion to what was really delivered."""
        mean = np.zeros(self._shape)
        for product, cohorts in self._cohorts:
            mean[:, product] += cohorts.expected_claims(day)
        for recall in self._recalls:
            mean += recall.daily * (day < recall.end)
        drawn, expected = self._future.claims[day], self._future.expected_claims[day]
        claims = mean = mean.ravel() + expected * self._listed
        if self._rounding is not None:
            claims = drawn * np.minimum(mean / np.maximum(expected, 1e-300), 1) + np.maximum(mean - expected, 0)
            claims = np.floor(claims + self._rounding.random(len(claims)))
        claims = np.minimum(claims, self._unclaimed)
        self._unclaimed -= claims
        return claims

    def expected_between(self, edges: Ints) -> Floats:
        """The claims [M, P, step] to expect from the units delivered before the first edge."""
        claims = np.zeros((*self._shape, len(edges) - 1))
        for product, cohorts in self._cohorts:
            claims[:, product] += cohorts.expected_between(int(edges[0]), edges)
        for recall in self._recalls:
            claims += recall.daily[..., None] * np.diff(np.minimum(edges, recall.end))
        return claims

    def working(self, today: int) -> Floats:
        units = np.zeros(self._shape)
        for product, cohorts in self._cohorts:
            units[:, product] += cohorts.working(today)
        return units

    def still_to_claim(self, today: int, on_the_way: Floats) -> Floats:
        """The claims [market node] yet to come from the units delivered, and from those on their way to customers."""
        laws = self._network.products.laws
        sound, claims = on_the_way.reshape(self._shape).copy(), np.zeros(self._shape)
        for (product, _), (taint, bad_law) in zip(self._cohorts[self._sound :], self._taints, strict=True):
            bad = taint.arrivals[today:, -sound.size :].sum(axis=0).reshape(self._shape)[:, product]
            claims[:, product] += bad * bad_law.claimed_by(bad_law.warranty_days)
            sound[:, product] -= bad
        claims += sound * [0 if law is None else law.claimed_by(law.warranty_days) for law in laws]
        for product, cohorts in self._cohorts:
            claims[:, product] += cohorts.still_to_claim(today)
        for recall in self._recalls:
            claims += recall.daily * max(recall.end - today, 0)
        return claims.ravel()
