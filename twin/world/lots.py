"""Lots: claims that began on the same day and go the same way, handled together."""

from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints
from twin.world.graph import total_by

BORN, DUE, NODE, FIRST_LEG, SECOND_LEG = range(5)
"""A lot's tags: the day of the claim, the day from which it is at its node, the node, and the arcs that it took."""

NO_LEG = -1


class Lots(NamedTuple):
    units: Floats
    tags: Ints  # [tag, lot]

    @classmethod
    def of(cls, units: Floats, born: Ints | int, due: int, node: Ints, first_leg: Ints | int = NO_LEG) -> "Lots":
        tags = np.full((5, len(units)), NO_LEG)
        tags[BORN], tags[DUE], tags[NODE], tags[FIRST_LEG] = born, due, node, first_leg
        return cls(units, tags)

    @property
    def node(self) -> Ints:
        return self.tags[NODE]

    def where(self, chosen: Flags) -> "Lots":
        return Lots(self.units[chosen], self.tags.compress(chosen, axis=1))

    def part(self, share: Floats) -> "Lots":
        return Lots(self.units * share, self.tags).where(share > 0)


NONE = Lots(np.zeros(0), np.zeros((5, 0), dtype=np.int64))


class Stage:
    """The lots that wait for, or travel to, one step of the return process."""

    def __init__(self) -> None:
        self.lots = NONE

    def __bool__(self) -> bool:
        return len(self.lots.units) > 0

    def add(self, lots: Lots) -> None:
        if not self:
            self.lots = lots
        elif len(lots.units):
            self.lots = Lots(np.concatenate([self.lots.units, lots.units]), np.hstack([self.lots.tags, lots.tags]))

    def ready(self, day: int, live: Flags) -> Flags:
        """Which lots have reached a node that is `live`."""
        return (self.lots.tags[DUE] <= day) & live[self.lots.node]

    def queue(self, ready: Flags, size: int) -> Floats:
        return total_by(self.lots.node, self.lots.units * ready, size)

    def take(self, chosen: Flags) -> Lots:
        lots, self.lots = self.lots.where(chosen), self.lots.where(~chosen)
        return lots

    def serve(self, ready: Flags, queue: Floats, allowance: Floats) -> Lots:
        """Take up to `allowance` [node] units from the `ready` lots, first come first served."""
        lots = self.take(ready)
        if (queue <= allowance * (1 + 1e-9)).all():
            return lots
        order = np.lexsort((lots.tags[BORN], lots.tags[DUE], lots.node))
        lots = Lots(lots.units[order], lots.tags.take(order, axis=1))
        ahead = np.cumsum(lots.units) - lots.units - (np.cumsum(queue) - queue)[lots.node]
        room = allowance[lots.node] - ahead
        share = np.where(room >= lots.units - 1e-9, 1.0, room / np.maximum(lots.units, 1e-30)) * (room > 1e-9)
        share[(queue <= allowance * (1 + 1e-9))[lots.node]] = 1
        self.add(lots.part(1 - share))
        return lots.part(share)
