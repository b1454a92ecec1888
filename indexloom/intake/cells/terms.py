"""What vendors call the columns and kinds of corporate actions, and of lists of members.

A term is weaker than a role: `Amount`, `Type` or `Weight` may just as well name a series, so it
counts only once the file is known to be of its kind.
"""

import re
from functools import lru_cache

from indexloom.intake.cells.vocabulary import plain, without_unit

# As `plain` spells them. Where a file has several, the earlier wins.
_TERMS = {
    "ex-date": r"""ex(or)?(div(idend)?|dist(ribution)?|eff(ective)?|split|entitlement)?(date|dt|day)
        exdateeff(ective)?(date)? executiondate splitdate extag (dividend|dis)ex(date|dt)
        dateex(div(idend)?)? xddate""",
    "payment date": r"""(dividend)?(record|rec|rcrd)(date|dt) dateof(record|payment)
        (dividend)?(pay(ment|able|out)?|paid)(date|dt|day) (record|payable|declared|announced)
        (declar(ation|ed|e)|announce(ment|d)?|dclr)(date|dt)
        date(paid|payable|declared|announced) (book|registry)clos(e|ure)date cum(dividend)?date""",
    "expiry": r"""(expiry|expiration|exp|maturity|mat|finalsettlement)(date|dt|day)?
        (lasttrad(e|ing)|firstnotice)day lasttradingdate expires""",
    "side date": r"(inception|accrual|ipo|listing)date date(first)?added",
    "dividend": r"""unadjusted(value|dividend|amount) (cash|gross)?dividends?(amount|pershare|paid)?
        (cash)?div(cash|amt|amount)? dps exdividends? distributions?(amount|pershare)? dividende""",
    "special": r"(special|extra)(cash)?div(idends?)?(amount)?",
    "amount": r"(cash|gross)?amount(pershare)? cash(pershare)? value",
    "split": r"(stock)?splits?(ratio|factor|coeff(icient)?)?",
    "ratio": r"ratio",
    "subscription price": r"(subscription|rights|exercise)price",
    "new shares": r"numerator splitto tofactor newshares newrate",
    "old shares": r"denominator splitfrom fromfactor oldshares oldrate",
    "gains": r"(st|lt|shortterm|longterm)?cap(ital)?gains?",
    "type": r"""(event|ca|dividend|div|distribution|adjustment|corporateaction)type
        typeof(action|event|dividend) event type kind""",
    "frequency": r"(dividend)?frequency period flag (is)?special",
    "status": r"(split|dividend|event)?status",
    "other": r"other new(ticker|symbol|security) acquirer",
    "weight": r"""(index|portfolio|fund|market|target|holding)?weight(ing)?s?(percentage)?
        (percent(age)?|pct)?of(net|total)?(assets|funds?|portfolio|index) (pct|percent)weight
        holdings?percent tna gewichtung ponderation ponderazione""",
    "holding": r"""(market|notional)value sharesheld shares?par(value)? quantity
        (fund|holding)ticker""",
    "asset class": r"asset(class|type) classofshares securitytype anlageklasse classedactifs?",
    "name": r"(security|holdings?|stock)?name (security)?description holdings? security nome?",
    "end": r"(mbr)?end(ing|date|dt)? thru (date)?removed(date)?",
}
_PATTERNS = [
    (re.compile(pattern), term, rank)
    for term, patterns in _TERMS.items()
    for rank, pattern in enumerate(patterns.split())
]
#: Dates that say when something else happens than what a row is about.
SIDE_DATES = ("payment date", "expiry", "side date")

_ACTIONS = {
    "split": r"(forward|reverse)?(stock|share)?splits?|forward|reverse|(share)?consolidation",
    "special_dividend": r"(special|extra(ordinary)?)(cash)?(div(idend)?)?"
    r"|(cash|dividend)special|sc",
    "dividend": r"(regular|ordinary|quarter(ly)?|monthly|annual|semiannual|interim|final"
    r"|recurring)?(cash)?(div(idends?)?|distribution)?|cd|dvca|income|dividendcash|(1|3|6|12)m",
    "capital_return": r"capital(return|repayment)|(return|repayment)ofcapital",
    "spin_off": r"spinoffs?",
    "rights": r"rights?(issue|offer(ing)?)?",
    "delisting": r"delist(ing|ed)?",
    "rename": r"rename|(ticker|symbol)change",
    "merger": r"(stock)?merger",
    "demerger": r"demerger",
    # Its value may be 5, 0.05 or 1.05.
    "stock dividend": r"stock(div(idend)?)?|bonus(issue)?|scrip(issue|dividend)?",
}
# Figures about one instrument, which are neither its price nor the names of other instruments.
_FIGURE = re.compile(
    r"(px)?(bid|ask|offer)(price|yld|yield|size|lo|hi)?|(dly|log)?retx?|returns?|[ve]wret[dx]|shrout"
    r"|perm(no|co)|gvkey|cusip|sedol|c?fac(pr|shr)|numtrd|vwap|(market|mkt|dly)cap(italization)?|eps"
    r"|(market|notional)value|adj(ustment)?factor|div(idend)?yield"
)


@lru_cache(4096)
def ranked_term(label: str) -> tuple[str, int] | None:
    # DIV and DPS are tickers.
    if len(label) > 80 or (len(label) <= 3 and label.isupper()):
        return None
    word = plain(without_unit(label))
    return next(((term, rank) for p, term, rank in _PATTERNS if p.fullmatch(word)), None)


def term_of(label: str) -> str | None:
    found = ranked_term(label)
    return found[0] if found else None


def action_of(word: str) -> str | None:
    """One of our actions, or "stock dividend"."""
    spelt = plain(word[:60])
    return next((kind for kind, p in _ACTIONS.items() if spelt and re.fullmatch(p, spelt)), None)


def may_be_expiry(label: str) -> bool:
    """Histories are dated under these headings, and reports give expiries under them."""
    return bool(re.fullmatch(r"(settle(ment)?|lasttrade|delivery)(date|dt)", plain(label)))


def is_figure(label: str) -> bool:
    return bool(_FIGURE.fullmatch(plain(without_unit(label[:80]))))


def security_in(file_name: str) -> str:
    """ACME_dividends and ACME history are about ACME."""
    words = r"(?:dividends?|divs?|(?:stock[ _-])?splits?|actions|history|prices|daily)"
    return re.sub(rf"(?i)^(?:{words}[ _-]+)+|(?:[ _.-]+{words})+$", "", file_name)


def ticker_in(file_name: str) -> str | None:
    name = security_in(file_name)
    is_ticker = re.fullmatch(r"[A-Z0-9][A-Z0-9.&-]{0,12}", name) and name != "ACTIONS"
    return name if is_ticker and not term_of(name) else None
