"""The inbox, the schedule, the sensor and the webhook, without the daemon."""

from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from indexloom.operations.home import Home
from pipelines.automation import build_automation
from pipelines.definitions import definitions
from pipelines.instance import open_instance
from pipelines.job import JOB_NAME
from tests.support import crude, table, write_csv

pytestmark = pytest.mark.slow

MARCH = crude().query("date > '2010-02-26'")


def automation(home):
    return build_automation(home.path, Home(home.path).settings.schedule)


def last_day(cli):
    return cli("levels", "TR", "--format", "csv").stdout.splitlines()[-1][:10]


def test_a_refused_file_is_set_aside_and_holds_up_no_other(published, cli):
    (published.inbox / "a.csv").write_text("date,contract,settle\n2010-03-01,CLJ2010,8o\n")
    write_csv(published.inbox / "vendor/b.csv", MARCH)
    assert "a.csv, line 2" in cli("run", "TR", status=1).stderr
    assert "line 2" in (published.inbox / "refused/a.csv.reason.txt").read_text()
    assert (published.inbox / "refused/a.csv").exists()
    assert (published.inbox / "loaded/3/b.csv").exists()
    assert last_day(cli) == "2010-03-31"
    cli("run", "TR")


def test_a_file_that_is_still_being_copied_is_not_read(published, cli):
    text = MARCH.to_csv(index=False)
    (published.inbox / "other.csv.part").write_text(text)
    with (published.inbox / "march.csv").open("w") as copying:
        copying.write(text[:200])
        copying.flush()
        assert "march.csv: still being written" in cli("run", "TR").stderr
        assert last_day(cli) == "2010-02-26"
        copying.write(text[200:])
    cli("run", "TR")
    assert last_day(cli) == "2010-03-31"


def test_the_sensor_asks_once_for_each_state_of_a_quiet_inbox(home):
    sensor = automation(home).resolve_sensor_def("inbox")
    assert sensor.default_status == dg.DefaultSensorStatus.RUNNING
    with open_instance(home) as instance:
        context = dg.build_sensor_context(instance=instance)
        assert isinstance(sensor(context), dg.SkipReason)
        write_csv(home.inbox / "march.csv", MARCH)
        home.settings_file.write_text("inbox_quiet_seconds: 600")
        assert isinstance(sensor(context), dg.SkipReason)
        home.settings_file.write_text("inbox_quiet_seconds: 0")
        assert isinstance(sensor(context), dg.RunRequest)
        assert isinstance(sensor(context), dg.SkipReason)
        write_csv(home.inbox / "april.csv", MARCH)
        assert isinstance(sensor(context), dg.RunRequest)


def test_the_schedule_skips_a_day_off_unless_something_was_missed(published, cli):
    nightly = automation(published).resolve_schedule_def("nightly")
    assert (nightly.cron_schedule, nightly.execution_timezone) == (
        "30 19 * * *",
        "America/New_York",
    )
    assert nightly.default_status == dg.DefaultScheduleStatus.RUNNING

    def tick(day):
        time = datetime(2010, 2, day, 19, 30, tzinfo=ZoneInfo("America/New_York"))
        return nightly(dg.build_schedule_context(scheduled_execution_time=time))

    assert isinstance(tick(27), dg.RunRequest)
    cli("run", "--to", "2010-02-26")
    assert isinstance(tick(27), dg.SkipReason)
    assert isinstance(tick(26), dg.RunRequest)

    published.settings_file.write_text("schedule: {at: 6:05, time_zone: Europe/London}")
    moved = automation(published).resolve_schedule_def("nightly")
    assert (moved.cron_schedule, moved.execution_timezone) == ("5 6 * * *", "Europe/London")


def test_the_job_catches_up_and_marks_an_overdue_level(published, cli):
    write_csv(published.inbox / "march.csv", MARCH)
    with open_instance(published) as instance:
        assert (
            automation(published)
            .resolve_job_def(JOB_NAME)
            .execute_in_process(instance=instance)
            .success
        )
        key = dg.AssetCheckKey(dg.AssetKey(["TR", "levels"]), "warnings")
        check = instance.get_latest_asset_check_evaluation_record(key).evaluation
    assert last_day(cli) == "2010-03-31"
    assert (check.passed, check.description[:37]) == (
        False,
        "overdue: waiting for CL of 2010-04-01",
    )
    assert "the level of 2010-04-01 is overdue" in cli("status", "TR").stdout
    assert "overdue" not in cli("status", "BSISE").stdout


def test_the_webhook_hears_each_thing_once_even_after_it_was_down(published, cli, webhook):
    write_csv(published.inbox / "fix.csv", table("date,contract,settle\n2010-02-26,CLJ2010,82"))
    webhook.status = 503
    message = cli("run", "TR").stderr
    assert "did not take the restatement message (status 503)" in message
    assert "secret" not in message

    webhook.status = 200
    (published.inbox / "bad.csv").write_text("date,contract,settle\n2010-03-01,CLJ2010,8o\n")
    cli("run", "TR", status=1)
    cli("run", "TR")
    assert [body["event"] for body in webhook.heard] == ["failure", "overdue", "restatement"]
    assert "bad.csv, line 2" in webhook.heard[0]["text"]
    assert [row["ticker"] for row in webhook.heard[2]["restatements"]] == ["ER", "X2", "TR"]


def test_a_broken_definition_fails_the_nightly_run_aloud(home, webhook):
    (home.indices / "typo.yaml").write_text("BCLSE: {roll_stat: 5}")
    job = definitions().resolve_job_def(JOB_NAME)
    with open_instance(home) as instance:
        assert not job.execute_in_process(instance=instance, raise_on_error=False).success
    assert "roll_stat: unknown key" in webhook.heard[0]["text"]
