from dataclasses import replace
from functools import partial
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

from reports.drawing import geography
from reports.drawing.chart import lay_out
from reports.drawing.labels import shorten, text_width
from reports.drawing.style import house_style
from reports.page import letters_in
from reports.pages import compose
from reports.pages.futures import change_shares
from reports.pages.network import site_states
from reports.pages.run_gaps import cost_gaps
from tests.reports import illustrative
from tests.reports.illustrative import AWKWARD, Shape
from twin.calibration import fit_demand, fit_warranty

CROWDED = Shape(plants=3, warehouses=22, markets=200, periods=24, names=AWKWARD)
TINY = Shape(plants=1, warehouses=0, markets=1, periods=1, futures=1, located=False, returns=False)
KINDS = {
    "plan": illustrative.plan,
    "run": illustrative.run,
    "compare": illustrative.compare,
    "stress": illustrative.stress,
    "sweep": illustrative.sweep,
    "sweep of two": partial(illustrative.sweep, inputs=(AWKWARD[4], AWKWARD[1])),
}


def labels(figure):
    """Each text that is drawn, with its box."""
    figure.draw_without_rendering()
    unused = set()
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        low, high = sorted(axis.get_view_interval())
        used = axis.get_major_ticks()
        unused |= {tick.label1 for tick in axis.majorTicks if tick not in used or not low <= tick.get_loc() <= high}
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text() and text not in unused]
    return [(text.get_text(), Text.get_window_extent(text).padded(-0.4)) for text in dict.fromkeys(texts)]


def faults(results):
    found = []
    with house_style(letters_in(results)):
        for chart in compose(results).charts:
            for narrow in {False, chart.wide}:
                figure = lay_out(chart, narrow)
                texts = labels(figure)
                found += [(chart.name, a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)]
                outside = (text for text, box in texts if figure.bbox.padded(1).count_contains(box.corners()) < 4)
                found += [(chart.name, text, "is cut off") for text in outside]
    return found


@pytest.mark.parametrize("shape", [CROWDED, TINY], ids=["crowded", "tiny"])
@pytest.mark.parametrize("kind", KINDS)
def test_no_label_overlaps_or_is_cut_off(kind, shape):
    assert faults(KINDS[kind](shape)) == []


def test_without_coordinates_layers_replace_the_map():
    results = illustrative.plan(replace(CROWDED, located=False, periods=2))
    names = [chart.name for chart in compose(results).charts]
    assert "network" in names and "map" not in names
    assert faults(results) == []


def test_merged_markets_keep_all_their_flow():
    results = illustrative.plan(Shape(markets=40, periods=1, located=False, returns=False))
    hints = [mark.hint for mark in compose(results).charts[0].live.values() if "→" in mark.hint]
    units = sum(float(hint.split(": ")[1].split()[0].replace(",", "")) for hint in hints)
    assert any("25 other markets" in hint for hint in hints)
    assert units == results["plan_flows"].quantity.sum()


def test_site_states_follow_the_plan():
    states = site_states(illustrative.plan(Shape(periods=3)))
    assert states.loc["Plant 1"].tolist() == ["Open"] * 3
    assert states.loc["Plant 2"].tolist() == ["Not open", "Opened by the plan", "Opened by the plan"]
    assert states.loc["Warehouse 3"].tolist() == ["Open", "Expanded", "Expanded"]
    assert states.loc["Warehouse 4"].tolist() == ["Open", "Open", "Closed by the plan"]


@pytest.mark.parametrize("located", [True, False])
@pytest.mark.parametrize("key", ["component", "country", "period"])
def test_cost_gaps_add_up_to_the_whole_gap(key, located):
    results = illustrative.run(Shape(located=located))
    assert cost_gaps(results, key).gap.sum() == pytest.approx(results["replications"].total_cost.mean() - 86e6)


def test_a_future_without_an_entry_counts_as_zero():
    results = illustrative.run(Shape(futures=4))
    ledger = results["ledger"].query("component != 'shortage' or replication == 1")
    gaps = cost_gaps(replace(results, tables=results.tables | {"ledger": ledger}), "component").loc["shortage"]
    costs = [results["replications"].cost_shortage[0], 0, 0, 0]
    assert (gaps.ci_low, gaps.ci_high) == pytest.approx(stats.ttest_1samp(costs, 0).confidence_interval())


def test_site_changes_are_shares_of_all_futures():
    shares = change_shares(illustrative.run(Shape(futures=5)))
    assert shares.at["Plant 1", "expanded"] == 3 / 5
    assert shares.at["Plant 2", "opened"] == 0


def test_the_bridge_is_drawn_step_on_step():
    results = illustrative.run()
    with house_style(""):
        chart = next(chart for chart in compose(results).charts if chart.name == "cost-bridge")
        _, *steps, total = lay_out(chart).axes[0].patches
    means = results["bridge"]["mean"].to_numpy()
    assert [bar.get_x() + bar.get_width() for bar in steps] == pytest.approx(np.cumsum(means[1:-1]))
    assert (total.get_x(), total.get_width()) == pytest.approx((0, means[-1] - means[0]))


def test_the_title_of_an_outage_gives_its_lowest_week():
    results = illustrative.stress()
    weeks = [("", 0, 1.0), ("", 7, 0.6), ("Plant 1", 0, 0.2), ("Plant 1", 7, 0.05)]
    service = pd.DataFrame(weeks, columns=["site", "day", "fill_rate"]).assign(policy="static")
    titles = [chart.title for chart in compose(replace(results, tables=results.tables | {"service": service})).charts]
    assert "Without Plant 1, the fill rate falls to 5%" in titles


def test_a_map_across_the_date_line_stays_small():
    assert np.ptp(geography.unwrap(np.array([178.4, -171.8, 174.8]))) == pytest.approx(13.4)


def test_long_names_keep_both_ends():
    with house_style(""):
        short = shorten(AWKWARD[4], 100)
        assert short.startswith("Außenlager") and short.endswith("12") and text_width(short) <= 100


def test_the_callers_matplotlib_settings_survive():
    with matplotlib.rc_context({"font.size": 31}):
        with house_style(""):
            assert matplotlib.rcParams["font.size"] != 31
        assert matplotlib.rcParams["font.size"] == 31


def warranty_chart(**options):
    months = ["2026-02", "2026-03", "2026-04", "2026-05"]
    rows = [("2026-01", 900, 4, 7, 9, 12), ("2026-02", 800, None, 3, 7, 8), ("2026-03", 950, None, None, 5, 6)]
    return fit_warranty(pd.DataFrame(rows, columns=["ship month", "shipped", *months]), **options)


def test_fits_have_pages_with_clear_labels():
    rng = np.random.default_rng(1)
    weeks = pd.date_range("2025-01-06", periods=80, freq="7D")
    sales = [(week, market, rng.poisson(90)) for week in weeks for market in (AWKWARD[1], AWKWARD[4])]
    demand = fit_demand(pd.DataFrame(sales, columns=["date", "market", "quantity"]))
    assert {"forecast", "forecast-2", "coverage"} <= {chart.name for chart in compose(demand).charts}
    assert faults(demand) == [] and faults(warranty_chart()) == []


def test_monthly_claims_are_drawn_on_the_scale_of_a_weekly_forecast():
    with house_style(""):
        chart = next(
            chart for chart in compose(warranty_chart(period_days=7)).charts if chart.name == "claims-forecast"
        )
        bars = lay_out(chart).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(61 * 7 / 30.4375, rel=1e-3)
