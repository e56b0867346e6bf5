"""The event-by-event record of one future."""

import numpy as np
import pandas as pd

from scenarios.network import Floats, Ints, Network
from twin.world.state import State

COLUMNS = ("day", "event", "from", "to", "product", "quantity")


class Trace:
    """A case with modes of transport has a last column `mode`."""

    def __init__(self, network: Network) -> None:
        self._network, self._rows = network, list[tuple[object, ...]]()

    def add_day(self, day: int, s: State) -> None:
        """The day's tallies. Goods that pass between the nodes of one site are no event."""
        network, nodes, markets, arcs = self._network, s.nodes, s.markets, self._network.arcs
        sites, at_warehouse = network.nodes.at_sites, s.nodes["is_warehouse"]

        def along(event: str, run: slice, tally: str = "sent") -> None:
            origin, to = (arcs.origin[run], arcs.destination[run])[:: -1 if tally == "sent_back" else 1]
            self.add(day, event, (s.arcs[tally] * ~arcs.internal)[run], origin, to, arcs.lane[run])

        self.add(day, "destroyed", nodes["destroyed"], 0)
        self.add(day, "transferred", nodes["transferred"], 0, nodes["heir"])
        self.add(day, "claim_transferred", nodes["claims_transferred"], 0, nodes["claims_heir"])
        self.add(day, "ordered", markets["demand"], to=sites)
        self.add(day, "claimed", markets["claims"], sites)
        along("collected", arcs.collection)
        self.add(day, "scrapped", nodes["scrapped"], 0)
        along("forwarded", arcs.onward)
        self.add(
            day,
            "received",
            nodes["unloaded"] - np.bincount(arcs.destination, s.arcs["sent"] * arcs.internal, len(nodes)),
            to=0,
        )
        self.add(day, "produced", nodes["made"], 0)
        self.add(day, "consumed", nodes["consumed"], 0)
        along("shipped", arcs.goods)
        along("expedited", arcs.goods, "expedited")
        self.add(day, "repaired", nodes["mended"] * at_warehouse, 0)
        self.add(day, "remanufactured", nodes["mended"] * ~at_warehouse, 0)
        self.add(day, "replaced", nodes["replaced"], 0)
        self.add(day, "pooled", nodes["pooled"], 0)
        along("sent_back", arcs.onward, "sent_back")
        self.add(day, "sent_back", nodes["handed_back"] * ~at_warehouse, 0)
        along("returned", arcs.collection, "sent_back")
        self.add(day, "returned", nodes["handed_back"] * at_warehouse, 0)
        self.add(day, "late", markets["late_claim_days"], sites)
        self.add(day, "delivered_late", markets["late_days"], to=sites)
        self.add(day, "lost", markets["lost"] + markets["declined"], to=sites)
        self.add(day, "waiting", markets["waited"], to=sites)
        self.add(day, "delivered", s.calendar["landing"][sites:, day], to=sites)

    def add(
        self,
        day: int,
        event: str,
        units: Floats,
        origin: Ints | int | None = None,
        to: Ints | int | None = None,
        lanes: Ints | None = None,
    ) -> None:
        """An end is a node for each quantity, or the first of a run of nodes."""
        network, places = self._network, self._network.places
        for at in np.flatnonzero(units > 1e-9).tolist():
            ends = [end if end is None else end + at if isinstance(end, int) else end[at] for end in (origin, to)]
            names = [None if end is None else places[network.nodes.place[end]] for end in ends]
            product = network.products.names[network.nodes.product[next(end for end in ends if end is not None)]]
            mode = None if lanes is None else network.lanes.mode[lanes[at]] or None
            self._rows.append((day, event, *names, product, mode, float(units[at])))

    def remark(self, day: int, event: str, subject: str, amount: float = 1.0) -> None:
        """Record something that happens to a site or a disruption as a whole."""
        self._rows.append((day, event, subject, None, None, None, amount))

    def frame(self) -> pd.DataFrame:
        keys = [*COLUMNS[:-1], "mode"]
        rows = pd.DataFrame(self._rows, columns=[*keys, "quantity"])
        rows = rows.groupby(keys, sort=False, dropna=False, as_index=False).sum()
        return rows[[*COLUMNS, *["mode"] * any(self._network.lanes.mode)]]
