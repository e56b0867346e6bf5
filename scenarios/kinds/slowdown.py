"""Transit takes longer: by `delay_days`, or else by a share of its usual days."""

from collections.abc import Iterator

import numpy as np

from scenarios.striking import Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    arcs, delay = blow.arcs, blow.disruption.delay_days
    if delay is None:
        yield Pull("extra_days", arcs, blow.network.arcs.days[np.ix_(arcs, blow.period)] * blow.level)
    else:
        yield Pull("extra_days", arcs, delay * blow.strength)


KIND = Kind(lanes=True, pulls=pulls)
