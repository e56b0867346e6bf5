"""A case with every wildcard resolved, as arrays. The optimizer and the twin work from this.

Shapes use S sites, M markets, P products, L lanes and T periods. A place is a site (0 to S - 1) or a market (S to
S + M - 1). A limit that the case does not give is infinite. Shares are fractions, and money is not discounted.
Arrays may be broadcast views: never write to them.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from scenarios.failure import FailureLaw
from scenarios.settings import Settings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

DisruptionKind = Literal[
    "outage", "slowdown", "stock_loss", "tariff", "freight_cost", "production_cost",
    "demand_surge", "demand_slump", "bad_batch", "recall",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Products:
    """Each array is [P]."""

    names: tuple[str, ...]
    value: Floats
    shortage_cost: Floats  # infinite where the plan must meet all demand
    backlog_cost: Floats  # for a unit that waits one day
    remanufacture_share: Floats
    scrap_share: Floats
    scrap_cost: Floats
    repair_days: Ints
    remanufacture_days: Ints
    late_claim_cost: Floats  # for a claim that is one day past the promise
    warranty_days: Ints  # 0 where the case gives none
    laws: tuple[FailureLaw | None, ...]  # None where the returns table covers the product, or no law is given

    @property
    def repair_share(self) -> Floats:
        return np.maximum(1 - self.remanufacture_share - self.scrap_share, 0)


@dataclass(frozen=True, eq=False)
class Sites:
    names: tuple[str, ...]
    is_plant: Flags  # [S]
    existing: Flags
    opening_days: Ints
    expansion_days: Ints
    forced_open: Flags  # [S, T]
    forced_closed: Flags
    fixed_cost: Floats
    opening_cost: Floats
    closing_cost: Floats
    capacity: Floats
    repair_capacity: Floats  # repairs at a warehouse, remanufacturing at a plant
    storage_capacity: Floats
    expansion_fixed_cost: Floats
    expansion_unit_cost: Floats
    expansion_limit: Floats


@dataclass(frozen=True, eq=False)
class Operations:
    """Each array is [S, P, T]."""

    capacity: Floats
    production_cost: Floats
    production_depreciation: Floats
    remanufacture_cost: Floats
    remanufacture_depreciation: Floats
    repair_cost: Floats
    holding_cost: Floats


@dataclass(frozen=True, eq=False)
class Lanes:
    """The lanes that some product may use in some period."""

    origin: Ints  # [L], a place
    destination: Ints
    is_return: Flags  # market to warehouse, or warehouse to plant
    km: Floats  # NaN where unknown
    allowed: Flags  # [L, P, T], after the rules on borders and on the longest delivery
    cost: Floats  # freight for one unit
    duty: Floats  # for one unit; 0 on return lanes
    days: Ints


@dataclass(frozen=True, eq=False)
class Disruption:
    """Something that may go wrong. It starts on `start_day`, `per_year` at random, or `after` another."""

    name: str  # unique; a row that strikes each plant or warehouse on its own gives one for each site
    row: str  # the name in the case, to which `after` refers
    kind: DisruptionKind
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

    stock: Floats  # [S, P]
    in_transit: Floats | None  # [S, P, arrival day]; None if the case has no such table
    backlog: Floats  # [M, P, age]
    open_claims: Floats  # [M, P, age]
    installed_base: Floats  # [M, P, age]: working units that have made no claim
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
    lanes: Lanes
    tariffs: Floats  # [from country, to country, P, T], the duty on one unit
    demand: Floats  # [M, P, T]
    returns: Floats  # [M, P, T], from the returns table; 0 for products that follow a failure law
    state: State
    disruptions: tuple[Disruption, ...]

    @property
    def places(self) -> tuple[str, ...]:
        return self.sites.names + self.markets

    @property
    def periods(self) -> int:
        return self.demand.shape[2]

    @property
    def period_days(self) -> int:
        return self.settings.period_days

    @property
    def horizon_days(self) -> int:
        return self.periods * self.period_days

    @property
    def discount(self) -> Floats:
        """The present value [T] of one unit of money spent in each period."""
        years = np.arange(self.periods) * self.period_days / 365
        return (1 + self.settings.planning.discount_pct / 100) ** -years
