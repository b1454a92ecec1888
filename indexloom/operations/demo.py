"""Setting up a home with the invented market."""

import pandas as pd

from indexloom.catalogue import Catalogue
from indexloom.engine.calendars import as_day, standard_calendar, today
from indexloom.errors import IndexloomError
from indexloom.operations.home import Home
from indexloom.operations.sample import company_events, recent_base_dates, sample_files
from indexloom.warehouse.loads import market_version
from indexloom.warehouse.market_rows import instruments_in

NOTICE = """\
Every price, rate and company in this home is invented by `indexloom demo`.
Its levels are not those of any real index. Keep real data in another home.
"""


def prepare_demo(home: Home, full: bool) -> None:
    """Put the invented market into the inbox and, unless `full`, move the base dates up."""
    if not home.demo_marker.exists():
        _refuse_real_home(home)
        home.make().demo_marker.write_text(NOTICE)

    last = standard_calendar("weekdays").on_or_before(today())
    overrides = home.make().indices / "demo-base-dates.yaml"
    if full:
        overrides.unlink(missing_ok=True)
    elif not overrides.exists() and not market_version(home.warehouse):
        base_dates = recent_base_dates(Catalogue.load(), last - pd.DateOffset(years=1))
        lines = [f"{ticker}: {{base_date: {day}}}\n" for ticker, day in base_dates.items()]
        overrides.write_text("# Written by `indexloom demo`.\n" + "".join(lines))

    first = min(as_day(d.base_date) for d in home.catalogue.definitions.values())
    keeps_its_companies = _began_with_fewer_companies(home)
    for name, rows in sample_files(first, last):
        if keeps_its_companies and name.startswith(company_events.PREFIX):
            continue
        draft = home.inbox / f".invented-{name}.csv"
        rows.to_csv(draft, index=False)
        draft.replace(home.inbox / f"invented-{name}.csv")


def _began_with_fewer_companies(home: Home) -> bool:
    """As in an earlier release. More of them would restate its levels."""
    stocks = instruments_in(home.warehouse, "stocks") if home.warehouse_file.exists() else set()
    return bool(stocks) and company_events.IN_EUROS not in stocks


def _refuse_real_home(home: Home) -> None:
    has_files = any(any(folder.glob("*")) for folder in (home.inbox, home.indices))
    if has_files or (home.warehouse_file.exists() and market_version(home.warehouse)):
        raise IndexloomError(
            f"{home.path} holds your own data, which invented prices would overwrite. "
            "Give the demo a new folder with --home."
        )
