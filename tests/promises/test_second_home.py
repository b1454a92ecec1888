"""What users stored with the second release opens, whole, and goes on."""

import json
import re
import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from indexloom.operations.home import Home
from tests.operations.desk import ER, Desk, day, lev
from tests.promises.releases import python
from tests.support import index, materialised, series, write_csv
from tests.webhooks import receiver

pytestmark = pytest.mark.slow

SETTINGS = "inbox_quiet_seconds: 0\nindices: [ER, X*]\n"


def published_files(home):
    files = (path for path in home.published.rglob("*") if path.is_file())
    return {str(path.relative_to(home.published)): path.read_bytes() for path in files}


def on_series(name, base_date=None, **parameters):
    return index("leveraged", base_date or day(22), "bcom", underlying=name, factor=1, **parameters)


@pytest.fixture(scope="module")
def old(second_release, tmp_path_factory):
    """A home through 26 January, its backup, and what the release answered about it.

    ER's fall of the 24th was approved, and its price of the 26th is in cents and held. XCHANGED has
    a dated change, XSTARTED was started, and XKEPT keeps a level. An alert is not delivered.
    """
    folder = tmp_path_factory.mktemp("second-home")
    home, times = Home(folder / "home").make(), []

    def release(*arguments):
        return python(second_release, "-m", "pipelines", "--home", home.path, *arguments)

    def run(to):
        release("run", "--to", day(to))
        times.append(datetime.now(UTC).isoformat())

    desk, change = Desk(home, None), {"from": day(24), "factor": 2}
    desk.define(
        ER=ER,
        XHALF=lev("ER", 0.5),
        XCHANGED=on_series("FUND", publish_decimals=2, changes=[change]),
        XSTARTED=on_series("FUND", "2020-01-02", decimals=2),
        XKEPT=on_series("GOLD", decimals=2),
    )
    write_csv(home.inbox / "fund.csv", series("FUND", day(22), [50, 55, 66, 66, 59.4]))
    write_csv(home.inbox / "gold.csv", series("GOLD", day(22), [200, 202, 204, 206, 208]))
    desk.drop({22: 70, 23: 70})
    with receiver() as webhook:
        home.settings_file.write_text(f"{SETTINGS}webhook: {webhook.address}\n")
        release("start", "XSTARTED", day(23), 500)
        run(23)
        desk.drop({24: 42})
        run(24)
        release("decide", "approve", "ER", day(24), "--reason", "a real fall")
        release("decide", "keep", "XKEPT", day(24), "--reason", "too old")
        write_csv(home.inbox / "fix.csv", series("GOLD", day(24), [200]))
        desk.drop({25: 42, 26: 4900})
        webhook.refusals += [(503, {}, b"")] * 10
        run(26)
    assert len(list(home.outbox.glob("*-held.json"))) == 1
    home.settings_file.write_text(SETTINGS)
    release("backup", folder / "backup")

    questions = [("levels", "--as-of", time) for time in times]
    questions += [(name,) for name in ("levels", "restatements", "loads", "decisions")]
    questions += [("levels", "--calculated")]
    answers = {question: release(*question, "--format", "csv") for question in questions}
    holds = json.loads(release("holds", "--format", "json"))
    assert {(hold["ticker"], hold["first_day"]) for hold in holds} == {
        ("ER", day(26)),
        ("XHALF", day(26)),
    }
    return SimpleNamespace(home=home, backup=folder / "backup", answers=answers, holds=holds)


@pytest.fixture(params=["copied", "restored"])
def desk(request, old, cli, tmp_path):
    home = Home(tmp_path / "indexloom-home")
    if request.param == "restored":
        cli("restore", old.backup)
    else:
        shutil.copytree(old.home.path, home.path)
    return Desk(home, cli)


def test_it_opens_unchanged_with_its_hold(old, desk):
    def without_place(holds):
        """The home has moved, and with it the loaded file. A command now names its flag."""
        holds = [hold | {"command": re.sub(r" --flag \w+", "", hold["command"])} for hold in holds]
        return [{key: hold[key] for key in old.holds[0] if key != "file"} for hold in holds]

    for _ in ("as it was left", "after a run"):
        for question, answer in old.answers.items():
            assert desk.cli(*question, "--format", "csv").stdout == answer, question
        assert without_place(desk.json("holds")) == without_place(old.holds)
        assert published_files(desk.home) == published_files(old.home)
        assert "restated" not in desk.run(26)
    assert "kept: " in desk.cli("explain", "XKEPT", day(24)).stdout
    assert "change of rules" in desk.cli("explain", "XCHANGED", day(24)).stdout
    assert "anchor: " in desk.cli("explain", "XSTARTED", day(24)).stdout


def test_the_next_nights_run_and_the_alert_is_delivered(desk):
    with receiver() as webhook:
        desk.set(f"webhook: {webhook.address}")
        desk.drop({26: 49, 29: 56})
        write_csv(desk.home.inbox / "fund.csv", series("FUND", day(29), [65.34]))
        write_csv(desk.home.inbox / "gold.csv", series("GOLD", day(29), [210]))
        desk.run(29)
    assert [body["event"] for body in webhook.heard] == ["held"]
    assert (desk.held(), desk.json("restatements")) == (set(), [])
    assert desk.file(29) == {
        "ER": "80.0000",  # 100 × 56 / 70
        "XHALF": "928.57",  # 1000 × 0.8 × 13/12 × 15/14
        "XCHANGED": "147.84",  # 110 × 1.4 × 0.8 × 1.2
        "XSTARTED": "594.00",  # 500 × 65.34 / 55
        "XKEPT": "107.10",  # The kept 102 × 210 / 200
    }
    assert materialised(desk.home, "ER/levels")[-2:] == [day(26), day(29)]


def test_the_approved_fall_is_not_held_again_when_the_price_before_it_is_corrected(desk):
    # A correction in the first run after an upgrade would be held as the upgrade's.
    desk.run(26)
    desk.drop({23: 71, 26: 49})
    desk.run(26)
    assert desk.held() == set()
    assert desk.file(23)["ER"] == "101.4286"


def test_a_corrected_rule_waits_as_an_upgrade(second_release, cli, tmp_path):
    """The release used UK's row of 15 January, on which its calendar is closed."""
    desk = Desk(Home(tmp_path / "indexloom-home").make(), cli)
    held = [{"name": "UK", "weight": 1}]
    basket = index("basket", day(12), rebalance="quarterly", constituents=held, decimals=2)
    desk.define(XBASKET=basket, inputs={"UK": {"calendar": "nyse"}})
    desk.home.settings_file.write_text(SETTINGS.replace("ER, ", ""))
    write_csv(desk.home.inbox / "uk.csv", series("UK", day(12), [100, 103, 101]))
    python(second_release, "-m", "pipelines", "--home", desk.home.path, "run", "--to", day(16))
    desk.run(16)
    assert "upgrade" in {hold["kind"] for hold in desk.json("holds")}
    assert desk.file(15) == {"XBASKET": "103.00"}
    cli("decide", "approve", "XBASKET", day(16), "--reason", "the rule is right now")
    desk.run(16)
    assert desk.file(15) == {"XBASKET": "100.00"}
