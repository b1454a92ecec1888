"""Notices for clients under `published/notices/`: restatements, dated changes and retirements."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from indexloom.catalogue.differences import changes_of
from indexloom.engine.calendars import iso, today
from indexloom.files import write_in_folder
from indexloom.operations.home import Home
from indexloom.operations.publication.formats import decimals_on, level_text
from indexloom.operations.publication.gate.facts import ONE_DAY
from indexloom.warehouse.connection import now
from indexloom.warehouse.decisions import retirements
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.notices import (
    Notice,
    history_through,
    read_notices,
    record_notice,
    restated_levels,
)
from indexloom.warehouse.published import last_release_written, released_levels

FOLDER = "notices"
RESTATEMENT, CHANGE, RETIREMENT, CANCELLATION = (
    "restatement",
    "change",
    "retirement",
    "cancellation",
)
# US 20 AI Select methodology, section 6: two weeks for a change, and typically 90 days for an end.
DAYS_OF_NOTICE = {CHANGE: 14, RETIREMENT: 90}
# The JSON file has them all.
LEVELS_IN_MARKDOWN = 200


class Announcement(NamedTuple):
    kind: str
    ticker: str
    day: date
    cause: str


def write_notices(home: Home, unsettled: Collection[str]) -> list[str]:
    """Write those that are due, and give a warning for each that comes late.

    Nothing is announced of the indices in `unsettled`, whose definitions may yet be undone.
    """
    notices, warnings = read_notices(home.warehouse), []
    after = max(notice.release_id for notice in notices if not notice.ticker)
    reached = last_release_written(home.warehouse), market_version(home.warehouse)
    number = notices[-1].number
    if len(rows := restated_levels(home.warehouse, after, reached[0])):
        levels = [
            _level(
                row.date,
                row.ticker,
                level_text(row.old, row.old_decimals),
                level_text(row.new, row.decimals),
            )
            | {"cause": row.cause}
            for row in rows.itertuples()
        ]
        cause = "; ".join(
            dict.fromkeys(part for each in rows["cause"].unique() for part in each.split("; "))
        )
        number += 1
        _write(home, Notice(number, RESTATEMENT, "", None, cause, *reached), levels)
    for each in _news(home, notices, unsettled):
        number += 1
        _write(home, Notice(number, *each, *reached), list(_last_level(home, each)))
        asked, given = DAYS_OF_NOTICE.get(each.kind), (each.day - today().date()).days
        if asked and given < asked:
            warnings.append(
                f"the {each.kind} of {each.ticker} on {each.day} gives clients {max(given, 0)} "
                "days' notice, where section 6 of the US 20 AI Select methodology "
                f"asks for {asked}"
            )
    return warnings


def _news(
    home: Home, notices: Sequence[Notice], unsettled: Collection[str]
) -> Iterator[Announcement]:
    """What clients have not been told, and what they were told that no longer holds."""
    told: dict[tuple[str, date, str], str] = {}
    for notice in notices:
        if notice.day:
            told[notice.ticker, notice.day, notice.cause] = notice.kind
    standing = {each[1:]: each for each in _standing(home, notices[0])}
    for key, kind in told.items():
        is_known = key[0] in home.enabled and key[0] not in unsettled
        if kind != CANCELLATION and key not in standing and is_known:
            yield Announcement(CANCELLATION, *key)
    for key, each in standing.items():
        if told.get(key) != each.kind and (each.kind == RETIREMENT or each.ticker not in unsettled):
            yield each


def _standing(home: Home, start: Notice) -> Iterator[Announcement]:
    """Not a change that was history when its index was first published."""
    definitions = home.catalogue.definitions
    changed = [ticker for ticker in home.enabled if definitions[ticker].changes]
    retired = [each for each in retirements(home.warehouse) if each[-1] > start.market_version]
    history = history_through(home.warehouse, start.release_id) if changed or retired else {}
    for ticker in (ticker for ticker in changed if ticker in history):
        for day, text in changes_of(definitions[ticker]):
            if day > history[ticker]:
                yield Announcement(CHANGE, ticker, day, text)
    for ticker, day, reason, _ in retired:
        for each in (each for each in (ticker, *home.ending_with(ticker, day)) if each in history):
            yield Announcement(RETIREMENT, each, day, reason)


def _last_level(home: Home, each: Announcement) -> Iterator[dict[str, str]]:
    """The last published level up to that day, and what a rescaling makes of it."""
    index, last = home.catalogue.definitions.get(each.ticker), each.day
    scale = 1.0
    if index and each.kind == CHANGE:
        last, scale = each.day - ONE_DAY, index.period_on(each.day).scale
    for day, level in (
        released_levels(home.warehouse, each.ticker, last).tail(1).itertuples(index=False)
    ):
        old, new = (
            level_text(value, decimals_on(index, day, value) if index else None)
            for value in (level, level * scale)
        )
        yield _level(day, each.ticker, old, new)


def _level(day: date, ticker: str, old: str, new: str) -> dict[str, str]:
    """Levels are text, as the daily files have them. An empty one is none."""
    return {"date": iso(day), "ticker": ticker, "old_level": old, "new_level": new}


def _write(home: Home, notice: Notice, levels: list[dict[str, str]]) -> None:
    """The record comes last, so that a kill leads to the same notice again."""
    days = [str(notice.day)] if notice.day else [level["date"] for level in levels]
    content = {
        "number": notice.number,
        "kind": notice.kind,
        "time": f"{now():%Y-%m-%dT%H:%M:%SZ}",
        "tickers": [notice.ticker] if notice.ticker else sorted({row["ticker"] for row in levels}),
        "first_day": min(days),
        "last_day": max(days),
        "cause": notice.cause,
        "levels": levels,
    }
    path = home.published / FOLDER / f"{notice.number:06}-{notice.kind}.json"
    write_in_folder(path, (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode())
    write_in_folder(path.with_suffix(".md"), _markdown(content).encode())
    record_notice(home.warehouse, notice)


def _markdown(content: dict[str, Any]) -> str:
    first, last, levels = content["first_day"], content["last_day"], content["levels"]
    tickers = _text(", ".join(content["tickers"]))
    what = {
        RESTATEMENT: f"Published levels from {first} to {last} have changed, after",
        CHANGE: f"From {first} on, the rules change:",
        RETIREMENT: f"The level of {first} is the last. The reason:",
        CANCELLATION: f"What was announced for {first} no longer holds:",
    }[content["kind"]]
    lines = [
        f"# Notice {content['number']}: {content['kind']} of {tickers}",
        *("", f"Issued at {content['time']}.", "", f"{what} {_text(content['cause'])}."),
        *("", "| date | ticker | old level | new level |", "| --- | --- | --- | --- |"),
    ]
    for row in levels[:LEVELS_IN_MARKDOWN]:
        cells = row["date"], _text(row["ticker"]), row["old_level"], row["new_level"]
        lines.append(f"| {' | '.join(cell or 'none' for cell in cells)} |")
    if (more := len(levels) - LEVELS_IN_MARKDOWN) > 0:
        lines += ["", f"The JSON file of the same name has {more:,} more."]
    return "\n".join(lines) + "\n"


def _text(text: str) -> str:
    """A user's words, so that Markdown shows them as they are."""
    return re.sub(r"([\\`*_\[\]<>|&~])", r"\\\1", " ".join(text.split()))
