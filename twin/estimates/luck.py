"""Luck: what chance did to one future, as numbers whose true means are known exactly."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from scenarios.network import Disruption, Floats, Network
from twin.estimates.laws import can_repeat, starts_by_day, strength_by_age
from twin.estimates.orders import Orders
from twin.estimates.risks import Risk, future_given
from twin.estimates.weights import Control
from twin.world.chance.future import Future

_RUNS_PER_CONTROL = 4
_FUTURES_PER_SURPRISE = 8  # beside the exposure: where strikes carry the variance, further slopes only add to it
_STRIKES_FOR = {"days": 4, "strikes": 24, "later days": 40}  # runs that a disruption must strike, to fit each control
_BESIDE_EXPOSURE = 8  # times as many, or once for each risk: the exposure speaks for those that strike less often
_SATURATING = ("outage",)  # two at once do no more than one


class Luck:
    """Measures the futures of one network."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._orders = Orders(network)
        self._days = np.arange(network.horizon_days)

    def of(self, future: Future) -> Floats:
        """Each disruption's measures, then the surprises in orders and claims, and last the level of demand."""
        orders = future.orders
        if any(incident.disruption.kind in ("demand_surge", "demand_slump") for incident in future.incidents):
            orders = future_given(self._network, future.streams, ()).orders
        struck = [self._suffered(disruption, future, orders) for disruption in self._network.disruptions]
        surprises = [value for _, value in self._orders.surprises(orders, future.claims - future.expected_claims)]
        return np.concatenate([*struck, surprises, [self._orders.level(future.streams)]])

    def levels(self, measures: Floats) -> Floats:
        return measures[:, -1]

    def strikes(self, measures: Floats, members: Sequence[Disruption]) -> Floats:
        """How often these disruptions struck in each run of `measures` [run, measure]."""
        return measures[:, self._columns(members, "strikes")].sum(axis=1)

    def controls(self, measures: Floats, risks: Sequence[Risk], futures: int) -> list[Control]:
        """As many as the runs can bear, the most telling first."""
        exposure = [
            control for measure in ("days", "later days") if (control := self._exposure(measures, risks, measure))
        ]
        noise = measures[:, len(self._network.disruptions) * len(_STRIKES_FOR) : -1]
        drawn = [
            Control(source, column, float(column[:futures].std()) / futures)
            for source, column in zip(self._orders.sources, noise.T, strict=True)
            if column.any()
        ][: futures // _FUTURES_PER_SURPRISE if exposure else max(futures // _RUNS_PER_CONTROL - 1, 0)]
        sources = self._sources(risks)
        times = min(len(risks), _BESIDE_EXPOSURE) if exposure else 1
        own = [
            control
            for measure, least in _STRIKES_FOR.items()
            for name, members in sources.items()
            if (control := self._own(measures, name, members, measure, least * times))
        ]
        return [*drawn, *exposure, *own][: len(measures) // _RUNS_PER_CONTROL]

    def measured(self, measures: Floats, members: Sequence[Disruption], measure: str) -> tuple[Floats, float]:
        """One measure of these disruptions in each run, and its true mean."""
        columns = self._columns(members, measure)
        return measures[:, columns].sum(axis=1), float(self._expected[columns].sum())

    def _own(
        self, measures: Floats, name: str, members: Sequence[Disruption], measure: str, least: int
    ) -> Control | None:
        if (met := np.count_nonzero(self.strikes(measures, members))) < least:
            return None
        values, mean = self.measured(measures, members, measure)
        return Control(name, values - mean, mean / met)

    def _exposure(self, measures: Floats, risks: Sequence[Risk], measure: str) -> Control | None:
        """All risks as one, each weighed by its stake. One slope rests on all their strikes, and so is steady."""
        values, mean = np.zeros(len(measures)), 0.0
        for risk in risks:
            if days := self.measured(measures, risk.members, "days")[1]:
                own, its_mean = self.measured(measures, risk.members, measure)
                weight = risk.stake * risk.expected_strikes / days
                values, mean = values + weight * own, mean + weight * its_mean
        met = values.sum() ** 2 / (values @ values) if values.any() else 0  # runs, were they all struck alike
        return Control("exposure", values - mean, mean / met) if met >= _STRIKES_FOR[measure] else None

    def _columns(self, members: Sequence[Disruption], measure: str) -> list[int]:
        names, offset = {member.name for member in members}, list(_STRIKES_FOR).index(measure)
        return [at * len(_STRIKES_FOR) + offset for at, d in enumerate(self._network.disruptions) if d.name in names]

    def _sources(self, risks: Sequence[Risk]) -> Mapping[str, Sequence[Disruption]]:
        """The risks, and the other disruptions of which anything is random."""
        listed = {member.name for risk in risks for member in risk.members}
        others = [d for d in self._network.disruptions if d.days_law != "fixed" or can_repeat(self._network, d)]
        return {risk.name: risk.members for risk in risks} | {d.name: [d] for d in others if d.name not in listed}

    def _suffered(self, disruption: Disruption, future: Future, orders: Floats) -> Floats:
        strengths = [each.strength(self._days) for each in future.incidents if each.disruption.name == disruption.name]
        if not strengths:
            return np.zeros(len(_STRIKES_FOR))
        level = disruption.severity * np.array(strengths)
        joint = 1 - np.prod(1 - level, axis=0) if disruption.kind in _SATURATING else level.sum(axis=0)
        return self._measures(disruption, joint, len(strengths), orders @ self._at_stake(disruption))

    @cached_property
    def _expected(self) -> Floats:
        network, means = self._network, [np.zeros(0)]
        for disruption in network.disruptions:
            starts = starts_by_day(network, disruption)
            level = disruption.severity * np.convolve(starts, strength_by_age(disruption, self._days))[: len(starts)]
            if disruption.kind in _SATURATING and can_repeat(network, disruption):
                level = -np.expm1(-level)
            orders = self._orders.expected_by_day(self._at_stake(disruption))
            means.append(self._measures(disruption, level, starts.sum(), orders))
        return np.concatenate(means)

    def _at_stake(self, disruption: Disruption) -> Floats:
        return self._orders.worth * disruption.products[self._orders.product]

    def _measures(self, disruption: Disruption, level: Floats, strikes: float, orders: Floats) -> Floats:
        """Its days count by the orders that they meet. One that is over at once has only its strikes."""
        days = level * orders
        if not disruption.days + disruption.recovery_days:
            return np.array([strikes, strikes, 0.0])
        return np.array([days.sum(), strikes, days @ self._days / len(days)])
