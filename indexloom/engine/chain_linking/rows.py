"""A chain-linked index's stages: each day's rows from the rules in force, in the level's scale."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine.anchors import UNANCHORED
from indexloom.engine.chain_linking.chain import Chain
from indexloom.engine.chain_linking.segments import Segment
from indexloom.engine.flags import CHECKS, About, Flag
from indexloom.engine.graph import FIXINGS, LEVELS, Result, Stop
from indexloom.engine.rounding import round_half_up
from indexloom.engine.schema import Scaling, Schema

_NOTHING = {"int": 0, "bool": False}


def joined(chain: Chain, name: str, schema: Schema) -> Result:
    stop = chain.stop
    if not chain.count:
        return Result(schema.empty(), stop)
    last = chain.days[chain.count - 1]
    parts, flags = [], list[Flag](chain.flags if name == LEVELS else ())
    for segment in chain.segments:
        if (result := segment.stages.get(name)) is None:
            continue
        # The first rules also have the days before the base date.
        first = pd.Timestamp.min if segment is chain.segments[0] else segment.days[0]
        until = min(last, segment.days[-1])
        dates = result.rows["date"]
        own_rows = result.rows[dates.between(first, until)]
        parts.append(_in_scale(chain, segment, name, schema, own_rows))
        # A kept level does not rest on what they are about.
        flags += [
            flag
            for flag in [*result.flags, *_of_new_parameters(result, first, flags)]
            if first <= flag.date <= until and flag.date not in chain.kept.index
        ]
        if name != LEVELS and (own := _own_stop(segment, result, until)):
            stop = own
            break
    parts = [part for part in parts if len(part)]
    rows = pd.concat(parts, ignore_index=True) if parts else schema.empty()
    if name == LEVELS:
        rows = _with_levels(chain, rows, schema)
    return Result(schema.conform(rows), stop, tuple(sorted(set(flags))))


def _of_new_parameters(result: Result, first: pd.Timestamp, known: list[Flag]) -> list[Flag]:
    """A parameter is flagged on N's base date, but concerns the first day that follows N."""
    raised = {flag._replace(date=first) for flag in known}
    moved = (
        flag._replace(date=first)
        for flag in result.flags
        if flag.date < first and CHECKS[flag.check].about is About.PARAMETER
    )
    return [flag for flag in moved if flag not in raised]


def scaled(
    rows: pd.DataFrame, schema: Schema, opening: np.ndarray | float, closing: np.ndarray | float
) -> pd.DataFrame:
    """`rows` in another scale, given the ratio of the levels at the open and at the close."""
    ratios_and_powers = {
        Scaling.IN_THE_DAY: (opening, 1),
        Scaling.AT_CLOSE: (closing, 1),
        Scaling.EQUALS_LEVEL: (closing, 1),
        Scaling.INVERSELY_IN_THE_DAY: (opening, -1),
        Scaling.INVERSELY_AT_CLOSE: (closing, -1),
    }
    columns = {}
    for column in schema.columns:
        if column.scaling is not Scaling.NONE:
            ratio, power = ratios_and_powers[column.scaling]
            columns[column.name] = rows[column.name] * ratio**power
    return rows.assign(**columns)


def _in_scale(
    chain: Chain, segment: Segment, name: str, schema: Schema, rows: pd.DataFrame
) -> pd.DataFrame:
    rules, positions = segment.period.rules, chain.days.searchsorted(rows["date"])
    known = ~np.isnan(chain.closing[positions])
    rows, positions = rows[known], positions[known]
    opening, closing = chain.opening[positions], chain.closing[positions]
    # N may begin on a kept day, and a level of zero leaves nothing to hold.
    opening = np.where(np.isnan(opening), closing, opening)
    if name == FIXINGS:
        closing = opening
    elif not rules.stays_at_zero:
        closing = np.where(closing == 0, opening, closing)
    rows = scaled(rows, schema, opening, closing)
    if name == FIXINGS:
        rows["level"] = [round_half_up(level, rules.rounding) for level in rows["level"].tolist()]
    for column in schema.columns:
        if column.scaling is Scaling.EQUALS_LEVEL:
            rows[column.name] = chain.levels[positions]
    return rows


def _own_stop(segment: Segment, result: Result, until: pd.Timestamp) -> Stop | None:
    """A stage may stop before the levels do: after them in the graph, or on days that are kept."""
    stop = result.stop
    if stop is None or stop.day > until:
        return None
    kind = "halted" if stop.kind == "failed" else stop.kind
    return replace(stop, kind=kind, day=max(stop.day, segment.days[0]))


def _with_levels(chain: Chain, rows: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """A kept day that N lacks has its level and nothing else."""
    own = {"level": chain.levels, UNANCHORED.name: chain.unanchored}
    levels = pd.DataFrame({"date": chain.days, **own})[: chain.count].dropna(subset="level")
    if len(rows) == len(levels):
        return rows.assign(**{name: levels[name].to_numpy() for name in own})
    rows = levels.merge(rows.drop(columns=list(own), errors="ignore"), on="date", how="left")
    return rows.fillna({c.name: _NOTHING[c.kind] for c in schema.columns if c.kind in _NOTHING})
