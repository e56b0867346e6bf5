"""Small cases for the optimizer's tests: ones that can be solved on paper, and seeded random ones."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from optimizer.question.problem import problem_of
from optimizer.question.solution import Configuration
from scenarios.case import Case
from scenarios.resolve import network_of

QUANTITIES = "quantity|capacity|opening_stock|expansion_limit|(fixed|opening|closing)_cost"
PRICES = "cost|value|depreciation"


def problem_from(settings=None, scale=(1, 1), **tables):
    """`scale` multiplies all quantities, and all prices of a unit."""
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    for frame in frames.values() if scale != (1, 1) else ():
        for pattern, factor in zip((QUANTITIES, PRICES), scale, strict=True):
            frame[frame.filter(regex=pattern).columns] = frame.filter(regex=pattern).astype(float) * factor
    return problem_of(network_of(Case.from_frames(settings or {}, **frames)))


def lane(origin, destination, unit_cost, **more):
    return {"from": origin, "to": destination, "unit_cost": unit_cost, **more}


def chain(settings=None, demand=(100,), plant=None, depot=None, item=None, **tables):
    """Works to Depot to Town. A unit costs 10 to make, 1 and 2 to carry, and 0.5 to hold for a period."""
    given = {
        "products": [{"product": "Item", **(item or {})}],
        "sites": [
            {"site": "Works", "type": "plant", "country": "A", "existing": "yes", **(plant or {})},
            {"site": "Depot", "type": "warehouse", "country": "B", "existing": "yes", **(depot or {})},
        ],
        "markets": [{"market": "Town", "country": "B"}],
        "operations": [
            {"site": "Works", "production_cost": 10, "remanufacture_cost": 6},
            {"site": "Depot", "holding_cost": 0.5, "repair_cost": 4},
        ],
        "lanes": [
            lane("Works", "Depot", 1),
            lane("Depot", "Town", 2),
            lane("Town", "Depot", 3),
            lane("Depot", "Works", 5),
        ],
        "demand": [{"market": "Town", "period": t, "quantity": q} for t, q in enumerate(demand, 1)],
    }
    return problem_from({"solver": {"gap": 0}, **(settings or {})}, **(given | tables))


def rivals(settings=None, periods=1, east=None, west=None, **tables):
    """Two plants and two markets of 100 units. A unit costs 1 to carry to the near market and 5 to the far one."""
    given = {
        "products": [{"product": "Item"}],
        "sites": [
            {"site": "East", "type": "plant", "fixed_cost": 100, **(east or {})},
            {"site": "West", "type": "plant", "fixed_cost": 150, **(west or {})},
        ],
        "markets": [{"market": "Dawn"}, {"market": "Dusk"}],
        "lanes": [lane("plant", "market", 5), lane("East", "Dawn", 1), lane("West", "Dusk", 1)],
        "demand": [{"quantity": 100}],
    }
    return problem_from({"periods": periods, "solver": {"gap": 0}, **(settings or {})}, **(given | tables))


def random_problem(
    seed, plants=2, warehouses=2, markets=3, products=2, periods=3, shortage=None, days=0, scale=(1, 1), **settings
):
    """Every feature of the standard rules at once, with capacities that bind. Lanes take up to `days`."""
    random = np.random.default_rng(seed)
    draw = random.uniform
    sites = [f"P{n}" for n in range(plants)] + [f"W{n}" for n in range(warehouses)]
    towns, items = [f"M{n}" for n in range(markets)], [f"I{n}" for n in range(products)]
    volume, steps = 50 * markets * products, range(1, periods + 1)
    shortage = random.random() < 0.7 if shortage is None else shortage

    def place(name):
        return {
            "country": {"P0": "A", "M0": "B"}.get(name, random.choice(["A", "B"])),
            "lat": draw(40, 55),
            "lon": draw(0, 20),
        }

    def site(name):
        share = volume / (plants if name[0] == "P" else warehouses)
        costs = ("fixed_cost", "opening_cost", "closing_cost", "expansion_fixed_cost")
        return {
            "site": name, "type": "plant" if name[0] == "P" else "warehouse", **place(name),
            "existing": "yes" if name[1] == "0" or random.random() < 0.4 else "no",
            **{cost: draw(0, 6) * share for cost in costs},
            "capacity": draw(1, 2.5) * share, "repair_capacity": draw(0.15, 0.4) * share,
            "storage_capacity": draw(0, 1) * share if name[0] == "W" else None,
            "expansion_limit": random.choice([0, share]), "expansion_unit_cost": draw(0, 2),
            "opening_days": random.choice([0, 0, 30]), "expansion_days": random.choice([0, 30]),
        }  # fmt: skip

    def operation(name, item):
        costs = ("production_depreciation", "remanufacture_cost", "remanufacture_depreciation")
        own = {"production_cost": draw(18, 25), **{cost: draw(0, 5) for cost in costs}}
        if name[0] == "W":
            own = {"repair_cost": draw(1, 8), "holding_cost": draw(0, 1), "opening_stock": 20.0 * (name == "W0")}
        return {"site": name, "product": item, "capacity": volume * 0.5 if random.random() < 0.3 else None, **own}

    kinds = ["plant warehouse", "warehouse market", "market warehouse", "warehouse plant"]
    kinds += [kind for kind in ("plant plant", "warehouse warehouse", "plant market") if random.random() < 0.4]
    planning = {"discount_pct": random.choice([0, 30]).item(), **settings.pop("planning", {})}
    return problem_from(
        {"periods": periods, "planning": planning, **settings},
        scale,
        products=[
            {
                "product": item, "value": 40, "shortage_cost": draw(35, 90) if shortage else None,
                "remanufacture_pct": random.choice([0, 30, 45]), "scrap_pct": random.choice([0, 20]), "scrap_cost": 2,
                "warranty_days": 365, "failure_shape": draw(0.8, 1.5), "failure_scale_days": 1500,
            }
            for item in items
        ],
        sites=[site(name) for name in sites],
        markets=[{"market": town, **place(town)} for town in towns],
        operations=[operation(*key) for key in product(sites, items)],
        lanes=[
            lane(*kind.split(), draw(0.5, 3), cost_per_km=draw(0.001, 0.01), days=int(lag))
            for kind, lag in zip(kinds, np.random.default_rng([seed, 1]).integers(days + 1, size=7), strict=False)
        ],
        tariffs=[{"from_country": "A", "to_country": "B", "period": t, "duty_pct": draw(0, 10)} for t in steps],
        demand=[
            {"market": town, "product": item, "period": t, "quantity": draw(0, 100)}
            for town, item, t in product(towns, items, steps)
        ],
    )  # fmt: skip


def with_slack(problem):
    """As in a replan: anything may be given up, at a price."""
    products = len(problem.discard_cost)
    return replace(
        problem,
        shortage_cost=np.minimum(problem.shortage_cost, 200),
        uncollected_cost=np.full(products, 150.0),
        discard_cost=np.full(products, 10.0),
    )


def unchanged(problem):
    return Configuration(np.repeat(problem.was_open[:, None], problem.steps, axis=1), np.zeros(problem.may_open.shape))
