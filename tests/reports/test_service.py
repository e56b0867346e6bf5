"""What the answers and pages say about backlog, full sites, site changes and mixed service."""

from dataclasses import replace

import pandas as pd
import pytest

from reports.findings import key_table
from reports.pages import compose
from reports.pages.story import story_section
from reports.wording import runs
from tests.reports import illustrative
from tests.reports.illustrative import Shape
from tests.reports.test_findings import COMPARE, PLAN, RUN, STRESS, bridge, said

STUDIES = pytest.mark.parametrize("results", [RUN, COMPARE], ids=["run", "compare"])


def changed(results, **tables):
    return replace(results, tables=results.tables | tables)


def chart(results, name):
    return next(chart for chart in compose(results).charts if chart.name == name)


def backlogged(results, units, lost=0.0):
    """Each future ends with `units` waiting, at $1,000 each."""
    futures = results["replications"].assign(lost_units=lost, backlog_units=units)
    charges = futures[["scenario", "policy", "replication"]].assign(
        component="shortage", item="open_backlog", country="US", period=6, cost=1000 * units
    )
    return changed(results, replications=futures, ledger=pd.concat([results["ledger"], charges]))


def filled(results):
    sites = results["plan_sites"]
    full = (sites.site == "Warehouse 3") & sites.period.isin([1, 4, 5, 6])
    return changed(results, plan_sites=sites.assign(utilization=0.5 + 0.5 * full))


def policies(**columns):
    """The policies are static, periodic (the cheapest), triggered and reroute."""
    return changed(COMPARE, policies=COMPARE["policies"].assign(**columns))


@STUDIES
def test_the_end_backlog_is_named_with_its_cost(results):
    waiting = backlogged(results, 174.0)
    assert compose(waiting).tiles[-1].note == "174 units still waiting at the end"
    assert "includes $174,000 on average for 174 units still waiting at the end" in said(waiting)
    assert "waiting" not in said(backlogged(results, 2.0))
    assert compose(backlogged(results, 0.0)).tiles[-1].note == "no sales lost"


def test_the_story_names_the_end_backlog():
    lead = story_section(backlogged(RUN, 174.0, lost=3.0))[0].lead
    assert "3 units of sales lost and 174 units still waiting" in lead and "valued as lost, at $174,000" in lead
    assert "waiting" not in story_section(RUN)[0].lead


@STUDIES
@pytest.mark.parametrize(("fill", "shortage", "named"), [(0.8, 0, True), (0.99, 1e6, True), (0.99, 1e3, False)])
def test_full_sites_are_named_when_goods_run_short(results, fill, shortage, named):
    futures = {"replications": results["replications"].assign(fill_rate=fill, cost_shortage=shortage)}
    assert ("runs Warehouse 3 (periods 1, 4 to 6) at capacity" in said(filled(results), futures)) == named
    assert "at capacity" not in said(results, futures)


def test_capacity_is_advised_in_place_of_safety_stock():
    periods = RUN["periods"].assign(fill_rate=lambda table: 1 - 0.44 * (table.period == 5))
    text = said(filled(RUN), bridge(execution=(5, 1)) | {"periods": periods})
    assert "more capacity" in text and "lowest in period 5, at 56%" in text and "safety stock" not in text
    assert "safety stock" in said(RUN, bridge(execution=(5, 1)))
    assert "twin stress" in said(filled(RUN), bridge(disruptions=(5, 1)))


def test_runs_of_periods_are_joined():
    assert [runs(periods) for periods in ([2], [6, 3, 4, 1])] == ["2", "1, 3 to 4, 6"]


@pytest.mark.parametrize("results", [RUN, COMPARE, STRESS], ids=["run", "compare", "stress"])
def test_a_study_tells_the_plans_own_changes(results):
    assert "The plan opens Plant 2 in period 2; it closes Warehouse 4 in period 6" in said(results)
    assert "opens" not in said(results, {"plan_sites": results["plan_sites"].assign(change="", added=0.0)})


def test_captions_follow_the_definitions():
    assert "Returns pay none" in chart(PLAN, "duty").note
    assert "no order waiting. It is a hopeful figure" in chart(STRESS, "survival").note
    assert "random disruptions are off" in compose(STRESS).sections[0].lead


def test_a_tie_in_site_changes_names_both_policies():
    tied, alone = (chart(policies(site_changes=[1, 1.1, most, 1]), "site-changes").title for most in (1.1, 2))
    assert tied == '"periodic" and "triggered" change sites most often'
    assert alone == '"triggered" changes sites most often'


@pytest.mark.parametrize(
    ("on_time", "lost", "mixed"), [(0.95, 0, ""), (0.9, 0, "had fewer orders on time"), (0.95, 57, "lost more sales")]
)
def test_a_fill_rate_is_praised_only_if_other_service_is_no_worse(on_time, lost, mixed):
    results = policies(
        fill_rate=[0.82, 0.8, 0.8, 0.8], on_time_share=[on_time, *[0.95] * 3], lost_units=[lost, 0, 0, 0]
    )
    for text in (said(results), chart(results, "cost-and-service").title):
        assert "highest fill rate" in text and mixed in text and ("is mixed" in text) == bool(mixed)


@pytest.mark.parametrize(
    ("site", "changes", "told"),
    [
        ("Plant 1", [], True),
        ("Plant 1", [(1, "closed")], False),
        ("Plant 1", [(2, "closed")], True),
        ("Plant 1", [(1, "closed"), (4, "opened")], True),
        ("Plant 2", [], False),
        ("Plant 2", [(2, "opened")], True),
    ],
)
def test_the_story_leaves_out_sites_that_never_run(site, changes, told):
    moves = pd.DataFrame(changes, columns=["period", "change"])
    moves = moves.assign(site=site, replication=RUN.summary["story_replication"])
    (story,) = story_section(changed(RUN, site_changes=moves, disruptions=RUN["disruptions"].assign(target=site)))
    assert ("1 disruption" in story.lead) == ("Disruption" in set(story.blocks[-1].cells["Event"])) == told


@pytest.mark.parametrize("make", [illustrative.compare, illustrative.stress])
def test_long_names_and_currencies_fit_a_terminal(make):
    name = "periodic:every=1,horizon=12,gap=1"
    results = make(Shape(names=("Plant", name)))
    table = key_table(replace(results, summary=results.summary | {"currency": "US$"}))
    assert name in set(table.iloc[:, 0])
    assert sum(max(map(len, [heading, *cells])) + 2 for heading, cells in table.items()) - 2 <= 80
