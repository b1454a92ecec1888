"""The outbox, each chat service's form, and the heartbeat."""

import json

import pytest

from indexloom.operations.alerts import deliver_alerts, outbox, send_alerts
from indexloom.operations.alerts.forms import body_of, format_of
from indexloom.operations.home import Home

HOSTILE = "<!channel> @everyone [x](http://example.invalid) ``` & \U0001f4c8\n" * 2000


@pytest.mark.slow
def test_a_refusal_while_the_webhook_is_down_is_sent_later_and_shown_meanwhile(desk, webhook):
    webhook.status = 503
    (desk.home.inbox / "correction.csv").write_text("garbage\n")
    desk.run(24, status=1)
    states = [row["state"] for row in desk.json("status") if not row["ticker"]]
    assert states == ["refused", "undelivered"]
    webhook.status = 200
    desk.run(24)
    (heard,) = webhook.heard
    assert "correction.csv" in heard["text"]

    desk.drop({24: 72}, "correction.csv")
    desk.run(24)
    assert all(row["ticker"] for row in desk.json("status"))


def test_a_suspension_is_heard_once(desk, webhook):
    desk.decide("suspend", "ER", 24)
    desk.run(24)
    assert [(body["event"], body["text"]) for body in webhook.heard] == [
        ("suspension", "indexloom: suspended: ER, INV, X2, 2024-01-24: checked")
    ]


@pytest.mark.parametrize(
    "refusal",
    [
        (429, {"Retry-After": "7"}, b""),
        (503, {"Retry-After": "7"}, b""),
        (429, {}, b'{"retry_after": 7.0}'),
    ],
)
def test_a_short_pause_is_waited_out(home, webhook, refusal, monkeypatch):
    pauses = []
    monkeypatch.setattr(outbox.time, "sleep", pauses.append)
    webhook.refusals = [refusal]
    send_alerts(Home(home.path), ["a fault"], restated=False)
    assert ([pause for pause in pauses if pause > 1], len(webhook.heard)) == ([7], 1)


@pytest.mark.parametrize("status", [429, 503])
def test_a_long_pause_is_honoured_by_later_runs(home, webhook, monkeypatch, status):
    webhook.refusals = [(status, {"Retry-After": "600"}, b"")]
    send_alerts(Home(home.path), ["a fault"], restated=False)
    deliver_alerts(Home(home.path))
    assert (webhook.asked, webhook.heard) == (1, [])
    later = outbox.time.time() + 601
    monkeypatch.setattr(outbox.time, "time", lambda: later)
    deliver_alerts(Home(home.path))
    assert (len(webhook.heard), outbox.waiting(home)) == (1, [])


def test_a_message_that_is_refused_for_itself_holds_up_no_other(home, webhook):
    webhook.refusals = [(400, {}, b"")]
    send_alerts(Home(home.path), ["a fault"], ["a late level"], restated=False)
    assert ([body["event"] for body in webhook.heard], len(outbox.waiting(home))) == (
        ["overdue"],
        1,
    )


@pytest.mark.parametrize(
    ("url", "form"),
    [
        ("https://hooks.slack.com/services/T/B/x", "slack"),
        ("https://discord.com/api/webhooks/1/x", "discord"),
        ("https://prod-1.westus.logic.azure.com:443/workflows/x", "teams"),
        ("https://x.environment.api.powerplatform.com/powerautomate/x", "teams"),
        ("https://discord.com/api/webhooks/1/x/slack", "discord as slack"),
        ("https://notdiscord.com/hook", "json"),
        ("https://notdiscord.com/hooks/slack", "json"),
    ],
)
def test_the_form_follows_the_host(url, form):
    assert format_of(url) == form


def test_each_form_keeps_to_its_size_and_mentions_nobody():
    slack, discord, teams = (body_of({"text": HOSTILE}, f) for f in ("slack", "discord", "teams"))
    assert len(slack["text"]) <= 4000
    assert "<!channel>" not in slack["text"]
    assert len(discord["content"].encode("utf-16-le")) <= 2 * 2000
    assert (discord["allowed_mentions"], discord["content"].count("```")) == ({"parse": []}, 2)
    (as_slack,) = body_of({"text": HOSTILE}, "discord as slack").values()
    assert (len(as_slack.encode("utf-16-le")) <= 2 * 2000, "@everyone" in as_slack) == (True, False)
    (attachment,) = teams["attachments"]
    assert (teams["type"], attachment["content"]["type"]) == ("message", "AdaptiveCard")
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    for text in (HOSTILE, "\u20ac" * 50_000, "\n" * 50_000):
        assert len(json.dumps(body_of({"text": text}, "teams"))) < 28_000


def test_a_form_can_be_set_for_a_gateway(home, webhook):
    with home.settings_file.open("a") as settings:
        settings.write("webhook_format: discord\n")
    send_alerts(Home(home.path), ["a fault"], restated=False)
    assert webhook.heard[0]["content"] == "```\nindexloom: a fault\n```"


def alert(home, address, form, text="a fault"):
    home.settings_file.write_text(f"webhook: {address}\nwebhook_format: {form}\n")
    send_alerts(Home(home.path), [text], restated=False)


def test_discord_is_asked_to_wait_and_not_asked_again_after_a_404(home, webhook):
    webhook.refusals = [(404, {}, b"")]
    alert(home, f"{webhook.address}?thread_id=7", "discord")
    alert(home, f"{webhook.address}?thread_id=7", "discord", "another")
    assert (webhook.asked, webhook.path) == (1, "/secret?thread_id=7&wait=true")
    alert(home, f"{webhook.address}-new", "discord")
    assert (webhook.asked, outbox.waiting(home)) == (3, [])


@pytest.mark.parametrize(
    ("text", "asked", "left"),
    [
        (b"1", 1, 0),
        (b"Delivery failed: the endpoint returned HTTP error 413", 1, 1),
        (b"Delivery failed: the endpoint returned HTTP error 502", 2, 0),
        (b"Text is required.", 1, 1),
    ],
)
def test_a_teams_connector_has_its_error_in_the_text(home, webhook, text, asked, left):
    webhook.refusals = [(200, {}, text)]
    alert(home, webhook.address, "teams")
    assert (webhook.asked, len(outbox.waiting(home))) == (asked, left)


@pytest.mark.slow
def test_the_heartbeat_is_called_only_when_nothing_needs_attention(desk, webhook):
    desk.set(f"heartbeat: {webhook.address}")
    desk.run(24)
    assert webhook.beats == 1
    desk.run(24, "ER")
    desk.run(25)
    desk.drop({25: 7300})
    desk.run(25)
    assert webhook.beats == 1
    desk.drop({25: 73})
    desk.run(25)
    assert webhook.beats == 2
