"""What each type says of a day, and of itself, on examples that are worked on paper."""

from datetime import date
from functools import partial

import pytest

from indexloom.analysis.explain import explain
from indexloom.analysis.reconcile.ours import Ours
from indexloom.analysis.reconcile.special_days import special_days
from indexloom.engine.calendars import as_day, iso
from indexloom.operations.home import Home
from tests.operations.desk import ER, Desk, day
from tests.rules.test_equity import UNIVERSE, actions, family, stocks
from tests.rules.test_versa import FRIDAY, MONDAY, ranged
from tests.rules.test_versa_signals import LONG, SHORT, fixed_at, treasury
from tests.support import days, index, series, write_csv

SYNTHETIC = {"type": "synthetic_high_low", "calendar": "weekdays", "base_date": MONDAY}
INDICES = family() | {
    "TREASURY": treasury("yield_momentum"),
    "TARGET": fixed_at(1, underlying="T", risk_scalar=0.5, index_type="II", cash="CASH"),
    "FUNDED": index("leveraged", MONDAY, underlying="T", factor=2, funding="CASH"),
    "DEPOSIT": index("cash", MONDAY, rate="LONG"),
    "SYNTHETIC": SYNTHETIC | {"target": "T", "base": "B", "window": 2},
    "ROLL": ER | {"contracts": [*"HMMMMUUUZZHH"], "roll_start": 17, "roll_days": 2},
}


@pytest.fixture(scope="module")
def desk(tmp_path_factory, cli):
    """A pays 4 on 10 January, B is delisted on the 17th, and T moves twice as much as B."""
    home = Home(tmp_path_factory.mktemp("explained")).make()
    desk = Desk(home, partial(cli, "--home", home.path))
    desk.set(f"inbox_quiet_seconds: 0\nindices: {list(INDICES)}")
    desk.define(**INDICES)
    tables = {
        "stocks": stocks(A={day(10): 96, day(24): 120}),
        "universe": UNIVERSE,
        "actions": actions((day(10), "A", "dividend", 4), (day(17), "B", "delisting", None)),
        "long": LONG,
        "short": SHORT,
        "note": ranged("U", FRIDAY, [100] * 4),
        "base": ranged("B", "2024-01-04", [100, 110, 100, 105]),
        "target": series("T", "2024-01-04", [100, 120, 120 * 9 / 11, 108]),
        "cash": series("CASH", FRIDAY, [200, 200, 202]),
    }
    for name, rows in tables.items():
        write_csv(home.inbox / f"{name}.csv", rows)
    for contract in ("QQH2024", "QQM2024"):
        desk.drop({22: 70, 23: 71, 24: 72, 25: 73}, contract=contract)
    desk.decide("disruption", "QQH2024", 25)
    desk.night(25)
    return desk


def explained(desk, ticker, number):
    return explain(desk.fresh(), ticker, date(2024, 1, number), depth=0)


def parts(explanation):
    return {part.name: part.points for part in explanation.parts}


def test_a_net_return_parts_the_price_from_the_dividend_and_its_tax(desk):
    expected = {"A": -3, "B": 0, "dividends": 3, "tax at 30%": -0.9}
    assert parts(explained(desk, "NR", 10)) == pytest.approx(expected)


def test_an_action_is_named_after_its_own_security(desk):
    assert "corporate action: A dividend 4" in explained(desk, "PR", 10).events


def test_a_stock_that_has_left_is_no_constituent(desk):
    assert [row["security"] for row in desk.json("constituents", "PR", day(17))] == ["A"]


def test_a_change_of_direction_is_an_event(desk):
    assert "direction: the signals turn the index long at the close" in (
        explained(desk, "TREASURY", 9).events
    )


def test_a_volatility_target_shows_its_risk_scalar_and_its_cash(desk):
    explanation = explained(desk, "TARGET", 9)
    assert parts(explanation) == pytest.approx({"T": 5, "cash at CASH": 1})
    assert explanation.equations[-1].endswith(
        "= max(min(1, 0.1 / 0.2), 1) × 1, scaled by 0.5 (16, 17) = 0.5"
    )
    assert explanation.events == []


def test_a_leveraged_index_shows_its_funding_with_its_date(desk):
    explanation = explained(desk, "FUNDED", 9)
    assert parts(explanation) == pytest.approx({"2 × T": 20, "funding at CASH": -1})
    assert explanation.equations[0].endswith(" - 1 × (202 / 200 - 1)] = 119")
    assert ("funding", 202, date(2024, 1, 9)) in [
        (i.role, i.value, i.date) for i in explanation.inputs
    ]


def test_a_deposit_earns_nothing_on_its_base_date(desk):
    sql = "SELECT interest_return FROM levels WHERE ticker = 'DEPOSIT' ORDER BY date LIMIT 2"
    assert desk.fresh().warehouse.frame(sql)["interest_return"].tolist() == pytest.approx(
        [0, 0.041 / 360]
    )


def test_a_synthetic_range_shows_both_of_its_equations(desk):
    explanation = explained(desk, "SYNTHETIC", 9)
    # With a beta of 2, the base's range of 1% becomes 2%.
    assert [(text[:3], float(text.split()[-1])) for text in explanation.equations[1:]] == [
        ("(1)", pytest.approx(108 * 1.02)),
        ("(2)", pytest.approx(108 * 0.98)),
    ]
    assert parts(explanation) == pytest.approx({"T": 108 - 120 * 9 / 11})


def test_a_roll_that_is_held_says_where_it_stays(desk):
    assert "roll: on business day 17, QQM2024 stays at 50% at the close" in (
        explained(desk, "ROLL", 25).events
    )


def test_the_special_days_of_an_equity_index(desk):
    found = special_days(Ours.stored(desk.fresh(), "PR"), days(day(2), day(25), "weekdays"))
    by_name = {kind.name: list(map(iso, near.index[near])) for kind, near in found.items()}
    assert by_name["an ex-date"] == [day(10)]


def test_a_total_return_shows_its_underlyings_last_holdings(desk):
    desk.cli("report", "TR")
    page = (desk.home.path / "reports/TR.html").read_text("utf-8")
    assert f"Constituents on {iso(as_day(day(25)))}" in page
