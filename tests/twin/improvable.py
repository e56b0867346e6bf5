"""Small illustrative cases whose best design is known another way."""

import numpy as np
from scipy.stats import norm, poisson

from tests.twin.cases import STEADY, case_of

RUNNING = {"existing": "yes", "status": "open"}
NOISY = {"daily_noise_pct": 0, "forecast_error_pct": 0, "random_returns": False}


def works(disruptions=None, backup_cost=200, settings=None, backup=None, plant=None, **tables):
    """Works makes 10 a day at 50 for 6 periods of 20 days: 63,600 with freight. A lost sale costs 400."""
    given = {
        "products": [{"product": "Unit", "shortage_cost": 400}],
        "sites": [
            {"site": "Works", "type": "plant", **RUNNING, "capacity": 200, **(plant or {})},
            {"site": "Depot", "type": "warehouse", **RUNNING},
            {"site": "Backup", "type": "plant", "capacity": 200, "fixed_cost": backup_cost, **(backup or {})},
        ],
        "markets": [{"market": "Zone"}],
        "lanes": [{"from": "plant", "to": "Depot", "unit_cost": 1}, {"from": "Depot", "to": "Zone", "unit_cost": 2}],
        "operations": [
            {"site": "Works", "production_cost": 50},
            {"site": "Backup", "production_cost": 54},
            {"site": "Depot", "holding_cost": 5},
        ],
        "demand": [{"quantity": 200}],
        "disruptions": disruptions,
    }
    basics = {"periods": 6, "period_days": 20, "uncertainty": STEADY, "execution": {"patience_days": 0}}
    return case_of(basics | (settings or {}), **given | tables)


def dated_fire(chance_pct=50):
    """It takes periods 3 and 4, and 400 units with them."""
    return [
        {"name": "Dry spell", "kind": "freight_cost", "start_day": 40, "days": 1, "severity_pct": 0},
        {
            "name": "Fire",
            "kind": "outage",
            "target": "Works",
            "after": "Dry spell",
            "chance_pct": chance_pct,
            "days": 40,
        },
    ]


RARE_FIRE = [{"name": "Fire", "kind": "outage", "target": "Works", "per_year": 0.3, "days": 40}]

LEAD_DAYS, DAILY, HOLDING = 9, 100, 1.0  # of the newsvendor; holding is for a unit and day


def newsvendor(backlog_cost):
    """Poisson orders that wait, and an order-up-to level: the newsvendor's problem, once a day."""
    return case_of(
        {"periods": 12, "period_days": 10, "uncertainty": NOISY, "execution": {"patience_days": 60}},
        products=[{"product": "Unit", "backlog_cost": backlog_cost, "shortage_cost": 4}],
        sites=[{"site": "Works", "type": "plant", **RUNNING}, {"site": "Depot", "type": "warehouse", **RUNNING}],
        markets=[{"market": "Zone"}],
        lanes=[{"from": "Works", "to": "Depot", "days": LEAD_DAYS}, {"from": "Depot", "to": "Zone", "unit_cost": 0}],
        operations=[{"site": "Works", "production_cost": 1}, {"site": "Depot", "holding_cost": 10 * HOLDING}],
        demand=[{"quantity": 10 * DAILY}],
    )


def newsvendor_cost(safety_stock, backlog_cost):
    """For a day, by the textbook."""
    orders = np.arange(3 * LEAD_DAYS * DAILY)
    left = LEAD_DAYS * DAILY + safety_stock - orders
    return poisson.pmf(orders, LEAD_DAYS * DAILY) @ np.maximum(HOLDING * left, -backlog_cost * left)


def safety_stock_of(case):
    """In the newsvendor, as docs/twin.md sizes it."""
    days = sum(change.set for change in case.settings.changes if change.column == "safety_days")
    return norm.ppf(case.settings.execution.service_level_pct / 100) * np.sqrt(LEAD_DAYS * DAILY) + days * DAILY
