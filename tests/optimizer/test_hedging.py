from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.search import hedging
from optimizer.search.hedging import hedge
from optimizer.search.planning import route, solve
from optimizer.search.two_stage import Risk
from scenarios.errors import InfeasibleError, InputError
from tests.optimizer.cases import chain, random_problem, rivals, with_slack
from tests.optimizer.oracle import optimum


def mean_cost(futures, sites):
    return np.mean([route(future, sites).cost for future in futures])


def futures_of(problem, factors):
    return [replace(problem, demand=problem.demand * factor, returns=problem.returns * factor) for factor in factors]


@pytest.mark.parametrize("copies", [1, 3])
def test_one_future_gives_the_deterministic_plan(copies):
    problem = random_problem(7, shortage=True, solver={"gap": 0})
    assert mean_cost([problem], hedge([problem] * copies)) == pytest.approx(solve(problem).cost)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_agrees_with_a_second_formulation(seed):
    futures = futures_of(with_slack(random_problem(seed, periods=2, solver={"gap": 0})), [0.5, 1, 1.9])
    assert mean_cost(futures, hedge(futures)) == pytest.approx(optimum(*futures), rel=1e-6)


@pytest.mark.parametrize(
    ("weight", "level", "added"), [(0, 0.9, 200), (1, 0.75, 300), (0.1, 0.75, 200), (0.3, 0.75, 300), (1, 0, 200)]
)
def test_capacity_follows_the_newsvendor_rule(weight, level, added):
    # A unit of capacity costs 4 and saves 10 where it is used. The last hundred are used in one future of four.
    plant = {"capacity": 100, "expansion_limit": 1e9, "expansion_unit_cost": 4}
    futures = futures_of(chain(plant=plant, item={"shortage_cost": 23}), [1, 2, 3, 4])
    assert hedge(futures, cvar_weight=weight, cvar_level=level).added[0, 0] == pytest.approx(added)


def test_a_spare_plant_is_kept_against_an_outage():
    problem = with_slack(rivals(west={"fixed_cost": 1000}))
    outage = replace(problem, capacity=np.array([[0.0], [200.0]]))
    assert hedge([problem, problem]).open.ravel().tolist() == [True, False]
    assert hedge([problem] * 3 + [outage]).open.ravel().tolist() == [True, True]


@pytest.mark.parametrize(("shortage_cost", "added"), [(None, 200), (30, 80)])
def test_a_search_with_merged_steps_still_sizes_capacity_for_the_peak(monkeypatch, shortage_cost, added):
    # The futures peak at 180 and 300. A unit of capacity costs 10, and saves 17 in each future that uses it.
    monkeypatch.setattr(hedging, "_SEARCHED_IN_FULL", 0)
    monkeypatch.setattr(hedging, "_MERGED_TO", 1)
    plant = {"capacity": 100, "expansion_limit": 1000, "expansion_unit_cost": 10}
    problem = chain(
        demand=(60, 60, 60, 180), plant=plant, depot={"storage_capacity": 0}, item={"shortage_cost": shortage_cost}
    )
    assert hedge(futures_of(problem, [1, 5 / 3])).added.sum() == pytest.approx(added)


def test_cvar_is_the_mean_of_the_worst_share():
    costs = np.array([5.0, 1, 9, 3])
    assert Risk(1, 0.5).of(costs) == pytest.approx(7)
    assert Risk(1, 0.625).of(costs) == pytest.approx((9 + 0.5 * 5) / 1.5)
    assert Risk(0.5, 0.9).of(costs) == pytest.approx((4.5 + 9) / 2)


def test_names_the_future_that_has_no_plan():
    with pytest.raises(InfeasibleError, match=r"(?s)Future 2: .*short by 50 units"):
        hedge(futures_of(chain(plant={"capacity": 150}), [1, 2]))


@pytest.mark.parametrize(
    ("futures", "options", "message"),
    [
        ([], {}, "at least one"),
        ([1], {"cvar_weight": 2}, "weight"),
        ([1], {"cvar_level": 1}, "level"),
        ([1, 2], {}, "same steps"),
    ],
)
def test_refuses_bad_input(futures, options, message):
    with pytest.raises(InputError, match=message):
        hedge([chain(demand=(1,) * periods) for periods in futures], **options)
