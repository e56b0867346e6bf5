"""Options side by side, the winner's plan, and a sweep's efficient points."""

import numpy as np
import pandas as pd
import pytest

import twin
from reports.findings import answer, details
from reports.findings.contest import contests
from reports.findings.plans_apart import against_usual
from reports.pages import compose
from tests.twin.cases import hit, line, web
from tests.twin.test_replanning import with_reserve
from twin.studies.frontier import unbeaten

QUICK = {"report": False, "workers": 1}


def change(table, column, where, **how):
    return {"changes": [{"table": table, "column": column, "where": where, **how}]}


SCENARIOS = {
    "close P": change("sites", "status", {"site": "P"}, set="closed"),
    "close P2": change("sites", "status", {"site": "P2"}, set="closed"),
    "rebate": change("operations", "production_cost", {"site": "P"}, set=8),
    "trifle": change("operations", "production_cost", {"site": "P"}, set=10.005),
    "duty": {"disruptions": [hit("tariff", "A > B", 30, 90, severity_pct=50)]},
    "longer": {"settings": {"period_days": 31}},
}


def choices(**settings):
    """1,200 units at 13 each from P, or at 18 from P2. The duty adds 10 to each of 900 from P."""
    return line(spare=True, settings={"scenarios": SCENARIOS, **settings})


@pytest.fixture(scope="module")
def tried():
    options = ["close P", "rebate", "trifle"]
    return twin.compare(choices(), "static", options=options, scenario=["base", "duty"], replications=2, **QUICK)


def test_each_option_has_its_own_plan_in_each_world(tried):
    table = tried["options"]
    assert table["option"].tolist() == ["base", "close P", "rebate", "trifle"] * 2
    assert table["scenario"].tolist() == ["base"] * 4 + ["duty"] * 4
    assert table["planned_cost"].tolist() == pytest.approx([15600, 21600, 13200, 15606] * 2)
    assert table["mean_cost"].tolist() == pytest.approx([15600, 21600, 13200, 15606, 24600, 21600, 22200, 24606])
    assert table["difference"].tolist() == pytest.approx([0, 6000, -2400, 6, 0, -3000, -2400, 6])
    same = "the same within 0.1%"
    assert table["verdict"].tolist() == ["base", "dearer", "cheaper", same, "base", "cheaper", "cheaper", same]


def test_the_answer_names_the_choice_its_margin_and_its_cause(tried):
    said = answer(tried)
    assert len(said) <= 5
    assert 'choose the option "rebate"' in said[0]
    assert "2,400 against the case as it stands" in said[1]
    assert "less in production" in said[1]
    assert '"close P" in scenario duty' in " ".join(said)


def test_the_money_that_moves_adds_up_to_the_difference(tried):
    moved = tried["components"].groupby(["scenario", "option"], sort=False)["difference"].sum()
    assert moved.tolist() == pytest.approx(tried["options"]["difference"].tolist(), abs=1e-6)
    assert contests(tried)[1].moves("close P", "base")[["production", "duty"]].tolist() == pytest.approx([6000, -9000])


def test_what_differs_between_the_plans(tried):
    apart = {each.name: each for each in against_usual(contests(tried)[0])}
    assert not apart["rebate"].differ
    assert apart["close P"].words() == "does without P"
    assert apart["close P"].lanes["more"].droplevel("mode").loc[lambda more: more != 0].to_dict() == pytest.approx(
        {("P", "W"): -1200, ("P2", "W"): 1200}
    )


def test_the_plan_shown_is_the_winners_and_every_other_can_be_read(tried, tmp_path):
    loaded = twin.load_results(tried.save(tmp_path, report=False))
    assert (loaded.summary["best"], loaded.summary["planned_cost"]) == ("rebate", pytest.approx(13200))
    assert loaded["plan_costs"]["cost"].sum() == pytest.approx(13200)
    costs = loaded["contender_costs"].groupby(["scenario", "option"], sort=False)["cost"].sum()
    assert costs.tolist() == pytest.approx(tried["options"]["planned_cost"].tolist())
    assert answer(loaded) == answer(tried)


def test_a_winning_policy_shows_its_plan_though_it_comes_last():
    case = with_reserve({"name": "Fire", "kind": "outage", "target": "P", "per_year": 4, "days": 60}, opening_days=0)
    case = case.with_changes({"table": "operations", "column": "holding_cost", "set": 40})
    results = twin.compare(case, ["static", "hedged:futures=4"], replications=3, hindsight=False, **QUICK)
    assert results.summary["best"] == "hedged:futures=4"
    assert results["plan_sites"].query("site == 'R'")["open"].any()
    assert not results["contender_sites"].query("site == 'R' and policy == 'static'")["open"].any()


def test_options_meet_the_same_futures():
    results = twin.compare(choices(uncertainty={}), "static", options=["close P", "rebate"], replications=4, **QUICK)
    assert results["replications"].groupby("replication")["demand_units"].nunique().eq(1).all()
    table = results["options"].set_index("option")
    assert table["difference"].tolist() == pytest.approx((table["mean_cost"] - table["mean_cost"]["base"]).tolist())


def test_what_is_said_of_one_option_counts_only_its_own_futures():
    case = choices().with_disruptions(hit("outage", "warehouse", 115, 5))
    alone = twin.compare(case.with_scenario("rebate"), "static", replications=1, hindsight=False, **QUICK)
    among = twin.compare(case, "static", options="rebate", replications=1, **QUICK)
    [own], [shared] = ([s.partition("includes")[2] for s in details(r) if "waiting" in s] for r in (alone, among))
    assert shared == own


def test_a_choice_that_holds_in_one_scenario_says_so():
    results = twin.compare(choices(), "static", options="close P", scenario="duty", replications=2, **QUICK)
    assert answer(results)[0].startswith('In scenario duty, choose the option "close P"')


def test_how_close_counts_as_the_same_is_a_setting():
    case = choices(study={"same_within_pct": 0.01})
    assert twin.compare(case, "static", options="trifle", replications=2, **QUICK)["options"]["verdict"][1] == "dearer"


def test_an_option_without_a_plan_keeps_its_row():
    case = line(spare=True, product={"shortage_cost": None}, settings={"scenarios": SCENARIOS})
    results = twin.compare(case, "static", options=["close P+close P2", "rebate"], replications=2, **QUICK)
    assert results["options"]["verdict"].tolist() == ["base", "infeasible", "cheaper"]
    assert 'No plan is feasible for "close P+close P2"' in " ".join(answer(results))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"options": "rebat"}, 'Did you mean "rebate"'),
        ({"options": "base"}, "base is always compared"),
        ({"options": "longer"}, "changes the horizon"),
        ({"options": "duty", "scenario": "duty"}, "both --option and --scenario"),
        ({"options": "rebate", "policies": ["static", "reroute"]}, "under one --policy"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused(asked, words):
    with pytest.raises(twin.InputError, match=words):
        twin.compare(choices(), **asked, **QUICK)


def test_a_sweep_marks_the_points_that_none_beats_on_cost_and_service():
    """Stock bridges the outage, at a price. A rent buys nothing."""
    case = line(disruptions=[hit("outage", "P", 60, 10)])
    vary = {"execution.safety_days": [0, 10], "sites.fixed_cost[site=P]": [0, 100]}
    points = twin.sweep(case, vary, simulate=True, policy="static", replications=2, **QUICK)["sweep"]
    assert points["fill_rate"].tolist() == pytest.approx([11 / 12, 11 / 12, 1, 1])
    assert points["efficient"].tolist() == [True, False, True, False]
    assert points["verdict"].tolist() == ["best", "dearer", "dearer", "dearer"]
    assert points["difference"][1] == pytest.approx(400)
    assert points["fill_rate_difference"].tolist() == pytest.approx([0, 0, 1 / 12, 1 / 12], abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_efficient_points_are_the_records_of_service_in_order_of_cost(seed):
    cost, service = np.random.default_rng(seed).random((2, 30))
    by_cost = pd.Series(service).iloc[cost.argsort()]
    assert unbeaten(cost, service).tolist() == (by_cost == by_cost.cummax()).sort_index().tolist()


def test_a_large_network_takes_fewer_futures_unless_their_number_is_stated(monkeypatch):
    monkeypatch.setattr("twin.studies.session._LARGE", 1)
    case = line(periods=1, settings={"uncertainty": {}}, disruptions=[hit("outage", "P", 5, 20)])
    results = twin.compare(case, ["reroute", "periodic", "periodic:every=2"], **QUICK)
    assert (results.summary["replications"], len(results["hindsight"])) == (12, 10)
    assert "this comparison takes 12 futures" in " ".join(results.summary["defaults"])
    regrets, row = (
        results["replications"]["total_cost"][:10] - results["hindsight"]["total_cost"],
        results["policies"].iloc[0],
    )
    assert row["regret"] == pytest.approx(regrets.mean())
    assert 1.96 < (row["regret_ci_high"] - row["regret"]) / regrets.sem() < 3
    assert len(twin.compare(case, "static", replications=11, **QUICK)["hindsight"]) == 11


def test_a_stress_test_with_few_replanned_futures_compares_on_those(monkeypatch):
    case = line(periods=2, spare=True, settings={"uncertainty": {}})
    asked = {"policies": "reroute:every=1", "sites": "P", "days": 40, "pairs": False, "named_scenarios": False} | QUICK
    few = twin.stress(case, replications=5, **asked)
    monkeypatch.setattr("twin.studies.session._LARGE", 1)
    many = twin.stress(case, **asked)
    assert (many.summary["replications"], many.summary["replanned_replications"]) == (30, 5)
    row = many["exposure"].iloc[0]
    assert row["won_back"] == pytest.approx(few["exposure"]["won_back"].item())
    assert row["extra_cost"] - row["won_back"] == pytest.approx(row["extra_cost_replanned"])
    pd.testing.assert_frame_equal(many["service"], few["service"])


def test_every_study_says_through_which_stock_a_failure_cost_sales_elsewhere():
    lanes = [("P", "W1", 1, 10), ("P", "W2", 1, 10), ("W1", "M1", 2, 0), ("W2", "M2", 2, 0), ("W2", "M1", 5, 0)]
    case, asked = web(lanes, {"execution": {"patience_days": 0}}), {"replications": 2} | QUICK
    case = case.with_changes({"table": "demand", "column": "price", "where": {"market": "M1"}, "set": 30})
    struck = case.with_disruptions(hit("outage", "W1"))
    run = twin.run(struck, policy="static", **asked)
    lost = run["knock_on"]["lost_units"].mean()
    stress = twin.stress(case, "static", sites="W1", start_day=30, days=20, pairs=False, **asked)
    assert stress["knock_on"]["lost_units"].item() == pytest.approx(lost)
    said = f"draw on the stock of X at W2, so M2 also loses sales that it never supplied: {lost:.0f} units"
    for results in (run, stress, twin.compare(struck, "static", hindsight=False, **asked)):
        assert said in " ".join([*answer(results), *details(results)])
        assert "Knock-on losses" in [section.title for section in compose(results).sections]


def test_a_risk_that_only_an_option_runs_is_in_its_difference():
    """Once in a hundred futures, making costs twice as much for 20 days: 2,000 more at P, and 3,000 at P2."""
    spikes = [
        hit("production_cost", site, start, severity_pct=100, chance_pct=1) for site, start in (("P", 10), ("P2", 50))
    ]
    move = {
        "changes": [*SCENARIOS["close P"]["changes"], *change("sites", "status", {"site": "P2"}, set="open")["changes"]]
    }
    case = line(spare=True, disruptions=spikes, settings={"scenarios": {"move": move}})
    case = case.with_changes(*SCENARIOS["close P2"]["changes"])
    moved = twin.compare(case, "static", options="move", replications=20, **QUICK)["options"].iloc[1]
    assert moved["difference"] == pytest.approx(1200 * 5 + 0.01 * (3000 - 2000), abs=0.1)
