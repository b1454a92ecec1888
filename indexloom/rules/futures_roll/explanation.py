"""How a day's level came about."""

from math import isclose

from indexloom.engine.hooks.explained_day import ExplainedDay, shown
from indexloom.rules.common.reading import read_settlements
from indexloom.rules.futures_roll.legs import CONTRACT_WEIGHTS


def explain_by_leg(day: ExplainedDay) -> None:
    """Of the monthly table."""
    row, old, new = day.row("levels"), day.row("roll_weights", day.before), day.row("roll_weights")
    legs = [(old.lead_contract, old.lead_weight, row.lead_return)]
    legs = [leg for leg in [*legs, (old.next_contract, old.next_weight, row.next_return)] if leg[1]]
    day.equation(
        "IndexER(t) = IndexER(t-1) × WAV / PWAV",
        f"{shown(day.previous)} × {shown(row.wav)} / {shown(row.pwav)}",
        shown(day.level),
    )
    for name, t, dated, total in (
        ("WAV", "t", day.date, row.wav),
        ("PWAV", "t-1", day.before, row.pwav),
    ):
        price = read_settlements(day, dated, {contract for contract, _, _ in legs})
        terms = " + ".join(
            f"{shown(weight)} × {shown(price[contract])}" for contract, weight, _ in legs
        )
        day.equation(f"{name} = YLRW × LCSP({t}) + YNRW × NCSP({t})", terms, shown(total))
    for contract, weight, earned in legs:
        day.part(f"{contract} at a weight of {weight:.0%}", day.previous * earned)

    moved = new.next_weight != old.next_weight and new.lead_contract == old.lead_contract
    if new.lead_contract != new.next_contract and (moved or 0 < old.next_weight < 1):
        step = f"goes from {old.next_weight:.0%} to"
        step = "stays at" if new.next_weight == old.next_weight else step
        day.event(
            f"roll: on business day {new.day_count}, {new.next_contract} {step} "
            f"{new.next_weight:.0%} at the close"
        )
    if new.disruption:
        day.event(f"disruption: the weights are held ({new.disruption})")
        day.event("departs: closes 5 to 9 are those that a disruption holds, as Table 4 has it")


def explain_by_contract(day: ExplainedDay) -> None:
    row = day.row("levels")
    held = {
        own.contract: own.weight for own in day.rows(CONTRACT_WEIGHTS, day.before) if own.weight
    }
    today, before = (read_settlements(day, dated, set(held)) for dated in (day.date, day.before))
    day.equation(
        "I(t) = I(t-1) × WAV / PWAV",
        f"{shown(day.previous)} × {shown(row.wav)} / {shown(row.pwav)}",
        shown(day.level),
    )
    for name, t, price, total in (("WAV", "t", today, row.wav), ("PWAV", "t-1", before, row.pwav)):
        terms = " + ".join(f"{shown(weight)} × {shown(price[c])}" for c, weight in held.items())
        day.equation(f"{name} = Σ weight(t-1) × settlement({t})", terms, shown(total))
    for contract, weight in held.items():
        earned = weight * (today[contract] - before[contract]) / row.pwav
        day.part(f"{contract} at a weight of {weight:.6g}", day.previous * earned)
    closing = day.rows(CONTRACT_WEIGHTS)
    for own in closing:
        if not isclose(own.weight, was := held.get(own.contract, 0)):
            day.event(f"roll: {own.contract} goes from {was:.6g} to {own.weight:.6g} at the close")
    for reason in dict.fromkeys(own.disruption for own in closing if own.disruption):
        day.event(f"disruption: that root's weights are held ({reason})")
