"""Freight costs a share more."""

from collections.abc import Iterator

from scenarios.striking import Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    yield Pull("freight_factor", blow.arcs, 1 + blow.level)


KIND = Kind(lanes=True, pulls=pulls)
