"""Which runs an estimate needs, and how much each of them counts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.estimates.luck import Luck
from twin.estimates.risks import Incidents, Risk, risks_of, struck_and_spared
from twin.estimates.weights import Weights
from twin.world.incidents import Incident, draw_incidents
from twin.world.streams import Streams

Listed = tuple[tuple[int, int, int, int], ...]  # each incident's disruption, by number, start, days and estimated days

_RARE = 0.5  # ordinary futures meet a likelier risk often enough


class Run(NamedTuple):
    future: int
    incidents: Listed | None = None  # in place of the future's own


class Pair(NamedTuple):
    """Positions among a design's runs."""

    struck: int
    spared: int | None


@dataclass(frozen=True, eq=False)
class Design:
    futures: int
    runs: tuple[Run, ...]  # the ordinary futures come first
    pairs: Mapping[Risk, list[Pair]]

    @property
    def counted(self) -> Ints:
        """The runs that make up a mean: the ordinary ones, and those in which a rare risk was made to strike."""
        forced = [pair.struck for pairs in self._rare().values() for pair in pairs]
        return np.array([*range(self.futures), *forced])

    def weights(self, luck: Luck, measures: Floats) -> Weights:
        """A run counts for less by as much as forcing made its kind commoner (Veach's balance heuristic)."""
        measures = measures[self.counted]
        drawn = np.full(len(measures), float(self.futures))
        for risk, pairs in self._rare().items():
            drawn += (luck.strikes(measures, risk.members) > 0) * len(pairs) / risk.chance
        future = np.array([run.future - self.runs[0].future for run in self.runs])[self.counted]
        return Weights(self.futures, future, 1 / drawn, luck.controls(measures, list(self.pairs), self.futures))

    def _rare(self) -> dict[Risk, list[Pair]]:
        return {risk: pairs for risk, pairs in self.pairs.items() if risk.chance < _RARE}


def design_for(network: Network, used_sites: Collection[str], futures: range, spared_too: bool) -> Design:
    """Pairs take the futures in turn. One side is usually the future as it is, and needs no run of its own."""
    runs = {Run(future): at for at, future in enumerate(futures)}
    risks = risks_of(network, used_sites, len(futures))
    pairs: dict[Risk, list[Pair]] = {risk: [] for risk in risks}

    def position(streams: Streams, incidents: Incidents) -> int:
        listed = _listed(network, incidents)
        is_ordinary = listed == _listed(network, draw_incidents(network, streams))
        return runs.setdefault(Run(streams.replication, None if is_ordinary else listed), len(runs))

    for number, (risk, count) in enumerate(risks.items()):
        for attempt in range(count if spared_too or risk.chance < _RARE else 0):
            streams = Streams(network.settings.study.seed, futures[(attempt * len(risks) + number) % len(futures)])
            struck, spared = struck_and_spared(network, risk, streams, attempt)
            pairs[risk].append(Pair(position(streams, struck), position(streams, spared) if spared_too else None))
    return Design(len(futures), tuple(runs), pairs)


def incidents_from(network: Network, listed: Listed) -> Incidents:
    return tuple(Incident(network.disruptions[number], *when) for number, *when in listed)


def _listed(network: Network, incidents: Incidents) -> Listed:
    numbers = {disruption.name: number for number, disruption in enumerate(network.disruptions)}
    return tuple((numbers[each.disruption.name], each.start, each.days, each.estimated_days) for each in incidents)
