import pandas as pd
import pytest

from indexloom import DefinitionError, calculate
from indexloom.engine.calendars import iso, standard_calendar
from indexloom.engine.statistics import business_days_a_year
from tests.support import crude, days, index, roll, series, table


def deposit(calendar, first, last, **more):
    return calculate(indices={"D": index("cash", first, calendar, rate=0.0365), **more}, to=last)


def warned(result, check):
    return list(map(iso, result.warnings["date"][result.warnings["check"] == check]))


@pytest.mark.parametrize(
    ("calendar", "first", "last", "expected"),
    [
        # Banks work on Good Friday, and not on Easter Monday.
        ("PL", "2024-03-28", "2024-04-02", ["03-28", "03-29", "04-02"]),
        ("GB-ENG", "2024-08-23", "2024-08-27", ["08-23", "08-27"]),
        # A Sunday made up for the New Year.
        ("CN", "2024-02-02", "2024-02-05", ["02-02", "02-04", "02-05"]),
        # The weekend moved from Friday and Saturday in 2022.
        ("AE", "2021-06-03", "2021-06-06", ["06-03", "06-06"]),
        ("AE", "2022-06-02", "2022-06-06", ["06-02", "06-03", "06-06"]),
    ],
)
def test_a_countrys_working_days(calendar, first, last, expected):
    assert [iso(day)[5:] for day in deposit(calendar, first, last).levels["date"]] == expected


def test_a_users_own_calendar_may_have_a_countrys_code():
    own = {"PL": {"like": ["weekdays"]}}
    assert len(deposit("PL", "2024-03-28", "2024-04-02", calendars=own).levels) == 4
    with pytest.raises(DefinitionError, match="unknown calendar 'QQ'"):
        deposit("QQ", "2024-03-28", "2024-04-02")


@pytest.mark.parametrize(("calendar", "year"), [("XBOM", 2060), ("XSHG", 2060), ("CN", 2060)])
def test_years_that_are_only_estimated(calendar, year):
    first = days(f"{year}-07-10", f"{year}-12-31", calendar)[0]
    assert warned(deposit(calendar, first, first), "estimated_holidays") == [iso(first)]
    listed = {calendar: {"closures": [f"{year}-01-01"]}}
    assert deposit(calendar, first, first, calendars=listed).warnings.empty
    assert not warned(deposit(calendar, "2023-07-10", "2023-07-12"), "estimated_holidays")


def test_a_typhoon_closure_is_disputed_until_it_is_listed():
    span = "2024-07-22", "2024-07-30"
    assert warned(deposit("XTAI", *span), "disputed_day") == ["2024-07-24", "2024-07-25"]
    own = {"BOTH": {"like": ["XTAI", "nyse"]}, "XTAI": {"closures": ["2024-07-24"]}}
    assert warned(deposit("BOTH", *span, calendars=own), "disputed_day") == ["2024-07-25"]


def with_weekends(*closes):
    rows = pd.DataFrame({"date": pd.date_range("2024-01-05", periods=len(closes)), "close": closes})
    return rows.assign(series="U").dropna()


@pytest.mark.parametrize(
    ("closes", "expected"),
    [
        ((100, 105, 106, 101, 101, 102, 103, 104, 107, 107, 105), ["2024-01-08"]),
        ((100, 100, 100, 101), []),
        # Saturday's is carried to Monday, and so is not passed over.
        ((100, 105, None, None, 101), []),
    ],
)
def test_a_row_on_a_day_that_the_calendar_lacks(closes, expected):
    definition = index("leveraged", "2024-01-05", underlying="U", factor=1)
    result = calculate(data=with_weekends(*closes), indices={"X": definition})
    assert warned(result, "row_passed_over") == expected


@pytest.mark.parametrize("type_", ["leveraged", "vol_target"])
def test_a_row_on_no_pricing_day_is_not_used(type_):
    """London is closed on 6 May."""
    ewma = {"type": "ewma", "short_lambda": 1, "long_lambda": 1, "initial": 0.1}
    own = {"target": 0.1, "max_exposure": 1, "volatility": ewma}
    own = {"factor": 1} if type_ == "leveraged" else own
    definitions = {"X": index(type_, "2024-05-03", "nyse", underlying="UK", **own)}
    definitions["inputs"] = {"UK": {"calendar": "XLON"}}
    result = calculate(data=series("UK", "2024-05-02", [100, 100, 103, 101]), indices=definitions)
    assert list(result.levels["level"]) == pytest.approx([100, 100, 101])
    assert warned(result, "row_passed_over") == ["2024-05-06"]


def test_a_settlement_on_a_holiday():
    holiday = table("date,contract,settle\n2010-02-15,CLJ2010,99")
    result = calculate(data=[crude(), holiday], indices={"ER": roll()})
    assert warned(result, "row_passed_over") == ["2010-02-16"]


def test_a_stocks_close_on_a_saturday():
    stocks = with_weekends(100, 105, None, 101).rename(columns={"series": "security"})
    universe = table("date,security\n2024-01-05,U")
    definition = index("equity", "2024-01-05", "nyse", reviews="lists", weighting="equal")
    result = calculate(data=[stocks, universe], indices={"X": definition})
    assert warned(result, "row_passed_over") == ["2024-01-08"]


@pytest.mark.parametrize("last", ["2023-01-20", "2025-06-30"])
def test_the_days_of_a_year(last):
    for name, expected in {"nyse": 252, "weekdays": 261}.items():
        calendar = standard_calendar(name)
        count = business_days_a_year(calendar, days("2022-11-21", last, name))
        assert count == pytest.approx(expected, abs=0 if name == "nyse" else 1)
    every = pd.date_range("2022-11-21", last, unit="us")
    assert business_days_a_year(calendar.amended([], every.date), every) == 365
