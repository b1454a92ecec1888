"""Guessing which columns of a list of members have which facts."""

import re
from dataclasses import replace

from indexloom.engine.tables import UNIVERSE
from indexloom.intake.cells.vocabulary import power_in
from indexloom.intake.layouts.body import Body
from indexloom.intake.layouts.header_typos import refuse_header_typos
from indexloom.intake.layouts.headings import Heading
from indexloom.intake.rows import records
from indexloom.intake.rows.kinds import is_holdings
from indexloom.intake.rows.mapped import Mapped
from indexloom.intake.rows.universe import matching

_SCALE = r"(?i)shares \(?in (thousands|millions|'?000)"
_LEAVING = r"(?i)^(remov(e|ed|al)|delet(e|ed|ion)|drop(ped)?|exclu(ded|sion))$"


def guessed_universe(body: Body) -> Mapped:
    layout = body.layout
    refuse_header_typos(layout, UNIVERSE)
    records.refuse_undated_rows(body)
    headings = {name: records.heading_for(layout, name) for name in UNIVERSE.schema.names[1:]}
    body.subject = headings["security"]
    if not body.subject:
        problem = f"the universe table needs a column of securities. There are: {layout.labels()}"
        raise body.origin.error(layout.line, f"{problem}. If one names them, give --names")
    if not headings["in_parent"]:
        _refuse_leavers(body)
    headings["weight"] = next(iter(layout.termed("weight")), None)
    if holdings := is_holdings(layout):
        names = (heading for heading in layout.termed("name") if heading != body.subject)
        headings["issuer"] = headings["issuer"] or next(names, None)
        if (held := headings["shares"]) and not re.search("(?i)out|issue", held.label):
            remark = f"{held.label} is left out: it counts a fund's shares, not those outstanding"
            body.reading.remark(body.origin, remark)
            headings["shares"] = None
    if not headings["shares"] and (thousands := layout.labelled("shrout")):
        headings["shares"] = replace(thousands, scale=1000)
        body.reading.remark(body.origin, f"{thousands.label} is in thousands")
    _warn_of_assumptions(body, headings)
    columns = {name: heading for name, heading in headings.items() if heading}
    return Mapped(UNIVERSE, body, columns, rules="holdings" if holdings else None)


def _refuse_leavers(body: Body) -> None:
    """In a list of changes or of spells, a row may be that of a stock that is no member."""
    for heading in body.layout.headings:
        pattern = r"\d\d[-/.]|^\d{8}$" if heading.term == "end" else _LEAVING
        problem = "ends a membership; give the members of each date, or a column in_parent"
        if heading != body.subject:
            body.refuse(matching(body, [heading], pattern), heading, problem)


def _warn_of_assumptions(body: Body, headings: dict[str, Heading | None]) -> None:
    shares = headings["shares"]
    title = " ".join(map(" ".join, body.grid.head[: body.layout.start]))
    scale = shares and (re.search(r"[(\[]", shares.label) or re.search(_SCALE, title))
    if shares and scale and not power_in(shares.label):
        warning = f"the unit of {shares.label} is not known, so they are taken as single shares"
        body.reading.warn(body.origin, warning)
    if headings["in_parent"]:
        return
    for heading in body.layout.headings:
        if not re.search("(?i)member|index|parent|constituent|active|includ", heading.label):
            continue
        words = {cell.lower() for cell in body.cells(heading).unique().to_pylist()} - {""}
        if words & {"false", "no", "n", "0"} and len(words) <= 2:
            warning = f"{heading.label} is not used, so every row counts as a member"
            body.reading.warn(body.origin, f"{warning}; head it in_parent if it says who is one")
