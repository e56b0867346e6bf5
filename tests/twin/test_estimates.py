from collections import Counter
from itertools import islice
from math import exp

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import twin
from reports.findings import answer
from scenarios.resolve import network_of
from tests.twin.cases import line
from twin.estimates.design import Run, design_for
from twin.estimates.luck import Luck
from twin.estimates.means import Mean, verdict
from twin.estimates.risks import in_turns, risks_of
from twin.estimates.weights import Control, Weights

NOISY = {"uncertainty": {"forecast_error_pct": 30, "daily_noise_pct": 40}}
RISKS = [
    {"name": "Fire", "kind": "outage", "target": "P", "per_year": 1.5, "days": 25, "days_spread_pct": 60},
    {"name": "Rush", "kind": "demand_surge", "target": "M", "after": "Fire", "after_days": 9, "chance_pct": 50}
    | {"days": 10, "severity_pct": 30, "recovery_days": 5},
    {"name": "Duty", "kind": "tariff", "target": "A > B", "start_day": 20, "chance_pct": 10, "days": 30},
]
RISKY = network_of(line(periods=2, settings=NOISY, disruptions=RISKS))
STAKES = {"Fire": 900.0, "Rush": 50.0, "Duty": 200.0}


def fitted(luck, future=None, weight=None):
    future = np.arange(len(luck)) if future is None else future
    controls = [Control(str(number), column, 0.0) for number, column in enumerate(luck.T)]
    return Weights(future.max() + 1, future, np.ones(len(luck)) if weight is None else weight, controls)


def test_without_controls_the_interval_is_students():
    values = np.random.default_rng(0).uniform(size=15)
    expected = [values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()]
    for mean in (Mean.plain(values), fitted(np.zeros((15, 0))).mean(values)):
        assert list(mean.estimate().values()) == pytest.approx(expected)


def test_the_mean_and_its_error_are_those_of_fitting_again_without_each_future():
    random = np.random.default_rng(1)
    luck, weight, future = random.normal(size=(18, 2)), random.uniform(0.2, 1, 18), np.arange(18) % 12
    values = 100 + luck @ [5, -3] + random.normal(size=18)

    def intercept(kept):
        root = np.sqrt(weight[kept])
        return np.linalg.lstsq(np.c_[np.ones(18), luck][kept] * root[:, None], values[kept] * root)[0][0]

    mean = fitted(luck, future, weight).mean(values)
    assert mean.value == pytest.approx(intercept(future >= 0))
    assert mean.standard_error == pytest.approx(np.std([intercept(future != out) for out in range(12)]) * np.sqrt(11))


def test_the_mean_of_a_difference_is_the_difference_of_the_means():
    luck, first, second = np.split(np.random.default_rng(2).normal(size=(20, 4)), [2, 3], axis=1)
    mean = fitted(luck).mean
    assert (mean(first[:, 0]) - mean(second[:, 0])).estimate() == pytest.approx(mean((first - second)[:, 0]).estimate())


@pytest.mark.parametrize(
    ("size", "spread", "words"),
    [(0.2, 1, "the same within 0.1%"), (5, 1, "dearer"), (-5, 1, "cheaper"), (0.2, 30, "too few futures to say")],
)
def test_a_verdict_tells_the_same_from_too_few_futures(size, spread, words):
    def judged(futures):
        return verdict(Mean.plain(size + spread * np.resize([-1, 1], futures)), 1000, 0.1)

    assert judged(20).words().startswith(words)
    if needed := judged(20).futures_needed:
        assert judged(needed).finding == "same" and judged(needed // 4).finding == "open"
    assert bool(needed) == words.startswith("too few")


def test_every_control_has_a_mean_of_zero():
    product = {"warranty_days": 90, "failure_shape": 1, "failure_scale_days": 300}
    network = network_of(line(periods=2, product=product, settings=NOISY, disruptions=RISKS))
    luck, count = Luck(network), 800
    measures = np.array([luck.of(Run(number).drawn(network)) for number in range(count)])
    controls = [
        control
        for stakes in (None, STAKES)
        for control in luck.controls(measures, list(risks_of(network, ["P"], 4, stakes)), count)
    ]
    assert {control.source for control in controls} >= {"orders", "orders squared", "claims", "exposure", *STAKES}
    for control in controls:
        assert abs(control.excess.mean()) < 4 * stats.sem(control.excess), control.source
    assert stats.kstest(luck.levels(measures), "norm").pvalue > 1e-3


@pytest.mark.parametrize("stakes", [None, STAKES])
def test_forced_runs_are_weighted_back_to_the_true_chances(stakes):
    """With no control to help, the weights alone must give each risk's chance, and the tail of demand."""
    design, luck = design_for(RISKY, ["P"], range(400), False, stakes), Luck(RISKY)
    measures = np.array([luck.of(run.drawn(RISKY)) for run in design.runs])
    luck.controls = lambda *_: []
    mean, counted = design.weights(luck, measures).mean, measures[design.counted]
    chances = {"Fire": 1 - exp(-1.5 * 60 / 365), "Rush": 1 - exp(-0.75 * 51 / 365), "Duty": 0.1}
    assert {risk.name: risk.chance for risk in design.pairs} == pytest.approx(chances)
    events = [(luck.strikes(counted, risk.members) > 0, risk.chance) for risk in design.pairs]
    for happened, chance in [*events, (luck.levels(counted) > 2, stats.norm.sf(2))]:
        share = mean(happened.astype(float))
        assert abs(share.value - chance) < 4 * share.standard_error < 0.75 * chance


@given(st.lists(st.floats(0, 1e6), min_size=3, max_size=3), st.integers(1, 200))
def test_risks_take_turns_in_proportion_to_their_expected_cost_and_none_is_left_out(stakes, turns):
    risks = list(risks_of(RISKY, ["P"], 100, dict(zip(STAKES, stakes, strict=True))))
    expected = np.array([risk.stake * risk.expected_strikes for risk in risks])
    shares = 0.2 / 3 + 0.8 * (expected / expected.sum() if expected.any() else np.full(3, 1 / 3))
    had = Counter(islice(in_turns(risks), turns))
    assert [had[risk] for risk in risks] == pytest.approx(turns * shares, abs=1)


def test_the_risk_with_most_at_stake_gets_most_runs_and_the_mean_stays_exact():
    """Each makes 10 units a day cost more for 10 days, at a chance of 10%: by 9,000, by 1,000 and by nothing."""
    spikes = [
        {"name": name, "kind": "production_cost", "target": "P", "start_day": day, "days": 10, "severity_pct": rise}
        | {"chance_pct": 10}
        for name, day, rise in (("Small", 5, 100), ("Idle", 20, 0), ("Large", 40, 900))
    ]
    results = twin.run(line(periods=3, disruptions=spikes), policy="static", replications=60, workers=1)
    risks = results["risks"].set_index("name")
    assert risks["cost_if_strikes"].to_dict() == pytest.approx({"Large": 9000, "Small": 1000, "Idle": 0}, abs=1e-6)
    assert risks["futures"].to_dict() == {"Large": 47, "Small": 9, "Idle": 4}  # 60 x (0.2 / 3 + 0.8 x its share)
    assert results.summary["difference"]["mean"] == pytest.approx(0.1 * 10_000, rel=1e-4)
    assert results["bridge"].set_index("step").loc["disruptions", "mean"] == pytest.approx(1000, rel=1e-4)


@pytest.fixture(scope="module")
def rare():
    """In one future in a thousand, making costs 10 more for 20 days of 10 units."""
    spike = {"name": "Spike", "kind": "production_cost", "target": "P", "start_day": 30, "days": 20}
    case = line(periods=3, disruptions=[spike | {"chance_pct": 0.1, "severity_pct": 100}])
    return twin.run(case, policy="static", replications=4, workers=1, report=False)


def test_a_risk_that_no_future_met_is_in_the_mean_but_not_among_the_futures(rare):
    summary = rare.summary
    assert summary["difference"]["mean"] == pytest.approx(0.001 * 2000, rel=1e-4)
    assert summary["plain_cost"]["mean"] == pytest.approx(summary["planned_cost"])
    assert list(rare["replications"]["total_cost"]) == pytest.approx([summary["planned_cost"]] * 4)
    assert summary["verdict"] == "the same within 0.1%" and len(answer(rare)) <= 5


def test_the_register_gives_chance_cost_and_their_product(rare):
    [risk] = rare["risks"].itertuples()
    assert (risk.name, risk.chance, risk.cost_if_strikes, risk.expected_cost) == pytest.approx(("Spike", 1e-3, 2000, 2))


def test_gaps_by_component_country_and_period_each_add_up(rare):
    totals = rare["cost_gaps"].groupby("by")["difference"].sum()
    expected = pd.Series(rare.summary["difference"]["mean"], ["component", "country", "period"])
    assert totals.to_dict() == pytest.approx(expected.to_dict(), abs=1e-4)
