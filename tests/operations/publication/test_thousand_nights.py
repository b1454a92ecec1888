"""The gate in memory for 1,000 nights, against a model that shares no code with it.

`World` is what happens. `Agent` stands in for the warehouse around the real gate. `Model` knows
only the rule as the manual states it. A level is the list of all that it rests on.
"""

import random
from collections import Counter
from datetime import date, timedelta
from typing import NamedTuple

import pytest

from indexloom.operations.publication.gate import decide
from indexloom.operations.publication.gate.facts import Candidate, Edit, Policy, Reason, Restatement
from indexloom.warehouse.flags import Ledger

NIGHTS = 1000
INPUTS = {"A": "CL", "A2": "CL", "B": "NG"}
READS = {"A": [], "A2": [], "B": [], "X": ["A"], "MIX": ["X", "B"]}


class Value(NamedTuple):
    """One that is not the first that its day should have had."""

    input: str
    day: int
    number: int
    is_glitch: bool


def under(name):
    """An index and all that it reads. A new index is a kind with a number: `X 7`."""
    return [name, *(each for read in READS[name.split()[0]] for each in under(read))]


def sources(name, value):
    """Those in an index's lineage that read a value's input themselves."""
    return {each for each in under(name) if INPUTS.get(each.split()[0]) == value.input}


def as_date(day):
    return date(2020, 1, 1) + timedelta(day)


class World:
    def __init__(self):
        self.today, self.count = 0, 0
        self.values, self.loaded, self.former = {}, {}, []
        self.versions, self.enabled = dict.fromkeys(READS, 0), {"X", "B"}
        self.hold, self.edits = "doubtful", "review"

    def deliver(self, value):
        self.count += 1
        self.values[value[:2]], self.loaded[value[:2]] = value, self.count

    def levels(self, name):
        """One for each day: the versions of its definitions, and its values so far."""
        inputs = {INPUTS.get(each.split()[0]) for each in under(name)}
        level = frozenset((each, self.versions[each]) for each in under(name)), frozenset()
        found = []
        for value in sorted(
            (v for v in self.values.values() if v.input in inputs), key=lambda v: v.day
        ):
            found += [level] * (value.day - len(found))
            level = level[0], level[1] | {value}
        return found + [level] * (self.today + 1 - len(found))


class Agent:
    def __init__(self, world):
        self.world, self.out, self.seen, self.verdicts = world, {}, {}, {}
        self.approved, self.changes, self.waived, self.holding = set(), set(), set(), set()
        self.about = {}

    def candidate(self, name, levels):
        world, out = self.world, self.out.get(name, [])
        index = Candidate(name, READS[name.split()[0]], enabled=name in world.enabled)
        index.last_calculated, index.last_ten_from = as_date(world.today), as_date(world.today - 9)
        index.flags = [
            self.flag(name, value)
            for value in world.values.values()
            if value.is_glitch and value.input == INPUTS.get(name.split()[0])
        ]
        if out and index.enabled:
            index.last_published, index.market_version = as_date(len(out) - 1), self.seen[name]
            index.restatements, last = [], (None, None, None)
            for day, (old, new) in enumerate(zip(out, levels[name], strict=False)):
                if old is not last[0] or new is not last[1]:
                    last = old, new, old != new and self.cause(old, new)
                if last[2]:
                    index.restatements.append(Restatement(as_date(day), False, 1.0, *last[2]))
        return index

    def flag(self, name, value):
        day, loaded = as_date(value.day), self.world.loaded[value[:2]]
        reason = Reason(
            day, name, "doubt", "", "move", value.input, day, str(value.number), None, loaded
        )
        self.about[reason.flag] = value
        return reason

    def cause(self, old, new):
        edits = tuple(Edit(name, "", str(version)) for name, version in sorted(new[0] - old[0]))
        return "a change", frozenset(["definition"] if edits else []), edits

    def run(self):
        """Gives each ticker and day that goes out, with its level and the one before."""
        world, going = self.world, []
        names = dict.fromkeys(each for name in sorted(world.enabled) for each in under(name)[::-1])
        levels = {name: world.levels(name) for name in world.enabled}
        candidates = [self.candidate(name, levels) for name in names]
        ledger = Ledger(self.approved | self.changes, self.waived, {f for f, *_ in self.holding})
        self.verdicts, raised = decide(candidates, Policy(world.hold, edits=world.edits), ledger)
        self.changes &= raised
        self.holding = {each for each in self.holding if each[0] in raised or each[2] not in names}
        for name, verdict in self.verdicts.items():
            self.waived |= {(reason.flag, name) for reason, _ in verdict.waived}
            self.holding |= {(reason.flag, name, reason.origin) for reason in verdict.reasons}
            out = self.out.setdefault(name, [])
            count = min(world.today + 1, (verdict.held_from - as_date(0)).days)
            pairs = zip(levels[name][:count], [*out, *[None] * count], strict=False)
            distinct = {(id(new), id(old)): (new, old) for new, old in pairs}
            going += [(name, new, old) for new, old in distinct.values() if new != old]
            if count >= len(out):
                self.seen[name] = world.count
            out[:count] = levels[name][:count]
        self.holding = {each for each in self.holding if each[:2] not in self.waived}
        return going

    def approve(self, reason):
        """Gives what the operator has vouched for."""
        (self.changes if reason.is_change else self.approved).add(reason.flag)
        self.holding = {each for each in self.holding if each[0] != reason.flag}
        return self.about.get(reason.flag, (reason.subject, reason.values))


class Model:
    def __init__(self, world):
        self.world, self.vouched, self.excused = world, set(), set()
        self.has_published, self.has_held = set(), set()

    def glitches(self, name):
        inputs = {INPUTS.get(each.split()[0]) for each in under(name)}
        wrong = (v for v in self.world.values.values() if v.is_glitch and v.input in inputs)
        return {v for v in wrong if v not in self.vouched and (name, v) not in self.excused}

    def before_a_run(self):
        world = self.world
        # A flag closes only when the index that raised it is calculated again.
        calculated = {each for name in world.enabled for each in under(name)}
        self.has_held = {
            (name, value)
            for name, value in self.has_held
            if (name, value) not in self.excused
            if world.values[value[:2]] == value or not calculated & sources(name, value)
        }
        for name in world.enabled:
            is_new = name not in self.has_published
            holding = (v for v in self.glitches(name) if v.day > world.today - 10 or not is_new)
            self.has_held |= {(name, value) for value in holding}
        holding = {value for _, value in self.has_held}
        for name in world.enabled - self.has_published:
            self.excused |= {(name, value) for value in self.glitches(name) - holding}
            self.has_held |= {(name, value) for value in self.glitches(name)}

    def check(self, name, level, before):
        self.has_published.add(name)
        for value in (value for value in level[1] if value.is_glitch):
            if self.world.hold == "none":
                self.excused.add((name, value))
            assert value in self.vouched or (name, value) in self.excused, (name, value)
        if before and self.world.edits == "review":
            for edited, version in level[0] - before[0]:
                assert (edited, str(version)) in self.vouched, (name, edited)

    def must_be_out(self):
        """With no glitch and no edit open anywhere, nothing may be held."""
        return not any(map(self.glitches, self.world.enabled)) and self.world.edits == "automatic"


class Operator:
    """Each method is something that can happen before a night's run."""

    def __init__(self, seed):
        self.world, self.chance = World(), random.Random(seed)
        self.agent, self.model = Agent(self.world), Model(self.world)

    def value(self, is_glitch):
        day = max(1, self.world.today - self.chance.choice([0, 0, 0, 1, 5, 15]))
        return Value(self.chance.choice(["CL", "NG"]), day, self.world.count, is_glitch)

    def glitch(self):
        self.world.deliver(self.value(True))

    def correct(self):
        wrong = [
            v for v in self.world.values.values() if v.is_glitch and v not in self.model.vouched
        ]
        for value in wrong[-3:]:
            self.world.former.append(value)
            self.world.deliver(value._replace(number=self.world.count, is_glitch=False))

    def repeat(self):
        if self.world.former:
            self.world.deliver(self.world.former.pop())

    def approve(self):
        reasons = {r.flag: r for v in self.agent.verdicts.values() for r in v.reasons}
        for flag in sorted(reasons):
            if self.chance.random() < 0.7:
                self.model.vouched.add(self.agent.approve(reasons[flag]))

    def edit(self):
        self.world.count += 1
        self.world.versions[self.chance.choice(sorted(self.world.versions))] = self.world.count

    def change_settings(self):
        self.world.hold = self.chance.choice(["doubtful"] * 5 + ["none"])
        self.world.edits = self.chance.choice(["review", "automatic"])

    def enable_or_leave_out(self):
        self.world.enabled ^= {self.chance.choice(sorted(self.world.versions))}

    def add(self):
        name = f"{self.chance.choice([*READS])} {self.world.today}"
        self.world.versions[name] = 0
        self.world.enabled.add(name)

    def remove(self):
        for name in [name for name in self.world.versions if name not in READS][:2]:
            del self.world.versions[name]
            self.world.enabled.discard(name)

    def wait(self):
        """Then the next run is a catch-up."""
        self.world.today += self.chance.choice([1, 3, 12])


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_only_the_levels_that_the_rule_allows_go_out_and_they_do(seed):
    operator, seen = Operator(seed), Counter()
    world, agent, model = operator.world, operator.agent, operator.model
    events = [
        *(operator.glitch, operator.repeat, operator.edit, operator.change_settings),
        *(operator.enable_or_leave_out, operator.add, operator.remove, operator.wait),
        *[operator.correct, operator.approve] * 2,
    ]
    for _ in range(NIGHTS):
        world.today += 1
        for event in operator.chance.sample(events, 2):
            event()
        model.before_a_run()
        for name, level, before in agent.run():
            model.check(name, level, before)
            seen["restated" if before else "published"] += 1
        if model.must_be_out():
            assert all(agent.out[name] == world.levels(name) for name in world.enabled)
            seen["all out"] += 1
        seen.update({r.kind for verdict in agent.verdicts.values() for r in verdict.reasons})
    assert min(seen[what] for what in ("published", "restated", "all out", "doubt", "edit")) > 50
