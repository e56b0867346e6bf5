import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.answer.tables import plan_summary, plan_tables
from optimizer.search.planning import route, solve
from scenarios.costs import components_of
from tests.optimizer.cases import chain, random_problem, rivals, with_slack

seeds = st.integers(0, 10**6)


def tables_of(problem):
    return plan_tables(problem, solve(problem), shadow_prices=True)


def test_tables_have_the_documented_columns():
    page = (Path(__file__).resolve().parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(places|plan_\w+)` \| (.*) \|$", page, flags=re.MULTILINE)
    documented = {name: re.findall(r"`(\w+)`", re.sub(r"\(.*?\)", "", columns)) for name, columns in rows}
    assert {name: list(table) for name, table in tables_of(chain()).items()} == documented


def test_costs_go_to_their_component_and_country():
    problem = chain(
        plant={"fixed_cost": 70},
        item={"remanufacture_pct": 30, "scrap_pct": 20, "scrap_cost": 7},
        returns=[{"quantity": 10}],
        tariffs=[{"from_country": "A", "to_country": "B", "unit_duty": 5}],
    )
    costs = tables_of(problem)["plan_costs"].query("cost > 0").set_index(["component", "item", "country"])["cost"]
    assert costs.to_dict() == pytest.approx(
        {
            ("fixed", "upkeep", "A"): 70,
            ("production", "production", "A"): 1020,
            ("remanufacturing", "remanufacturing", "A"): 18,
            ("transport", "transport", "A"): 102,
            ("transport", "transport", "B"): 200 + 30 + 15,
            ("duty", "duty", "A"): 510,
            ("repair", "repair", "B"): 20,
            ("repair", "scrap", "B"): 14,
        }
    )


@settings(max_examples=10)
@given(seeds, st.booleans())
def test_tables_add_up_to_the_summary(seed, whole_units):
    problem = with_slack(random_problem(seed, periods=2, markets=2, planning={"whole_units": whole_units}))
    plan = solve(problem, gap=0.02)
    summary, tables = json.loads(json.dumps(plan_summary(problem, plan))), plan_tables(problem, plan)
    assert tuple(summary["costs"]) == components_of(problem.network)
    assert sum(summary["costs"].values()) == pytest.approx(summary["total_cost"])
    assert tables["plan_costs"].groupby("component")["cost"].sum().to_dict() == pytest.approx(summary["costs"])
    assert tables["plan_flows"]["transport_cost"].sum() == pytest.approx(summary["costs"]["transport"])
    assert tables["plan_flows"]["duty"].sum() == pytest.approx(summary["costs"]["duty"])
    markets, operations = tables["plan_markets"], tables["plan_operations"]
    assert (markets["delivered"] + markets["short"]).tolist() == pytest.approx(markets["demand"].tolist())
    mended = operations[["repaired", "remanufactured", "scrapped"]].to_numpy().sum()
    assert mended + plan.uncollected.sum() == pytest.approx(markets["returns"].sum())


def test_cost_to_serve_carries_holding_along_with_the_stock():
    markets = tables_of(chain(demand=(50, 150), plant={"capacity": 100}))["plan_markets"]
    assert markets["cost_to_serve"].tolist() == pytest.approx([50 * 13, 150 * 13 + 50 * 0.5])


@settings(max_examples=10)
@given(seeds)
def test_without_returns_cost_to_serve_is_all_the_variable_cost(seed):
    problem = with_slack(random_problem(seed, warehouses=3))
    nothing = {name: getattr(problem, name) * 0 for name in ("returns", "claim_share", "opening_stock")}
    problem = replace(problem, **nothing)
    plan = solve(problem, gap=0.02)
    costs = plan_summary(problem, plan)["costs"]
    served = plan_tables(problem, plan)["plan_markets"]["cost_to_serve"].sum()
    assert served == pytest.approx(plan.cost - costs["fixed"] - costs["shortage"])


@pytest.mark.parametrize(("capacity", "price"), [(80, 4), (100, 0), (120, 0)])
def test_a_shadow_price_is_what_one_more_unit_saves(capacity, price):
    sites = tables_of(rivals(east={"capacity": capacity}))["plan_sites"].set_index("site")
    assert sites.loc["East", "shadow_price"] == pytest.approx(price)
    assert sites.loc["East", "utilization"] == pytest.approx(min(100 / capacity, 1))
    assert sites.loc["West", ["capacity", "utilization", "shadow_price"]].isna().all()


def test_shadow_prices_match_a_second_solve():
    problem = with_slack(random_problem(8))
    problem = replace(problem, capacity=problem.capacity * 0.4, expansion_limit=problem.expansion_limit * 0)
    problem = replace(
        problem,
        product_capacity=np.minimum(problem.product_capacity, problem.capacity[problem.network.operations.site] * 0.55),
    )
    plan = solve(problem)
    tables = plan_tables(problem, plan, shadow_prices=True)
    for table, field in (("plan_sites", "capacity"), ("plan_operations", "product_capacity")):
        prices, limit = tables[table]["shadow_price"].fillna(0).to_numpy(), getattr(problem, field)
        assert prices.max() > 0
        more = replace(
            problem, **{field: limit + 0.001 * (np.arange(limit.size) == prices.argmax()).reshape(limit.shape)}
        )
        saved = route(problem, plan.configuration).cost - route(more, plan.configuration).cost
        assert saved / 0.001 == pytest.approx(prices.max(), rel=1e-3)
