"""Files read by a mapping, and the mappings that are printed."""

import json
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml

from indexloom import DataError, calculate
from indexloom.intake import ReadOptions, read_file
from indexloom.intake.containers import workbooks
from tests.intake.reading import read, read_both_ways, rows_of, said, tables_of
from tests.support import index, write_yaml

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples/mappings"
SERIES = {"table": "series", "columns": {"date": "When", "series": "What", "close": "Px"}}
FEED = "What,Px,When,Kind / A,1.5,2024-03-04,spot / B,2,never,swap"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mapping(table="series", keys=None, **columns):
    return {"table": table, "columns": columns, **(keys or {})}


@pytest.mark.parametrize(
    ("name", "rows"),
    {
        "central_bank_fixings": "EURBRL,4.8866 / USDBRL,4.4416",
        "cme_settlements": "CLJ2024,61.64 / NGJ2024,2.538",
        "ishares_germany": "KT:NYSE,KITE TOOLS,,,true,,0.615 / "
        "KT:Xetra,KIES UND TON AG,,,true,,0.38",
        "nse_bhavcopy": "KITE,212.35,7400,INR / LOOM,55.1,800,INR",
        "nse_derivatives": "KITEINDEX50H2024,8130.4 / KITEINDEX50J2024,8171.95",
        "vanguard_holdings": "KITE,Kite Tools Inc,,,true,,0.6425 / "
        "LOOM,Loom Fabrics plc,,,true,,0.3575",
    }.items(),
)
def test_an_example_loads_its_rows(name, rows, cli):
    path = EXAMPLES / f"{name}.yaml"
    file = read_file(next(EXAMPLES.glob(f"{name}*.csv")), ReadOptions.read({"mapping": path}))
    assert rows_of(file) == " / ".join(f"2024-03-04,{row}" for row in rows.split(" / "))
    assert file.warnings == []
    schema = json.loads(cli("schema", "--mapping").stdout)
    jsonschema.validate(yaml.safe_load(path.read_text("utf-8")), schema)


@pytest.mark.parametrize(
    ("content", "given", "rows"),
    [
        (FEED, SERIES | {"where": {"Kind": "spot"}}, "2024-03-04,A,1.5"),
        (FEED, SERIES | {"where": {"Kind": "SPOT"}}, "2024-03-04,A,1.5"),
        (FEED, SERIES | {"where": {"4": {"not": ["swap"]}}}, "2024-03-04,A,1.5"),
        ("A report / what | PX | when / A | 1,5 | 4.3.2024", SERIES, "2024-03-04,A,1.5"),
        (
            "Y,M,D,Cents / 2024,3,4,7381",
            mapping(
                date={"join": ["Y", "M", "D"], "with": "/", "format": "%Y/%m/%d"},
                series={"value": "A"},
                close={"column": "Cents", "scale": 0.01},
            ),
            "2024-03-04,A,73.81",
        ),
        (
            "Day,Root,Month,Px / 2024-03-04,ZF,Jun24,107'16 / 2024-03-04,77,202409,5",
            mapping("futures", date="Day", root="Root", month="Month", settle="Px"),
            "2024-03-04,77U2024,5 / 2024-03-04,FVM2024,107.5",
        ),
        (
            "Day,M,Y,Px / 2024-03-04,Z,24,1 / 2024-03-04,March,2025,2 / 2024-03-04,6,5,3",
            mapping("futures", date="Day", root={"value": "cl"}, month="M", year="Y", settle="Px"),
            "2024-03-04,CLH2025,2 / 2024-03-04,CLM2025,3 / 2024-03-04,CLZ2024,1",
        ),
        (
            "Day,LOW,MID / 2024-03-04,1,2",
            mapping("series", {"wide": "all", "scale": 10}, date="Day"),
            "2024-03-04,LOW,10 / 2024-03-04,MID,20",
        ),
        (
            "Name,2024-03-04,2024-03-05 / A,1,2",
            mapping("series", {"wide": "all", "transposed": True}),
            "2024-03-04,A,1 / 2024-03-05,A,2",
        ),
        (
            "Day,Who,Kind,Sum / 2024-03-04,A,D,0.3 / 2024-03-04,B,S,2:1",
            mapping(
                "actions",
                date="Day",
                security="Who",
                action={"column": "Kind", "rename": {"D": "dividend", "S": "split"}},
                value="Sum",
            ),
            "2024-03-04,A,dividend,0.3 / 2024-03-04,B,split,2",
        ),
        (
            "Day,Paid / 2024-03-04,0 / 2024-03-05,25 / 2024-03-06,",
            mapping(
                "actions",
                date="Day",
                security={"value": "A"},
                action={"value": "dividend"},
                value={"column": "Paid", "scale": 0.01},
            ),
            "2024-03-05,A,dividend,0.25",
        ),
        (
            "Day,Who,Part,In / 2024-03-04,A,0.9%,Y",
            mapping(
                "universe",
                date="Day",
                security="Who",
                weight={"column": "Part", "scale": 0.01},
                in_parent="In",
                free_float={"value": 1},
            ),
            "2024-03-04,A,,,1,true,,0.009",
        ),
        (
            "Since,Product,Cap / 2024-03-04,C,30",
            mapping("limits", date="Since", instrument="Product", limit="Cap"),
            "2024-03-04,C,30",
        ),
        (
            '{"out": {"rows": [{"k": "040324", "q": {"p": 1.5}}]}}',
            mapping(date={"column": "k", "format": "%d%m%y"}, series={"value": "A"}, close="p"),
            "2024-03-04,A,1.5",
        ),
        (
            '[[1709510400000, "7", "7.5"], [1709596800000, "8", "8.5"]]',
            mapping(date=1, series={"value": "A"}, close=3),
            "2024-03-04,A,7.5 / 2024-03-05,A,8.5",
        ),
    ],
)
def test_what_a_mapping_states(content, given, rows):
    assert rows_of(read(content, mapping=given)) == rows


@pytest.mark.parametrize(
    ("title", "name", "keys"),
    [
        ("As of 4 March 2024 / ", "list-2020-01-02.csv", {}),
        ("", "cm04MAR2024bhav.csv", {}),
        ("", "eod_20240304.csv", {}),
        ("", "PR040324.csv", {"date": {"format": "%d%m%y"}}),
    ],
)
def test_rows_without_a_date_take_the_titles_or_the_names(title, name, keys):
    content, given = f"{title}What,Px / A,1", mapping(series="What", close="Px", **keys)
    assert rows_of(read(content, name, mapping=given)) == "2024-03-04,A,1"
    assert rows_of(read(content, name, mapping=given, day="2024-03-05")) == "2024-03-05,A,1"


def test_a_workbook_with_real_dates_and_several_sheets():
    rows = pd.DataFrame({"When": [date(2024, 3, 4)], "What": "A", "Px": 1.5})
    with pd.ExcelWriter("book.xlsx") as book:
        rows.to_excel(book, sheet_name="Today", index=False, startrow=2)
        rows.rename(columns={"Px": "Old"}).to_excel(book, sheet_name="Other", index=False)
    given = mapping(date={"column": "When", "format": "%d/%m/%Y"}, series="What", close="Px")
    file = read_both_ways(Path("book.xlsx"), mapping=given)
    assert rows_of(file) == "2024-03-04,A,1.5"
    assert "the mapping is not for them: Other" in file.warnings[0]
    assert read_both_ways(Path("book.xlsx"), mapping=given | {"sheet": "today"}).warnings == []


@pytest.mark.parametrize(
    ("content", "given", "problem"),
    [
        (
            "What,Pxs,When / A,1,2024-03-04",
            SERIES,
            "line 1: the mapping names 'Px', which it lacks. Did you mean 'Pxs'?",
        ),
        ("What,Px,Px,When / A,1,2,2024-03-04", SERIES, "columns 2, 3 are all headed 'Px'"),
        (FEED, SERIES, "line 3: When 'never' of B is not a date"),
        ("2024-03-04,1", mapping(date=1, close=3), "names column 3, and it has 2"),
        (
            "When,Px / 2024-03-04,1",
            mapping(date={"column": "When", "format": "%d/%m/%Y"}, close="Px"),
            "is not a date like %d/%m/%Y",
        ),
        ("1112024,1", mapping(date={"column": 1, "format": "%d%m%Y"}, close=2), "is not a date"),
        ("What,Px,When / A,1.5,2024-03-04", SERIES | {"decimal": ","}, "with a decimal comma"),
        ("What,Px / A,1", mapping(series="What", close="Px"), "give --day"),
        (
            ",B / Date,Close / 2024-03-04,1",
            mapping("series", {"header": 2}, date=1, close={"column": 2, "under": "A"}),
            "no longer stands under 'A'",
        ),
        (
            FEED,
            mapping(date="When", clos="Px"),
            "columns.clos: the table has no such column. Did you mean 'close'?",
        ),
        (FEED, mapping(date="When"), "the series table also needs close"),
        (FEED, SERIES | {"wher": {}}, "Did you mean 'where'?"),
        (FEED, {"columns": {}}, "say which `table`"),
        (FEED, mapping("futures", root="What", settle="Px"), "`root` with `month` and `year`"),
        (FEED, mapping(close={"column": "Px", "format": "%Y"}), "only dates have a `format`"),
    ],
)
def test_what_does_not_fit_is_refused(content, given, problem):
    with pytest.raises(DataError, match=re.escape(problem)):
        read(content, mapping=given)


def test_a_filter_that_meets_nothing_and_an_idle_option_are_warned_of():
    file = read(FEED, mapping=SERIES | {"where": {"Kind": ["sport"]}}, column="Px")
    assert rows_of(file) == ""
    assert [warning.split(": ", 1)[1] for warning in file.warnings] == [
        "--column has no effect beside its mapping",
        "no row has 'sport' under Kind. Did you mean 'spot'?",
        "the mapping's `where` keeps no row",
    ]


def test_a_file_that_cannot_be_guessed_gets_advice_and_a_draft(cli):
    Path("odd.csv").write_text("Stamp;Thing;Mark;Other\n04032024;A;1,5;2\n")
    assert "--print-mapping" in cli("load", "odd.csv", "--dry-run", status=1).stderr
    draft = cli("load", "odd.csv", "--print-mapping").stdout
    assert re.search(r"#   3  Mark +'1,5'", draft)
    for heading in ('{column: Stamp, format: "%d%m%Y"}', "Thing", "Mark"):
        draft = draft.replace('"?"', heading, 1)
    Path("odd.yaml").write_text(draft)
    assert "2024-03-04,A,1.5" in cli("load", "odd.csv", "--dry-run", "--mapping", "odd.yaml").stdout


def test_the_settings_name_a_mapping_and_the_load_records_it(home, cli):
    given = SERIES | {"where": {"Kind": ["spot"]}}
    files = {"a*.csv": {"mapping": "feed.yaml"}, "b*.csv": {"mapping": given}}
    write_yaml(home.make().settings_file, {"files": files | {"c*.csv": {"mapping": "lost.yaml"}}})
    write_yaml(home.path / "feed.yaml", given)
    for name in "abc":
        Path(f"{name}.csv").write_text(FEED.replace(" / ", "\n") + "\n")
    assert "lost.yaml" in cli("load", "a.csv", "b.csv", "c.csv", status=1).stderr
    recorded = home.warehouse.records("SELECT mapping FROM record.loads WHERE kind = 'file'")
    assert [json.loads(text)["where"] for (text,) in recorded] == [given["where"]] * 2


def test_a_program_gives_a_mapping_and_options_for_frames_and_files():
    feed = pd.DataFrame({"When": ["04/03/2024", "05/03/2024"], "What": "A", "Px": [100, 110]})
    Path("own.csv").write_text("date,series,close\n2024-03-06,A,99\n")
    indices = {"X": index("leveraged", "2024-03-04", underlying="A", factor=1)}
    found = calculate(
        "X", [feed, "own.csv"], indices, mapping=SERIES, day_first=True, same_day=True
    )
    assert found.levels["level"].tolist() == pytest.approx([100, 110, 99])
    with pytest.raises(DataError, match="Did you mean 'same_day'"):
        calculate("X", feed, indices, sameday=True)


HOLDINGS = "As of 2024-03-04 / Ticker,Holdings name,Market value,Weight (%)"


@pytest.mark.parametrize(
    ("content", "options", "row", "warning"),
    [
        (f"{HOLDINGS} / A,Acme,97,97 / CASH,Meadow Bancorp,3,3", {}, "CASH,Meadow Bancorp", ""),
        (f"{HOLDINGS} / ZQ,Zephyr,60,60 / ZQ.,Zinc plc,40,40", {}, "ZQ.,Zinc plc", ""),
        ("Date,LRG,MID,SML / 2024-03-04,4078,2921,1301", {"series": "LRG"}, "LRG,4078", ""),
        ("date,series,close / 2024-03-03,C,1 / 2024-03-04,C,2", {}, "03-03,C,1", "a Sunday"),
        ("Date,Dividend Yield / 2024-03-04,1.36", {}, "Dividend Yield,1.36", "is no price"),
        ("Date,Contract,Last / 2024-03-04,CLJ24,70", {}, "CLJ2024,70", "the last trade's"),
        ("Date,Close / 2024-03-04,1", {"day": "2024-03-05"}, "03-04", "--day has no effect"),
        ("Date,Code,ISIN,Close / 2024-03-04,A,X1,1 / 2024-03-05,A,X2,9", {}, "A,9", "ISIN is not"),
        ("Report Date,Time,Close / 2024-03-05,2024-03-04,1", {}, "03-05", "Time has other dates"),
        (
            "date,security,Part / 2024-03-04,A,60 / 2024-03-04,B,40",
            {"table": "universe"},
            "B",
            "Part adds",
        ),
    ],
)
def test_a_guess_reads_rightly_and_warns_of_what_it_leaves(content, options, row, warning):
    file = read(content, **options)
    assert row in rows_of(file)
    assert warning in said(file)
    assert bool(file.warnings) == bool(warning)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("SYMBOL,SERIES,CLOSE,TIMESTAMP / ACME,EQ,1,04-MAR-2024", "SYMBOL and SERIES could each"),
        ("Date,LRG,MID,SML / 2024-03-04,4078,2921,1301", "MID may be the price, or one name"),
        ("date,series,close / 2024-03-04,A,$1.01 / 2024-03-05,A,99¢", "line 3: close '99¢'"),
        (
            "Date,Ticker,Share of it,Shares / 2024-03-04,A,60%,5 / 2024-03-04,B,40%,7",
            "adds up to 100",
        ),
    ],
)
def test_a_guess_that_would_give_wrong_rows_is_refused(content, problem):
    with pytest.raises(DataError, match=problem):
        read(content)


def exports(reference):
    options = {"quandl-corn-H2014.csv": {"contract": "CH2014"}}
    return {path: options.get(path.name, {}) for path in sorted((reference / "exports").iterdir())}


@pytest.mark.slow
def test_real_files_give_the_same_rows_by_their_printed_mappings(reference):
    for path, options in exports(reference).items():
        assert tables_of(read_both_ways(path, **options)), path


def test_a_workbook_that_calamine_refuses_is_read_by_another_library(reference, monkeypatch):
    paths = sorted((reference / "exports").glob("*.xls*"))
    expected = [tables_of(read_file(path)) for path in paths]
    monkeypatch.setattr(workbooks, "_by_calamine", lambda *_: 1 / 0)
    assert len(paths) == 2
    assert [tables_of(read_file(path)) for path in paths] == expected


@pytest.mark.slow
def test_the_newest_allowed_libraries_read_the_same(reference, tmp_path, cli):
    """A plain install does not see constraints.txt."""
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([tmp_path / "venv/bin/pip", "install", "-q", "--no-compile", ROOT], check=True)
    files = [path for path, options in exports(reference).items() if not options]
    command = [
        "load",
        "--dry-run",
        *files,
        reference / "faults/mappings/xls-called-damaged/levels.xls",
    ]
    printed = subprocess.run(
        [tmp_path / "venv/bin/indexloom", *command], capture_output=True, text=True
    )
    assert printed.returncode == 0, printed.stderr
    assert printed.stdout == cli(*command).stdout
