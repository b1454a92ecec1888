"""Glitches, corrections, decisions, edits, settings and kills, in any order, on a real home."""

import random
import subprocess
import sys

import pandas as pd
import pytest

from indexloom import calculate
from indexloom.engine.calendars import iso
from tests.operations.desk import ER, Desk, lev
from tests.support import days, write_csv, write_yaml

pytestmark = pytest.mark.slow
CALENDAR = list(map(iso, days("2024-01-22", "2024-06-28")))
HELD = "QQZ2024"
INDICES = {"ER": ER | {"contracts": ["Z"] * 12}, "INV": lev("ER", -0.2), "TOP": lev("INV", 1.5)}
# These come and go, and TOP is always there.
OTHERS = {"TWIN": INDICES["ER"] | {"base_value": 500}, "HALF": lev("ER", 0.5)}
STEPS = 28
# A run that dies, without any cleaning up, at its nth commit or renaming of a file.
DYING_RUN = """
import contextlib, itertools, os, sys
from indexloom.warehouse import Warehouse
from pipelines.cli import main

count, last = itertools.count(1), int(sys.argv.pop(1))
def step():
    if next(count) == last:
        os._exit(137)
transaction, replace = Warehouse.transaction, os.replace
@contextlib.contextmanager
def dying(self):
    with transaction(self) as connection:
        yield connection
        step()
    step()
Warehouse.transaction, os.replace = dying, lambda *paths, **more: (step(), replace(*paths, **more))
main()
"""


def rows_of(prices, contract=HELD):
    return pd.DataFrame(
        {"date": list(prices), "contract": contract, "settle": list(prices.values())}
    )


def as_set(levels):
    return set(zip(levels["date"].map(iso), levels["ticker"], levels["level"], strict=True))


class Market:
    """Our own account of what is true, which the warehouse has no part in."""

    def __init__(self, desk, chance):
        self.desk, self.chance, self.home = desk, chance, desk.home
        self.true = dict(zip(CALENDAR, [70.0, 71.0, 72.0], strict=False))
        #: What was delivered instead, by day. None is nothing.
        self.glitches, self.former, self.typo = {}, {}, False
        self.allowed, self.seen, self.ever_held = set(), set(), set()
        self.indices, self.enabled, self.hold = dict(INDICES), {"INV", "TOP"}, "doubtful"
        self.ever = dict(INDICES)
        self.configure()
        self.deliver(self.true)

    def configure(self):
        self.desk.define(**self.indices)
        self.typo = False
        enabled = sorted(self.enabled & self.indices.keys())
        settings = {
            "inbox_quiet_seconds": 0,
            "indices": enabled,
            "publication": {"hold": self.hold},
        }
        write_yaml(self.home.settings_file, settings)

    def enable_or_leave_out(self):
        self.enabled ^= {self.chance.choice(["ER", "INV"])}
        self.configure()

    def add_or_remove(self):
        ticker = self.chance.choice([*OTHERS])
        if self.indices.pop(ticker, None) is None:
            self.indices[ticker] = self.ever[ticker] = OTHERS[ticker]
            self.enabled.add(ticker)
        self.configure()

    def change_the_setting(self):
        self.hold = "all" if self.hold == "doubtful" else "doubtful"
        self.configure()

    def edit_by_mistake(self):
        self.desk.define(**self.indices | {"TOP": self.indices["TOP"] | {"factor": 1.9}})

    def edit_and_approve(self):
        self.indices["TOP"] = self.ever["TOP"] = lev("INV", self.indices["TOP"]["factor"] + 0.01)
        self.mend()
        self.run()
        self.approve()

    def approve(self):
        """Only ever of data and definitions that are right."""
        for _ in range(2):
            if self.desk.held():
                self.desk.cli("decide", "approve", "all", max(self.true), "--reason", "all right")
        assert self.current(self.published()) == self.current(self.right_levels())

    def current(self, levels):
        return {row for row in levels if row[1] in self.enabled & self.indices.keys()}

    def deliver(self, prices, contract=HELD):
        self.desk.files += 1
        write_csv(self.home.inbox / f"{self.desk.files:03}.csv", rows_of(prices, contract))

    def right_levels(self):
        return as_set(calculate(data=rows_of(self.true), indices=self.ever).levels)

    def next_day(self):
        day, last = CALENDAR[len(self.true)], self.true[max(self.true)]
        self.true[day] = round(last * self.chance.uniform(0.97, 1.03), 2)
        return day

    def correct(self, *wrong_days):
        for day in wrong_days:
            del self.glitches[day]
            self.deliver({day: self.true[day]})

    def good_day(self):
        day = self.next_day()
        self.deliver({day: self.true[day]})

    def bad_price(self):
        day = self.chance.choice([self.next_day, lambda: self.chance.choice([*self.true][1:])])()
        self.glitches[day] = self.true[day] * self.chance.choice([100, 0.01, 0, -1])
        self.deliver({day: self.glitches[day]})

    def partial_file(self):
        day = self.next_day()
        self.glitches[day] = None
        self.deliver({day: 60}, "QQZ2030")

    def ordinary_correction(self):
        day = self.chance.choice([*self.true][1:])
        if day not in self.glitches:
            self.former[day], self.true[day] = self.true[day], self.true[day] + 0.25
            self.deliver({day: self.true[day]})

    def vendor_repeats_a_corrected_value(self):
        if self.former and self.seen and self.published() >= self.current(self.right_levels()):
            day, self.glitches[day] = self.former.popitem()
            self.deliver(self.true | {day: self.glitches[day]})

    def mend(self):
        self.correct(*self.glitches)
        self.configure()

    def mistype(self):
        typo = self.chance.choice([{"underlying": "RE"}, {"factr": 1}, {"base_date": "2025-01-22"}])
        self.desk.define(**self.indices | {"INV": INDICES["INV"] | typo})
        self.typo = True

    def approve_a_real_crash(self):
        self.mend()
        day = self.next_day()
        self.true[day] = round(self.true[day] * (0.6 if self.true[day] > 60 else 1.7), 2)

        self.deliver({day: self.true[day]})
        self.run()
        assert day not in {row[0] for row in self.published()}
        self.approve()

    def killed_run(self):
        command = [sys.executable, "-c", DYING_RUN, str(self.chance.randint(1, 22)), "run"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode in (0, 1, 137) and "Traceback" not in done.stderr, done.stderr

    def run(self):
        self.desk.cli("run", status=(0, 1) if self.typo else 0)
        self.ever_held |= {kind for _, kind, _ in self.desk.held()}

    def published(self):
        return {(row["date"], row["ticker"], row["level"]) for row in self.desk.json("levels")}

    def in_files(self):
        files = (pd.read_csv(path) for path in self.home.published.glob("levels-*.csv"))
        return [row[:3] for rows in files for row in rows.itertuples(index=False)]

    def check(self):
        self.allowed |= self.right_levels()
        published = self.published()
        assert published <= self.allowed
        assert {row[:2] for row in published} >= self.seen
        self.seen = {row[:2] for row in published}
        for day, ticker, level in self.in_files():
            right = (value for *key, value in self.allowed if key == [day, ticker])
            assert min(abs(level - value) for value in right) <= 0.005 + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_only_right_or_approved_levels_are_ever_published(home, cli, seed):
    desk, chance = Desk(home, cli), random.Random(seed)
    market = Market(desk, chance)
    market.run()
    events = [
        *(market.good_day, market.bad_price, market.partial_file, market.ordinary_correction),
        *(market.vendor_repeats_a_corrected_value, market.mistype, market.approve_a_real_crash),
        *[market.mend] * 3,
        *(market.enable_or_leave_out, market.add_or_remove, market.change_the_setting),
        *(market.edit_by_mistake, market.edit_and_approve),
    ]
    for event in chance.sample(events * 2, STEPS):
        event()
        chance.choice([market.run, market.run, market.run, market.killed_run])()
        market.check()
    assert len(market.ever_held) > 1

    market.mend()
    market.run()
    market.approve()
    market.check()
    assert len(market.in_files()) == len(market.published())
