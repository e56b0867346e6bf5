"""A dozen small illustrative cases with chance in them, whose first plans owe nothing to lead times.

`first_release.csv` is a snapshot of what version 0.1.0 made of them: means and spreads over 100 `static` futures.
"""

from tests.twin.cases import hit, line, web

CHANCE = {"periods": 6, "uncertainty": {}}
LAW = {"warranty_days": 365, "failure_shape": 1.2, "failure_scale_days": 1500}
FATES = {"remanufacture_pct": 30, "scrap_pct": 20, "scrap_cost": 1, "repair_days": 3, "remanufacture_days": 6}
BASE = [{"market": "M", "product": "X", "quantity": 3000, "age_days": 0, "oldest_days": 300}]
SLOW_RETURNS = [{"from": "M", "to": "W", "days": 2}, {"from": "W", "to": "P", "days": 5}]
HUB = [("P", "H", 1, 15), ("H", "W1", 1, 4), ("H", "W2", 1, 6), ("W1", "M1", 2, 1), ("W2", "M2", 2, 1)]
TWO_WAYS = [("P", "W1", 1, 12), ("P2", "W1", 4, 4), ("P", "W2", 1, 12), ("P2", "W2", 4, 4)]
TWO_WAYS += [("W1", "M1", 2, 1), ("W2", "M2", 2, 1), ("W1", "M2", 5, 3), ("W2", "M1", 5, 3)]
PRICES = [hit("tariff", "A > B", 40, 60, severity_pct=25), hit("freight_cost", "W > M", 80, 30, severity_pct=50)]


def varied_cases():
    listed = [{"market": "M", "quantity": 50}]
    faults = [hit("bad_batch", "P", 20, 10, severity_pct=30), hit("recall", "X", 90, 20, severity_pct=10)]
    return {
        "at once": line(settings=CHANCE),
        "lead time": line(lead=12, settings=CHANCE, product={"backlog_cost": 0.5}),
        "random transit": line(lead=20, settings=CHANCE | {"uncertainty": {"transit_spread_pct": 25}}),
        "tight plant": line(lead=3, plant={"capacity": 330}, spare=True, settings=CHANCE),
        "hub": web(HUB, CHANCE),
        "plant outage": line(lead=7, disruptions=[hit("outage", "P", 50, 30)], settings=CHANCE),
        "second source": web(TWO_WAYS, CHANCE, disruptions=[hit("outage", "P", 50, 40)]),
        "surge and prices": line(
            lead=5, disruptions=[hit("demand_surge", "M", 60, 40, severity_pct=40), *PRICES], settings=CHANCE
        ),
        "warranty": line(lead=5, product=LAW | FATES, installed_base=BASE, more_lanes=SLOW_RETURNS, settings=CHANCE),
        "busy bench": line(
            returns=listed, warehouse={"repair_capacity": 60}, product={"late_claim_cost": 1}, settings=CHANCE
        ),
        "exchange pool": line(
            returns=listed,
            product=FATES,
            more_lanes=SLOW_RETURNS,
            settings=CHANCE | {"execution": {"exchange_pool_days": 8}},
        ),
        "faulty goods": line(lead=5, product=LAW, installed_base=BASE, disruptions=faults, settings=CHANCE),
    }
