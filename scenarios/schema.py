"""The tables of a case and their columns: what each holds, its range, and what a blank means."""

from dataclasses import dataclass
from math import inf, nan
from typing import Literal, get_args

from scenarios.network import DisruptionKind

LARGEST = 1e12
LONGEST_DAYS = 36_500


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "period", "choice", "flag", "number"]
    note: str
    default: float = nan
    low: float = 0
    high: float = LARGEST
    above_low: bool = False  # `low` itself is out of range
    whole: bool = False
    choices: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "choice")

    @property
    def is_limit(self) -> bool:
        return self.default == inf and self.name.endswith("capacity")

    @property
    def is_money(self) -> bool:
        named = self.name in ("value", "price", "unit_duty", "amount")
        return named or "cost" in self.name or "depreciation" in self.name


@dataclass(frozen=True)
class Schema:
    name: str
    keys: tuple[str, ...]
    columns: dict[str, Column]
    needs: tuple[str, ...]  # columns without which the table means nothing


def _table(name: str, keys: str, needs: str, *columns: Column) -> Schema:
    return Schema(name, tuple(keys.split()), {column.name: column for column in columns}, tuple(needs.split()))


def _text(name: str, note: str) -> Column:
    return Column(name, "text", note)


def _choice(name: str, note: str, *choices: str) -> Column:
    return Column(name, "choice", f"{note} One of: {', '.join(choices)}.", choices=choices)


def _amount(name: str, note: str, default: float = 0) -> Column:
    return Column(name, "number", note, default)


def _positive(name: str, note: str, high: float = LARGEST) -> Column:
    return Column(name, "number", note, high=high, above_low=True)


def _limit(name: str, note: str) -> Column:
    return Column(name, "number", f"{note} Blank: unlimited.", inf)


def _days(name: str, note: str, default: float = 0, whole: bool = True) -> Column:
    return Column(name, "number", note, default, high=LONGEST_DAYS, whole=whole)


def _percent(name: str, note: str, default: float = 0, high: float = 100) -> Column:
    return Column(name, "number", f"{note} Write 10 for 10%.", default, high=high)


_PRODUCT = _text("product", "A product. Blank: every product.")
_MARKET = _text("market", "A market. Blank: every market.")
_PERIOD = Column("period", "period", "A period, counted from 1, or a date or month. Blank: every period.")
_LOCATION = (
    _text("country", "The country, for duty and borders."),
    _text("city", "The city, which with country stands in for lat and lon."),
    Column("lat", "number", "Latitude in degrees; south is negative.", low=-90, high=90),
    Column("lon", "number", "Longitude in degrees; west is negative.", low=-180, high=180),
)
_UNITS = _amount("quantity", "Units.")

# fmt: off
_SCHEMAS = (
    _table(
        "products", "product", "product",
        _text("product", "The product's name. Blank: values for every product."),
        _amount("value", "The value of a unit, on which duty_pct is charged."),
        _amount("weight_kg", "The weight of a unit, for freight priced by weight.", nan),
        _amount("shortage_cost", "The cost of a lost sale. Blank: the plan must meet all demand.", inf),
        _amount("backlog_cost", "The cost of a unit that waits one day."),
        _percent("remanufacture_pct", "The share of all returns that go on to a plant."),
        _percent("scrap_pct", "The share of all returns that are scrapped and replaced."),
        _amount("scrap_cost", "The cost of scrapping a unit."),
        _days("warranty_days", "The length of the warranty."),
        _choice("failure_law", "The law of the age at failure. Blank: weibull.", "weibull", "lognormal"),
        _positive("failure_shape", "Weibull shape, or the standard deviation of the logarithm. Blank: 1.", 1000),
        _positive("failure_scale_days", "Weibull scale, or the lognormal median. Blank: no failures."),
        _percent("defective_pct", "The share of units that can fail at all. Blank: 100.", 100),
        _days("repair_days", "Days that a repair takes."),
        _days("remanufacture_days", "Days that remanufacturing takes."),
        _amount("late_claim_cost", "The cost of a claim for each day past the promise."),
    ),
    _table(
        "sites", "site period", "site type",
        _text("site", "The site's name. Blank: values for every site."),
        _PERIOD,
        _choice("type", "What the site is.", "plant", "warehouse"),
        *_LOCATION,
        Column("existing", "flag", "yes if the site is open before period 1. Blank: no.", 0),
        _choice("status", "Whether the plan may choose. Blank: consider.", "consider", "open", "closed"),
        _amount("fixed_cost", "Upkeep for each open period."),
        _amount("opening_cost", "Paid when the site opens."),
        _amount("closing_cost", "Paid when the site closes."),
        _limit("capacity", "Units a period over all products, new and returned."),
        _limit("repair_capacity", "Repairs a period; at a plant, remanufactured units."),
        _limit("storage_capacity", "Units in stock."),
        _amount("expansion_fixed_cost", "Paid once for each expansion."),
        _amount("expansion_unit_cost", "Paid once for each unit of capacity added."),
        _amount("expansion_limit", "The most capacity that can be added in a period. Blank: none."),
        _days("opening_days", "Days from the decision to open until the site runs."),
        _days("expansion_days", "Days from the decision to expand until the capacity is there."),
    ),
    _table("markets", "market", "market", _text("market", "The market's name."), *_LOCATION),
    _table(
        "operations", "site product period", "",
        _text("site", "A site, or plant or warehouse for each of that type. Blank: every site."),
        _PRODUCT, _PERIOD,
        _limit("capacity", "Units of this product a period."),
        _amount("production_cost", "The cost of making a unit, at a plant."),
        _amount("production_depreciation", "Depreciation for each unit made."),
        _amount("remanufacture_cost", "The cost of remanufacturing a unit, at a plant."),
        _amount("remanufacture_depreciation", "Depreciation for each unit remanufactured."),
        _amount("repair_cost", "The cost of repairing a unit, at a warehouse."),
        _amount("holding_cost", "The cost of a unit in stock for a period."),
        _amount("opening_stock", "Units in stock on day 0, at a warehouse."),
    ),
    _table(
        "lanes", "from to product period", "",
        _text("from", "A place, or plant, warehouse or market for each of that type. Blank: every place."),
        _text("to", "A place, or plant, warehouse or market for each of that type. Blank: every place."),
        _PRODUCT, _PERIOD,
        _amount("unit_cost", "Freight for a unit. On a return lane it covers both directions."),
        _amount("cost_per_km", "Freight for a unit and km."),
        _amount("cost_per_kg", "Freight for a kg."),
        _amount("cost_per_kg_km", "Freight for a kg and km."),
        Column("km", "number", "The distance. Blank: the great circle times the circuity setting.", high=1e6),
        _days("days", "Days in transit, besides those from km_per_day.", whole=False),
        _positive("km_per_day", "Speed. Transit is days + km / km_per_day, rounded to whole days."),
        Column("allowed", "flag", "no forbids the lane. Blank: yes.", 1),
    ),
    _table(
        "tariffs", "from_country to_country product period", "",
        _text("from_country", "The country that the goods leave. Blank: every country."),
        _text("to_country", "The country that the goods enter. Blank: every country."),
        _PRODUCT, _PERIOD,
        _amount("unit_duty", "Duty on a unit."),
        _percent("duty_pct", "Duty as a share of the product's value, on top of unit_duty.", high=10_000),
    ),
    _table(
        "demand", "market product period", "quantity",
        _MARKET, _PRODUCT, _PERIOD, _amount("quantity", "Units ordered in a period."),
    ),
    _table(
        "returns", "market product period", "quantity",
        _MARKET, _PRODUCT, _PERIOD, _amount("quantity", "Units returned in a period, in place of the failure law."),
    ),
    _table(
        "disruptions", "name", "name kind",
        _text("name", "A name of its own."),
        _choice("kind", "What happens.", *get_args(DisruptionKind)),
        _text("target", "A site, market, country, product or type; A > B or A <> B for lanes. Blank: everything."),
        _PRODUCT,
        _days("start_day", "The day on which it starts, counted from 0. Give this, per_year or after.", nan),
        Column("per_year", "number", "How often it starts at random, in a year.", high=365),
        _days("days", "How long it lasts, on average.", whole=False),
        _choice("days_law", "The law of its length. Blank: lognormal with a spread, else fixed.",
                "fixed", "lognormal", "exponential"),
        _percent("days_spread_pct", "The standard deviation of a lognormal length, as a share of days.", high=1000),
        _percent("severity_pct", "How hard it strikes. Blank: 100.", 100, high=100_000),
        _days("recovery_days", "Days over which it then fades."),
        _days("delay_days", "slowdown: days added to transit. Blank: transit grows by severity_pct.", nan, False),
        _text("after", "The disruption that triggers this one."),
        _days("after_days", "Days from the trigger's start to this one's."),
        _percent("chance_pct", "The chance that the trigger sets this one off. Blank: 100.", 100),
        _positive("failure_days", "bad_batch: the mean life of a bad unit. Blank: 60.", LONGEST_DAYS),
        _days("lookback_days", "recall: how far back it reaches. Blank: the warranty, else 365.", nan),
    ),
    _table(
        "in_transit", "to product", "to quantity",
        _text("to", "The warehouse that the goods are bound for."), _PRODUCT, _UNITS,
        _days("arrival_day", "The day on which they arrive, counted from 0."),
    ),
    _table(
        "backlog", "market product", "quantity",
        _MARKET, _PRODUCT, _UNITS, _days("age_days", "Days that the orders have waited."),
    ),
    _table(
        "open_claims", "market product", "quantity",
        _MARKET, _PRODUCT, _UNITS, _days("age_days", "Days since the claims were made."),
    ),
    _table(
        "installed_base", "market product", "quantity",
        _MARKET, _PRODUCT, _UNITS,
        _days("age_days", "Days since delivery."),
        _days("oldest_days", "Spreads the units evenly over the ages from age_days to this one.", nan),
    ),
    _table(
        "projects", "site", "site kind",
        _text("site", "The site that changes."),
        _choice("kind", "What has been decided.", "open", "close", "expand"),
        _days("ready_day", "It takes effect at the first start of a period on or after this day."),
        _amount("capacity", "expand: the capacity that is added."),
    ),
    # History may lie before period 1, so its dates and periods are kept as they are written.
    _table(
        "shipments", "from to product", "from to quantity",
        _text("date", "The day on which the goods left. Give this or period."),
        _text("period", "The period in which they left: a number from 1, or a month."),
        _text("from", "The site or market that they left."),
        _text("to", "The site or market that they went to."),
        _text("product", "The product."),
        _text("mode", "The mode of transport."),
        _UNITS,
        _amount("freight_cost", "The freight paid for the whole line.", nan),
    ),
    _table(
        "actual_costs", "component", "component amount",
        _text("component", "A component of cost, such as transport."),
        Column("amount", "number", "What the books show.", low=-LARGEST),
        _text("period", "A number from 1, or a month. Blank: the whole history."),
    ),
)
# fmt: on

SCHEMAS = {schema.name: schema for schema in _SCHEMAS}
REQUIRED_TABLES = ("products", "sites", "markets", "lanes", "demand")
HISTORY_TABLES = ("shipments", "actual_costs")  # only a baseline reads them
