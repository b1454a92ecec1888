"""What users stored with the first release opens, whole, and goes on."""

import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from indexloom.operations.home import Home
from tests.promises.releases import python
from tests.support import calc, crude, materialised, stock, table, write_csv

pytestmark = pytest.mark.slow


def published_files(home):
    return {path.name: path.read_bytes() for path in home.published.glob("levels-*.csv")}


@pytest.fixture(scope="module")
def old(first_release, tmp_path_factory):
    """A home with a correction, a withdrawal, decisions and a backup, and what it answered."""
    folder = tmp_path_factory.mktemp("first-home")
    home = Home(folder / "home").make()
    home.settings_file.write_text("inbox_quiet_seconds: 0\n")

    def release(*arguments):
        return python(first_release, "-m", "pipelines", "--home", home.path, *arguments)

    def correct(name, row):
        release("load", write_csv(folder / name, table(f"date,contract,settle\n{row}")))

    times = []

    def run():
        release("run", "TR")
        times.append(datetime.now(UTC).isoformat())

    stock(home, release, last="2010-02-26")
    run()
    write_csv(home.path / "data/fix.csv", table("date,contract,settle\n2010-02-17,CLJ2010,78"))
    release("load", home.path / "data/fix.csv")
    correct("wrong.csv", "2010-02-19,CLJ2010,90")
    run()
    release("withdraw", "row", "CLJ2010", "2010-02-19", "--reason", "a typo")
    release("decide", "disruption", "CL", "2010-02-23", "--reason", "limit up")
    release("decide", "suspend", "X2", "2010-02-24", "--reason", "in doubt")
    run()
    release("backup", folder / "backup")

    questions = [("levels", "--as-of", time) for time in times]
    questions += [(name,) for name in ("levels", "restatements", "loads", "decisions")]
    answers = {question: release(*question, "--format", "csv") for question in questions}
    assert len(set(answers.values())) == len(answers) - 1
    return SimpleNamespace(home=home, backup=folder / "backup", answers=answers)


@pytest.mark.parametrize("restored", [False, True])
def test_it_opens_unchanged_and_the_next_night_runs(old, restored, cli, tmp_path):
    home = Home(tmp_path / "indexloom-home")
    if restored:
        cli("restore", old.backup)
    else:
        shutil.copytree(old.home.path, home.path)
    assert "assets.bookkeeping" in (home.dagster / "dagster.yaml").read_text()

    for _ in ("as it was left", "after a run"):
        for question, answer in old.answers.items():
            assert cli(*question, "--format", "csv").stdout == answer, question
        assert published_files(home) == published_files(old.home)
        assert "restated" not in cli("run", "TR").stderr
    assert "CLJ2010" in cli("explain", "TR", "2010-02-17").stdout

    night = crude(last="2010-03-01").tail(4)
    for folder in (home.inbox, home.path / "data"):
        write_csv(folder / "night.csv", night)
    cli("run", "TR")
    assert cli("restatements", "--format", "csv").stdout == old.answers["restatements",]
    files = published_files(home)
    assert files.pop("levels-2010-03-01.csv").count(b"2010-03-01") == 3
    assert files == published_files(old.home)
    levels = cli("levels", "--from", "2010-03-01", "--format", "csv").stdout.splitlines()
    assert levels[1:] == calc(home, cli).splitlines()[-3:]
    days = materialised(home, "TR/levels")
    assert (days[0], len(days), days[-1]) == ("2010-02-01", 20, "2010-03-01")


def test_it_holds_nothing_until_its_settings_say_so(old, cli, tmp_path):
    home = Home(tmp_path / "indexloom-home")
    shutil.copytree(old.home.path, home.path)

    def night(day, price):
        rows = table(f"date,contract,settle\n{day},CLJ2010,{price}")
        write_csv(home.inbox / "night.csv", rows)
        return cli("run", "TR").stderr

    assert "published although flagged" in night("2010-03-01", 130)
    assert "levels-2010-03-01.csv" in published_files(home)
    home.settings_file.write_text("inbox_quiet_seconds: 0\npublication: {hold: doubtful}")
    assert "held" not in night("2010-03-02", 131)
    assert "held: ER 2010-03-03" in night("2010-03-03", 13100)
    assert "levels-2010-03-03.csv" not in published_files(home)
