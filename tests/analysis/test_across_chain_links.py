"""Runs, explanations, factsheets, reconciliations and sweeps of linked indices."""

import json
import re
import shutil
from datetime import date
from itertools import count, cycle
from random import Random

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, find, settings

from indexloom import calculate, sweep
from indexloom.analysis.explain import explain
from indexloom.operations.home import Home
from tests.strategies import BASE, CHANGES, DAYS, EVERY_TYPE, PRICE_INDEX, whole_market
from tests.support import index, series, stored_rows, write_csv, write_yaml

# The change falls into a roll, an entry and a rebalance, and comes after a review.
ANCHOR, CHANGE, SCALE, KEPT, LAST = (f"2024-03-{day}" for day in (11, 20, 22, 26, 28))
MON, TUE, WED, THU, FRI = (f"2024-01-{day:02}" for day in range(8, 13))
UNSHRUNK = settings(phases=[Phase.generate])


def value_of(text):
    """Of a step of an equation that is plain arithmetic; otherwise None."""
    text = text.replace("×", "*").replace("%", "/100")
    return eval(text) if re.fullmatch(r"[-+*/() .\de]+", text) else None


def assert_adds_up(home, ticker, day, decimals):
    said = explain(home, ticker, day.date(), depth=0)
    where = f"{ticker} {day:%F}"
    points = sum(part.points for part in said.parts)
    assert said.previous_level + points == pytest.approx(said.level, rel=1e-10), where
    assert not any("out of date" in event for event in said.events), where
    for equation in said.equations:
        *_, numbers, result = ["", *equation.split(" = ")]
        if (value := value_of(numbers)) is not None:
            rounding = 0.501 * 10.0**-decimals if decimals else 0
            expected = pytest.approx(float(result), rel=1e-9, abs=rounding + 1e-7)
            assert value == expected, f"{where}: {equation}"
    return said


@pytest.mark.slow
def test_every_type_day_by_day_is_one_run_and_explains_each_link(home, cli, tmp_path):
    indices, tables = dict(PRICE_INDEX), whole_market(3)
    for (name, definitions), decimals in zip(EVERY_TYPE.items(), cycle([3, None]), strict=False):
        changes = [{"from": CHANGE, **CHANGES[name]}, {"from": SCALE, "scale": 7}]
        # The first that are drawn have no lags.
        tries = count()
        drawn = find(
            definitions, lambda _, n=tries: next(n) > 1, settings=UNSHRUNK, random=Random(1)
        )
        drawn |= {"decimals": decimals, "changes": changes}
        indices[name] = drawn | ({"anchor": {"date": ANCHOR, "level": 40}} if decimals else {})
    indices["READER"] = index("leveraged", BASE, "nyse", underlying="basket", factor=2)
    indices["RETURN"] = index("equity_return", BASE, "nyse", underlying="equity")
    write_yaml(home.indices / "all.yaml", json.loads(json.dumps(indices)))
    chosen = f"indices: {list(indices)}\npublication: {{hold: none}}\ninbox_quiet_seconds: 0\n"
    home.settings_file.write_text(chosen)
    for number, rows in enumerate(tables):
        write_csv(tmp_path / f"data/{number}.csv", rows)
    cli("load", tmp_path / "data")
    shutil.copytree(home.path, tmp_path / "at-once")
    for day in ("2024-03-08", "2024-03-19", CHANGE, SCALE, LAST):
        cli("run", "--to", day)
    cli("run", "--to", LAST, "--home", tmp_path / "at-once")
    assert stored_rows(home) == stored_rows(Home(tmp_path / "at-once"))
    assert not home.warehouse.records("FROM record.published WHERE cause NOTNULL")
    calculated = cli("calc", "--data", tmp_path / "data", "--indices", home.indices, "--to", LAST)
    assert cli("levels", "--format", "csv").stdout == calculated.stdout

    home, linked = Home(home.path), [name for name in indices if name != "PRICE"]
    for name in linked:
        for day in pd.to_datetime([ANCHOR, "2024-03-12", CHANGE, "2024-03-21", SCALE, KEPT]):
            assert_adds_up(home, name, day, indices[name].get("decimals"))
    cli("report")

    # Every price of a day is corrected, but what was published through the day after stands.
    for name in EVERY_TYPE:
        cli("decide", "keep", name, KEPT, "--reason", "too old")
    for number, rows in enumerate(tables[:3] + tables[4:5]):
        prices = rows.select_dtypes(float)
        fixed = rows.assign(**prices * 1.01)[rows["date"].isin(pd.to_datetime([SCALE, KEPT]))]
        cli("load", write_csv(tmp_path / f"fix-{number}.csv", fixed))
    arguments = "levels", *EVERY_TYPE, "--to", KEPT, "--calculated", "--format", "csv"
    before = cli(*arguments).stdout
    cli("run", "--to", LAST)
    assert cli(*arguments).stdout == before
    for name in linked:
        for day in DAYS[DAYS.slice_indexer("2024-03-25", LAST)]:
            assert_adds_up(home, name, day, indices[name].get("decimals"))
    rows = stored_rows(home)
    cli("backfill", "vol_target", "equity", "--from", SCALE, "--to", LAST)
    assert stored_rows(home) == rows


@pytest.fixture
def linked(home, cli):
    """X is anchored on Tuesday, doubles its factor on Thursday and is rescaled on Friday."""
    changes = [{"from": THU, "factor": 2}, {"from": FRI, "scale": 100}]
    fund = index("leveraged", MON, underlying="U", factor=1, anchor={"date": TUE, "level": 50})
    dependent = index("leveraged", TUE, underlying="X", factor=1)
    write_yaml(home.indices / "x.yaml", {"X": fund | {"changes": changes}, "R": dependent})
    write_csv(home.inbox / "u.csv", series("U", MON, [100, 100, 110, 99, 108.9]))
    cli("run", "R")
    return home


def test_the_rules_in_force_are_shown_everywhere(linked, cli, tmp_path):
    def events(ticker, day):
        return "\n".join(explain(Home(), ticker, pd.Timestamp(day).date()).events)

    assert "warm-up: no level is published before the anchor of 2024-01-09" in events("X", MON)
    assert "not yet in force: from 2024-01-11 on, factor is 2 instead of 1" in events("X", WED)
    assert "change of rules: from this day on, factor is 2 instead of 1" in events("X", THU)
    assert "rules in force: since 2024-01-11, factor is 2" in events("X", FRI)
    assert "rescaled: X of 2024-01-12 is read divided by 100" in events("R", FRI)
    friday = assert_adds_up(Home(), "X", pd.Timestamp(FRI), None)
    assert [part.points for part in friday.parts] == pytest.approx([44 * 99, 880])

    cli("report", "X", "R")
    page = (linked.path / "reports/X.html").read_text("utf-8")
    assert "From 2024-01-11: factor is 2 instead of 1." in page
    assert "2 times the daily return" in page
    # 52.8 over 50, and the fall from 55 to 44.
    assert all(figure in page for figure in ("5,280.0000", "5.60%", "−20.00%"))

    official = write_csv(tmp_path / "x.csv", series("X", MON, [1, 50, 55, 44, 5280]))
    assert "4 days" in cli("reconcile", "X", official).stdout
    write_csv(official, series("X", TUE, [50.001, 55.001, 49.501, 5940.121]))
    said = cli("reconcile", "X", official, status=1).stdout
    assert "from 2024-01-11: factor is 2 instead of 1" in said
    assert re.search("2024-01-11 .* near a change of rules", said)

    swept = sweep("X", {"factor": [1]}, home=linked.path, levels=True)
    assert swept.levels[1].tolist() == pytest.approx([50, 55, 44, 5280])
    assert swept.variants["drawdown"].tolist() == pytest.approx([-0.2])


def test_an_anchors_day_is_explained_as_given(linked):
    anchor = assert_adds_up(Home(), "X", pd.Timestamp(TUE), None)
    assert anchor.equations == ["I(t) = the level of the anchor = 50"]
    assert [part.points for part in anchor.parts] == [-50]


@pytest.mark.slow
def test_anchoring_an_underlying_restates_no_earlier_level_of_its_dependents(published, cli):
    published.settings_file.write_text("indices: [TR]\npublication: {hold: none}\n")
    before = cli("levels", "TR", "--format", "csv").stdout
    write_yaml(
        published.indices / "started.yaml", {"ER": {"anchor": {"date": "2010-02-26", "level": 7}}}
    )
    for last in ("2010-02-10", "2010-02-26"):
        cli("run", "--to", last)
        assert cli("levels", "TR", "--format", "csv").stdout == before
    events = assert_adds_up(Home(), "X2", pd.Timestamp("2010-02-26"), None).events
    assert any(event.startswith("rescaled: ER of 2010-02-26 is read divided") for event in events)


@pytest.mark.slow
def test_a_factsheet_shows_the_weights_that_were_set_before_an_anchor(home, cli):
    basket = index("basket", MON, rebalance="monthly", constituents=[{"name": "U", "weight": 1}])
    write_yaml(home.indices / "x.yaml", {"X": basket | {"anchor": {"date": WED, "level": 5}}})
    write_csv(home.inbox / "u.csv", series("U", MON, [100, 101, 102, 103]))
    cli("run", "X")
    cli("report", "X")
    assert "Weights set for 2024-01-08" in (home.path / "reports/X.html").read_text("utf-8")


def test_a_change_after_the_newest_level_restates_nothing(published, cli):
    files = {path: path.read_bytes() for path in published.published.rglob("*.csv")}
    rows, text = stored_rows(published), (published.indices / "family.yaml").read_text()
    changes = "  changes: [{from: 2010-03-01, factor: 3}, {from: 2070-01-06, scale: 5}]\n"
    (published.indices / "family.yaml").write_text(text.replace("X2:\n", f"X2:\n{changes}"))
    cli("run", "TR")
    assert stored_rows(published) == rows
    assert {path: path.read_bytes() for path in published.published.rglob("*.csv")} == files


@pytest.mark.slow
def test_a_backfill_of_kept_levels_gives_what_a_run_does(published, cli):
    cli("decide", "keep", "ER", "2010-02-03", "--reason", "too old")
    fix = pd.DataFrame({"date": ["2010-02-03"], "contract": "CLH2010", "settle": 72.0})
    cli("load", write_csv(published.path / "fix.csv", fix))
    cli("run", "TR")
    kept, after = (explain(Home(), "ER", date(2010, 2, day)) for day in (3, 4))
    assert kept.equations == ["I(t) = the level that was kept = 100.71428572"]
    assert after.level == pytest.approx(100.71428572 * 70.75 / 72)
    rows = stored_rows(published)
    cli("backfill", "ER", "--from", "2010-02-02", "--to", "2010-02-05")
    assert stored_rows(published) == rows


@pytest.mark.slow
def test_kept_levels_outlast_a_correction_that_would_have_ended_the_index(published, cli):
    before = cli("levels", "--format", "csv").stdout
    cli("decide", "keep", "ER", "2010-02-04", "--reason", "too old")
    fix = pd.DataFrame({"date": ["2010-02-03"], "contract": "CLH2010", "settle": -1.0})
    cli("load", write_csv(published.path / "fix.csv", fix))
    cli("run", "TR")
    assert cli("levels", "--calculated", "--format", "csv").stdout == before
    for day in pd.bdate_range("2010-02-02", "2010-02-05"):
        assert_adds_up(Home(), "ER", day, 8)


def test_a_held_level_says_so_and_stays_out_of_the_factsheet(home, cli):
    write_yaml(home.indices / "x.yaml", {"X": index("leveraged", MON, underlying="U", factor=1)})
    write_csv(home.inbox / "u.csv", series("U", MON, [100, 101, 10123]))
    cli("run", "X", "--to", TUE)
    cli("run", "X", status=(0, 1))
    assert "held: not published" in cli("explain", "X", WED).stdout
    assert "held" not in cli("explain", "X", TUE).stdout
    cli("report", "X")
    page = (home.path / "reports/X.html").read_text("utf-8")
    assert "not yet published" in page
    assert not re.search("10,?123|implausible", page)


@pytest.mark.parametrize(
    "links",
    [{"anchor": {"date": ANCHOR, "level": 7}}, {"changes": [{"from": CHANGE, "deduction": 0.05}]}],
)
def test_a_sweeps_variants_are_those_of_calc(links):
    volatility = {"type": "ewma", "short_lambda": 0.8, "long_lambda": 0.95, "initial": 0.1}
    target = index("vol_target", BASE, "nyse", underlying="A", target=0.1, max_exposure=2)
    target, funds = target | links | {"volatility": volatility}, whole_market(1)[0]
    targets = np.arange(1, 9) / 50
    swept = sweep("X", {"target": targets}, funds, {"X": target}, levels=True)
    alone = sweep("X", {"target": targets[-1:]}, funds, {"X": target})
    calculated = calculate("X", funds, {"X": target | {"target": targets[-1]}}).levels
    assert swept.levels[8].to_dict() == calculated.set_index("date")["level"].to_dict()
    figures = ["return", "volatility", "drawdown", "turnover"]
    np.testing.assert_allclose(swept.variants[figures][-1:], alone.variants[figures], 1e-12)


def test_a_built_in_index_is_not_invented_before_its_rebased_underlying():
    rebased = {"BNGSE": {"base_date": "2020-01-02", "base_value": 3.5}}
    prices = pd.DataFrame({"date": ["2020-01-02", "2020-01-03"], "contract": "NGG2020"})
    result = calculate(["BNGSE", "BNGS2LE"], prices.assign(settle=[2, 2.2]), rebased)
    assert result.levels["level"].tolist() == [3.5, 3.85]
    assert "Give BNGS2LE a base_date from 2020-01-02 on" in result.waiting["BNGS2LE"]
