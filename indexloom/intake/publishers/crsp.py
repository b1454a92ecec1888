"""CRSP's stock files: names by PERMNO, midpoints with a minus sign, and coded distributions."""

from dataclasses import replace

import numpy as np

from indexloom.engine.schema import Column
from indexloom.engine.tables import CORPORATE_ACTIONS
from indexloom.intake.batches import Piece
from indexloom.intake.cells.vocabulary import plain
from indexloom.intake.containers.grid import Reading, counted, listed
from indexloom.intake.layouts import values
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.layouts.layout import Layout

#: The columns of the older files, then those of the files since 2022.
DISTRIBUTIONS = ("divamt", "facpr", "dlyorddivamt", "dlynonorddivamt", "dlyfacprc")
_SIGNED = Column("value", "float", "Any number.", nullable=True)
# By the first digit of the distribution code.
_KINDS = {1: "dividend", 3: "spin_off", 4: "rights", 5: "split"}
# By its third: "extra or special", and "non-recurring".
_SPECIAL = (7, 9)


def is_crsp(layout: Layout) -> bool:
    own = layout.labelled("prc", "dlyprc", "facpr")
    return bool(own and layout.labelled("permno", "ticker", "shrout", "comnam", "ret"))


def has_distributions(layout: Layout) -> bool:
    return is_crsp(layout) and bool(layout.labelled(*DISTRIBUTIONS))


def by_permno(layout: Layout, reading: Reading) -> Layout:
    """Tickers change, are used again, and are often absent."""
    permno, options = layout.labelled("permno"), reading.options
    if not permno or not is_crsp(layout) or options.names or options.column:
        return layout
    if ticker := layout.labelled("ticker"):
        if options.security or options.series:
            return layout
        reading.remark(
            layout.grid.origin, f"stocks are named by PERMNO (see --names {ticker.label})"
        )
    return layout.named_by(permno)


def unsigned(body: Body, heading: Heading, column: Column) -> np.ndarray:
    """Prices or volumes. A price of 0 and a negative volume stand for none."""
    numbers = values.numbers(body, heading, replace(column, ge=None))
    if column.name == "volume":
        return np.where(numbers < 0, np.nan, numbers)
    if plain(heading.label) not in ("prc", "dlyprc"):
        return numbers
    if midpoints := int((numbers < 0).sum()):
        remark = f"the minus sign of {counted(midpoints, 'price')} marks a midpoint of bid and ask"
        body.reading.remark(body.origin, f"{remark}, and is dropped")
    return np.where(numbers == 0, np.nan, np.abs(numbers))


def distributions(body: Body, names: object, wanted: np.ndarray) -> list[Piece]:
    if body.layout.labelled("divamt", "facpr"):
        return [_coded(body, names, wanted)]
    ordinary, other, factor = _figures(body, *DISTRIBUTIONS[2:])
    # The factor is 1 on most days. With a payment, any other marks what is handed out in kind.
    scaled = (factor > 0) & (factor != 1)
    stays = (factor == 1) | (not body.layout.labelled("dlyfacprc"))
    _warn_of_others(body, wanted & (other > 0) & ~stays)
    pieces = []
    for kind, value, keep in (
        ("dividend", ordinary, ordinary > 0),
        ("special_dividend", other, (other > 0) & stays),
        ("split", factor, scaled & (other == 0)),
    ):
        action = values.coded(np.zeros(len(keep), np.int32), [kind])
        columns = {"security": names, "action": action, "value": value}
        pieces.append(Piece.of(CORPORATE_ACTIONS, body, columns, wanted & keep))
    return pieces


def _figures(body: Body, *labels: str) -> list[np.ndarray]:
    headings = list(map(body.layout.labelled, labels))
    body.also_used += filter(None, headings)
    return [
        np.nan_to_num(values.numbers(body, h, _SIGNED)) if h else np.zeros(len(body.rows))
        for h in headings
    ]


def _warn_of_others(body: Body, rows: np.ndarray) -> None:
    if rows.any():
        body.reading.warn(
            body.origin,
            "mergers, liquidations and the like are left out; give them as actions of their own: "
            f"line {listed(body.lines[rows], 5)}",
        )


def _coded(body: Body, names: object, wanted: np.ndarray) -> Piece:
    """DIVAMT is the cash or value handed out, and FACPR the further shares for each one held."""
    amount, factor, code = _figures(body, "divamt", "facpr", "distcd")
    # A factor of -1 is the last payment for a stock that is gone.
    event = wanted & ((amount != 0) | (factor != 0))
    if heading := body.layout.labelled("facpr"):
        problem = "comes with an amount; add DISTCD, which tells a spin-off from a split"
        body.refuse(event & (code == 0) & (amount > 0) & (factor > 0), heading, problem)
    first = np.where(code > 0, code // 1000, np.where(factor == 0, 1, 5))
    value = np.where(first == 5, np.round(1 + factor, 12), amount)
    kinds = [*_KINDS.values(), "special_dividend"]
    kind = np.select([first == digit for digit in _KINDS], range(len(_KINDS)), -1)
    kind[(first == 1) & np.isin(code // 10 % 10, _SPECIAL)] = len(_KINDS)
    handed_out = np.isin(first, (3, 4))
    known = (kind >= 0) & (value > 0) & (factor > -1) & (~handed_out | (factor > 0))
    _warn_of_others(body, event & ~known)
    keep, ids = event & known, np.zeros(len(event), np.int32)
    # Two distributions of one kind and day differ in their codes.
    seen: dict[tuple[object, ...], list[float]] = {}
    subject = body.cells(body.subject) if body.subject else None
    for at in np.flatnonzero(keep).tolist():
        codes = seen.setdefault((body.days[at], subject and subject[at].as_py(), kind[at]), [])
        if code[at] not in codes:
            codes.append(code[at])
        ids[at] = codes.index(code[at])
    columns = {
        "security": names,
        "action": values.coded(np.maximum(kind, 0), kinds),
        "value": value,
        "id": values.coded(ids, ["", *map(str, range(2, ids.max(initial=0) + 2))]),
    }
    return Piece.of(CORPORATE_ACTIONS, body, columns, keep)
