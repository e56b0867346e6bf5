"""Where no plan does everything: what the best one gives up, and why."""

import pandas as pd

import twin
from scenarios.resolve import network_of
from tests.twin.serve.running import kettles
from twin.studies.best_effort import best_effort


def told(case, *changes):
    rows = [{"table": table, "column": column, "where": where, "set": value} for table, column, where, value in changes]
    _, losses, causes = best_effort(network_of(case.with_changes(*rows)))
    return losses, causes


def closed(site):
    return "sites", "status", {"site": site}, "closed"


def test_a_stand_in_that_is_not_ready_is_named():
    slow = ("sites", "opening_days", {"site": "Spare"}, 10)
    assert told(kettles(), closed("Depot"), slow) == (
        ["Demand is short by 300 units in period 1, at Town."],
        ["Depot is closed in period 1.", "Spare takes 10 days to open."],
    )


def test_a_limit_by_product_is_named():
    assert told(kettles(), ("operations", "capacity", {"site": "Works"}, 220)) == (
        ["Demand is short by 160 units in periods 1 to 2, at Town."],
        ["Works is at its capacity for Kettle in periods 1 to 2."],
    )


def test_returns_without_a_bench_are_counted():
    tables = kettles().tables
    tables["lanes"] = pd.concat([tables["lanes"], pd.DataFrame([{"from": "Town", "to": "Depot", "unit_cost": 1}])])
    tables["returns"] = pd.DataFrame([{"market": "Town", "quantity": 35}])
    case = twin.Case.from_frames(kettles().settings, **tables)
    losses = ["70 returns from Town cannot be mended in periods 1 to 2."]
    assert told(case, closed("Depot")) == (losses, ["Depot is closed in periods 1 to 2."])
    losses = ["10 returns from Town cannot be mended in periods 1 to 2."]
    bench = ("sites", "repair_capacity", {"site": "Depot"}, 30)
    assert told(case, bench) == (losses, ["Depot is at its repair capacity in periods 1 to 2."])
