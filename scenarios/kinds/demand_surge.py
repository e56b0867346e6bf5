"""Markets order a share more."""

from collections.abc import Iterator

from scenarios.striking import Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    yield Pull("demand_factor", blow.market_nodes, 1 + blow.level)


KIND = Kind(("market",), pulls=pulls)
