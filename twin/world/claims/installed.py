"""The installed base, for what is asked of it only now and then: recalls, and how many units work."""

import numpy as np

from scenarios.network import Floats, Network
from scenarios.striking import struck_markets
from twin.world.chance.failures import wear_of
from twin.world.chance.incidents import Incident
from twin.world.state import State


class InstalledBase:
    def __init__(self, network: Network) -> None:
        self._network, self._wear = network, wear_of(network)
        self._recalls: list[tuple[Floats, int, int]] = []  # each one's share [K], and the deliveries' first and end day

    def copy(self) -> "InstalledBase":
        other = InstalledBase(self._network)
        other._recalls = list(self._recalls)
        return other

    def working(self, s: State, today: int) -> Floats:
        """The units [K] that are expected to have made no claim by the start of today."""
        cohorts = self._cohorts(s, today)
        return np.sum([(units * (1 - claimed[:, : units.shape[1]])).sum(axis=1) for units, claimed in cohorts], axis=0)

    def recall(self, s: State, incident: Incident) -> None:
        """A share of the latest deliveries comes back as claims, evenly over the incident's days, and fails no more."""
        disruption, today = incident.disruption, incident.start
        share, ahead = (
            np.where(struck_markets(self._network, disruption), min(disruption.severity, 1), 0.0),
            s.expected.shape[1] - today,
        )
        recalled = np.zeros(len(share))
        for (units, claimed), ever in zip(self._cohorts(s, today), self._claim_shares(s), strict=True):
            units = units[:, : disruption.lookback_days] * share[:, None]
            recalled += (units * (1 - claimed[:, : units.shape[1]])).sum(axis=1)
            s.markets["to_claim"] -= (units * (ever[:, None] - claimed[:, : units.shape[1]])).sum(axis=1)
            for k in np.flatnonzero(units.any(axis=1)):
                spared = np.correlate(np.diff(claimed[k]), units[k])[:ahead]
                s.expected[k, today:] = np.maximum(s.expected[k, today:] - spared, 0)
        s.expected[:, today : today + max(incident.days, 1)] += recalled[:, None] / max(incident.days, 1)
        s.markets["to_claim"] += recalled
        self._recalls.append((share, today - disruption.lookback_days, today))

    def _cohorts(self, s: State, today: int) -> list[tuple[Floats, Floats]]:
        """For sound units and each bad batch: the deliveries [K, age], and the share [K, age] that has claimed."""
        wear, sites = self._wear, self._network.nodes.at_sites
        bad = s.bad[:, sites:, :today][..., ::-1]
        sound = np.hstack([s.calendar["landing"][sites:, :today][:, ::-1] - bad.sum(axis=0), wear.opening])
        covered = (
            np.minimum(np.arange(wear.claimed.shape[1]), s.markets["bad_warranty_days"][:, None]) if len(bad) else 0
        )
        laws = [wear.claimed[wear.product], *(-np.expm1(-covered / days) for days in self._failure_days(s))]
        cohorts = [sound, *(units.copy() for units in bad)]
        for share, first, end in self._recalls:
            for units in cohorts:
                units[:, today - end : today - first] *= 1 - share[:, None]
        return list(zip(cohorts, laws, strict=True))

    def _claim_shares(self, s: State) -> list[Floats]:
        bad = (-np.expm1(-s.markets["bad_warranty_days"] / days) for days in self._failure_days(s))
        return [s.markets["claim_share"], *bad]

    @staticmethod
    def _failure_days(s: State) -> Floats:
        return s.batches["failure_days"].max(axis=1, initial=0)
