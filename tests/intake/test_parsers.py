"""Contracts, numbers and dates: spellings, a fuzz run, and random tables in random dialects."""

import csv
import gzip
import io
import math
import random
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest

from indexloom import DataError
from indexloom.engine.tables import ACTIONS, ACTIONS_WITH_OTHER, TABLES, contract_name
from indexloom.intake.cells.contracts import is_spread, read_contract, with_month
from indexloom.intake.cells.dates import DateOrderError, read_dates
from indexloom.intake.cells.numbers import is_numeric, read_number, read_quote, read_ratio
from tests.intake.reading import read


def resolved(name, day):
    contract = read_contract(name)
    year = contract.years(np.array([day], "datetime64[D]"))[0]
    return contract_name(contract.root, year, contract.month)


@pytest.mark.parametrize(
    "name",
    [
        "CLH2010",
        "CLH10",
        "clh0",
        "CLH0 Comdty",
        "CL_2010H",
        "CL H10",
        "CL Mar10",
        "CL MAR 2010",
        "CLMAR10",
        "CL 2010-03",
        "CLH0^1",
        "CME/CLH2010",
        "NYMEX:CLH2010",
        "/CLH10",
        "CLH10.NYM",
    ],
)
def test_spellings_of_one_contract(name):
    assert resolved(name, "2010-02-05") == "CLH2010"


@pytest.mark.parametrize(
    ("name", "day", "expected"),
    [
        ("C H10", "2010-01-04", "CH2010"),
        ("ZCH10", "2010-01-04", "CH2010"),
        ("ZFH24", "2024-01-04", "FVH2024"),
        ("CLH0", "2009-12-31", "CLH2010"),
        ("CLH0", "2019-12-31", "CLH2020"),
        ("CLZ9", "2009-12-01", "CLZ2009"),
        ("CLZ9", "2010-01-04", "CLZ2019"),
        ("FVU99", "1999-06-01", "FVU1999"),
        ("FVH00", "1999-12-01", "FVH2000"),
    ],
)
def test_roots_and_short_years(name, day, expected):
    assert resolved(name, day) == expected


@pytest.mark.parametrize("name", ["NG1 Comdty", "HG1", "CL1", "FV2 Comdty", "DGS10", "H2014", "CL"])
def test_what_is_no_contract(name):
    assert read_contract(name) is None


@pytest.mark.parametrize(
    ("text", "parts", "expected"),
    [
        ("117'205", 32, 117 + 20.5 / 32),
        ("117-202", 32, 117 + 20.25 / 32),
        ("117'207", 32, 117 + 20.75 / 32),
        ("102'013", 32, 102 + 1.375 / 32),
        ("117-20+", 32, 117 + 20.5 / 32),
        ("117-20¾", 32, 117 + 20.75 / 32),
        ("117'20.5", 32, 117 + 20.5 / 32),
        ("117'20", 32, 117.625),
        ("117'32", 32, None),
        ("117'204", 32, None),
        ("414'6", 8, 414.75),
        ("414-2s", 8, 414.25),
        ("414 1/2", None, 414.5),
        ("414'8", 8, None),
    ],
)
def test_fractional_prices(text, parts, expected):
    assert read_quote(text, parts) == expected


@pytest.mark.parametrize(
    ("text", "comma", "expected"),
    [
        ("$1,234.50", False, 1234.5),
        ("(37.63)", False, -37.63),
        ("\u221237,63 €", True, -37.63),
        ("1\u202f234,5", True, 1234.5),
        ("1'234.5", False, 1234.5),
        ("1,23,456.5", False, 123456.5),
        ("1,5E-03", True, 0.0015),
        ("12,34.5", False, None),
        ("0,123", False, None),
        ("1.2.3", True, None),
        ("--1", False, None),
        ("5M", False, None),
    ],
)
def test_numbers(text, comma, expected):
    assert read_number(text, comma) == expected


@pytest.mark.parametrize(
    "text",
    [
        "2024-1-31",
        "2024/01/31",
        "20240131",
        "31.01.2024",
        "1/31/24",
        "31-Jan-24",
        "31JAN2024",
        "Jan 31, 2024",
        "45322",
        "Wednesday, January 31st, 2024",
        "31. Januar 2024",
        "2024年1月31日",
        "45322.75",
        "1706659200",
        "1/31/2024 4:00 PM",
        "2024-01-31T23:00:00-05:00",
    ],
)
def test_spellings_of_one_date(text):
    assert read_dates([text], None)[0].tolist() == [date(2024, 1, 31)]


_PIECES = [
    *"0123456789" * 3,
    *"-+.,'/: ()%$eE^_TZHKs\t\n\0²½٣５\u2212ßİ年",  # noqa: RUF001
    *["CL", "ZC", "MAR", "Jan", "2010", "1e999", " Comdty", "00:00", "9" * 400, "-for-", "inf"],
]


def test_no_text_crashes_a_parser():
    chance = random.Random(7)
    for _ in range(15_000):
        text = "".join(chance.choices(_PIECES, k=chance.randint(0, 9)))
        with suppress(DateOrderError):
            assert len(read_dates([text], chance.choice([None, True, False]))[0]) == 1
        if contract := read_contract(text) or read_contract(with_month("CL", text)):
            assert 1 <= contract.month <= 12
        values = read_number(text), read_number(text, True, True, True), read_quote(text, 32)
        assert not any(value is not None and math.isnan(value) for value in values)
        assert is_numeric(text) or values[0] is None
        is_spread(text), read_ratio(text), read_quote(text, 8)


CURRENCIES = ["GBp", "GBP", "JPY", None]


def random_rows(chance, name):
    """Rows of one table, in the order of its key, with a day after the 12th among them."""

    def amount():
        return float(Decimal(chance.randint(1, 10**8)).scaleb(-chance.choice([1, 2, 4, 6])))

    def action():
        kind = chance.choice(ACTIONS)
        other = "NEW" if kind in ACTIONS_WITH_OTHER else None
        value, id_ = None if kind == "rename" else amount(), chance.choice(["", "extra"])
        price = chance.choice([amount(), None]) if kind == "rights" else None
        return [kind, value, other, id_, chance.choice(CURRENCIES), price]

    names = chance.sample(["AAPL", "BRK.B", "NA", "Société", "A, B; C", 'The "X"'], 2)
    makers = {
        "futures": lambda: [chance.choice([1, -1]) * amount()],
        "series": lambda: [amount(), chance.choice([amount(), None]), None, None, None, "close"],
        "stocks": lambda: [amount(), float(chance.randint(0, 10**9)), chance.choice(CURRENCIES)],
        "actions": action,
        "universe": lambda: [
            *(names[0], 5e9, chance.random(), chance.random() < 0.5, "gold", chance.random(), "DOW")
        ],
        "limits": lambda: [amount()],
        "disruptions": lambda: [chance.choice(["limit, up", "two\nlines", None])],
    }
    subjects = ["CH2031", "CLZ2030"] if name == "futures" else sorted(names)
    first = date(chance.randint(1995, 2025), chance.randint(1, 12), 13)
    days = [first + timedelta(n) for n in (0, *sorted(chance.sample(range(1, 300), 3)))]
    return [[day, subject, *makers[name]()] for day in days for subject in subjects]


def in_random_dialect(chance, headings, rows):
    comma, gap = chance.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")])
    style = chance.choice(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%Y%m%d", ""]
    )
    missing, currency = chance.choice(["", "NA", "#N/A", "null", "-"]), chance.choice(["", "$"])

    def spelt(value):
        if isinstance(value, date):
            return value.strftime(style) or (value - date(1899, 12, 30)).days
        if isinstance(value, float):
            marks = str.maketrans({",": gap, ".": comma})
            return currency + f"{Decimal(repr(value)):,f}".translate(marks)
        return missing if value is None else value

    order = chance.sample(range(len(headings)), len(headings))
    case = chance.choice([str.lower, str.upper, lambda text: text.replace("_", " ").title()])
    lines = [[spelt(row[i]) for i in order] for row in chance.sample(rows, len(rows))]
    lines.insert(chance.randrange(len(lines)), [])
    title, footer = (chance.choice([[], [[text], []]]) for text in ("Prices", "Source: us"))
    stream = io.StringIO()
    csv.writer(
        stream,
        delimiter=chance.choice(",;\t|"),
        lineterminator=chance.choice(["\n", "\r\n"]),
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*title, [case(headings[i]) for i in order], *lines, *footer])
    raw = stream.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return chance.choice([raw, gzip.compress(raw)])


@pytest.mark.parametrize("name", [name for name in TABLES if name != "decisions"])
def test_random_tables_in_random_dialects_read_back(name):
    chance, headings = random.Random(name), TABLES[name].schema.names
    for _ in range(60):
        rows = random_rows(chance, name)
        (batch,) = read(in_random_dialect(chance, headings, rows)).batches
        found = batch.rows[headings].assign(date=batch.rows["date"].dt.date).astype(object)
        assert (batch.table, found.where(found.notna(), None).values.tolist()) == (name, rows)


def test_a_damaged_file_is_read_or_refused_but_crashes_nothing():
    chance, refused = random.Random(7), 0
    for name in [name for name in TABLES if name != "decisions"] * 60:
        raw = bytearray(
            in_random_dialect(chance, TABLES[name].schema.names, random_rows(chance, name))
        )
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(raw) + 1)
            raw[at : at + chance.choice([0, 1, 9, 999])] = chance.choice(_PIECES).encode()
        try:
            read(bytes(raw))
        except DataError:
            refused += 1
    assert 0 < refused < 420
