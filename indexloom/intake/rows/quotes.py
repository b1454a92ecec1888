"""Which columns hold prices, and whose: from the header, the file's name and the options."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from indexloom.engine.tables import UNIVERSE
from indexloom.errors import DataError
from indexloom.intake.cells.numbers import is_numeric, read_number
from indexloom.intake.cells.terms import is_figure
from indexloom.intake.cells.vocabulary import MISSING, PRICES, is_missing, plain, ranked_role
from indexloom.intake.containers.grid import NoTableError, listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.instruments import evident_contracts
from indexloom.intake.layouts.layout import Layout
from indexloom.intake.layouts.long_tables import name_rows
from indexloom.intake.layouts.tickers import PRICE_TICKERS
from indexloom.intake.publishers import published_names

_EXTRAS = ("high", "low", "high_snap", "low_snap", "volume", "fixing", "currency")
_OF_ANY_PRICE = ("volume", "fixing", "currency")


@dataclass
class Quote:
    """A column of prices, with those that go with it."""

    body: Body
    price: Heading
    extras: dict[str, Heading] = field(default_factory=dict)
    #: The instruments, or none where the file does not name its one.
    names: list[str] = field(default_factory=list)
    #: Each row's position in `names`, where there is a column of them.
    codes: np.ndarray | None = None
    #: The table, where the file or the user has said so.
    table: str | None = None
    #: The names that are wanted, if not all.
    only: set[str] | None = None


def quotes_of(body: Body, column: str | None) -> list[Quote]:
    layout = body.layout
    if not len(body.rows):
        raise NoTableError(f"{body.origin}: has headings, but no rows")
    chosen = layout.called(column) if column else _named_by_option(body)
    body.subject = body.subject or _unlabelled_subject(body)
    if body.subject or layout.having(*PRICES) or layout.header is None or layout.having("open"):
        quotes = _by_field(body, chosen)
        if quotes or body.subject or layout.header is None or layout.having("high"):
            quotes = quotes or [_sole_column(body)]
            if named := name_rows(body):
                for quote in quotes:
                    quote.codes, quote.names, quote.table = named
            return quotes
    return _by_name(body, chosen)


def _named_by_option(body: Body) -> list[Heading]:
    """The column that has the wanted series as its heading, beside one such as MID."""
    layout, options = body.layout, body.reading.options
    wanted = options.series or options.security
    if body.reading.shared or body.subject or not layout.having(*PRICES):
        return []
    return [
        h for h in layout.headings if h.label == wanted and not h.role and _has_numbers(body, h)
    ]


def _by_name(body: Body, chosen: list[Heading]) -> list[Quote]:
    """Each heading names an instrument."""
    layout, names = body.layout, published_names(body.layout, body.reading)
    headings = chosen or [h for h in layout.headings if h.label and not h.role]
    priced = chosen or [heading for heading in headings if _has_numbers(body, heading)]
    body.reading.unnamed = True
    if not chosen:
        _refuse_figures(body, priced)
    if not priced and headings and all(all(map(is_missing, body.sample(h))) for h in headings):
        raise NoTableError(f"{body.origin}: has no rows with a value")
    if not priced:
        raise _no_prices(layout)
    return [
        Quote(body, h, names=[] if h.role else [names.get(h.label) or values.clean(h.label)])
        for h in priced
    ]


def _refuse_figures(body: Body, series: list[Heading]) -> None:
    """Bid, Ask and BidYld are about one instrument, though BID or RET alone may be a ticker."""
    layout = body.layout
    labels = [heading.label for heading in layout.headings if heading.label]
    figures = [label for label in labels if is_figure(label) and "return" not in label.lower()]
    plain_names = all(h.label.isupper() and not is_figure(h.label) for h in series)
    if plain_names or 4 * len(figures) < len(labels) or len("".join(figures)) <= 3:
        return
    if len(labels) == len(series) == 1:
        body.reading.warn(body.origin, f"{labels[0]} is no price, and is stored as a series")
        return
    problem = f"{listed(figures)} describe one instrument, and no column is known as its price"
    raise layout.grid.origin.error(layout.line, f"{problem}. If one is the price, give --column")


def _unlabelled_subject(body: Body) -> Heading | None:
    """Under a heading that we do not know: a column of contracts, or the one column of text."""
    if body.layout.header is not None and not body.layout.having(*PRICES):
        return None
    unknown = [heading for heading in body.layout.headings if not heading.role]
    texts = [
        h for h in unknown if all(body.sample(h)) and not any(map(is_numeric, body.sample(h, 5)))
    ]
    for heading in texts:
        names = body.sample(heading)
        if evident_contracts(names) == set(names) or plain(heading.label) == "index":
            return heading
    return texts[0] if body.layout.header is None and len(texts) == 1 else None


def _by_field(body: Body, chosen: list[Heading]) -> list[Quote]:
    groups = defaultdict(list)
    for heading in body.layout.headings:
        groups[heading.name].append(heading)
    quotes = []
    for name, group in groups.items():
        picked = [heading for heading in group if heading in chosen]
        if chosen and not picked:
            continue
        prices = replace(body.layout, headings=group).having(*PRICES)
        if len(picked) != 1 and prices:
            picked = _best(body, prices)
        elif not picked and name is None and len(groups) > 1:
            # Plain names beside headings such as "SPY Close".
            others = [h for h in group if h.label and not h.role and _has_numbers(body, h)]
            quotes += [Quote(body, heading, names=[heading.label]) for heading in others]
        names = [values.clean(name)] if name else []
        quotes += [Quote(body, price, _extras(price, group), list(names)) for price in picked]
    return quotes


def _extras(price: Heading, group: list[Heading]) -> dict[str, Heading]:
    # A high and a low belong only with the close that is on their scale.
    prefix = "adjusted " if price.role == "adjusted close" else ""
    roles = {(prefix if role in ("high", "low") else "") + role: role for role in _EXTRAS}
    ranked = sorted(group, key=lambda heading: -heading.rank)
    extras = {roles[h.role]: h for h in ranked if h.role in roles and h != price}
    if price.role not in PRICES:
        return {role: heading for role, heading in extras.items() if role in _OF_ANY_PRICE}
    return extras


def _best(body: Body, prices: list[Heading]) -> list[Heading]:
    best = [h for h in prices if (h.role, h.rank) == (prices[0].role, prices[0].rank)]
    if len(best) > 1 and len({heading.label for heading in best}) > 1:
        problem = f"{listed([h.label for h in best])} could each be the price; give --column"
        raise body.origin.error(body.layout.line, problem)
    _refuse_ticker_among_others(body, best[0])
    if others := [heading.label for heading in prices if heading not in best]:
        remark = f"the price is {best[0].label} by default, not {listed(others)} (see --column)"
        body.reading.remark(body.origin, remark)
    elif best[0].role == "adjusted close":
        body.reading.remark(body.origin, f"the only price is {best[0].label}, which is adjusted")
    return best


def _refuse_ticker_among_others(body: Body, price: Heading) -> None:
    """Between LRG and SML with values of its size, MID is no mid price."""
    if body.subject or not price.label.isupper() or plain(price.label) not in PRICE_TICKERS:
        return

    def size(heading: Heading) -> float:
        numbers = (read_number(c) or read_number(c, True) for c in body.sample(heading, 20))
        return abs(next(filter(None, numbers), np.nan))

    labelled = [heading for heading in body.layout.headings if heading.label and heading != price]
    if labelled and all(
        h.label.isupper() and not h.role and 0.1 < size(h) / size(price) < 10 for h in labelled
    ):
        others = listed([heading.label for heading in labelled])
        problem = f"{price.label} may be the price, or one name beside {others}"
        raise body.origin.error(body.layout.line, f"{problem}. If it is the price, give --column")


def _has_numbers(body: Body, heading: Heading) -> bool:
    cells = body.cells(heading)
    filled = cells.filter(pc.not_equal(cells, ""))
    if any(map(is_numeric, filled[:5].to_pylist())):
        return True
    filled = filled.filter(pc.invert(pc.match_substring_regex(filled, MISSING)))
    return any(map(is_numeric, filled[:200].to_pylist()))


def _sole_column(body: Body) -> Quote:
    """Under a heading that we do not know, the price is the only column of numbers."""
    layout = body.layout
    unknown = [h for h in layout.headings if not h.role and h != body.subject]
    numeric = [heading for heading in unknown if _has_numbers(body, heading)]
    refuse_header_typos(layout, UNIVERSE)
    figures = all(is_figure(heading.label) for heading in numeric) and not layout.labelled("series")
    figures = figures or bool(layout.labelled("permno", "bid", "ask"))
    if not numeric or figures or layout.having("high", "volume", "shares"):
        raise _no_prices(layout)
    if len(numeric) > 1:
        titles = listed([heading.title for heading in numeric])
        raise body.origin.error(layout.line, f"{titles} could each be the price; give --column")
    return Quote(body, numeric[0], names=[numeric[0].name] if numeric[0].name else [])


def _no_prices(layout: Layout) -> DataError:
    kind = (
        DataError if ranked_role(layout.date.label) and layout.header is not None else NoTableError
    )
    return kind(
        f"{layout.grid.origin}, line {layout.line}: no column is known as a price (close, settle) "
        f"or completes another table. Beside the date there are: {layout.labels()}. "
        "If one is the price, give --column"
        + ("; for a list of members, give --table universe" if layout.having("subject") else "")
    )
