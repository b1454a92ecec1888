"""The publishers' services. Each source yields days with their rates, in percent."""

import csv
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count

from indexloom.errors import DataError
from indexloom.intake.publishers import BILL_RATE, bill_rate
from indexloom.operations.fetch.client import Client, NoAnswerError

FRED_KEY_VARIABLE = "FRED_API_KEY"
# The largest that each service allows.
TREASURY_PAGE = 10_000
FRED_PAGE = 100_000
MOST_PAGES = 200

Rates = Iterator[tuple[str, float | None]]


def _number(text: object) -> float | None:
    """The Treasury writes a missing value as "null", and FRED as a point or as nothing."""
    if text in (None, "", ".", "null", "NA"):
        return None
    if not math.isfinite(value := float(str(text))):
        raise ValueError(text)
    return value


def _pages() -> Iterator[int]:
    for page in count(1):
        if page > MOST_PAGES:
            raise DataError(f"the answer has not ended after {MOST_PAGES} pages")
        yield page


def _check_complete(received: int, announced: int) -> None:
    if received != announced:
        raise DataError(f"the service announced {announced:,} rows, and sent {received:,}")


def treasury(client: Client, series: str, first: date, last: date) -> Rates:
    """The high discount rate of the 13-week bill, by auction date."""
    url = f"{client.settings.treasury_url}/v1/accounting/od/auctions_query"
    query = {
        "fields": "cusip,security_type,security_term,auction_date,issue_date,maturity_date,"
        "high_discnt_rate,price_per100",
        "filter": "security_type:eq:Bill,security_term:eq:13-Week,"
        f"auction_date:gte:{first},auction_date:lte:{last}",
        "sort": "auction_date",
        "page[size]": str(TREASURY_PAGE),
    }
    received = 0
    for page in _pages():
        reply = client.json(url, {**query, "page[number]": str(page)})
        received += len(reply["data"])
        for row in reply["data"]:
            if (row["security_type"], row["security_term"]) != ("Bill", "13-Week"):
                continue
            rate, price = _number(row["high_discnt_rate"]), _number(row["price_per100"])
            if rate is None and price is not None:
                issue, maturity = (
                    date.fromisoformat(row[f"{k}_date"]) for k in ("issue", "maturity")
                )
                rate = bill_rate(price, (maturity - issue).days)
            yield row["auction_date"], rate
        if not reply["data"] or page >= int(reply["meta"]["total-pages"]):
            _check_complete(received, int(reply["meta"].get("total-count", received)))
            return


def new_york_fed(client: Client, series: str, first: date, last: date) -> Rates:
    """A reference rate. The service has no pages, and gives an empty list for no days."""
    market = "secured" if series == "SOFR" else "unsecured"
    url = f"{client.settings.new_york_fed_url}/api/rates/{market}/{series.lower()}/search.json"
    rows = client.json(url, {"startDate": str(first), "endDate": str(last)})["refRates"]
    own = [row for row in rows if row["type"] == series]
    # A day without a rate may lack the field. If all do, it has been renamed.
    if rows and not any("percentRate" in row for row in own):
        raise KeyError(f"percentRate of {series}")
    for row in own:
        yield row["effectiveDate"], _number(row.get("percentRate"))


def fred(client: Client, series: str, first: date, last: date) -> Rates:
    """From the API, which needs a key; without one, from the site's CSV download."""
    key = os.environ.get(FRED_KEY_VARIABLE, "").strip()
    if not key:
        url = f"{client.settings.fred_download_url}/graph/fredgraph.csv"
        query = {"id": series, "cosd": str(first), "coed": str(last)}
        try:
            # The download is reported never to answer a User-Agent that it does not know.
            text = client.text(url, query, named=False)
        except NoAnswerError as error:
            advice = f"set {FRED_KEY_VARIABLE} to a free key to use FRED's API instead"
            raise DataError(f"{error}; {advice}") from None
        rows = [row for row in csv.reader(text.splitlines()) if row]
        if not rows or rows[0][1:] != [series]:
            raise DataError(f"the answer is not a CSV file of {series}")
        yield from ((day, _number(value)) for day, value in rows[1:])
        return
    url = f"{client.settings.fred_url}/fred/series/observations"
    query = {"series_id": series, "api_key": key, "file_type": "json", "limit": str(FRED_PAGE)}
    query |= {"observation_start": str(first), "observation_end": str(last)}
    received = 0
    for _ in _pages():
        reply = client.json(url, {**query, "offset": str(received)})
        received += len(reply["observations"])
        yield from ((row["date"], _number(row["value"])) for row in reply["observations"])
        if not reply["observations"] or received >= int(reply["count"]):
            _check_complete(received, int(reply["count"]))
            return


@dataclass(frozen=True)
class Source:
    publisher: str
    rates: Callable[[Client, str, date, date], Rates]
    #: Where a first fetch begins.
    first: date


SOURCES = {
    BILL_RATE: Source("treasury", treasury, date(1998, 11, 2)),
    "EFFR": Source("new-york-fed", new_york_fed, date(2000, 7, 3)),
    "SOFR": Source("new-york-fed", new_york_fed, date(2018, 4, 2)),
}
# Any other series is FRED's.
FRED = Source("fred", fred, date(1962, 1, 2))
