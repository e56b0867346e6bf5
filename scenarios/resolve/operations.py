"""What the sites can do with each product, and at what cost."""

from dataclasses import dataclass

import numpy as np

from scenarios.limits import check_size
from scenarios.network import Flags, Floats, Ints, Operations, Project, Sites
from scenarios.resolve.names import TYPES
from scenarios.resolve.scope import Scope, Values
from scenarios.resolve.state import who_holds
from scenarios.resolve.wildcards import NAME, TYPE
from scenarios.table import show

_COSTS = (
    "production_cost", "production_depreciation", "remanufacture_cost", "remanufacture_depreciation", "repair_cost",
    "holding_cost", "handling_cost",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Abilities:
    """Each array is [S, P]."""

    offers: Flags  # it would make or sell the product, given capacity and parts
    has_room: Flags  # it has capacity for the product, or can add some
    holds: Flags


class OperationTable:
    def __init__(self, scope: Scope, sites: Sites, is_component: Flags) -> None:
        self.scope, self.sites, self.is_component = scope, sites, is_component
        check_size(sites=len(sites.names), products=len(is_component))
        table = scope.table("operations")
        keys = [scope.site_key(table), *scope.product_and_period(table, 1)]
        self.values = Values(scope, table, keys, scope.site_choosers() | scope.choosers(1))
        self.holds = sites.is_warehouse[:, None] | (sites.is_plant[:, None] & is_component)

    @property
    def row_types(self) -> Ints:
        """The type of site that each row is for, or -1."""
        site, types = self.values.matcher.keys[0], self.scope.site_types
        named = types[np.minimum(site.code, len(types) - 1)]
        return np.select([site.level == NAME, site.level == TYPE], [named, site.code], -1)

    def _needs_cost(self, site: Ints, product: Ints) -> Flags:
        """Where nothing is made or sold unless a production_cost says so."""
        return self.sites.is_supplier[site] | (self.sites.is_plant[site] & self.is_component[product])

    def abilities(self, projects: tuple[Project, ...]) -> Abilities:
        scope, sites = self.scope, self.sites
        offers, has_room = np.zeros((2, *self.holds.shape), dtype=bool)
        for block in scope.blocks(len(sites.names), len(scope.products)):
            site, product, period = np.ix_(np.arange(len(sites.names))[block], *map(np.arange, self.values.shape[1:]))
            values = self.values.quietly().at(site, product, period)
            offers[block] = (values.stated("production_cost") | ~self._needs_cost(site, product)).any(axis=2)
            has_room[block] = (values.compact("capacity") > 0).any(axis=2)
        has_room[sites.expansion_limit.any(axis=1)] = True
        has_room[[project.site for project in projects if project.kind == "expand"]] = True
        offers &= (sites.is_plant | (sites.is_supplier & (not scope.is_paper)))[:, None]
        return Abilities(offers, has_room, self.holds & ~(sites.is_plant & scope.is_paper)[:, None])

    def opening_stock(self, holds: Flags) -> tuple[Ints, Floats]:
        """The pairs of site and product that have any, and how much."""
        pairs = self.values.filled_pairs("opening_stock", "pairs of site and product")
        values = self.values.along(*np.divmod(pairs, holds.shape[1]))
        stock = values["opening_stock"][:, 0]
        if "opening_stock" in values.table.columns:
            self._check_stock(values, self.holds.flat[pairs])
        kept = holds.flat[pairs] & (stock > 0)
        return pairs[kept], stock[kept]

    def _check_stock(self, values: Values, may_hold: Flags) -> None:
        table, findings, every = values.table, self.scope.findings, np.arange(len(values.table))
        winner, amounts = values.matcher.winners("opening_stock")
        winner, amounts = values.full(winner), np.append(amounts, 0)
        later = winner[(amounts[winner] != amounts[winner[:, :1]]) & (amounts[winner] > 0)]
        findings.cells(
            table,
            "opening_stock",
            np.isin(every, later) & (table["period"] > 1),
            lambda row: f"{show(amounts[row])} is for a later period, but this is the stock on day 0. Leave it blank.",
        )
        if not findings.spoiled & {"sites", "bom"}:
            lost = np.isin(every, winner[~may_hold]) & ~np.isin(every, winner[may_hold])
            findings.cells(
                table,
                "opening_stock",
                lost & (amounts[:-1] > 0) & (self.row_types >= 0),
                lambda row: (
                    f"{show(amounts[row])} is at a {TYPES[self.row_types[row]]}, and {who_holds(self.is_component)}. "
                    "Move it to one."
                ),
            )

    def resolve(self, site: Ints, product: Ints, home: Ints, makes: Flags) -> Operations:
        check_size(**{"pairs of site and product": len(site)}, periods=self.scope.periods)
        values, sites = self.values.along(site, product), self.sites
        capacity = values.compact("capacity")
        if (closed := (makes & self._needs_cost(site, product))[:, None] & ~values.stated("production_cost")).any():
            capacity = np.where(closed, 0.0, capacity)  # otherwise it would be free in the periods without a price

        def tonnes(column: str, applies: Flags) -> Floats:
            return values.full(values.compact(column) / 1000 * applies[site, None])

        return Operations(
            site=site,
            product=product,
            home=home,
            capacity=values.full(capacity),
            planned_capacity=values["planned_capacity"],
            capacity_use=values["capacity_use"],
            production_co2=tonnes("co2_kg", ~sites.is_warehouse),
            remanufacture_co2=tonnes("remanufacture_co2_kg", sites.is_plant),
            repair_co2=tonnes("repair_co2_kg", sites.is_warehouse),
            safety_days=values.full(values.compact("safety_days", self.scope.settings.execution.safety_days)),
            **{name: values[name] for name in _COSTS},
        )
