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
