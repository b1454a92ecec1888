"""What is on record about a day: its chain-links, warnings, suspension, restatements and holds."""

from collections.abc import Callable

from indexloom.analysis.chain_links import changes_of
from indexloom.analysis.explain.stored_day import StoredDay
from indexloom.engine.hooks.explained_day import shown
from indexloom.operations.publication.holds import Hold


def add_chain_links(day: StoredDay) -> None:
    if (anchor := day.index.anchor) and day.date < anchor.date:
        day.event(f"warm-up: no level is published before the anchor of {anchor.date}")
    elif anchor:
        day.event(f"anchor: the level of {anchor.date} is given as {shown(anchor.level)}")
    for first, text in changes_of(day.index):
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
    records, key = day.warehouse.records, [day.ticker, day.date]
    for kind, message in records(
        "SELECT DISTINCT kind, message FROM warnings WHERE ticker = ? AND date = ? ORDER BY ALL",
        key,
    ):
        day.event(f"{kind.replace('_', ' ')}: {message}")
    for decision, reason in records(
        """SELECT decision, reason FROM market.decisions
           WHERE decision IN ('suspend', 'retire') AND subject = ? AND date = ? ORDER BY ALL""",
        key,
    ):
        withheld = "suspended: this level is withheld from publication"
        day.event(f"{withheld if decision == 'suspend' else 'retired: its last level'} ({reason})")
    for old, new, time, cause in records(
        """SELECT lag(level) OVER (ORDER BY release_id), level, published_at, cause
           FROM record.published WHERE ticker = ? AND date = ? AND published_at NOTNULL
           QUALIFY cause IS NOT NULL ORDER BY release_id""",
        key,
    ):
        values = f"from {'none' if old is None else old} to {'none' if new is None else new}"
        day.event(f"restatement: {values} at {time:%Y-%m-%dT%H:%M:%SZ}, by {cause}")
    published = records("SELECT level FROM published_levels WHERE ticker = ? AND date = ?", key)
    is_due = day.ticker in day.home.enabled and day.date >= day.index.first_day
    if is_due and published != [(day.level,)]:
        for hold in holds():
            if hold.ticker == day.ticker and hold.first_day <= day.date <= hold.last_day:
                day.event(f"held: not published. {hold}")
