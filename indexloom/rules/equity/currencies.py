"""Converting prices into the index's currency."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexloom.engine.calendars import iso
from indexloom.engine.feeds import Feed
from indexloom.engine.graph import Stop
from indexloom.engine.observing import observe
from indexloom.engine.plausibility import EXCHANGE_RATIO, IMPLAUSIBLE_MOVE, History
from indexloom.engine.span import Span, StoppedAtBase
from indexloom.engine.staleness import check_frozen
from indexloom.rules.common.exchange_rates import inverse_of, pair_feed
from indexloom.rules.equity.prices import NO_DATE, UNSTATED

HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}


def main_unit(currency: str) -> str:
    return HUNDREDTHS.get(currency, currency)


def _size(currency: str) -> float:
    return 0.01 if currency in HUNDREDTHS else 1.0


@dataclass(frozen=True)
class Pair:
    """The series that converts one currency. `dates` and `rates` end with a "none"."""

    feed: Feed
    #: Both names that it may have.
    wanted: str
    dates: np.ndarray
    #: Index currency for one main unit.
    rates: np.ndarray

    def positions(self, days: np.ndarray | np.datetime64) -> np.ndarray:
        return np.asarray(self.dates[:-1].searchsorted(days, "right") - 1)

    def is_sound(self, day: pd.Timestamp) -> bool:
        """Whether that day has a row of its own, near the one before."""
        when = day.to_datetime64()
        row = int(self.positions(when))
        move = abs(np.log(self.rates[row] / self.rates[max(row - 1, 0)]))
        return bool(self.dates[row] == when and move < np.log(EXCHANGE_RATIO))


class Rates:
    """By position in `currencies`, whose last entry stands for an unstated one."""

    def __init__(
        self,
        span: Span,
        currencies: np.ndarray,
        target: str | None,
        series: Feed | None,
        named: Sequence[Feed],
    ) -> None:
        self._span, self._currencies, self._target = span, currencies, target
        stated: list[str] = currencies[:-1].tolist()
        # Without a currency of its own, an index counts in the first unit that the table uses.
        unit = {main_unit(c): 1.0 if target else _size(c) for c in reversed(stated)}
        self._sizes = np.array([*(_size(c) / unit[main_unit(c)] for c in stated), 1.0])
        self._pairs: dict[int, Pair] = {}
        if target and series:
            self._pairs = {
                code: _pair(main_unit(currency), target, series, named)
                for code, currency in enumerate(stated)
                if main_unit(currency) != target
            }
        self._first_seen: str | None = None

    def on(self, codes: np.ndarray, day: pd.Timestamp) -> np.ndarray:
        """The latest rates, unchecked. NaN where there is none."""
        rates = self._sizes.copy()
        for code, pair in self._pairs.items():
            rates[code] *= pair.rates[pair.positions(day.to_datetime64())]
        return np.asarray(rates[codes])

    def each(self, codes: np.ndarray, days: np.ndarray) -> np.ndarray:
        """`on` for rows that each have a day of their own."""
        rates = self._sizes[codes]
        for code, pair in self._pairs.items():
            own = codes == code
            rates[own] *= pair.rates[pair.positions(days[own])]
        return np.asarray(rates)

    def origins(self, codes: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The series and the date that each row's rate is from."""
        names, dates = np.full(len(codes), None), np.full(len(codes), NO_DATE)
        for code, pair in self._pairs.items():
            own = codes == code
            names[own], dates[own] = pair.feed.name, pair.dates[pair.positions(days[own])]
        return names, dates

    def factor(self, stated: int, priced: int, day: pd.Timestamp) -> float:
        """What turns an amount into a price's currency, at the latest rates. NaN without any."""
        if stated == priced or (priced == UNSTATED and not self._target):
            return 1.0
        if self._alike(stated, priced):
            return float(self._sizes[stated] / self._sizes[priced])
        if not self._target:
            return np.nan
        return float(np.divide(*self.on(np.array([stated, priced]), day)))

    def check_factor(
        self, stated: int, priced: int, day: pd.Timestamp, reported: pd.Timestamp, what: str
    ) -> Stop | None:
        """Flag the rates of `factor`. A stop is given back, since not every index needs `what`."""
        if self._alike(stated, priced) or (priced == UNSTATED and not self._target):
            return None
        if not self._target:
            amount, price = self._currencies[[stated, priced]]
            message = (
                f"waiting for a currency: {what} is in {amount}, and its price in {price}. "
                f"Give {self._span.ticker} a `currency` to convert them into."
            )
            return Stop("waiting", reported, message, self._span.ticker)
        span, self._span = self._span, replace(self._span, stop=None)
        with suppress(StoppedAtBase):
            self.check_day(np.array([stated, priced]), day, reported)
        stop, self._span = self._span.stop, span
        return stop and replace(stop, message=f"{stop.message} (for {what})")

    def _alike(self, *codes: int) -> bool:
        """Whether they differ at most as pounds and pence do."""
        return len({main_unit(self._currencies[code] or self._target or "") for code in codes}) == 1

    def check_day(self, codes: np.ndarray, day: pd.Timestamp, reported: pd.Timestamp) -> None:
        """Of the rates of a review's date, which the index's calendar may lack."""
        for code in np.unique(codes).tolist():
            # The whole check reads the whole series, which is dear at every review.
            pair = self._pairs.get(code)
            if pair is None or pair.feed.source.settings.checks or not pair.is_sound(day):
                self._check(code, pd.DatetimeIndex([day]), reported)

    def check_held(self, codes: np.ndarray, day_of_row: np.ndarray) -> None:
        """Of the rates of the rows' currencies. Each row's day is a position in the span's days."""
        days = self._span.days
        for code in pd.unique(codes).tolist():
            positions = np.unique(day_of_row[codes == code])
            for run in np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1):
                self._check(code, days[run], days[run[0]])

    def _check(self, code: int, days: pd.DatetimeIndex, reported: pd.Timestamp) -> None:
        """Wait, carry, halt and warn as for any input, but not before the day `reported`."""
        span, pair = self._span, self._pairs.get(code)
        if pair is None:
            if not self._target and code != UNSTATED:
                self._refuse_a_second(main_unit(self._currencies[code]), reported)
            return
        why = f"to convert {self._currencies[code]} into {self._target}"
        if len(pair.dates) == 1:
            span.wait(reported, f"waiting for {pair.wanted}, {why}; neither has data")
            return
        if days[0] < pair.dates[0]:
            begins = f"it begins on {iso(pd.Timestamp(pair.dates[0]))}"
            span.halt(reported, f"{pair.feed.name} of {iso(days[0])} is needed {why}, but {begins}")
            return

        calendar = span.calendar if days[0] in span.calendar else pair.feed.source.calendar
        if days[0] not in calendar:
            calendar = calendar.amended([], [days[0]])
        part = replace(span, calendar=calendar, base_date=days[0], days=days, stop=None, flags=[])
        with suppress(StoppedAtBase):
            _check_values(part, pair)
        span.flags += [n._replace(date=max(n.date, reported)) for n in part.flags]
        if part.stop:
            span.stop_at(replace(part.stop, day=max(part.stop.day, reported)))

    def _refuse_a_second(self, currency: str, day: pd.Timestamp) -> None:
        self._first_seen = self._first_seen or currency
        if currency != self._first_seen:
            self._span.halt(
                day,
                f"its stocks are priced in {self._first_seen} and in {currency} on {iso(day)}. "
                "Give the index a `currency` to convert them into.",
            )


def _pair(currency: str, target: str, series: Feed, named: Sequence[Feed]) -> Pair:
    direct = currency + target
    feed = pair_feed(direct, series, named)
    values = feed.values()
    rates = (values if feed.name == direct else 1 / values).where(values > 0)
    dates = np.append(values.index.to_numpy(), NO_DATE)
    return Pair(feed, f"{direct} or {inverse_of(direct)}", dates, np.append(rates, np.nan))


def _check_values(span: Span, pair: Pair) -> None:
    name, given = pair.feed.name, pair.feed.values().to_numpy()
    observed = observe(span, pair.feed, "factor")
    before = given[max(pair.positions(observed.value_date[0]) - 1, 0)]
    previous = np.append(before, observed.value[:-1])
    jump = np.abs(np.log(observed.value / previous)) > np.log(EXCHANGE_RATIO)
    if pair.feed.source.settings.max_move:
        # `observe` has applied that instead.
        jump[:] = False
    history = History(pair.dates[:-1], given)
    check_frozen(span, name, span.days.values, observed.value_date, history)
    for row in np.flatnonzero(jump | (observed.value <= 0)):
        day, value, dated = span.days[row], observed.value[row], observed.value_date[row]
        dated = pd.Timestamp(dated)
        if value <= 0:
            span.halt(day, f"{name} is {value:g} on {iso(dated)}, and must be positive")
        else:
            move = f"{name} moved from {previous[row]:g} to {value:g} on {iso(dated)}"
            message = f"{move}. Is one the wrong way up?"
            span.flag(day, IMPLAUSIBLE_MOVE, message, name, dated, ["close", value])
