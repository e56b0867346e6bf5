from datetime import date

import pytest

from reports.periods import Calendar


@pytest.mark.parametrize(
    ("days", "start", "short", "name"),
    [
        (30, None, "14", "period 14"),
        (30, date(2027, 1, 1), "Feb 2028", "February 2028"),
        (91, date(2027, 4, 1), "Jul 2030", "the quarter from July 2030"),
        (365, date(2027, 1, 1), "Jan 2040", "the year from January 2040"),
        (7, date(2027, 1, 4), "5 Apr 2027", "the week from 5 April 2027"),
        (10, date(2027, 1, 1), "11 May 2027", "the period from 11 May 2027"),
    ],
)
def test_periods_are_named_by_date(days, start, short, name):
    calendar = Calendar(24, days, start)
    assert (calendar.short(14), calendar.name(14)) == (short, name)


def test_runs_of_periods_are_named_too():
    assert Calendar(6, 30).several([1, 4, 5, 6]) == "periods 1, 4 to 6"
    assert Calendar(6, 30, date(2027, 11, 1)).several([1, 4, 5, 6]) == "Nov 2027, Feb 2028 to Apr 2028"
