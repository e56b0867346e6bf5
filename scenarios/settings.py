"""The settings of a case: `case.yaml`, or the workbook's settings sheet."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

CASE_FORMAT = 3

Percent = Annotated[float, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=0, le=1_000_000_000)]
Days = Annotated[int, Field(ge=0, le=36_500)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Planning(Section):
    whole_units: bool = False
    """Plan in whole units. Always so under `paper` rules."""
    returns_cross_borders: bool = True
    """Returns may cross a border. Never so under `paper` rules."""
    single_sourcing: bool = False
    """Each market takes all its goods from one site in a period."""
    max_delivery_km: Annotated[float, Field(gt=0)] | None = None
    """The longest lane to a market that may be used."""
    discount_pct: Percent = 0
    """Yearly discount rate. Every cost, planned or realized, is then a present value."""
    change_periods: tuple[Annotated[int, Field(ge=1)], ...] | None = None
    """The periods in which sites may open, close or expand. Without it, all."""
    max_changes_per_period: Count | None = None
    """The most openings, closings and expansions in one period."""
    max_open_plants: Count | None = None
    """The most plants open at once."""
    max_open_warehouses: Count | None = None
    """The most warehouses open at once."""
    serve_all: bool = True
    """The plan serves all the demand that it can. Otherwise it drops what has a price and does not pay."""
    carrying_pct: Percent = 0
    """Yearly cost of the money in stock and in transit, as a share of the goods' value."""
    co2_price: Annotated[float, Field(ge=0, le=1e12)] = 0
    """The cost of a tonne of CO2."""
    max_co2_t: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """The most tonnes of CO2 that a plan may cause over the horizon."""


class Solver(Section):
    name: str = "highs"
    """`highs`, or the Pyomo name of another installed solver."""
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The relative gap at which a plan is accepted: 0.001, or 0.00001 under `paper` rules.

    Without it, a large plan whose goods take days between sites is proved only to 0.01.
    """
    replan_gap: Annotated[float, Field(ge=0, lt=1)] = 0.002
    """The gap of a replan, and the least saving for which it changes sites."""
    time_limit_s: Annotated[float, Field(gt=0)] = 600
    """Seconds after which a solve stops with the best plan so far."""


class Uncertainty(Section):
    random_demand: bool = True
    """Orders are drawn at random. Otherwise they equal the forecast."""
    daily_noise_pct: Annotated[float, Field(ge=0, le=1000)] = 30
    """Spread of a market's daily orders beyond Poisson noise, as a share of their mean."""
    forecast_error_pct: Annotated[float, Field(ge=0, le=300)] = 10
    """Standard deviation of a period's true demand level, as a share of the forecast."""
    persistence_pct: Percent = 90
    """Correlation of the forecast error from one period to the next."""
    shared_pct: Percent = 50
    """Share of the error's variance that a product's markets have in common. Half of it is common to all products."""
    random_returns: bool = True
    """Claims are drawn at random. Otherwise they equal their expected number."""
    transit_spread_pct: Annotated[float, Field(ge=0, le=300)] = 0
    """Standard deviation of a transit time, as a share of the lane's days."""
    end_estimate_error_pct: Annotated[float, Field(ge=0, le=300)] = 30
    """How far off the planner's estimate of a disruption's length is, as a standard deviation."""


class Execution(Section):
    policy: str = "periodic"
    """The built-in policy that a study uses if it is given none."""
    patience_days: Annotated[int, Field(ge=0, le=3650)] = 14
    """Days that an unmet order waits before it is lost."""
    service_level_pct: Annotated[float, Field(ge=50, lt=100)] = 95
    """The chance of no stock-out on a day, for which safety stock is sized."""
    safety_days: Annotated[float, Field(ge=0, le=3650)] = 0
    """Further safety stock, in days of a warehouse's outflow."""
    delivery_promise_days: Days = 7
    """An order is on time if it arrives within this many days."""
    turnaround_promise_days: Days = 21
    """A claim is on time if the customer has a working unit within this many days."""
    exchange_pool_days: Annotated[float, Field(ge=0, le=3650)] = 0
    """If above 0, customers get an exchange unit at once, from a pool of this many days of claims."""
    transfer_days: Days = 7
    """Days to move a closed site's stock and queue to a site that no lane connects it with."""
    lost_sale_multiple: Annotated[float, Field(ge=1, le=1000)] = 2
    """Without `shortage_cost`, a lost sale costs this many times the product's value or full cost, if that is more."""


class Study(Section):
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of all random futures."""
    replications: Annotated[int, Field(ge=1, le=1_000_000)] = 100
    """Futures to simulate."""
    same_within_pct: Percent = 0.1
    """Two results count as the same if they surely differ by less than this share."""


class Reading(Section):
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for files in which a number such as 1,234 could be read in two ways."""
    date_order: Literal["day_first", "month_first"] | None = None
    """The order in a date such as 03/04/2027."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `cp1250`."""
    ignore_columns: tuple[str, ...] = ()
    """Columns to pass over although they look like one of a table's own."""


class Change(Section):
    """Set or scale the values of one column, for the keys that `where` selects."""

    table: str
    column: str
    where: dict[str, Any] = {}
    set: Any = None
    scale: Annotated[float, Field(ge=0, le=1e12)] | None = None


class Scenario(Section):
    description: str = ""
    changes: tuple[Change, ...] = ()
    disruptions: tuple[dict[str, Any], ...] = ()
    """Rows to add to the disruptions table."""
    settings: dict[str, Any] = {}


class Settings(Section):
    format: Annotated[int, Field(ge=1, le=CASE_FORMAT)] = 1
    """The version of the case format."""
    name: str = "case"
    """The name on reports."""
    description: str = ""
    """A line about the case, shown on reports."""
    periods: Annotated[int, Field(ge=1)] | None = None
    """The number of periods. Without it, the last one in the tables."""
    period_days: Annotated[int, Field(ge=1, le=3660)] = 30
    """Days in a period."""
    start_date: date | None = None
    """The date of day 0, for tables that give periods as dates."""
    currency: str = ""
    """The currency of all amounts."""
    rules: Literal["standard", "paper"] = "standard"
    """The rule set of the plan."""
    circuity: Annotated[float, Field(ge=1, le=10)] = 1.2
    """Travelled distance over great-circle distance, for lanes without `km`."""
    planning: Planning = Planning()
    solver: Solver = Solver()
    uncertainty: Uncertainty = Uncertainty()
    execution: Execution = Execution()
    study: Study = Study()
    reading: Reading = Reading()
    policies: dict[str, str] = {}
    """Short names for built-in policies with settings, such as `monthly: periodic:every=1`."""
    scenarios: dict[str, Scenario] = {}
    """Named patches on the case."""
    changes: tuple[Change, ...] = ()
    """Changes in force on top of the tables, in order."""
    applied_scenarios: tuple[str, ...] = ()
    """The scenarios that a saved case already contains."""

    @property
    def gap(self) -> float:
        if self.solver.gap is not None:
            return self.solver.gap
        return 1e-5 if self.rules == "paper" else 1e-3
