"""Tables that grow with the futures. They wait outside memory, and are read a part at a time or whole on demand."""

import os
import pickle
import sys
import tempfile
import threading
import weakref
import zlib
from collections import UserDict, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any, NamedTuple, Self

import pandas as pd

from scenarios.errors import TwinError

PART_ROWS = 10_000
_PART_FRAMES = 32
_BYTES_IN_MEMORY = 2**20  # so that a program may hold thousands of small results without an open file for each


class Spool:
    """Bytes in a temporary file without a name, which goes with its last user, or with the process however it ends."""

    def __init__(self) -> None:
        self._first = bytearray()
        self._file: IO[bytes] | None = None
        self._size = 0
        self._lock = threading.Lock()

    def put(self, content: bytes) -> int:
        """Returns where the content starts."""
        start, self._size = self._size, self._size + len(content)
        if self._size <= _BYTES_IN_MEMORY:
            self._first += content
            return start
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.seek(start)
            while content:
                content = content[self._file.write(content) :]
        except OSError as error:
            raise TwinError(
                f"Cannot keep the result tables in the temporary folder: {error.strerror or error}. "
                "Free some space there, or name another folder in TMPDIR, and repeat the command."
            ) from error
        return start

    def get(self, start: int, size: int) -> bytes:
        if self._file is None or start < len(self._first):
            return bytes(self._first[start : start + size])
        if sys.platform != "win32":  # forked processes share a file's position, so it is not used
            return os.pread(self._file.fileno(), size, start)
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class _Piece(NamedTuple):
    spool: Spool
    start: int
    size: int
    rows: int


class SpooledTable:
    """Frames with the same columns, one after the other. It reads as `pd.concat` of those that have rows."""

    def __init__(self) -> None:
        self._pieces: list[_Piece] = []
        self._sample: pd.DataFrame | None = None  # at most one row, with the types of the whole table

    def __len__(self) -> int:
        return sum(piece.rows for piece in self._pieces)

    def __repr__(self) -> str:
        return f"<{len(self):,} rows, read on first use>"

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (self.whole(),)

    def append(self, frame: pd.DataFrame, spool: Spool) -> None:
        self._widen(frame)
        if len(frame):
            content = zlib.compress(pickle.dumps(_compact(frame), pickle.HIGHEST_PROTOCOL), level=1)
            self._pieces.append(_Piece(spool, spool.put(content), len(content), len(frame)))

    def extend(self, other: Self) -> None:
        self._widen(other._sample)
        self._pieces += other._pieces

    def parts(self) -> Iterator[pd.DataFrame]:
        """At least one frame, even if the table has no rows."""
        if not self._pieces:
            yield pd.DataFrame(self._sample).copy()
        frames = []
        for number, piece in enumerate(self._pieces, start=1):
            frames.append(pickle.loads(zlib.decompress(piece.spool.get(piece.start, piece.size))))
            if number == len(self._pieces) or len(frames) == _PART_FRAMES or sum(map(len, frames)) >= PART_ROWS:
                part, frames = pd.concat([self._sample, *frames]).iloc[1:].reset_index(drop=True), []
                yield part

    def whole(self) -> pd.DataFrame:
        return pd.concat(self.parts(), ignore_index=True)

    def _widen(self, frame: pd.DataFrame) -> None:
        if self._sample is None or (len(frame) and not len(self._sample)):
            self._sample = frame.iloc[:1].copy()
        elif len(frame) and not frame.dtypes.equals(self._sample.dtypes):
            self._sample = pd.concat([self._sample, frame.iloc[:1]]).iloc[:1]


class LazyTables(UserDict[str, pd.DataFrame]):
    """Data frames by name. A spooled one is read into memory when it is first asked for, and then stays."""

    def __init__(self, tables: Mapping[str, pd.DataFrame | SpooledTable] | None = None) -> None:
        self.data = dict(tables.data if isinstance(tables, LazyTables) else tables or {})

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := self.data[name], SpooledTable):
            self.data[name] = table.whole()
        return self.data[name]

    def parts(self, name: str) -> Iterator[pd.DataFrame]:
        """The table in one or more runs of rows, of which none is kept."""
        table = self.data[name]
        return table.parts() if isinstance(table, SpooledTable) else iter([table])

    def rows(self, name: str) -> int:
        return len(self.data[name])


def joined(studies: Iterable[LazyTables]) -> LazyTables:
    """The tables of the same name, one below the other."""
    tables: dict[str, SpooledTable] = defaultdict(SpooledTable)
    spool = Spool()
    for study in studies:
        for name, table in study.data.items():
            if isinstance(table, SpooledTable):
                tables[name].extend(table)
            else:
                tables[name].append(table, spool)
    return LazyTables(tables)


def labelled(tables: LazyTables, labels: Mapping[str, str]) -> LazyTables:
    """The tables with these labels as their first columns, unless they have such columns already."""
    kept: dict[str, SpooledTable] = defaultdict(SpooledTable)
    spool = Spool()
    for name in tables:
        for part in tables.parts(name):
            new = {column: text for column, text in labels.items() if column not in part}
            kept[name].append(part.assign(**new)[[*new, *part.columns]], spool)
    return LazyTables(kept)


def _compact(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with each distinct text held once."""
    frame = frame.copy(deep=False)
    for name, cells in frame.select_dtypes(exclude=["number", "bool", "datetime", "category"]).items():
        texts: dict[str, str] = {}
        shared = [texts.setdefault(cell, cell) if isinstance(cell, str) else cell for cell in cells.tolist()]
        frame[name] = pd.Series(shared, index=cells.index, dtype=cells.dtype)
    return frame
