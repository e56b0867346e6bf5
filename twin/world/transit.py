"""Transit times. Each lane has its own luck on each day, whether or not anything travels on it."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.streams import Streams, lognormal_factor


class Transit:
    def __init__(self, network: Network, streams: Streams) -> None:
        self._spread = network.settings.uncertainty.transit_spread_pct / 100
        self._random, self._luck = streams.of("transit"), np.ones(len(network.lanes.origin))

    def next_day(self) -> None:
        if self._spread:
            self._luck = lognormal_factor(self._random.standard_normal(len(self._luck)), self._spread)

    def days(self, lanes: Ints, usual: Floats) -> Ints:
        """Whole days on the lanes, for what leaves today. Luck never makes a journey instant."""
        if self._spread:
            usual = np.maximum(usual * self._luck[lanes], np.minimum(usual, 1))
        return (usual + 0.5).astype(np.int64)
