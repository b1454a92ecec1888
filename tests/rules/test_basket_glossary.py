"""The glossary of Versa section 3. Each level is worked on paper."""

import pytest

from indexloom import DefinitionError, calculate
from tests.support import index, series, table


def basket(base_date, *constituents, calendar="nyse", **more):
    held = [{"name": "A", "weight": 1} | own for own in constituents or [{}]]
    return index("basket", base_date, calendar, rebalance="quarterly", constituents=held) | more


def last_level(data, definition, **others):
    return calculate("K", data, {"K": definition, **others}).levels["level"].iloc[-1]


def tracker(**more):
    return index("leveraged", "2024-05-01", underlying="A", factor=1) | more


FLAT = series("A", "2024-05-01", [100, 100])
IN_DOLLARS = basket("2024-05-01", {"name": "E"}, currency="USD")


@pytest.mark.parametrize(("name", "rates"), [("EURUSD", [1, 1.05]), ("USDEUR", [1, 1 / 1.05])])
def test_an_index_in_another_currency_is_converted(name, rates):
    data = [FLAT, series(name, "2024-05-01", rates)]
    assert last_level(data, IN_DOLLARS, E=tracker(currency="EUR")) == pytest.approx(105)
    assert last_level(data, IN_DOLLARS, E=tracker(currency="USD")) == 100


def test_without_its_rate_the_basket_waits():
    result = calculate("K", FLAT, {"K": IN_DOLLARS, "E": tracker(currency="EUR")})
    assert result.levels.empty
    assert "EURUSD or USDEUR" in result.waiting["K"]


def test_currencies_that_are_added_up_as_they_are():
    mixed = basket("2024-05-01", {"name": "E"}, {"name": "G"})
    others = {"E": tracker(currency="EUR"), "G": tracker(currency="GBP")}
    assert list(calculate("K", FLAT, {"K": mixed, **others}).warnings["check"]) == [
        "mixed_currencies"
    ]
    changing = tracker(currency="EUR", changes=[{"from": "2024-05-02", "currency": "USD"}])
    with pytest.raises(DefinitionError, match="E changes its currency"):
        last_level(FLAT, IN_DOLLARS, E=changing)


@pytest.mark.parametrize(
    "life",
    [
        {},
        {"anchor": {"date": "2024-05-02", "level": 5000}},
        {"changes": [{"from": "2024-05-03", "scale": 10}]},
    ],
)
def test_a_constituent_basket_has_its_own_fixing(life):
    data = table("""date,series,close,fixing
        2024-05-01,A,100,close
        2024-05-02,A,100,close
        2024-05-03,A,110,noon
        2024-05-03,A,104,close""")
    outer = basket("2024-05-01", {"name": "IN", "weight": 0.5}, {"weight": 0.5})
    stages = calculate("K", data, {"IN": basket("2024-05-01", **life), "K": outer}).stages
    assert list(stages["K/fixings"]["level"]) == pytest.approx([110])


def test_a_missing_rate_is_that_of_the_indexs_preceding_day():
    """Not that of 4 July."""
    data = [series("A", "2024-07-03", [100] * 4), series("FX", "2024-07-03", [1, 1.02, None, 1.01])]
    result = calculate("K", data, {"K": basket("2024-07-03", {"fx": "FX"})})
    assert list(result.levels["level"]) == pytest.approx([100, 100, 101])


def test_so_is_one_that_is_missing_on_its_observation_date():
    """Of 5 July, on which the index is closed too. 100 buys 100 / (100 × 1) units."""
    data = [
        series("A", "2024-07-03", [100, 100, 100, 100, 110]),
        series("FX", "2024-07-03", [1, 1.02, None, 1, 1]),
    ]
    lagged = {"observation_lag": {"fx": 1}, "calendars": {"observation": {"fx": "weekdays"}}}
    definition = basket("2024-07-08", {"fx": "FX"}, **lagged)
    closed = {"nyse": {"closures": ["2024-07-05"]}}
    assert last_level(data, definition, calendars=closed) == pytest.approx(110)


RISING = series("A", "2024-05-02", [100, 100, 125, 137.5])
# Half of 112.5 is bought at 125, and gains a tenth.
REBALANCED = 118.125


def test_with_no_lag_the_determination_date_is_the_start_date():
    more = {"rebalance": ["2024-05-06"], "calendars": {"determination": "XLON"}}
    definition = basket("2024-05-02", {"weight": 0.5}, **more)
    assert last_level(RISING, definition) == pytest.approx(REBALANCED)


def test_each_field_has_its_own_observation_days():
    """The price is of 6 May, and the rate of 3 May: 100 / (125 × 1.25) units gain 12.5."""
    data = [
        series("A", "2024-05-03", [100, 125, 125, 137.5]),
        series("FX", "2024-05-03", [1.25, 1, 1, 1]),
    ]
    calendars = {"observation": {"price": "nyse", "fx": "XLON"}}
    lagged = {"observation_lag": {"price": 1, "fx": 1}, "calendars": calendars}
    assert last_level(data, basket("2024-05-07", {"fx": "FX"}, **lagged)) == pytest.approx(108)


@pytest.mark.parametrize(("days", "expected"), [(1, REBALANCED), (2, 118.75), (None, 118.75)])
def test_a_stated_cut_off_date_ends_a_disruption(days, expected):
    halted = series("A", "2024-05-03", ["halt"] * 3).set_axis(
        ["date", "instrument", "reason"], axis=1
    )
    data = [series("A", "2024-05-02", [100, 125, 125, 137.5]), halted]
    definition = basket("2024-05-02", {"weight": 0.5}, rebalance=["2024-05-03"], cut_off_days=days)
    assert last_level(data, definition) == pytest.approx(expected)


@pytest.mark.parametrize("schedule", [{"day": "last business day"}, "every wednesday"])
def test_a_reset_by_a_schedule(schedule):
    data = [series("A", "2024-01-30", [100, 110, 121]), series("B", "2024-01-30", [50, 50.5, 50.5])]
    held = {"weight": 0.6}, {"name": "B", "weight": 0.4}
    definition = basket("2024-01-30", *held, rebalance=schedule)
    assert last_level(data, definition) == pytest.approx(106.4 * 1.06)


def test_a_constituent_at_zero_gets_no_units():
    """B alone gains a tenth on half of 50, and then on half of 52.5."""
    data = [
        series("A", "2024-05-01", [100, 0, 0, 0]),
        series("B", "2024-05-01", [10, 10, 11, 12.1]),
    ]
    definition = basket("2024-05-01", {"weight": 0.5}, {"name": "B", "weight": 0.5})
    result = calculate("K", data, {"K": definition | {"rebalance": "daily"}})
    assert list(result.levels["level"]) == pytest.approx([100, 50, 52.5, 55.125])
    assert list(result.warnings["check"]).count("constituent_at_zero") == 1
