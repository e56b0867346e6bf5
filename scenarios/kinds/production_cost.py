"""Making or buying costs a share more."""

from collections.abc import Iterator

from scenarios.striking import Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    yield Pull("production_factor", blow.operations, 1 + blow.level)


KIND = Kind(("plant", "supplier"), pulls=pulls)
