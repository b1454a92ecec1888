"""The dates are read off a wall calendar."""

from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from indexloom.engine.calendars import iso, standard_calendar
from indexloom.engine.day_counts import year_fraction
from indexloom.engine.schedules import Schedule, dates_of


def in_2024(written):
    days = dates_of(TypeAdapter(Schedule).validate_python(written), standard_calendar("nyse"))
    return [iso(day)[5:] for day in days[days.year == 2024]]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"months": [3, 11], "day": "last business day"}, ["03-28", "11-29"]),
        ({"months": [1, 9], "day": "Second  Business Day"}, ["01-03", "09-04"]),
        ({"months": [2, 4], "day": 31}, ["02-29", "04-30"]),
        ({"months": [6], "day": "third friday", "business_days_before": 2}, ["06-18"]),
        # Good Friday is closed.
        ({"months": [3], "day": "last friday"}, ["04-01"]),
        ({"months": [3], "day": "last friday", "if_closed": "previous"}, ["03-28"]),
        ({"months": [3], "day": "last friday", "business_days_before": 1}, ["03-28"]),
        (
            {"months": [3], "day": 29, "if_closed": "previous", "business_days_before": 1},
            ["03-27"],
        ),
        ({"months": [3], "day": "every friday"}, ["03-01", "03-08", "03-15", "03-22", "04-01"]),
        ({"months": [3], "day": "third friday", "months_before": 1, "days_before": 2}, ["02-14"]),
        ([date(2024, 7, 5), "2024-07-04", "2024-01-02"], ["01-02", "07-05"]),
    ],
)
def test_dates(written, expected):
    assert in_2024(written) == expected


def test_a_day_alone_is_of_every_month():
    assert len(in_2024("last business day")) == 12
    assert len(in_2024("every business day")) == 252


@pytest.mark.parametrize(
    ("written", "problem"),
    [
        ({"months": [3]}, "needs a `day`"),
        ({"day": "fifth friday"}, "such as `third friday`"),
        ({"day": 1, "months": [3, 3]}, "listed twice"),
        ({"day": "every friday", "months_before": 1}, "list the `months`"),
        (["31/01/2024"], "YYYY-MM-DD"),
    ],
)
def test_refusals(written, problem):
    with pytest.raises(ValidationError, match=problem):
        in_2024(written)


@pytest.mark.parametrize(
    ("first", "last", "convention", "expected"),
    [
        ("2003-11-01", "2004-05-01", "ACT/ACT", 61 / 365 + 121 / 366),
        ("2022-07-01", "2025-07-01", "ACT/ACT", 3),
        ("2024-01-31", "2024-03-01", "ACT/360", 30 / 360),
        ("2024-03-01", "2024-01-31", "ACT/365", -30 / 365),
        ("2024-01-31", "2024-03-31", "30/360", 60 / 360),
        ("2024-01-15", "2024-03-31", "30/360", 76 / 360),
        ("2024-01-15", "2024-03-31", "30E/360", 75 / 360),
        ("2024-02-29", "2024-03-31", "30/360", 32 / 360),
    ],
)
def test_day_counts(first, last, convention, expected):
    dates = np.array([first, last], "datetime64[us]")
    assert year_fraction(dates[0], dates[1], convention) == pytest.approx(expected, rel=1e-13)
