"""Markets order a share less."""

from collections.abc import Iterator

import numpy as np

from scenarios.striking import Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    yield Pull("demand_factor", blow.market_nodes, np.maximum(1 - blow.level, 0))


KIND = Kind(("market",), at_most_all=True, pulls=pulls)
