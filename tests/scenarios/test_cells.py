from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.reading.cells import read_flag, read_value
from scenarios.reading.dates import date_order, month_number, read_date
from scenarios.reading.numbers import Ambiguous, decimal_mark, plain_numbers, read_number, read_numbers
from scenarios.schema import SCHEMAS

# fmt: off
NUMBERS = {
    "1,234.5": 1234.5, "1.234,5": 1234.5, "1 234,5": 1234.5, "1\u202f234,5": 1234.5, "1'234.50": 1234.5,
    "1,234,567": 1234567, "1.234.567": 1234567, "12,34,567": 1234567, "0,125": 0.125, "1234,567": 1234.567,
    "$5": 5, "5 €": 5, "EUR 5,50": 5.5, "Rs. 5": 5, "12,-": 12, " $ -  ": 0, "12.5%": 12.5, "(5)": -5, "5-": -5,
    "\u22125": -5, "-$5": -5, "+5": 5, ".5": 0.5, "1,5E+03": 1500, "1.234e2": 123.4, "１２": 12,
}
DATES = [
    "2027-04-13", "2027/4/13", "13/04/2027", "4/13/27", "13.04.2027", "13-Apr-27", "April 13th, 2027", "20270413",
    "13 avril 2027", "2027-04-13T08:00:00Z", "4/13/2027 8:26 PM",
]
# fmt: on


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_a_number_that_shows_its_form_needs_no_setting(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize("text", ["1,23,4", "1 2", "1_000", "nan", "inf", "1e999", "5k", "A-12", "1-2", "--5", "(5"])
def test_what_is_not_a_finite_number_is_refused(text):
    with pytest.raises(ValueError, match="not a number|infinite"):
        read_number(text)


@pytest.mark.parametrize(("text", "point", "comma"), [("1,234", 1234, 1.234), ("$12.500", 12.5, 12500)])
def test_an_ambiguous_number_names_the_setting(text, point, comma):
    with pytest.raises(Ambiguous, match="reading.decimal"):
        read_number(text)
    assert (read_number(text, "."), read_number(text, ",")) == (point, comma)


@given(st.lists(st.integers(0, 10**12), min_size=1, max_size=8), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_any_locale_reads_back(cents, signs):
    texts = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", signs)) for cent in cents]
    values, reasons = read_numbers(texts, decimal_mark(texts))
    assert not reasons
    assert values.tolist() == [cent / 100 for cent in cents]


@settings(max_examples=500)
@given(st.text("0123456789.,-", max_size=9), st.sampled_from([None, ".", ","]))
def test_the_quick_way_agrees_with_the_careful_one(text, mark):
    quick = plain_numbers([text], mark)[0]
    assert np.isnan(quick) or quick == read_number(text, mark)


@settings(max_examples=200)
@given(st.text() | st.text("0123456789.,-+eE%$() '/²٣", max_size=12))
def test_no_text_does_worse_than_a_refusal(text):
    for read in (read_number, read_date, read_flag):
        try:
            read(text)
        except ValueError as reason:
            assert str(reason).startswith(('"', "the formula"))


@pytest.mark.parametrize("text", DATES)
def test_dates(text):
    assert read_date(text) == date(2027, 4, 13)


@pytest.mark.parametrize("text", ["2027-04", "Apr-27", "April 2027", "04/2027", "202704", "2027 Q2", "2027M04"])
def test_a_month_or_quarter_is_its_first_day(text):
    assert read_date(text) == date(2027, 4, 1)


def test_an_ambiguous_date_is_settled_by_its_fellows_or_the_setting():
    with pytest.raises(Ambiguous, match="reading.date_order"):
        read_date("03/04/2027")
    assert read_date("03/04/2027", date_order(["03/04/2027", "25/04/2027"])) == date(2027, 4, 3)
    assert read_date("03/04/2027", date_order(["03/04/2027", "04/25/2027"])) == date(2027, 3, 4)


def test_month_names():
    assert [month_number(name) for name in ("Sept.", "MÄRZ", "déc", "jui", "market")] == [9, 3, 12, None, None]


def test_yes_and_no():
    assert all(map(read_flag, ["Yes", "Y", "TRUE", 1.0, "x", "ja", True]))
    assert not any(map(read_flag, ["NO", "n", "False", 0, "nein", False]))


def test_a_unit_must_fit_its_column():
    products, sites = SCHEMAS["products"].columns, SCHEMAS["sites"].columns
    assert read_value("2.5 kg", products["weight_kg"]) == 2.5
    assert read_value("33.9° S", sites["lat"]) == -33.9
    for text, column in ("5 lb", products["weight_kg"]), ("$5", sites["capacity"]), ("5%", products["value"]):
        with pytest.raises(ValueError, match="without"):
            read_value(text, column)
