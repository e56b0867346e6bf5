"""A case with every wildcard resolved, as arrays. The optimizer and the twin both work from this.

A place is a site (0 to S - 1) or a market (S to S + M - 1). Only what is in use is numbered:

    O  operations    a site and a product that it can make, hold or mend
    N  site nodes    an operation's goods. There are several only where a duty that lies ahead depends on their origin
    K  market nodes  a market and a product that it orders or returns. Among all nodes, they follow the site nodes
    A  arcs          a lane and the goods or claims that can move on it, from one node to another

The other sizes are P products, L lanes and T periods. A limit that the case does not give is infinite. Shares are
fractions, and money is not discounted. Arrays may be broadcast views: never write to them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from scenarios.failure import FailureLaw
from scenarios.settings import Settings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

ANY_ORIGIN = -1  # no tariff asks where these goods were made


@dataclass(frozen=True, eq=False)
class Products:
    """Each array is [P]."""

    names: tuple[str, ...]
    value: Floats
    shortage_cost: Floats  # infinite where the case gives none
    backlog_cost: Floats  # for a unit that waits one day
    late_delivery_cost: Floats  # for a unit that arrives one day past the promise
    remanufacture_share: Floats
    scrap_share: Floats
    scrap_cost: Floats
    repair_days: Ints
    remanufacture_days: Ints
    late_claim_cost: Floats  # for a claim that is one day past the promise
    opening_safety_stock: Floats  # the most that day 0 is filled with, over all sites and with the exchange pool
    warranty_days: Ints  # 0 where the case gives none
    laws: tuple[FailureLaw | None, ...]  # None where the returns table covers the product, or no law is given
    level: Ints  # 0 if it is no component; otherwise more than the level of anything that uses it in production

    @property
    def repair_share(self) -> Floats:
        return np.maximum(1 - self.remanufacture_share - self.scrap_share, 0)


@dataclass(frozen=True, eq=False)
class Sites:
    names: tuple[str, ...]
    is_plant: Flags  # [S]
    is_supplier: Flags
    existing: Flags
    opening_days: Ints
    expansion_days: Ints
    forced_open: Flags  # [S, T]
    forced_closed: Flags
    fixed_cost: Floats
    opening_cost: Floats
    closing_cost: Floats
    capacity: Floats  # in the unit of `Operations.capacity_use`
    planned_capacity: Floats  # a further limit on plans alone
    repair_capacity: Floats  # repairs at a warehouse, remanufacturing at a plant
    storage_capacity: Floats
    expansion_fixed_cost: Floats
    expansion_unit_cost: Floats
    expansion_limit: Floats
    expansion_minimum: Floats  # capacity that the plan must add, and pay for, in the period

    @cached_property
    def is_warehouse(self) -> Flags:
        return ~(self.is_plant | self.is_supplier)

    @property
    def types(self) -> list[str]:
        return np.select([self.is_plant, self.is_supplier], ["plant", "supplier"], "warehouse").tolist()


@dataclass(frozen=True, eq=False)
class Operations:
    """Sorted by site and product.

    An operation's load is what it makes or buys (at a warehouse, the goods that it receives) plus what it mends.
    """

    site: Ints  # [O]
    product: Ints
    home: Ints  # the node at which its claims arrive, and from which its parts and replacements are taken
    capacity: Floats  # [O, T], units of load; one unit of added capacity allows 1 / `capacity_use` more
    planned_capacity: Floats  # a further limit on plans alone
    capacity_use: Floats  # of the site's capacity, by one unit of load; above 0
    production_cost: Floats  # at a supplier, the purchase price
    production_depreciation: Floats
    remanufacture_cost: Floats
    remanufacture_depreciation: Floats
    repair_cost: Floats
    holding_cost: Floats
    handling_cost: Floats  # for a unit of new goods that leaves on a lane
    production_co2: Floats  # tonnes for a unit
    remanufacture_co2: Floats
    repair_co2: Floats
    safety_days: Floats  # the operation's own, or else the setting


@dataclass(frozen=True, eq=False)
class Nodes:
    """The site nodes, sorted by operation, and then the market nodes, sorted by market and product.

    Goods that are told apart by origin keep to their own nodes. Where a site also uses such goods itself, its home node
    is one more: internal arcs feed it, and no lane leaves it.
    """

    place: Ints  # [N + K]
    product: Ints
    operation: Ints  # [N]
    origin: Ints  # the country in which the goods were made, or ANY_ORIGIN
    makes: Flags  # they can be made or bought here
    holds: Flags  # a plan may keep stock here: at a warehouse, or a component at a plant

    @property
    def at_sites(self) -> int:
        return len(self.operation)

    @property
    def at_markets(self) -> int:
        return len(self.place) - len(self.operation)


@dataclass(frozen=True, eq=False)
class Parts:
    """One use of the bill of materials: a unit of work at `node` takes `quantity` from `part`, a node of its site."""

    node: Ints  # sorted
    part: Ints
    quantity: Floats


@dataclass(frozen=True, eq=False)
class Lanes:
    """Two places and a mode. A site whose goods pass between its own nodes has a lane to itself."""

    origin: Ints  # [L], a place
    destination: Ints
    mode: tuple[str, ...]  # "" where the case names none
    is_return: Flags  # market to warehouse, or warehouse to plant
    km: Floats  # NaN where unknown


@dataclass(frozen=True, eq=False)
class Arcs:
    """Only those on a path from a source to a use, or from a claim to its bench. They come in four runs."""

    supply: slice  # goods, from site to site
    delivery: slice  # goods, from site to market
    collection: slice  # claims, from market to warehouse
    onward: slice  # claims, from warehouse to plant
    origin: Ints  # [A], a node
    destination: Ints
    lane: Ints
    internal: Flags  # within one site: free, at once, and using no capacity
    limits: Ints  # [A, 2], rows of `lane_capacity`, or -1: the limit on the whole lane, and on this product on it
    lane_capacity: Floats  # [row, T], units that may leave in a period
    allowed: Flags  # [A, T], after the rules on borders and on the longest delivery
    freight: Floats  # for one unit
    duty: Floats  # for one unit; 0 on claims
    co2: Floats  # tonnes for one unit
    days: Ints

    @property
    def goods(self) -> slice:
        return slice(0, self.delivery.stop)

    @property
    def claims(self) -> slice:
        return slice(self.collection.start, self.onward.stop)


@dataclass(frozen=True, eq=False)
class Disruption:
    """Something that may go wrong. It starts on `start_day`, `per_year` at random, or `after` another."""

    name: str  # unique; a row that strikes each plant or warehouse on its own gives one for each site
    row: str  # the name in the case, to which `after` refers
    kind: str  # a key of `scenarios.kinds.KINDS`
    target: str
    sites: Flags  # [S]; what it strikes
    markets: Flags  # [M]
    lanes: Flags  # [L]
    products: Flags  # [P]
    days: float
    severity: float = 1.0
    start_day: int | None = None
    per_year: float = 0.0
    days_law: Literal["fixed", "lognormal", "exponential"] = "fixed"
    days_spread: float = 0.0  # standard deviation over mean, for `lognormal`
    recovery_days: int = 0
    delay_days: float | None = None  # slowdown: days added; without it, transit grows by `severity`
    after: str | None = None
    after_days: int = 0
    chance: float = 1.0
    failure_days: float = 60.0  # bad batch: the mean life of a bad unit
    lookback_days: int = 365  # recall: how far back the recalled deliveries go
    origin: int | None = None  # tariff: it strikes only goods made in this country


@dataclass(frozen=True)
class Project:
    """A change already decided, due at the start of a period (from 0). An expansion is already paid for."""

    site: int
    kind: Literal["open", "close", "expand"]
    period: int
    capacity: float = 0.0


@dataclass(frozen=True, eq=False)
class State:
    """How things stand at the start of day 0. A last axis counts days, and has at least one entry."""

    stock: Floats  # [N]
    in_transit: Floats | None  # [N, arrival day]; None if the case has no such table
    backlog: Floats  # [K, age]
    open_claims: Floats  # [K, age]
    installed_base: Floats  # [K, age]: working units that have made no claim
    projects: tuple[Project, ...]


@dataclass(frozen=True, eq=False)
class Network:
    settings: Settings
    products: Products
    sites: Sites
    markets: tuple[str, ...]
    countries: tuple[str, ...]  # places without a country share the one named ""
    country: Ints  # [S + M]
    lat: Floats  # [S + M], NaN where unknown
    lon: Floats
    operations: Operations
    nodes: Nodes
    lanes: Lanes
    arcs: Arcs
    production_parts: Parts  # for a unit made at a plant; a supplier needs none
    bench_parts: Parts  # for a unit repaired at a warehouse's home node, or remanufactured at a plant's
    tariffs: Floats  # [from country, to country, P, T], the duty on a unit that was made in the country that it leaves
    demand: Floats  # [K, T]
    price: Floats  # [K, T]; 0 where the case gives none
    returns: Floats  # [K, T], from the returns table; 0 for products that follow a failure law
    state: State
    disruptions: tuple[Disruption, ...]

    @property
    def places(self) -> tuple[str, ...]:
        return self.sites.names + self.markets

    @property
    def periods(self) -> int:
        return self.demand.shape[1]

    @property
    def period_days(self) -> int:
        return self.settings.period_days

    @property
    def horizon_days(self) -> int:
        return self.periods * self.period_days

    @cached_property
    def discount(self) -> Floats:
        """The present value [T] of one unit of money spent in each period."""
        years = np.arange(self.periods) * self.period_days / 365
        return (1 + self.settings.planning.discount_pct / 100) ** -years

    @cached_property
    def has_prices(self) -> bool:
        return bool(self.price.any())

    @cached_property
    def is_optional(self) -> Flags:
        """The demand [K] that may be dropped at no cost but its price. Without a price, nothing says if it pays."""
        return np.logical_and(self.price.any(axis=1), not self.settings.planning.serve_all)

    @cached_property
    def has_co2(self) -> bool:
        operations = self.operations
        sources = operations.production_co2, operations.remanufacture_co2, operations.repair_co2, self.arcs.co2
        return any(source.any() for source in sources)

    @property
    def market_product(self) -> Ints:
        """The product [K] of each market node."""
        return self.nodes.product[self.nodes.at_sites :]

    @property
    def node_market(self) -> Ints:
        """The market [K], from 0, of each market node."""
        return self.nodes.place[self.nodes.at_sites :] - len(self.sites.names)

    @property
    def node_site(self) -> Ints:
        """The site [N] of each site node."""
        return self.nodes.place[: self.nodes.at_sites]
