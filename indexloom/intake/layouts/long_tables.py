"""Tables in which each row names its instrument, in one column or in several."""

import re

import numpy as np
import pyarrow.compute as pc

from indexloom.intake.cells.contracts import (
    CBOE_MONTH,
    KNOWN_ROOTS,
    is_spread,
    read_contract,
    with_month,
)
from indexloom.intake.cells.vocabulary import MISSING, PRICES, is_missing, plain, ranked_role
from indexloom.intake.containers.grid import flags
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading


def name_rows(body: Body) -> tuple[np.ndarray, list[str], str | None] | None:
    """Leave out what is no price. Gives each row's code, the names, and the table if it is told."""
    month, root = _month_and_root(body)
    if not body.subject and not month:
        return None
    _keep_prices(body, month)
    codes, names = _spelt(body, month, root)
    spreads = np.array(list(map(is_spread, names)), bool)
    if spreads.any():
        body.keep(~spreads[codes], "of spreads")
        codes, names = _spelt(body, month, root)
    label = plain(body.subject.label) if body.subject else ""
    expiring = body.layout.termed("expiry") and all(map(read_contract, names))
    if month or expiring or label in ("contract", "contractsymbol", "contractcode"):
        return codes, names, "futures"
    return codes, names, "series" if label == "series" else None


def _month_and_root(body: Body) -> tuple[Heading | None, str | None]:
    """The column of delivery months, and the root that is told. It may change the subject."""
    layout, root = body.layout, body.reading.options.contract
    root = root if root and not read_contract(root) else None
    month = next(iter(layout.having("month")), None)
    if month and plain(month.label) == "month" and not (root or layout.having("settle")):
        month = None
    subjects = layout.having("subject")
    if not month and len(subjects) > 1 and not any(map(read_contract, body.sample(subjects[0]))):
        # `contract` may hold just the month, beside a column of roots.
        pairs = zip(body.sample(subjects[1]), body.sample(subjects[0]), strict=True)
        if plain(subjects[0].label) == "contract" and read_contract(with_month(*next(pairs))):
            month, body.subject = subjects[:2]
    if body.subject and all(map(CBOE_MONTH.fullmatch, body.sample(body.subject))):
        month, body.subject = body.subject, None
        given = read_contract(body.reading.options.contract or "")
        root = given.root if given else root
    return month, root


def _keep_prices(body: Body, month: Heading | None) -> None:
    for heading in body.layout.having("strike"):
        cells = body.cells(heading)
        body.keep(flags(pc.match_substring_regex(cells, rf"{MISSING}|^(0[.0]*|F)$")), "of options")
    for heading in body.layout.having("field")[:1]:
        codes, fields = values.texts(body, heading)
        roles = {
            (PRICES.index(r[0]), r[1]): f
            for f in fields
            if (r := ranked_role(f)) and r[0] in PRICES
        }
        if not roles:
            raise body.error(0, heading, "is not known as a price")
        best = roles[min(roles)]
        body.keep(codes == fields.index(best), f"of fields other than {best}")
    if month:
        totals = flags(pc.match_substring_regex(body.cells(month), "(?i)^total"))
        body.keep(~totals, "of totals or notes")


def _spelt(body: Body, month: Heading | None, root: str | None) -> tuple[np.ndarray, list[str]]:
    """The names, put together where root, month and year have columns of their own."""
    codes, names = np.zeros(len(body.rows), np.int64), [root or _root_in(body.origin.name)]
    if body.subject:
        codes, names = values.texts(body, body.subject)
    if not month or (body.subject and all(map(read_contract, names))):
        return codes, names
    body.also_used += [month, *body.layout.having("year")[:1]]
    if root and len(names) == 1 and not body.reading.shared:
        names = [root]
    if names == [""]:
        problem = "the file gives months but no root; give it with --contract, as in --contract CL"
        raise body.origin.error(body.layout.line, problem)
    months, years = body.cells(month).to_pylist(), [""] * len(codes)
    for heading in body.layout.having("year")[:1]:
        # A month such as Mar10 has its year in it, and "Year" is then the trade's.
        if any(len(cell) > 2 and cell[-1].isdigit() for cell in months[:1]):
            break
        years = [year if not is_missing(year) else "" for year in body.cells(heading).to_pylist()]
    seen: dict[tuple[int, str, str], int] = {}
    rows = zip(codes.tolist(), months, years, strict=True)
    codes = np.array([seen.setdefault(row, len(seen)) for row in rows], np.int64)
    return codes, [with_month(names[code], month, year) for code, month, year in seen]


def _root_in(file: str | None) -> str:
    roots = KNOWN_ROOTS.intersection(re.split(r"[^A-Za-z0-9]+", file or ""))
    return roots.pop() if len(roots) == 1 else ""
