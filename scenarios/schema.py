"""The tables of a case and their columns: what each holds, its range, and what a blank means."""

from dataclasses import dataclass, replace
from math import inf, nan
from typing import Literal

from scenarios.kinds import KINDS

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
    since: int = 1  # the first case format that has it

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


def _format_2(*columns: Column) -> list[Column]:
    return [replace(column, since=2) for column in columns]


def _format_3(*columns: Column) -> list[Column]:
    return [replace(column, since=3) for column in columns]


_PRODUCT = _text("product", "A product. Blank: every product.")
_MARKET = _text("market", "A market. Blank: every market.")
_PERIOD = Column("period", "period", "A period, counted from 1, or a date or month. Blank: every period.")
_LOCATION = (
    _text("country", "The country, for duty and borders."),
    *_format_2(_text("city", "The city, which with country stands in for lat and lon.")),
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
        *_format_2(
            _amount("price", "What a customer pays for a unit."),
            _amount("late_delivery_cost", "The cost of a unit for each day that it arrives past the promise."),
            _positive("units_per_pallet", "Units on a full pallet, for freight priced by the pallet."),
        ),
        *_format_3(
            _limit("opening_safety_stock", "The most safety stock and exchange pool that day 0 holds, at all sites."),
        ),
    ),
    _table(
        "sites", "site period", "site type",
        _text("site", "The site's name. Blank: values for every site."),
        _PERIOD,
        _choice("type", "What the site is.", "plant", "warehouse", "supplier"),
        *_LOCATION,
        Column("existing", "flag", "yes if the site is open before period 1. Blank: no.", 0),
        _choice("status", "Whether the plan may choose. Blank: consider.", "consider", "open", "closed"),
        _amount("fixed_cost", "Upkeep for each open period."),
        _amount("opening_cost", "Paid when the site opens."),
        _amount("closing_cost", "Paid when the site closes."),
        _limit("capacity", "Units a period over all products, new and returned, each at its capacity_use."),
        _limit("repair_capacity", "Repairs a period; at a plant, remanufactured units."),
        _limit("storage_capacity", "Units in stock."),
        _amount("expansion_fixed_cost", "Paid once for each expansion."),
        _amount("expansion_unit_cost", "Paid once for each unit of capacity added."),
        _amount("expansion_limit", "The most capacity that can be added in a period. Blank: none."),
        _days("opening_days", "Days from the decision to open until the site runs."),
        _days("expansion_days", "Days from the decision to expand until the capacity is there."),
        *_format_2(
            _amount("expansion_minimum", "Capacity that the plan must add, and pay for, in the period."),
            _limit("planned_capacity", "The most of its capacity that a plan may use. The rest is in reserve."),
        ),
    ),
    _table("markets", "market", "market", _text("market", "The market's name."), *_LOCATION),
    _table(
        "operations", "site product period", "",
        _text("site", "A site, or plant, warehouse or supplier for each of that type. Blank: every site."),
        _PRODUCT, _PERIOD,
        _limit("capacity", "Units of this product a period."),
        _amount("production_cost", "The cost of making a unit at a plant, or its price at a supplier."),
        _amount("production_depreciation", "Depreciation for each unit made."),
        _amount("remanufacture_cost", "The cost of remanufacturing a unit, at a plant."),
        _amount("remanufacture_depreciation", "Depreciation for each unit remanufactured."),
        _amount("repair_cost", "The cost of repairing a unit, at a warehouse."),
        _amount("holding_cost", "The cost of a unit in stock for a period."),
        _amount("opening_stock", "Units in stock on day 0: at a warehouse, or components at a plant."),
        *_format_2(
            _amount("handling_cost", "The cost of each new unit that leaves the site."),
            Column("capacity_use", "number", "The site's capacity that a unit takes. Blank: 1.", 1, above_low=True),
            Column("safety_days", "number", "Further safety stock, in days of outflow. Blank: the setting.", high=3650),
            _limit("planned_capacity", "The most of this product that a plan may ask of the site in a period."),
            _amount("co2_kg", "CO2 for a unit made or bought."),
            _amount("repair_co2_kg", "CO2 for a unit repaired."),
            _amount("remanufacture_co2_kg", "CO2 for a unit remanufactured."),
        ),
    ),
    _table(
        "bom", "product component use", "component quantity",
        _text("product", "The product that needs a part. Blank: every product that is no component."),
        _text("component", "The part, which has a row in products."),
        _amount("quantity", "Parts for one unit, or for the base_quantity. A fraction is an average."),
        _choice("use", "The work that needs it. Blank: production.", "production", "repair", "remanufacture"),
        *_format_3(
            Column("base_quantity", "number", "The units that the quantity is for. Blank: 1.", 1, above_low=True),
            _percent("scrap_pct", "Parts that are spoilt, on top of the quantity.", high=1000),
        ),
    ),
    _table(
        "lanes", "from to mode product period", "",
        _text("from", "A place, or a type such as plant or market for each of that type. Blank: every place."),
        _text("to", "A place, or a type such as plant or market for each of that type. Blank: every place."),
        *_format_2(_text("mode", "A name such as sea or air. Two places may be joined by several.")),
        _PRODUCT, _PERIOD,
        _amount("unit_cost", "Freight for a unit. On a return lane it covers both directions."),
        _amount("cost_per_km", "Freight for a unit and km."),
        _amount("cost_per_kg", "Freight for a kg."),
        _amount("cost_per_kg_km", "Freight for a kg and km."),
        Column("km", "number", "The distance. Blank: the great circle times the circuity setting.", high=1e6),
        _days("days", "Days in transit, besides those from km_per_day.", whole=False),
        _positive("km_per_day", "Speed. Transit is days + km / km_per_day, rounded to whole days."),
        Column("allowed", "flag", "no forbids the lane. Blank: yes.", 1),
        *_format_2(
            _limit("capacity", "Units a period, over all products unless the row names one."),
            _amount("cost_per_pallet", "Freight for a full pallet. A part of one pays its share."),
            _positive("units_per_pallet", "Units on a full pallet. Blank: as in products."),
            _amount("cost_per_shipment", "Freight for a full load. A part of one pays its share."),
            _positive("shipment_kg", "The weight of a full load."),
            _positive("shipment_units", "The units in a full load."),
            _amount("co2_kg_per_tonne_km", "CO2 for a tonne carried one km."),
            Column("estimated", "flag", "yes if the rate is an estimate. It changes no number.", 0),
        ),
    ),
    _table(
        "tariffs", "origin_country from_country to_country product period", "",
        *_format_2(_text("origin_country", "The country in which the goods were made. Blank: every country.")),
        _text("from_country", "The country that the goods leave. Blank: every country."),
        _text("to_country", "The country that the goods enter. Blank: every country."),
        _PRODUCT, _PERIOD,
        _amount("unit_duty", "Duty on a unit."),
        _percent("duty_pct", "Duty as a share of the product's value, on top of unit_duty.", high=10_000),
    ),
    _table(
        "demand", "market product period", "quantity",
        _MARKET, _PRODUCT, _PERIOD, _amount("quantity", "Units ordered in a period."),
        *_format_2(_amount("price", "What a customer pays for a unit. Blank: as in products.", nan)),
    ),
    _table(
        "returns", "market product period", "quantity",
        _MARKET, _PRODUCT, _PERIOD, _amount("quantity", "Units returned in a period, in place of the failure law."),
    ),
    _table(
        "disruptions", "name", "name kind",
        _text("name", "A name of its own."),
        _choice("kind", "What happens.", *KINDS),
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
        *_format_2(_text("mode", "It strikes only the lanes of this mode.")),
    ),
    _table(
        "in_transit", "to product", "to quantity",
        _text("to", "The warehouse that the goods are bound for; for components, also a plant."), _PRODUCT, _UNITS,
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
        Column("quantity", "number", "Units. A negative line reverses another.", 0, low=-LARGEST),
        Column("freight_cost", "number", "The freight paid for the whole line.", low=-LARGEST),
    ),
    _table(
        "actual_costs", "component", "component amount",
        _text("component", "A component of cost, such as transport."),
        Column("amount", "number", "What the books show.", low=-LARGEST),
        _text("period", "A number from 1, or a month. Blank: the whole history."),
        _text("site", "The site that bore the cost. Blank: not known."),
    ),
)
# fmt: on

SCHEMAS = {schema.name: schema for schema in _SCHEMAS}
REQUIRED_TABLES = ("products", "sites", "markets", "lanes", "demand")
HISTORY_TABLES = ("shipments", "actual_costs")  # only a baseline reads them
FORMAT_2_TABLES = ("bom", *HISTORY_TABLES)
