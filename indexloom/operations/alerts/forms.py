"""An alert in the form that its receiver asks for."""

from collections.abc import Mapping
from html import escape
from typing import Any
from urllib.parse import urlsplit

from indexloom.operations.settings import WebhookFormat

_HOSTS: dict[WebhookFormat, tuple[str, ...]] = {
    "slack": ("hooks.slack.com", "hooks.slack-gov.com"),
    "discord": ("discord.com", "discordapp.com"),
    "teams": ("logic.azure.com", "api.powerplatform.com", "webhook.office.com"),
}
# Slack truncates far above this, and advises it. Discord refuses more.
SLACK_CHARACTERS = 4000
DISCORD_CHARACTERS = 2000
# Teams takes 28 kB in all, and JSON spells a character in up to six bytes.
TEAMS_CHARACTERS = 3000
TEAMS_LINES = 40
CUT = "… `indexloom status` has the rest."


def format_of(url: str) -> WebhookFormat:
    parts = urlsplit(url)
    # Discord's address for messages in Slack's form.
    if parts.path.endswith("/slack"):
        return "json"
    for name, hosts in _HOSTS.items():
        if f".{parts.hostname}".endswith(tuple(f".{host}" for host in hosts)):
            return name
    return "json"


def body_of(alert: Mapping[str, Any], form: WebhookFormat) -> Mapping[str, Any]:
    """Users' text must not become a mention or a link."""
    text = alert["text"]
    if form == "slack":
        return {"text": _within(escape(text, quote=False), SLACK_CHARACTERS), "mrkdwn": False}
    if form == "discord":
        fence = "```\n"
        content = _within(text.replace("`", "'"), DISCORD_CHARACTERS - 2 * len(fence))
        return {"content": f"{fence}{content}\n```", "allowed_mentions": {"parse": []}}
    if form == "teams":
        lines = _within(text, TEAMS_CHARACTERS).splitlines()
        if len(lines) > TEAMS_LINES:
            lines[TEAMS_LINES:] = [CUT]
        blocks = [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in lines
        ]
        card = {"type": "AdaptiveCard", "version": "1.2", "body": blocks}
        attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
        return {"type": "message", "attachments": [attachment | {"contentUrl": None}]}
    return alert


def _within(text: str, most: int) -> str:
    """Counted in UTF-16 units, which is the strictest way."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * most:
        return text
    return units[: 2 * (most - len(CUT))].decode("utf-16-le", "ignore") + CUT
