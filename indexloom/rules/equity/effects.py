"""What each corporate action does to the holdings before an open."""

from itertools import groupby

import numpy as np

from indexloom.engine.calendars import DAY
from indexloom.rules.equity.action_checks import ActionChecks, bare, named
from indexloom.rules.equity.actions import Action
from indexloom.rules.equity.positions import Demerger, Positions, Unsettled


class Effects:
    def __init__(self, positions: Positions, checks: ActionChecks) -> None:
        self._held, self._checks = positions, checks

    def apply_all(self, due: list[Action]) -> None:
        """Of any securities, held or not."""
        # A day's renames happen at once, so that two names can change places.
        for renamed_on, actions in groupby(due, lambda a: a.action == "rename" and a.date):
            if renamed_on:
                self._rename(list(actions))
                continue
            for action in actions:
                if (i := self._find(action, action.security)) is not None:
                    self.apply(i, action)

    def apply(self, i: int, action: Action) -> None:
        held = self._held
        held.record(i, action)
        self._checks.check(action)
        kind, value, price = action.action, action.value, held.price[i]
        if kind == "merger" or (kind == "delisting" and np.isnan(value)):
            self._leave(i, action)
            return
        unsettled = held.await_close(i, action)
        if kind == "delisting":
            held.deals[i] = value and self._converted(i, action, value)
            self._checks.terms(action, held.deals[i], price)
            self._checks.prices_go_on(action)
        elif kind == "demerger":
            self._demerge(i, action, action.other, value, held.units[i] * value)
        elif kind == "split":
            self._restate(i, 1 / value)
            self._keep_weight(i, price / value, value)
        else:
            self._hand_out(i, action, unsettled)

    def _hand_out(self, i: int, action: Action, unsettled: Unsettled) -> None:
        held, kind, price = self._held, action.action, self._held.price[i]
        if kind == "dividend":
            value = action.value * held.conversion(i, action)
        elif np.isnan(action.price):
            value = self._converted(i, action, action.value)
        else:
            discount = price - self._converted(i, action, action.price)
            value = max(action.value * discount / (1 + action.value), 0)
        if value >= price:
            self._halt(f"{named(action)}, {value:g}, is not below its previous close, {price:g}")
        elif kind == "dividend" and action.currency:
            unsettled.to_convert.append(action)
        elif kind == "dividend":
            unsettled.dividend += value
        elif kind in ("special_dividend", "capital_return"):
            held.price[i] = price - value
            if kind == "special_dividend":
                held.special_dividend[i] += value
        else:
            self._keep_weight(i, price - value, price / (price - value))

    def _converted(self, i: int, action: Action, amount: float) -> float:
        """In the currency of the previous close. Without a rate the index stops."""
        if stop := self._held.check_conversion(i, action, self._checks):
            self._held.setting.span.stop_at(stop)
            return 0.0
        return amount * self._held.conversion(i, action)

    def _entry(self, name: str) -> int | None:
        i = self._held.entries.get(name)
        return i if i is not None and self._held.units[i] > 0 else None

    def _find(self, action: Action, name: str) -> int | None:
        """The entry of a name that is held. One that is only like a held one is flagged."""
        if (i := self._entry(name)) is not None:
            return i
        i = self._held.alike.get(bare(name))
        if i is not None and self._held.units[i] > 0:
            self._checks.not_held(action, name, self._held.security[i])
        return None

    def _halt(self, message: str) -> None:
        self._held.setting.span.halt(self._checks.day, message)

    def _rename(self, actions: list[Action]) -> None:
        held = self._held
        renames = [(i, a) for a in actions if (i := self._find(a, a.security)) is not None]
        for action in actions:
            for name in (action.security, action.other):
                if self._entry(name) is not None:
                    self._checks.left_behind(action, name)
        for i, action in renames:
            held.record(i, action)
            held.entries.pop(action.security, None)
        for i, action in renames:
            for _, rival in renames:
                if rival.security == action.security and rival.other != action.other:
                    self._halt(f"{named(action)} contradicts {named(rival)}")
            former = held.entries.get(action.other, i)
            if former != i:
                if held.units[former] > 0 and former not in held.deals:
                    self._halt(f"{named(action)} takes a name that is held. Is it a merger?")
                held.security[former] = f"{action.other} (former)"
            held.name(i, action.other)
            self._checks.prices_go_on(action)

    def _restate(self, i: int, factor: float) -> None:
        """Its amounts per share, when they come to be spread over another number of shares."""
        held = self._held
        held.price[i] *= factor
        held.special_dividend[i] *= factor
        unsettled = held.unsettled[i]
        unsettled.dividend *= factor
        unsettled.to_convert = [a._replace(value=a.value * factor) for a in unsettled.to_convert]

    def _keep_weight(self, i: int, price: float, more_units: float) -> None:
        held = self._held
        held.price[i] = price
        if not held.one_share_each:
            held.units[i] *= more_units
            held.unsettled[i].late_units *= more_units

    def _demerge(self, parent: int, action: Action, name: str, ratio: float, given: float) -> None:
        """The `given` units come at a previous close of 0, so that the opening value stays."""
        held = self._held
        child = held.entries.get(name)
        if child is None:
            child = held.add(name, like=parent)
        if not held.units[child]:
            held.price[child], held.price_date[child] = 0, action.date - DAY
        held.record(child, action)
        held.await_close(child, action)
        units, last_close = held.units[child] + given, held.price[child]
        held.demergers.append(Demerger(action, parent, child, ratio, given / units, last_close))
        self._restate(child, held.units[child] / units)
        held.units[child], held.shown[child] = units, True

    def _take_back(self, demerger: Demerger) -> float:
        """The units that it gave."""
        held, child = self._held, demerger.child
        given = held.units[child] * demerger.part
        held.units[child] -= given
        if held.units[child]:
            self._restate(child, 1 / (1 - demerger.part))
        held.demergers[held.demergers.index(demerger)] = demerger._replace(part=0)
        return float(given)

    def _leave(self, i: int, action: Action) -> None:
        """At the previous close, which still has in it all that was handed out since."""
        held = self._held
        for demerger in held.demergers[::-1]:
            if demerger.parent == i and i in held.unsettled and demerger.child in held.unsettled:
                held.unsettled[demerger.child].late_units += self._take_back(demerger)
            elif demerger.child == i and demerger.part:
                self._pass_on(demerger, action)
        held.demergers = [demerger for demerger in held.demergers if demerger.child != i]
        units, held.units[i] = held.units[i], 0
        held.unsettled.pop(i, None)
        held.deals.pop(i, None)
        if action.action == "delisting" and action.written != action.security:
            self._checks.flag_action(
                action, f"is given as of {action.written}. Did only the name end?"
            )
        self._checks.prices_go_on(action)
        buyer = self._find(action, action.other) if action.action == "merger" and units else None
        if buyer is not None:
            self._buy(buyer, i, action, 0 if held.one_share_each else units * action.value)

    def _pass_on(self, demerger: Demerger, leaving: Action) -> None:
        """A new company that merges before its first close hands out its buyer's shares."""
        if leaving.action == "merger":
            ratio, given = demerger.ratio * leaving.value, self._take_back(demerger) * leaving.value
            self._demerge(demerger.parent, demerger.action, leaving.other, ratio, given)
        else:
            self._checks.flag_action(
                leaving, "lowers the level, since it has no price of its own yet"
            )

    def _buy(self, buyer: int, bought: int, action: Action, units: float) -> None:
        held = self._held
        held.record(buyer, action)
        if buyer in held.unsettled and any(buyer in (d.parent, d.child) for d in held.demergers):
            held.await_close(buyer, action).late_units += units
        else:
            offered = action.value * held.price_as(buyer, bought)
            self._checks.terms(action, offered, held.price[bought])
            held.units[buyer] += units
