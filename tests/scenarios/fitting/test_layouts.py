from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Hints
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty.layouts.form import Told
from scenarios.fitting.warranty.lifetimes import Lifetimes
from scenarios.fitting.warranty.likelihood import fit_law
from scenarios.fitting.warranty.observed import curve, lack_of_fit
from scenarios.fitting.warranty.reading import read_warranty
from tests.scenarios.fitting.histories import chart, lifetimes


def frame(text):
    head, *rows = (line.split(",") for line in text.split("|"))
    return pd.DataFrame(rows, columns=head)


def read(source, columns=None, notes=None, **told):
    source = frame(source) if isinstance(source, str) else source
    data = read_warranty(source, Hints(columns=columns or {}), notes or Notes(), Told(**told))
    return Lifetimes(data, data.natural_ages)


def law(seen):
    fitted = fit_law(seen).law
    return fitted.shape, fitted.scale_days / seen.data.unit_days


def by_scipy(**data):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**data), 1.5, floc=0, scale=50)
    return pytest.approx((shape, scale), rel=1e-3)


def warnings(source, **told):
    read(source, notes=(notes := Notes()), **told)
    return " ".join(notes.warnings)


@pytest.fixture(scope="module")
def late():
    """Units whose records begin at some age. Those that had failed by then are in no record."""
    rng = np.random.default_rng(1)
    life, entry = lifetimes(rng, 4000, 1.2, 600), rng.uniform(100, 700, 4000)
    rows = pd.DataFrame({"entry": entry, "age": np.minimum(life, entry + 500), "status": 1 * (life < entry + 500)})
    return rows[life > entry]


def truncated_weibull(rows):
    """For a given shape the best scale has a closed form, so a fine grid of shapes finds the maximum."""
    shapes, failures = np.arange(0.8, 1.7, 0.001), rows.status.sum()
    powers = np.array([(rows.age.to_numpy() ** k - rows.entry.to_numpy() ** k).sum() for k in shapes]) / failures
    best = np.argmax(failures * np.log(shapes / powers) + shapes * np.log(rows.age[rows.status == 1]).sum())
    return pytest.approx((shapes[best], powers[best] ** (1 / shapes[best])), rel=2e-3)


def test_late_entry_under_its_usual_headings(late):
    right = truncated_weibull(late)
    for headings in ("entry_age_days age_days", "start stop", "AgeAtEntry exit_age", "left_truncation time"):
        assert law(read(late.set_axis([*headings.split(), "event"], axis=1))) == right
    assert law(read(late.assign(entry=late.entry / 7).set_axis(["entry (weeks)", "days", "status"], axis=1))) == right
    assert law(read(late.rename(columns={"entry": "start"}), {"entry": "start"})) == right


def test_late_entry_in_the_curve_and_the_test_of_fit(late):
    seen = read(late)
    fitted = fit_law(seen).law
    table = curve(seen, fitted, [fitted]).iloc[100]
    assert table.at_risk == ((late.entry < table.age_days) & (late.age >= table.age_days)).sum()
    assert table.observed_low - 0.05 < table.fitted < table.observed_high + 0.05
    assert lack_of_fit(seen, fitted, 2) > 0.001


def test_late_entry_under_an_unknown_heading_is_pointed_out(late):
    assert '--column "entry=Eintritt"' in warnings(late.rename(columns={"entry": "Eintritt"}))
    assert read("Entry,days,status|1,50,F|2,60,S|3,70,F").data.entry is None


@pytest.mark.parametrize(
    "text",
    [
        "Start (days),End (days),Frequency|,20,3|20,40,9|40,60,14|60,,74",
        "from_day,to_day,failures|0,20,3|20,40,9|40,60,14|60,inf,74",
        "from,to,count|1,20,3|21,40,9|41,60,14|61,,74",
        "from,to,count|0,19,3|20,39,9|40,59,14|60,,74",
        "from,to,failed,surviving|0,20,3,|20,40,9,|40,60,14,74",
        "from,to,failed,at risk|0,20,3,100|20,40,9,97|40,60,14,88",
        "from,to,shipped,returns to date|0,20,100,3|20,40,100,12|40,60,100,26",
        "from,to,cumulative returns|0,20,3|20,40,12|40,60,26|60,,74",
        "Number in State,Last Inspected,State F or S,State End Time|3,0,F,20|9,20,F,40|14,40,F,60|74,60,S,60",
        "days in service,shipped,cumulative returns|20,100,3|40,100,12|60,100,26",
        "age,failed,surviving|20,3,97|40,12,88|60,26,74",
    ],
)
def test_forms_of_one_inspection_history(text):
    seen = read(text)
    assert seen.data.units.sum() == pytest.approx(100)
    assert law(seen) == inspection_fit()


@cache
def inspection_fit():
    return by_scipy(interval=np.repeat([[0, 20], [20, 40], [40, 60]], [3, 9, 14], axis=0), right=[60] * 74)


def test_intervals_that_overlap_and_exact_ages_among_them():
    seen = read("lower,upper|,30|10,50|25,25|40,90|70,70|20,|80,|95,")
    assert law(seen) == by_scipy(uncensored=[25, 70], left=[30], interval=[[10, 50], [40, 90]], right=[20, 80, 95])


def test_the_curve_of_overlapping_intervals_is_turnbulls():
    """The 6 units that failed by 20 are shared 1 to 3, as are those whose interval is known."""
    seen = read("from,to,count|0,10,1|10,20,3|0,20,6|20,,10")
    fitted = fit_law(seen).law
    assert curve(seen, fitted, [fitted]).observed.tolist() == pytest.approx([2.5 / 20, 10 / 20])


@pytest.mark.parametrize("heading", ["returned so far", "Returns (cumulative)", "cum_failures", "claims to date"])
def test_returns_so_far_are_seen_once(heading):
    seen = read(f"months in service,units,{heading}|10,60,2|20,75,9|30,50,13|40,65,24")
    ages = [10, 20, 30, 40]
    assert law(seen) == by_scipy(left=np.repeat(ages, [2, 9, 13, 24]), right=np.repeat(ages, [58, 66, 37, 41]))
    fitted = fit_law(seen).law
    assert curve(seen, fitted, [fitted]).observed.tolist() == pytest.approx([2 / 60, 9 / 75, 13 / 50, 24 / 65])


def test_returns_so_far_by_month_of_shipping():
    text = "ship month,shipped,returned so far|2027-04,500,30|2027-05,400,11|2027-06,450,2"
    data = read(text, returns="cohorts", as_of=date(2027, 6, 30)).data
    assert data.age * data.unit_days == pytest.approx([76, 45.5, 15])


def test_the_flag_settles_what_returns_are():
    text = "age,shipped,returns|20,100,3|40,100,12|60,100,26"
    assert law(read(text, returns="cumulative")) == inspection_fit()
    assert law(read("age,shipped,returns|20,100,3|40,100,9|60,100,14", returns="new")) == inspection_fit()
    assert read(text, returns="cohorts").data.units.sum() == 300
    assert "--returns cohorts" in warnings(text.replace("returns", "returns so far"))


@pytest.mark.parametrize("shape", [0.7, 1.0, 2.5])
def test_a_chart_of_running_totals_is_never_taken_for_new_returns(shape):
    own = chart(np.random.default_rng(2), shape, 1500, months=10, units=2000)
    totals = pd.concat([own.iloc[:, :2], own.iloc[:, 2:].cumsum(axis=1)], axis=1)
    with pytest.raises(InputError, match="--returns cumulative"):
        read(totals)
    titled = pd.DataFrame([totals.columns, *totals.to_numpy()], columns=["Cumulative returns", *[""] * 11])
    for seen in (read(totals, returns="cumulative"), read(titled)):
        assert seen.data.failed.tolist() == read(own).data.failed.tolist()


def test_wear_out_is_not_taken_for_running_totals():
    own = chart(np.random.default_rng(3), 3.0, 500, months=8, units=30000)
    assert not (own.iloc[:, 2:].diff(axis=1) < 0).any(axis=None)
    assert read(own).data.failed.sum() == own.iloc[:, 2:].sum(axis=None)
    assert "--returns cumulative" in warnings("month,shipped,Jan,Feb,Mar|Jan,900,2,7,11|Feb,900,,3,9")


@pytest.mark.parametrize("headings", ["Failures,Suspensions", "Failure time,Suspension time", "failed,right censored"])
def test_failures_beside_suspensions(headings):
    seen = read(f"{headings}|12,40|31,55|47,80|,80|,95")
    assert law(seen) == by_scipy(uncensored=[12, 31, 47], right=[40, 55, 80, 80, 95])


@pytest.mark.parametrize("headings", ["sale_date,return_date", "Sold,Returned", "Date of purchase,Claim date"])
def test_dates_of_sale_and_return(headings):
    rows = "2027-01-01,2027-01-13,1|2027-01-11,2027-02-11,2|2027-01-01,2027-02-17,1|2027-01-01,,3|2027-02-01,,2"
    seen = read(f"{headings},quantity|{rows}", as_of=date(2027, 3, 2))
    assert law(seen) == by_scipy(uncensored=[12, 31, 31, 47], right=[60, 60, 60, 29, 29])
    assert seen.data.end == date(2027, 3, 3)
    assert "working on 2027-02-17" in warnings(f"{headings},quantity|{rows}")
    assert read(f"{headings},quantity|{rows}", as_of=date(2027, 1, 31)).data.units.sum() == 7


def test_months_of_sale_and_return_are_a_chart():
    rows = "2027-01,2027-01,2|2027-01,2027-02,7|2027-01,2027-03,5|2027-02,2027-03,4|2027-01,,86|2027-02,,96"
    same = read("month,shipped,2027-01,2027-02,2027-03|2027-01,100,2,7,5|2027-02,100,,0,4")
    assert law(read(f"sale month,return month,units|{rows}")) == pytest.approx(law(same), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,shipped,returns|1,100,3|2,90,12|3,95,26", "--returns cohorts.*--returns cumulative.*--returns new"),
        ("month,shipped,cumulative returns|1,100,3|2,90,12|3,95,26", "calendar.*--returns cohorts"),
        ("month,shipped,returned so far|2027-01,100,3|2027-02,90,12", "--returns cohorts.*--as-of"),
        ("age,returns so far,surviving|1,3,50|2,5,70|3,9,20", "two readings.*--returns"),
        ("age,shipped,returned so far|1,10,3|2,9,12", "row 3.*more units come back"),
        ("start,end,status|5,20,F|8,30,S", 'two readings.*"entry=start".*"from=start"'),
        ("from,to,count|30,20,1", "row 2, to: the interval ends before"),
        ("from,to,status|0,20,F|30,,F", "row 3, to: these units failed"),
        ("Alter,failures,suspensions|1,3,50|2,5,70", "ages or counts.*failure_ages.*age=HEADING"),
        ("age,entry age,status|10,20,F", "row 2, entry age: the watch begins after"),
        ("sale date,return date|2027-01-05,2027-02-01", "units that did not come back"),
        ("sale date,return date|2027-03-05,2027-02-01|2027-01-01,", "row 2, return date: the unit comes back before"),
        ("sale date,return date|03/04/2027,05/06/2027|01/02/2027,", "--date-order"),
    ],
)
def test_files_with_two_readings_or_none(text, words):
    with pytest.raises(InputError, match=words):
        read(text)
