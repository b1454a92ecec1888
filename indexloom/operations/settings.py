"""The home's `settings.yaml`. Every setting has a default, and the file is optional."""

from datetime import time
from pathlib import Path, PurePath
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from indexloom.catalogue.documents import Document
from indexloom.engine.calendars import TIME_ZONE
from indexloom.engine.parameters import Name, Parameters
from indexloom.intake.mapping import FileMapping
from indexloom.intake.options import ReadOptions

WebhookFormat = Literal["json", "slack", "discord", "teams"]
SERIES_ID = r"^[A-Za-z0-9][A-Za-z0-9_]{0,39}$"
Address = Annotated[
    str, Field(pattern=r"^https?://[\w.:@%~/-]+$"), AfterValidator(lambda url: url.rstrip("/"))
]


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


class Schedule(Parameters):
    # Exchanges amend settlements until 19:00 in New York.
    at: time = time(19, 30)
    time_zone: str = TIME_ZONE
    # The address of a Dask scheduler, on which the schedule's and the sensor's runs calculate.
    cluster: str | None = Field(None, pattern=r"^\S+$")

    @field_validator("at", mode="before")
    @classmethod
    def _clock_time(cls, value: object) -> object:
        if not isinstance(value, str | time):
            raise ValueError(f"write the time as HH:MM, not {value!r}")
        return value.zfill(5) if isinstance(value, str) else value

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone {name!r}; write it like {TIME_ZONE}") from None
        return name


class Fetch(Parameters):
    # Whether the nightly run fetches first.
    nightly: bool = False
    series: tuple[Annotated[str, Field(pattern=SERIES_ID)], ...] = (
        "USB3MTA",
        "EFFR",
        "SOFR",
        "DGS2",
        "DGS10",
    )
    timeout_seconds: float = Field(30, gt=0, le=600)
    retries: int = Field(3, ge=0, le=8)
    # For a mirror or a gateway.
    treasury_url: Address = "https://api.fiscaldata.treasury.gov/services/api/fiscal_service"
    new_york_fed_url: Address = "https://markets.newyorkfed.org"
    fred_url: Address = "https://api.stlouisfed.org"
    fred_download_url: Address = "https://fred.stlouisfed.org"


class Publication(Parameters):
    # Default: doubtful, but none in a home that the first release made.
    hold: Literal["doubtful", "all", "none"] | None = None
    restatements: Literal["automatic", "review"] = "automatic"
    # Whether a restatement after an edit waits for approval. Default: review, but automatic under
    # `hold: none` and in a home that the first or the second release made.
    edits: Literal["automatic", "review"] | None = None
    # Whether nobody may approve what they loaded by hand.
    four_eyes: bool = False


class Dagster(Parameters):
    # How many of an asset's latest days an instance is told of when it first meets that asset.
    # Default: all in the home's own instance, and ten in any other.
    recent_days: int | None = Field(None, ge=1)
    # For a market input such as CL, or a table such as futures: the firm's assets that fill it.
    upstream: dict[Name, Annotated[tuple[Name, ...], BeforeValidator(_as_list)]] = Field(
        default_factory=dict
    )


def _mapping_or_path(given: object) -> object:
    """Validated apart, so that an error speaks of the form that was meant."""
    return FileMapping.model_validate(given) if isinstance(given, dict) else given


class FileSettings(ReadOptions):
    # Who gives these files, as `sources` under `inputs:` calls them.
    source: Name | None = None
    # The mapping itself, or the path of its file from the home.
    mapping: Annotated[FileMapping | str | None, BeforeValidator(_mapping_or_path)] = None  # type: ignore[assignment]

    def read_options(self, home: Path) -> ReadOptions:
        """A mapping's file is read only now, so that a fault in it stops no other feed."""
        mapping = home / self.mapping if isinstance(self.mapping, str) else self.mapping
        given = self.model_dump(exclude={"source", "mapping"}, exclude_unset=True)
        return ReadOptions.read(given | {"mapping": mapping})


class Settings(Parameters):
    # The tickers, or patterns of them, that this home runs and publishes. Default: all.
    indices: tuple[str, ...] | None = None
    schedule: Schedule = Field(default_factory=Schedule)
    publication: Publication = Field(default_factory=Publication)
    # Gets a message about whatever needs attention.
    webhook: str | None = Field(None, pattern=r"^https?://\S+$")
    # Default: by the webhook's host.
    webhook_format: WebhookFormat | None = None
    # Called after each nightly run that leaves nothing to attend to.
    heartbeat: str | None = Field(None, pattern=r"^https?://\S+$")
    # How long a file in the inbox must stay unchanged to count as complete.
    inbox_quiet_seconds: float | None = Field(None, ge=0, le=3600)
    # How long to wait for another program to let go of the warehouse.
    lock_timeout_seconds: float = Field(20, ge=0)
    fetch: Fetch = Field(default_factory=Fetch)
    dagster: Dagster = Field(default_factory=Dagster)
    # How to read the files that match each pattern. A later pattern overrides an earlier one.
    files: dict[str, FileSettings] = Field(default_factory=dict)

    @field_validator("files")
    @classmethod
    def _usable_patterns(cls, files: dict[str, FileSettings]) -> dict[str, FileSettings]:
        if not all(PurePath(pattern).parts for pattern in files):
            raise ValueError('write each pattern like "yahoo-*.csv"')
        return files

    def patterns_for(self, path: Path) -> list[str]:
        """Those that match the end of the path, in any letter case."""
        folded = PurePath(str(path.absolute()).casefold())
        return [pattern for pattern in self.files if folded.match(pattern.casefold())]

    def source_of(self, path: Path) -> str | None:
        named = (self.files[pattern].source for pattern in reversed(self.patterns_for(path)))
        return next(filter(None, named), None)

    @classmethod
    def read(cls, path: Path) -> "Settings":
        if not path.exists():
            return cls()
        document = Document.read(path)
        return document.validate(cls, document.content)
