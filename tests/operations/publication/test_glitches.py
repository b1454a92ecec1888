"""The share of glitches that is caught, when each is put into real prices on a random day.

`pytest -s` prints the table. A glitch is caught if a flag that holds is raised on one of its days,
and is not raised without it. The second source has the real prices.
"""

import random

import pandas as pd
import pytest

from indexloom.api import read_market
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import standard_calendar
from indexloom.engine.graph import MarketKey
from indexloom.engine.market import Market
from indexloom.engine.second_sources import SOURCES_DISAGREE
from indexloom.engine.tables import PRICE_COLUMNS, TABLES
from indexloom.engine.walk import calculate_nodes
from indexloom.rules import declared_checks
from tests.support import index

pytestmark = pytest.mark.slow
TRIALS, PAST, FROZEN_DAYS, TOLERANCE = 40, 300, 10, 0.001
ROOTS = {"CL": "BCLSE", "NG": "BNGSE", "GC": "BGCSE", "C": "BCNSE"}
SERIES = ["SPY", "QQQ", "GLD", "TLT"]


class Trial:
    """An index on a few weeks of one input's prices, which have `PAST` days behind them."""

    def __init__(self, market, table, chance):
        self.table, self.chance, self.more = table, chance, []
        self.subject, self.price = TABLES[table].subject, PRICE_COLUMNS[table]
        self.input = chance.choice({"futures": [*ROOTS], "series": SERIES}.get(table, [table]))
        rows = market.rows(MarketKey(table, None if table == "stocks" else self.input))
        calendar = standard_calendar("nyse")
        days = [day for day in rows["date"].drop_duplicates() if day in calendar]
        at = chance.randrange(PAST, len(days) - FROZEN_DAYS)
        self.before, self.days = days[at - 1], days[at : at + FROZEN_DAYS]
        self.rows = rows[rows["date"].between(days[at - PAST], self.days[-1])].reset_index(
            drop=True
        )
        self.base = days[at - 15]
        rules = self.rules(market)
        inputs = {self.input: {"sources": ["first", "second"], "tolerance": TOLERANCE}}
        self.catalogue = Catalogue.load([{"T": rules, "inputs": inputs}])
        self.usual, results = self.flags(self.rows)
        self.name = self.held(results)

    def rules(self, market):
        base = str(self.base.date())
        if self.table == "futures":
            built_in = Catalogue.load().definitions[ROOTS[self.input]].only_rules
            return index(
                "futures_roll", base, "nyse", root=self.input, contracts=built_in.contracts
            )
        if self.table == "series":
            return index("leveraged", base, "nyse", underlying=self.input, factor=1)
        counts = self.rows["security"].value_counts()
        members = {"date": self.base, "security": sorted(counts.index[counts == counts.max()])}
        universe = pd.DataFrame(members).assign(**TABLES["universe"].optional)
        self.more = [("universe", universe), ("actions", market.rows(MarketKey("actions")))]
        return index("equity", base, "nyse", reviews="lists", weighting="equal")

    def held(self, results):
        """An instrument that the level of the first of the days rests on."""
        if self.table == "futures":
            roll = results["roll_weights"].set_index("date")[: self.before].iloc[-1]
            return roll["lead_contract" if roll["lead_weight"] >= 0.5 else "next_contract"]
        return self.chance.choice(list(self.more[0][1]["security"])) if self.more else self.input

    def flags(self, rows):
        second = self.rows.rename(columns={self.subject: "instrument", self.price: "value"})
        second = second.assign(input=self.input, source="second")
        market = Market.of([(self.table, rows), ("second_sources", second), *self.more])
        results = calculate_nodes(self.catalogue.nodes_for(["T"]), market, self.days[-1])
        raised = {flag for result in results.values() for flag in result.flags}
        holding = {flag for flag in raised if declared_checks()[flag.check].holds}
        return holding, {key.stage: result.rows for key, result in results.items()}

    def on(self, day):
        return self.rows[self.rows["date"] == day].set_index(self.subject)[self.price]

    def changed(self, change):
        day = self.days[0]
        return {(day, self.name): change(self.on(day)[self.name])}

    def stale_file(self):
        return {(self.days[0], name): price for name, price in self.on(self.before).items()}

    def frozen(self):
        return {(day, self.name): self.on(self.before)[self.name] for day in self.days}

    def swapped(self):
        prices, day = self.on(self.days[0]), self.days[0]
        if not (others := list(prices.index.drop(self.name))):
            return {}
        other = self.chance.choice(others)
        return {(day, self.name): prices[other], (day, other): prices[self.name]}

    def digits_swapped(self, price):
        text = f"{price:.3e}"
        digits, at = list(text[:5].replace(".", "")), self.chance.randrange(3)
        digits[at : at + 2] = digits[at + 1], digits[at]
        return float(f"{digits[0]}.{''.join(digits[1:])}{text[5:]}")

    def glitches(self):
        return {
            "in cents": self.changed(lambda price: price * 100),
            "zero": self.changed(lambda price: 0.0),
            "a fifth too low": self.changed(lambda price: price * 0.8),
            "2% too high": self.changed(lambda price: price * 1.02),
            "two digits swapped": self.changed(self.digits_swapped),
            "another instrument's price": self.swapped(),
            "the file of the day before": self.stale_file(),
            "frozen for ten days": self.frozen(),
        }

    def outcome(self, wrong):
        """Whether one source catches it, and whether two do. None if it is within the tolerance."""
        real = self.on(self.days[0])[self.name]
        given = wrong.get((self.days[0], self.name), real)
        if abs(given - real) <= 1.001 * TOLERANCE * max(given, real):
            return None
        keys = zip(self.rows["date"], self.rows[self.subject], self.rows[self.price], strict=True)
        prices = [wrong.get((day, name), price) for day, name, price in keys]
        raised = self.flags(self.rows.assign(**{self.price: prices}))[0] - self.usual
        checks = {flag.check for flag in raised if flag.date in {day for day, _ in wrong}}
        return bool(checks - {SOURCES_DISAGREE.code}), bool(checks)


@pytest.mark.parametrize("table", PRICE_COLUMNS)
def test_two_sources_catch_all_that_exceeds_the_tolerance_and_one_the_gross(reference, table):
    market, chance, outcomes = read_market(reference / "market"), random.Random(0), []
    for trial in (Trial(market, table, chance) for _ in range(TRIALS)):
        for kind, wrong in trial.glitches().items():
            if caught := trial.outcome(wrong):
                outcomes.append((kind, *caught))
    by_kind = pd.DataFrame(outcomes, columns=["kind", "one", "two"]).groupby("kind", sort=False)
    shares = by_kind.mean().assign(trials=by_kind.size())
    print(f"\n{table}\n{shares.round(2)}")
    assert (shares["two"] == 1).all()
    assert (shares.loc[["in cents", "zero"], "one"] == 1).all()
