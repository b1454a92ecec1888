"""`holds --format html`: one offline page, with a chart for each open flag."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import pandas as pd

from indexloom.analysis.report import pages_of
from indexloom.analysis.report.charts import Chart, line_chart
from indexloom.engine.calendars import as_day
from indexloom.engine.tables import PRICE_COLUMNS, TABLES
from indexloom.operations.home import Home
from indexloom.operations.publication.holds import Hold, by_flag
from indexloom.operations.summaries import day_range
from indexloom.warehouse.levels import read_levels, stored_levels
from indexloom.warehouse.market_rows import closes_by_origin, recent_closes

BEFORE, AFTER = timedelta(days=60), timedelta(days=14)
# A chart takes a twentieth of a second, and nobody looks at more.
MOST_CHARTS = 200


def holds_page(home: Home, holds: Sequence[Hold]) -> str:
    with home.warehouse.connect():
        flags = [_flag(home, group, n < MOST_CHARTS) for n, group in enumerate(by_flag(holds))]
    page = pages_of(home).get_template("holds.html")
    return (
        page.render(flags=flags, day_range=day_range).encode("ascii", "xmlcharrefreplace").decode()
    )


def _flag(home: Home, holds: list[Hold], with_chart: bool) -> dict[str, Any]:
    first, chart, given = holds[0], None, []
    if with_chart and first.input and first.dated and first.table in PRICE_COLUMNS:
        asked = home.warehouse, TABLES[first.table], first.input
        days, day = (first.dated - BEFORE, first.dated + AFTER), as_day(first.dated)
        used, every = recent_closes(*asked, *days), closes_by_origin(*asked, *days)
        lines = {
            source: rows.drop_duplicates("date", keep="last").set_index("date")["value"]
            for source, rows in every.groupby("source")
        }
        if not any(line.equals(used) for line in lines.values()):
            lines = {"used": used} | lines
        chart = _chart(first.input, lines, used, day)
        given = every[every["date"] == day].fillna("").to_dict("records")
    elif with_chart:
        calculated = stored_levels(home.warehouse, first.ticker)
        published = read_levels(home.warehouse, [first.ticker]).set_index("date")["level"]
        days_shown = slice(as_day(first.first_day - BEFORE), as_day(first.last_day))
        lines = {"calculated": calculated[days_shown], "published": published[days_shown]}
        chart = _chart(first.ticker, lines, calculated, as_day(first.first_day))
    commands = first.command.split(", or ") if first.kind == "review" else [first.command]
    return {"first": first, "holds": holds, "chart": chart, "given": given, "commands": commands}


def _chart(
    title: str, lines: dict[str, pd.Series], marked: pd.Series, day: pd.Timestamp
) -> Chart | None:
    """A missing value is marked where the one before it is carried."""
    if not (lines := {name: line for name, line in lines.items() if len(line)}):
        return None
    mark = (day, float(marked[:day].iloc[-1])) if len(marked[:day]) else None
    return line_chart(title, lines, pd.Timestamp(0), percent=False, mark=mark)
