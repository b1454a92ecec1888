"""What a home with equity indices publishes and explains."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexloom.api import read_market
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, iso
from indexloom.engine.graph import MarketKey
from indexloom.engine.market import Market
from indexloom.engine.walk import calculate_nodes
from indexloom.operations.demo import prepare_demo
from indexloom.operations.sample import sample_files
from tests.promises import releases
from tests.rules.test_equity import DAYS, UNIVERSE, actions, family, run, stocks
from tests.rules.test_equity_events import JANUARY, quoted, rates, renamed, without
from tests.rules.test_equity_properties import (
    in_euros,
    market,
    moments,
    rulebooks,
    seeds,
    with_rename,
)
from tests.rules.test_equity_rulebooks import listed, lists
from tests.support import write_csv, write_yaml


@dataclass
class InMemory:
    """PR as a `StoredIndex`, calculated to a day."""

    catalogue: Catalogue
    tables: Market
    to: pd.Timestamp
    ticker = "PR"

    def __post_init__(self):
        results = calculate_nodes(self.catalogue.nodes_for(["PR"]), self.tables, self.to)
        self.stages = {key.stage: result.rows for key, result in results.items()}

    def rows(self, stage, *columns, day=None, last=None):
        rows = self.stages[stage].set_index("date")[list(columns)]
        return rows.loc[as_day(day) : as_day(last or day)] if day else rows

    def market(self, table, first=None, only=None):
        rows = self.tables.rows(MarketKey(table))
        rows = rows if only is None else rows[rows["series"].isin(only)]
        return rows[rows["date"] >= as_day(first)] if first else rows

    def files(self, first):
        index, resolver = self.catalogue.definitions["PR"], self.catalogue.resolver("PR")
        coming = index.period_on(resolver.calendars[index.calendar].after(self.to))
        days = first.date(), self.to.date()
        return index.on(self.to).licensee_files(self, resolver, *days, coming)


def reproduced(rows):
    value = rows["shares"] * rows["price"] * rows["exchange_rate"] / rows["divisor"]
    return value.groupby(rows["date"]).sum()


LINKS = [
    {},
    {"anchor": {"date": "2024-01-09", "level": 4321}},
    {"changes": [{"from": "2024-02-01", "weighting": "equal"}]},
    {"changes": [{"from": "2024-02-21", "scale": 10}]},
]


@settings(max_examples=7)
@given(seeds, rulebooks, st.sampled_from(LINKS), moments, st.sampled_from("AB"))
def test_the_constituents_reproduce_the_level(seed, rulebook, link, day, name):
    check_constituents(seed, rulebook | link, day, name)


@pytest.mark.parametrize(("link", "day"), [(LINKS[2], "2024-02-01"), (LINKS[3], "2024-02-21")])
def test_on_the_eve_of_a_change_too(link, day):
    check_constituents(1, {"count": 4} | link, as_day(day), "A")


@pytest.mark.parametrize("link", LINKS[:2])
def test_and_a_level_that_is_rounded(link):
    check_constituents(1, {"count": 4, "decimals": 2} | link, as_day("2024-03-14"), "A")


def check_constituents(seed, changes, day, name):
    prices, events, universe, series = in_euros(market(seed), "A", seed, per_dollar=True)
    tables = read_market([*with_rename([prices, events, universe], name, day), series])
    catalogue = Catalogue.load([family(currency="USD", **changes)])
    whole, first = InMemory(catalogue, tables, DAYS[-1]), as_day("2024-01-02")
    files, levels = whole.files(first), whole.rows("levels", "level")["level"]
    np.testing.assert_allclose(reproduced(files["close"]), levels, rtol=1e-12)
    scale = np.where(
        levels.index == "2024-02-20", changes.get("changes", [{}])[0].get("scale", 1), 1
    )
    # The warm-up, of which no file is published, ends in a jump to the anchor.
    due = levels.index >= as_day(catalogue.definitions["PR"].first_day)
    np.testing.assert_allclose(reproduced(files["open"])[due], (levels * scale)[due], rtol=1e-12)
    for rows in (files["close"], files["open"], files["pro-forma"]):
        np.testing.assert_allclose(rows.groupby("date")["weight"].sum(), 1, rtol=1e-12)

    # On the night before, the next open is worked out. It must be what the next day then has.
    eve = max(catalogue.calendars["weekdays"].before(day), as_day("2024-01-09"))
    expected = files["open"][files["open"]["date"] == eve].reset_index(drop=True)
    found = InMemory(catalogue, tables, eve).files(eve)["open"]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-12, atol=0)


@pytest.mark.slow
def test_the_dows_constituents_reproduce_its_level_and_its_divisor(reference):
    folder = reference / "official/dow"
    rules = Catalogue.load([folder / "indices.yaml"]).definitions["DJIA"].only_rules.written()
    stored = InMemory(
        Catalogue.load([{"PR": rules}]), read_market(folder / "data"), as_day("2024-02-23")
    )
    files = stored.files(as_day("2020-04-06"))
    for name in ("close", "open"):
        np.testing.assert_allclose(reproduced(files[name]), stored.stages["levels"]["level"], 1e-12)
    assert files["close"]["divisor"].iloc[0] == pytest.approx(0.14579812049809, rel=1e-9)
    coming = files["open"].tail(30)["security"].tolist()
    assert ("AMZN" in coming, "WBA" in coming) == (True, False)


def test_a_list_trades_at_the_close_before_its_date():
    result = listed(stocks(), lists(_0102="AB", _0110="AC"))
    stages = {key.split("/")[1]: rows for key, rows in result.stages.items()}
    traded = Catalogue.load().definitions["B100QAI"].only_rules.traded(stages)
    assert {
        iso(day): value
        for day, value in zip(stages["levels"]["date"], traded, strict=True)
        if value
    } == {"2024-01-09": pytest.approx(100)}


EVENTS = [
    ("2024-01-06", "A", "dividend", 150, None, "regular"),
    ("2024-01-06", "A", "dividend", 300, None, "variable"),
    (JANUARY, "A", "rename", None, "N", ""),
    ("2024-03-01", "B", "split", 2, None, ""),
]
PRICES = renamed(
    quoted(stocks(A={DAYS[0]: 15_000}, B={"2024-03-01": 50}), A="JPY"), "A", "N", JANUARY
)


def published_file(home, day, kind):
    path = home.published / f"constituents/PR-{day}-{kind}.csv"
    return pd.read_csv(path) if path.exists() else None


def load(home, cli, **tables):
    cli("load", *(write_csv(home.path / f"{name}.csv", rows) for name, rows in tables.items()))


@pytest.mark.slow
def test_a_home_from_night_to_night(home, cli):
    write_yaml(home.indices / "x.yaml", family(currency="USD"))
    yen = rates("USDJPY", {"2023-10-02": 150, "2024-01-08": 160})
    early = PRICES[PRICES["date"] <= "2024-02-29"]
    load(home, cli, prices=early, universe=UNIVERSE, yen=yen, actions=actions(*EVENTS[:3]))
    cli("run", "TR")

    def explained(ticker, day):
        found = json.loads(cli("explain", ticker, day, "--format", "json").stdout)
        assert sum(part["points"] for part in found["parts"]) == pytest.approx(found["change"])
        return found

    def lines(found, role):
        return [
            (i["name"], i["value"], i["origin"]["line"])
            for i in found["inputs"]
            if i["role"] == role
        ]

    assert lines(explained("PR", "2024-01-08"), "exchange rate") == [("USDJPY", 160, 72)]
    assert lines(explained("TR", "2024-01-08"), "dividend") == [("A", 150, 2), ("A", 300, 3)]
    assert "divisor: changed by rename of A to N" in explained("PR", JANUARY)["events"]
    assert "rename of A to N" in cli("constituents", "PR", JANUARY, "--format", "csv").stdout
    assert "JPY" in cli("constituents", "PR", "2024-02-28", "--pro-forma").stdout

    assert published_file(home, "2024-02-27", "pro-forma") is None
    assert published_file(home, "2024-02-28", "pro-forma")["security"].tolist() == ["B", "N"]
    assert published_file(home, "2024-01-05", "actions")["action"].tolist() == [
        "dividend",
        "dividend",
        "rename",
    ]

    # An action that arrives after the close reaches the newest day's files, and no others.
    load(home, cli, split=actions(EVENTS[3]))
    cli("run", "TR")
    assert published_file(home, "2024-02-29", "open")["price"].tolist() == [50, 15_000]
    assert published_file(home, "2024-02-29", "actions")["ex_date"].tolist() == ["2024-03-01"]
    assert published_file(home, "2024-02-28", "actions") is None

    # A file without B is held with its constituents, until the price comes.
    night = PRICES[PRICES["date"] == "2024-03-01"]
    load(home, cli, partial=without(night, "B", "2024"))
    cli("run", "TR", status=(0, 1))
    assert "B has no price" in cli("holds", "--format", "csv").stdout
    assert not list(home.published.glob("constituents/*2024-03-01*"))
    load(home, cli, whole=night)
    cli("run", "TR")
    level = pd.read_csv(home.published / "levels-2024-03-01.csv").set_index("ticker")["level"]["PR"]
    assert level == pytest.approx(75 * 150 / 160 + 25)
    for kind in ("close", "open"):
        assert reproduced(published_file(home, "2024-03-01", kind)).item() == pytest.approx(level)


@pytest.mark.slow
def test_explanations_and_files_hold_across_chain_links(home, cli):
    changes = [{"from": "2024-02-01", "weighting": "equal"}, {"from": "2024-02-21", "scale": 10}]
    chain_links = {"anchor": {"date": "2024-01-09", "level": 4321}, "changes": changes}
    write_yaml(home.indices / "x.yaml", family(currency="USD", count=4, **chain_links))
    prices, events, universe, series = in_euros(market(2), "A", 2, per_dollar=False)
    early = prices[prices["date"] <= "2024-03-05"]
    load(home, cli, prices=early, events=events, universe=universe, series=series)
    cli("run", "TR")
    cli("decide", "keep", "PR", "2024-03-05", "--reason", "settled")
    corrected = prices["close"].mask(prices["date"] == "2024-03-05", prices["close"] * 1.01)
    load(home, cli, later=prices.assign(close=corrected))
    cli("run", "PR", status=(0, 1))
    cli("decide", "approve", "all", "2024-03-20", "--reason", "invented", status=(0, 1))
    cli("run", "PR", status=(0, 1))

    rows = json.loads(cli("levels", "PR", "--format", "json").stdout)
    levels = {row["date"]: row["level"] for row in rows}
    assert (min(levels), levels["2024-01-09"], max(levels)) == ("2024-01-09", 4321, "2024-03-20")
    assert published_file(home, "2024-01-08", "close") is None
    for day, level in levels.items():
        assert reproduced(published_file(home, day, "close")).item() == pytest.approx(level), day
        opening = level * (10 if day == "2024-02-20" else 1)
        assert reproduced(published_file(home, day, "open")).item() == pytest.approx(opening), day
    assert "the level that was kept" in cli("explain", "PR", "2024-03-05").stdout
    for day in ("2024-01-10", "2024-02-01", "2024-02-21", "2024-03-06"):
        found = json.loads(cli("explain", "PR", day, "--format", "json").stdout)
        assert sum(part["points"] for part in found["parts"]) == pytest.approx(found["change"]), day
        (equation,) = (text for text in found["equations"] if "divisor" in text)
        terms, divisor = equation.split(" = ")[2].split(" / ")
        value = sum(np.prod([*map(float, t.split(" × "))]) for t in terms[1:-1].split(" + "))
        assert value / float(divisor) == pytest.approx(levels[day]), day
        held = json.loads(cli("constituents", "PR", day, "--format", "json").stdout)
        assert sum(row["weight"] for row in held) == pytest.approx(1)


@pytest.mark.slow
def test_a_flagged_review_and_another_exchanges_holiday(home, cli):
    write_yaml(home.indices / "x.yaml", family())
    prices, later = stocks(), UNIVERSE.assign(date="2024-01-02").tail(2)
    load(home, cli, prices=prices.query("date <= '2024-03-08'"), facts=pd.concat([UNIVERSE, later]))
    cli("run", "PR")
    cli("decide", "disruption", "stocks", "2024-03-11", "--reason", "a holiday in London")
    load(home, cli, holiday=without(prices.query("date == '2024-03-11'"), "B", "2024"))
    cli("run", "PR")
    assert published_file(home, "2024-03-11", "close") is not None

    load(home, cli, rest=prices.query("date > '2024-03-11'"))
    cli("run", "PR", status=(0, 1))
    assert "facts.csv" in cli("holds", "--format", "csv").stdout
    assert published_file(home, "2024-03-13", "close") is not None
    assert published_file(home, "2024-03-14", "close") is None
    cli("decide", "approve", "PR", "2024-03-20", "--reason", "A is still a member")
    cli("run", "PR")
    assert published_file(home, "2024-03-14", "close") is not None


def test_the_weight_that_rests_on_a_stock_or_on_a_rate():
    catalogue = Catalogue.load([family(currency="USD")])
    tables = read_market([PRICES, UNIVERSE, rates("USDJPY", {"2023-10-02": 150})])
    stored, day = InMemory(catalogue, tables, as_day("2024-01-03")), as_day("2024-01-03").date()
    weights = [
        catalogue.definitions["PR"].only_rules.weight_held(stored, n, day) for n in ("B", "USDJPY")
    ]
    assert weights == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(("to", "weight"), [("2024-01-09", 0.75), (JANUARY, 0)])
def test_a_gap_before_a_name_ends_is_not_late_once_it_has_ended(to, weight):
    prices = without(stocks(), "A", "2024-01-09")
    tables = read_market([prices, UNIVERSE, actions((JANUARY, "A", "delisting", None))])
    catalogue = Catalogue.load([family()])
    stored, day = InMemory(catalogue, tables, as_day(to)), as_day("2024-01-09").date()
    assert catalogue.definitions["PR"].only_rules.weight_held(stored, "A", day) == pytest.approx(
        weight
    )


def test_the_newest_files_know_a_currency_stated_long_ago_and_a_coming_name():
    prices = quoted(stocks(A={DAYS[0]: 15_000}), A="JPY")
    prices["currency"] = prices["currency"].where(prices["date"] == DAYS[0])
    events = actions(("2024-03-05", "A", "rename", None, "N"), ("2024-03-08", "N", "dividend", 9))
    tables = read_market([prices, UNIVERSE, events, rates("USDJPY", {"2023-10-02": 150})])
    day = as_day("2024-03-01")
    files = InMemory(Catalogue.load([family(currency="USD")]), tables, day).files(day)
    assert files["open"]["weight"].tolist() == pytest.approx([0.75, 0.25])
    assert files["actions"]["action"].tolist() == ["rename", "dividend"]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return releases.unpack(1, tmp_path_factory.mktemp("release"))


@pytest.mark.slow
def test_a_home_of_the_first_release_goes_on(release, home, cli, tmp_path):
    old = tmp_path / "old"
    (old / "indices").mkdir(parents=True)
    indices = family()
    del indices["PR"]["max_facts_age"]
    write_yaml(old / "indices/x.yaml", indices)
    prices, events, universe = market(3)
    universe = universe.assign(in_parent=True)

    def before(*arguments):
        return releases.python(release, "-m", "pipelines", "--home", old, *arguments)

    tables = {"prices": prices[prices["date"] < DAYS[-1]], "events": events, "universe": universe}
    before("load", *(write_csv(tmp_path / f"{name}.csv", rows) for name, rows in tables.items()))
    before("run", "TR", "NR")
    levels = before("levels", "--format", "csv")
    shutil.copytree(old, home.path, dirs_exist_ok=True)

    for _ in ("as it was left", "after a run"):
        assert cli("levels", "--format", "csv").stdout == levels
        assert len(json.loads(cli("constituents", "PR", "--format", "json").stdout)) == 2
        for day in events["date"][events["date"] < DAYS[-1]].head(10):
            assert "divisor" in cli("explain", "PR", iso(day)).stdout
        assert "restated" not in cli("run", "TR", "NR").stderr
    load(home, cli, night=prices[prices["date"] == DAYS[-1]])
    cli("run", "TR", "NR")
    assert json.loads(cli("holds", "--format", "json").stdout) == []
    expected = run(prices, *events.itertuples(index=False), universe=universe).levels
    level = expected.query("ticker == 'PR'")["level"].iloc[-1]
    assert reproduced(published_file(home, iso(DAYS[-1]), "close")).item() == pytest.approx(level)


@pytest.mark.slow
def test_the_demos_index_holds_a_renamed_a_merged_and_a_foreign_company():
    start, last = as_day("2023-06-01"), as_day("2024-05-31")
    wanted = [rows for name, rows in sample_files(start, last) if "contract" not in rows]
    rules = Catalogue.load().definitions["B100QAI"].only_rules.written() | {
        "base_date": start.date()
    }
    units = InMemory(Catalogue.load([{"PR": rules}]), read_market(wanted), last).stages["units"]
    causes = " ".join(units["divisor_cause"].dropna().unique())
    assert "rename of OLD" in causes
    assert "merger of REN" in causes
    assert set(units["rate_series"].dropna()) == {"EURUSD"}


@pytest.mark.slow
def test_an_earlier_demo_keeps_its_companies(home, cli):
    home.demo_marker.touch()
    load(home, cli, prices=stocks(INV00={}))
    write_yaml(home.indices / "demo-base-dates.yaml", {})
    prepare_demo(home, full=False)
    names = {path.name for path in home.inbox.iterdir()}
    assert "invented-stocks.csv" in names
    assert not [name for name in names if "more" in name]
