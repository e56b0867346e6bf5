from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.fitting.demand.reading import read_sales
from scenarios.fitting.history.sheet import Hints
from scenarios.fitting.history.timeline import read_unit
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty.layouts.form import Told
from scenarios.fitting.warranty.reading import read_warranty

MONTH = 30.4375


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "history.csv").write_text(text.replace("|", "\n"), encoding=encoding)
        return tmp_path / "history.csv"

    return save


def warranty(source, unit=None, product=None, **hints):
    return read_warranty(source, Hints(**hints), Notes(), Told(unit and read_unit(unit)), product=product)


def sales(source, net=False, market=None, **hints):
    return read_sales(source, Hints(**hints), Notes(), unit=None, product=None, market=market, period_days=30, net=net)


def counts(data):
    """Failures and survivors by recorded age."""
    pairs = ((data.age, data.failed), (data.last, data.survivors))
    return [{age: n for age, n in pd.Series(units).groupby(ages).sum().items() if n} for ages, units in pairs]


@pytest.mark.parametrize(
    "text",
    [
        "month,shipped,2023-11,2023-12,2024-01|2023-11,1000,1,2,3|2023-12,200,,4,5|2024-01,300,,,6",
        "Month,Sold,Nov,Dec,Jan|November,1000,1,2,3|December,200,,4,5|January,300,,,6",
        "Month,Sold,Nov,Dec,Jan|January,300,,,6|December,200,,4,5|November,1000,1,2,3",
        "Returns 2024|;;|Monat;Shipped;Nov 23;Dez 23;Jan 24;Total|Nov 23;1.000,0;1;2;3;6|Dez 23;200;0;4;5;9|"
        "Jan 24;300;0;0;6;6|Total;1500;1;6;14;21|Source: the service desk",
        "month,shipped,30/11/2023,31/12/2023,31/01/2024|15/11/2023,1000,1,2,3|15/12/2023,200,,4,5|15/01/2024,300,,,6",
        "month,shipped,202311,202312,202401,202402|202311,1000,1,2,3,|202312,200,,4,5,|202401,300,,,6,",
        'month,shipped,Nov,Dec,Jan|Nov,"1,000",1,2,3|Dec,200,-,4,5|Jan,300,-,-,6',
        "month;shipped;Nov;Dec;Jan|Nov;1.000;1;2;3|Dec;200;;4;5|Jan;300;;;6",
        "month,shipped,1,2,3|1,1000,1,2,3|2,200,,4,5|3,300,,,6",
        "month,shipped,0,1,2|2023-11,1000,1,2,3|2023-12,200,4,5,|2024-01,300,6,,",
        "month,shipped,0,1,2|1,1000,1,2,3|2,200,4,5,|3,300,6,,",
        "market,month,shipped,Nov,Dec,Jan|A,Nov,600,1,2,0|A,Dec,200,,4,5|B,Nov,400,0,0,3|B,Jan,300,,,6",
    ],
)
def test_forms_of_one_chart(saved, text):
    data = warranty(saved(text))
    assert counts(data) == [{0: 11, 1: 7, 2: 3}, {0: 294, 1: 191, 2: 994}]
    assert (data.unit_days, data.natural_ages) == (MONTH, "spread")


def test_a_blank_diagonal_starts_service_in_the_next_month_unless_blanks_are_zeros(saved):
    assert warranty(saved("month,shipped,Feb,Mar,Apr|Jan,100,1,2,3|Feb,100,,4,5")).natural_ages == "interval"
    assert warranty(saved("month,shipped,Feb,Mar,Apr|Jan,100,,,3|Feb,100,,4,5")).natural_ages == "spread"


@pytest.mark.parametrize(
    "text",
    [
        "Age (weeks),Failed,Surviving|1,2,|2,1,3|4,,2",
        "weeks,event,count|1,Failed,2|2,F,1|2,Censored,3|4,S,2",
        "age_weeks,failed|1,1|1,yes|2,TRUE|2,0|2,0|2,no|4,0|4,0",
        "age_weeks,censored,n|1,0,2|2,0,1|2,1,3|4,1,2",
        "weeks,failed,at risk|2,1,6|1,2,8|4,0,2",
    ],
)
def test_forms_of_one_list(saved, text):
    data = warranty(saved(text, "utf-16"))
    assert counts(data) == [{1: 2, 2: 1}, {2: 3, 4: 2}]
    assert (data.unit_days, data.natural_ages) == (7, "interval")


def test_survivors_as_a_running_total_are_counted_once(saved):
    data = warranty(saved("days,failed,surviving|10,2,98|20,3,95|30,5,90"))
    assert counts(data) == [{10: 2, 20: 3, 30: 5}, {30: 90}]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it is empty"),
        ("a,b|1,2", "not those of a history"),
        ("days,failed,surviving", "no rows"),
        ("days,failed,surviving|1,-2,3|x,1,#REF!", "(?s)row 3, days.*row 2, failed: it is negative.*#REF!"),
        ("days,failed,surviving|1,2,1,300", "row 2: it has more cells"),
        ("days;failed;surviving|1,300;2;1", "ambiguous.*--decimal"),
        ("days,failed,surviving|1,2%,3", "percentage"),
        ("days,failed|1,2", "not a status"),
        ("days,failed,failed,surviving|1,2,3,4", "two columns"),
        ("km,failed,surviving|1,2,3", "not time.*--unit"),
        ("product,days,failed,surviving|A,1,2,3|B,1,2,3", "one at a time"),
        ("month,shipped,Jan,Feb|Jan,5,3,3", "6 units come back, of 5"),
        ("month,shipped,2024-01,2024-02|2024-01,9,1,1|2024-02,9,1,1", "row 3, 2024-01: units come back before"),
        ("month,shipped,Jan,Febuary,Mar|Jan,9,1,1,1", '"Febuary" is not a date'),
        ("month,shipped,2024-01,Jan 2024|2024-01,9,1,1", "heads two columns"),
        ("month,shipped,01/02/2024,01/03/2024|01/02/2024,9,1,1", "ambiguous.*--date-order"),
        ("month,shipped,Jan,Feb|2024-01,9,1,1", "rows are dates and the columns month names"),
        ("month,shipped,Jan,Feb|Jan,,1,1", "shipped are blank"),
        ("month,Jan,Feb|Jan,1,1", "no column has the units shipped"),
    ],
)
def test_bad_warranty_files(saved, text, words):
    with pytest.raises(InputError, match=words):
        warranty(saved(text))


def test_columns_and_products_can_be_chosen(saved):
    path = saved("Typ,Alter,Defekt,Rest|A,5,1,2|b,6,3,4")
    data = warranty(
        path, "months", "B", columns={"age": "alter", "failed": "Defekt", "surviving": "Rest", "product": "Typ"}
    )
    assert (counts(data), data.product, data.unit_days) == ([{6: 3}, {6: 4}], "b", MONTH)
    with pytest.raises(InputError, match='no column "Altr". Did you mean "Alter"'):
        warranty(path, columns={"age": "Altr"})


@pytest.mark.parametrize(
    "text",
    [
        "month,market,quantity|2023-12,NA,5|2024-01,NA,1200|2024-02,na,7|2024-01,NO,3",
        "Sales by month|Date;Country;Units|31.12.2023;NA;5|31.01.2024;NA;1 200|"
        "29.02.2024;NA;7|31.01.2024;NO;3|Total;;1215",
        "year,month,market,sales|2023,12,NA,5|2024,1,NA,1200|2024,Feb,NA,7|2024,1,NO,3",
        "market,Dec-23,Jan-24,Feb-24,Total|NA,5,1200,7,1212|NO,,3,,3|Total,5,1203,7,1215",
        "date,market,qty|45261.75,NA,5|45292,NA,1200|45323,NA,7|45292,NO,3",
    ],
)
def test_forms_of_monthly_sales(saved, text):
    read = sales(saved(text, "utf-8-sig"))
    assert (read.markets, read.start, read.days.tolist()) == (("NA", "NO"), date(2023, 12, 1), [31, 31, 29])
    assert read.quantity.tolist() == [[5, 1200, 7], [0, 3, 0]]


def test_months_without_a_year_run_on_past_december(saved):
    for text in ("month,market,qty|Nov,A,1|Dec,A,2|Jan,A,3|Nov,B,4|Jan,B,6", "market,Nov,Dec,Jan|A,1,2,3|B,4,,6"):
        read = sales(saved(text))
        assert (read.quantity.tolist(), read.days[0]) == ([[1, 2, 3], [4, 0, 6]], MONTH)


def test_credit_notes(saved):
    path = saved("date,quantity|2024-01-01 09:00,4|2024-01-02 10:00,3|2024-01-04 11:00,-5|2024-01-04 12:00,1")
    assert sales(path).quantity.tolist() == [[4, 3, 0, 1]]
    assert sales(path, net=True).quantity.tolist() == [[3, 0, 0, 0]]


def test_a_workbook_and_a_dated_index(tmp_path):
    frame = pd.DataFrame({"units": [1, 2, 4]}, index=pd.date_range("2024-01-01", periods=3, freq="7D"))
    frame.rename_axis("week").to_excel(tmp_path / "sales.xlsx", startrow=2)
    for source in (frame, tmp_path / "sales.xlsx"):
        assert (sales(source).quantity.tolist(), sales(source).days.tolist()) == ([[1, 2, 4]], [7, 7, 7])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,quantity|03/04/2024,1|05/04/2024,2", "ambiguous.*--date-order"),
        ("date,quantity|2024-01-01,1|,2|2024-02-30,1", "(?s)row 3, date: the time is blank.*row 4.*not a date"),
        ("date,market,quantity|2024-01-01,A,1|2024-01-02,,2", "row 3, market: the name is blank"),
        ("date,quantity|2024-01-01,1|7,2", "mixed"),
        ("date,quantity|2024-01-01,0", "nothing was sold"),
        ("date,quantity|2024-01-01,", "no row has a quantity"),
        ("name,1,2,3|A,1,2,3|B,4,5,6", 'not clear what "name" holds'),
    ],
)
def test_bad_sales_files(saved, text, words):
    with pytest.raises(InputError, match=words):
        sales(saved(text))


@given(
    st.lists(
        st.tuples(st.dates(date(2023, 1, 1), date(2024, 12, 31)), st.sampled_from("ABC"), st.integers(1, 999)),
        min_size=1,
    )
)
def test_every_order_lands_in_the_bin_of_its_date(lines):
    read = sales(pd.DataFrame(lines, columns=["date", "market", "quantity"]))
    expected = np.zeros_like(read.quantity)
    for day, market, quantity in lines:
        assert day >= read.start
        expected[read.markets.index(market), np.searchsorted(read.days.cumsum(), (day - read.start).days, "right")] += (
            quantity
        )
    assert (read.quantity == expected).all()


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("period,quantity|202751.0,5|202752,6|202801,7|202802,8", date(2027, 12, 20)),
        ("product,202751,202752,202801,202802|Pump,5,6,7,8", date(2027, 12, 20)),
        ("Year-Week,quantity|202702,5|202703,6|202704,7|202705,8", date(2027, 1, 11)),
        ("week,quantity|02/2027,5|03/2027,6|04/2027,7|05/2027,8", date(2027, 1, 11)),
    ],
)
def test_weeks_written_as_a_year_and_a_number(saved, text, start):
    read = sales(saved(text))
    assert (read.start, read.days.tolist(), read.quantity.tolist()) == (start, [7] * 4, [[5, 6, 7, 8]])


def test_a_year_and_a_number_is_a_month_unless_something_shows_weeks(saved):
    assert sales(saved("period,quantity|202702,5|202703,6|202704,7")).days.tolist() == [28, 31, 30]
    chart = warranty(saved("cohort,shipped,202711,202712,202713|202711,90,1,2,3|202712,80,,4,5"))
    assert (chart.unit, counts(chart)[0]) == ("weeks", {0: 5, 1: 7, 2: 3})
    with pytest.raises(InputError, match="13 periods.*--unit 28"):
        sales(saved("period,quantity|202712,5|202713,6|202801,7"))
