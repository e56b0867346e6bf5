"""Policies: what they see, what they may change, and when."""

import gc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import twin
from optimizer.question.problem import problem_of
from scenarios.resolve import network_of
from tests.twin.cases import STEADY, daily, line, lived, random_case, totals, unshrunk
from twin.policies import planner
from twin.policies.naming import policies_named
from twin.studies.planning import baseline_of
from twin.world.chance.future import Future, draw_future, future_with
from twin.world.chance.incidents import Incident
from twin.world.chance.streams import Streams
from twin.world.simulation import simulate
from twin.world.world import World

FIRE = {"name": "Fire", "kind": "outage", "target": "P", "start_day": 20, "days": 500}


def with_reserve(disruption=FIRE, settings=None, **reserve):
    """The line over 8 periods, and a dearer plant R that could open."""
    site = {
        "site": "R",
        "type": "plant",
        "country": "B",
        "fixed_cost": 10,
        "opening_cost": 500,
        "opening_days": 45,
    } | reserve
    operations = [{"site": "R", "production_cost": 12}]
    return line(periods=8, more_sites=[site], more_operations=operations, disruptions=[disruption], settings=settings)


def changes(results):
    return list(results["site_changes"][["site", "period", "change"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("policy", "period"),
    [("periodic:every=1", 4), ("periodic:every=3", 6), ("periodic:every=1,frozen=3", 5), ("triggered", 4)],
)
def test_a_site_opens_as_soon_as_review_and_lead_time_allow(policy, period):
    results = lived(with_reserve(), policy)
    assert changes(results) == [("R", period, "opened")]
    assert np.flatnonzero(daily(results, "produced", origin="R"))[0] == 30 * (period - 1)
    assert totals(results).cost_fixed == 500 + 10 * (9 - period)


@pytest.mark.parametrize(
    "policy", ["static", "reroute:every=1", "periodic:every=1,lookahead=2", "triggered:disruption=no,backlog_days=0"]
)
def test_policies_that_may_not_change_sites_in_time_do_not(policy):
    assert changes(lived(with_reserve(), policy)) == []


def test_what_is_committed_stays_committed():
    """The planner expects a long outage and orders R for day 90. The outage ends on day 50, too late to cancel."""
    network = network_of(with_reserve())
    baseline, future = baseline_of(problem_of(network)), draw_future(network, Streams(1, 0))
    future = replace(future, incidents=(Incident(network.disruptions[0], 20, 30, estimated_days=500),))
    reviewer = planner.Planner(network, policies_named(["periodic:every=1"], network)["periodic:every=1"])
    world = simulate(network, baseline, baseline.plan, future, reviewer)
    assert world.estate.open[2].tolist() == [False] * 3 + [True] + [False] * 4


def test_an_expanded_site_stays_open_and_pays_once():
    surge = {"name": "Boom", "kind": "demand_surge", "target": "M", "start_day": 0, "days": 150, "severity_pct": 50}
    plant = {
        "capacity": 300,
        "expansion_limit": 500,
        "expansion_fixed_cost": 70,
        "expansion_unit_cost": 2,
        "expansion_days": 30,
    }
    results = lived(
        line(periods=8, plant=plant, disruptions=[surge], settings={"execution": {"patience_days": 0}}),
        "periodic:every=1",
    )
    assert results["site_changes"][["period", "added"]].to_numpy().tolist() == [[3, pytest.approx(150)]]
    assert (totals(results).cost_fixed, totals(results).lost_units) == pytest.approx((70 + 300, 300))


def test_the_calendar_of_changes_binds_replans():
    assert changes(lived(with_reserve(settings={"planning": {"change_periods": [1, 6]}}), "triggered")) == [
        ("R", 6, "opened")
    ]


def test_rerouting_answers_a_tariff_that_the_static_policy_pays():
    tariff = {"name": "Duty", "kind": "tariff", "target": "A > B", "start_day": 30, "days": 90, "severity_pct": 50}
    case = line(spare=True, disruptions=[tariff])
    assert totals(lived(case, "reroute:every=1")).total_cost == pytest.approx(
        totals(lived(case)).total_cost - 900 * (10 - 5)
    )


@pytest.mark.parametrize("policy", ["reroute:every=1", "triggered"])
@pytest.mark.parametrize("lead", [10, 30])
@pytest.mark.parametrize(
    "shock", [{"kind": "outage", "target": "P"}, {"kind": "demand_surge", "target": "M", "severity_pct": 50}]
)
def test_a_replan_loses_no_sale_that_the_operator_alone_would_keep(policy, lead, shock):
    rows, impatient = [{"name": "Shock", "start_day": 40, "days": 40, **shock}], {"execution": {"patience_days": 0}}
    case = line(periods=6, lead=lead, spare=True, disruptions=rows, settings=impatient)
    assert totals(lived(case, policy)).lost_units <= totals(lived(case)).lost_units + 1e-6


def test_news_on_day_0_comes_too_late_to_undo_that_days_changes():
    case = with_reserve(FIRE | {"start_day": 0}, existing="yes", fixed_cost=1000, opening_cost=0)
    assert changes(lived(case, "triggered"))[:2] == [("R", 1, "closed"), ("R", 3, "opened")]


def test_triggers_respect_their_cool_down():
    decisions = lived(line(periods=8, disruptions=[FIRE]), "triggered:cooldown_days=60")["decisions"]
    assert list(zip(decisions["day"], decisions["reason"], strict=True)) == [
        (20, "disruption"),
        *((day, "backlog") for day in (84, 147, 210)),
    ]


def test_forecast_drift_triggers_a_replan():
    case = line(daily=1000, settings={"uncertainty": {"forecast_error_pct": 40, "daily_noise_pct": 0}})
    results = lived(case, "triggered:drift_pct=5")
    assert abs(daily(results, "ordered")[:7].mean() / 1000 - 1) > 0.05
    assert results["decisions"].iloc[0][["day", "reason"]].tolist() == [7, "forecast drift"]


def test_a_failed_replan_keeps_the_plan_and_is_counted(monkeypatch):
    def refuse(*_, **__):
        raise twin.TwinError("The solver found nothing.")

    monkeypatch.setattr(planner, "route", refuse)
    results = lived(with_reserve(), "periodic:every=2")
    assert (totals(results).failed_replans, totals(results).replans, results.summary["failed_replans"]) == (3, 0, 3)
    assert totals(results).total_cost == totals(lived(with_reserve())).total_cost
    assert any("3 replans failed" in warning for warning in results.summary["warnings"])


SEEN = []


class Watcher(twin.Policy):
    review_days = 10

    def decide(self, observation):
        SEEN.append(observation)
        return twin.Replan(reconfigure=False, open=["R"], reason="just in case") if observation.day == 10 else None


@pytest.fixture
def watched():
    SEEN.clear()
    return lived(with_reserve(FIRE | {"days": 40, "recovery_days": 5}), Watcher)


def test_a_policy_of_ones_own_can_order_a_site(watched):
    assert changes(watched) == [("R", 3, "opened")]
    assert watched["decisions"].iloc[0][["policy", "reason", "changes"]].tolist() == [
        "Watcher",
        "just in case",
        "open R in period 3",
    ]


def test_an_observation_tells_the_present(watched):
    seen = SEEN[2]
    assert (seen.day, seen.period, seen.last_replan_day, seen.open_sites) == (30, 2, 10, ("P", "W"))
    assert (seen.backlog.loc["M", "X"], seen.backlog_days, seen.installed_base.loc["M", "X"]) == pytest.approx(
        (100, 10, 200)
    )
    assert [(d.name, d.start_day, d.estimated_end_day) for d in seen.disruptions] == [("Fire", 20, 65)]
    assert [(p.site, p.day, p.committed) for p in seen.projects] == [("R", 60, True)]
    assert seen.orders["M", "X"].tolist() == [10] * 30


def test_an_observation_leads_nowhere(watched):
    reached, todo = {}, [SEEN[2]]
    while todo:
        if id(item := todo.pop()) not in reached and not isinstance(item, type):
            reached[id(item)] = item
            todo += [*gc.get_referents(item), *([item.base] if isinstance(item, np.ndarray) else [])]
    assert not [
        item for item in reached.values() if isinstance(item, World | Future | Incident | Streams | np.random.Generator)
    ]
    assert max(item.size for item in reached.values() if isinstance(item, np.ndarray)) <= 30


@unshrunk
@given(
    st.integers(0, 10**6),
    st.integers(3, 20),
    st.sampled_from(["periodic:every=1", "triggered:cooldown_days=2,drift_pct=3"]),
)
def test_futures_that_agree_up_to_a_day_give_the_same_events_up_to_it(seed, day, policy):
    network = network_of(random_case(seed))
    try:
        baseline = baseline_of(problem_of(network))
    except twin.InfeasibleError:
        assume(False)
    first = draw_future(network, Streams(seed, 0))
    orders = first.orders.copy()
    orders[day:] = orders[day:] * 3 + 1
    begun = [incident for incident in first.incidents if incident.start < day]
    # A recall's length sets its daily rate, so it shows from the start.
    prolonged = [
        replace(i, days=i.days + 9 * (i.start + i.days >= day and i.disruption.kind != "recall")) for i in begun
    ]
    second = future_with(network, first.streams, tuple(prolonged), orders)

    def history(future):
        reviewer = planner.Planner(network, policies_named([policy], network)[policy])
        events = simulate(network, baseline, baseline.plan, future, reviewer, traced=True).books.trace.frame()
        return events, [decision for decision in reviewer.decisions if decision.day < day]

    (events, decisions), (other_events, other_decisions) = history(first), history(second)
    assert decisions == other_decisions
    pd.testing.assert_frame_equal(
        events[events["day"] < day], other_events[other_events["day"] < day], check_exact=True
    )
    assert not events.equals(other_events)


def test_policies_meet_the_same_orders_and_failures():
    product = {"warranty_days": 90, "failure_shape": 1, "failure_scale_days": 300, "backlog_cost": 6}
    tariff = {"name": "Duty", "kind": "tariff", "target": "A > B", "per_year": 8, "days": 60, "severity_pct": 50}
    case = line(spare=True, product=product, disruptions=[tariff], settings={"uncertainty": {}})
    static, other = lived(case), lived(case, "triggered")
    assert totals(static).total_cost != totals(other).total_cost
    for event in ("ordered", "claimed", "disruption_began"):
        assert daily(static, event).tolist() == daily(other, event).tolist()
        assert daily(static, event).sum() > 0


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("periodik", 'Did you mean "periodic"'),
        ("periodic:evry=2", 'Did you mean "every"'),
        ("periodic:every=0", "must be from 1"),
        ("periodic:every=soon", 'every of periodic is "soon"'),
        ("nowhere.py:Mine", "could not be loaded"),
        (twin.Policy, "needs a method decide"),
        ("mine.py", "name the class too"),
        (7, "is not a policy"),
    ],
)
def test_a_wrong_policy_is_explained(policy, message):
    with pytest.raises(twin.InputError, match=message):
        lived(line(), policy)


def test_a_case_cannot_name_code():
    case = line(settings={"policies": {"monthly": "periodic:every=1", "mine": "os:system"}, "uncertainty": STEADY})
    assert totals(lived(case, "monthly")).replans == 3
    for use in (lambda: lived(case, "mine"), lambda: twin.check(case)):
        with pytest.raises(twin.InputError, match='policies.mine: no policy "os"'):
            use()


@pytest.mark.parametrize(("opening_days", "day"), [(45, 90), (70, 60), (100, 30)])
def test_a_scheduled_replan_puts_off_a_change_that_a_later_review_can_make(opening_days, day, monkeypatch):
    """From day 20 making at P costs 20, so R is wanted from day 150, its one chance to open. Reviews are monthly."""
    dearer = {"name": "Rise", "kind": "production_cost", "target": "P", "start_day": 20, "days": 500}
    case = with_reserve(
        dearer | {"severity_pct": 100}, {"planning": {"change_periods": [6]}}, opening_days=opening_days
    )
    put_off = lived(case, "periodic:every=1")
    monkeypatch.setattr(planner, "can_wait", lambda *_: False)
    at_once = lived(case, "periodic:every=1")
    days = [each["decisions"].query("outcome == 'reconfigured'")["day"].tolist() for each in (at_once, put_off)]
    assert days == [[30], [day]]
    assert changes(put_off) == changes(at_once) == [("R", 6, "opened")]
    assert totals(put_off)["total_cost"] == pytest.approx(totals(at_once)["total_cost"])
