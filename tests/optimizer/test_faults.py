import signal
import subprocess
import sys
import threading
import time
from dataclasses import fields, replace
from pathlib import Path

import highspy
import numpy as np
import pytest

from optimizer.answer import answers
from optimizer.model.formulation import formulate
from optimizer.question.problem import Problem
from optimizer.question.rules import rules_of
from optimizer.question.screening import _AXES
from optimizer.question.solution import Configuration
from optimizer.search.planning import route, solve
from optimizer.search.replanning import replan
from optimizer.solver import highs
from optimizer.solver.gateway import run
from optimizer.solver.limits import Limits
from scenarios.errors import InfeasibleError, InputError, TwinError
from tests.optimizer.cases import chain, random_problem, rivals, unchanged


def failure(problem):
    with pytest.raises(InfeasibleError) as caught:
        solve(problem)
    return str(caught.value)


@pytest.mark.parametrize("rules", ["standard", "paper"])
def test_names_the_demand_that_is_short_and_the_capacity_in_the_way(rules):
    message = failure(chain({"rules": rules}, demand=(100, 130), plant={"capacity": 100}, depot={"capacity": 500}))
    assert "Demand is short by 30 units: 30 at Town, Item, period " in message
    assert "More capacity would help at Works, period 1; Works, period 2." in message


@pytest.mark.parametrize(
    ("changes", "mend", "mended"),
    [
        (
            {"plant": {"capacity": 100}},
            "in sites, raise capacity of Works from 100 to 115",
            {"plant": {"capacity": 115}},
        ),
        (
            {"depot": {"repair_capacity": 6}, "returns": [{"quantity": 10}]},
            "in sites, raise repair_capacity of Depot from 6 to 10",
            {"depot": {"repair_capacity": 10}, "returns": [{"quantity": 10}]},
        ),
    ],
)
def test_gives_the_smallest_mend_in_the_cases_own_columns(changes, mend, mended):
    assert f"The smallest mend: {mend}." in failure(chain(demand=(100, 130), **changes))
    assert solve(chain(demand=(100, 130), **mended)).status == "optimal"


def test_a_setting_can_be_the_mend():
    limited = {"east": {"capacity": 120}, "west": {"capacity": 120}}
    assert "raise planning.max_open_plants from 1 to 2" in failure(
        rivals({"planning": {"max_open_plants": 1}}, **limited)
    )


def test_names_the_returns_that_cannot_be_mended():
    message = failure(chain(depot={"repair_capacity": 6}, returns=[{"quantity": 10}]))
    assert "4 returns cannot be collected and mended: 4 at Town, Item, period 1" in message
    assert "More repair_capacity would help at Depot, period 1." in message
    assert "Demand" not in message


def test_names_the_stock_that_has_nowhere_to_go():
    problem = chain(depot={"storage_capacity": 50})
    message = failure(replace(problem, opening_stock=np.array([0.0, 175.0])))
    assert "25 units in stock or in transit have nowhere to go: 25 at Depot, Item, period 1" in message
    assert "storage_capacity" in message


def test_names_a_lead_time_that_leaves_demand_unmet():
    message = failure(chain(demand=(70, 100), plant={"existing": "no", "opening_days": 30}))
    assert "70 at Town, Item, period 1" in message
    assert "a site that cannot be open" in message


def test_names_the_setting_that_forced_sites_break():
    problem = rivals()
    limited = rivals({"planning": {"max_open_plants": 1}})
    assert "max_open_plants is 1, but 2 sites have no choice in period 1: East; West" in failure(
        replace(limited, must_open=problem.may_open)
    )
    assert "neither open nor closed: East, period 1" in failure(
        replace(problem, must_open=problem.may_open, may_start=~problem.may_start)
    )


def test_names_returns_that_do_not_fit_the_demand():
    problem = chain(plant={"capacity": 0}, item={"warranty_days": 365, "failure_shape": 1, "failure_scale_days": 100})
    assert "Returns (Town, Item, period 1) are fewer" in failure(replace(problem, demand=problem.demand * 2))


def test_routing_through_closed_sites_names_what_is_short():
    problem = rivals()
    with pytest.raises(InfeasibleError, match="short by 200 units"):
        route(problem, unchanged(problem))


@pytest.mark.parametrize("name", sorted(set(_AXES) - {"orders", "supply", "lane_capacity"}))
def test_refuses_a_nan_by_name(name):
    problem = chain()
    with pytest.raises(InputError, match=rf"^{name} \(.*\) is nan"):
        solve(replace(problem, **{name: np.full(getattr(problem, name).shape, np.nan)}))


@pytest.mark.parametrize("name", [field.name for field in fields(Problem) if field.name.endswith("_costs")])
def test_refuses_a_nan_in_a_unit_cost(name):
    problem = chain()
    spoilt = {item: cost * np.nan for item, cost in getattr(problem, name).items()}
    with pytest.raises(InputError, match=r"cost \(.*\) is nan"):
        solve(replace(problem, **{name: spoilt}))


@pytest.mark.parametrize("value", [np.inf, 1e15, -1.0])
def test_refuses_an_absurd_number_and_says_where(value):
    problem = chain(demand=(1, 2))
    with pytest.raises(InputError, match=r"orders \(Town, Item, period 2\)"):
        route(replace(problem, demand=np.array([[1, value]])), unchanged(problem))


def test_a_huge_limit_is_no_limit():
    problem = chain(plant={"fixed_cost": 5})
    huge = {name: np.full(getattr(problem, name).shape, 1e30) for name in _AXES if name.endswith(("capacity", "limit"))}
    assert solve(replace(problem, **huge)).cost == pytest.approx(1305)


def test_refuses_a_bad_gap_or_configuration():
    with pytest.raises(InputError, match="The gap is 2"):
        solve(chain(), gap=2)
    with pytest.raises(InputError, match="must have 2 rows"):
        route(chain(), Configuration(np.ones((1, 1), bool), np.zeros((1, 1))))


def test_no_plan_leaves_without_its_check(monkeypatch):
    def refuse(*arguments, **options):
        raise TwinError("checked")

    monkeypatch.setattr(answers, "check", refuse)
    problem = chain()
    for attempt in (solve, lambda one: route(one, unchanged(one)), lambda one: replan(one, unchanged(one))):
        with pytest.raises(TwinError, match="checked"):
            attempt(problem)


def test_a_users_own_solve_with_several_threads_changes_nothing():
    problem = random_problem(9, shortage=True)
    before, own = solve(problem), highspy.Highs()
    for name, value in {"output_flag": False, "threads": 4}.items():
        own.setOptionValue(name, value)
    own.addVariable(0, 1, 1, highspy.HighsVarType.kInteger)
    for _ in range(2):
        assert own.run() == highspy.HighsStatus.kOk
        assert np.array_equal(solve(problem).flow, before.flow)


def hard(**solver):
    return random_problem(2, plants=6, warehouses=12, markets=20, periods=8, shortage=True, solver=solver)


def test_a_plan_stopped_at_the_time_limit_says_so_with_its_gap():
    plan = solve(hard(time_limit_s=4), gap=0)
    assert plan.status == "time_limit"
    assert plan.lower_bound < plan.cost
    assert f"{plan.gap:.3%}" in plan.warnings[0]


def test_no_plan_in_time_is_an_error_that_names_the_setting():
    with pytest.raises(TwinError, match="solver.time_limit_s"):
        solve(hard(time_limit_s=1e-6))


def test_a_solver_that_overruns_is_left_behind(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(highs, "_OVERRUN_SECONDS", 0.0)
    monkeypatch.setattr(highs.Session, "_run", lambda _: released.wait(60))
    problem = rivals()
    try:
        assert run(formulate(problem, rules_of(problem, True)).program, Limits().lasting(0.1)).status == "time_limit"
    finally:
        released.set()


def test_a_solver_left_behind_does_not_spoil_the_exit():
    code = """
from tests.optimizer.test_faults import *
highs._OVERRUN_SECONDS, problem = -0.2, hard()
run(formulate(problem, rules_of(problem, True)).program, Limits().lasting(1))
sys.exit(3)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2]).returncode == 3


def test_ctrl_c_stops_the_solver_itself(request):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    problem = hard()
    program, before = formulate(problem, rules_of(problem, True)).program, set(threading.enumerate())
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        run(program, Limits())
    give_up = time.monotonic() + 30  # the solve itself would take far longer
    while set(threading.enumerate()) - before and time.monotonic() < give_up:
        time.sleep(0.05)
    assert not set(threading.enumerate()) - before
