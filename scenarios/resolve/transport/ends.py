"""What the ends of a row in lanes stand for, and the pairs of places that rows join."""

from itertools import product

import numpy as np
import pandas as pd

from scenarios.changes import choices_of
from scenarios.limits import check_size
from scenarios.network import Flags, Ints
from scenarios.resolve.names import MARKET, PLANT, SUPPLIER, TYPES, WAREHOUSE, Places, Reading, report_once
from scenarios.resolve.scope import Chooser, Scope
from scenarios.resolve.wildcards import BLANK, NAME, UNKNOWN
from scenarios.settings import Change
from scenarios.table import Table, show

CONNECTS = np.zeros((len(TYPES), len(TYPES)), dtype=bool)  # [from type, to type]
CONNECTS[np.ix_([PLANT, WAREHOUSE], [PLANT, WAREHOUSE, MARKET])] = True
CONNECTS[SUPPLIER, [PLANT, WAREHOUSE]] = CONNECTS[MARKET, WAREHOUSE] = True


def by_place(places: Places, cells: Ints) -> Chooser:
    def choose(text: str) -> Flags:
        if not (readings := places.readings(text)):
            raise ValueError(places.unknown(text))
        if len(readings) > 1:
            raise ValueError(f"{show(text)} has two meanings. Write {' or '.join(map(places.spelled_out, readings))}.")
        return places.members(readings[0])[cells]

    return choose


def read_ends(scope: Scope, table: Table) -> tuple[Ints, Ints]:
    """The level and the code [end, row] of each row's `from` and `to`."""
    places, findings = scope.places, scope.findings
    index, texts = pd.factorize(np.concatenate([table["from"], table["to"]]))
    index = index.reshape(2, -1)
    readings = [places.readings(text) for text in texts]
    first = np.array([found[0] if found else (UNKNOWN, 0) for found in readings], dtype=np.int64).reshape(-1, 2)
    level, code = first[index, 0], first[index, 1]
    if len(places.sites) and len(places.markets):
        for at, end in enumerate(["from", "to"]):
            given = table[end]
            report_once(table, end, index[at], level[at] == UNKNOWN, lambda row: places.unknown(given[row]), findings)  # noqa: B023

    pair = index[0] * len(texts) + index[1]
    unclear = np.array([len(found) > 1 for found in readings], dtype=bool)[index].any(axis=0) & (level >= 0).all(axis=0)
    ambiguous: dict[int, str] = {}
    for both, rows in pd.Series(np.flatnonzero(unclear)).groupby(pair[unclear]) if unclear.any() else ():
        options = list(product(readings[both // len(texts)], readings[both % len(texts)]))
        possible = [ends for ends in options if _may_connect(places, *ends)] or options[:1]
        level[:, rows], code[:, rows] = np.array(possible[0]).T[..., None]
        if len(possible) > 1:
            level[:, rows] = UNKNOWN
            spelled = [" to ".join(places.spelled_out(end) if end[0] else "blank" for end in ends) for ends in possible]
            ambiguous[both] = f"a name has two meanings here. Write {', or '.join(spelled)}."
    if ambiguous:
        report_once(
            table, "from and to", pair, np.isin(pair, list(ambiguous)), lambda row: ambiguous[pair[row]], findings
        )
    _drop_impossible(scope, table, level, code, pair)
    return level, code


def _may_connect(places: Places, start: Reading, end: Reading) -> bool:
    kinds = [
        slice(None) if level == BLANK else places.types[code] if level == NAME else code for level, code in (start, end)
    ]
    return bool(CONNECTS[kinds[0], kinds[1]].any()) and not (start == end and start[0] == NAME)


def _drop_impossible(scope: Scope, table: Table, level: Ints, code: Ints, pair: Ints) -> None:
    """Rows for lanes that cannot be. A matrix has such cells by its nature; in a list they are mistakes."""
    kind = np.where(level == NAME, np.append(scope.places.types, 0)[np.minimum(code, len(scope.places.types))], code)
    kind[level == UNKNOWN] = 0
    loop = (level == NAME).all(axis=0) & (code[0] == code[1])
    impossible = (level > BLANK).all(axis=0) & ~CONNECTS[kind[0], kind[1]] & ~loop
    forbidden = table["allowed"] == 0
    if "sites" not in scope.findings.spoiled:
        report_once(
            table,
            "to",
            pair,
            impossible & ~forbidden & (table.headings is None),
            lambda row: (
                f"no lane can lead from the {TYPES[kind[0, row]]} {show(table['from'][row])} to the "
                f"{TYPES[kind[1, row]]} {show(table['to'][row])}. "
                + (
                    "A supplier sends goods to plants and warehouses, and receives none."
                    if SUPPLIER in kind[:, row]
                    else "Returns go from a market to a warehouse, and from there to a plant."
                )
            ),
            scope.findings,
        )
    scope.findings.suspect(
        table,
        "to",
        loop & ~forbidden & (table.headings is None),
        lambda row: f"a lane from {show(table['to'][row])} to itself is ignored.",
    )
    level[:, loop | impossible] = UNKNOWN


def pairs_of_rows(scope: Scope, level: Ints, code: Ints) -> Ints:
    """The pairs that rows with these ends [end, row] join, each as origin * places + destination."""
    named = (level == NAME).all(axis=0)
    wild = (level != UNKNOWN).all(axis=0) & ~named
    groups = {((a, b), (c, d)) for a, b, c, d in np.array([level[0], code[0], level[1], code[1]]).T[wild].tolist()}
    return _joined(scope.places, groups, code[0, named] * len(scope.places.types) + code[1, named])


def pairs_of_change(scope: Scope, change: Change) -> Ints:
    """The pairs that a change names by both ends."""
    sources, sinks = (
        [found for text in choices_of(change.where.get(end, ())) for found in scope.places.readings(text)]
        for end in ("from", "to")
    )
    return _joined(scope.places, set(product(sources, sinks)), np.zeros(0, dtype=np.int64))


def _joined(places: Places, groups: set[tuple[Reading, Reading]], named: Ints) -> Ints:
    count, found = len(places.types), [named]
    for start, end in groups:
        starts, stops = places.members(start), places.members(end)
        for kind in range(len(TYPES)):
            origins = np.flatnonzero(starts & (places.types == kind))
            destinations = np.flatnonzero(stops & CONNECTS[kind, places.types])
            check_size(lanes=sum(map(len, found)) + len(origins) * len(destinations))
            found.append((origins[:, None] * count + destinations).ravel())
    pairs = np.unique(np.concatenate(found))
    return pairs[pairs // count != pairs % count]
