"""A mapping as it stands for one file: which of the file's columns gives which of a table's."""

from dataclasses import dataclass, field

import numpy as np

from indexloom.engine.tables import PRICE_COLUMNS, Table
from indexloom.intake.cells.contracts import Contract
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.mapping import Rules


@dataclass(frozen=True)
class Names:
    """The instrument of each row of prices."""

    #: Each row's position in `names`.
    codes: np.ndarray
    names: list[str]
    #: For each name, in the futures table.
    contracts: list[Contract | None] = field(default_factory=list)


@dataclass(frozen=True)
class Mapped:
    """The user's mapping and the guesses both end in these, and `pieces_of` applies them."""

    table: Table
    body: Body
    #: By the table's names, without the date. Prices have `names` in place of their instrument's.
    columns: dict[str, Heading] = field(default_factory=dict)
    names: Names | None = None
    #: Which of the body's rows are meant, if not all.
    wanted: np.ndarray | None = None
    rules: Rules | None = None
    #: Whether dividends and splits are looked for beside the prices.
    looks_beside: bool = False

    @property
    def price(self) -> Heading:
        return self.columns[PRICE_COLUMNS[self.table.name]]
