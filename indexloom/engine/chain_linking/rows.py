"""A chain-linked index's stages: each day's rows from the rules in force, in the level's scale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from indexloom.engine import percentages
from indexloom.engine.anchors import UNANCHORED
from indexloom.engine.chain_linking.chain import Chain
from indexloom.engine.chain_linking.segments import Segment
from indexloom.engine.graph import FIXINGS, LEVELS, Flag, Result, Stop
from indexloom.engine.rounding import round_half_up
from indexloom.engine.schema import Schema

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
        parts.append(_in_scale(chain, segment, name, result.rows[dates.between(first, until)]))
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
    """Those warnings are dated on N's base date, but concern the first day that follows N."""
    said = {flag.message for flag in known if flag.check == percentages.CHECK}
    return [
        flag._replace(date=first)
        for flag in result.flags
        if flag.check == percentages.CHECK and flag.date < first and flag.message not in said
    ]


def scaled(
    rows: pd.DataFrame,
    scaling: Callable[[str], int],
    opening: np.ndarray | float,
    closing: np.ndarray | float,
) -> pd.DataFrame:
    """What is held at the open and earned in the day goes with the level before rounding."""
    columns = {}
    for name in rows.select_dtypes(float):
        if power := scaling(name):
            in_the_day = name.startswith(("opening_", "incremental_")) or name.endswith("_points")
            columns[name] = rows[name] * (opening if in_the_day else closing) ** power
    return rows.assign(**columns)


def _in_scale(chain: Chain, segment: Segment, name: str, rows: pd.DataFrame) -> pd.DataFrame:
    rules, positions = segment.period.rules, chain.days.searchsorted(rows["date"])
    known = ~np.isnan(chain.closing[positions])
    rows, positions = rows[known], positions[known]
    opening, closing = chain.opening[positions], chain.closing[positions]
    # N may begin on a kept day, and a level of zero leaves nothing to hold.
    opening = np.where(np.isnan(opening), closing, opening)
    closing = opening if name == FIXINGS else np.where(closing == 0, opening, closing)
    rows = scaled(rows, rules.scaling, opening, closing)
    if name == FIXINGS:
        rows["level"] = [round_half_up(level, rules.decimals) for level in rows["level"].tolist()]
    if "index_value" in rows:
        rows["index_value"] = chain.levels[positions]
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
