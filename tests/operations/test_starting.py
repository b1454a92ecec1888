"""`start`, `init` and `schema`."""

import json
import re
from datetime import date

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from indexloom import DefinitionError, IndexloomError, calculate
from indexloom.catalogue.json_schema import json_schema
from indexloom.catalogue.sources import BUILT_IN
from indexloom.operations.home import Home
from indexloom.operations.starting import start
from indexloom.operations.starting.editing import YamlText
from indexloom.operations.starting.history import shortest_history
from tests.strategies import CHANGES, DAYS, EVERY_TYPE, PRICE_INDEX, whole_market
from tests.support import auctions, crude, days, index, series, write_csv, write_yaml

EWMA = {"type": "ewma", "short_lambda": 0.9, "long_lambda": 0.97, "initial": 0.1}


def rows_published(home):
    lines = (path.read_text().splitlines()[1:] for path in sorted(home.published.glob("*.csv")))
    return [tuple(line.split(",")[:3]) for each in lines for line in each]


@pytest.fixture
def newcomer(home):
    """With two months of settlements, which begin after every built-in base date."""
    write_csv(home.inbox / "crude.csv", crude())
    write_csv(home.inbox / "bills.csv", auctions(rate=0))
    return home


def test_a_newcomer_gets_one_index_from_a_published_level(newcomer, cli):
    failed = cli("calc", "BCLS2LT", "--data", newcomer.inbox, status=1)
    assert "`indexloom start TICKER DATE LEVEL`" in failed.stderr

    said = cli("start", "bcls2lt", "2010-02-02", "50.68").stdout
    assert "CL (futures) from 2010-02-02: here from 2010-02-01" in said
    assert "USB3MTA (series) from 2010-02-02" in said
    cli("run", "--to", "2010-02-03")
    rows = rows_published(newcomer)
    assert [row[:2] for row in rows] == [("2010-02-02", "BCLS2LT"), ("2010-02-03", "BCLS2LT")]
    assert [float(row[2]) for row in rows] == pytest.approx([50.68, 50.68 * (1 + 0.5 / 70.25)])

    files = {path: path.read_bytes() for path in newcomer.path.rglob("*.yaml")}
    cli("start", "BCLS2LT", "2010-02-02", "50.68")
    assert "published levels" in cli("start", "BCLS2LT", "2010-02-03", "50", status=1).stderr
    assert files == {path: path.read_bytes() for path in newcomer.path.rglob("*.yaml")}

    # An earlier start of a sibling moves what both read, and restates nothing.
    cli("start", "BCLS2IE", "2010-02-01", "200")
    cli("run", "--to", "2010-02-03")
    assert [row for row in rows_published(newcomer) if row[1] == "BCLS2LT"] == rows
    assert {row[1] for row in rows_published(newcomer)} == {"BCLS2LT", "BCLS2IE"}

    assert "decide keep BCLS2LT 2010-02-03" in cli("start", "BCLS2LE", "2010-02-02", 9).stderr
    assert "Warning" not in cli("start", "BCLSE", "2010-02-03", 9).stderr


def test_what_was_published_without_a_choice_of_indices_goes_on(published, cli):
    cli("start", "BNGSE", "2010-02-02", "7")
    assert sorted(Home().enabled) == ["BNGSE", "ER", "TR", "X2"]
    assert "give its definition an `anchor`" in cli("start", "ER", "2010-02-02", 7, status=1).stderr


@pytest.mark.parametrize("name", EVERY_TYPE)
@settings(max_examples=2, phases=[Phase.generate])
@given(data=st.data(), day=st.sampled_from(["2024-03-26", "2024-04-02", "2024-04-16"]))
def test_every_type_continues_as_it_would_have_on_the_data_that_it_asks_for(
    name, data, day, tmp_path_factory
):
    indices, tables = {"X": data.draw(EVERY_TYPE[name]), **PRICE_INDEX}, whole_market(1)
    if name == "basket":
        indices["X"]["constituents"] = [
            c | {"weighting": "fixed"} for c in indices["X"]["constituents"]
        ]
    official = calculate("X", tables, indices).levels.set_index("date")["level"][day:]
    home = Home(tmp_path_factory.mktemp("home")).make()
    write_yaml(home.indices / "mine.yaml", indices)
    needs = start(home, "X", date.fromisoformat(day), official.iloc[0]).history.needs

    def cut(rows):
        for key, first in needs.items():
            names = rows.get("series", rows.get("contract", pd.Series("", rows.index)).str[:2])
            own = names == key.instrument
            rows = rows[~own | (rows["date"] >= rows["date"][own & (rows["date"] <= first)].max())]
        return rows

    continued = calculate("X", map(cut, tables), home.indices).levels["level"]
    np.testing.assert_allclose(continued, official, rtol=1e-8)


def test_a_start_on_a_disrupted_roll_day_has_the_weights_that_were_held(home):
    # 8 February is the roll's second close, and the first was disrupted too.
    halts = pd.DataFrame(
        {"date": ["2010-02-05", "2010-02-08"], "instrument": "CL", "reason": "halt"}
    )
    start(home, "BCLSE", date(2010, 2, 8), 100)
    levels = calculate("BCLSE", [crude(), halts], home.indices, "2010-02-09").levels["level"]
    # All is still in the March contract.
    assert levels.tolist() == pytest.approx([100, 100 * 71.5 / 71.25], abs=1e-8)


def test_a_warm_up_is_stated_and_is_cut_to_the_available_history(home, cli):
    target = index("vol_target", "2020-01-02", underlying="U", target=0.1, max_exposure=1)
    write_yaml(home.indices / "mine.yaml", {"X": target | {"volatility": EWMA}})
    # 0.97 ** 303 is the first power under 0.01%; and two days of free trades, and one of lag.
    assert "306 business days, for its EWMA" in cli("start", "X", "2024-03-01", 10).stdout
    write_csv(home.inbox / "u.csv", series("U", "2024-01-01", np.linspace(100, 110, 50)))
    said = cli("start", "X", "2024-03-01", 10).stdout
    assert "only 43 business days of the 306" in said
    assert "U (series) from 2024-01-01: here from 2024-01-01\n" in said
    assert len(calculate("X", home.inbox, home.indices).levels) == 6
    assert "only 13 business days" in cli("start", "X", "2024-03-01", 10, "--warm-up", 10).stdout


def test_a_warm_up_is_cut_to_the_available_stocks_and_lists(home):
    tables = whole_market(1)
    for name, rows in (("stocks", tables[-3]), ("universe", tables[-2])):
        write_csv(home.inbox / f"{name}.csv", rows[rows["date"] >= DAYS[60]])
    write_yaml(
        home.indices / "x.yaml", {"X": index("equity", DAYS[0].date(), "nyse", reviews="lists")}
    )
    official = calculate("X", tables[-3:-1], home.indices).levels["level"][100:]
    started = start(home, "X", DAYS[100].date(), official.iloc[0])
    assert started.history.indices["X"].base_date == DAYS[60].date()
    np.testing.assert_allclose(calculate("X", home.inbox, home.indices).levels["level"], official)


@pytest.mark.slow
@pytest.mark.parametrize("overtaken", ["2023-01-02", "2030-01-01"])
def test_a_share_class_is_held_since_as_long_ago_as_the_data_shows(home, overtaken):
    dates = days("2022-01-03", "2024-01-31", "nyse")
    rising = pd.DataFrame({"date": dates, "security": "A", "close": 100.0 + np.arange(len(dates))})
    flat = rising.assign(security="B", close=100.0, volume=np.where(dates < overtaken, 1, 10**6))
    facts = {"issuer": "I", "shares": 100, "free_float": 1, "in_parent": True}
    universe = pd.DataFrame({"date": d, "security": s, **facts} for d in dates[::20] for s in "AB")
    write_csv(home.inbox / "stocks.csv", pd.concat([rising.assign(volume=100), flat]))
    write_csv(home.inbox / "universe.csv", universe)
    write_yaml(home.indices / "x.yaml", {"X": index("equity", "2020-01-02", "nyse", count=1)})
    closes = rising.set_index("date")["close"]["2024-01-25":]
    planned = start(home, "X", date(2024, 1, 25), closes.iloc[0]).history.indices["X"]
    np.testing.assert_allclose(calculate("X", home.inbox, home.indices).levels["level"], closes)
    # Where it makes no difference, the warm-up stays short.
    assert (planned.days == planned.warm_up.days) == (overtaken > "2024")


def test_a_later_change_gets_its_warm_up_and_holds_back_no_other_start(home):
    rolling = {"type": "rolling", "short_window": 1, "long_window": 1}
    target = index("vol_target", "2020-01-02", underlying="U", target=0.1, max_exposure=1)
    change = {"from": "2024-03-05", "underlying": "BNGSE", "volatility": EWMA}
    write_yaml(
        home.indices / "x.yaml", {"X": target | {"volatility": rolling, "changes": [change]}}
    )
    planned = start(home, "X", date(2024, 3, 1), 10).history.indices
    # 306 weekdays before Monday 4 March 2024 are 61 weeks and a day.
    assert planned["X"].base_date == date(2022, 12, 30)
    assert date(2022, 12, 1) < planned["BNGSE"].base_date <= date(2022, 12, 30)

    # Levels published before the change do not rest on what it reads.
    (home.indices / "started.yaml").unlink()
    for last, base_date in ((4, date(2024, 3, 1)), (5, date(2010, 1, 4))):
        published = {"X": date(2024, 3, last)}
        history = shortest_history(Home().catalogue, "BNGSE", date(2024, 3, 1), published, None)
        assert history.indices["BNGSE"].base_date == base_date


def test_an_underlying_goes_back_only_as_far_as_an_anchored_dependent_needs(home):
    anchor = {"date": "2024-01-03", "level": 5}
    write_yaml(home.indices / "x.yaml", {"BCLSIE": {"base_date": "2024-01-03", "anchor": anchor}})
    planned = start(home, "BCLS2LE", date(2024, 2, 1), 10).history.indices
    assert planned["BCLSE"].base_date == date(2024, 1, 3)


def test_a_start_whose_own_file_was_edited_stays_readable(home, cli):
    cli("start", "BCLSE", "2024-01-03", 5)
    with (home.indices / "started.yaml").open("a") as file:
        file.write("  changes: [{from: 2024-01-26, scale: 2}]\n")
    assert "BCLSE is calculated from 2024-01-25" in cli("start", "BCLSE", "2024-02-01", 5).stdout
    with (home.indices / "started.yaml").open("a") as file:
        file.write("GONE: {base_date: 2024-01-03}\n")
    assert "GONE: is defined in no other file. Rename or remove" in Home().faults[0]


def test_an_underlying_that_begins_after_the_start_is_pointed_out(home, cli):
    write_yaml(home.indices / "x.yaml", {"BNGSE": {"base_date": "2020-01-02"}})
    assert "but it is read from 2019-01-03" in cli("start", "BNGS2LE", "2019-01-03", 5).stdout


def test_the_users_own_file_still_holds_the_rules_and_the_changes(home, cli):
    fund = index("leveraged", "2020-01-02", underlying="U", factor=1)
    changes = [{"from": "2021-01-04", "factor": 2}]
    write_yaml(home.indices / "mine.yaml", {"X": fund | {"changes": changes}})
    cli("start", "X", "2024-01-08", 10)
    changes.append({"from": "2024-01-10", "factor": 3})
    write_yaml(home.indices / "mine.yaml", {"X": fund | {"changes": changes}})
    prices = series("U", "2024-01-08", [100, 110, 121])
    assert list(calculate("X", prices, home.indices).levels["level"]) == pytest.approx(
        [10, 12, 15.6]
    )

    write_yaml(home.indices / "mine.yaml", {"X": fund | {"factor": "two"}})
    with pytest.raises(DefinitionError, match=r"mine.yaml, line 7: X.factor"):
        calculate("X", prices, home.indices)
    write_yaml(
        home.indices / "mine.yaml", {"X": fund | {"anchor": {"date": "2024-01-09", "level": 1}}}
    )
    with pytest.raises(DefinitionError, match=r"started.yaml, line \d+: X.anchor: is also given"):
        calculate("X", prices, home.indices)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("BCLSEE 2024-01-08 1", "Did you mean 'BCLSE'"),
        ("BCLSE 2024-01-06 1", "the next one is 2024-01-08"),
        ("BCLSE 2009-01-05 1", "before the base date"),
        ("BCLSE 2070-01-06 1", "still to come"),
        ("BCLSE 2024-01-08 0", "must be positive"),
        ("BCLSE 2024-01-08 -3", "must be positive"),
        ("BCLSE 2024-01-08 nan", "must be positive"),
    ],
)
def test_a_bad_start_is_refused_and_writes_nothing(home, cli, arguments, said):
    assert said in cli("start", *arguments.split(), status=1).stderr
    assert not any(home.indices.iterdir())
    assert Home().settings.indices is None


def test_a_pattern_that_would_publish_a_rebased_level_is_pointed_out(home, cli):
    home.settings_file.write_text('indices: ["BCLS2L*"]\n')
    assert "also enables BCLS2LE" in cli("start", "BCLS2LT", "2024-01-08", 1).stderr
    assert "Warning" not in cli("start", "BCLS2LE", "2024-01-08", 5).stderr
    assert Home().catalogue.definitions["BCLS2LE"].caveat is None


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("# mine", "# mine\nindices: [B]\n"),
        ("indices: [A]  # mine\n", "indices: [A, B]  # mine\n"),
        ("indices: []\n", "indices: [B]\n"),
        ("indices:\nx: 1\n", "indices: [B]\nx: 1\n"),
        (
            "indices:\r\n  - A  # mine\r\n# more\r\n",
            "indices:\r\n  - A  # mine\r\n  - B\r\n# more\r\n",
        ),
        ("indices:\n- A", "indices:\n- A\n- B"),
        ("{x: 1}\n", "{x: 1, indices: [B]}\n"),
        ("# é\nx:\n  y: 1\n", "# é\nx:\n  y: 1\nindices: [B]\n"),
    ],
)
def test_the_settings_keep_their_comments_and_layout(tmp_path, before, after):
    path = tmp_path / "settings.yaml"
    path.write_bytes(before.encode())
    text = YamlText(path)
    text.append("indices", "B")
    text.write()
    assert path.read_bytes().decode() == after


def test_an_entry_that_another_shares_is_not_edited(tmp_path):
    (tmp_path / "x.yaml").write_text("A: &both {base_date: 1}\nB: *both\n")
    for ticker in "AB":
        with pytest.raises(IndexloomError, match="Nothing was changed"):
            YamlText(tmp_path / "x.yaml").update({ticker: {"base_date": 2}})


def test_init_makes_a_home_whose_examples_work_and_replaces_nothing(cli):
    cli("init")
    home = Home()
    assert (home.faults, home.catalogue.user_tickers) == ([], [])
    assert (home.path / "indices.schema.json").read_text() == cli("schema").stdout
    for path in (home.settings_file, home.indices / "example.yaml"):
        path.write_text(re.sub(r"(?m)^#(?=\w|  )", "", path.read_text()))
    cli("init")
    home = Home()
    assert (home.faults, home.catalogue.user_tickers) == ([], ["FUND_3X", "BCLSE"])
    assert home.settings.fetch.nightly


@pytest.fixture(scope="module")
def is_valid():
    schema = json.loads(json.dumps(json_schema()))
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    return lambda content: validator.is_valid(json.loads(json.dumps(content, default=str)))


@settings(max_examples=2, phases=[Phase.generate])
@given(drawn=st.fixed_dictionaries(EVERY_TYPE))
def test_the_schema_admits_every_type_with_its_chain_links(is_valid, drawn):
    for name, definition in drawn.items():
        chain_links = {"changes": [{"from": DAYS[-1].date(), "scale": 2, **CHANGES[name]}]}
        assert is_valid({"X": definition | chain_links, "Y": chain_links}), name


def test_the_schema_admits_the_built_in_files_and_changes_but_no_mistakes(is_valid):
    for path in BUILT_IN.glob("*.yaml"):
        assert is_valid(yaml.safe_load(path.read_text("utf-8"))), path
    assert is_valid({"VERSA_GOLD": {"volatility": {"initial": 0.2}}})
    fund = index("leveraged", "2024-01-08", underlying="U", factor=1)
    assert is_valid({"X": {"<<": {}, "type": "leveraged"}})
    for wrong in (
        {"type": "leveraged"},
        {"facter": 1},
        fund | {"type": "levered"},
        fund | {"root": "CL"},
        fund | {"anchor": {"date": "2024-01-09", "level": 0}},
        fund | {"changes": [{"factor": 2}]},
        fund | {"changes": [{"from": "2024-01-09", "calendar": "nyse"}]},
    ):
        assert not is_valid({"X": wrong}), wrong
