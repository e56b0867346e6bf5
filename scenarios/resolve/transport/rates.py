"""Freight, transit time, CO2 and limits of the arcs, from the columns of lanes."""

import numpy as np

from scenarios.network import Flags, Floats, Ints
from scenarios.resolve.names import MARKET
from scenarios.resolve.scope import Values
from scenarios.resolve.transport.lanes import LaneTable
from scenarios.schema import LARGEST, LONGEST_DAYS
from scenarios.table import listing


class Rates:
    """Arrays [arc, T] for a list of lanes, each with a product. They have length 1 where nothing varies."""

    def __init__(self, table: LaneTable, lane: Ints, product: Ints, claims: Flags, products: Values) -> None:
        self.table, self.lane, self.product, self.products = table, lane, product, products
        self.scope, self.values = table.scope, table.along(lane, product)
        self.allowed = table.allowed(self.values, claims[:, None])
        self.km = table.km(self.values)
        if self.scope.settings.planning.max_delivery_km is not None:
            self._distance(
                "planning.max_delivery_km", (self.scope.places.types[table.ends(lane)[1]] == MARKET)[:, None]
            )

    def freight(self) -> Floats:
        """A part of a pallet or of a load pays its share."""
        cost, per_pallet = self.values.compact("unit_cost"), self.products["units_per_pallet"][self.product, None]
        per_pallet = self.values.compact("units_per_pallet", per_pallet)
        load_kg, load_units = self.values.compact("shipment_kg"), self.values.compact("shipment_units")
        for column in ("cost_per_km", "cost_per_kg", "cost_per_kg_km"):
            cost = cost + self._by_weight_and_distance(column, "kg" in column, "km" in column)
        if (rate := self.values.compact("cost_per_pallet")).any():
            lacking = (rate > 0) & np.isnan(per_pallet)
            why = f"has no units_per_pallet for {self._names(lacking)}. Give it here or in products."
            self._report(lacking, "cost_per_pallet", why)
            cost = cost + np.nan_to_num(rate / per_pallet)
        if (rate := self.values.compact("cost_per_shipment")).any():
            why = "has no size of a load, which cost_per_shipment needs. Give shipment_kg or shipment_units."
            self._report((rate > 0) & np.isnan(load_kg) & np.isnan(load_units), "cost_per_shipment", why)
            weight = self._weight("shipment_kg", (rate > 0) & (load_kg > 0))
            cost = cost + rate * np.nan_to_num(np.fmax(weight / load_kg, 1 / load_units))
        self._report(cost > LARGEST, "cost_per_km", f"costs more than {LARGEST:g} a unit. Check the rates' units.")
        return cost

    def co2(self) -> Floats:
        """Tonnes for a unit."""
        return self._by_weight_and_distance("co2_kg_per_tonne_km", True, True) / 1e6

    def days(self) -> Ints:
        days, speed = self.values.compact("days"), self.values.compact("km_per_day")
        if (speed > 0).any():
            days = days + np.nan_to_num(self._distance("km_per_day", speed > 0) / speed)
        self._report(days > LONGEST_DAYS, "km_per_day", f"takes more than {LONGEST_DAYS:,} days. Raise km_per_day.")
        return np.floor(np.minimum(days, LONGEST_DAYS) + 0.5).astype(np.int64)

    def limits(self) -> tuple[Ints, Floats]:
        """For each arc, its rows of the limits [row, T] on the whole lane and on its product, or -1."""
        values, rows = self.values, np.full((len(self.lane), 2), -1)
        changes = values.changes("capacity")
        if values.ignores("capacity") or not (changes or "capacity" in values.table.columns):
            return rows, np.zeros((0, self.scope.periods))
        found: list[Floats] = []
        for at, product in enumerate([np.full(len(self.lane), self.table.any_product), self.product]):
            _, first, index = np.unique(
                self.lane * (self.table.any_product + 1) + product, return_index=True, return_inverse=True
            )
            own = self.table.along(self.lane[first], product[first]).quietly()
            stated = own.matcher.among(values.table.stated("product") == bool(at)).values("capacity")
            # Setting the limit of a whole lane leaves those of its products alone.
            apply = [change for change in changes if not at or change.set is None or "product" in change.where]
            limit = own.full(own.changed("capacity", stated, apply))
            binds = np.isfinite(limit).any(axis=1)
            rows[:, at] = np.where(binds, sum(map(len, found)) + np.cumsum(binds) - 1, -1)[index]
            found.append(limit[binds])
        return rows, np.concatenate(found)

    def _by_weight_and_distance(self, column: str, by_weight: bool, by_distance: bool) -> Floats:
        if not (rate := self.values.compact(column)).any():
            return np.zeros((1, 1))
        weight = self._weight(column, rate > 0) if by_weight else 1
        return rate * weight * (self._distance(column, rate > 0) if by_distance else 1)

    def _distance(self, cause: str, needed: Flags) -> Floats:
        scope = self.scope
        estimated = f"A lane without km is {scope.settings.circuity:g} times as long as the great circle."
        if estimated not in scope.defaults and (needed & self.allowed & ~self.values.stated("km")).any():
            scope.defaults.append(estimated)
        if not scope.findings.spoiled & {"sites", "markets"}:
            why = f"has no distance, which {cause} needs. Give its km, or lat and lon for both places."
            self._report(needed & np.isnan(self.km), cause, why)
        return np.nan_to_num(self.km)

    def _weight(self, column: str, needed: Flags) -> Floats:
        weight = self.products["weight_kg"][self.product, None]
        if (names := self._names(np.isnan(weight) & needed)) and "products" not in self.scope.findings.spoiled:
            self.scope.findings.problem(
                f"{self.values.table.source}, {column}: {names} has no weight_kg. Give it in products."
            )
        return np.nan_to_num(weight)

    def _names(self, cells: Flags) -> str:
        products = np.unique(self.product[self.values.full(cells & self.allowed).any(axis=1)])
        return listing(self.scope.products.labels[product] for product in products)

    def _report(self, wrong: Flags, column: str, why: str) -> None:
        if not (wrong := self.values.full(wrong & self.allowed)).any():
            return
        table, labels = self.values.table, self.scope.places.labels
        winner = self.values.matcher.winners(column)[0] if column in table.columns else -1
        arcs = np.flatnonzero(wrong.any(axis=1))
        rows = np.where(wrong, winner, -1).max(axis=1)[arcs]

        def describe(row: int) -> str:
            first, *others = np.unique(self.lane[arcs[rows == row]])
            start, end = (labels[int(place)] for place in self.table.ends(first))
            where = table.source if row < 0 else table.cell(row, column)
            more = f" Likewise for {len(others):,} more lane{'s' * (len(others) > 1)}." if others else ""
            return f"{where}: the lane from {start} to {end} {why}{more}"

        self.scope.findings.each(np.unique(rows), describe)
