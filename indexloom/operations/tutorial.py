"""The small invented files that the tutorial and the README work on."""

from pathlib import Path

import pandas as pd

from indexloom.engine.calendars import as_day
from indexloom.errors import IndexloomError
from indexloom.files import content_of, write_atomically
from indexloom.operations.sample import sample_files

FIRST, CORRECTED, THURSDAY, FRIDAY = map(
    as_day, ("2023-06-01", "2024-01-09", "2024-01-11", "2024-01-12")
)
CONTRACTS = ["CLG2024", "CLH2024"]


def tutorial_files() -> dict[str, tuple[str, pd.DataFrame]]:
    """By name: what each file is, and its rows."""
    rows = pd.concat(each for _, each in sample_files(FIRST, FRIDAY) if "security" not in each)
    rows = rows[rows["date"] >= FIRST].sort_values("date", kind="stable")
    crude = rows.loc[rows["contract"].isin(CONTRACTS), ["date", "contract", "settle"]]
    bills, fund = (
        rows.loc[rows["series"] == name, ["date", "series", "close"]] for name in ("USB3MTA", "SPY")
    )
    friday, corrected = crude[crude["date"] == FRIDAY], crude[crude["date"] == CORRECTED][:1]
    return {
        "CL.csv": ("settlements of crude oil futures", crude[crude["date"] <= THURSDAY]),
        "USB3MTA.csv": ("rates of Treasury bills", bills),
        "FUND.csv": ("closes of a fund", fund.assign(series="FUND")),
        "friday.csv": (
            "one more day of crude, with a price in cents by mistake",
            friday.assign(settle=(friday["settle"] * [100, 1]).round(2)),
        ),
        "fixed.csv": ("that day with the right price", friday),
        "correction.csv": (
            "a correction of an earlier settlement",
            corrected.assign(settle=(corrected["settle"] + 0.25).round(2)),
        ),
    }


def write_tutorial_files(folder: Path) -> dict[str, str]:
    """Gives what each file is. A file of yours with one of their names stops all of it."""
    files = tutorial_files()
    texts = {
        name: rows.to_csv(index=False, lineterminator="\n") for name, (_, rows) in files.items()
    }
    for name, text in texts.items():
        if content_of(folder / name) not in (None, text.encode()):
            raise IndexloomError(f"{folder / name} is there already. Name a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(folder / name, text)
    return {name: meaning for name, (meaning, _) in files.items()}
