"""Which runs an estimate needs, and how much each of them counts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple
from zlib import crc32

import numpy as np
from scipy.special import ndtri

from scenarios.network import Floats, Ints, Network
from twin.estimates.luck import Luck
from twin.estimates.orders import Orders
from twin.estimates.risks import Incidents, Risk, future_given, risks_of, struck_and_spared
from twin.estimates.weights import Weights
from twin.world.chance.future import Future
from twin.world.chance.incidents import Incident, draw_incidents
from twin.world.chance.streams import Streams

Listed = tuple[tuple[int, int, int, int], ...]  # each incident's disruption, by number, start, days and estimated days

_RARE = 0.5  # ordinary futures meet a likelier risk often enough
_BUSY = 0.05  # the share of futures with the highest demand, where a shortage may hide that others never show
_STARTS = 100  # futures at which the pairs of a risk may start
_BUSY_FROM, _LEAST_BUSY, _BUSY_PER_FUTURE = 10, 8, 0.15


class Run(NamedTuple):
    future: int
    incidents: Listed | None = None  # in place of the future's own
    draw: int = 0  # above 0, the future is drawn anew

    @property
    def is_ordinary(self) -> bool:
        return self.incidents is None and not self.draw

    def streams(self, network: Network) -> Streams:
        streams = Streams(network.settings.study.seed, self.future)
        return replace(streams, purpose=f"draw {self.draw}") if self.draw else streams

    def drawn(self, network: Network) -> Future:
        given = tuple(Incident(network.disruptions[number], *when) for number, *when in self.incidents or ())
        return future_given(network, self.streams(network), None if self.incidents is None else given)


class Pair(NamedTuple):
    """Positions among a design's runs."""

    struck: int
    spared: int | None


@dataclass(frozen=True, eq=False)
class Design:
    futures: int
    runs: tuple[Run, ...]  # the ordinary futures come first
    pairs: Mapping[Risk, list[Pair]]
    busy: range  # the runs that were drawn until their demand was high

    @property
    def counted(self) -> Ints:
        """The runs that make up a mean: the ordinary and busy ones, and those in which a rare risk had to strike."""
        forced = [pair.struck for pairs in self._rare().values() for pair in pairs]
        return np.array([*range(self.futures), *self.busy, *forced])

    def weights(self, luck: Luck, measures: Floats) -> Weights:
        """A run counts for less by as much as forcing made its kind commoner (Veach's balance heuristic)."""
        measures = measures[self.counted]
        drawn = self.futures + (luck.levels(measures) > -ndtri(_BUSY)) * len(self.busy) / _BUSY
        for risk, pairs in self._rare().items():
            drawn += (luck.strikes(measures, risk.members) > 0) * len(pairs) / risk.chance
        position = {run.future: at for at, run in enumerate(self.runs[: self.futures])}
        future = np.array([position[run.future] for run in self.runs])[self.counted]
        return Weights(self.futures, future, 1 / drawn, luck.controls(measures, list(self.pairs), self.futures))

    def _rare(self) -> dict[Risk, list[Pair]]:
        return {risk: pairs for risk, pairs in self.pairs.items() if risk.chance < _RARE}


def design_for(network: Network, used_sites: Collection[str], futures: Sequence[int], spared_too: bool) -> Design:
    """Pairs take the futures in turn. One side is usually the future as it is, and needs no run of its own."""
    runs = {run: at for at, run in enumerate([*map(Run, futures), *_busy(network, futures)])}
    busy = range(len(futures), len(runs))
    risks = risks_of(network, used_sites, len(futures))
    pairs: dict[Risk, list[Pair]] = {risk: [] for risk in risks}

    def position(streams: Streams, incidents: Incidents) -> int:
        own = listed(network, incidents)
        is_ordinary = own == listed(network, draw_incidents(network, streams))
        return runs.setdefault(Run(streams.replication, None if is_ordinary else own), len(runs))

    for risk, wanted in risks.items():
        first = crc32(risk.name.encode()) % _STARTS  # by name, so that rival and longer designs share most runs
        for attempt in range(wanted if spared_too or risk.chance < _RARE else 0):
            streams = Run(futures[(first + attempt) % len(futures)]).streams(network)
            struck, spared = struck_and_spared(network, risk, streams, attempt // len(futures))
            pairs[risk].append(Pair(position(streams, struck), position(streams, spared) if spared_too else None))
    return Design(len(futures), tuple(runs), pairs, busy)


def _busy(network: Network, futures: Sequence[int]) -> list[Run]:
    busy = _busy_variants(network)
    if busy is None or len(futures) < _BUSY_FROM:
        return []
    return [busy(future) for future in futures[: max(_LEAST_BUSY, round(_BUSY_PER_FUTURE * len(futures)))]]


@lru_cache(maxsize=8)
def _busy_variants(network: Network) -> Callable[[int], Run] | None:
    """Each takes about twenty draws to find, so they are remembered for when a study grows."""
    orders = Orders(network)

    @cache
    def busy(future: int) -> Run:
        draws = (Run(future, draw=draw) for draw in count(1))
        return next(run for run in draws if orders.level(run.streams(network)) > -ndtri(_BUSY))

    return busy if orders.have_levels else None


def listed(network: Network, incidents: Incidents) -> Listed:
    numbers = {disruption.name: number for number, disruption in enumerate(network.disruptions)}
    return tuple((numbers[each.disruption.name], each.start, each.days, each.estimated_days) for each in incidents)
