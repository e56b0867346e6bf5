"""Which lanes exist, and which products may use them when."""

from dataclasses import replace

import numpy as np

from scenarios.changes import choices_of
from scenarios.network import Flags, Floats, Ints, Lanes
from scenarios.resolve.names import MARKET, PLANT, WAREHOUSE, Names
from scenarios.resolve.places import great_circle_km
from scenarios.resolve.scope import Scope, Values, by_name, with_one_more
from scenarios.resolve.transport.ends import by_place, pairs_of_change, pairs_of_rows, read_ends
from scenarios.resolve.transport.modes import making_rows, only_gives_values
from scenarios.resolve.wildcards import BLANK, Key


class LaneTable:
    """Looks values up for lists of lanes and products, since most products never use most lanes.

    Its axes are the pair of places, the mode, the product and the period. The product after the last is `any_product`.
    """

    def __init__(self, scope: Scope, lat: Floats, lon: Floats, also: Ints | None = None) -> None:
        """The pairs `also`, as origin * places + destination, get a lane and keep all theirs, allowed or not."""
        self.scope, self.any_product = scope, len(scope.products)
        table, places = scope.table("lanes"), scope.places
        self.modes = Names("mode", ["", *table["mode"]])
        mode = replace(self.modes.key(table, "mode", 1, scope.findings), outranks=("from", "to"))
        level, code = read_ends(scope, table)
        self._making = making_rows(table, level)

        found = np.union1d(self._made_by_rows(level, code, mode, self._making), self._made_by_changes())
        found = found if also is None else np.union1d(found, also * len(self.modes))
        pairs, self._pair = np.unique(found // len(self.modes), return_inverse=True)
        self._mode, self._ends = found % len(self.modes), np.divmod(pairs, len(places.types))
        self._has_modes = np.isin(np.arange(len(pairs)), self._pair[self._mode > 0])
        self._estimate = great_circle_km(lat, lon, *self._ends) * scope.settings.circuity
        self.values = self._values(level, code, mode)

        # A lane that is closed to products in general may be open to one that a row or a change names.
        for_some = self._made_by_rows(
            level, code, mode, self._making & table.stated("product") & (table["allowed"] != 0)
        )
        opened = any(change.set == "yes" and "product" in change.where for change in self.values.changes("allowed"))
        every = np.arange(len(found))
        has_parts = len(scope.table("bom")) > 0 and not scope.is_paper  # they may go from a warehouse to a plant
        only_claims = self._is_return(every) & ((places.types[self.ends(every)[0]] == MARKET) | (not has_parts))
        kept = self.usable(every, np.full(len(found), self.any_product), only_claims)
        kept |= np.isin(found, for_some) | opened | np.isin(pairs, () if also is None else also)[self._pair]
        self._pair, self._mode = self._pair[kept], self._mode[kept]
        self.lanes = self._lanes()

    def _made_by_rows(self, level: Ints, code: Ints, mode: Key, rows: Flags) -> Ints:
        """Each lane as pair of places * modes + mode."""
        found = []
        for at in range(len(self.modes)):
            own = rows & (mode.code == at)
            found.append(pairs_of_rows(self.scope, level[:, own], code[:, own]) * len(self.modes) + at)
        return np.concatenate(found)

    def _made_by_changes(self) -> Ints:
        found = [np.zeros(0, dtype=np.int64)]
        for change in self.scope.settings.changes:
            if (change.table, change.column) == ("lanes", "allowed"):
                modes = {self.modes.find(text) for text in choices_of(change.where.get("mode", ""))}
                found += [pairs_of_change(self.scope, change) * len(self.modes) + at for at in modes if at is not None]
        return np.concatenate(found)

    def _values(self, level: Ints, code: Ints, mode: Key) -> Values:
        scope, places, table = self.scope, self.scope.places, self.scope.table("lanes")
        product, period = scope.product_and_period(table, 2)
        keys = []
        choosers = scope.choosers(2) | {"product": (2, by_name(scope.products, np.arange(self.any_product + 1)))}
        for at, (end, cells) in enumerate(zip(("from", "to"), self._ends, strict=True)):
            keys.append(Key(end, 0, level[at], code[at], places.labels, cells, places.types[cells]))
            choosers[end] = (0, by_place(places, cells))
            choosers[f"{end}_country"] = (0, by_name(places.countries, places.country[cells]))
        choosers["mode"] = (1, by_name(self.modes))
        return Values(scope, table, [*keys, mode, with_one_more(product), period], choosers)

    def _lanes(self) -> Lanes:
        every = np.arange(len(self._pair))
        origin, destination = self.ends(every)
        first = self.values.quietly().at(self._pair, self._mode, np.array([self.any_product]), np.array([0]))
        return Lanes(
            origin=origin,
            destination=destination,
            mode=tuple(np.array(self.modes.labels, dtype=object)[self._mode]),
            is_return=self._is_return(every),
            km=first.full(first.compact("km", self._estimate[self._pair])),
        )

    def ends(self, lane: Ints) -> tuple[Ints, Ints]:
        return self._ends[0][self._pair[lane]], self._ends[1][self._pair[lane]]

    def _is_return(self, lane: Ints) -> Flags:
        start, end = (self.scope.places.types[place] for place in self.ends(lane))
        return (start == MARKET) | ((start == WAREHOUSE) & (end == PLANT))

    def along(self, lane: Ints, product: Ints) -> Values:
        """The values [arc, T] for a list of lanes, each with a product."""
        return self.values.along(self._pair[lane], self._mode[lane], product)

    def km(self, values: Values) -> Floats:
        return values.compact("km", self._estimate[values.matcher.cells[0]])

    def usable(self, lane: Ints, product: Ints, claims: Flags | bool = False) -> Flags:
        """Whether each product may use its lane in any period."""
        usable = np.zeros(len(lane), dtype=bool)
        for block in self.scope.blocks(len(lane)):
            values = self.along(lane[block], product[block]).quietly()
            usable[block] = self.allowed(values, np.broadcast_to(claims, len(lane))[block, None]).any(axis=1)
        return usable

    def allowed(self, values: Values, claims: Flags) -> Flags:
        """For the cells of `along`, after the rules on modes, on borders and on the longest delivery."""
        scope, matcher, planning = self.scope, values.matcher, self.scope.settings.planning
        pair, mode, product, _ = matcher.cells
        names_mode = matcher.keys[2].level != BLANK
        exists = matcher.among(self._making & ~names_mode).matched()
        if len(self.modes) > 1:
            exists = np.where(mode > 0, matcher.among(self._making & names_mode).matched(), exists)
        allowed = values.changed("allowed", matcher.values("allowed") * exists) == 1
        if len(beside := np.flatnonzero((mode == 0) & self._has_modes[pair])):
            no_lane = only_gives_values(
                values.along(pair[beside, 0], mode[beside, 0], product[beside, 0]), self._making
            )
            allowed = np.broadcast_to(allowed, (len(pair), max(allowed.shape[1], no_lane.shape[1]))).copy()
            allowed[beside] &= ~no_lane

        origin, destination = self._ends[0][pair], self._ends[1][pair]
        if scope.is_paper or not planning.returns_cross_borders:
            allowed = allowed & ~(claims & (scope.places.country[origin] != scope.places.country[destination]))
        if planning.max_delivery_km is not None:
            too_far = self.km(values.quietly()) > planning.max_delivery_km
            allowed = allowed & ~(too_far & (scope.places.types[destination] == MARKET))
        return allowed
