from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports.findings import answer, details, key_table
from reports.wording import Money, listing, percent
from scenarios.errors import InputError
from tests.reports import illustrative
from tests.reports.illustrative import Shape

PLAN, RUN, COMPARE = illustrative.plan(), illustrative.run(), illustrative.compare()
STRESS, SWEEP = illustrative.stress(), illustrative.sweep()


def said(results, tables=None, **summary):
    tables = {name: table for name, table in (results.tables | (tables or {})).items() if table is not None}
    results = replace(results, summary=results.summary | summary, tables=tables)
    return " ".join([*answer(results), *details(results)])


def bridge(**steps):
    """Each step as its mean and the half-width of its interval, in millions."""
    rows = [(step, *(1e6 * np.array([mean, mean - half, mean + half]))) for step, (mean, half) in steps.items()]
    return {"bridge": pd.DataFrame(rows, columns=["step", "mean", "ci_low", "ci_high"])}


@pytest.mark.parametrize(
    ("amount", "short", "spoken"),
    [
        (1_234_567, "$1.23M", "$1.23 million"),
        (999_960, "$1M", "$1 million"),
        (-45_678, "−$45.7k", "−$45,700"),
        (2.5e9, "$2.5B", "$2.5 billion"),
        (12.5, "$12.50", "$12.50"),
        (13.28, "$13.28", "$13.28"),
        (-1e-7, "$0", "$0"),
        (np.nan, "–", "–"),
    ],
)
def test_money_is_rounded_as_people_say_it(amount, short, spoken):
    assert (Money("USD")(amount), Money("USD").spoken(amount)) == (short, spoken)


@given(st.floats(1, 1e14))
def test_rounded_money_is_within_half_a_percent(amount):
    text = Money()(amount)
    size = {"k": 1e3, "M": 1e6, "B": 1e9, "T": 1e12}.get(text[-1], 1)
    assert float(text.rstrip("kMBT").replace(",", "")) * size == pytest.approx(amount, rel=0.005)


def test_close_amounts_get_the_digits_that_part_them():
    money = Money("EUR").apart(312.1e6, 312.4e6)
    assert (money(312.1e6), money(312.4e6)) == ("€312.1M", "€312.4M")


@given(st.floats(1e-8, 1 - 1e-8))
def test_a_share_is_never_rounded_to_all_or_nothing(share):
    assert percent(share) not in ("0%", "100%")


def test_long_lists_are_cut_with_a_count():
    assert [listing("abcdef"[:size]) for size in (0, 1, 3, 6)] == ["", "a", "a, b and c", "a, b, c and 3 more"]


def test_a_plan_names_its_changes_and_shortage():
    assert "opens Plant 2 in period 2; it closes Warehouse 4 in period 6; it expands Warehouse 3" in said(PLAN)
    markets = PLAN["plan_markets"].assign(demand=100.0, short=lambda table: 30.0 * (table.market == "Market 7"))
    assert "180 units unserved, 5% of demand; Market 7" in said(PLAN, {"plan_markets": markets})


def test_a_plan_stopped_at_a_limit_claims_no_proof():
    text = said(PLAN, status="time_limit", gap=0.034)
    assert "time limit" in text and "up to 3.4% cheaper" in text and "proved" not in text
    assert "is not known" in said(PLAN, status="node_limit", gap=None, lower_bound=None)
    assert "time limit" in said(RUN, plan=RUN.summary["plan"] | {"status": "time_limit"})


def test_a_difference_within_the_noise_is_called_so():
    cost = {"mean": 88.15e6, "p95": 95e6}
    clear = said(RUN, realized_cost=cost | {"ci_low": 87e6, "ci_high": 89.3e6})
    unclear = said(RUN, realized_cost=cost | {"ci_low": 85e6, "ci_high": 91.3e6})
    assert "(2.5%) more than the plan" in clear and "chance" not in clear and "could be chance" in unclear


def test_a_saving_that_could_be_chance_is_not_budgeted():
    cost = {"mean": 84e6, "p95": 95e6, "ci_low": 81e6}
    assert "Budget $86 million" in said(RUN, realized_cost=cost | {"ci_high": 87e6})
    assert "Budget $84 million" in said(RUN, realized_cost=cost | {"ci_high": 85e6})


def test_a_spread_that_is_volume_is_called_so():
    futures = RUN["replications"].assign(demand_units=lambda table: table.total_cost / 250)
    text = said(RUN, {"replications": futures, "plan_markets": RUN["plan_markets"].head(1).assign(demand=430_000.0)})
    assert "revenue is not counted" in text and "costs $250, against $200 in the plan" in text
    assert "volume" not in said(RUN)


def test_causes_come_in_order_of_size_and_only_a_clear_one_brings_advice():
    text = said(RUN, bridge(execution=(-3, 0), demand=(2, 1), disruptions=(5, 1)))
    assert "are disruptions (+$5M), day-to-day execution (−$3M) and uncertain demand (+$2M)." in text
    text = said(RUN, bridge(demand=(5, 6), disruptions=(2, 1)))
    assert "uncertain demand (+$5M, which could be chance) and disruptions (+$2M)" in text
    assert "forecast first" not in text and "twin stress" in text


@pytest.mark.parametrize(
    ("step", "words"), [((-2, 1), "Keep replanning"), ((-2, 3), "cannot tell from zero"), ((2, 1), "$2 million more")]
)
def test_replanning_is_advised_only_when_it_clearly_pays(step, words):
    text = said(RUN, bridge(replanning=step))
    assert words in text and ("Keep replanning" in text) == (words == "Keep replanning")


def test_a_small_certain_cause_asks_for_nothing():
    text = said(RUN, bridge(execution=(0.02, 0)))
    assert "execution (+$20k)" in text and "--replications" not in text and "Review" not in text


def test_without_a_bridge_no_cause_is_claimed():
    text = said(RUN, {"bridge": None})
    assert "largest difference is in lost and late sales" in text and "cause" not in text and "eplanning" not in text


def test_failed_replans_are_told():
    futures = RUN["replications"].assign(failed_replans=[2, 1] + [0] * 18)
    assert "3 replans failed" in said(RUN, {"replications": futures}, failed_replans=3)
    assert "failed" not in said(RUN)


def test_few_futures_give_no_bad_case():
    few = illustrative.run(Shape(futures=5, returns=False))
    assert "too few" in said(few) and "warranty" not in said(few)
    assert not key_table(few)["Measure"].str.contains("Bad case").any()


@pytest.mark.parametrize("make", [illustrative.run, illustrative.compare, illustrative.stress])
def test_one_future_gives_no_interval_and_no_advice(make):
    text = said(make(Shape(futures=1)))
    assert "--replications" in text
    assert not any(word in text for word in ("interval", "Budget", "Keep replanning", "Choose", "It saves"))


def test_a_comparison_reads_pairs_in_either_order():
    pairs = COMPARE["differences"]
    flipped = pairs.assign(
        policy=pairs.against, against=pairs.policy, mean=-pairs["mean"], ci_low=-pairs.ci_high, ci_high=-pairs.ci_low
    )
    flipped["verdict"] = pairs.verdict.replace({"cheaper": "dearer", "dearer": "cheaper"})
    costs = COMPARE["replications"].groupby("policy").total_cost.mean()
    assert said(COMPARE, {"differences": flipped}) == said(COMPARE)
    assert f'saves ${(costs.static - costs.periodic) / 1e6:.2f} million against "static"' in said(COMPARE)


def test_a_tie_is_not_a_win_and_hindsight_is_no_bound():
    text = said(COMPARE)
    assert 'too few to tell it from "triggered"' in text and "Choose" not in text
    assert "hindsight reference" in text and "bound" not in text


def test_a_comparison_follows_the_studys_verdicts():
    assert "It saves" not in said(
        COMPARE, {"differences": COMPARE["differences"].assign(verdict="cannot be told apart")}
    )


def test_stress_counts_only_cover_that_ends_before_the_outage():
    assert "In 2 of 5 tested outages" in said(STRESS)
    assert "can cover each" in said(STRESS, outage_days=15)
    assert "claims run late in 1 outage: Plant 1." in said(STRESS, outage_days=15)
    assert "can cover each" in said(STRESS, {"exposure": STRESS["exposure"].assign(survives_horizon=True)})


@pytest.mark.parametrize(
    ("value", "measured", "words"),
    [
        (35, 0.94, "35 days (Fire) is enough"),
        (np.nan, 0.96, "No tested length"),
        (np.nan, np.nan, "nothing to measure"),
    ],
)
def test_a_breaking_point_is_told(value, measured, words):
    point = {"disruption": "Fire", "vary": "days", "measure": "fill_rate", "target": 0.95, "value": value}
    text = said(STRESS, {"breaking_point": pd.DataFrame([point | {"measure_at_value": measured}])})
    assert words in text and "fill rate target of 95%" in text


def test_a_sweep_does_not_rank_points_within_the_gap():
    assert "cheapest at sites.capacity = 2" in said(SWEEP) and "No plan is feasible at 1 of 4" in said(SWEEP)
    assert "cheapest" not in said(SWEEP, {"sweep": SWEEP["sweep"].assign(lower_bound=8e7)})


def test_a_point_without_a_plan_says_why():
    assert "At sites.capacity = 0.5: Demand is 40 units short" in said(SWEEP)
    assert key_table(SWEEP)["Planned cost"].tolist()[:2] == ["infeasible", "$90M"]


@pytest.mark.parametrize("results", [PLAN, RUN, COMPARE, STRESS, SWEEP], ids=lambda results: results.summary["kind"])
def test_the_key_table_fits_a_terminal(results):
    assert sum(max(map(len, [name, *cells])) + 2 for name, cells in key_table(results).items()) <= 80


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        said(PLAN, kind="forecast")
