"""`run` with its bridge, and `compare`."""

import gc
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twin
from reports.spool import SpooledTable
from tests.twin.cases import STEADY, hit, line, lived, random_case, totals
from tests.twin.test_replanning import FIRE, with_reserve
from twin.world.world import World

QUICK = {"report": False, "workers": 1}
TARIFF = {"name": "Duty", "kind": "tariff", "target": "A > B", "start_day": 30, "days": 90, "severity_pct": 50}
RETURNS = [{"market": "M", "quantity": 30}]


def chancy(**uncertainty):
    return line(
        periods=2, lead=3, spare=True, returns=RETURNS, disruptions=[TARIFF], settings={"uncertainty": uncertainty}
    )


def steps(results):
    return results["bridge"].set_index("step")["mean"]


def test_the_bridge_puts_each_cost_with_its_cause():
    bridge = steps(
        twin.run(line(spare=True, disruptions=[TARIFF]), policy="reroute:every=1", replications=2, workers=1)
    )
    assert bridge.tolist() == pytest.approx([15600, 0, 0, 0, 900 * 10, -900 * 5, 15600 + 4500], abs=1e-5)
    assert (bridge["demand"], bridge["returns"]) == (0, 0)


def test_each_step_is_the_difference_of_two_runs_and_they_add_up():
    def mean_cost(case):
        return twin.run(case, policy="static", replications=3, **QUICK).summary["realized_cost"]["mean"]

    results = twin.run(chancy(transit_spread_pct=30), replications=3, workers=1)
    bridge = steps(results)
    assert (
        bridge.iloc[:-1].sum()
        == pytest.approx(bridge["realized"], rel=1e-12)
        == results.summary["realized_cost"]["mean"]
    )
    undisturbed = chancy().with_scenario("calm").with_settings(uncertainty={"transit_spread_pct": 30})
    with_demand = undisturbed.with_settings(uncertainty={"random_demand": True})
    with_returns = with_demand.with_settings(uncertainty={"random_returns": True})
    levels = [mean_cost(case) for case in (undisturbed, with_demand, with_returns, chancy(transit_spread_pct=30))]
    assert bridge.cumsum().iloc[1:5].tolist() == pytest.approx(levels)
    assert "bridge" not in twin.run(chancy(), replications=1, **QUICK)


def test_the_numbers_depend_on_the_seed_alone():
    one, two = (twin.run(chancy(), replications=3, report=False, workers=workers) for workers in (1, 2))
    for name in one.tables:
        pd.testing.assert_frame_equal(one[name], two[name], check_exact=True)
    fewer, reseeded = twin.run(chancy(), replications=2, **QUICK), twin.run(chancy(), replications=3, seed=2, **QUICK)
    pd.testing.assert_frame_equal(fewer["replications"], one["replications"].iloc[:2], check_exact=True)
    assert not set(reseeded["replications"]["total_cost"]) & set(one["replications"]["total_cost"])


def test_precision_adds_futures_until_the_interval_is_narrow():
    case = line(periods=1, settings={"uncertainty": {}})
    summary = twin.run(case, replications=3, precision=0.06, **QUICK).summary
    cost = summary["realized_cost"]
    assert summary["replications"] > 3
    assert cost["ci_high"] - cost["mean"] <= 0.06 * cost["mean"]


@pytest.fixture(scope="module")
def compared():
    case = line(spare=True, disruptions=[TARIFF], settings={"uncertainty": {}})
    return twin.compare(case, ["static", "reroute:every=1", "periodic:every=1"], replications=4, **QUICK)


def test_differences_are_paired_and_corrected(compared):
    costs = compared["replications"].pivot(index="replication", columns="policy", values="total_cost")
    first = compared["differences"].iloc[0]
    plain = stats.ttest_rel(costs["reroute:every=1"], costs["static"]).confidence_interval(1 - 0.05 / 3)
    assert (first.ci_low, first.ci_high) == pytest.approx((plain.low, plain.high))  # four futures bear no control
    assert first.ci_low < -900 * 5 < first.ci_high
    assert compared["differences"]["verdict"].tolist() == ["cheaper", "cheaper", "cannot be told apart"]
    assert compared["differences"]["finding"].tolist() == ["cheaper", "cheaper", "the same within 0.1%"]
    assert "cannot be told apart" in compared.summary["verdict"]
    assert compared["replications"].groupby("replication")["demand_units"].nunique().eq(1).all()


def test_hindsight_knows_each_futures_orders_and_disruptions(compared):
    orders = (
        compared["periods"]
        .query("policy == 'static'")
        .pivot(index="replication", columns="period", values="demand_units")
    )
    before, during = orders[1].to_numpy(), orders[[2, 3, 4]].to_numpy()
    stocked_ahead = 13 * (before + during.sum(axis=1)) + 0.1 * during @ [1, 2, 3]
    assert compared["hindsight"]["total_cost"].tolist() == pytest.approx(stocked_ahead)
    policies = compared["policies"]
    rerouted = compared["replications"].query("policy == 'reroute:every=1'")["total_cost"]
    behind = policies["mean_cost"] - policies["mean_cost"].min()
    assert policies["regret"].tolist() == pytest.approx((behind + rerouted.mean() - stocked_ahead.mean()).tolist())


@pytest.mark.parametrize("site", ["P", "W"])
def test_hindsight_knows_that_customers_wait(site):
    case = line(disruptions=[FIRE | {"target": site, "start_day": 35, "days": 10}])
    assert twin.compare(case, "static", replications=1, **QUICK)["hindsight"]["total_cost"].item() == pytest.approx(
        15600
    )


def test_hindsight_pays_no_claims_on_what_it_does_not_sell():
    product = {"warranty_days": 999, "failure_shape": 1, "failure_scale_days": 1}
    case = line(
        daily=1000, product=product, plant={"capacity": 15000}, settings={"uncertainty": {"random_demand": False}}
    )
    cost = twin.compare(case, "static", replications=1, **QUICK)["hindsight"]["total_cost"].item()
    assert cost == pytest.approx(twin.plan(case).summary["total_cost"])


def test_one_future_tells_nothing_apart():
    results = twin.compare(line(spare=True, disruptions=[TARIFF]), ["static", "reroute"], replications=1, **QUICK)
    assert results["differences"]["verdict"].tolist() == ["cannot be told apart"]
    assert results["differences"]["finding"].tolist() == ["too few futures to say"]


def test_scenarios_by_policies_is_one_table():
    scenarios = {
        "fire": {"disruptions": [FIRE]},
        "dear": {"changes": [{"table": "lanes", "column": "unit_cost", "scale": 2}]},
    }
    case = line(spare=True, settings={"scenarios": scenarios})
    results = twin.compare(
        case, "static", scenario=["base", "fire", "dear", "fire+dear"], replications=1, hindsight=False, **QUICK
    )
    assert results["policies"]["mean_cost"].tolist() == pytest.approx([15600, 20600, 19200, 24200])


def test_with_one_calm_future_the_hedged_plan_is_the_deterministic_one(shared):
    results = twin.run(
        shared / "cases" / "growth", policy="hedged:futures=1", scenario="calm", replications=1, gap=1e-6, **QUICK
    )
    plain = twin.plan(shared / "cases" / "growth", gap=1e-6)
    assert totals(results).total_cost == pytest.approx(plain.summary["total_cost"], rel=2e-6)


def test_a_hedged_plan_pays_for_a_reserve():
    case = with_reserve({"name": "Fire", "kind": "outage", "target": "P", "per_year": 4, "days": 60}, opening_days=0)
    case = case.with_changes({"table": "operations", "column": "holding_cost", "set": 40})
    results = twin.compare(case, ["static", "hedged:futures=4"], replications=6, hindsight=False, **QUICK)
    assert set(results["site_changes"].query("site == 'R' and change == 'opened'")["policy"]) == {"hedged:futures=4"}
    assert results["differences"]["verdict"].tolist() == ["cheaper"]


def test_a_hedged_plan_does_not_know_what_is_scheduled():
    case = with_reserve(FIRE | {"start_day": 90, "days": 60}, opening_days=0)
    follower = {"name": "Smoke", "kind": "outage", "target": "P", "after": "Fire", "days": 90}
    results = twin.compare(case.with_disruptions(follower), ["static", "hedged:futures=2"], replications=1, **QUICK)
    assert results["site_changes"].empty
    assert results["differences"]["mean"].item() == pytest.approx(0, abs=1e-5)


def test_stress_and_compare_hedge_a_scenarios_risk_alike():
    risk = {"name": "Fire", "kind": "outage", "target": "P", "per_year": 4, "days": 60}
    case = with_reserve(TARIFF, {"scenarios": {"dry": {"disruptions": [risk]}}}, opening_days=0)
    options = {"replications": 2} | QUICK
    compared = twin.compare(case, "hedged:futures=2", scenario="dry", hindsight=False, **options)["policies"]
    stressed = twin.stress(case, "hedged:futures=2", sites="R", pairs=False, **options)["scenarios"]
    assert stressed["mean_cost"].iloc[-1] == pytest.approx(compared["mean_cost"].item())


@pytest.mark.parametrize("weight", [0, 1])
def test_a_hedge_buys_the_newsvendors_capacity(weight):
    """A unit of capacity costs 18 and saves 37 where it is needed. The dearest futures all need it."""
    plant = {"capacity": 1000, "expansion_limit": 9000, "expansion_unit_cost": 18}
    settings = {"uncertainty": {"forecast_error_pct": 30}, "solver": {"gap": 1e-6}}
    case = line(periods=1, daily=100, plant=plant, settings=settings)
    results = twin.run(case, policy=f"hedged:futures=9,cvar_weight={weight}", replications=1, **QUICK)
    sigma = np.sqrt(np.log(1 + 0.3**2))
    enough = NormalDist(np.log(3000) - sigma**2 / 2, sigma).cdf(np.log(1000 + results["site_changes"]["added"].item()))
    # The textbook's chance of having enough is 1 - 18 / 37, and for the worst 5% of futures 1 - 0.05 x 18 / 37.
    assert enough == pytest.approx(0.976 if weight else 0.514, abs=0.023 if weight else 0.06)


def test_a_hedged_plan_that_falls_short_is_priced_as_the_ledger_would():
    slump = hit("demand_slump", "M", 0, 120, severity_pct=10, chance_pct=99.99)
    plant = {"capacity": 100, "expansion_limit": 500, "expansion_unit_cost": 5}
    case = line(product={"shortage_cost": None}, plant=plant, disruptions=[slump])
    summary = twin.run(case, policy="hedged:futures=2", replications=1, **QUICK).summary
    assert summary["planned_cost"] == pytest.approx(1080 * 13 + 170 * 5 + 120 * 2 * 20)
    assert sum(summary["plan"]["costs"].values()) == pytest.approx(summary["planned_cost"])
    assert any("120 units of the forecast short" in warning for warning in summary["warnings"])


def test_precision_adds_futures_to_a_comparison():
    case = line(periods=1, settings={"uncertainty": {}})
    results = twin.compare(case, ["static", "reroute"], replications=3, precision=0.06, hindsight=False, **QUICK)
    policies = results["policies"]
    assert results.summary["replications"] > 3
    assert (policies["ci_high"] <= 1.06 * policies["mean_cost"]).all()


@pytest.mark.parametrize(
    ("row", "words", "warned"),
    [
        ({"per_year": 1e-4}, 'No future met "It"', True),
        ({"per_year": 100}, "No future met", False),
        ({"start_day": 5, "severity_pct": 1}, "a site without a capacity", True),
        ({"start_day": 5, "target": "W > M", "recovery_days": 9}, "lanes partly running", True),
        ({"start_day": 5, "severity_pct": 50, "target": "W"}, "partly running", False),
        ({"start_day": 5}, "partly running", False),
    ],
)
def test_a_study_says_what_its_numbers_hang_on(row, words, warned):
    outage = {"name": "It", "kind": "outage", "target": "P", "days": 5} | row
    results = lived(line(periods=1, warehouse={"capacity": 900}, disruptions=[outage]))
    assert any(words in warning for warning in results.summary["warnings"]) == warned


def test_a_scenario_cannot_unpair_the_futures():
    with pytest.raises(twin.InputError, match="a scenario cannot set study"):
        line(settings={"scenarios": {"luck": {"settings": {"study": {"seed": 9}}}}})


def test_hedging_never_sees_the_futures_that_judge_it(monkeypatch):
    from optimizer.search import hedging

    seen, hedge = [], hedging.hedge
    monkeypatch.setattr(
        hedging, "hedge", lambda problems, **options: seen.extend(problems) or hedge(problems, **options)
    )
    results = twin.run(
        line(daily=1000, settings={"uncertainty": {}}), policy="hedged:futures=3", replications=3, **QUICK
    )
    assert len(seen) >= 3
    assert not {problem.demand.sum() for problem in seen} & set(results["replications"]["demand_units"])


STOP = {"at": None, "calls": 0}


class Fragile(twin.Policy):
    def decide(self, observation):
        STOP["calls"] += 1
        if STOP["calls"] == STOP["at"]:
            raise KeyboardInterrupt


def test_a_stopped_study_resumes_with_the_same_numbers(tmp_path):
    options = {"policy": Fragile, "replications": 4, "out": tmp_path} | QUICK
    STOP.update(at=3, calls=0)
    with pytest.raises(KeyboardInterrupt):
        twin.run(chancy(), **options)
    STOP.update(at=None, calls=0)
    resumed = twin.run(chancy(), **options)
    assert STOP["calls"] == 2
    pd.testing.assert_frame_equal(
        resumed["replications"], twin.run(chancy(), **options | {"out": None})["replications"]
    )
    assert not (tmp_path / ".checkpoints").exists()


@pytest.mark.parametrize("other", [{"seed": 5}, {"scenario": "calm"}])
def test_another_study_neither_reuses_nor_overwrites(tmp_path, other):
    options = {"policy": Fragile, "replications": 3, "out": tmp_path} | QUICK
    STOP.update(at=3, calls=0)
    with pytest.raises(KeyboardInterrupt):
        twin.run(chancy(), **options)
    STOP.update(at=None, calls=0)
    twin.run(chancy(), **options | other)
    assert STOP["calls"] == 3
    with pytest.raises(twin.InputError, match="--overwrite"):
        twin.run(chancy(), **options)


def test_a_replication_that_keeps_failing_is_named():
    class Broken(twin.Policy):
        def decide(self, observation):
            return 1 / 0

    with pytest.raises(twin.TwinError, match="(?s)replication 0 of seed 1.*test_studies.py, line.*ZeroDivisionError"):
        lived(line(), Broken)


def test_a_network_with_no_demand_costs_its_upkeep():
    results = lived(line(daily=0, plant={"fixed_cost": 7}, settings={"uncertainty": STEADY}), "periodic")
    assert totals(results).total_cost == 28
    assert np.isnan(totals(results).fill_rate)


@pytest.mark.parametrize("seed", range(3))
def test_a_future_leaves_memory_as_soon_as_it_is_done(seed):
    def worlds():
        return sum(type(value) is World for value in gc.get_objects())

    gc.collect()
    before = worlds()
    gc.disable()
    try:
        results = twin.run(random_case(seed), policy="triggered", replications=2, **QUICK)
        assert worlds() == before
    finally:
        gc.enable()
    assert isinstance(results.tables.data["ledger"], SpooledTable)
    assert results["ledger"]["cost"].sum() == pytest.approx(results["replications"]["total_cost"].sum())
