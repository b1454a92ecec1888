"""The business days of warm-up that docs/lifecycle.md states for each type."""

from datetime import date

import pytest

from indexloom.catalogue import Catalogue
from indexloom.operations.starting.history import shortest_history
from tests.rules.test_equity import family
from tests.rules.test_month_end import month_end
from tests.rules.test_versa import EWMA, target
from tests.support import index

A, B = {"name": "A", "weight": 0.5}, {"name": "B", "weight": 0.5}


def basket(*constituents, **changes):
    return index("basket", "2020-01-01", rebalance="monthly", constituents=constituents, **changes)


def history(definition, day):
    return shortest_history(Catalogue.load([{"X": definition}]), "X", day, {}, None)


@pytest.mark.parametrize(
    ("definition", "day", "days"),
    [
        # Back to Friday 1 March.
        (basket(A, B), date(2024, 3, 6), 3),
        (basket(A, B | {"weighting": "signal"}), date(2024, 3, 6), 3 + 253),
        # Back to 1 December, three rebalances more, and five days for the day of lag.
        (basket(A, B, determination_lag=1), date(2024, 3, 6), 3 + 21 + 23 + 21 + 5),
        # Units are fixed on 26 January, three days before the month's last.
        (month_end("2020-01-02"), date(2024, 1, 24), 0),
        (month_end("2020-01-02"), date(2024, 1, 26), 0),
        (month_end("2020-01-02"), date(2024, 1, 30), 2),
        # 0.97 to the power of 303 is under 0.01%. Two trades are free, and one day is lag.
        (target(volatility=EWMA | {"long_lambda": 0.97}), date(2026, 3, 6), 303 + 3),
        (family(reviews="lists", count=None, weighting="price")["PR"], date(2026, 3, 6), 0),
        (family(reviews="lists", count=None)["PR"], date(2026, 3, 6), 265),
    ],
)
def test_the_days_advised(definition, day, days):
    assert history(definition, day).indices["X"].warm_up.days == days


def test_a_variance_that_never_forgets_needs_its_whole_history():
    assert history(target(), date(2026, 3, 6)).indices["X"].is_whole


@pytest.mark.parametrize("currency", [None, "USD"])
def test_only_an_equity_index_with_a_currency_needs_exchange_rates(currency):
    needs = history(family(currency=currency)["PR"], date(2026, 3, 20)).needs
    assert ("series" in {key.table for key in needs}) == bool(currency)
