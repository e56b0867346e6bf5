"""A batch that fails five times as often is named, and does not bend the law, in each layout that has cohorts."""

import numpy as np
import pandas as pd
import pytest

from scenarios.fitting.history.sheet import Hints
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty.alarms import without_bad_batches
from scenarios.fitting.warranty.layouts.form import Told
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.fitting.warranty.likelihood import fit_law
from scenarios.fitting.warranty.reading import read_warranty
from tests.scenarios.fitting.histories import chart
from twin.calibration import fit_warranty

SHAPE, SCALE, WARRANTY, END = 1.4, 3000, 540, pd.Timestamp("2025-06-30")


def units(bad=("2024-09",), seed=0):
    rng = np.random.default_rng(seed)
    sold = pd.Series(END - pd.to_timedelta(rng.integers(0, 547, 15_000), "D"))
    month = sold.dt.strftime("%Y-%m")
    life = np.ceil(SCALE * (rng.exponential(size=len(sold)) / np.where(month.isin(bad), 5, 1)) ** (1 / SHAPE))
    watched = (END - sold).dt.days
    failed = life <= np.minimum(watched, WARRANTY)
    back = (sold + pd.to_timedelta(life.clip(max=999), "D")).where(failed)
    return pd.DataFrame({"sold": sold, "month": month, "back": back, "days": np.where(failed, life, watched)})


def as_chart(rows):
    returns = pd.crosstab(rows.month, rows.back.dt.strftime("%Y-%m")).reindex(sorted(set(rows.month)), fill_value=0)
    return returns.assign(shipped=rows.month.value_counts())[["shipped", *returns]].rename_axis("month").reset_index()


def as_dates(rows):
    return pd.DataFrame({"sale date": rows.sold, "return date": rows.back})


def as_list(rows):
    return pd.DataFrame({"days": rows.days, "status": np.where(rows.back.isna(), "ok", "failed"), "Lot": rows.month})


def as_so_far(rows):
    return rows.groupby("month").agg(shipped=("sold", "size"), returned=("back", "count")).reset_index()


def screened(history, told=None):
    data = read_warranty(history, Hints(), Notes(), told or Told())
    return without_bad_batches(fit_law(Lifetimes(data, data.natural_ages, WARRANTY)))


@pytest.mark.parametrize("bad", [("2024-09",), ("2024-01", "2024-02", "2024-11")])
@pytest.mark.parametrize("layout", [as_chart, as_dates, as_list, as_so_far])
def test_bad_batches_are_named_and_left_out(layout, bad):
    rows = units(bad)
    fit, alarms = screened(layout(rows), Told(returns="cohorts", as_of=END.date()) if layout is as_so_far else None)
    assert sorted(alarms.cohort) == list(bad)
    assert alarms.claims.sum() == rows.back[rows.month.isin(bad)].count()
    assert alarms.ratio.to_numpy() == pytest.approx(5, rel=0.35)
    assert fit.law.failed_by(365) == pytest.approx(1 - np.exp(-((365 / SCALE) ** SHAPE)), rel=0.15)


def test_the_answer_says_what_a_bad_batch_will_bring():
    rows = units()
    results = fit_warranty(as_chart(rows), warranty_days=WARRANTY)
    (alarm,) = results["alarms"].itertuples()
    ages = rows.days[(rows.month == "2024-09") & rows.back.isna()]
    hazard = (WARRANTY / SCALE) ** SHAPE - (ages / SCALE) ** SHAPE
    assert alarm.excess_to_come == pytest.approx((np.exp(-hazard) - np.exp(-5 * hazard)).sum(), rel=0.3)
    assert "2024-09" < alarm.visible_since <= "2025-02"
    assert results.summary["findings"][1].startswith("Cohort 2024-09 is a bad batch")
    assert results.summary["units"] == len(rows)


def test_sound_cohorts_seldom_raise_an_alarm():
    rng = np.random.default_rng(1)
    histories = [chart(rng, SHAPE, SCALE, months=12, units=800, warranty=WARRANTY) for _ in range(15)]
    assert sum(len(screened(history)[1]) for history in histories) <= 1
