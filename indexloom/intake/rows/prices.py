"""From columns of prices to rows of the futures, series and stocks tables."""

import re

import numpy as np

from indexloom.engine.tables import CLOSE, FUTURES, SERIES, STOCKS, Table
from indexloom.errors import DataError, suggest
from indexloom.intake.batches import Piece
from indexloom.intake.cells.contracts import PARTS, Contract, read_contract
from indexloom.intake.cells.numbers import read_number
from indexloom.intake.cells.terms import may_be_expiry, security_in
from indexloom.intake.cells.vocabulary import plain, role_of, split_sector
from indexloom.intake.containers.grid import Origin, Reading, listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.instruments import contract_names, evident_contracts, refuse_twins
from indexloom.intake.publishers import crsp, price_scale
from indexloom.intake.rows.action_columns import columns_beside
from indexloom.intake.rows.beside_prices import actions_beside
from indexloom.intake.rows.quotes import Quote
from indexloom.intake.rows.zeros import drop_empty_ranges, unpriced

_EXAMPLE = "write it like CLH2010"


def price_pieces(quotes: list[Quote], origin: Origin, reading: Reading) -> list[Piece]:
    for quote in quotes:
        quote.table = quote.table or ("stocks" if _is_stocks(quote) else None)
    quotes = _apply_names(quotes, origin, reading)
    evident = evident_contracts([name for quote in quotes for name in quote.names])
    pieces: list[Piece] = []
    for body in dict.fromkeys(quote.body for quote in quotes):
        own = [quote for quote in quotes if quote.body is body]
        priced, zeros = np.zeros((2, len(body.rows)), bool)
        for quote in own:
            pieces += _pieces(quote, evident, priced, zeros)
        reading.skipped(body.origin, body.lines[~priced & ~zeros], "without a price")
        reading.skipped(body.origin, body.lines[zeros], "of zeros, as not yet priced")
        body.report([h for quote in own for h in (quote.price, *quote.extras.values())])
    return pieces


def _is_stocks(quote: Quote) -> bool:
    """Whether the publisher, or an option that only stocks have, says so."""
    body, options = quote.body, quote.body.reading.options
    if options.table in ("futures", "series") or options.contract:
        return False
    asked = options.with_actions or options.split_adjusted
    if asked and (not body.reading.shared or columns_beside(body, quote.price.name)):
        return True
    by_permno = body.subject is not None and plain(body.subject.label) == "permno"
    return by_permno or (crsp.is_crsp(body.layout) and not (options.column or options.series))


def _apply_names(quotes: list[Quote], origin: Origin, reading: Reading) -> list[Quote]:
    """`--series` and `--contract` name the one instrument, or pick one out of several."""
    options = reading.options
    wanted = options.contract or options.series or options.security
    told = None if options.table in ("actions", "universe") else options.table
    table = "futures" if options.contract else "stocks" if options.security else told
    if options.contract and not read_contract(options.contract):
        # Only a root, for a file that names its contracts by their months.
        for quote in quotes:
            rooted = [f"{wanted} {name}" for name in quote.names]
            if (
                rooted
                and all(map(read_contract, rooted))
                and not any(map(read_contract, quote.names))
            ):
                quote.names, quote.table = rooted, table
        if not reading.shared and not all(quote.table == table for quote in quotes):
            raise DataError(f"{origin}: --contract {wanted} is not a contract; {_EXAMPLE}")
        wanted = table = None
    names = sorted({name for quote in quotes for name in quote.names})
    if wanted and names and not reading.shared:
        if same := {name for name in names if _is_same(name, wanted)}:
            quotes = [quote for quote in quotes if same.intersection(quote.names)]
            for quote in quotes:
                quote.only = {wanted}
                quote.names = [wanted if name in same else name for name in quote.names]
                quote.table = table or quote.table
            return quotes
        if len(names) > 1:
            raise DataError(
                f"{origin}: has several instruments ({listed(names)}) and none is {wanted}."
                f"{suggest(wanted, names)} To rename one column, choose it with --column"
            )
        reading.renamed.append(f"{names[0]} is {wanted}")
    for quote in quotes:
        if wanted and not (reading.shared and quote.names):
            default = "stocks" if quote.table == "stocks" else "series"
            quote.names, quote.codes, quote.table = [wanted], None, table or default
            quote.only = {wanted}
        elif not quote.names:
            quote.table = told or quote.table
            quote.names = [_from_file_name(quote)]
        elif told and not (reading.shared and quote.table):
            quote.table = told
        reading.unnamed |= quote.body.subject is None
    return quotes


def _is_same(name: str, wanted: str) -> bool:
    if plain(wanted) in (plain(name), plain(split_sector(name)[0])):
        return True
    one, other = read_contract(name), read_contract(wanted)
    return bool(one and other and one[:2] == other[:2] and other.year.endswith(one.year))


def _from_file_name(quote: Quote) -> str:
    body, name = quote.body, quote.body.origin.name
    if name is None:
        raise DataError(f"{body.origin}: add a `series` or `contract` column, or name the column")
    if quote.table == "stocks":
        name = security_in(name) or name
        body.reading.remark(body.origin, f"the name {name} is taken from the file (see --security)")
        return name
    interest = any("openint" in plain(heading.label) for heading in body.layout.headings)
    settles = quote.table == "futures" or (quote.price.role == "settle" and not quote.table)
    words = [word for word in re.split(r"[^A-Za-z0-9]+", name) if re.search(r"\d\d$", word)]
    found = [word for word in [*words, name] if read_contract(word) and quote.table != "series"]
    found = [word for word in found if settles or interest or evident_contracts([word])]
    if found:
        name, quote.table = found[0], "futures"
    elif settles:
        raise body.origin.error(
            body.layout.line,
            "these are settlements, but nothing names their contract; "
            "give --contract, as in --contract CH2014, or --series",
        )
    option = "--contract" if found else "--series"
    body.reading.remark(body.origin, f"the name {name} is taken from the file (see {option})")
    return name


def _contracts(quote: Quote, codes: np.ndarray, evident: set[str]) -> list[Contract | None]:
    """For each name its contract, or None where it is something else."""
    body, names = quote.body, quote.names
    if quote.table in ("series", "stocks") or (
        not quote.table and plain(quote.price.label) == "level"
    ):
        return [None] * len(names)
    certain = quote.table == "futures" or quote.price.role == "settle"
    if not certain and body.subject and plain(body.subject.label) == "security":
        evident = _certain(names, evident)
    contracts = [read_contract(name) if certain or name in evident else None for name in names]
    if quote.table == "futures" or (certain and any(contracts)):
        for code, name in enumerate(names):
            if not contracts[code] and (quote.only is None or name in quote.only):
                line = body.lines[(codes == code).argmax()] if len(codes) else body.layout.line
                raise body.origin.error(line, f"contract {name!r} is not a contract; {_EXAMPLE}")
    return contracts


def _certain(names: list[str], evident: set[str]) -> set[str]:
    """Under the heading `security`, HEM4 is a stock, though CLH2010 and CLH0 Comdty are not."""
    digits = 2 if evident.issuperset(names) else 4
    return {
        name
        for name in evident.intersection(names)
        if split_sector(name)[1] == "comdty" or len(re.findall(r"\d", name)) >= digits
    }


def _other_table(quote: Quote) -> Table:
    """Stocks or series."""
    body = quote.body
    label = plain(body.subject.label) if body.subject else ""
    sectors = {split_sector(name)[1] for name in quote.names}
    if quote.table:
        stocks = quote.table == "stocks"
    elif label == "security" and sectors <= {None, "equity"}:
        if plain(quote.price.label) == "value":
            problem = "the actions table also needs the column action; for prices, give --table"
            raise body.origin.error(body.layout.line, problem)
        stocks = True
    else:
        volume = "volume" in quote.extras and sectors <= {None, "equity"}
        stocks = volume and len(quote.names) > 1 and "high" not in quote.extras
        if volume and body.subject and label != "ratetype":
            name = "stocks" if stocks else "series"
            body.reading.remark(body.origin, f"the table is {name} by default (see --table)")
    if stocks and quote.price.role == "adjusted close" and not body.reading.options.column:
        problem = f"{quote.price.label} is adjusted, but stocks need prices as traded"
        raise body.origin.error(body.layout.line, f"{problem}; --column takes it all the same")
    raw = body.layout.labelled("closeunadj", "unadjusted close", "unadj close", "raw close")
    if stocks and raw and not body.reading.options.column:
        problem = f"stocks need prices as traded, which {raw.label} seems to have; give --column"
        raise body.origin.error(body.layout.line, problem)
    return STOCKS if stocks else SERIES


def _pieces(quote: Quote, evident: set[str], priced: np.ndarray, zeros: np.ndarray) -> list[Piece]:
    """Marks the rows that it accounts for in `priced`, or in `zeros`."""
    body, names = quote.body, quote.names
    codes = np.zeros(len(body.rows), np.int32) if quote.codes is None else quote.codes
    contracts = _contracts(quote, codes, evident)
    is_future = np.array([contract is not None for contract in contracts], bool)
    table = (
        FUTURES if is_future.all() and (names or quote.table == "futures") else _other_table(quote)
    )
    if table is FUTURES:
        _refuse_expiries(quote)
    column = table.schema.columns[2]
    who = names[0] if len(names) == 1 else None
    parts = np.array([PARTS.get(c.root, 0) if c else 0 for c in contracts], np.int8)[codes]
    signed = table is not FUTURES and (crsp.is_crsp(body.layout) or quote.price.label == "PRC")
    if signed:
        prices = crsp.unsigned(body, quote.price, column)
    else:
        fallback = _starred if body.layout.termed("expiry") else lambda cell: None
        prices = values.numbers(body, quote.price, column, who, parts, fallback)
        prices = prices / price_scale(body, quote.price)
    blank = unpriced(quote, prices)
    keep = ~np.isnan(prices) & ~blank
    priced |= keep
    zeros |= blank
    wanted = np.array([quote.only is None or name in quote.only for name in names], bool)[codes]
    keep &= wanted

    pieces = []
    if is_future.any() or table is FUTURES:
        columns: dict[str, object] = {
            "contract": values.coded(*contract_names(body, codes, names, contracts)),
            "settle": prices,
        }
        pieces.append(Piece.of(FUTURES, body, columns, keep & is_future[codes]))
    schema = {column.name: column for column in table.schema.columns}
    quote.extras = {role: heading for role, heading in quote.extras.items() if role in schema}
    if table is FUTURES:
        return pieces
    refuse_header_typos(body.layout, table, [quote.price])
    if body.subject and quote.codes is not None:
        refuse_twins(body, body.subject, codes, names)
    # A name under our own heading, or given by the user, is stored as it is.
    exact = quote.only or (
        table is SERIES and body.subject and plain(body.subject.label) == "series"
    )
    stored = names if exact else [split_sector(name)[0] for name in names]
    columns = {table.subject: values.coded(codes, stored), CLOSE: prices}
    for role, heading in quote.extras.items():
        if role == "fixing":
            positions, texts = values.texts(body, heading, name=False)
            fixings = [CLOSE if values.keyword(text) in ("", CLOSE) else text for text in texts]
            columns[role] = values.coded(positions, fixings)
        elif role == "currency":
            columns[role] = values.currencies(body, heading)
        elif signed:
            columns[role] = crsp.unsigned(body, heading, schema[role])
        else:
            columns[role] = values.numbers(body, heading, schema[role], who)
    drop_empty_ranges(quote, columns, prices)
    pieces.append(Piece.of(table, body, columns, keep & ~is_future[codes]))
    return pieces + actions_beside(
        quote, table, values.coded(codes, stored), wanted & ~is_future[codes]
    )


def _refuse_expiries(quote: Quote) -> None:
    """With one row for each contract, each on another day, the dates are the contracts' own."""
    body, date = quote.body, quote.body.layout.date
    if body.reading.options.date_column or (role_of(date.label) and not may_be_expiry(date.label)):
        return
    least = 1 if plain(date.label).startswith(("delivery", "lasttrade")) else 2
    if least <= len(quote.names) == len(body.rows) == len(np.unique(body.days)):
        problem = "the dates seem to be expiries; give the report's --day, or else --date-column"
        raise body.origin.error(body.layout.line, problem)


def _starred(cell: str) -> float | None:
    """Cboe marks a settlement that it set by judgement."""
    return read_number(cell[:-1]) if cell.endswith("*") else None
