"""The record that the first release left is mended when it is opened."""

import sqlite3
from contextlib import closing

import dagster as dg
import pytest
from dagster_shared.check import CheckError

from indexloom.engine.calendars import iso
from tests.assets.pages import OF_AN_ASSET, facts, pages_of
from tests.assets.test_differential import every_event
from tests.promises.releases import python, unpack
from tests.support import days, stock

pytestmark = pytest.mark.slow


def test_its_days_can_be_read_are_versioned_and_are_not_recorded_twice(home, cli, tmp_path):
    (source := tmp_path / "first").mkdir()
    unpack(1, source)

    def release(*arguments):
        return python(source, "-m", "pipelines", "--home", home.path, *arguments)

    stock(home, release, last="2010-02-05")
    release("run", "TR")
    week = list(map(iso, days("2010-02-01", "2010-02-05")))
    with pytest.raises(CheckError):
        list(every_event(home))

    home.settings_file.write_text("indices: [ER, X2, TR]")
    with pages_of(home) as pages:
        assert pages.ask("{shouldShowNux}") == {"shouldShowNux": False}
        for key in ("ER/prices", "ER/roll_weights", "ER/levels"):
            for page in OF_AN_ASSET:
                pages.of_asset(key, page, week)
            # The rules' code has changed since.
            assert pages.staleness(key, week) == ["STALE"] * 5
        events = pages.of_asset("ER/roll_weights", "events")["assetMaterializations"]
        assert [(e["partition"], facts(e)["rows"]) for e in events[::-1]] == [(d, 1) for d in week]
        cli("run")
        assert len(pages.of_asset("TR/levels", "events")["assetMaterializations"]) == 5
        assert pages.ranges("market/futures/CL") == [("MATERIALIZED", week[0], week[-1])]

    assert all(isinstance(event, dg.EventLogEntry) for event in every_event(home))
    with closing(sqlite3.connect(home.dagster / "history/runs/index.db")) as connection:
        plans = (
            "SELECT DISTINCT partition FROM event_logs WHERE dagster_event_type LIKE '%N_PLANNED'"
        )
        assert {day for (day,) in connection.execute(plans)} == {None, week[-1]}
