"""Small illustrative cases whose answers can be worked out on paper, and random ones."""

import numpy as np
import pandas as pd
from hypothesis import Phase, settings

import twin

unshrunk = settings(phases=[Phase.generate])  # a smaller seed is no simpler a case

STEADY = {"random_demand": False, "random_returns": False, "end_estimate_error_pct": 0}
KINDS = (
    "outage", "slowdown", "stock_loss", "tariff", "freight_cost", "production_cost",
    "demand_surge", "demand_slump", "bad_batch", "recall",
)  # fmt: skip


def case_of(settings, **tables):
    return twin.Case.from_frames(
        settings, **{name: pd.DataFrame(rows) for name, rows in tables.items() if rows is not None}
    )


def line(
    *, periods=4, daily=10, lead=0, product=None, plant=None, warehouse=None, settings=None, spare=False, **tables
):
    """Plant P makes for 10, ships to warehouse W for 1 and on to market M for 2. `spare` adds the dearer P2 and W2."""
    running = {"existing": "yes", "status": "open"}
    sites = [
        {"site": "P", "type": "plant", "country": "A", **running, **(plant or {})},
        {"site": "W", "type": "warehouse", "country": "B", **running, **(warehouse or {})},
    ]
    lanes = [
        {"from": "plant", "to": "warehouse", "unit_cost": 1, "days": lead},
        {"from": "warehouse", "to": "market", "unit_cost": 2},
        {"from": "market", "to": "warehouse", "unit_cost": 3},
        {"from": "warehouse", "to": "plant", "unit_cost": 4},
    ]
    operations = [{"site": "P", "production_cost": 10}, {"site": "W", "repair_cost": 5, "holding_cost": 0.1}]
    if spare:
        sites += [{"site": "P2", "type": "plant", "country": "B", **running}]
        sites += [{"site": "W2", "type": "warehouse", "country": "B", **running}]
        lanes += [{"from": "W2", "to": "market", "unit_cost": 6}, {"from": "market", "to": "W2", "unit_cost": 8}]
        operations += [{"site": "P2", "production_cost": 15}, {"site": "W2", "repair_cost": 5, "holding_cost": 0.1}]
    given = {
        "products": [{"product": "X", "value": 20, "shortage_cost": 50, **(product or {})}],
        "sites": sites,
        "markets": [{"market": "M", "country": "B"}],
        "lanes": lanes,
        "operations": operations,
        "demand": [{"market": "M", "quantity": 30 * daily}],
    }
    for name in ("lanes", "operations", "sites"):
        given[name] += tables.pop(f"more_{name}", [])
    return case_of({"periods": periods, "uncertainty": STEADY, **(settings or {})}, **given | tables)


def web(lanes, settings=None, **tables):
    """Lanes are (from, to, cost, days). Names start with P for plants, and with M for markets, of 10 orders a day."""
    places = dict.fromkeys(place for lane in lanes for place in lane[:2])
    kinds = {place: "plant" if place[0] == "P" else "warehouse" for place in places if place[0] != "M"}
    return case_of(
        {"periods": 4, "uncertainty": STEADY, **(settings or {})},
        products=[{"product": "X", "value": 20, "shortage_cost": 50}],
        sites=[{"site": site, "type": kind, "existing": "yes", "status": "open"} for site, kind in kinds.items()],
        markets=[{"market": place} for place in places if place not in kinds],
        lanes=[dict(zip(("from", "to", "unit_cost", "days"), lane, strict=True)) for lane in lanes],
        operations=[{"site": "plant", "production_cost": 10}, {"site": "warehouse", "holding_cost": 0.1}],
        demand=[{"quantity": 300}],
        **tables,
    )


def hit(kind, target, start_day=30, days=20, **more):
    name = f"{kind} {target} {start_day}"
    return {"name": name, "kind": kind, "target": target, "start_day": start_day, "days": days, **more}


def lived(case, policy="static", **options):
    """The results of one traced future."""
    return twin.run(case, policy=policy, replications=1, trace=0, report=False, workers=1, **options)


def totals(results):
    return results["replications"].iloc[0]


def daily(results, event, **ends):
    """The quantity of an event on each day. `origin` and `to` narrow it."""
    events = results["events"]
    events = events[events["event"] == event]
    for end, name in ends.items():
        events = events[events["from" if end == "origin" else end] == name]
    days = results.summary["periods"] * results.summary["period_days"]
    return np.bincount(events["day"], events["quantity"], days)


def random_case(seed, *, lead_times=True, state=True, disrupted=True):
    """Two plants, three warehouses and three markets in two countries, with every feature drawn at random."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def some(low, high):
        return round(random.uniform(low, high), 2)

    periods, days = pick(3, 4), pick(7, 10)
    products, markets = ["X", "Y"][: pick(1, 2)], ["M1", "M2", "M3"]
    plants, warehouses = ["P1", "P2"], ["W1", "W2", "W3"]
    longest = pick(0, 2, 12) if lead_times else 0
    ends = [("plant", "warehouse"), ("warehouse", "market"), ("market", "warehouse"), ("warehouse", "plant")]
    ends += [pair for pair in (("P1", "M1"), ("W1", "W2"), ("P1", "P2"), ("P2", "W3"), ("W2", "M2")) if pick(0, 1)]
    tables = {
        "products": [
            {"product": name, "value": 30, "shortage_cost": pick(None, 22, 80), "backlog_cost": pick(0, 0.3)}
            | {"remanufacture_pct": pick(0, 30), "scrap_pct": pick(0, 20), "scrap_cost": some(0, 2)}
            | {"warranty_days": pick(10, 400), "failure_shape": some(0.8, 2), "failure_scale_days": some(80, 300)}
            | {"repair_days": longest // 2, "remanufacture_days": longest, "late_claim_cost": pick(0, 0.5)}
            for name in products
        ],
        "sites": [
            {"site": name, "type": "plant" if name in plants else "warehouse"}
            | {"country": {"P1": "A", "W1": "B"}.get(name) or pick("A", "B")}
            | {"existing": "yes" if name in ("P1", "W1", "W3") else pick("yes", "no")}
            | {"fixed_cost": some(20, 300), "opening_cost": some(0, 200), "closing_cost": some(0, 50)}
            | {"capacity": None if name in ("P1", "W1") else pick(None, 150, 400), "storage_capacity": pick(None, 400)}
            | {"repair_capacity": None if name in ("P1", "W1") else pick(None, 6), "expansion_limit": pick(0, 100)}
            | {"expansion_fixed_cost": some(0, 40), "expansion_unit_cost": some(0, 1)}
            | {"opening_days": pick(0, days), "expansion_days": pick(0, days)}
            for name in plants + warehouses
        ],
        "markets": [{"market": name, "country": pick("A", "B")} for name in markets],
        "operations": [
            {"site": name, "product": product, "production_cost": some(8, 16), "production_depreciation": some(0, 1)}
            | {"remanufacture_cost": some(2, 5), "remanufacture_depreciation": some(0, 1)}
            for name in plants
            for product in products
        ]
        + [{"site": name, "repair_cost": some(1, 4), "holding_cost": some(0.1, 1)} for name in warehouses],
        "lanes": [
            {"from": a, "to": b, "unit_cost": some(0.5, 4), "days": int(random.integers(longest + 1))} for a, b in ends
        ],
        "tariffs": [{"from_country": "A", "to_country": "B", "duty_pct": 5}],
        "demand": [
            {"market": market, "product": product, "period": period + 1, "quantity": int(random.integers(0, 150))}
            for market in markets
            for product in products
            for period in range(periods)
        ],
        "installed_base": [{"market": "M1", "product": "X", "quantity": 800, "age_days": 0, "oldest_days": 60}],
    }
    if state:
        tables["sites"] += [
            {"site": "W3", "period": period + 1, "status": "open" if period == 0 else "closed"}
            for period in range(periods)
        ]
        tables["operations"] += [{"site": "W3", "product": "X", "opening_stock": pick(0, 15)}]
        tables["backlog"] = [{"market": "M2", "product": "X", "quantity": 25, "age_days": pick(0, 3, 30)}]
        tables["open_claims"] = [{"market": "M3", "product": "X", "quantity": 12, "age_days": pick(0, 40)}]
        tables["in_transit"] = pick(None, [{"to": "W1", "product": "X", "quantity": 20, "arrival_day": 4}])
    if disrupted:
        targets = {"outage": ["P1", "W1", "W3", "A", "plant > warehouse", "warehouse <> market", "W1 > P1"]}
        targets |= dict.fromkeys(("slowdown", "freight_cost", "tariff"), ["plant > warehouse", "warehouse <> market"])
        targets |= dict.fromkeys(("production_cost", "bad_batch"), ["P1", "P2"]) | {"stock_loss": ["W1", "W3"]}
        targets["tariff"] = ["plant > warehouse"]
        tables["disruptions"] = [
            {"name": f"D{number}", "kind": kind, "target": pick(*targets.get(kind, ["M1", "X"]))}
            | {"start_day": int(random.integers(periods * days)), "days": int(random.integers(1, 15))}
            | {"severity_pct": pick(40, 100), "recovery_days": pick(0, 4)}
            for number, kind in enumerate(["outage", *KINDS])
            if pick(0, 1)
        ] or None
    choices = {
        "periods": periods,
        "period_days": days,
        "planning": {"discount_pct": pick(0, 20)},
        "uncertainty": {"transit_spread_pct": pick(0, 40), "forecast_error_pct": pick(0, 30)},
        "execution": {"patience_days": pick(0, 5), "exchange_pool_days": pick(0, 0, 3) if state else 0}
        | {"turnaround_promise_days": 6, "transfer_days": pick(0, 3)},
        "study": {"seed": seed},
    }
    return case_of(choices, **tables)
