"""Guessing whose prices a column has, and in which table they belong."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indexloom.engine.tables import CLOSE, FUTURES, SERIES, STOCKS, Table
from indexloom.errors import DataError, suggest
from indexloom.intake.cells.contracts import Contract, read_contract
from indexloom.intake.cells.terms import may_be_expiry, security_in
from indexloom.intake.cells.vocabulary import plain, role_of, split_sector
from indexloom.intake.containers.grid import Origin, Reading, listed
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.instruments import evident_contracts, refuse_twins
from indexloom.intake.mapping import Rules
from indexloom.intake.publishers import crsp, price_scale
from indexloom.intake.rows.action_columns import columns_beside
from indexloom.intake.rows.mapped import Mapped, Names
from indexloom.intake.rows.quotes import Quote

_EXAMPLE = "write it like CLH2010"


def guessed_prices(quotes: list[Quote], origin: Origin, reading: Reading) -> list[Mapped]:
    for quote in quotes:
        quote.table = quote.table or ("stocks" if _is_stocks(quote) else None)
    quotes = _apply_names(quotes, origin, reading)
    evident = evident_contracts([name for quote in quotes for name in quote.names])
    return [mapped for quote in quotes for mapped in _mapped(quote, evident)]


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
        _apply_root(quotes, options.contract, origin, reading)
        wanted = table = None
    if wanted and not reading.shared and (picked := _picked(quotes, wanted, origin, reading)):
        for quote in picked:
            quote.table = table or quote.table
        return picked
    for quote in quotes:
        _name(quote, wanted, table, told)
        reading.unnamed |= quote.body.subject is None
    return quotes


def _apply_root(quotes: list[Quote], root: str, origin: Origin, reading: Reading) -> None:
    """For a file that names its contracts by their months."""
    for quote in quotes:
        rooted = [f"{root} {name}" for name in quote.names]
        if rooted and all(map(read_contract, rooted)) and not any(map(read_contract, quote.names)):
            quote.names, quote.table = rooted, "futures"
    if not reading.shared and not all(quote.table == "futures" for quote in quotes):
        raise DataError(f"{origin}: --contract {root} is not a contract; {_EXAMPLE}")


def _picked(quotes: list[Quote], wanted: str, origin: Origin, reading: Reading) -> list[Quote]:
    """Those that have the wanted instrument. None, if the file's only one is to be renamed."""
    names = sorted({name for quote in quotes for name in quote.names})
    same = {name for name in names if _is_same(name, wanted)}
    if not same and len(names) > 1:
        raise DataError(
            f"{origin}: has several instruments ({listed(names)}) and none is {wanted}."
            f"{suggest(wanted, names)} To rename one column, choose it with --column"
        )
    if names and not same:
        reading.renamed.append(f"{names[0]} is {wanted}")
    picked = [quote for quote in quotes if same.intersection(quote.names)]
    for quote in picked:
        quote.only = {wanted}
        quote.names = [wanted if name in same else name for name in quote.names]
    return picked


def _name(quote: Quote, wanted: str | None, table: str | None, told: str | None) -> None:
    shared = quote.body.reading.shared
    if wanted and not (shared and quote.names):
        default = "stocks" if quote.table == "stocks" else "series"
        quote.names, quote.codes, quote.table = [wanted], None, table or default
        quote.only = {wanted}
    elif not quote.names:
        quote.table = told or quote.table
        quote.names = [_from_file_name(quote)]
    elif told and not (shared and quote.table):
        quote.table = told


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
    if stocks and not body.reading.options.column:
        _refuse_adjusted(quote)
    return STOCKS if stocks else SERIES


def _refuse_adjusted(quote: Quote) -> None:
    body = quote.body
    if quote.price.role == "adjusted close":
        problem = f"{quote.price.label} is adjusted, but stocks need prices as traded"
        raise body.origin.error(body.layout.line, f"{problem}; --column takes it all the same")
    if raw := body.layout.labelled("closeunadj", "unadjusted close", "unadj close", "raw close"):
        problem = f"stocks need prices as traded, which {raw.label} seems to have; give --column"
        raise body.origin.error(body.layout.line, problem)


def _mapped(quote: Quote, evident: set[str]) -> Iterator[Mapped]:
    """One column may have both contracts and other instruments."""
    body, names = quote.body, quote.names
    codes = np.zeros(len(body.rows), np.int32) if quote.codes is None else quote.codes
    contracts = _contracts(quote, codes, evident)
    is_future = np.array([contract is not None for contract in contracts], bool)
    only_futures = is_future.all() and bool(names or quote.table == "futures")
    wanted = np.array([quote.only is None or name in quote.only for name in names], bool)
    price = replace(quote.price, scale=price_scale(body, quote.price))
    if only_futures:
        _refuse_expiries(quote)
    if only_futures or is_future.any():
        _warn_of_last_trades(quote)
        named = Names(codes, names, contracts)
        yield Mapped(FUTURES, body, {"settle": price}, named, (wanted & is_future)[codes])
    if not only_futures:
        table = _other_table(quote)
        extras = {role: h for role, h in quote.extras.items() if role in table.schema.names}
        named = Names(codes, _stored_names(quote, table), contracts)
        rules: Rules | None = "crsp" if crsp.is_crsp(body.layout) or price.label == "PRC" else None
        own = (wanted & ~is_future)[codes]
        yield Mapped(table, body, {CLOSE: price, **extras}, named, own, rules, looks_beside=True)


def _stored_names(quote: Quote, table: Table) -> list[str]:
    body = quote.body
    refuse_header_typos(body.layout, table, [quote.price])
    if body.subject and quote.codes is not None:
        refuse_twins(body, body.subject, quote.codes, quote.names)
    # A name under our own heading, or given by the user, is stored as it is.
    if quote.only or (table is SERIES and body.subject and plain(body.subject.label) == "series"):
        return quote.names
    return [split_sector(name)[0] for name in quote.names]


def _warn_of_last_trades(quote: Quote) -> None:
    body, label = quote.body, quote.price.label
    if re.match("last|latest|trdprc", plain(label)) and not body.reading.options.column:
        warning = f"{label} is taken as the settlement, but may be the last trade's price"
        body.reading.warn(body.origin, f"{warning}. If it is the settlement, say so with --column")


def _refuse_expiries(quote: Quote) -> None:
    """With one row for each contract, each on another day, the dates are the contracts' own."""
    body, date = quote.body, quote.body.layout.date
    if body.reading.options.date_column or (role_of(date.label) and not may_be_expiry(date.label)):
        return
    least = 1 if plain(date.label).startswith(("delivery", "lasttrade")) else 2
    if least <= len(quote.names) == len(body.rows) == len(np.unique(body.days)):
        problem = "the dates seem to be expiries; give the report's --day, or else --date-column"
        raise body.origin.error(body.layout.line, problem)
