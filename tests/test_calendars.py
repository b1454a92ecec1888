import pandas as pd
import pytest

from indexloom.calendars import as_day, standard_calendar
from indexloom.catalogue import Catalogue


@pytest.mark.parametrize("name", ["nyse", "bcom", "cbot_rates"])
def test_calendar_equals_the_days_on_record(reference, name):
    known = pd.read_csv(reference / f"calendars/{name}.csv", parse_dates=["date"])["date"]
    assert standard_calendar(name).between(known.min(), known.max()).tolist() == known.tolist()


@pytest.mark.parametrize(
    ("day", "open_in"),
    [
        ("2012-10-29", "weekdays bcom cbot_rates"),
        ("2018-12-05", "weekdays bcom"),
        ("2025-01-09", "weekdays bcom cbot_rates"),
        ("2015-04-03", "weekdays cbot_rates"),
        ("2026-04-03", "weekdays cbot_rates"),
        ("2024-03-29", "weekdays"),
        ("2009-10-12", "weekdays nyse bcom"),
        ("2009-11-11", "weekdays nyse bcom cbot_rates"),
        ("2035-12-25", "weekdays"),
        ("2024-06-15", ""),
    ],
)
def test_special_days(day, open_in):
    names = ["weekdays", "nyse", "bcom", "cbot_rates"]
    assert [name for name in names if as_day(day) in standard_calendar(name)] == open_in.split()


def test_a_user_adds_a_closure():
    changes = {"calendars": {"bcom": {"closures": ["2030-03-05"], "openings": ["2030-12-25"]}}}
    calendar = Catalogue.load([changes]).calendars["bcom"]
    assert calendar.after(as_day("2030-03-04")) == as_day("2030-03-06")
    assert as_day("2030-12-25") in calendar
    assert as_day("2030-03-05") in Catalogue.load().calendars["bcom"]
