"""The results of our asset checks, whether a step gives them or the event log sync does."""

from collections.abc import Iterable, Sequence

import dagster as dg

from indexloom.engine.calendars import iso
from indexloom.engine.flags import Flag
from indexloom.engine.graph import Stop
from indexloom.operations.publication.holds import Hold, hold_lines

SCHEMA_CHECK = "schema"
WARNINGS_CHECK = "warnings"
HOLDS_CHECK = "nothing_held"
NOT_HELD_CHECK = "not_held"
LINES_SHOWN = 50


def schema_result(
    rows: int, faults: Sequence[str] = (), message: str | None = None
) -> dg.AssetCheckResult:
    if not faults:
        return dg.AssetCheckResult(
            check_name=SCHEMA_CHECK, passed=True, metadata={"rows_checked": rows}
        )
    return dg.AssetCheckResult(
        check_name=SCHEMA_CHECK,
        passed=False,
        description=message or faults[0],
        metadata={"failing_rows": len(faults), "rows": _lines(faults)},
    )


def warnings_result(flags: Iterable[Flag], stop: Stop | None) -> dg.AssetCheckResult:
    warnings = [f"{iso(flag.date)} {flag.check}: {flag.message}" for flag in flags]
    if stop and stop.kind != "ended":
        warnings.append(f"{iso(stop.day)} {stop.kind}: {stop.message}")
    halted = stop is not None and stop.is_fault
    return dg.AssetCheckResult(
        check_name=WARNINGS_CHECK,
        passed=not warnings,
        severity=dg.AssetCheckSeverity.ERROR if halted else dg.AssetCheckSeverity.WARN,
        description=warnings[-1] if warnings else None,
        metadata={"count": len(warnings), "latest": _lines(warnings[::-1])} if warnings else None,
    )


def holds_result(holds: Sequence[Hold]) -> dg.AssetCheckResult:
    lines, held = hold_lines(holds), len({hold.ticker for hold in holds})
    return dg.AssetCheckResult(
        check_name=HOLDS_CHECK,
        passed=not holds,
        description=lines[0] if lines else None,
        metadata={"indices_held": held, **({"holds": _lines(lines)} if lines else {})},
    )


def not_held_result(key: dg.AssetKey, holds: Sequence[Hold]) -> dg.AssetCheckResult:
    """`holds` are those of one index."""
    if not holds:
        return dg.AssetCheckResult(asset_key=key, check_name=NOT_HELD_CHECK, passed=True)
    lines, first = hold_lines(holds), min(hold.first_day for hold in holds)
    return dg.AssetCheckResult(
        asset_key=key,
        check_name=NOT_HELD_CHECK,
        passed=False,
        description=lines[0],
        metadata={"held_from": str(first), "holds": _lines(lines)},
    )


def _lines(lines: Sequence[str]) -> dg.MetadataValue:
    return dg.MetadataValue.text("\n".join(lines[:LINES_SHOWN]))
