"""Random small networks that mix every feature. All are illustrative, and have the default noise on."""

import numpy as np

from tests.twin.cases import case_of

PLANTS, WAREHOUSES, MARKETS = ["P1", "P2"], ["W1", "W2"], ["M1", "M2", "M3"]
TAKING_AWAY = (
    ("outage", "P1"), ("outage", "P1"), ("outage", "P2"), ("outage", "W1"), ("outage", "P1 > warehouse"),
    ("slowdown", "P1 > warehouse"), ("stock_loss", "W1"), ("tariff", "A > B"), ("production_cost", "P1"),
    ("freight_cost", "P1 > warehouse"),
)  # fmt: skip
SHOCKS = (*TAKING_AWAY, ("demand_surge", "X"), ("demand_slump", "X"), ("bad_batch", "P1"))


class Dice:
    def __init__(self, *seed):
        self._random = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self._random.integers(len(choices))]

    def some(self, low, high):
        return round(self._random.uniform(low, high), 2)

    def whole(self, low, high):
        return int(self._random.integers(low, high + 1))

    def sometimes(self, value, one_in=3):
        return value if self._random.integers(one_in) == 0 else None


def network(seed, *, steady=False, disrupted=False):
    """The settings and the tables. A `steady` one has the same figures and sites in every period, and no state."""
    dice = Dice(seed, 1)
    periods, sold = dice.pick(8, 10, 12), ["X", "Y"][: dice.pick(1, 1, 2)]
    daily = dice.pick(4, 10, 40)
    volume = 30 * daily * len(MARKETS) * len(sold)
    tables = {
        "products": _products(dice, sold),
        "sites": _sites(dice, volume, steady),
        "markets": [{"market": name, "country": "B"} for name in MARKETS],
        "operations": _operations(dice),
        "lanes": _lanes(dice, volume),
    }
    tables["demand"] = _demand(dice, tables["products"], 30 * daily, periods, steady)
    if dice.pick(True, False):
        _add_parts(dice, tables, volume)
    made_in = dice.pick("origin_country", "from_country")
    tables["tariffs"] = dice.sometimes([{made_in: "A", "to_country": "B", "duty_pct": dice.pick(0, 4, 15)}], 2)
    if not steady:
        _add_changes_and_state(dice, tables, periods, daily)
    if disrupted:
        tables["disruptions"] = [shock(dice, periods * 30, SHOCKS, f"D{n}") for n in range(dice.pick(1, 1, 2))]
        if dice.sometimes(True):
            tables["disruptions"][0] |= {"start_day": None, "per_year": 1.5}
    return _settings(dice, seed, periods, steady), tables


def case(seed, **options):
    settings, tables = network(seed, **options)
    return case_of(settings, **tables)


def shock(dice, horizon_days, kinds, name="Shock"):
    kind, target = dice.pick(*kinds)
    return {"name": name, "kind": kind, "target": target, "start_day": dice.whole(1, horizon_days - 1)} | {
        "days": dice.whole(5, 120),
        "severity_pct": dice.pick(50, 100, 100),
        "recovery_days": dice.pick(0, 0, 20),
    }


def _settings(dice, seed, periods, steady):
    execution = {
        "patience_days": dice.sometimes(dice.pick(0, 5, 30)),
        "safety_days": dice.sometimes(dice.pick(3, 20)),
        "exchange_pool_days": dice.sometimes(5, 6),
    }
    planning = {
        "discount_pct": None if steady else dice.sometimes(10),
        "carrying_pct": dice.sometimes(15),
        "co2_price": dice.sometimes(80),
        "serve_all": dice.sometimes(False, 6),
        "single_sourcing": dice.sometimes(True, 12),
    }
    sections = {"execution": execution, "planning": planning, "uncertainty": {"transit_spread_pct": dice.sometimes(20)}}
    stated = {name: {key: v for key, v in values.items() if v is not None} for name, values in sections.items()}
    return {"periods": periods, "study": {"seed": seed}, **stated}


def _products(dice, sold):
    law = {"warranty_days": 365, "failure_shape": dice.some(1, 2), "failure_scale_days": 4000, "scrap_pct": 20}
    has_prices = dice.pick(True, False)
    return [
        {"product": name, "value": 40, "weight_kg": 5, "units_per_pallet": 40}
        | {"price": dice.pick(80, 120) if has_prices else None}
        | {"shortage_cost": dice.pick(None, 10, 60) if has_prices else dice.pick(None, 90, 200, 200)}
        | {"backlog_cost": dice.sometimes(dice.pick(0.1, 1)), "late_delivery_cost": dice.sometimes(0.5, 5)}
        | dice.pick({}, law | {"remanufacture_pct": dice.pick(0, 30), "repair_days": 3, "late_claim_cost": 1})
        for name in sold
    ]


def _sites(dice, volume, steady):
    def row(name, **own):
        choice = {"existing": "yes" if name[1] == "1" else dice.pick("yes", "no"), "opening_days": dice.pick(0, 30, 60)}
        costs = {"fixed_cost": dice.some(0, 2) * volume, "opening_cost": dice.some(1, 8) * volume}
        costs["closing_cost"] = dice.some(0, 6) * volume
        return {"site": name, **costs, **({"existing": "yes", "status": "open"} if steady else choice), **own}

    growth = {"expansion_limit": 0 if steady else dice.pick(0, volume), "expansion_unit_cost": dice.some(2, 9)}
    return [
        row("P1", type="plant", country="A", capacity=dice.pick(None, *[dice.some(0.9, 1.6) * volume] * 3), **growth),
        row("P2", type="plant", country="B", capacity=dice.some(0.3, 1.3) * volume, **growth),
        row("W1", type="warehouse", country=dice.pick("B", "B", "C"), storage_capacity=dice.sometimes(2 * volume)),
        row("W2", type="warehouse", country="B", capacity=dice.sometimes(volume)),
    ]


def _operations(dice):
    plants = [
        {"site": "P1", "production_cost": dice.some(18, 24), "co2_kg": 20, "remanufacture_cost": 6},
        {"site": "P2", "production_cost": dice.some(22, 45), "co2_kg": 10, "remanufacture_cost": 6},
    ]
    return plants + [
        {"site": name, "holding_cost": dice.some(0.2, 1), "repair_cost": 4, "handling_cost": dice.sometimes(0.7)}
        for name in WAREHOUSES
    ]


def lane(dice, origin, to, longest, **more):
    return {"from": origin, "to": to, "unit_cost": dice.some(0.5, 5), "days": dice.whole(0, longest), **more}


def _lanes(dice, volume):
    longest = dice.pick(0, 10, 25, 45)
    lanes = [lane(dice, plant, warehouse, longest) for plant in PLANTS for warehouse in WAREHOUSES]
    lanes += [lane(dice, warehouse, market, 7) for warehouse in WAREHOUSES for market in MARKETS]
    lanes += [lane(dice, "market", "warehouse", 7), lane(dice, "warehouse", "plant", 20)]
    by_air = {"mode": "air", "capacity": dice.sometimes(volume / 5), "unit_cost": dice.some(6, 30)}
    optional = [lane(dice, "W1", "W2", 10), lane(dice, "P2", "M1", 7), lane(dice, "P1", "W1", 3) | by_air]
    return lanes + [row for row in optional if dice.sometimes(True)]


def _demand(dice, products, usual, periods, steady):
    period = np.arange(periods)
    shapes = [1 + 0 * period, 1 + 0.3 * np.sin(period + dice.some(0, 6)), 1 + dice.some(-0.3, 0.4) * (period >= 4)]
    return [
        {"market": market, "product": product["product"], "period": number + 1, "quantity": round(usual * level)}
        | {"price": price}
        for market in MARKETS
        for product in products
        for price in [product["price"] and dice.sometimes(product["price"] * dice.some(0.8, 1.5))]
        for number, level in enumerate(shapes[0] if steady else dice.pick(*shapes))
    ]


def _add_parts(dice, tables, volume):
    tables["products"].append({"product": "C", "value": 5, "weight_kg": 1, "units_per_pallet": 200})
    tables["sites"] += [
        {"site": name, "type": "supplier", "existing": "yes", "status": "open", "country": "A"} for name in "ST"
    ]
    tables["operations"] += [
        {"site": "S", "product": "C", "production_cost": 4, "capacity": dice.pick(None, 2 * volume)},
        {"site": "T", "product": "C", "production_cost": dice.pick(5, 12)},
        {"site": "plant", "product": "C", "holding_cost": 0.1},
        {"site": "P1", "product": "X", "capacity_use": dice.pick(1, 0.8)},
    ]
    tables["bom"] = [{"product": "X", "component": "C", "quantity": 2}]
    tables["bom"] += dice.pick([], [{"product": "X", "component": "C", "quantity": 1, "use": "repair"}])
    tables["lanes"] += [lane(dice, name, "plant", 25, cost_per_pallet=30, unit_cost=0.5) for name in "ST"]
    tables["lanes"] += [lane(dice, "T", "warehouse", 9)]


def _add_changes_and_state(dice, tables, periods, daily):
    if dice.sometimes(True, 5):
        tables["sites"].append({"site": "P1", "period": dice.whole(3, periods), "capacity": 0})
    if dice.sometimes(True, 5):
        tables["operations"].append({"site": "P1", "period": dice.whole(2, periods), "production_cost": 28})
    if dice.sometimes(True, 6):
        tables["operations"].append({"site": "W1", "product": "X", "opening_stock": 20 * daily})
    tables["backlog"] = dice.sometimes([{"market": "M2", "product": "X", "quantity": 3 * daily, "age_days": 1}], 6)
