"""What the calendar libraries know of each market and country.

`holidays` is the source. `exchange_calendars` is asked about the years before its rules begin,
and for a second opinion. It is imported only then.
"""

import re
import warnings
from datetime import date
from functools import cache, lru_cache

import holidays
import numpy as np

YEARS = range(1960, 2080)
# The markets that exchange_calendars is asked about, and from which year. It applies its rules to
# any year, also before it has a market's moving feasts. Bombay's early years have gaps there, and
# Korea's take seconds.
_EARLIER_FROM = {
    **dict.fromkeys(
        """XAMS XASX XATH XBKK XBOG XBRU XBUD XBUE XCSE XDUB XETR XFRA XHEL XHKG XICE XIST XJSE XKLS
        XLIS XLJU XLON XMAD XMEX XMIL XNZE XOSL XPAR XPRA XSTO XSWX XTAI XTAL XTSE XWAR XWBO XZAG
        ENX""".split(),  # noqa: SIM905
        1980,
    ),
    "XSES": 1986,
    "XSHG": 1991,
    "XIDX": 2002,
    "XKAR": 2002,
    "XPHS": 2002,
}
_NAMED_THERE = {"ENX": "XPAR", "XATH": "ASEX", "XJPX": "XTKS", "XNSE": "XBOM", "XSHE": "XSHG"}
# These decree each year which days are bridged. `holidays` does not mark later years as estimates.
_DECREED_YEARLY = {"BY", "CN", "HU", "RU"}


def market_codes() -> list[str]:
    return list(holidays.registry.EntityLoader.get_financial_codes())


@cache
def is_country(name: str) -> bool:
    """A two-letter code such as PL, or one with a subdivision such as GB-ENG."""
    if not re.fullmatch(r"[A-Z]{2}(-\w+)?", name):
        return False
    try:
        _entity(name)
    except NotImplementedError:
        return False
    return True


def _entity(name: str, years: range | None = None) -> holidays.HolidayBase:
    if name in market_codes():
        return holidays.financial_holidays(name, years=years, language="en_US")
    country, _, subdivision = name.partition("-")
    with warnings.catch_warnings():
        # Of years that it does not know. `estimated_years` has those.
        warnings.simplefilter("ignore")
        return holidays.country_holidays(country, subdivision or None, years, language="en_US")


@cache
def _every_year(name: str) -> holidays.HolidayBase:
    return _entity(name, YEARS)


@cache
def closed(market: str) -> dict[date, str]:
    """The holidays from its `first_year` on, with their names."""
    return dict(_every_year(market))


def working_days(country: str) -> np.ndarray:
    """Its weekend may have changed over the years, and a weekend day may make up for a holiday."""
    every = np.arange(f"{YEARS[0]}-01-01", f"{YEARS[-1] + 1}-01-01", dtype="datetime64[D]")
    return every[list(map(_every_year(country).is_working_day, every.tolist()))]


def first_year(name: str) -> int:
    return max(_entity(name).start_year, YEARS[0])


@cache
def estimated_years(name: str) -> frozenset[int]:
    """The years with a holiday whose date is only estimated, or is not decreed yet."""
    years = {day.year for day, holiday in closed(name).items() if "estimated" in holiday}
    entity = _every_year(name)
    country = getattr(entity.parent_entity or entity, "country", None)
    if country in _DECREED_YEARLY:
        years.update(range(max(_every_year(country).weekend_workdays).year + 1, YEARS[-1] + 1))
    return frozenset(years)


def weekend(market: str) -> set[int]:
    return set(holidays.financial_holidays(market).weekend)


def earlier_sessions(market: str) -> np.ndarray:
    """The trading days of those years before `first_year` that are known. May be empty."""
    code = market if market in _EARLIER_FROM else holidays.financial_holidays(market).market
    start, end = _EARLIER_FROM.get(code, YEARS[-1]), first_year(market)
    if start >= end:
        return np.array([], "datetime64[D]")
    from exchange_calendars import get_calendar

    calendar = get_calendar(_NAMED_THERE.get(code, code), f"{start}-01-01", f"{end - 1}-12-31")
    return np.asarray(calendar.sessions.values.astype("datetime64[D]"))


@lru_cache(maxsize=64)
def second_opinion(market: str, first: int, last: int) -> tuple[range, np.ndarray]:
    """Those of the years from `first` to `last` that exchange_calendars has, and their sessions."""
    from exchange_calendars import get_calendar, get_calendar_names

    codes = (_NAMED_THERE.get(code, code) for code in (market, _entity(market).market))
    code = next((code for code in codes if code in get_calendar_names(include_aliases=False)), None)
    if code:
        # Only a calendar tells its bounds, and all of them have this month.
        sample = get_calendar(code, "2024-01-01", "2024-01-31")
        earliest, latest = sample.bound_min(), sample.bound_max()
        if earliest:
            first = max(first, earliest.year + (earliest.day_of_year > 1))
        if latest:
            last = min(last, latest.year - (not latest.is_year_end))
    if not code or first > last:
        return range(0), np.array([], "datetime64[D]")
    sessions = get_calendar(code, f"{first}-01-01", f"{last}-12-31").sessions
    return range(first, last + 1), sessions.values.astype("datetime64[D]")
