"""What a newcomer meets first."""

import re
from pathlib import Path

import pytest

from pipelines.cli.help import PANELS
from tests.support import index, series, write_csv, write_yaml


@pytest.mark.parametrize("command", [[], ["load"], ["decide"], ["decide", "approve"]])
def test_help_shows_no_python_type_for_a_flag_or_an_argument(cli, command):
    assert not re.search("<bool>|<list", cli(*command, "--help").stdout)


def test_help_begins_with_what_is_done_every_day(cli):
    listed = re.findall(r"(?m)^│ ([a-z]+) ", cli("--help").stdout)
    assert listed == [name for names in PANELS.values() for name in names]
    assert listed[:3] == ["status", "holds", "run"]


def test_sample_can_be_repeated_and_overwrites_nothing(cli):
    cli("sample")
    cli("sample")
    Path("tutorial/fixed.csv").write_text("mine")
    Path("tutorial/CL.csv").unlink()
    assert "fixed.csv is there already" in cli("sample", status=1).stderr
    assert Path("tutorial/fixed.csv").read_text() == "mine"
    assert not Path("tutorial/CL.csv").exists()


def test_init_after_start_adds_the_commented_settings(cli):
    cli("start", "BCLS2LT", "2024-01-03", "50.68")
    cli("init")
    settings = Path("indexloom-home/settings.yaml").read_text()
    assert "\nindices: [BCLS2LT]\n" in settings
    assert "#webhook:" in settings
    assert "settings.yaml" not in cli("init").stderr


def test_status_shows_a_level_as_clients_have_it_or_to_eight_digits(home, cli, tmp_path):
    whole = index("leveraged", "2024-01-08", underlying="A", factor=1)
    write_yaml(home.indices / "own.yaml", {"ALL": whole, "TWO": whole | {"publish_decimals": 2}})
    cli("load", write_csv(tmp_path / "a.csv", series("A", "2024-01-08", [30, 31])))
    cli("run", "ALL", "TWO", "--to", "2024-01-09")
    rows = [line.split() for line in cli("status", "ALL", "TWO").stdout.splitlines()[1:]]
    assert [row[2] for row in rows] == ["103.33333", "103.33"]


def test_a_load_in_the_wrong_folder_says_that_it_begins_a_home(cli, tmp_path):
    file = write_csv(tmp_path / "a.csv", series("A", "2024-01-08", [30, 31]))
    assert "begins one" not in cli("load", file, "--dry-run").stderr
    assert cli("load", file).stderr.count("begins one") == 1
    assert "begins one" not in cli("load", file).stderr


def test_a_dry_run_of_an_empty_home_begins_no_other(cli):
    cli("init")
    assert "begins one" not in cli("run", "BCLSE", "--dry-run").stderr


def test_status_says_why_a_new_index_is_not_run(home, cli, tmp_path):
    whole = index("leveraged", "2024-01-08", underlying="A", factor=1)
    write_yaml(home.indices / "own.yaml", {"OLD": whole, "NEW": whole})
    write_yaml(home.settings_file, {"indices": ["OLD"]})
    cli("load", write_csv(tmp_path / "a.csv", series("A", "2024-01-08", [30, 31])))
    old, new = cli("status", "OLD", "NEW").stdout.splitlines()[1:]
    assert "a run will materialise it" in old
    assert "not among" not in old
    assert "`indexloom run NEW` will materialise it" in new
    assert "not among the settings' `indices`" in new


def test_levels_as_of_a_time_before_their_publication_says_so(home, cli, tmp_path):
    write_yaml(
        home.indices / "own.yaml", {"X": index("leveraged", "2024-01-08", underlying="A", factor=1)}
    )
    cli("load", write_csv(tmp_path / "a.csv", series("A", "2024-01-08", [30, 31])))
    cli("run", "X", "--to", "2024-01-09")
    assert "published by then" in cli("levels", "X", "--as-of", "2024-01-10T20:00Z").stderr
