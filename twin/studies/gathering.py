"""The futures' tables, gathered into data frames several at a time: a frame costs more than a small future does."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from reports.spool import PART_ROWS, LazyTables, Spool, SpooledTable
from twin.running.packing import Columns

_AT_A_TIME = 32


class Gatherer:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._tables: dict[str, SpooledTable] = {}
        self._held: dict[str, list[tuple[Mapping[str, object], Columns]]] = defaultdict(list)

    def add(self, name: str, table: Columns | pd.DataFrame, labels: Mapping[str, object]) -> None:
        """`labels` become the first columns. A data frame is taken as it is."""
        is_first, spooled = name not in self._tables, self._tables.setdefault(name, SpooledTable())
        if isinstance(table, pd.DataFrame):
            spooled.append(table, self._spool)
        elif is_first or _length(table):
            held = self._held[name]
            held.append((labels, table))
            if len(held) == _AT_A_TIME or sum(_length(each) for _, each in held) >= PART_ROWS:
                self._put_away(name)

    def tables(self) -> LazyTables:
        for name in list(self._held):
            self._put_away(name)
        return LazyTables(self._tables)

    def _put_away(self, name: str) -> None:
        labels, tables = zip(*self._held.pop(name), strict=True)
        lengths = list(map(_length, tables))
        columns = {key: np.repeat([each[key] for each in labels], lengths) for key in labels[0]}
        columns |= {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
        self._tables[name].append(pd.DataFrame(columns, copy=False), self._spool)


def _length(table: Columns) -> int:
    return len(next(iter(table.values())))
