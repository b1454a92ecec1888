"""Step 4: the few publishers whose files cannot be understood from their headings alone."""

import math
import re
from fractions import Fraction

import numpy as np
import pyarrow.compute as pc

from indexloom.engine.tables import SERIES
from indexloom.intake.batches import Piece
from indexloom.intake.cells.vocabulary import plain
from indexloom.intake.containers.grid import Reading, flags
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.layout import Layout

BILL_RATE = "USB3MTA"
_RATES = ("effr", "sofr", "dgs2", "dgs10", BILL_RATE.lower())
_TENOR = re.compile(r"(\d+) ?(mo|yr)", re.I)


def published_names(layout: Layout, reading: Reading) -> dict[str, str]:
    """The usual names of series whose headings mean something only in their publisher's file."""
    labels = [heading.label for heading in layout.headings if heading.label]
    origin = layout.grid.origin
    # The Treasury's real yields have no tenor under five years.
    if {"3mo", "2yr", "10yr"} <= set(map(plain, labels)):
        reading.remark(origin, "these are the Treasury's par yields, so 10 Yr is DGS10, as in FRED")
        tenors = filter(None, map(_TENOR.fullmatch, labels))
        return {m[0]: f"DGS{m[1]}{'MO' if m[2].lower() == 'mo' else ''}" for m in tenors}
    currencies = {label.upper() for label in labels if re.fullmatch("[A-Za-z]{3}", label)}
    named = "eurofxref" in (origin.name or "").lower()
    if (named or currencies >= {"USD", "JPY", "CZK", "DKK"}) and "EUR" not in currencies:
        reading.remark(origin, "these are the ECB's rates for one euro, so USD is EURUSD")
        return {label: f"EUR{label.upper()}" for label in labels if label.upper() in currencies}
    return {label: label.upper() for label in labels if plain(label) in _RATES}


def price_scale(body: Body, price: Heading) -> float | None:
    """Databento writes prices as whole billionths unless asked for decimals."""
    if body.layout.labelled("rtype") and body.layout.labelled("publisher_id"):
        cells = [cell for cell in body.sample(price) if cell]
        if all(re.fullmatch(r"-?\d+", cell) for cell in cells) and any(len(c) > 7 for c in cells):
            body.reading.remark(body.origin, "prices are in Databento's units of one billionth")
            return 1e-9
    return None


def bill_rate(price: float, days: int) -> float:
    """(100 − price) × 360 / days, to the three decimals that the Treasury announces."""
    rate = (100 - Fraction(repr(price))) * 360 / days
    return math.floor(rate * 1000 + Fraction(1, 2)) / 1000


def is_auctions(layout: Layout) -> bool:
    return plain(layout.date.label) == "auctiondate" and bool(layout.labelled("security term"))


def auction_piece(body: Body) -> Piece:
    """The discount rate of the 13-week bill, by auction date."""
    layout, column = body.layout, SERIES.schema.columns[2]
    term, kind = layout.labelled("security term"), layout.labelled("security type")
    rate = layout.labelled("high_discnt_rate", "high discount rate", "high rate")
    price, issue, maturity = map(layout.labelled, ("price per $100", "issue date", "maturity date"))
    assert term
    if not rate and not (price and issue and maturity):
        problem = "auctions need a high discount rate, or a price with issue and maturity dates"
        raise body.origin.error(layout.line, problem)
    body.subject = None
    bills = flags(pc.match_substring_regex(body.cells(term), r"(?i)^13[- ]?weeks?$"))
    if kind:
        bills = bills & flags(pc.match_substring_regex(body.cells(kind), r"(?i)^bills?$"))
    body.keep(bills, "of other securities than the 13-week bill")
    rates = values.numbers(body, rate, column).copy() if rate else np.full(len(body.rows), np.nan)
    if price and issue and maturity:
        prices = values.numbers(body, price, column)
        days = (body.dates(maturity) - body.dates(issue)) / np.timedelta64(1, "D")
        derived = np.isnan(rates) & ~np.isnan(prices)
        body.refuse(derived & ~(abs(days - 91) < 7), maturity, "is not 13 weeks after the issue")
        for at in np.flatnonzero(derived):
            rates[at] = bill_rate(float(prices[at]), int(days[at]))
        if derived.any():
            body.reading.remark(body.origin, "the rate is (100 − price) × 360 / days to maturity")
    body.reading.skipped(body.origin, body.lines[np.isnan(rates)], "without a result")
    body.report([heading for heading in (kind, term, rate, price, issue, maturity) if heading])
    name = None if body.reading.shared else body.reading.options.series
    names = values.coded(np.zeros(len(rates), np.int32), [name or BILL_RATE])
    return Piece.of(SERIES, body, {"series": names, "close": rates}, ~np.isnan(rates))
