"""What a table is, from the signs in its headings. Where they conflict, the user must say."""

import re

from indexloom.engine.tables import (
    ADMINISTRATOR_DECISIONS,
    CORPORATE_ACTIONS,
    DISRUPTIONS,
    LIMITS,
    UNIVERSE,
    Table,
)
from indexloom.errors import DataError
from indexloom.intake.cells.numbers import is_numeric, read_ratio
from indexloom.intake.cells.terms import action_of, term_of
from indexloom.intake.cells.vocabulary import PRICES, plain, without_unit
from indexloom.intake.containers.grid import Reading, listed
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.layout import Layout
from indexloom.intake.rows.records import heading_for

_FACTS = ("shares", "free_float", "in_parent", "tier")
# Headings of prices that lists of dividends and of members have too, with another meaning.
_VAGUE = ("value", "values", "wert", "yield", "rate")
_ACTION_WORD = re.compile(r"(?i)div|split|spin|rights|delist|merger|consolid|capital")
_ACTION_HINT = re.compile(r"(?i)div(?!.*yield)|split|payout|dps|distribution")
# ACME_dividends or splits_2024, but neither high_dividend nor index_with_dividends.
_LIST_NAME = re.compile(
    r"(?i)(?<![a-z])(?<!with.)(?<!without.)(dividends|dividend.?history|divs|splits)"
    r"([ _-]*(history|data|\d+))*$"
)
#: In the name of a file or sheet.
DIVIDENDS, SPLITS = r"(?i)(?<![a-z])div(idend)?s?(?![a-z])", r"(?i)(?<![a-z])splits?(?![a-z])"


def table_of(layout: Layout, reading: Reading) -> Table | None:
    """None for prices."""
    told = reading.options.table
    if told in ("actions", "universe") and not reading.shared:
        return CORPORATE_ACTIONS if told == "actions" else UNIVERSE
    if layout.having("decision") and _completes(layout, ADMINISTRATOR_DECISIONS):
        return ADMINISTRATOR_DECISIONS
    if _is_actions(layout, reading):
        return CORPORATE_ACTIONS
    if _is_universe(layout, reading):
        return UNIVERSE
    limit = layout.labelled("limit")
    if limit and layout.having("subject") and not _prices(layout) and _is_numbers(layout, limit):
        return LIMITS
    wide = not layout.having("subject") and any(h.label and not h.role for h in layout.headings)
    if layout.having("reason") and not (layout.having(*PRICES) or wide):
        return DISRUPTIONS if _completes(layout, DISRUPTIONS) else None
    return None


def is_holdings(layout: Layout) -> bool:
    """A fund's list, in which shares are those that the fund has."""
    return bool(layout.termed("holding", "asset class") or layout.grid.one_day) and bool(
        layout.termed("weight") or (layout.termed("holding") and layout.having("shares"))
    )


def says(layout: Layout, pattern: str) -> bool:
    """Whether the name of the file or of its sheet has such a word."""
    origin = layout.grid.origin
    return bool(re.search(pattern, f"{origin.part or ''} {origin.name or ''}"))


def _completes(layout: Layout, table: Table) -> bool:
    needed = [name for name in table.schema.names[1:] if name not in table.optional]
    lacking = [name for name in needed if not heading_for(layout, name)]
    if lacking and not _prices(layout):
        problem = f"the {table.name} table also needs the column {', '.join(lacking)}"
        raise layout.grid.origin.error(layout.line, problem)
    return not lacking


def _prices(layout: Layout) -> list[Heading]:
    return [h for h in layout.having(*PRICES) if plain(without_unit(h.label)) not in _VAGUE]


def _is_numbers(layout: Layout, heading: Heading) -> bool:
    return any(map(is_numeric, layout.sample(heading)[:20])) or not any(layout.sample(heading))


def _is_actions(layout: Layout, reading: Reading) -> bool:
    options, prices = reading.options, _prices(layout)
    amounts = layout.termed("dividend", "split", "new shares", "amount", "ratio")
    if layout.having("action") and (amounts or not prices):
        return True
    if layout.labelled("series"):
        return False
    if prices:
        signs = _dated_as_actions(layout) + _typed(layout)
        conflict = (amounts and signs) or term_of(layout.date.label) == "ex-date"
        return bool(conflict) and _as_told(layout, reading, "actions", signs, prices)
    as_series = options.series and options.column and not options.table
    as_series = as_series or options.table == "series"
    if _is_plainly_actions(layout, amounts):
        return reading.shared or not as_series
    if as_series:
        return False
    signs = _slight_signs(layout, reading, amounts)
    if options.column and layout.called(options.column) and not _dated_as_actions(layout):
        return options.table == "actions"
    return bool(signs) and _as_told(layout, reading, "actions", signs, [])


def _dated_as_actions(layout: Layout) -> list[Heading]:
    return [layout.date] if term_of(layout.date.label) in ("ex-date", "payment date") else []


def _typed(layout: Layout) -> list[Heading]:
    """The columns of kinds of action. Cash and Monthly may be kinds of other things as well."""
    return [
        heading
        for heading in layout.termed("type")
        if any(action_of(word) and _ACTION_WORD.search(word) for word in layout.sample(heading))
    ]


def _has_ratios(layout: Layout) -> bool:
    return any(read_ratio(cell) for h in layout.termed("ratio") for cell in layout.sample(h))


def _is_plainly_actions(layout: Layout, amounts: list[Heading]) -> bool:
    subject, date = layout.having("subject"), term_of(layout.date.label)
    named = layout.termed("dividend", "split", "new shares")
    dividends = "div" in layout.date.label.lower() or says(layout, DIVIDENDS)
    if (_typed(layout) and (amounts or subject)) or _has_ratios(layout):
        return True
    if date == "ex-date" and (dividends or named or layout.termed("ratio")):
        return True
    if amounts and (layout.termed("payment date") or (date == "payment date" and subject)):
        return True
    in_a_part = amounts and subject and dividends and layout.grid.origin.part
    return bool(named or in_a_part) and not _has_other_figures(layout)


def _has_other_figures(layout: Layout) -> bool:
    """Beside a column for each series, "Dividend" is one more figure."""
    labels = (heading.label for heading in unknown_figures(layout))
    others = any(not re.search("(?i)div|split|yield|year", label) for label in labels)
    return others or bool(layout.having("open", "high", "volume"))


def _slight_signs(layout: Layout, reading: Reading, amounts: list[Heading]) -> list[Heading]:
    """What would make it a guess to store the figures as prices."""
    options, subject = reading.options, layout.having("subject")
    if term_of(layout.date.label) == "ex-date" or (_dated_as_actions(layout) and subject):
        return [layout.date]
    stocks = subject or options.security or options.table in ("stocks", "actions")
    unknown = unknown_figures(layout)
    if _LIST_NAME.search(layout.grid.origin.name or "") and (stocks or not options.series):
        return list(dict.fromkeys(amounts + unknown))
    if not stocks:
        return []
    alone = unknown if len(unknown) == 1 and (subject or options.security) else []
    hinted = [heading for heading in alone if _ACTION_HINT.search(heading.label)]
    return hinted + [heading for heading in amounts if heading.role not in PRICES]


def unknown_figures(layout: Layout) -> list[Heading]:
    """The columns of numbers that may be prices."""
    return [
        heading
        for heading in layout.headings
        if not heading.term and heading.role in (None, *PRICES)
        if any(map(is_numeric, layout.sample(heading)[:20]))
    ]


def _is_universe(layout: Layout, reading: Reading) -> bool:
    facts = [*layout.having(*_FACTS), *layout.termed("weight")]
    prices = _prices(layout) or ([] if len(facts) > 1 else layout.having(*PRICES))
    if layout.labelled("series"):
        return False
    if not layout.having("subject"):
        if layout.having(*_FACTS[1:]) and not prices:
            problem = "the universe table also needs the column security (see --names)"
            raise layout.grid.origin.error(layout.line, problem)
        return False
    if all(map(layout.having, ("issuer", *_FACTS))):
        return True
    if not facts:
        return _is_bare_list(layout, reading)
    if reading.options.column and layout.called(reading.options.column):
        return False
    if not prices:
        return not layout.having("open", "high", "volume")
    return _is_universe_with_prices(layout, reading, facts, prices)


def _is_bare_list(layout: Layout, reading: Reading) -> bool:
    others = [h for h in layout.headings if h.role not in ("subject", "issuer") and h.label]
    told = reading.options.table == "universe" or reading.options.universe
    others = [heading for heading in others if plain(heading.label) != "universe"]
    return not others and bool(told or layout.labelled("security", "universe"))


def _is_universe_with_prices(
    layout: Layout, reading: Reading, facts: list[Heading], prices: list[Heading]
) -> bool:
    if layout.termed("holding", "asset class") and is_holdings(layout) and layout.grid.one_day:
        return reading.shared or not reading.options.table
    traded = layout.having("open", "high", "volume") or (
        len(facts) == 1 and plain(without_unit(prices[0].label)) != "price"
    )
    if traded and not is_holdings(layout):
        remark = f"{listed([h.label for h in facts])} left out; --table universe takes such facts"
        reading.remark(layout.grid.origin, remark)
        return False
    return _as_told(layout, reading, "universe", facts, prices)


def _as_told(
    layout: Layout, reading: Reading, table: str, signs: list[Heading], prices: list[Heading]
) -> bool:
    """Whether --table says that the file is of that table."""
    told = reading.options.table
    if told == table or (told and prices and told not in ("actions", "universe")):
        return told == table
    raise _conflict(layout, table, listed([h.title for h in signs], 3), prices)


def _conflict(layout: Layout, table: str, signs: str, prices: list[Heading]) -> DataError:
    what = "dividends or splits" if table == "actions" else "a list of members"
    if prices:
        problem = (
            f"this may be {what} ({signs}) or prices ({prices[0].label}). Give --table {table}, "
            f"or --table stocks or series to store only {prices[0].label}"
        )
    else:
        problem = (
            f"this seems to be {what} ({signs}), and no column is known as a price. Give --table "
            f"{table}, which takes amounts as cash dividends and ratios as splits; "
            "--table series keeps figures that are neither"
        )
    return layout.grid.origin.error(layout.line, problem)
