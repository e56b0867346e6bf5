"""Random illustrative cases in which time matters: long lanes, seasons, steps in demand, shutdowns and openings."""

import numpy as np

from tests.twin.cases import STEADY, case_of

PLANTS, WAREHOUSES, MARKETS = ["P1", "P2"], ["W1", "W2"], ["M1", "M2", "M3"]


def timed_case(seed, *, everything=False, disrupted=False):
    """`everything` adds suppliers, parts, prices, modes, pallets, duty by origin and CO2. Nothing is left to chance."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def some(low, high):
        return round(random.uniform(low, high), 2)

    def lane(origin, to, longest, **more):
        return {"from": origin, "to": to, "unit_cost": some(0.5, 5), "days": int(random.integers(longest + 1)), **more}

    periods, products = pick(6, 8), ["X", "Y"][: pick(1, 2)]
    volume, period = 300 * len(products), np.arange(periods)
    seasons = [1 + 0 * period, 1 + 0.4 * np.sin(period + some(0, 6)), 1 + some(-0.4, 0.6) * (period >= pick(2, 4))]
    law = {"warranty_days": 365, "failure_shape": some(1, 2), "failure_scale_days": 4000, "scrap_pct": 20}
    tables = {
        "products": [
            {"product": name, "value": 40, "shortage_cost": pick(None, 90, 200), "backlog_cost": pick(0, 0.2)}
            | pick({}, law | {"remanufacture_pct": pick(0, 30), "repair_days": 3})
            for name in products
        ],
        "sites": [
            {"site": name, "type": "plant" if name in PLANTS else "warehouse", "country": "A" if name == "P1" else "B"}
            | {"existing": "yes" if name[1] == "1" else pick("yes", "no"), "opening_days": pick(0, 30)}
            | {"fixed_cost": some(0, 3) * volume, "opening_cost": some(0, 2) * volume}
            | {"capacity": some(1.1, 1.6) * volume if name in PLANTS else None}
            | {"expansion_limit": pick(0, volume), "expansion_unit_cost": some(2, 9)}
            for name in PLANTS + WAREHOUSES
        ],
        "markets": [{"market": name, "country": "B"} for name in MARKETS],
        "operations": [{"site": name, "production_cost": some(20, 28), "remanufacture_cost": 6} for name in PLANTS]
        + [{"site": name, "holding_cost": some(0.2, 1.5), "repair_cost": 4} for name in WAREHOUSES],
        "lanes": [lane(plant, warehouse, 60) for plant in PLANTS for warehouse in WAREHOUSES]
        + [lane(warehouse, market, 7) for warehouse in WAREHOUSES for market in MARKETS]
        + [lane("market", "warehouse", 7), lane("warehouse", "plant", 30)]
        + pick([], [], [lane("W1", "W2", 20)], [lane("warehouse", "warehouse", 10)], [lane("P2", "M1", 7)]),
        "demand": [
            {"market": market, "product": product, "period": number + 1, "quantity": round(100 * level)}
            for market in MARKETS
            for product in products
            for number, level in enumerate(pick(*seasons))
        ],
    }
    if pick(0, 1):
        tables["sites"].append({"site": "P1", "period": int(random.integers(3, periods + 1)), "capacity": 0})
    planning = {"discount_pct": pick(0, 10), "carrying_pct": pick(0, 15)}

    if everything:
        planning |= {"co2_price": pick(0, 80)}
        for row in tables["products"]:
            row |= {"price": pick(None, 120), "units_per_pallet": 40}
        tables["products"].append({"product": "C", "value": 5, "units_per_pallet": 200})
        tables["sites"] += [{"site": name, "type": "supplier", "existing": "yes", "country": "A"} for name in "ST"]
        tables["operations"] += [
            {"site": "S", "product": "C", "production_cost": 4, "capacity": pick(None, 2 * volume), "co2_kg": 3},
            {"site": "T", "product": "C", "production_cost": 6},
            {"site": "plant", "product": "C", "holding_cost": 0.1},
            {"site": "P1", "product": "X", "capacity_use": pick(1, 0.8), "co2_kg": 20},
            {"site": "W1", "handling_cost": pick(0, 0.7)},
        ]
        tables["bom"] = [{"product": "X", "component": "C", "quantity": 2}]
        tables["bom"] += pick([], [{"product": "X", "component": "C", "quantity": 1, "use": "repair"}])
        tables["lanes"] += [lane(name, "plant", 40, cost_per_pallet=30) for name in "ST"] + [lane("T", "warehouse", 9)]
        tables["lanes"] += [lane("P1", "W1", 3, mode="air", capacity=pick(None, 60)) | {"unit_cost": some(6, 20)}]
        tables["tariffs"] = pick(None, [{"origin_country": "A", "to_country": "B", "product": "X", "duty_pct": 8}])
    if disrupted:
        kind, target = pick(
            *[("outage", target) for target in ("P1", "P1", "W1", "P1 > W1")], ("slowdown", "P1 > warehouse"),
            ("tariff", "A > B"), ("production_cost", "P1"), ("freight_cost", "P1 > warehouse"), ("stock_loss", "W1"),
            ("demand_surge", "X"), ("demand_slump", "X"),
        )  # fmt: skip
        when = {"start_day": int(random.integers(1, 30 * periods)), "days": int(random.integers(5, 120))}
        tables["disruptions"] = [
            {"name": "Shock", "kind": kind, "target": target, "severity_pct": pick(50, 100), **when}
        ]
    return case_of({"periods": periods, "planning": planning, "uncertainty": STEADY}, **tables)
