"""Lots: claims that began on the same day and go the same way, handled together."""

import numpy as np

from scenarios.network import Flags, Floats, Ints
from twin.world.graph import total_by

BORN, DUE, NODE, FIRST_LEG, SECOND_LEG = range(5)
"""A lot's tags: the day of the claim, the day from which it is at its node, the node, and the arcs that it took."""

NO_LEG = -1


class Lots:
    """Several `Lots` may share their arrays, so a change of tags makes a copy."""

    __slots__ = ("units", "tags", "node")

    def __init__(self, units: Floats, tags: Ints) -> None:
        self.units, self.tags, self.node = units, tags, tags[NODE]

    @classmethod
    def of(cls, units: Floats, born: Ints | int, due: int, node: Ints, first_leg: Ints | int = NO_LEG) -> "Lots":
        tags = np.empty((5, len(units)), dtype=np.int64)
        tags[BORN], tags[DUE], tags[NODE], tags[FIRST_LEG], tags[SECOND_LEG] = born, due, node, first_leg, NO_LEG
        return cls(units, tags)

    def __len__(self) -> int:
        return len(self.units)

    def at(self, positions: Ints) -> "Lots":
        return Lots(self.units[positions], self.tags.take(positions, axis=1))

    def part(self, share: Floats) -> "Lots":
        parts = Lots(self.units * share, self.tags)
        return parts if np.count_nonzero(share) == len(share) else parts.at(share.nonzero()[0])

    def moved(self, due: Ints | int, node: Ints | None = None) -> "Lots":
        tags = self.tags.copy()
        tags[DUE] = due
        if node is not None:
            tags[NODE] = node
        return Lots(self.units, tags)


NONE = Lots(np.zeros(0), np.zeros((5, 0), dtype=np.int64))


class Stage:
    """The lots that wait for, or travel to, one step of the return process."""

    def __init__(self) -> None:
        self.lots = NONE

    def __bool__(self) -> bool:
        return len(self.lots.units) > 0

    def add(self, lots: Lots) -> None:
        held = self.lots
        if not len(held.units):
            self.lots = lots
        elif len(lots.units):
            self.lots = Lots(np.concatenate((held.units, lots.units)), np.concatenate((held.tags, lots.tags), axis=1))

    def ready(self, day: int, live: Flags) -> Flags:
        """Which lots have reached a node that is `live`."""
        return (self.lots.tags[DUE] <= day) & live[self.lots.node]

    def queue(self, ready: Flags, size: int) -> Floats:
        return total_by(self.lots.node, self.lots.units * ready, size)

    def take(self, chosen: Flags) -> Lots:
        held, positions = self.lots, chosen.nonzero()[0]
        if len(positions) == len(chosen):
            self.lots = NONE
            return held
        self.lots = held.at((~chosen).nonzero()[0])
        return held.at(positions)

    def serve(self, ready: Flags, queue: Floats, allowance: Floats) -> Lots:
        """Take up to `allowance` [node] units of the `queue` of `ready` lots, first come first served."""
        short = queue * (1 - 1e-9) > allowance
        if not np.count_nonzero(short):
            return self.take(ready)
        held = self.lots
        line = (ready & short[held.node]).nonzero()[0]
        line = line[np.lexsort((held.tags[DUE][line], held.node[line]))]
        units, queue = held.units[line], queue * short
        room = (allowance + queue.cumsum() - queue)[held.node[line]] - units.cumsum() + units
        served = held.units * ready
        served[line] = np.where(room > units - 1e-9, units, room) * (room > 1e-9)
        left = held.units - served
        self.lots = Lots(left, held.tags).at(left.nonzero()[0])
        return Lots(served, held.tags).at(served.nonzero()[0])
