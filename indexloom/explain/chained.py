"""Explanations of the types whose level is the previous one times a growth."""

from datetime import date

from indexloom.explain.stored_day import Row, StoredDay, n


def read_settlements(it: StoredDay, day: date, only: set[str] | None = None) -> dict[str, float]:
    rows = [row for row in it.rows("prices", day) if only is None or row.contract in only]
    for row in rows:
        role = "settlement" if day == it.day else "previous settlement"
        where = {"table": "futures", "column": "settle", "carried": row.carried}
        it.read(role, row.contract, row.settle, row.settle_date, **where)
    return {row.contract: row.settle for row in rows}


def futures_roll(it: StoredDay) -> None:
    row, old, new = it.row("levels"), it.row("roll_weights", it.before), it.row("roll_weights")
    legs = [(old.lead_contract, old.lead_weight, row.lead_return)]
    legs = [leg for leg in [*legs, (old.next_contract, old.next_weight, row.next_return)] if leg[1]]
    it.equation(
        "IndexER(t) = IndexER(t-1) × WAV / PWAV",
        f"{n(it.previous)} × {n(row.wav)} / {n(row.pwav)}",
        n(it.level),
    )
    for name, t, day, total in (
        ("WAV", "t", it.day, row.wav),
        ("PWAV", "t-1", it.before, row.pwav),
    ):
        price = read_settlements(it, day, {contract for contract, _, _ in legs})
        terms = " + ".join(f"{n(weight)} × {n(price[contract])}" for contract, weight, _ in legs)
        it.equation(f"{name} = YLRW × LCSP({t}) + YNRW × NCSP({t})", terms, n(total))
    for contract, weight, earned in legs:
        it.part(f"{contract} at a weight of {weight:.0%}", it.previous * earned)

    moved = new.next_weight != old.next_weight and new.lead_contract == old.lead_contract
    if new.lead_contract != new.next_contract and (moved or 0 < old.next_weight < 1):
        it.event(
            f"roll: on business day {new.day_count}, {new.next_contract} goes from "
            f"{old.next_weight:.0%} to {new.next_weight:.0%} at the close"
        )
    if new.disruption:
        it.event(f"disruption: the weights are held ({new.disruption})")
        it.event("departs: closes 5 to 9 are those that a disruption holds, as Table 4 has it")


def _read_pair(it: StoredDay, role: str, name: str) -> tuple[Row, str]:
    """Today's levels row, and the ratio of an input to its previous value, as text."""
    row, old = it.row("levels"), it.row("levels", it.before)
    for label, source in ((role, row), (f"previous {role}", old)):
        values = getattr(source, role), getattr(source, f"{role}_date")
        it.read(label, name, *values, current=source is row)
    return row, f"{n(getattr(row, role))} / {n(getattr(old, role))}"


def leveraged(it: StoredDay) -> None:
    index = it.definition
    row, ratio = _read_pair(it, "underlying", index.underlying)
    formula, numbers = "L × (UI(t) / UI(t-1) - 1)", f"{n(index.factor)} × ({ratio} - 1)"
    it.part(f"{index.factor:g} × {index.underlying}", it.previous * row.leveraged_return)
    if index.funding:
        _, ratio = _read_pair(it, "funding", index.funding)
        formula += " - F × (FI(t-l) / FI(t-l-1) - 1)"
        numbers += f" - {n(index.funding_share)} × ({ratio} - 1)"
        it.part(f"funding at {index.funding}", it.previous * row.funding_return)
    it.equation(
        f"I(t) = I(t-1) × [1 + {formula}]", f"{n(it.previous)} × [1 + {numbers}]", n(it.level)
    )


def bill_total_return(it: StoredDay) -> None:
    index = it.definition
    row, ratio = _read_pair(it, "underlying", index.underlying)
    it.equation(
        "IndexTR(t) = IndexTR(t-1) × (IndexER(t) / IndexER(t-1) + IR(t))",
        f"{n(it.previous)} × ({ratio} + {n(row.bill_return)})",
        n(it.level),
    )
    it.equation(
        "IR(t) = [1 / (1 - 91/360 × TBR(t-1))]^(D/91) - 1",
        f"[1 / (1 - 91/360 × {n(row.rate)}%)]^({row.calendar_days}/91) - 1",
        n(row.bill_return),
    )
    it.part(index.underlying, it.previous * row.excess_return)
    it.part("Treasury bills", it.previous * row.bill_return)
    it.read("rate", index.rate, row.rate, row.rate_date)


def cash(it: StoredDay) -> None:
    index, row = it.definition, it.row("levels")
    it.equation(
        "I(t) = I(t-1) × (1 + rate(t-1) × days / day count)",
        f"{n(it.previous)} × (1 + {n(row.rate)}% × {row.calendar_days} / {n(index.day_count)})",
        n(it.level),
    )
    it.part("interest", it.previous * row.interest_return)
    it.read("rate", index.rate, row.rate, row.rate_date, carried=row.rate_date < it.before)
    it.event("assumed: the interest rule, since we lack the cash indices' methodology")
