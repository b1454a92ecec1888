import json

import pytest

from indexloom.warehouse.levels import read_levels
from tests.support import crude, write_csv

pytestmark = pytest.mark.slow


def levels(home, ticker):
    return read_levels(home.warehouse, [ticker]).set_index("date")["level"]


def test_a_declared_disruption_holds_the_roll_and_is_on_record(published, cli):
    cli("decide", "disruption", "CL", "2010-02-08", "--reason", "limit move")
    cli("run", "ER")
    weights = "SELECT next_weight, disruption FROM roll_weights WHERE date = '2010-02-08'"
    assert published.warehouse.records(weights) == [(0.2, "CL: limit move")]
    (record,) = json.loads(cli("decisions", "--format", "json").stdout)
    assert (record["decision"], record["subject"], record["reason"]) == (
        "disruption",
        "CL",
        "limit move",
    )
    assert "load 3 (decision: limit move)" in cli("restatements").stdout


def test_an_index_publishes_up_to_a_long_gap_and_goes_on_once_it_is_accepted(published, cli):
    march = crude().query("date > '2010-02-26'")
    gap = (march["contract"] == "CLJ2010") & (march["date"] <= "2010-03-08")
    cli("load", write_csv(published.path / "march.csv", march[~gap]))
    assert "decide accept-carry CLJ2010 2010-03-08" in cli("run", "TR", status=1).stderr
    assert str(levels(published, "TR").index[-1].date()) == "2010-02-26"
    cli("decide", "accept-carry", "CLJ2010", "2010-03-01", "--to", "2010-03-05", "--reason", "out")
    cli("run", "TR", status=1)
    assert str(levels(published, "TR").index[-1].date()) == "2010-03-05"
    assert "halted" in cli("status", "TR").stdout
    cli("decide", "accept-carry", "CLJ2010", "2010-03-08", "--reason", "exchange outage")
    cli("run", "TR")
    assert str(levels(published, "TR").index[-1].date()) == "2010-03-31"


def test_termination_closes_at_zero_and_can_be_withdrawn(published, cli):
    before = cli("levels").stdout
    cli("decide", "terminate", "X2", "2010-02-18", "--reason", "touched zero at 11:02")
    cli("run", "TR")
    for ticker in ("X2", "TR"):
        assert levels(published, ticker)["2010-02-18":].tolist() == [0]
    assert len(levels(published, "ER")["2010-02-18":]) == 7
    assert "touched zero at 11:02" in cli("status", "X2").stdout
    cli("withdraw", "load", 3, "--reason", "a bad tick")
    cli("run", "TR")
    assert cli("levels").stdout == before
    assert json.loads(cli("decisions", "--format", "json").stdout)[0]["withdrawn_by"] == 4


def test_a_suspended_day_is_withheld_downstream_too_until_that_is_lifted(published, cli):
    file = published.published / "levels-2010-02-18.csv"
    whole, before = file.read_text(), cli("levels").stdout
    cli("decide", "suspend", "X2", "2010-02-18", "--reason", "price in doubt")
    assert [line.split(",")[1] for line in file.read_text().splitlines()[1:]] == ["ER"]
    assert "2010-02-18" not in cli("levels", "TR").stdout
    assert "2010-02-19" in cli("levels", "TR").stdout
    assert "publication of 2010-02-18 is suspended" in cli("status", "TR").stdout
    cli("withdraw", "load", 3, "--reason", "price confirmed")
    cli("run", "TR")
    assert (file.read_text(), cli("levels").stdout) == (whole, before)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["disruption", "CLL", "2010-02-08", "--reason", "x"], 1, "Did you mean 'CL'"),
        (["terminate", "ER", "2010-02-15", "--reason", "x"], 1, "not a business day"),
        (["suspend", "NOPE", "2010-02-08", "--reason", "x"], 1, "unknown ticker"),
        (["disruption", "CL", "2010-02-08", "--reason", " "], 2, "give a reason"),
    ],
)
def test_a_decision_that_could_do_nothing_is_refused(published, cli, arguments, status, message):
    assert message in cli("decide", *arguments, status=status).stderr
    assert json.loads(cli("decisions", "--format", "json").stdout) == []
