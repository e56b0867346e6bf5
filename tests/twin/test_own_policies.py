"""What a policy of one's own sees, and what it may ask for."""

import pytest

import twin
from tests.twin.cases import hit, line, lived

RETURNS = [{"market": "M", "quantity": 60}]


def seen_on(day, case, replan_day=None):
    seen = {}

    class Watcher(twin.Policy):
        review_days = 10

        def decide(self, observation):
            seen[observation.day] = observation
            return twin.Replan() if observation.day == replan_day else None

    lived(case, Watcher)
    return seen[day]


def asking(**wish):
    class Asker(twin.Policy):
        def decide(self, observation):
            return twin.Replan(**wish)

    return Asker


def test_goods_are_seen_where_they_are():
    seen = seen_on(
        50, line(lead=5, returns=RETURNS, settings={"execution": {"safety_days": 2, "exchange_pool_days": 4}})
    )
    assert [table.loc["W", "X"] for table in (seen.stock, seen.pipeline, seen.exchange_pool)] == pytest.approx(
        [20, 50, 8]
    )


@pytest.mark.parametrize(
    ("change", "at_bench", "waiting"),
    [
        (
            {
                "warehouse": {"repair_capacity": 60, "capacity": 9000},
                "disruptions": [hit("outage", "W", 10, 60, severity_pct=50)],
            },
            40,
            40,
        ),
        ({"disruptions": [hit("outage", "W", 10, 60)]}, 0, 80),
        ({"product": {"remanufacture_pct": 100}, "disruptions": [hit("outage", "P", 10, 60)]}, 0, 80),
    ],
)
def test_claims_are_seen_wherever_they_wait(change, at_bench, waiting):
    seen = seen_on(50, line(returns=RETURNS, **change))
    assert (seen.queues["X"].sum(), seen.open_claims.loc["M", "X"]) == pytest.approx((at_bench, waiting))


@pytest.mark.parametrize(("replan_day", "drift"), [(None, 1), (20, 0)])
def test_a_surge_shows_in_the_forecast_until_a_plan_has_answered_it(replan_day, drift):
    case = line(plant={"capacity": 300}, disruptions=[hit("demand_surge", "M", 10, 90, severity_pct=100)])
    seen = seen_on(50, case, replan_day)
    assert (seen.demand_level.loc["M", "X"], seen.forecast_drift) == pytest.approx((2, drift))
    assert seen.backlog_days == pytest.approx(seen.backlog.loc["M", "X"] / 20) and seen.backlog_days > 10
    assert isinstance(seen.disruptions[0], twin.KnownDisruption)


def test_news_in_the_cool_down_is_answered_after_it():
    rows = [hit("tariff", "A > B", day, 500, severity_pct=10) for day in (10, 20)]
    decisions = lived(line(disruptions=rows), "triggered:cooldown_days=30")["decisions"]
    assert decisions[["day", "reason"]].to_numpy().tolist() == [[10, "disruption"], [42, "disruption"]]


def test_a_site_can_be_ordered_closed():
    case = line(more_sites=[{"site": "R", "type": "plant", "existing": "yes", "closing_cost": 900}])
    changes = lived(case, asking(close="R"))["site_changes"]
    assert changes[["site", "period", "change"]].to_numpy().tolist() == [["R", 2, "closed"]]


def test_an_order_that_breaks_the_cases_limit_is_obeyed_with_a_warning():
    reserve = [{"site": "R", "type": "plant", "fixed_cost": 9999}]
    results = lived(line(more_sites=reserve, settings={"planning": {"max_open_plants": 1}}), asking(open=["R"]))
    assert results["site_changes"]["site"].tolist() == ["R"]
    assert any("max_open_plants" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    "wish",
    [
        {"lookahead": 0},
        {"lookahead": 1.5},
        {"frozen": -1},
        {"frozen": None},
        {"open": None},
        {"open": "P", "close": ["P"]},
    ],
)
def test_a_senseless_wish_is_explained_with_its_line(wish):
    with pytest.raises(twin.InputError, match=rf"test_own_policies.py, line \d+.*Replan: .*{next(iter(wish))}"):
        lived(line(), asking(**wish))
