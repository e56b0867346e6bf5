"""Transit times. Each lane has its own luck on each day, whether or not anything travels on it."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.graph import Graph
from twin.world.streams import Streams, lognormal_factor
from twin.world.terms import Terms

_BLOCK_DAYS = 10


class Transit:
    forward_days: Ints
    """For what leaves today on each forward arc."""
    reverse_arrival: Ints
    """The day of arrival, for what leaves today on each return arc, in either direction."""

    def __init__(self, network: Network, graph: Graph, streams: Streams) -> None:
        self._spread = network.settings.uncertainty.transit_spread_pct / 100
        self._random, self._lanes = streams.of("transit"), len(network.lanes.origin)
        self._lane, self._split = np.concatenate([graph.forward.lane, graph.reverse.lane]), len(graph.forward)
        self._luck: Floats = np.ones((1, self._lanes))
        self._terms: Terms | None = None

    def start_day(self, day: int, terms: Terms) -> None:
        row = day % _BLOCK_DAYS if self._spread else 0
        if self._spread and row == 0:
            self._luck = lognormal_factor(self._random.standard_normal((_BLOCK_DAYS, self._lanes)), self._spread)
            self._terms = None
        if terms is not self._terms:
            usual = np.concatenate([terms.forward.days, terms.reverse.days])
            never_instant = np.maximum(usual * self._luck.take(self._lane, axis=1), np.minimum(usual, 1))
            self._terms, self._days = terms, (never_instant + 0.5).astype(np.int64)
        self.forward_days = self._days[row, : self._split]
        self.reverse_arrival = self._days[row, self._split :] + day
