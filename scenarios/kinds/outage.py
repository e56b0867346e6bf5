"""Sites or lanes lose a share of what they can do."""

from collections.abc import Iterator

import numpy as np

from scenarios.striking import SITES, Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    left = np.maximum(1 - blow.level, 0)
    yield Pull("operation_share", blow.operations, left)
    yield Pull("arc_share", blow.arcs, left)
    if blow.disruption.products.all():
        yield Pull("site_share", np.flatnonzero(blow.disruption.sites), left)


KIND = Kind(SITES, lanes=True, at_most_all=True, pulls=pulls)
