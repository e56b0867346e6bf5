"""New goods that cross a border pay a share of their value. With an origin, only those that were made there."""

from collections.abc import Iterator

from scenarios.striking import Blow, Kind, Pull


def pulls(blow: Blow) -> Iterator[Pull]:
    network, arcs, made_in = blow.network, blow.arcs, blow.disruption.origin
    arcs = arcs[arcs < network.arcs.goods.stop]
    if made_in is not None:
        arcs = arcs[network.nodes.origin[network.arcs.origin[arcs]] == made_in]
    value = network.products.value[network.nodes.product[network.arcs.origin[arcs]]]
    yield Pull("extra_duty", arcs, value[:, None] * blow.level)


KIND = Kind(lanes=True, pulls=pulls)
