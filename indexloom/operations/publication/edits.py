"""How the definitions differ from those that published levels rest on."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache, partial

from indexloom.catalogue.differences import differences
from indexloom.operations.home import Home
from indexloom.operations.publication.gate.facts import Edit, Reason
from indexloom.warehouse.decisions import kept_definitions
from indexloom.warehouse.writes import definition_on_record


class Edits:
    def __init__(self, home: Home, released_lineages: Mapping[str, Mapping[str, str]]) -> None:
        self._catalogue, self._lineages = home.catalogue, released_lineages
        self._on_record = cache(partial(definition_on_record, home.warehouse))
        self.behind = cache(self._behind)

    def _behind(self, ticker: str, cause: str, definitions: str | None) -> tuple[Edit, ...]:
        """Those that the cause of a restatement names, unless they have been undone since.

        `definitions` are those of the published level, as JSON, if the record can tell.
        """
        named, digests = cause.split("; "), self._catalogue.lineage_digests(ticker)
        then = json.loads(definitions) if definitions else self._lineages.get(ticker, {})
        return tuple(
            Edit(name, self._difference(ticker, name, then.get(name)), digest)
            for name, digest in digests.items()
            if f"definition of {name}" in named and not (definitions and then.get(name) == digest)
        )

    def _difference(self, ticker: str, edited: str, digest: str | None) -> str:
        if digest is None:
            return f"{ticker} now reads {edited}"
        now = self._catalogue.definitions[edited].without_labels()
        found = "; ".join(differences(self._on_record(digest), now))
        return found or "it has another calendar, or other `inputs`"


def lost_scales(home: Home) -> Iterator[Reason]:
    """Dependents undo a rescaling only while the definition has it, and kept levels always do."""
    catalogue = home.catalogue
    for ticker, digest, last_kept in kept_definitions(home.warehouse):
        if ticker not in catalogue.definitions:
            continue
        now = {(str(each.first), each.scale) for each in catalogue.definitions[ticker].changes}
        for change in definition_on_record(home.warehouse, digest).get("changes", ()):
            first, scale = change["from"], change.get("scale")
            if scale in (None, 1) or first > str(last_kept) or (first, scale) in now:
                continue
            day = date.fromisoformat(first)
            message = (
                f"the kept levels of {ticker} are rescaled by {scale:g} from {day}, and its "
                "definition no longer says so. Its dependents would take that for a return"
            )
            about = "lost_scale", ticker, day
            for name in home.dependents([ticker]):
                if ticker in catalogue.reads(name) and catalogue.definitions[name].base_date < day:
                    yield Reason(day, name, "edit", message, *about, can_be_approved=False)
