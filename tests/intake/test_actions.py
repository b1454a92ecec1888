"""Invented corporate actions in vendors' layouts, on their own and beside prices."""

import re
from pathlib import Path

import pytest

from indexloom import DataError
from indexloom.intake import ReadOptions, read_paths
from indexloom.intake.parser import read_file
from tests.intake.reading import read, rows_of, said

ACME = {"security": "ACME"}
ACTIONS = {"table": "actions"}
BESIDE = {"security": "ACME", "with_actions": True}
YFINANCE = (
    "Date,Open,High,Low,Close,Adj Close,Volume,Dividends,Stock Splits"
    " / 2022-03-14 00:00:00-04:00,10,11,9,10.1,9.9,3000,0.1,0.0"
    " / 2022-03-15 00:00:00-04:00,10,11,9,10.2,10.2,3000,0.0,3.0"
)
QUANDL = (
    "ticker,date,close,volume,ex-dividend,split_ratio / A,2022-03-14,80,5,0.0,1.0"
    " / A,2022-03-15,20,5,0.0,4.0 / B,2022-03-15,49,5,0.5,1.0"
)
CRSP = "PERMNO,date,DISTCD,DIVAMT,FACPR,PRC / "

LISTS = {
    "yahoo's dividends": (
        "Date,Dividends / 2022-03-14 00:00:00-04:00,0.3",
        ACME,
        "2022-03-14,ACME,dividend,0.3",
    ),
    "yahoo's splits": (
        "Date,Stock Splits / 2022-03-14,3:2 / 2022-06-14,1:8 / 2022-09-14,04:01:00",
        {"name": "ACME_splits.csv"},
        "2022-03-14,ACME,split,1.5 / 2022-06-14,ACME,split,0.125 / 2022-09-14,ACME,split,4",
    ),
    "yfinance's actions": (
        "Date,Dividends,Stock Splits / 2022-03-14,0.3,0.0 / 2022-06-14,0.0,2.0",
        ACME,
        "2022-03-14,ACME,dividend,0.3 / 2022-06-14,ACME,split,2",
    ),
    "a stock that pays nothing": ("Date,Dividends", {}, ""),
    "a column chosen as if of prices": (
        "Date,Dividends / 2022-03-14,0.3",
        {"series": "ACME", "table": "stocks", "column": "Dividends"},
        "2022-03-14,ACME,dividend,0.3",
    ),
    "nasdaq": (
        "Ex/EFF Date,Type,Cash Amount,Declaration Date,Record Date,Payment Date"
        " / 03/04/2022,Cash,$0.30,02/17/2022,03/07/2022,03/21/2022",
        ACME,
        "2022-03-04,ACME,dividend,0.3",
    ),
    "a list with record dates": (
        "Symbol,Record Date,Ex-Div Date,Pay Date,Frequency,Amount"
        " / A,2022-03-16,2022-03-14,2022-04-01,Quarterly,0.3"
        " / A,2022-03-16,2022-03-14,2022-04-01,Special,2",
        {},
        "2022-03-14,A,dividend,0.3 / 2022-03-14,A,special_dividend,2",
    ),
    "the ex-date before any other": (
        "Date,Ticker,Action,Declaration Date,Ex-Dt,Record Date,Amount"
        " / 2022-01-03,A,dividend,2022-02-01,2022-03-14,2022-03-16,0.3",
        {},
        "2022-03-14,A,dividend,0.3",
    ),
    "kinds headed type": (
        "date,security,type,amount / 2022-03-14,A,split,5 / 2022-03-15,B,dividend,0.3",
        {},
        "2022-03-14,A,split,5 / 2022-03-15,B,dividend,0.3",
    ),
    "vendors' words": (
        "Ex Date,Ticker,Action,Amount / 2022-03-14,A,Stock Split,5 / 2022-03-14,B,Cash Dividend,1"
        " / 2022-03-14,C,Reverse Split,10 / 2022-03-14,D,Special Cash,2",
        {},
        "2022-03-14,A,split,5 / 2022-03-14,B,dividend,1 / 2022-03-14,C,split,0.1"
        " / 2022-03-14,D,special_dividend,2",
    ),
    "amounts and ratios apart": (
        "Ex Date,Ticker,Event,Amount,Ratio / 2022-03-14,A,Split,0,5-for-1"
        " / 2022-03-14,B,Dividend,0.3,1",
        {},
        "2022-03-14,A,split,5 / 2022-03-14,B,dividend,0.3",
    ),
    "counts of shares, and a vendor's ids": (
        "id,ticker,execution_date,split_from,split_to / E1f,A,2022-03-14,2,3",
        {},
        "2022-03-14,A,split,1.5",
    ),
    "from and to the other way round": (
        "date,description,ratio,from_factor,to_factor / 2022-03-14,4-for-1 split,0.25,4,1",
        ACME,
        "2022-03-14,ACME,split,4",
    ),
    "amounts adjusted and not": (
        "date,recordDate,period,value,unadjustedValue / 2022-03-14,2022-03-16,Quarterly,0.1,0.4",
        ACME,
        "2022-03-14,ACME,dividend,0.4",
    ),
    "a bare amount, once told": (
        "ex_date,security,amount / 2022-03-14,A,0.3",
        ACTIONS,
        "2022-03-14,A,dividend,0.3",
    ),
    "one stock of several": (
        "Ticker,Ex-Dividend Date,Dividend / A,2022-03-14,1 / ACME,2022-03-15,2",
        ACME,
        "2022-03-15,ACME,dividend,2",
    ),
    "a column for each stock": (
        "Date,A,LOW / 2022-03-14,0.3,0 / 2022-06-14,,0.5",
        {"name": "dividends.csv", **ACTIONS},
        "2022-03-14,A,dividend,0.3 / 2022-06-14,LOW,dividend,0.5",
    ),
    "one stock's column of splits": (
        "Date,A,ACME / 2022-03-14,2,0 / 2022-06-14,,3",
        {"name": "splits.csv", **ACTIONS, **ACME},
        "2022-06-14,ACME,split,3",
    ),
    "only the actions of several tickers": (
        "Price,Close,Close,Dividends,Dividends / Ticker,A,B,A,B / Date,,,, / 2022-03-14,9,8,0,0.5",
        ACTIONS,
        "2022-03-14,B,dividend,0.5",
    ),
    "no headings": (
        "2022-03-14,0.3",
        {"name": "A_dividends.csv", **ACTIONS},
        "2022-03-14,A,dividend,0.3",
    ),
    "special dividends in a column": (
        "Ticker,Ex Date,Dividend,Special Dividend / A,2022-03-14,0.3,1",
        {},
        "2022-03-14,A,dividend,0.3 / 2022-03-14,A,special_dividend,1",
    ),
    "special dividends by a flag, and one that is cancelled": (
        "Ticker,Ex Date,Dividend,Special,Status / A,2022-03-14,2,true,Paid"
        " / B,2022-03-14,1,false,C / C,2022-03-14,1,false,Cancelled",
        {},
        "2022-03-14,A,special_dividend,2 / 2022-03-14,B,dividend,1",
    ),
    "the word date first": (
        "Ticker,Date Declared,Date Payable,Date Ex,Dividend / A,2022-02-01,2022-04-01,2022-03-14,1",
        {},
        "2022-03-14,A,dividend,1",
    ),
    "a chosen column of dates": (
        "Ticker,Pay Date,Dividend / A,2022-03-14,1",
        {"date_column": "Pay Date"},
        "2022-03-14,A,dividend,1",
    ),
}


@pytest.mark.parametrize("layout", LISTS)
def test_lists_of_actions(layout):
    text, options, expected = LISTS[layout]
    file = read(text, **options)
    assert ([batch.table for batch in file.batches], rows_of(file)) == (["actions"], expected)


BESIDE_PRICES = {
    "quandl": (QUANDL, {"with_actions": True}, "2022-03-15,A,split,4 / 2022-03-15,B,dividend,0.5"),
    "alpha vantage": (
        "timestamp,close,adjusted_close,volume,dividend_amount,split_coefficient"
        " / 2022-03-15,20,20,5,0.0000,2.0 / 2022-03-14,40,20,5,0.3000,1.0",
        BESIDE,
        "2022-03-14,ACME,dividend,0.3 / 2022-03-15,ACME,split,2",
    ),
    "tiingo": (
        "date,close,adjClose,divCash,splitFactor / 2022-03-14T00:00:00.000Z,40,39,0.3,1.0",
        BESIDE,
        "2022-03-14,ACME,dividend,0.3",
    ),
    "yfinance with several tickers": (
        "Price,Adj Close,Adj Close,Close,Close,Dividends,Dividends,Stock Splits,Stock Splits"
        " / Ticker,A,LOW,A,LOW,A,LOW,A,LOW / Date,,,,,,,, / 2022-03-14,1,2,3,4,0.0,0.5,2.0,0.0",
        {"with_actions": True},
        "2022-03-14,A,split,2 / 2022-03-14,LOW,dividend,0.5",
    ),
    "crsp since 2022": (
        "PERMNO,DlyCalDt,DlyPrc,DlyOrdDivAmt,DlyNonOrdDivAmt,DlyFacPrc / 90001,20220314,40,0.3,2,1"
        " / 90001,20220315,20,0,0,2 / 90001,20220316,16,0,4,1.25",
        {"with_actions": True},
        "2022-03-14,90001,dividend,0.3 / 2022-03-14,90001,special_dividend,2"
        " / 2022-03-15,90001,split,2",
    ),
    "crsp": (
        CRSP + "90001,20220314,1232,0.3,0,40 / 90001,20220314,1272,2,0,40"
        " / 90001,20220315,5523,0,1,20 / 90001,20220316,3763,4,0.25,16",
        {"with_actions": True},
        "2022-03-14,90001,dividend,0.3 / 2022-03-14,90001,special_dividend,2"
        " / 2022-03-15,90001,split,2 / 2022-03-16,90001,spin_off,4",
    ),
}


@pytest.mark.parametrize("vendor", BESIDE_PRICES)
def test_actions_beside_prices(vendor):
    text, options, expected = BESIDE_PRICES[vendor]
    file = read(text, **options)
    assert [batch.table for batch in file.batches] == ["stocks", "actions"]
    assert rows_of(file, "actions") == expected


def test_columns_that_are_left_out_name_the_option():
    file = read(QUANDL)
    assert [batch.table for batch in file.batches] == ["stocks"]
    assert "left out: ex-dividend, split_ratio. For stocks, --with-actions" in said(file)


def test_split_adjusted_prices_volumes_and_dividends_become_those_traded():
    file = read(YFINANCE, **BESIDE, split_adjusted=True)
    assert rows_of(file, "stocks") == "2022-03-14,ACME,30.3,1000 / 2022-03-15,ACME,10.2,3000"
    assert rows_of(file, "actions") == "2022-03-14,ACME,dividend,0.3 / 2022-03-15,ACME,split,3"


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (YFINANCE, ACME, "does not move with its split on 2022-03-15"),
        (YFINANCE, {**ACME, "split_adjusted": True}, "undone but not stored"),
        ("Date,Stock Splits / 2022-03-14,1/4", ACME, "Yahoo has written it both ways"),
        ("Date,Dividends,Capital Gains / 2022-03-14,1,2", ACME, "Capital Gains are left out"),
        (",action,value / 2022-03-14,SPLIT,0.25", ACME, "writes the inverse"),
        (
            "Date,Dividends,Stock Splits / 2022-03-14,0.3,0 / 2022-06-14,0,2",
            ACME,
            "Yahoo divides what comes before a split",
        ),
        (
            "Date,Close,Dividend / 2022-01-31,9,0 / 2022-02-28,9,1 / 2022-03-31,9,0"
            " / 2022-04-29,9,0",
            BESIDE,
            "their dates are not the actions' ex-dates",
        ),
        ("Date,Close,Divid. Paid Out / 2022-03-14,9,1", BESIDE, "is not known as dividends"),
        (
            "Ticker,Ex-Date,Pay Date,Amount / A,2022-03-14,2022-04-01,1 / A,,2021-12-01,1",
            {},
            "rows without an ex-date are left out: line 3",
        ),
        ("Date,Dividend (p) / 2022-03-14,12", ACME, "is in hundredths"),
        (CRSP + "90001,20220314,3225,45,-1,44", {"with_actions": True}, "mergers, liquidations"),
        (
            "Ex/EFF Date,Type,Amount,Record Date / 03/14/2022,Cash,$0.30,03/16/2022"
            " / N/A,Cash,$0.25,12/16/2021",
            ACME,
            "rows without an ex-date are left out: line 3",
        ),
    ],
)
def test_what_may_be_wrong_is_a_warning(text, options, warning):
    assert warning in "\n".join(read(text, **options).warnings)


def test_a_series_among_adjusted_files_says_that_it_is_not_undone():
    Path("A.csv").write_text("Date,Close,Adj Close,Volume\n2022-03-14,10,9,5\n")
    Path("A_splits.csv").write_text("Date,Stock Splits\n2022-03-15,4:1\n")
    prices, _ = read_paths([Path()], ReadOptions(split_adjusted=True))
    assert "give --table stocks" in prices.warnings[0]
    prices, _ = read_paths([Path()], ReadOptions(split_adjusted=True, table="stocks"))
    assert rows_of(prices) == "2022-03-14,A,40,1"


def test_a_split_that_is_only_announced_is_not_undone():
    text = "Date,Dividends,Stock Splits / 2022-03-14,0.3,0 / 2150-06-15,0,2"
    assert "ACME,dividend,0.3 " in rows_of(read(text, **ACME, split_adjusted=True))


WORDED = "Ex Date,Ticker,Type,Amount,Ratio,Other / 2022-03-14,A,"
REFUSED = [
    ("ex_date,security,amount / 2022-03-14,A,0.3", {}, "Give --table actions"),
    ("ex_date,security,amount / 2022-03-14,A,0.3", {"table": "stocks"}, "Give --table actions"),
    ("date,security,amount / 2022-03-14,A,0.3", {}, "Give --table actions"),
    ("date,value / 2022-03-14,0.3", {"name": "A_dividends.csv", **ACME}, "Give --table actions"),
    ("Ex-Date,Symbol,Dividend,Price / 2022-03-14,A,1,40", {}, "Give --table actions, or --table"),
    ("date,security,DPS / 2022-03-14,A,0.3", {}, "Give --table actions"),
    ("2022-03-14,0.3", {"name": "A_dividends.csv", **ACME}, "Give --table actions"),
    (
        "Date,A,B / 2022-03-14,0.3,0",
        {"name": "dividends.csv", "table": "stocks"},
        "--table actions",
    ),
    ("Date,A,B / 2022-03-14,0.3,0", {"name": "dividends_2022.csv"}, "--table actions"),
    ("Date,Amount / 2022-03-14,0.3", {"name": "A_dividend_history.csv"}, "--table actions"),
    ("Symbol,Ex-Date,Payout,Close / A,2022-03-14,1,40", {}, "Give --table actions, or --table"),
    ("Date,Symbol,Action,Quantity,Amount / 2022-03-14,A,Dividend,100,30", {}, "a holder got"),
    ("Ticker,Updated,Dividend Date,Dividend / A,2022-05-02,2022-03-14,1", {}, "--date-column"),
    ("Ticker,Date Paid,Dividend / A,2022-03-14,1", {}, "Date Paid is not the day"),
    ("Date,Symbol,Split / 2022-03-14,A,1 to 4", {}, "which shares are the new ones"),
    ("date,close,closeunadj / 2022-03-14,10,40", ACME, "which closeunadj seems to have"),
    ("Date,Dividends / 2022-03-14,0.3", {}, "give --security NAME"),
    ("Symbol,Record Date,Amount / A,2022-03-16,0.3", {}, "Record Date is not the ex-date"),
    ("Symbol,Pay Date,Amount / A,2022-03-16,0.3", {}, "Pay Date is not the day"),
    (WORDED + "Stock Dividend,5,,", {}, "is paid in shares"),
    (WORDED + "Buyback,5,,", ACTIONS, "must be one of split"),
    (WORDED + "Spin-off,,0.25,", {}, "a spin_off needs an amount per share"),
    (WORDED + "Merger,45,,B", {}, "would be cash"),
    (WORDED + "Dividend,2%,,", {}, "is a percentage"),
    (WORDED + "Dividend,1,, / 2022-03-14,A,Dividend,2,,", {}, "tell them apart in a column `id`"),
    ("date,ticker,action,value / ,A,split,4:1 / 2022-03-14,B,split,2", {}, "line 2: date"),
    ("exDate,symbol,ratio,fromFactor,toFactor / 2022-03-14,A,0.25,1,4", {}, "is not the ratio"),
    (YFINANCE, BESIDE, "Give --split-adjusted"),
    (QUANDL, {"split_adjusted": True}, "as traded already"),
    (
        "Date,Close,Dividends,Stock Splits / 2022-03-14,9.8731241,0.1,0.0",
        BESIDE,
        "auto_adjust=False",
    ),
    (
        "Date,Close,Split Factor / 2022-03-14,9,2 / 2022-03-15,9,2 / 2022-03-16,9,2",
        BESIDE,
        "is not one of single events",
    ),
    ("PERMNO,date,DIVAMT,FACPR,PRC / 90001,20220314,4,0.25,16", {"with_actions": True}, "DISTCD"),
]


@pytest.mark.parametrize(("text", "options", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_a_refusal_names_the_way_forward(text, options, message):
    with pytest.raises(DataError, match=re.escape(message)):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Date,SP500,Dividend / 2022-03-14,4000,60", {}, "2022-03-14,SP500,4000"),
        ("Date,A / 2022-03-14,20.5", {"name": "high_dividend.csv"}, "2022-03-14,A,20.5"),
        ("Date,A / 2022-03-14,20.5", {"name": "with_dividends.csv"}, "2022-03-14,A,20.5"),
        ("Date,DIV / 2022-03-14,20.5", {}, "2022-03-14,DIV,20.5"),
        ("Date,Amount / 2022-03-14,20.5", {}, "2022-03-14,Amount,20.5"),
        ("date,series,amount / 2022-03-14,A,20.5", {}, "2022-03-14,A,20.5"),
        ("date,ticker,type,value / 2022-03-14,A,Monthly,2", {}, "2022-03-14,A,2"),
        ("record_date,rate / 2022-03-14,2.5", {}, "2022-03-14,data,2.5"),
        ("date,ticker,type,close / 2022-03-14,A,Stock,20", {}, "2022-03-14,A,20"),
        ("Date,Symbol,Close,Ex-Date / 2022-03-14,A,20,2022-05-02", {}, "2022-03-14,A,20"),
        ("date,ticker,amount / 2022-03-14,A,20", {"table": "series"}, "2022-03-14,A,20"),
    ],
)
def test_a_word_of_actions_does_not_make_a_series_into_them(text, options, expected):
    assert rows_of(read(text, **options), "series") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Symbol,Ex-Date,Amount,Currency\nAAA,2024-03-14,1.00,USD",
            {"action": "dividend", "value": 1, "currency": "USD"},
        ),
        (
            "Symbol,Ex-Date,Dividend (p),Currency\nAAA,2024-03-14,12,GBP",
            {"action": "dividend", "value": 12},
        ),
        (
            "Symbol,Ex-Date,Type,Amount\nAAA,2024-03-14,Return of Capital,4",
            {"action": "capital_return", "value": 4},
        ),
        (
            "Symbol,Ex-Date,Type,Ratio,Subscription Price\nAAA,2024-03-14,Rights Issue,1:4,50",
            {"action": "rights", "value": 0.25, "price": 50},
        ),
        (
            "date,security,action,value,price\n2024-03-14,AAA,rights,1:4,50",
            {"action": "rights", "value": 0.25, "price": 50},
        ),
        (
            "date,security,action,value,price\n2024-03-14,AAA,dividend,1,50",
            {"action": "dividend", "value": 1},
        ),
    ],
)
def test_currencies_and_subscription_prices(tmp_path, text, expected):
    (path := tmp_path / "dividends.csv").write_text(text)
    (batch,) = read_file(path).batches
    row = batch.rows[["action", "value", "currency", "price"]].iloc[0]
    assert row.dropna().to_dict() == expected
