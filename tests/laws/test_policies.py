"""Laws 1, 4 and 6: replanning does no harm, disruptions cost what they should, and limits count."""

import pytest

import twin
from tests.laws.judging import Contender, dearer_by, networks, surely_above_zero
from tests.laws.networks import TAKING_AWAY, Dice, case, network, shock
from tests.twin.cases import case_of

HARM = 0.003  # of the cost
POLICIES = ("static", "reroute", "periodic", "triggered", "hedged")


def assert_no_harm(own, static):
    assert dearer_by(own, static, HARM) is None

    def fill_rate_lost(count):
        return static.futures(count)["fill_rate"] - own.futures(count)["fill_rate"] - 0.01

    if surely_above_zero(fill_rate_lost):
        assert own.futures(10)["loss"].mean() < static.futures(10)["loss"].mean()


@networks(6)
def test_no_policy_earns_less_than_static_or_serves_worse_for_nothing(seed):
    given = case(seed, disrupted=seed % 3 > 0)
    static = Contender(given)
    for policy in ("periodic", "triggered", ("reroute", "hedged:futures=4")[seed % 2]):
        assert_no_harm(Contender(given, policy, static, same_plan=True), static)


@networks(6)
def test_a_disruption_that_only_takes_away_never_raises_profit(seed):
    """It can save the holding cost of the stock that it uses up, which is within the tolerance."""
    dice, given = Dice(seed, 2), case(seed, steady=True)
    policy, row = POLICIES[seed % 4], shock(dice, given.settings.periods * 30, TAKING_AWAY)
    calm = Contender(given, policy)
    struck = Contender(given.with_disruptions(row), policy, calm, same_plan=True)
    assert dearer_by(calm, struck, HARM) is None


@networks(6)
def test_an_outage_costs_as_much_near_the_horizon_as_in_mid_year(seed):
    """The two are a whole number of reviews apart, and the planner knows how long each will last."""
    dice, given = Dice(seed, 3), case(seed, steady=True).with_settings(uncertainty={"end_estimate_error_pct": 0})
    policy, days, horizon = POLICIES[seed % 4], dice.pick(10, 25, 40), given.settings.periods * 30
    row = {"name": "Fire", "kind": "outage", "target": dice.pick("P1", "P1", "W1", "P1 > warehouse"), "days": days}
    late_start, calm = horizon - days - dice.pick(0, 5, 20), Contender(given, policy)
    mid, late = (
        Contender(given.with_disruptions(row | {"start_day": day}), policy, calm, same_plan=True)
        for day in (late_start - 120, late_start)
    )

    def apart(one, other):
        def excess(count):
            usual, first, second = (each.futures(count) for each in (calm, one, other))
            damage = max((each["loss"] - usual["loss"]).mean() for each in (first, second))
            return first["loss"] - second["loss"] - 0.15 * damage - HARM * usual["total_cost"].mean()

        return surely_above_zero(excess)

    assert (apart(mid, late), apart(late, mid)) == (None, None)


@networks(4)
def test_what_is_foreseen_costs_no_more_than_the_same_as_a_surprise(seed):
    """The case states its patience, and has no `safety_days`: a surprise may use both, and a plan otherwise neither."""
    dice, given = Dice(seed, 4), case(seed, steady=True)
    given = given.with_settings(execution={"patience_days": given.settings.execution.patience_days, "safety_days": 0})
    period, row = dice.whole(2, given.settings.periods - 2), {"name": "Shock", "days": 30}
    if dice.pick(True, False):
        row |= {"kind": "demand_surge", "target": "X", "severity_pct": 100}
        change = {"table": "demand", "column": "quantity", "where": {"product": "X", "period": period}, "scale": 2}
    else:
        row |= {"kind": "outage", "target": "P1"}
        change = {"table": "sites", "column": "capacity", "where": {"site": "P1", "period": period}, "set": 0}
    surprise = Contender(given.with_disruptions(row | {"start_day": 30 * (period - 1)}))
    foreseen = Contender(given.with_changes(change), given=surprise)
    try:
        assert dearer_by(foreseen, surprise, HARM) is None
    except twin.InfeasibleError:
        pytest.skip("the foreseen case has no plan that meets all demand")


@networks(2, one_in=6)
def test_a_policy_that_breaks_the_cap_on_co2_is_named_and_never_wins_over_one_that_keeps_it(seed):
    settings, tables = network(seed, steady=True)
    uncapped = Contender(case_of(settings, **tables))
    settings["planning"]["max_co2_t"] = cap = round(0.95 * uncapped.futures(3)["co2_t"].mean(), 1)
    tables["disruptions"] = [{"name": "Fire", "kind": "outage", "target": "P2", "start_day": 0, "days": 100}]
    try:
        results = twin.compare(
            case_of(settings, **tables), ["static", "triggered"], replications=4, hindsight=False, workers=1
        )
    except twin.InfeasibleError:
        pytest.skip("no plan keeps the cap")
    table = results["policies"].set_index("policy")
    named = table.get("broken_limits", table["co2_t"].map(lambda _: "")) != ""
    assert (table["co2_t"][named] > cap).all()
    assert all(f"{policy} emits" in results.summary["verdict"] for policy in table.index[named])
    assert named.all() or not named[results.summary["best"]]
