"""The same real runs on our storage and on Dagster's own, over every index type.

The only differences allowed here are those that docs/dagster.md lists.
"""

import json
import re
import sqlite3
from contextlib import closing

import dagster as dg
import pandas as pd
import pytest

from assets import factory
from assets.io_manager import WarehouseIOManager
from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, iso
from indexloom.operations.home import Home
from indexloom.operations.sample import recent_base_dates, sample_files
from indexloom.rules import index_types
from indexloom.rules.leveraged import stages as leveraged
from tests.assets.pages import OF_AN_ASSET, pages_of
from tests.support import days, stock, write_csv, write_yaml

pytestmark = pytest.mark.slow
RUN_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def on_stock_storage(home):
    home.make().dagster.mkdir()
    (home.dagster / "dagster.yaml").write_text("telemetry: {enabled: false}\n")
    return home


def one_of_each_type(home):
    """Gives the invented market, and the days on which all of the indices run."""
    built_in = Catalogue.load()
    starts = recent_base_dates(built_in, as_day("2024-03-01"))
    chosen = {}
    for ticker in sorted(built_in.definitions, key=lambda t: len(built_in.nodes_for([t]))):
        chosen.setdefault(built_in.definitions[ticker].type_name, ticker)
    lineage = built_in.lineage(chosen.values())
    latest = max(as_day(starts[ticker]) for ticker in lineage)
    definitions = {ticker: {"base_date": iso(latest)} for ticker in lineage}
    definitions["SYNTHETIC"] = {"type": "synthetic_high_low", "calendar": "nyse", "window": 20}
    definitions["SYNTHETIC"] |= {"base_date": iso(latest), "target": "DXY", "base": "SPY"}
    own = {"calendar": "nyse", "base_date": iso(latest), "base_value": 100}
    definitions["FORMULA"] = own | {"type": "formula", "prices": {"U": "SPY"}}
    definitions["FORMULA"]["level"] = "level[t-1] * U / U[t-1]"
    crude = {"root": "CL", "contracts": list("GHJKMNQUVXZF"), "multipliers": {2020: 2}}
    definitions["COMMODITIES"] = own | {"type": "futures_basket", "commodities": [crude]}
    write_yaml(home.make().indices / "short.yaml", definitions)
    write_yaml(home.settings_file, {"indices": list(definitions), "inbox_quiet_seconds": 0})
    catalogue = Home(home.path).catalogue
    assert {catalogue.definitions[t].type_name for t in definitions} == set(index_types())
    shared = days(latest, "2030-01-01", "nyse")[:6]
    return dict(sample_files(as_day("2023-01-03"), shared[-1])), shared


def live_through(home, cli, monkeypatch):
    """A history, a night, a held price, its withdrawal, a backfill and a failure."""
    market, shared = one_of_each_type(home)

    def command(*arguments, status=0):
        return cli(*arguments, "--home", home.path, status=status)

    for after, last in (as_day("1970-01-01"), shared[-2]), (shared[-2], shared[-1]):
        for name, rows in market.items():
            if len(new := rows[(rows["date"] > after) & (rows["date"] <= last)]):
                write_csv(home.inbox / f"{name}-{iso(last)}.csv", new)
        command("run", "--to", iso(last))
    to = "--to", iso(shared[-1])
    wrong = pd.DataFrame({"date": [shared[3]], "series": "GLD", "close": 1.0})
    write_csv(home.inbox / "wrong.csv", wrong)
    command("run", *to)
    command("withdraw", "row", "SPY", iso(shared[-1]), "--reason", "too early")
    command("run", *to)
    command("backfill", "--from", iso(shared[2]), *to)
    with monkeypatch.context() as patch:
        patch.setattr(leveraged, "chain", lambda span, *_: [float("nan")] * len(span.days))
        command("backfill", "--from", iso(shared[3]), "--to", iso(shared[4]), status=1)
    return list(map(iso, shared))


def every_event(home):
    for path in home.dagster.glob("history/runs/*.db"):
        with closing(sqlite3.connect(path)) as connection:
            for (text,) in connection.execute("SELECT event FROM event_logs"):
                yield dg.deserialize_value(text, dg.EventLogEntry)


def all_pages(home, shared):
    with pages_of(home) as pages:
        runs = pages.runs()
        answers = {
            f"{key} {page}": pages.of_asset(key, page, shared if key != "publication" else ())
            for key in pages.keys()  # noqa: SIM118
            for page in OF_AN_ASSET
            if key != "publication" or page not in ("partitions", "staleness")
        }
    # Listed: a run's log has only the last day of each range, and its runs know their job.
    for run in runs:
        events = run.pop("eventConnection")["events"]
        made = [e for e in events if e["__typename"] == "MaterializationEvent"]
        run["last days"] = {"/".join(e["assetKey"]["path"]): e["partition"] for e in made}
        run["log"] = [e for e in events if "Materialization" not in e["__typename"]]
        run["log"] = [
            e for e in run["log"] if e["__typename"] != "AssetCheckEvaluationPlannedEvent"
        ]
        run["tags"] = [t for t in run["tags"] if not re.search("process|code_location", t["key"])]
        run["assetSelection"] = sorted(map(str, run["assetSelection"] or ()))
        del run["repositoryOrigin"]
    text = json.dumps(answers | {f"run {number}": run for number, run in enumerate(runs)})
    numbers = {run["runId"]: str(number) for number, run in enumerate(runs)}
    text = RUN_ID.sub(lambda found: numbers[found[0]], text).replace(str(home.path), "home")
    # Events are numbered differently. Staleness shows that they point to the same ones.
    return json.loads(re.sub(r'(input_event_pointer[^"]*", "value": ")\d+', r"\1", text))


def test_every_page_says_what_it_says_on_the_stock_storage(tmp_path, cli, monkeypatch):
    ours, plain = Home(tmp_path / "ours"), on_stock_storage(Home(tmp_path / "stock"))
    shared = live_through(ours, cli, monkeypatch)
    # The same events on both. The plain recorder writes others, which test_own_dagster.py covers.
    monkeypatch.setattr("assets.recorders.is_own_instance", lambda *_: True)
    monkeypatch.setattr(dg.DagsterInstance, "records_in_bulk", True, raising=False)
    live_through(plain, cli, monkeypatch)
    assert sum(1 for _ in every_event(ours)) > 1000

    expected, answers = all_pages(plain, shared), all_pages(ours, shared)
    assert answers.keys() == expected.keys()
    for name, answer in answers.items():
        assert json.dumps(answer, indent=0) == json.dumps(expected[name], indent=0), name
    text = json.dumps(answers)
    for seen in ("MATERIALIZED", "FAILED", "FRESH", "MISSING", "Withdrawn", "IntMetadataEntry"):
        assert seen in text

    monkeypatch.setattr(factory, "code_version", lambda node: "changed")
    with pages_of(plain) as theirs, pages_of(ours) as pages:
        for key in pages.keys():  # noqa: SIM118
            if key.endswith("/levels") and key != "published/levels":
                stale = pages.of_asset(key, "staleness", shared[:5])
                assert stale == theirs.of_asset(key, "staleness", shared[:5])
                assert stale["staleStatusByPartition"] == ["STALE"] * 5, key


def test_days_that_we_record_are_as_if_dagster_had(tmp_path, cli, monkeypatch):
    """`run` and our backfill, against steps whose days stock Dagster records by itself."""
    week = list(map(iso, days("2010-02-01", "2010-02-05")))

    def answers(home, command):
        stock(home, cli, last=week[-1])
        home.settings_file.write_text("indices: [TR]")
        cli(command, "TR", "--to", week[-1], "--home", home.path)
        found = []
        for code in (factory.code_version, lambda node: "changed"):
            with monkeypatch.context() as patch:
                patch.setattr(factory, "code_version", code)
                with pages_of(home) as pages:
                    for key in map(str, (node.key for node in home.catalogue.nodes_for(["TR"]))):
                        checks = {name: c["status"] for name, c in pages.checks(key).items()}
                        events = pages.of_asset(key, "events")["assetMaterializations"]
                        # Dagster lists a step's days in no particular order.
                        tags = sorted(
                            (e["partition"], sorted(t["key"] for t in e["tags"])) for e in events
                        )
                        stale = pages.of_asset(key, "staleness", week)
                        found.append((key, pages.ranges(key), checks, tags, stale))
        return found

    with monkeypatch.context() as patch:
        patch.setattr(WarehouseIOManager, "_record", lambda *_: None)
        patch.setattr("pipelines.event_log_sync.sync_stages", lambda *_, **__: set())
        expected = answers(on_stock_storage(Home(tmp_path / "stock")), "backfill")
    assert expected[0][1] == [("MATERIALIZED", week[0], week[-1])]
    assert [each[4]["staleStatusByPartition"] for each in (expected[0], expected[-1])] == [
        ["FRESH"] * 5,
        ["STALE"] * 5,
    ]
    assert answers(Home(tmp_path / "backfill"), "backfill") == expected
    assert answers(Home(tmp_path / "run"), "run") == expected
