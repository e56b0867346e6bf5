"""Lanes and tariffs."""

from itertools import product

import numpy as np
import pandas as pd

from scenarios.changes import choices_of
from scenarios.limits import check_size
from scenarios.network import Flags, Floats, Ints, Lanes
from scenarios.resolve.names import MARKET, PLANT, TYPES, WAREHOUSE, Places, Reading, report_once
from scenarios.resolve.scope import Chooser, Scope, Values, by_name
from scenarios.resolve.wildcards import BLANK, NAME, UNKNOWN, Key
from scenarios.schema import LARGEST, LONGEST_DAYS
from scenarios.table import Table, listing, show

EARTH_KM = 6371.0088
CONNECTS = np.array([[True, True, True], [True, True, True], [False, True, False]])  # [from type, to type]


def great_circle_km(lat: Floats, lon: Floats, origin: Ints, destination: Ints) -> Floats:
    north, east = np.radians(lat), np.radians(lon)
    across = np.cos(north[origin]) * np.cos(north[destination]) * np.sin((east[origin] - east[destination]) / 2) ** 2
    return (
        2 * EARTH_KM * np.arcsin(np.sqrt(np.minimum(np.sin((north[origin] - north[destination]) / 2) ** 2 + across, 1)))
    )


def resolve_tariffs(scope: Scope, value: Floats) -> Floats:
    table, countries, findings = scope.table("tariffs"), scope.places.countries, scope.findings
    check_size(**{"pairs of countries": len(countries) ** 2}, products=len(value), periods=scope.periods)
    keys = [countries.key(table, end, axis, findings) for axis, end in enumerate(["from_country", "to_country"])]
    choosers = {key.column: (key.axis, by_name(countries)) for key in keys}
    values = Values(scope, table, [*keys, *scope.product_and_period(table, 2)], {**choosers, **scope.choosers(2)})
    share = values.compact("duty_pct") / 100
    if (free := (share.any(axis=(0, 1, 3)) & (value == 0))).any():
        findings.notice(
            f"{table.source}: duty_pct is a share of the product's value, and "
            f"{listing(np.array(scope.products.labels)[free])} has none, so pays no such duty. Give value in products."
        )
    findings.suspect(
        table,
        "to_country",
        (keys[0].level == NAME) & (keys[1].level == NAME) & (keys[0].code == keys[1].code)
        & ((table["unit_duty"] > 0) | (table["duty_pct"] > 0)),
        lambda row: f"goods that stay within {show(table['to_country'][row])} pay no duty, so the row has no effect.",
    )  # fmt: skip
    duty = values.compact("unit_duty") + (share * value[:, None] if share.any() else 0)
    if (duty > LARGEST).any():
        findings.problem(f"{table.source}: a duty comes to more than {LARGEST:g} a unit. Check duty_pct and value.")
    return values.full(duty * ~np.eye(len(countries), dtype=bool)[..., None, None])


def resolve_lanes(scope: Scope, lat: Floats, lon: Floats, weight: Floats, tariffs: Floats) -> Lanes:
    table, places, settings = scope.table("lanes"), scope.places, scope.settings
    level, code = _ends(scope, table)
    origin, destination = _pairs(scope, level, code)
    ends = list(enumerate([("from", origin), ("to", destination)]))
    keys = [Key(end, 0, level[at], code[at], places.labels, cells, places.types[cells]) for at, (end, cells) in ends]
    choosers = scope.choosers(1)
    for _, (end, cells) in ends:
        choosers[end] = (0, _by_place(places, cells))
        choosers[f"{end}_country"] = (0, by_name(places.countries, places.country[cells]))
    values = Values(scope, table, [*keys, *scope.product_and_period(table, 1)], choosers)

    kinds = places.types[origin], places.types[destination]
    is_return = (kinds[0] == MARKET) | ((kinds[0] == WAREHOUSE) & (kinds[1] == PLANT))
    crosses = places.country[origin] != places.country[destination]
    allowed = values.changed("allowed", values.matcher.values("allowed") * values.matcher.matched()) == 1
    stays_home = settings.rules == "paper" or not settings.planning.returns_cross_borders
    allowed = allowed & ~(is_return & crosses & stays_home)[:, None, None]

    stated_km = values.matcher.values("km")
    estimate = great_circle_km(lat, lon, origin, destination) * settings.circuity
    km = values.changed("km", np.where(np.isnan(stated_km), estimate[:, None, None], stated_km))
    pricing = _Pricing(values, origin, destination, km, allowed)
    if (longest := settings.planning.max_delivery_km) is not None:
        delivers = (kinds[1] == MARKET)[:, None, None]
        pricing.need_km("planning.max_delivery_km", delivers)
        allowed = pricing.allowed = allowed & ~(delivers & (km > longest))
    cost, days = pricing.cost(weight), pricing.days()
    if (pricing.uses_km & np.isnan(stated_km)).any():
        scope.defaults.append(f"A lane without km is {settings.circuity:g} times as long as the great circle.")

    used = np.flatnonzero(allowed.any(axis=(1, 2)))
    shape = (len(used), *values.shape[1:])

    def kept(array: np.ndarray) -> np.ndarray:
        return np.broadcast_to(array[used] if len(array) == len(origin) else array, shape)

    duty = _compact(tariffs)[places.country[origin], places.country[destination]] * ~is_return[:, None, None]
    first_use = values.full(allowed)[used].reshape(len(used), shape[1] * shape[2]).argmax(axis=1)
    return Lanes(
        origin=origin[used],
        destination=destination[used],
        is_return=is_return[used],
        km=values.full(km)[(used, *np.divmod(first_use, shape[2]))],
        allowed=kept(allowed),
        cost=kept(cost),
        duty=kept(duty),
        days=kept(days),
    )


def _compact(tariffs: Floats) -> Floats:
    """Undo the broadcasting over products and periods."""
    return tariffs[..., : None if tariffs.strides[2] else 1, : None if tariffs.strides[3] else 1]


class _Pricing:
    """Freight and transit time from their parts."""

    def __init__(self, values: Values, origin: Ints, destination: Ints, km: Floats, allowed: Flags) -> None:
        self.values, self.origin, self.destination, self.km, self.allowed = values, origin, destination, km, allowed
        self.findings, self.uses_km = values.scope.findings, np.zeros((1, 1, 1), dtype=bool)

    def cost(self, weight: Floats) -> Floats:
        cost = self.values.compact("unit_cost")
        for column in ("cost_per_km", "cost_per_kg", "cost_per_kg_km"):
            if not (rate := self.values.compact(column)).any():
                continue
            if "kg" in column:
                self._need_weight(column, rate > 0, weight)
                rate = rate * np.nan_to_num(weight)[:, None]
            if "km" in column:
                self.need_km(column, rate > 0)
                rate = rate * np.nan_to_num(self.km)
            cost = cost + rate
        self._report(cost > LARGEST, "cost_per_km", f"costs more than {LARGEST:g} a unit. Check the rates' units.")
        return cost

    def days(self) -> Ints:
        days, speed = self.values.compact("days"), self.values.compact("km_per_day")
        if (speed > 0).any():
            self.need_km("km_per_day", speed > 0)
            days = days + np.nan_to_num(self.km / speed)
        self._report(days > LONGEST_DAYS, "km_per_day", f"takes more than {LONGEST_DAYS:,} days. Raise km_per_day.")
        return np.floor(np.minimum(days, LONGEST_DAYS) + 0.5).astype(np.int64)

    def need_km(self, cause: str, needed: Flags) -> None:
        self.uses_km = self.uses_km | (needed & self.allowed)
        if not self.findings.spoiled & {"sites", "markets"}:
            why = f"has no distance, which {cause} needs. Give its km, or lat and lon for both places."
            self._report(needed & np.isnan(self.km), cause, why)

    def _need_weight(self, column: str, needed: Flags, weight: Floats) -> None:
        lacking = np.isnan(weight) & (needed & self.allowed).any(axis=(0, 2))
        if lacking.any() and "products" not in self.findings.spoiled:
            names = listing(np.array(self.values.scope.products.labels)[lacking])
            self.findings.problem(
                f"{self.values.table.source}, {column}: {names} has no weight_kg. Give it in products."
            )

    def _report(self, wrong: Flags, column: str, why: str) -> None:
        if not (wrong := wrong & self.allowed).any():
            return
        table, labels = self.values.table, self.values.scope.places.labels
        winner = self.values.matcher.winners(column)[0] if column in table.columns else -1
        rows = np.where(wrong, winner, -1).max(axis=(1, 2))
        lanes = np.flatnonzero(wrong.any(axis=(1, 2)))

        def describe(row: int) -> str:
            first, *others = lanes[rows[lanes] == row]
            where = table.source if row < 0 else table.cell(row, column)
            more = f" Likewise for {len(others):,} more lane{'s' * (len(others) > 1)}." if others else ""
            return (
                f"{where}: the lane from {labels[self.origin[first]]} to {labels[self.destination[first]]} {why}{more}"
            )

        self.findings.each(np.unique(rows[lanes]), describe)


def _by_place(places: Places, cells: Ints) -> Chooser:
    def choose(text: str) -> Flags:
        if not (readings := places.readings(text)):
            raise ValueError(places.unknown(text))
        if len(readings) > 1:
            raise ValueError(f"{show(text)} has two meanings. Write {' or '.join(map(places.spelled_out, readings))}.")
        return places.members(readings[0])[cells]

    return choose


def _ends(scope: Scope, table: Table) -> tuple[Ints, Ints]:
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
                f"no lane can lead from the market {show(table['from'][row])} to the {TYPES[kind[1, row]]} "
                f"{show(table['to'][row])}. Returns go from a market to a warehouse, and from there to a plant."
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


def _pairs(scope: Scope, level: Ints, code: Ints) -> tuple[Ints, Ints]:
    """The origin and destination of every lane that a row matches or a change allows."""
    places, count = scope.places, len(scope.places.types)
    named = (level == NAME).all(axis=0)
    wild = (level != UNKNOWN).all(axis=0) & ~named
    groups = {((a, b), (c, d)) for a, b, c, d in np.array([level[0], code[0], level[1], code[1]]).T[wild].tolist()}
    for change in scope.settings.changes:
        if (change.table, change.column) == ("lanes", "allowed") and {"from", "to"} <= set(change.where):
            sources, sinks = (
                [found for text in choices_of(change.where[end]) for found in places.readings(text)]
                for end in ("from", "to")
            )
            groups.update(product(sources, sinks))

    found = [code[0, named] * count + code[1, named]]
    for start, end in groups:
        starts, stops = places.members(start), places.members(end)
        for kind in (PLANT, WAREHOUSE, MARKET):
            origins = np.flatnonzero(starts & (places.types == kind))
            destinations = np.flatnonzero(stops & CONNECTS[kind, places.types])
            check_size(lanes=len(origins) * len(destinations), products=len(scope.products), periods=scope.periods)
            found.append((origins[:, None] * count + destinations).ravel())
    pairs = np.sort(np.concatenate(found))
    origin, destination = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(count, 1))
    apart = origin != destination
    check_size(lanes=apart.sum(), products=len(scope.products), periods=scope.periods)
    return origin[apart], destination[apart]
