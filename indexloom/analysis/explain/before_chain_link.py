"""What an index would have held before a chain-link, had its later rules been in force.

Those rows are the only ones that an explanation calculates again: the warehouse has the former
rules' rows on those days.
"""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from indexloom.engine.calendars import as_day
from indexloom.engine.chain_linking import chain_linked_nodes, chain_of
from indexloom.engine.chain_linking.rows import scaled
from indexloom.engine.chain_linking.segments import Inputs, Segment
from indexloom.engine.definition import Definition
from indexloom.engine.graph import LEVELS
from indexloom.engine.hooks.explained_day import Row
from indexloom.engine.nodes import plain_nodes
from indexloom.engine.resolver import InputResolver
from indexloom.engine.walk import nodes_of
from indexloom.operations.home import Home
from indexloom.warehouse.loads import read_market
from indexloom.warehouse.stages import StageStore


def resolver_of(home: Home, ticker: str, definitions: Mapping[str, Definition]) -> InputResolver:
    return InputResolver(ticker, definitions, home.catalogue.inputs, home.catalogue.calendars)


def followed_segment(
    home: Home, ticker: str, definitions: Mapping[str, Definition], market_version: int, day: date
) -> Segment | None:
    """The calculation that `day` follows."""
    node = chain_linked_nodes(resolver_of(home, ticker, definitions), definitions[ticker])[0]
    others = (
        each
        for name, definition in definitions.items()
        if name != ticker
        for each in nodes_of(resolver_of(home, name, definitions), definition)
    )
    store = StageStore(home.warehouse)
    upstream = {each.key: store.result(each) for each in others if each.key in node.stage.upstream}
    market = read_market(home.warehouse, node.market_keys, market_version)
    return next(reversed(chain_of(Inputs(node, market, upstream), as_day(day)).segments), None)


def scaled_stages(
    segment: Segment, resolver: InputResolver, day: date, level: float
) -> dict[str, pd.DataFrame]:
    """In the scale in which it has that level on that day."""
    levels = segment.stages[LEVELS].rows
    for own in levels["level"][levels["date"] == as_day(day)]:
        ratio = level / own if own else 0.0
        stages = [each.stage for each in plain_nodes(resolver, segment.period.rules)]
        return {
            stage.name: scaled(segment.stages[stage.name].rows, stage.schema, ratio, ratio)
            for stage in stages
        }
    return {}


def rows_on(rows: pd.DataFrame, day: date) -> list[Row]:
    """As the warehouse gives them: with dates, and None for what is missing."""

    def plain(value: object) -> object:
        return (
            None if pd.isna(value) else value.date() if isinstance(value, pd.Timestamp) else value
        )

    records = rows[rows["date"] == as_day(day)].to_dict("records")
    return [Row(**{name: plain(value) for name, value in row.items()}) for row in records]
