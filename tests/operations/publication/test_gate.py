"""The gate alone, on tables."""

from datetime import date

import pytest

from indexloom.operations.publication.gate import Candidate, Frozen, Policy, Reason, decide
from indexloom.operations.publication.gate.facts import Restatement


def day(number):
    return date(2024, 1, number)


def restated(number, basis_points=1.0, *kinds, withdraws=False):
    return Restatement(day(number), withdraws, basis_points, "load 2", frozenset(kinds))


def held(*candidates, hold="doubtful", restatements="automatic", frozen=()):
    verdicts = decide(candidates, Policy(hold, restatements), frozen)
    return {
        ticker: (verdict.held_from.day, verdict.reasons[0].kind)
        for ticker, verdict in verdicts.items()
        if verdict.reasons
    }


@pytest.mark.parametrize(
    ("number", "basis_points", "waits"),
    [(9, 3.1, True), (9, -3.1, True), (9, -3, False), (9, float("nan"), True), (10, 50, False)],
)
def test_under_review_an_old_restatement_waits_if_it_is_over_3_bp_either_way(
    number, basis_points, waits
):
    index = Candidate("A", restatements=[restated(number, basis_points)], recent_from=day(10))
    assert held(index, restatements="review") == ({"A": (number, "review")} if waits else {})
    assert held(index) == {}


@pytest.mark.parametrize(("approved", "first"), [(7, 8), (8, 9), (10, None)])
def test_under_hold_all_the_days_after_an_approval_wait(approved, first):
    index = Candidate("A", pending=(day(8), day(10)), approved_through=day(approved))
    assert held(index, hold="all") == ({"A": (first, "approval")} if first else {})


@pytest.mark.parametrize(
    ("kinds", "waits"), [((), True), (("asked",), False), (("asked", "definition"), True)]
)
def test_a_level_is_withdrawn_only_if_somebody_asked(kinds, waits):
    index = Candidate("A", restatements=[restated(9, float("nan"), *kinds, withdraws=True)])
    assert held(index) == ({"A": (9, "withdrawal")} if waits else {})
    assert held(index, hold="none") == {}


def test_a_correction_waits_for_a_dependent_whose_restatement_is_held():
    flag = Reason(day(9), "B", "doubt", "the level is zero")
    underlying = Candidate("A", restatements=[restated(9)])
    dependent = Candidate("B", ["A"], restatements=[restated(9)], flags=[flag])
    assert held(underlying, dependent) == {"A": (9, "reader"), "B": (9, "reader")}
    assert held(underlying, Candidate("B", ["A"], flags=[flag])) == {"B": (9, "doubt")}


@pytest.mark.parametrize(("last", "waits"), [(8, False), (9, True)])
def test_a_correction_waits_for_a_broken_dependent_that_has_its_day(last, waits):
    index, frozen = Candidate("A", restatements=[restated(9)]), [Frozen("B", ["A"], day(last))]
    assert held(index, frozen=frozen) == ({"A": (9, "reader")} if waits else {})
    assert held(index, frozen=frozen, hold="none") == {}


@pytest.mark.parametrize(("clients_have_it", "waits"), [(True, True), (False, False)])
def test_a_correction_waits_for_a_dependent_that_is_out_of_date(clients_have_it, waits):
    dependent = Candidate("B", ["A"], outdated_from=day(9), outdated_for_clients=clients_have_it)
    assert ("A" in held(Candidate("A", restatements=[restated(10)]), dependent)) == waits


def test_an_edit_that_is_flagged_on_one_day_waits_on_all():
    edited = [restated(number, 1.0, "definition") for number in (8, 9, 10)]
    flag = Reason(day(10), "A", "doubt", "the level is zero")
    assert held(Candidate("A", restatements=edited, flags=[flag])) == {"A": (8, "edit")}
    assert held(Candidate("A", restatements=edited, outdated_from=day(10))) == {
        "A": (10, "out of date")
    }


@pytest.mark.parametrize(("approved", "waits"), [(8, True), (9, False)])
def test_an_approval_settles_the_flags_through_its_day(approved, waits):
    flag = Reason(day(9), "A", "doubt", "in cents")
    index = Candidate("A", flags=[flag], approved_through=day(approved))
    expected = {"A": (9, "doubt"), "B": (9, "doubt")} if waits else {}
    assert held(index, Candidate("B", ["A"])) == expected


def test_under_hold_none_a_flag_is_waived_once_its_day_goes_out():
    flags = [Reason(day(number), "A", "doubt", "in cents") for number in (8, 9)]
    index = Candidate("A", flags=flags, outdated_from=day(9))
    assert decide([index], Policy("none", "automatic"))["A"].waived == flags[:1]
    assert decide([index], Policy("doubtful", "automatic"))["A"].waived == []
