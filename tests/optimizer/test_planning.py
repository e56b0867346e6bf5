import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.answer.checker import check
from optimizer.question.problem import problem_of
from optimizer.question.solution import Configuration
from optimizer.search.planning import route, solve
from scenarios.errors import InfeasibleError
from scenarios.loading import load_case
from scenarios.resolve import network_of
from tests.optimizer.cases import chain, lane, random_problem, rivals, unchanged, with_slack
from tests.optimizer.oracle import optimum

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("name", ["five-countries", "cap41", "cap92", "cap133", "growth"])
def test_reaches_the_known_optimum(shared, name):
    folder = shared / "cases" / name
    plan = solve(problem_of(network_of(load_case(folder))), gap=1e-8)
    assert plan.status == "optimal"
    assert plan.cost == pytest.approx(json.loads((folder / "expected.json").read_text())["total_cost"], rel=1e-8)


@given(seeds, st.booleans(), st.booleans())
def test_agrees_with_a_second_formulation(seed, slack, split):
    problem = random_problem(seed)
    if split:
        problem = problem_of(problem.network, np.array([0, 10, 30, 60, 75, 90]))
    if slack:
        arrivals = np.zeros((len(problem.reserve), 90))
        arrivals[:, problem.edges[:-1]] = np.random.default_rng(seed).choice([0.0, 0.0, 30.0], problem.supply.shape)
        problem = replace(with_slack(problem), arrivals=arrivals)
    if (expected := optimum(problem)) is None:
        with pytest.raises(InfeasibleError):
            solve(problem, gap=0)
    else:
        assert solve(problem, gap=0).cost == pytest.approx(expected, rel=1e-6)


def test_a_chain_costs_what_its_steps_add_up_to():
    problem = chain(
        plant={"fixed_cost": 70},
        item={"value": 50, "remanufacture_pct": 30, "scrap_pct": 20, "scrap_cost": 7},
        returns=[{"quantity": 10}],
        tariffs=[{"from_country": "A", "to_country": "B", "duty_pct": 10}],
    )
    made_and_imported, delivered = (100 + 2) * (10 + 1 + 5), 100 * 2
    collected, repaired, remanufactured, scrapped = 10 * 3, 5 * 4, 3 * (5 + 6), 2 * 7
    assert solve(problem).cost == pytest.approx(
        70 + made_and_imported + delivered + collected + repaired + remanufactured + scrapped
    )


def test_builds_stock_for_a_peak_up_to_the_storage_limit_and_expands_for_the_rest():
    plant = {"capacity": 100, "expansion_limit": 1e12, "expansion_fixed_cost": 5, "expansion_unit_cost": 2}
    plan = solve(chain(demand=(50, 170), plant=plant, depot={"storage_capacity": 30}))
    assert plan.stock.sum() == pytest.approx(30)
    assert plan.cost == pytest.approx(220 * 13 + 30 * 0.5 + 5 + 40 * 2)


def test_an_expanded_site_stays_open():
    plant = {"capacity": 50, "expansion_limit": 50, "fixed_cost": 9}
    assert solve(chain(demand=(100, 0), plant=plant)).configuration.open[0].tolist() == [True, True]
    assert solve(chain(demand=(50, 0), plant=plant)).configuration.open[0].tolist() == [True, False]


def test_a_unit_short_never_comes_back():
    item = {"shortage_cost": 99, "warranty_days": 365, "failure_shape": 1, "failure_scale_days": 100}
    full, half = (solve(chain(demand=(100, 0), plant={"capacity": most}, item=item)) for most in (100, 50))
    assert half.short.sum() == pytest.approx(50)
    assert half.flow[2].sum() > 0
    assert half.flow[2] == pytest.approx(full.flow[2] / 2)


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        ({}, 250 + 200),
        ({"west": {"status": "closed"}}, 100 + 600),
        ({"west": {"status": "open", "fixed_cost": 1000}, "east": {"fixed_cost": 500}}, 1000 + 600),
        ({"settings": {"planning": {"max_open_plants": 1}}}, 100 + 600),
        ({"settings": {"planning": {"max_changes_per_period": 1}}, "periods": 2}, 700 + 450),
        ({"settings": {"planning": {"change_periods": [3]}}, "periods": 3, "east": {"existing": "yes"}}, 1400 + 450),
        ({"west": {"opening_days": 31}, "periods": 3}, 1400 + 450),
        ({"settings": {"planning": {"discount_pct": 10}, "period_days": 365}, "periods": 2}, 450 + 450 / 1.1),
        ({"east": {"capacity": 80}}, 250 + 80 + 100 + 100),
        ({"east": {"capacity": 80}, "settings": {"planning": {"single_sourcing": True}}}, 150 + 600),
    ],
)  # fmt: skip
def test_planning_options(arguments, cost):
    assert solve(rivals(**arguments)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("project", "west", "cost"),
    [
        ({"kind": "close"}, {"existing": "yes"}, 450 + 700),
        ({"kind": "open"}, {}, 700 + 450),
        ({"kind": "expand", "capacity": 20}, {"existing": "yes", "capacity": 80}, 530 + 450),
    ],
)
def test_a_project_under_way_takes_effect_when_it_is_ready(project, west, cost):
    problem = rivals(periods=2, west=west, projects=[{"site": "West", "ready_day": 30, **project}])
    assert solve(problem).cost == pytest.approx(cost)


def test_the_longest_delivery_forces_a_second_site():
    lanes = [lane("plant", "market", 5, km=900), lane("East", "Dawn", 1, km=10), lane("West", "Dusk", 1, km=10)]
    dear = {"west": {"fixed_cost": 1000}, "lanes": lanes}
    assert solve(rivals(**dear)).cost == pytest.approx(700)
    assert solve(rivals({"planning": {"max_delivery_km": 500}}, **dear)).cost == pytest.approx(1300)


def test_the_limit_on_warehouses_holds():
    problem = random_problem(3, warehouses=3, markets=6, shortage=True, planning={"max_open_warehouses": 1})
    free = random_problem(3, warehouses=3, markets=6, shortage=True)
    assert solve(free).configuration.open[2:].sum(axis=0).max() > 1
    assert solve(problem).configuration.open[2:].sum(axis=0).max() == 1


def test_a_tiny_market_cannot_slip_through_a_closed_site_beside_a_huge_one():
    sites = [
        {"site": "East", "type": "plant"},
        {"site": "West", "type": "plant", "fixed_cost": 1000},
        {"site": "Hub", "type": "warehouse"},
    ]
    lanes = [lane("East", "Dawn", 0), lane("West", "Hub", 0), lane("Hub", "Dusk", 1)]
    demand = [{"market": "Dawn", "quantity": 1e8}, {"market": "Dusk", "quantity": 1}]
    assert solve(rivals(sites=sites, lanes=lanes, demand=demand)).cost == pytest.approx(1001)


def test_a_closed_plant_passes_goods_on_only_in_the_papers_equations():
    lanes = [lane("East", "market", 5), lane("East", "West", 1), lane("West", "market", 1)]
    problem = rivals({"rules": "paper"}, west={"fixed_cost": 5000}, lanes=lanes)
    assert solve(problem).cost == pytest.approx(100 + 200 * 2)
    assert solve(problem, physical=True).cost == pytest.approx(100 + 200 * 5)


def test_whole_units_round_what_is_given_and_say_so():
    plan = solve(
        chain(
            {"planning": {"whole_units": True}},
            demand=(10.4, 10.6),
            plant={"capacity": 10.9},
            depot={"capacity": 99},
            item={"shortage_cost": 20},
        )
    )
    assert plan.cost == pytest.approx(20 * 13 + 20)
    assert "rounded demand" in plan.warnings[0]


def test_a_case_with_nothing_to_do_costs_nothing():
    assert solve(chain(demand=(0, 0))).cost == 0


@settings(max_examples=10)
@given(seeds)
def test_routing_a_plans_sites_gives_its_cost(seed):
    problem = with_slack(random_problem(seed, warehouses=5, markets=4, periods=2))
    plan = solve(problem, gap=0)
    assert route(problem, plan.configuration).cost == pytest.approx(plan.cost, rel=1e-7)


def test_routing_parts_of_a_period_shares_out_its_capacity_and_cost():
    whole = chain(demand=(90,), plant={"capacity": 60, "fixed_cost": 30}, item={"shortage_cost": 20})
    third = problem_of(whole.network, np.array([0, 10]))
    assert route(third, unchanged(third)).cost == pytest.approx(10 + 20 * 13 + 10 * 20)


def test_routing_takes_the_sites_as_given_whatever_their_rules():
    problem = rivals(west={"opening_days": 90, "opening_cost": 7})
    plan = route(problem, Configuration(np.ones((2, 1), bool), np.zeros((2, 1))))
    assert plan.cost == pytest.approx(457)
    check(problem, plan, sites_given=True)


@settings(max_examples=10)
@given(seeds)
def test_routing_with_single_sources_costs_what_the_plan_did(seed):
    problem = with_slack(random_problem(seed, periods=2, planning={"single_sourcing": True}, solver={"gap": 0}))
    plan = solve(problem)
    assert route(problem, plan.configuration).cost == pytest.approx(plan.cost, rel=1e-6)
