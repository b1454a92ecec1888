"""What a client is told of each day's file, and where its earlier versions are kept."""

import json
from collections.abc import Collection
from datetime import date
from pathlib import Path

from indexloom.engine.calendars import as_day
from indexloom.engine.graph import LEVELS, StageKey
from indexloom.operations.home import Home
from indexloom.warehouse.daily_files import Manifest
from indexloom.warehouse.levels import latest_levels
from indexloom.warehouse.published import first_released_days
from indexloom.warehouse.state import stage_states


def manifest_text(manifest: Manifest) -> str:
    """As `json.dumps` with `indent=1` writes it. That is too slow for every day of every night."""
    left_behind = ""
    if manifest.not_restated:
        left_behind = f',\n "not_restated": {_indented(manifest.not_restated)}'
    return f"""{{
 "date": "{manifest.date}",
 "file": "{file_name(manifest.date)}",
 "version": {manifest.version},
 "time": "{manifest.written_at.isoformat()}Z",
 "sha256": "{manifest.sha256}",
 "complete": {"false" if manifest.missing else "true"},
 "missing": {_indented(manifest.missing)},
 "restated": {_indented(manifest.restated)}{left_behind}
}}
"""


def _indented(tickers: list[str]) -> str:
    return "[\n  " + ",\n  ".join(map(json.dumps, tickers)) + "\n ]" if tickers else "[]"


def file_name(day: date, suffix: str = ".csv") -> str:
    return f"levels-{day}{suffix}"


def manifest_path(home: Home, day: date) -> Path:
    return home.published / "manifests" / file_name(day, ".json")


def version_path(home: Home, manifest: Manifest, suffix: str) -> Path:
    return home.published / "versions" / file_name(manifest.date, f".v{manifest.version}{suffix}")


class Expected:
    """Which indices owe a level on a day: the enabled ones that have begun and not ended."""

    def __init__(self, home: Home) -> None:
        catalogue, warehouse = home.catalogue, home.warehouse
        first_published = first_released_days(warehouse)
        begun, states = {*latest_levels(warehouse), *first_published}, stage_states(warehouse)
        self._spans = {}
        for ticker in begun.intersection(home.enabled):
            state = states.get(StageKey(ticker, LEVELS))
            ended = state and state.stop and state.stop.kind == "ended" and state.stop.day.date()
            self._spans[ticker] = catalogue.definitions[ticker].first_day, ended or date.max
        self._calendars = {t: catalogue.stages(t)[0].calendar for t in self._spans}
        # The calendar of an index whose definition is broken is not known.
        for ticker in first_published.keys() & home.stopped:
            self._spans[ticker] = first_published[ticker], date.max

    def on(self, day: date, ticker: str) -> bool:
        first, end = self._spans.get(ticker, (date.max, date.max))
        calendar = self._calendars.get(ticker)
        return first <= day < end and (calendar is None or as_day(day) in calendar)

    def missing(self, day: date, present: Collection[str]) -> list[str]:
        return sorted(t for t in self._spans.keys() - present if self.on(day, t))
