"""The market data tables, and the administrator's decisions, which are stored like them."""

import re
from dataclasses import dataclass, field

import pandas as pd

from indexloom.engine.schema import Column, Schema

MONTH_CODES = "FGHJKMNQUVXZ"
CONTRACT = re.compile(rf"(?P<root>[A-Z0-9]+)(?P<month>[{MONTH_CODES}])(?P<year>(?:19|20)\d\d)")
#: The exchange's electronic symbols for roots that are stored under their older ones.
ALIASES = {"ZC": "C", "ZW": "W", "ZS": "S", "ZF": "FV"}
CLOSE = "close"
# Those that name a second security.
ACTIONS_WITH_OTHER = ("rename", "merger", "demerger")
ACTIONS = (
    *("split", "dividend", "special_dividend", "spin_off", "rights", "delisting"),
    *ACTIONS_WITH_OTHER,
    "capital_return",
)
DECISIONS = ("accept_carry", "terminate", "suspend", "approve", "keep", "retire")


def contract_name(root: str, year: int, month: int) -> str:
    return f"{root}{MONTH_CODES[month - 1]}{year}"


def root_of(instrument: str) -> str:
    """A contract's root; any other name is its own root."""
    match = CONTRACT.fullmatch(instrument)
    return match["root"] if match else instrument


@dataclass(frozen=True)
class Table:
    name: str
    schema: Schema
    # The column that names the instrument.
    subject: str
    # Columns that a file may leave out, with what stands for them.
    optional: dict[str, object] = field(default_factory=dict)
    # Columns for which a later row without a value keeps the earlier row's.
    kept: tuple[str, ...] = ()
    # Optional columns that are written out even where they say nothing.
    always_written: tuple[str, ...] = ()

    def instruments(self, rows: pd.DataFrame) -> pd.Series:
        """Each row's input: a futures root is one input."""
        names = rows[self.subject]
        return names.str.slice(stop=-5) if self.name == "futures" else names


_DATE = Column("date", "date", "The day that the row is about.")
_SECURITY = Column("security", "text", "A listed share class.")
_RANGE = ("high", "low", "high_snap", "low_snap")

FUTURES = Table(
    "futures",
    Schema(
        _DATE,
        Column("contract", "text", "Root, month code and year, as in CLH2010."),
        Column("settle", "float", "The official settlement price, which may be negative."),
        key=("date", "contract"),
    ),
    subject="contract",
)
SERIES = Table(
    "series",
    Schema(
        _DATE,
        Column("series", "text", "A level, an exchange rate, or an interest rate in percent."),
        Column("close", "float", "The value at the fixing."),
        Column("high", "float", "The day's high.", nullable=True),
        Column("low", "float", "The day's low.", nullable=True),
        Column("high_snap", "float", "The high up to the intraday snap.", nullable=True),
        Column("low_snap", "float", "The low up to the intraday snap.", nullable=True),
        Column("fixing", "text", "The time of day that the row is for."),
        key=("date", "series", "fixing"),
    ),
    subject="series",
    optional={**dict.fromkeys(_RANGE), "fixing": CLOSE},
    kept=_RANGE,
)
STOCKS = Table(
    "stocks",
    Schema(
        _DATE,
        _SECURITY,
        Column("close", "float", "The closing price as traded, never adjusted.", ge=0),
        Column("volume", "float", "Shares traded.", nullable=True, ge=0),
        Column("currency", "text", "That of the price.", nullable=True),
        key=("date", "security"),
    ),
    subject="security",
    optional={"volume": None, "currency": None},
    always_written=("volume",),
    kept=("volume", "currency"),
)
CORPORATE_ACTIONS = Table(
    "actions",
    Schema(
        _DATE,
        _SECURITY,
        Column("action", "text", "What applies before the open of the date.", among=ACTIONS),
        Column("value", "float", "A split's ratio, or an amount per share.", nullable=True, ge=0),
        Column("other", "text", "The new name, the buyer or the new company.", nullable=True),
        Column("id", "text", "Tells apart two actions of one kind and day. Usually empty."),
        Column("currency", "text", "That of the amount, if not the price's.", nullable=True),
        Column(
            "price",
            "float",
            "For rights, the subscription price. The value is then new shares per old one.",
            nullable=True,
            ge=0,
        ),
        key=("date", "security", "action", "id"),
    ),
    subject="security",
    optional={"other": None, "id": "", "currency": None, "price": None},
)
UNIVERSE = Table(
    "universe",
    Schema(
        _DATE,
        _SECURITY,
        Column("issuer", "text", "The company.", nullable=True),
        Column("shares", "float", "Shares outstanding.", nullable=True, ge=0),
        Column(
            "free_float",
            "float",
            "The fraction of shares that can be traded.",
            nullable=True,
            ge=0,
            le=1,
        ),
        Column("in_parent", "bool", "Whether it is a member of the parent index."),
        Column("tier", "text", "Its thematic tier.", nullable=True),
        Column("weight", "float", "Its given weight, as a fraction.", nullable=True, ge=0),
        Column("universe", "text", "The list that the row belongs to. Usually empty."),
        key=("date", "security", "universe"),
    ),
    subject="security",
    optional={
        "universe": "",
        **dict.fromkeys(["issuer", "shares", "free_float", "tier", "weight"]),
        "in_parent": True,
    },
    always_written=("issuer", "shares", "free_float", "in_parent", "tier"),
)
LIMITS = Table(
    "limits",
    Schema(
        _DATE,
        Column("instrument", "text", "A futures root."),
        Column("limit", "float", "Its daily price limit from this date on.", ge=0),
        key=("date", "instrument"),
    ),
    subject="instrument",
)
DISRUPTIONS = Table(
    "disruptions",
    Schema(
        _DATE,
        Column("instrument", "text", "A root, a contract or a series."),
        Column("reason", "text", "What happened.", nullable=True),
        key=("date", "instrument"),
    ),
    subject="instrument",
)
ADMINISTRATOR_DECISIONS = Table(
    "decisions",
    Schema(
        _DATE,
        Column("subject", "text", "An instrument for accept_carry, otherwise a ticker."),
        Column("decision", "text", "What the administrator decided.", among=DECISIONS),
        Column("reason", "text", "Why."),
        Column("level", "float", "For keep, the published level that stands.", nullable=True),
        key=("date", "subject", "decision"),
    ),
    subject="subject",
    optional={"level": None},
)

TABLES = {
    table.name: table
    for table in (
        FUTURES,
        SERIES,
        STOCKS,
        CORPORATE_ACTIONS,
        UNIVERSE,
        LIMITS,
        DISRUPTIONS,
        ADMINISTRATOR_DECISIONS,
    )
}
#: The tables of prices, each with its column of them. The others list events.
PRICE_COLUMNS = {FUTURES.name: "settle", SERIES.name: "close", STOCKS.name: "close"}

#: No file has these columns: they are the rows of prices whose load names a source.
SECOND_SOURCE_PRICES = Table(
    "second_sources",
    Schema(
        _DATE,
        Column("input", "text", "A root, a series, or `stocks`."),
        Column("instrument", "text", "A contract, that series, or a security."),
        Column("source", "text", "Who gave the value."),
        Column("value", "float", "The settlement or the close."),
        key=("date", "input", "instrument", "source"),
    ),
    subject="instrument",
)


def table_named(name: str) -> Table:
    return SECOND_SOURCE_PRICES if name == SECOND_SOURCE_PRICES.name else TABLES[name]
