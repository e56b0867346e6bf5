from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.answer.checker import check
from optimizer.question.problem import problem_of
from optimizer.question.solution import Configuration
from optimizer.search.planning import route, solve
from optimizer.search.replanning import replan
from tests.optimizer.cases import random_problem, rivals, unchanged, with_slack

EAST_ONLY = {"east": {"existing": "yes"}, "periods": 4}


@pytest.mark.parametrize(("replan_gap", "saving"), [(0.3, 1000 - 100), (0.33, 0)])
def test_changes_sites_only_for_a_saving_above_the_gap(replan_gap, saving):
    problem = rivals({"solver": {"replan_gap": replan_gap}}, west={"opening_cost": 100}, **EAST_ONLY)
    plan = replan(problem, unchanged(problem))
    assert (plan.saving, plan.cost) == pytest.approx((saving, 2800 - saving))
    assert plan.configuration.open[1].all() == bool(saving)


def test_sites_change_only_within_the_lookahead_or_as_already_planned():
    problem = rivals(west={"opening_days": 60}, **EAST_ONLY)
    assert replan(problem, unchanged(problem), lookahead=2).saving == 0
    assert replan(problem, unchanged(problem), lookahead=3).saving == pytest.approx(500)

    sites = [{"site": name, "type": "plant", "fixed_cost": 100, "existing": "yes"} for name in ("East", "Idle")]
    problem = rivals(periods=4, sites=[*sites, {"site": "West", "type": "plant", "fixed_cost": 150}])
    planned = unchanged(problem)
    planned.open[2, 3] = True
    late = replace(problem, may_start=problem.may_start & (np.arange(4) == 3))
    assert replan(late, planned, lookahead=1).configuration.open.tolist() == [[1] * 4, [0] * 4, [0, 0, 0, 1]]


def test_a_planned_expansion_grows_with_demand():
    east = {"existing": "yes", "capacity": 100, "expansion_limit": 500, "expansion_unit_cost": 1}
    problem = with_slack(rivals(east=east, west={"status": "closed"}))
    plan = replan(problem, Configuration(np.array([[True], [False]]), np.array([[40.0], [0.0]])))
    assert plan.configuration.added[0, 0] == pytest.approx(100)


def test_sites_that_can_no_longer_meet_demand_are_replaced():
    problem = rivals(east={"existing": "yes", "capacity": 100})
    assert replan(problem, unchanged(problem)).cost == pytest.approx(450)


def test_sites_wait_for_the_next_period_when_the_first_step_is_part_of_one():
    whole = rivals(**EAST_ONLY)
    problem = problem_of(whole.network, np.array([20, 30, 60, 90, 120]))
    plan = replan(problem, unchanged(problem))
    assert plan.configuration.open[1].tolist() == [False, True, True, True]
    assert plan.cost == pytest.approx(700 / 3 + 3 * 450)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans())
def test_never_churns_without_news_and_never_does_worse_than_keeping_the_sites(seed, single_sourcing):
    problem = with_slack(
        random_problem(seed, periods=2 if single_sourcing else 5, planning={"single_sourcing": single_sourcing})
    )
    in_force = solve(problem).configuration
    assert replan(problem, in_force).configuration is in_force

    surge = replace(problem, demand=problem.demand * 1.8, returns=problem.returns * 1.8)
    plan = replan(surge, in_force)
    check(surge, plan)
    assert plan.cost + plan.saving == pytest.approx(route(surge, in_force).cost)
    assert plan.saving == 0 or plan.saving > 0.002 * plan.cost


def test_decisions_average_within_one_percent_of_the_full_models():
    excess, excess_if_kept = [], []
    for seed in range(6):
        problem = with_slack(random_problem(seed, warehouses=3, markets=8, periods=6))
        least = solve(problem, gap=1e-4).cost
        excess.append(replan(problem, unchanged(problem)).cost / least - 1)
        excess_if_kept.append(route(problem, unchanged(problem)).cost / least - 1)
    assert np.mean(excess) < 0.01 < np.mean(excess_if_kept)


def test_the_answer_does_not_depend_on_what_was_solved_before():
    problem = with_slack(random_problem(4, warehouses=5, markets=8, periods=6))
    first = replan(problem, unchanged(problem))
    for other in (replace(problem, demand=problem.demand * 2), problem_of(problem.network, problem.edges[2:])):
        replan(with_slack(other), unchanged(other))
    again = replan(problem, unchanged(problem))
    assert again.cost == first.cost
    assert np.array_equal(again.flow, first.flow)
