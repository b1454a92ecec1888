"""Versa section 3, worked on paper."""

import pandas as pd
import pytest

from indexloom import DefinitionError, calculate
from tests.support import index, series, table, write_csv, write_yaml

MONDAY = "2024-01-08"
# A doubles on Tuesday, so that a level of 150 wants 0.375 of it instead of 0.5, and 0.75 of B.
PRICES = pd.concat([series("A", MONDAY, [100] + [200] * 9), series("B", MONDAY, [100] * 10)])


def basket(a=None, b=None, **changes):
    halves = [{"name": "B", "weight": 0.5} | (b or {}), {"name": "A", "weight": 0.5} | (a or {})]
    return index(
        "basket", MONDAY, **{"rebalance": ["2024-01-10"], "constituents": halves} | changes
    )


def trades_in_a(definition, *disrupted):
    disruptions = pd.DataFrame({"date": list(disrupted), "instrument": "A", "reason": "halt"})
    data = [PRICES, disruptions] if disrupted else PRICES
    rows = calculate("X", data, {"X": definition}).stages["X/units"].query("constituent == 'A'")
    traded = rows[rows["incremental_units"].abs() > 1e-12]
    return dict(zip(traded["date"].dt.day, traded["incremental_units"], strict=True))


def test_a_listed_date_rebalances_and_a_closed_one_moves_to_the_next():
    assert trades_in_a(basket()) == {8: 0.5, 10: -0.125}
    assert trades_in_a(basket(rebalance=["2024-01-13"])) == {8: 0.5, 15: -0.125}
    holiday = basket(rebalance=["2024-01-15"], calendars={"rebalance": "nyse"})
    assert trades_in_a(holiday) == {8: 0.5, 16: -0.125}


def test_a_disrupted_step_waits_for_the_next_clean_day():
    phased = basket({"rebalance_days": 2})
    assert trades_in_a(phased) == {8: 0.5, 10: -0.0625, 11: -0.0625}
    assert trades_in_a(phased, "2024-01-10") == {8: 0.5, 11: -0.125}
    assert trades_in_a(phased, "2024-01-11", "2024-01-12") == {8: 0.5, 10: -0.0625, 15: -0.0625}


def test_a_disruption_is_deemed_over_on_the_cut_off_date():
    # The next determination is on Monday the 15th, so the cut-off is Friday the 12th.
    definition = basket(rebalance=["2024-01-10", "2024-01-16"], determination_lag=1)
    early = series("A", "2024-01-05", [100]), series("B", "2024-01-05", [100])
    halts = pd.DataFrame(
        {"date": pd.date_range("2024-01-10", "2024-01-15"), "instrument": "A", "reason": "x"}
    )
    rows = calculate("X", [PRICES, *early, halts], {"X": definition}).stages["X/units"]
    rows = rows.query("constituent == 'A'").set_index("date")
    assert rows["incremental_units"]["2024-01-10":"2024-01-12"].tolist() == [0, 0, -0.125]
    assert rows["postponed"]["2024-01-10":"2024-01-12"].tolist() == [True, True, False]


def test_a_long_rebalance_ends_at_the_cut_off_and_the_next_starts_from_there():
    definition = basket({"rebalance_days": 4}, rebalance=["2024-01-10", "2024-01-12"])
    steps = dict.fromkeys([10, 11], -0.125 / 4) | dict.fromkeys([12, 15, 16, 17], -0.0625 / 4)
    assert trades_in_a(definition) == {8: 0.5, **steps}


def test_the_observation_calendar_can_name_a_day_that_the_index_lacks():
    definition = index("basket", "2024-01-16", "nyse", rebalance="monthly")
    definition |= {"constituents": [{"name": "A", "weight": 1}], "observation_lag": {"price": 1}}
    prices = series("A", "2024-01-12", [50, 80, 100])

    def units(**changes):
        return calculate("X", prices, {"X": definition | changes}).stages["X/units"][
            "target_units"
        ][0]

    assert (units(), units(calendars={"observation": "weekdays"})) == (100 / 50, 100 / 80)


def test_a_fixing_runs_from_the_previous_close_and_is_shown_only_on_request(home, cli):
    noon = table("date,series,close,fixing\n2024-01-09,A,120,noon\n2024-01-10,B,90,noon")
    write_yaml(home.indices / "x.yaml", {"X": basket(b={"cost_rate": 0.01})})
    cli("load", write_csv(home.path / "a.csv", PRICES), write_csv(home.path / "noon.csv", noon))
    cli("run", "X")
    cli("decide", "approve", "X", "2024-01-10", "--reason", "these prices do double")
    # Tuesday: 100 + 0.5 × 20. Wednesday: 150 - 0.5 × 10, less 0.25 × 90 × 1% for the trade.
    shown = cli("levels", "X", "--fixing", "noon", "--format", "csv").stdout.splitlines()
    assert shown[1:] == ["2024-01-09,X,110.0", "2024-01-10,X,144.775"]
    closes = cli("levels", "X", "--to", "2024-01-10", "--format", "csv").stdout.splitlines()
    assert [line.split(",")[2] for line in closes[1:]] == ["100.0", "150.0", "149.75"]
    assert "Did you mean 'noon'" in cli("levels", "--fixing", "non", status=1).stderr


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (basket({"weighting": "signal"}, {"weighting": "signal"}), "B is signal-weighted"),
        (basket({"name": "B"}), "B is listed twice"),
        (basket(rebalance="montly"), "rebalance: .*Did you mean 'monthly'"),
        (basket(rebalance=["2024-13-01"]), "rebalance.0: month"),
    ],
)
def test_a_wrong_definition_is_refused_by_name(definition, message):
    with pytest.raises(DefinitionError, match=message):
        calculate("X", PRICES, {"X": definition})


def test_a_constituent_without_a_fixing_stands_at_its_own_latest_close():
    # Monday the 15th is a holiday of the index alone. The text gives FX the index's previous day.
    closes = [series("A", MONDAY, [100] * 5 + [120, 130]), series("B", MONDAY, [100] * 7)]
    data = [*closes, series("FX", MONDAY, [1] * 5 + [1.05] * 2)]
    data.append(series("B", "2024-01-16", [102], fixing="noon"))
    definition = basket({"fx": "FX"}, calendar="nyse", rebalance="monthly")
    rows = calculate("X", data, {"X": definition}).stages["X/fixings"]
    assert rows["level"].tolist() == pytest.approx([0.5 * 120 + 0.5 * 102])


def test_a_rebalance_waits_out_a_holiday_of_xetra_in_2014():
    data = [series("A", "2014-04-30", [100, 150, 110], "XETR")]
    data.append(series("B", "2014-04-30", [100] * 3, "XETR"))
    definition = basket(rebalance="monthly") | {"calendar": "XETR", "base_date": "2014-04-30"}
    levels = calculate("X", data, {"X": definition}).levels
    assert levels["date"].dt.day.tolist() == [30, 2, 5]
    assert levels["level"].tolist() == pytest.approx([100, 125, 62.5 * 110 / 150 + 62.5])


def test_a_rebalance_calendar_must_know_the_base_dates_year():
    definition = basket(calendars={"rebalance": "XFED"}) | {"base_date": "1995-03-01"}
    with pytest.raises(DefinitionError, match="XFED are known only from 1999"):
        calculate("X", PRICES, {"X": definition})
