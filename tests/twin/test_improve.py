import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.twin.cases import line
from tests.twin.improvable import (
    NOISY,
    RARE_FIRE,
    dated_fire,
    newsvendor,
    newsvendor_cost,
    safety_stock_of,
    works,
)
from twin.cli import app
from twin.improving.designs import Key
from twin.improving.judging import Judge
from twin.improving.search import Search
from twin.running import jobs


def improve(case, **options):
    return twin.improve(case, **{"policy": "static", "workers": 1, "budget": 300} | options)


def periods_open(case, site):
    sites = twin.plan(case)["plan_sites"]
    return sites.loc[(sites["site"] == site) & sites["open"], "period"].tolist()


@pytest.fixture(scope="module")
def hedged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("improve")
    return improve(works(dated_fire()), out=folder), folder


def test_the_backup_runs_just_when_the_fire_may_come(hedged):
    results, _ = hedged
    assert periods_open(results.improved, "Backup") == [3, 4]
    saving = 0.5 * 400 * (400 - 57) - 2 * 200  # half the time 400 units are made for 57, and not lost
    assert results.summary["saving"]["mean"] == pytest.approx(saving, rel=1e-3)
    assert results["changes"]["change"].tolist() == ["Open Backup in periods 3 to 4"]
    assert results["changes"]["saving"].tolist() == pytest.approx([saving], rel=1e-3)


def test_the_saved_case_reproduces_every_fresh_future(hedged):
    results, folder = hedged
    futures = results["futures"].query("design == 'recommended' and replication < 6")
    again = twin.run(folder / "improved", replications=6, workers=1, report=False)
    assert again.summary["policy"] == "static"
    assert again["replications"]["total_cost"].tolist() == pytest.approx(futures["total_cost"].tolist())
    assert futures["total_cost"].nunique() == 2


def test_the_folder_loads_again_and_its_report_leads_with_the_advice(hedged):
    results, folder = hedged
    loaded = twin.load_results(folder)
    assert loaded.improved.settings.changes == results.improved.settings.changes
    assert json.loads((folder / "summary.json").read_text())["targets_met"] is True
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index("Open Backup in periods 3 to 4.") < page.index("What service costs") < page.index("Sites and")


@pytest.mark.parametrize(("upkeep", "opens"), [(500, True), (5000, False)])
def test_a_backup_against_a_rare_fire_opens_only_if_it_pays(upkeep, opens):
    # About 3.1 days of fire are expected, at 3,430 a day: 10,700, against 3,000 or 30,000 of upkeep.
    case = works(RARE_FIRE, upkeep, {"planning": {"change_periods": [1]}})
    results = improve(case, only="sites", budget=160)
    assert bool(periods_open(results.improved, "Backup")) == results.summary["improved"] == opens
    assert results.summary["saving"]["mean"] == pytest.approx(7_700 * opens, rel=0.15)


def test_a_weight_on_the_worst_futures_buys_cover_that_does_not_pay_on_average():
    case = works(dated_fire(chance_pct=10), backup_cost=10_000)
    assert not improve(case, only="sites").summary["improved"]
    summary = improve(case, only="sites", cvar_weight=0.5).summary
    assert summary["saving"]["mean"] == pytest.approx(0.1 * 400 * 343 - 20_000, rel=1e-2)
    assert summary["tail_saving"]["mean"] == pytest.approx(400 * 343 - 20_000, rel=1e-2)


def test_a_change_that_only_loses_money_is_dropped(monkeypatch):
    """The search is made to end on a design with needless stock, which saves no sale once the backup runs."""
    pruned, stock = Search._pruned, {Key("days", "Depot", "Unit"): 10}
    monkeypatch.setattr(Search, "_pruned", lambda search, design, end: pruned(search, design.after(stock), end))
    results = improve(works(dated_fire()), only=["sites"])
    assert results["changes"]["change"].tolist() == ["Open Backup in periods 3 to 4"]


def test_with_prices_it_seeks_profit():
    case = works(dated_fire(), products=[{"product": "Unit", "price": 400, "shortage_cost": 0}])
    summary = improve(case, only="sites").summary
    assert summary["saving"]["mean"] == pytest.approx(0.5 * 400 * 343 - 400, rel=1e-3)
    assert summary["recommended"]["total_cost"]["mean"] > summary["given"]["total_cost"]["mean"]


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (works(dated_fire(), backup={"status": "closed"}), {"only": "sites"}),
        (works(dated_fire(), backup={"opening_days": 90}), {"only": "sites"}),
        (works(dated_fire(), settings={"planning": {"max_open_plants": 1}}), {"only": "sites"}),
        (works(dated_fire(), settings={"planning": {"change_periods": [5]}}), {"only": "sites"}),
        (works(dated_fire()), {"keep": ["Backup", "stock"]}),
        (works(), {}),
    ],
    ids=["status", "lead time", "most plants", "calendar", "kept", "nothing to gain"],
)
def test_where_nothing_may_or_need_change_nothing_does(case, options):
    results = improve(case, **options)
    assert results.improved.settings == results.case.settings
    assert results.summary["saving"] == {"mean": 0, "ci_low": 0, "ci_high": 0}
    assert results["changes"].empty
    assert "Change nothing" in repr(results)


def test_a_target_is_met_by_the_least_stock_that_does():
    # The fire takes 400 of 1,200 units half the time. For 95%, stock must cover all but 120 of them: 28 days.
    # The plant has the room to build that stock beforehand, and none is there on day 0.
    case = works(dated_fire(), plant={"capacity": 400}, products=[{"product": "Unit", "shortage_cost": 54}])
    results = improve(case, only="stock", target="fill_rate=0.95")
    change, opening = results.improved.settings.changes
    assert (opening.column, opening.set) == ("opening_safety_stock", 0)
    assert results.summary["targets_met"]
    assert 28 <= change.set <= 29
    assert results.summary["saving"]["ci_high"] < 0
    frontier = results["frontier"]
    assert {"as given", "recommended"} <= set(frontier["design"])
    assert (np.diff(frontier["mean_cost"]) > 0).all() and (np.diff(frontier["fill_rate"]) > 0).all()


def test_a_target_out_of_reach_says_how_near_one_can_get():
    results = improve(works(dated_fire(), backup={"capacity": 100}), only="sites", target={"fill_rate": 0.99})
    assert results.summary["targets_met"] is False
    assert results.summary["targets"][0]["reached"]["mean"] == pytest.approx(1 - 0.5 * 200 / 1200, abs=1e-3)
    assert "not met: the nearest that was found is 91.7%" in repr(results)


def test_the_newsvendor_gets_the_textbook_stock():
    results = improve(newsvendor(backlog_cost=2), only="stock", budget=200)
    best = min(newsvendor_cost(stock, 2) for stock in range(60))
    assert newsvendor_cost(safety_stock_of(results.case), 2) > 1.5 * best
    assert newsvendor_cost(safety_stock_of(results.improved), 2) < 1.05 * best
    assert results.summary["futures_used"] <= 200


def test_replanning_is_chosen_where_it_beats_a_standing_backup():
    case = works(dated_fire(), backup_cost=5000, settings={"execution": {"patience_days": 0, "policy": "static"}})
    results = improve(case, policy=None, only=["sites", "policy"])
    assert results.improved.settings.execution.policy == results.summary["policy"] != "static"
    assert not periods_open(results.improved, "Backup")
    assert results.summary["total_saving"]["mean"] == pytest.approx(0.5 * (400 * 343 - 10_000), rel=0.01)
    assert results.summary["saving"]["mean"] == 0


def test_capacity_is_added_to_a_backup_that_is_too_small():
    growing = {"capacity": 100, "expansion_limit": 200, "expansion_unit_cost": 10, "status": "open", "existing": "yes"}
    results = improve(works(dated_fire(), backup=growing), only="capacity")
    added = twin.plan(results.improved)["plan_sites"].query("site == 'Backup' and period <= 3")["added"].sum()
    assert added == pytest.approx(100, rel=0.07)


def test_a_second_source_keeps_goods_on_their_way():
    # Backup is 30 days away, so in the first 30 days of a fire only what it has already sent arrives.
    lanes = [{"from": "Works", "to": "Depot"}, {"from": "Backup", "to": "Depot", "days": 30}]
    lanes.append({"from": "Depot", "to": "Zone", "unit_cost": 2})
    case = works(dated_fire(), backup={"status": "open", "existing": "yes"}, lanes=lanes)
    results = improve(case, only="sourcing")
    made = twin.plan(results.improved)["plan_operations"].groupby("site")["produced"].sum()
    assert made["Backup"] > made["Works"] > 0
    assert results.summary["saving"]["ci_low"] > 0


@pytest.mark.parametrize("policy", ["static", "periodic"])
def test_planned_capacity_binds_the_plan_but_not_an_emergency(policy):
    fire = [{"name": "Fire", "kind": "outage", "target": "Backup", "start_day": 40, "days": 40}]
    case = works(fire, 0, backup={"status": "open", "existing": "yes"}, plant={"planned_capacity": 120})
    results = twin.run(case, policy=policy, replications=1, workers=1, report=False)
    assert results.summary["planned_cost"] == pytest.approx(63_600 + 6 * 80 * 4)
    assert results.summary["realized_cost"]["mean"] == pytest.approx(63_600 + 4 * 80 * 4, rel=1e-3)


def test_the_mode_that_is_never_blocked_is_chosen():
    lanes = [
        {"from": "plant", "to": "Depot", "mode": "sea", "unit_cost": 1, "days": 20},
        {"from": "plant", "to": "Depot", "mode": "rail", "unit_cost": 2, "days": 20},
        {"from": "Depot", "to": "Zone", "unit_cost": 2},
    ]
    blocked = [dated_fire()[0], dated_fire()[1] | {"kind": "freight_cost", "target": "Works > Depot", "mode": "sea"}]
    blocked[1]["severity_pct"] = 1000
    results = improve(works(blocked, lanes=lanes), only="modes")
    assert results["changes"]["change"].tolist() == ["Ship from Works to Depot by rail only"]
    assert results.summary["saving"]["mean"] == pytest.approx(0.5 * 400 * 10 - 1200, rel=0.3)


def test_an_exchange_pool_meets_a_promise_that_repairs_cannot():
    product = {"repair_days": 30}
    case = line(product=product, returns=[{"market": "M", "quantity": 30}])
    results = improve(case, only="pool", target="within_promise_share=0.9")
    assert results.summary["targets_met"] and results.summary["targets"][0]["given"]["mean"] == 0
    assert 30 - 21 <= results.improved.settings.execution.exchange_pool_days <= 30  # the repair, less the promise


def test_it_resumes_after_a_stop_and_confirms_on_futures_that_the_search_never_met(tmp_path, monkeypatch):
    case, options = works(RARE_FIRE, settings={"uncertainty": NOISY}), {"budget": 90, "only": "sites", "report": False}
    met, simulate, attempts = {}, Judge._simulate, []

    def noted(judge, wanted, label):
        met.setdefault(judge, set()).update(run.future for _, run in wanted)
        simulate(judge, wanted, label)

    monkeypatch.setattr(Judge, "_simulate", noted)
    whole = improve(case, **options)
    searched, fresh = met.values()
    assert not searched & fresh

    def stopping(job, task, attempt=jobs.Job.attempt):
        attempts.append(task)
        if len(attempts) == 40:
            raise KeyboardInterrupt
        return attempt(job, task)

    monkeypatch.setattr(jobs.Job, "attempt", stopping)
    with pytest.raises(KeyboardInterrupt):
        improve(case, out=tmp_path, **options)
    resumed = improve(case, out=tmp_path, **options)
    assert len(attempts) < whole.summary["futures_used"] + 10
    assert resumed.summary["warnings"] == whole.summary["warnings"]
    pd.testing.assert_frame_equal(resumed["futures"], whole["futures"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--target fillrate=0.9", "fill_rate"),
        ("--target fill_rate=95", "such as fill_rate=0.95"),
        ("--target within_promise_share=0.9", "no warranty claims"),
        ("--only stok", "stock"),
        ("--only stock --keep stock", "nothing to decide"),
        ("--budget 3", "from 50"),
        ("--cvar-weight 2", "from 0 to 1"),
    ],
)
def test_bad_options_say_how_to_mend_them(words, message, tmp_path):
    folder = works().save(tmp_path / "works")
    done = CliRunner().invoke(app, ["improve", str(folder), "--out", str(tmp_path / "out"), *words.split()])
    assert isinstance(done.exception, twin.InputError)
    assert message in str(done.exception)
