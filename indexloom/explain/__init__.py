"""How a stored level came about. Every number is read from the warehouse, not calculated again."""

from collections.abc import Callable
from datetime import date

from indexloom.errors import DefinitionError
from indexloom.explain import chained, equity, versa
from indexloom.explain.model import Explanation
from indexloom.explain.origins import trace
from indexloom.explain.stored_day import StoredDay, n
from indexloom.home import Home

EXPLAINERS: dict[str, Callable[[StoredDay], None]] = {
    "basket": versa.basket,
    "bill_total_return": chained.bill_total_return,
    "cash": chained.cash,
    "dynamic_treasury": versa.dynamic_treasury,
    "equity": equity.equity,
    "equity_return": equity.equity_return,
    "futures_roll": chained.futures_roll,
    "leveraged": chained.leveraged,
    "month_end_futures": versa.month_end_futures,
    "synthetic_high_low": versa.synthetic_high_low,
    "vol_target": versa.vol_target,
}
# Of a sum of doubles, relative to its largest term.
FLOATING_POINT = 1e-11


def explain(home: Home, ticker: str, day: date, depth: int | None = None) -> Explanation:
    """`depth` limits how many indices upstream are explained too; each appears once."""
    with home.warehouse.connect():
        return _explain(home, ticker, day, depth, {(ticker, day)})


def _explain(
    home: Home, ticker: str, day: date, depth: int | None, seen: set[tuple[str, date]]
) -> Explanation:
    it = StoredDay(home.warehouse, ticker, day)
    try:
        it.result.name = home.catalogue.definitions[ticker].title
    except (DefinitionError, KeyError):
        it.event("definition: it can no longer be read, so the one on record is used")
    if it.is_base_date:
        it.equation("I(base date)", n(it.level))
        it.event("base date: the index starts here")
    else:
        try:
            EXPLAINERS[it.result.type](it)
        except KeyError:
            raise it.inconsistent() from None
        _close_the_sum(it)
    _add_record(it)
    trace(it)

    for item in it.result.inputs:
        if item.table != "levels":
            continue
        sql = "SELECT level FROM levels WHERE ticker = ? AND date = ?"
        stored = home.warehouse.records(sql, [item.name, item.date])
        if stored and item.column == "close" and stored[0][0] != item.value:
            it.event(f"out of date: {item.name} of {item.date} has been restated since")
        if stored and item.current and depth != 0 and (item.name, item.date) not in seen:
            seen.add((item.name, item.date))
            item.explanation = _explain(home, item.name, item.date, depth and depth - 1, seen)
    return it.result


def _close_the_sum(it: StoredDay) -> None:
    """Add the floor or the rounding. Anything else that is left over is a fault."""
    points = [part.points for part in it.result.parts]
    left, decimals = it.result.change - sum(points), it.definition.decimals
    noise = FLOATING_POINT * max(map(abs, [it.previous, it.level, *points]))
    if it.level == 0 and abs(left) > noise:
        it.part("closing at zero", left)
        it.result.equations[0] = it.result.equations[0].removesuffix("0") + "closed at 0"
    elif decimals is not None and abs(left) <= 0.5 * 10**-decimals + noise:
        it.part(f"rounding to {decimals} decimals", left)
    elif abs(left) > noise:
        raise it.inconsistent()


def _add_record(it: StoredDay) -> None:
    """The day's warnings, suspension and restatements."""
    records, key = it.warehouse.records, [it.ticker, it.day]
    for kind, message in records(
        "SELECT DISTINCT kind, message FROM warnings WHERE ticker = ? AND date = ? ORDER BY ALL",
        key,
    ):
        it.event(f"{kind.replace('_', ' ')}: {message}")
    for (reason,) in records(
        """SELECT reason FROM market.decisions
           WHERE decision = 'suspend' AND subject = ? AND date = ?""",
        key,
    ):
        it.event(f"suspended: this level is withheld from publication ({reason})")
    for old, new, time, cause in records(
        """SELECT lag(level) OVER (ORDER BY write_id), level, published_at, cause
           FROM record.level_versions WHERE ticker = ? AND date = ?
           QUALIFY cause IS NOT NULL ORDER BY write_id""",
        key,
    ):
        values = f"from {'none' if old is None else old} to {'none' if new is None else new}"
        it.event(f"restatement: {values} at {time:%Y-%m-%dT%H:%M:%SZ}, by {cause}")
