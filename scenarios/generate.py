"""Seeded random cases in the notation of Mishra and Singh (2020). Costs, demand and returns are illustrative."""

import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.case import Case
from scenarios.errors import InputError, suggest

# These three are the paper's own (section 4.1).
_CAPACITY = 2000
_EXPANSION_PCT = 30
_HOLDING_COST = 0.2

_DEMAND = (200, 900)  # the range of the paper's Table 3, where low values are the most common
_RETURN_SHARE = (0.02, 0.08)
_DUTY = (10, 40)
_FREIGHT, _DIRECT_FREIGHT = (10, 40), (50, 120)
_SITE_COSTS = {  # of a warehouse
    "fixed_cost": (200, 450),
    "opening_cost": (400, 1000),
    "expansion_fixed_cost": (100, 250),
    "expansion_unit_cost": (1, 4),
}
_PLANT_MULTIPLE = 5
_PLANT_COSTS = {
    "production_cost": (3500, 3700),
    "production_depreciation": (80, 100),
    "remanufacture_cost": (1200, 1500),
    "remanufacture_depreciation": (20, 40),
}
_REPAIR_COST = (100, 200)
_LARGEST_OPTION = 1e9
_MOST_LANE_ROWS = 5_000_000


class _Size(NamedTuple):
    """Plants, warehouses and markets are counted in each country."""

    countries: int
    products: int
    plants: int
    warehouses: int
    markets: int
    periods: int

    def __str__(self) -> str:
        return "-".join(f"{count}{letter}" for count, letter in zip(self, "CPIJKT", strict=True))


def generate(
    size: str,
    *,
    seed: int = 1,
    remanufacture_pct: float = 10,
    plant_capacity: float = _CAPACITY,
    warehouse_capacity: float = _CAPACITY,
    expansion_pct: float = _EXPANSION_PCT,
    fixed_cost_scale: float = 1,
    rules: str = "paper",
) -> Case:
    """A random case of a size such as "5C-5P-3I-5J-7K-3T", which is feasible at the default capacities.

    The size gives the countries, the products, each country's plants (I), warehouses (J) and markets (K), and the
    periods. Capacities are for each product, and a site may add `expansion_pct` of its own in every period.
    `fixed_cost_scale` multiplies the fixed costs of running, opening and expanding a site. The random numbers depend
    on the size and the seed alone, so two cases that differ in one option differ in nothing else.
    """
    counts = _read_size(size)
    options = {
        "remanufacture_pct": remanufacture_pct,
        "plant_capacity": plant_capacity,
        "warehouse_capacity": warehouse_capacity,
        "expansion_pct": expansion_pct,
        "fixed_cost_scale": fixed_cost_scale,
    }
    if problems := _problems(seed, rules, options):
        raise InputError(*problems)
    draw = _Draw(counts, seed)
    capacity = {"plant": plant_capacity, "warehouse": warehouse_capacity}
    stated = ", ".join(f"{name} {value:.12g}" for name, value in options.items())
    description = f"Illustrative data, generated with seed {seed}, {stated}."
    return Case.from_frames(
        {"name": str(counts), "description": description, "periods": counts.periods, "rules": rules},
        products=pd.DataFrame({"product": draw.products, "remanufacture_pct": remanufacture_pct}),
        sites=_sites(draw, capacity, expansion_pct, fixed_cost_scale),
        markets=draw.places.loc[draw.places["type"] == "market", ["country"]].rename_axis("market").reset_index(),
        operations=_operations(draw, capacity),
        lanes=_lanes(draw),
        tariffs=_tariffs(draw),
        **_demand_and_returns(draw, counts),
    )


def _read_size(text: str) -> _Size:
    # The paper prints some of its sizes with en dashes.
    words = re.findall(r"(\d{1,9})([CPIJKT])|([^\s,_\N{EN DASH}-])", str(text).upper())
    counts = {letter: int(digits) for digits, letter, _ in words if letter}
    if len(words) != 6 or len(counts) != 6 or not all(counts.values()):
        raise InputError(
            f'"{text}" is not a size. Write it as 5C-5P-3I-5J-7K-3T: countries, products, the plants (I), warehouses '
            "(J) and markets (K) of each country, and periods, with at least one of each."
        )
    size = _Size(*(counts[letter] for letter in "CPIJKT"))
    sites = size.countries * (size.plants + size.warehouses)
    rows = sites * (sites + 2 * size.countries * size.markets) * size.products * size.periods
    if rows > _MOST_LANE_ROWS or size.periods > limits.PERIODS:
        raise InputError(
            f"{size} is too large: it needs up to {rows:,} lane costs over {size.periods:,} periods, and the limits "
            f"are {_MOST_LANE_ROWS:,} and {limits.PERIODS:,}. Choose smaller counts."
        )
    return size


def _problems(seed: object, rules: str, options: dict[str, Any]) -> list[str]:
    problems = []
    if not isinstance(seed, Integral) or int(seed) < 0:
        problems.append(f"seed is {seed!r}. Give a whole number, 0 or more.")
    if rules not in ("paper", "standard"):
        problems.append(f'There are no rules "{rules}". {suggest(str(rules), ("paper", "standard"))}')
    for name, value in options.items():
        most = 100 if name == "remanufacture_pct" else _LARGEST_OPTION
        if not isinstance(value, Real) or not 0 <= float(value) <= most:
            problems.append(f"{name} is {value!r}. Give a number from 0 to {most:,.0f}.")
    return problems


class _Draw:
    """The names of a case, and its random numbers."""

    def __init__(self, size: _Size, seed: int) -> None:
        self._seed = int(seed)
        self.countries = [f"C{number}" for number in range(1, size.countries + 1)]
        self.products = [f"P{number}" for number in range(1, size.products + 1)]
        self.periods = range(1, size.periods + 1)
        kinds = (("plant", "I", size.plants), ("warehouse", "J", size.warehouses), ("market", "K", size.markets))
        places = [
            (f"{country}-{letter}{number}", kind, country)
            for kind, letter, count in kinds
            for country in self.countries
            for number in range(1, count + 1)
        ]
        self.places = pd.DataFrame(places, columns=["place", "type", "country"]).set_index("place")

    def names(self, *kinds: str) -> list[str]:
        return list(self.places.index[self.places["type"].isin(kinds)])

    def each(self, keys: dict[str, Iterable[str]]) -> pd.DataFrame:
        """A row for every combination of the keys, in every period."""
        axes = {**keys, "period": self.periods}
        return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)

    def fractions(self, column: str, count: int) -> np.ndarray:
        """Uniform on [0, 1), from the bit generator itself: NumPy keeps only that stream the same in every version."""
        bits = np.random.PCG64([self._seed, crc32(column.encode())]).random_raw(count)
        return (bits >> np.uint64(11)) / 2.0**53

    def between(self, column: str, count: int, ends: tuple[int, int]) -> np.ndarray:
        return ends[0] + np.floor(self.fractions(column, count) * (ends[1] - ends[0] + 1))


def _sites(draw: _Draw, capacity: dict[str, float], expansion_pct: float, fixed_cost_scale: float) -> pd.DataFrame:
    sites = draw.each({"site": draw.names("plant", "warehouse")}).join(draw.places, on="site")
    multiple = np.where(sites["type"] == "plant", _PLANT_MULTIPLE, 1)
    for column, ends in _SITE_COSTS.items():
        scale = 1 if column == "expansion_unit_cost" else fixed_cost_scale
        sites[column] = draw.between(column, len(sites), ends) * multiple * scale
    return sites.assign(expansion_limit=sites["type"].map(capacity) * expansion_pct / 100)


def _operations(draw: _Draw, capacity: dict[str, float]) -> pd.DataFrame:
    plants, warehouses = (draw.each({"site": draw.names(kind), "product": draw.products}) for kind in capacity)
    plants["capacity"], warehouses["capacity"] = capacity["plant"], capacity["warehouse"]
    for column, ends in _PLANT_COSTS.items():
        plants[column] = draw.between(column, len(plants), ends)
    warehouses["repair_cost"] = draw.between("repair_cost", len(warehouses), _REPAIR_COST)
    warehouses["holding_cost"] = _HOLDING_COST
    return pd.concat([plants, warehouses], ignore_index=True)


def _lanes(draw: _Draw) -> pd.DataFrame:
    """The paper's T1 to T5 between all countries, and its return lanes T7 and T8 within each."""
    goods = [("plant", "plant"), ("plant", "warehouse"), ("plant", "market")]
    goods += [("warehouse", "warehouse"), ("warehouse", "market")]
    country, echelons = draw.places["country"], []
    for origin, destination in [*goods, ("market", "warehouse"), ("warehouse", "plant")]:
        lanes = draw.each({"from": draw.names(origin), "to": draw.names(destination), "product": draw.products})
        lanes = lanes[lanes["from"] != lanes["to"]]
        if (origin, destination) not in goods:
            lanes = lanes[lanes["from"].map(country) == lanes["to"].map(country)]
        ends = _DIRECT_FREIGHT if (origin, destination) == ("plant", "market") else _FREIGHT
        echelons.append(lanes.assign(unit_cost=draw.between(f"{origin} to {destination}", len(lanes), ends)))
    return pd.concat(echelons, ignore_index=True)


def _tariffs(draw: _Draw) -> Any:
    tariffs = draw.each({"from_country": draw.countries, "to_country": draw.countries, "product": draw.products})
    tariffs = tariffs[tariffs["from_country"] != tariffs["to_country"]]
    return tariffs.assign(unit_duty=draw.between("unit_duty", len(tariffs), _DUTY)) if len(tariffs) else None


def _demand_and_returns(draw: _Draw, size: _Size) -> dict[str, pd.DataFrame]:
    """Where a country has many markets, each is made smaller, until its own sites could serve them at their peak."""
    keys = draw.each({"market": draw.names("market"), "product": draw.products})
    (low, high), (least, most) = _DEMAND, _RETURN_SHARE
    room = _CAPACITY * (1 + _EXPANSION_PCT / 100) / (size.markets * high)
    scale = min(1, room * size.plants / (1 + most), room * size.warehouses / most)
    demand = np.floor(scale * (high - (high - low) * np.sqrt(draw.fractions("demand", len(keys)))))
    returns = np.floor(demand * (least + (most - least) * draw.fractions("returns", len(keys))))
    return {"demand": keys.assign(quantity=demand), "returns": keys.assign(quantity=returns)}
