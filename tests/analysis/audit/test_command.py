"""`indexloom audit` in a home."""

from datetime import datetime

import openpyxl
import pytest

from tests.analysis.audit.support import column, values_of
from tests.support import crude, index, series, write_csv, write_yaml


def test_the_workbook_has_the_lineage_its_values_and_where_they_came_from(published, cli):
    said = cli("audit", "tr", "--from", "2010-02-03", "--output", "tr.xlsx").stderr
    assert "TR from 2010-02-03 to 2010-02-26. Every day agrees." in said
    sheets = values_of("tr.xlsx")
    assert list(sheets) == ["summary", "TR", "X2", "ER", "inputs", "origins"]
    assert ("every day agrees", "yes") in [row[:2] for row in sheets["summary"]]
    day = datetime(2010, 2, 3)
    # CLH2010 is at 70, 70.25 and 70.5.
    assert column(sheets["ER"], "level")[day] == pytest.approx(100 * 70.5 / 70)
    assert column(sheets["inputs"], "CLH2010")[day] == 70.5
    (origin,) = (row for row in sheets["origins"] if row[:2] == (day, "CLH2010"))
    assert origin[3].endswith("crude.csv")
    assert (origin[2], origin[4], origin[5]) == (70.5, 10, 2)
    sheet = openpyxl.load_workbook("tr.xlsx")["TR"]
    assert sheet.freeze_panes == "C2"
    assert [cell.data_type for cell in sheet["B"][1:4]] == ["n", "f", "f"]


def test_a_load_or_an_edit_since_the_last_run_is_not_in_it(published, cli, tmp_path):
    cli("load", write_csv(tmp_path / "fix.csv", crude(last="2010-02-10").assign(settle=75)))
    (published.indices / "family.yaml").unlink()
    assert "Every day agrees" in cli("audit", "X2", "--output", "x2.xlsx").stderr
    assert column(values_of("x2.xlsx")["inputs"], "CLH2010")[datetime(2010, 2, 1)] == 70


def test_a_held_level_is_audited_and_marked(published, cli, tmp_path):
    monday = crude(last="2010-03-01").tail(4)
    cli("load", write_csv(tmp_path / "cents.csv", monday.assign(settle=monday["settle"] * 100)))
    cli("run", "ER")
    said = cli("audit", "ER", "--output", "er.xlsx").stderr
    assert "clients do not have the stored level of 2010-03-01" in said
    assert list(column(values_of("er.xlsx")["ER"], "published").values())[-2:] == [1, 0]


def test_a_stored_level_that_was_tampered_with_fails_the_audit(published, cli):
    with published.warehouse.transaction() as connection:
        connection.execute("UPDATE levels SET level = 99 WHERE ticker = 'X2' AND day(date) = 9")
    said = cli("audit", "TR", "--output", "tr.xlsx", status=1).stderr
    assert "do not give the stored level of X2 on 2010-02-09" in said
    assert ("every day agrees", "NO") in [row[:2] for row in values_of("tr.xlsx")["summary"]]


def test_names_stay_text_and_sheets_stay_apart(home, cli, tmp_path):
    hostile, long = "=1+1", "A_TICKER_OF_MORE_THAN_THIRTY_ONE_LETTERS"
    cli("load", write_csv(tmp_path / "a.csv", series(hostile, "2024-01-08", [100, 101, 102])))
    follower = {"prices": {"date": "Inputs"}, "level": "level[t-1] * date / date[t-1]"}
    indices = {
        "Inputs": index("leveraged", "2024-01-08", underlying=hostile, factor=1, name="=2+2"),
        long: index("formula", "2024-01-08", **follower),
    }
    write_yaml(home.indices / "own.yaml", indices)
    cli("run", long)
    cli("audit", long, "--output", "own.xlsx")
    workbook = openpyxl.load_workbook("own.xlsx")
    assert workbook.sheetnames == ["summary", long[:31], "Inputs (2)", "inputs", "origins"]
    assert (workbook["inputs"]["B1"].value, workbook["inputs"]["B1"].data_type) == (hostile, "s")
    assert "date (2)" in next(workbook[long[:31]].values)
    assert all(cell.data_type != "f" for cell in workbook["summary"]["A"])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["TR", "--output", "tr.csv"], 2, "must end in .xlsx"),
        (["TR", "--output", "nowhere/tr.xlsx"], 2, "no such folder"),
        (["TR", "--from", "2011-01-01", "--output", "tr.xlsx"], 1, "2010-02-01 to 2010-02-26"),
        (["TR", "--to", "2009-01-01", "--output", "tr.xlsx"], 1, "no stored level in that period"),
        (["BNGSE", "--output", "tr.xlsx"], 1, "BNGSE has no stored level"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(
    published, cli, tmp_path, arguments, status, message
):
    said = cli("audit", *arguments, status=status).stderr
    assert message in " ".join(said.replace("│", "").split())
    assert not list(tmp_path.glob("*tr.*"))
