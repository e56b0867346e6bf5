"""Which runs an estimate needs, and how much each of them counts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from typing import NamedTuple
from zlib import crc32

import numpy as np
from scipy.special import ndtri

from scenarios.network import Floats, Ints, Network
from twin.estimates.luck import Luck
from twin.estimates.orders import Orders
from twin.estimates.risks import Incidents, Risk, Stakes, future_given, risks_of, struck_and_spared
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
    draw: int = 0  # unless 0, the future is drawn anew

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


def design_for(
    network: Network,
    used_sites: Collection[str],
    futures: Sequence[int],
    spared_too: bool,
    stakes: Stakes | None = None,
) -> Design:
    """Pairs take the futures in turn. One side is usually the future as it is, and needs no run of its own."""
    variants, size = _variants_of(network), len(futures)
    busiest = max(_LEAST_BUSY, round(_BUSY_PER_FUTURE * size)) if variants.can_be_busy and size >= _BUSY_FROM else 0
    runs = {run: at for at, run in enumerate([*map(Run, futures), *map(variants.busy, futures[:busiest])])}
    pairs: dict[Risk, list[Pair]] = {}
    for risk, wanted in risks_of(network, used_sites, size, stakes).items():
        first = crc32(risk.name.encode()) % _STARTS  # by name, so that rival and longer designs share most runs
        pairs[risk] = []
        for attempt in range(wanted if spared_too or risk.chance < _RARE else 0):
            struck, spared = variants.pair(risk, futures[(first + attempt) % size], attempt // size)
            at = runs.setdefault(struck, len(runs))
            pairs[risk].append(Pair(at, runs.setdefault(spared, len(runs)) if spared_too else None))
    return Design(size, tuple(runs), pairs, range(size, size + busiest))


class _Variants:
    """Of one network's futures. They take many draws to find, so they are remembered for when a study grows."""

    def __init__(self, network: Network) -> None:
        self._network, self._orders = network, Orders(network)
        self._busy: dict[int, Run] = {}
        self._pairs: dict[object, tuple[Run, Run]] = {}
        self.can_be_busy = self._orders.have_levels

    def busy(self, future: int) -> Run:
        if future not in self._busy:
            draws = (Run(future, draw=draw) for draw in count(1))
            high = (run for run in draws if self._orders.level(run.streams(self._network)) > -ndtri(_BUSY))
            self._busy[future] = next(high)
        return self._busy[future]

    def pair(self, risk: Risk, future: int, attempt: int) -> tuple[Run, Run]:
        """The future struck by the risk, and spared it."""
        network, key = self._network, (risk.name, *(member.name for member in risk.members), future, attempt)
        if key not in self._pairs:
            streams = Run(future).streams(network)
            own = listed(network, draw_incidents(network, streams))
            sides = (listed(network, side) for side in struck_and_spared(network, risk, streams, attempt))
            struck, spared = (Run(future, None if side == own else side) for side in sides)
            self._pairs[key] = struck, spared
        return self._pairs[key]


_variants_of = lru_cache(maxsize=8)(_Variants)


def listed(network: Network, incidents: Incidents) -> Listed:
    numbers = {disruption.name: number for number, disruption in enumerate(network.disruptions)}
    return tuple((numbers[each.disruption.name], each.start, each.days, each.estimated_days) for each in incidents)
