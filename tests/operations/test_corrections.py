"""Corrections, withdrawals and restatements, and the files that they reissue."""

import json
import random
from datetime import UTC, datetime

import pandas as pd
import pytest

from indexloom import calculate
from indexloom.engine.calendars import iso
from indexloom.warehouse.levels import read_levels
from tests.support import (
    auctions,
    calc,
    crude,
    crude_family,
    days,
    index,
    roll,
    table,
    write_csv,
    write_yaml,
)


def correct(home, cli, row, name="fix.csv", header="date,contract,settle"):
    cli("load", write_csv(home.path / "data" / name, table(f"{header}\n{row}")))


def restatements(cli, *arguments):
    return json.loads(cli("restatements", *arguments, "--format", "json").stdout)


def writes_after(home, write_id):
    sql = "SELECT ticker || '/' || stage, first_date FROM record.writes WHERE write_id > ?"
    return {key: iso(day) for key, day in home.warehouse.records(sql, [write_id])}


def test_a_correction_recalculates_what_reads_it_from_the_day_it_affects(published, cli):
    correct(published, cli, "2010-02-18,CLJ2010,80")
    assert "levels from 2010-02-18 on need a run" in cli("status", "TR").stdout
    cli("run")
    stages = ["ER/prices", "ER/levels", "X2/levels", "TR/levels"]
    assert writes_after(published, 5) == dict.fromkeys(stages, "2010-02-18")
    assert cli("levels", "--format", "csv").stdout == calc(published, cli)

    correct(published, cli, "2010-02-22,USB3MTA,2.5", "rate.csv", "date,series,close")
    correct(published, cli, "2010-02-18,CLM2010,90", "not-held.csv")
    cli("run", "TR")
    assert writes_after(published, 9) == {"TR/levels": "2010-02-23"}
    assert restatements(cli, "TR")[-1]["cause"] == "load 4 (rate.csv); load 5 (not-held.csv)"


def test_a_restatement_has_both_values_its_cause_and_a_review_flag(published, cli):
    before, time = cli("levels").stdout, datetime.now(UTC).isoformat()
    old = read_levels(published.warehouse, ["ER"]).set_index("date")["level"]
    correct(published, cli, "2010-02-18,CLM2010,90", "not-held.csv")
    cli("run", "TR")
    # CLJ2010 alone is held. It settled at 80.5 on the 25th, and at 81 on the 26th.
    correct(published, cli, "2010-02-26,CLJ2010,81.0161")
    assert "restated 3 levels of ER, X2, TR" in cli("run", "TR").stderr

    single, double, _ = restatements(cli)
    assert (single["date"], single["cause"]) == ("2010-02-26", "load 4 (fix.csv)")
    assert single["old_level"] == old["2010-02-26"]
    assert single["new_level"] == pytest.approx(old["2010-02-25"] * 81.0161 / 80.5)
    assert (single["return_change_bp"], single["review"]) == (pytest.approx(2), False)
    assert (double["return_change_bp"], double["review"]) == (pytest.approx(4), True)
    assert [row["ticker"] for row in restatements(cli, "--review")] == ["X2", "TR"]
    assert cli("levels", "--as-of", time).stdout == before != cli("levels").stdout
    reissued = (published.published / "levels-2010-02-26.csv").read_text()
    assert f"2010-02-26,ER,{single['new_level']:.8f}," in reissued


def test_a_changed_definition_is_named_as_the_cause(published, cli):
    family = crude_family()
    family["X2"]["factor"] = 3
    write_yaml(published.indices / "family.yaml", family)
    assert "factor is 3 instead of 2" in cli("run", "TR").stderr
    cli("decide", "approve", "X2", "2010-02-26", "--reason", "it is meant")
    found = {(row["ticker"], row["cause"]) for row in restatements(cli)}
    assert found == {("X2", "definition of X2"), ("TR", "definition of X2")}


@pytest.mark.parametrize(
    "change",
    [
        {"ER": roll("2010-02-10")},
        {"X2": roll(roll_days=2)},
        {"ER": index("cash", "2010-02-01", "bcom", rate="USB3MTA")},
        {"calendars": {"bcom": {"closures": ["2010-02-10", "2010-02-26"]}}},
    ],
    ids=["base date", "more stages", "fewer stages", "closures"],
)
def test_any_change_of_definition_leaves_what_calc_gives(published, cli, change):
    published.settings_file.write_text("publication: {hold: none}")
    write_yaml(published.indices / "family.yaml", crude_family() | change)
    cli("run", "TR", "--to", "2010-03-05")
    expected = cli(
        *("calc", "TR", "X2", "--to", "2010-03-05"),
        *("--data", published.path / "data", "--indices", published.indices),
    )
    assert cli("levels", "X2", "TR", "--format", "csv").stdout == expected.stdout


def test_status_shows_what_a_partial_backfill_leaves_out_of_date(published, cli):
    correct(published, cli, "2010-02-08,CLJ2010,80")
    cli("backfill", "TR", "--from", "2010-02-08", "--to", "2010-02-12")
    assert "out of date  levels from 2010-02-16 on" in cli("status", "TR").stdout
    cli("run", "TR")
    assert "out of date" not in cli("status").stdout


def test_withdrawing_a_row_brings_back_the_one_before_and_then_leaves_a_gap(published, cli):
    published.settings_file.write_text("publication: {hold: none}")
    original = cli("levels").stdout
    for name in ("fix.csv", "fix-again.csv"):
        correct(published, cli, "2010-02-18,CLJ2010,8000", name)
    assert "implausible_move: CLJ2010 moved from 77.5 to 8000" in cli("run", "ER").stderr
    cli("withdraw", "row", "CLJ2010", "2010-02-18", "--reason", "in cents")
    cli("run", "TR")
    assert cli("levels").stdout == original
    assert "withdrawal: CLJ2010 2010-02-18: in cents" in restatements(cli)[-1]["cause"]
    cli("withdraw", "row", "CLJ2010", "2010-02-18", "--reason", "never settled")
    assert "that of 2010-02-17 is carried" in cli("run", "ER").stderr
    assert (
        "no row"
        in cli("withdraw", "row", "CLJ2010", "2010-02-18", "--reason", "x", status=1).stderr
    )


def test_withdrawing_a_load_takes_back_the_levels_that_it_alone_supported(published, cli):
    correct(published, cli, "2010-03-01,CLJ2010,81")
    cli("run", "TR")
    cli("withdraw", "load", 3, "--reason", "a test file")
    assert "withdrawn already" in cli("withdraw", "load", 3, "--reason", "x", status=1).stderr
    cli("run", "TR")
    assert "2010-03-01" not in cli("levels").stdout
    assert {(row["new_level"], row["review"]) for row in restatements(cli)} == {(None, True)}
    assert (published.published / "levels-2010-03-01.csv").read_text() == "date,ticker,level,name\n"
    assert json.loads(cli("loads", "--format", "json").stdout)[2]["withdrawn_by"] == 4


def test_the_published_file_has_the_publication_precision_and_no_formula(published, cli):
    family = crude_family()
    family["X2"] |= {"publish_decimals": 2, "name": '=HYPERLINK("x"),y'}
    write_yaml(published.indices / "family.yaml", family)
    cli("run", "TR")
    cli("decide", "approve", "X2", "2010-02-26", "--reason", "it is meant")
    rows = pd.read_csv(published.published / "levels-2010-02-02.csv", dtype=str).set_index("ticker")
    # 70.25 / 70 is a rise of 0.357142857%.
    assert rows.loc[["ER", "X2"], "level"].tolist() == ["100.35714286", "100.71"]
    assert rows.loc["X2", "name"] == '\'=HYPERLINK("x"),y'
    assert len(list(published.published.glob("*.csv"))) == len(days("2010-02-01", "2010-02-26"))


@pytest.mark.parametrize("seed", range(1, 9))
@pytest.mark.slow
def test_after_any_sequence_a_run_leaves_what_calc_gives(published, cli, seed):
    published.settings_file.write_text("publication: {hold: none}")
    chance, calendar = random.Random(seed), days("2010-02-01", "2010-03-31")
    # Our own account of the loads that stand, which the warehouse has no part in.
    standing, loads, reached = {1: auctions(), 2: crude(last="2010-02-26")}, 2, 18

    def load(rows):
        nonlocal loads
        loads += 1
        standing[loads] = rows
        cli("load", write_csv(published.path / f"{loads}.csv", rows))

    def some_day():
        return calendar[chance.randrange(1, reached + 1)]

    def new_days():
        nonlocal reached
        reached = min(reached + chance.randint(1, 6), len(calendar) - 1)
        load(crude().query(f"'2010-03-01' <= date <= '{calendar[reached]}'"))

    def price():
        rows = crude().query(f"date == '{some_day()}'")
        load(rows.assign(settle=rows["settle"] + chance.random()))

    def rate():
        load(auctions(rate=chance.uniform(1, 3)).sample(1, random_state=seed))

    def disruption():
        load(pd.DataFrame({"date": [some_day()], "instrument": "CL", "reason": "halt"}))

    def withdraw_load():
        nonlocal loads
        if number := chance.choice([0, *list(standing)[2:]]):
            cli("withdraw", "load", number, "--reason", "wrong file")
            loads += 1
            del standing[number]

    def withdraw_row():
        nonlocal loads
        day = calendar[chance.randrange(1, 19)]
        holds = {
            n: (r["date"] == day) & (r["contract"] == "CLJ2010")
            for n, r in standing.items()
            if "contract" in r
        }
        if values := [v for n, hit in holds.items() for v in standing[n]["settle"][hit]]:
            cli("withdraw", "row", "CLJ2010", iso(day), "--reason", "wrong row")
            loads += 1
            for n, hit in holds.items():
                standing[n] = standing[n][~(hit & (standing[n]["settle"] == values[-1]))]

    def run():
        cli("run", chance.choice(["ER", "TR"]), "--to", iso(some_day()), status=(0, 1))

    def backfill():
        first, last = sorted([iso(some_day()), iso(some_day())])
        cli("backfill", chance.choice(["X2", "TR"]), "--from", first, "--to", last, status=(0, 1))

    steps = [new_days, price, rate, disruption, withdraw_load, withdraw_row, run, backfill] * 2
    chance.shuffle(steps)
    for step in steps:
        step()
    cli("run", "TR")

    expected = calculate(data=[r for r in standing.values() if len(r)], indices=crude_family())
    pd.testing.assert_frame_equal(
        read_levels(published.warehouse), expected.levels, check_exact=True
    )
    files = pd.concat(pd.read_csv(path) for path in sorted(published.published.glob("*.csv")))
    assert files["level"].tolist() == pytest.approx(expected.levels["level"].tolist(), rel=1e-14)
    assert "No level to materialise" in cli("run", "TR").stderr
