"""The event-by-event record of one replication."""

import numpy as np
import pandas as pd

from scenarios.network import Floats, Ints, Network

COLUMNS = ("day", "event", "from", "to", "product", "quantity")


class Trace:
    def __init__(self, network: Network) -> None:
        self._places, self._products = network.places, network.products.names
        self._rows: list[tuple[object, ...]] = []

    def add(self, day: int, event: str, units: Floats, origin: Ints | int | None, to: Ints | int | None) -> None:
        kept = np.flatnonzero(units > 1e-9)
        ends = [end + kept if isinstance(end, int) else end if end is None else end[kept] for end in (origin, to)]
        places = [[None] * len(kept) if end is None else self._names(end) for end in ends]
        known = next(end for end in ends if end is not None)
        products = [self._products[product] for product in known % len(self._products)]
        self._rows += [(day, event, *row) for row in zip(*places, products, units[kept].tolist(), strict=True)]

    def remark(self, day: int, event: str, subject: str, amount: float = 1.0) -> None:
        """Record something that happens to a site or a disruption as a whole."""
        self._rows.append((day, event, subject, None, None, amount))

    def frame(self) -> pd.DataFrame:
        rows = pd.DataFrame(self._rows, columns=list(COLUMNS))
        return rows.groupby(list(COLUMNS[:-1]), sort=False, dropna=False, as_index=False).sum()

    def _names(self, nodes: Ints) -> list[str | None]:
        return [self._places[place] for place in nodes // len(self._products)]
