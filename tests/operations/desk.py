"""An operator at a small home: ER holds QQH2024, which settles at 70, 71 and 72 from 22 January."""

import csv
import json

from indexloom.engine.calendars import as_day
from indexloom.operations.home import Home
from indexloom.operations.inbox import load_inbox
from indexloom.operations.planning import store_plan
from indexloom.operations.publication import publish
from indexloom.operations.scope import plan_run
from tests.support import index, write_yaml

ER = index("futures_roll", "2024-01-22", "bcom", decimals=4, root="QQ", contracts=[*"HHMMMUUUZZHH"])


def lev(underlying, factor, base_date="2024-01-22"):
    given = {"publish_decimals": 2, "underlying": underlying, "factor": factor}
    return index("leveraged", base_date, "bcom", 1000, **given)


def day(number):
    return f"2024-01-{number:02}"


class Desk:
    """Days are given by their number in January 2024."""

    def __init__(self, home, cli):
        self.home, self.cli, self.files = home, cli, 0

    def fresh(self):
        return Home(self.home.path)

    def define(self, file="dependents.yaml", **indices):
        write_yaml(self.home.indices / file, indices)

    def set(self, text):
        with self.home.settings_file.open("a") as settings:
            settings.write(f"{text}\n")

    def drop(self, prices, name=None, contract="QQH2024"):
        self.files += 1
        rows = "".join(f"{day(number)},{contract},{price}\n" for number, price in prices.items())
        path = self.home.inbox / (name or f"file-{self.files}.csv")
        path.write_text(f"date,contract,settle\n{rows}")

    def run(self, to, *arguments, status=0):
        return self.cli("run", *arguments, "--to", day(to), status=status).stderr

    def night(self, to):
        """The work of a run, in a fraction of its time: without Dagster."""
        home = self.fresh()
        with home.warehouse.kept_open():
            load_inbox(home)
            plan = plan_run(home, home.enabled, as_day(day(to)))
            list(store_plan(home.catalogue, home.warehouse, plan))
            return publish(home)

    def decide(self, decision, subject, number, status=0):
        arguments = decision, subject, day(number), "--reason", "checked"
        return self.cli("decide", *arguments, status=status).stderr

    def json(self, *arguments):
        return json.loads(self.cli(*arguments, "--format", "json").stdout)

    def held(self):
        return {(hold["ticker"], hold["kind"], hold["first_day"]) for hold in self.json("holds")}

    def file(self, number):
        """Its levels as written, by ticker."""
        path = self.home.published / f"levels-{day(number)}.csv"
        if not path.exists():
            return {}
        return {
            row["ticker"]: row["level"] for row in csv.DictReader(path.read_text().splitlines())
        }

    def all_files(self):
        return {path.name: path.read_bytes() for path in self.home.published.glob("*.csv")}

    def manifest(self, number):
        return json.loads(
            (self.home.published / f"manifests/levels-{day(number)}.json").read_text()
        )
