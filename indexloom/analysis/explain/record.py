"""What is on record about a day: its chain-links, warnings, suspension, restatements and holds."""

from collections.abc import Callable

from indexloom.analysis.explain.stored_day import StoredDay
from indexloom.catalogue.differences import changes_of
from indexloom.engine.hooks.explained_day import shown
from indexloom.operations.publication.holds import Hold
from indexloom.warehouse.decisions import decisions_of_day
from indexloom.warehouse.flags import flags_of_day, releases_of_day
from indexloom.warehouse.levels import read_levels
from indexloom.warehouse.published import restatements_of_day


def add_chain_links(day: StoredDay) -> None:
    if (anchor := day.definition.anchor) and day.date < anchor.date:
        day.event(f"warm-up: no level is published before the anchor of {anchor.date}")
    elif anchor:
        day.event(f"anchor: the level of {anchor.date} is given as {shown(anchor.level)}")
    for first, text in changes_of(day.definition):
        if first == day.date:
            day.event(f"change of rules: from this day on, {text}")
        elif first < day.date:
            day.event(f"rules in force: since {first}, {text}")
        else:
            day.event(f"not yet in force: from {first} on, {text}")
    if day.date in day.kept:
        day.event(f"kept: the published level stands whatever the data says ({day.kept[day.date]})")
    elif earlier := [kept for kept in day.kept if kept < day.date]:
        day.event(f"chain-linked: it chains on from the level of {max(earlier)}, which was kept")


def add_record(day: StoredDay, holds: Callable[[], list[Hold]]) -> None:
    key = day.warehouse, day.ticker, day.date
    for check, message in flags_of_day(*key):
        day.event(f"{check.replace('_', ' ')}: {message}")
    for each in releases_of_day(*key):
        when = f"{each.time:%Y-%m-%dT%H:%M:%SZ}"
        who = f"by {each.account}" if each.event == "approved" else f"in a run by {each.account}"
        day.event(
            f"flag {each.event}: {who} at {when}: {each.reason} ({each.flag}, {each.message})"
        )
    decisions = decisions_of_day(*key)
    if "retire" in decisions:
        day.event(f"retired: its last level ({decisions['retire']})")
    if "suspend" in decisions:
        day.event(f"suspended: this level is withheld from publication ({decisions['suspend']})")
    for old, new, time, cause in restatements_of_day(*key):
        values = f"from {'none' if old is None else old} to {'none' if new is None else new}"
        day.event(f"restatement: {values} at {time:%Y-%m-%dT%H:%M:%SZ}, by {cause}")
    published = read_levels(day.warehouse, [day.ticker], day.date, day.date)["level"].tolist()
    is_due = day.ticker in day.home.enabled and day.date >= day.definition.first_day
    if is_due and published != [day.level]:
        for hold in holds():
            if hold.ticker == day.ticker and hold.first_day <= day.date <= hold.last_day:
                day.event(f"held: not published. {hold}")
