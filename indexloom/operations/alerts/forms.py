"""An alert in the form that its receiver asks for."""

import re
from collections.abc import Mapping
from html import escape
from typing import Any, Literal
from urllib.parse import urlsplit

from indexloom.operations.settings import WebhookFormat

# Discord has a second address for each webhook, which takes messages in Slack's form.
Form = WebhookFormat | Literal["discord as slack"]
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


def format_of(url: str, chosen: WebhookFormat | None = None) -> Form:
    """The one `chosen` in the settings, or else the one that the address asks for."""
    parts = urlsplit(url)
    host = f".{parts.hostname}"
    named = (name for name, hosts in _HOSTS.items() if host.endswith(tuple(f".{h}" for h in hosts)))
    by_host: WebhookFormat = next(iter(named), "json")
    form = chosen or by_host
    path = parts.path.rstrip("/")
    if path.endswith("/slack") and chosen != "json" and (form == "discord" or "/webhooks/" in path):
        return "discord as slack"
    return form


def body_of(alert: Mapping[str, Any], form: Form) -> Mapping[str, Any]:
    """Users' text must not become a mention or a link."""
    text = alert["text"]
    if form == "slack":
        return {"text": _within(escape(text, quote=False), SLACK_CHARACTERS), "mrkdwn": False}
    if form == "discord":
        return {"content": _fenced(text), "allowed_mentions": {"parse": []}}
    if form == "discord as slack":
        # That address cannot forbid mentions, so a space of no width breaks them up.
        return {"text": _fenced(text.replace("@", "@\u200b"))}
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


def query_of(form: Form) -> dict[str, str]:
    """Without `wait`, Discord answers before it knows whether it can post the message."""
    return {"wait": "true"} if form.startswith("discord") else {}


def status_of(status: int, text: str, form: Form) -> int:
    """A Teams connector answers 200 to all. Its text is a count of messages, or else the error."""
    if form != "teams" or status != 200 or re.fullmatch(r"\d*|ok|\{\}", text.strip().lower()):
        return status
    named = re.search(r"HTTP error ([45]\d\d)", text)
    return int(named[1]) if named else 400


def _fenced(text: str) -> str:
    fence = "```\n"
    content = _within(text.replace("`", "'"), DISCORD_CHARACTERS - 2 * len(fence))
    return f"{fence}{content}\n```"


def _within(text: str, most: int) -> str:
    """Counted in UTF-16 units, which is the strictest way."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * most:
        return text
    return units[: 2 * (most - len(CUT))].decode("utf-16-le", "ignore") + CUT
