"""The gate alone, on tables."""

from dataclasses import replace
from datetime import date

import pytest

from indexloom.operations.publication.gate import decide
from indexloom.operations.publication.gate.facts import (
    Candidate,
    Edit,
    Frozen,
    Policy,
    Reason,
    Restatement,
)
from indexloom.warehouse.flags import GATE_OFF, HISTORY, PUBLISHED, Ledger


def day(number):
    return date(2024, 1, number)


def flag(number, origin="A", values="7300", **more):
    return Reason(
        day(number), origin, "doubt", "in cents", "move", "CL", day(number), values, **more
    )


def published(ticker, reads=(), through=7, **more):
    return Candidate(ticker, reads, last_published=day(through), **more)


def restated(number, basis_points=1.0, *kinds, withdraws=False, edited=None):
    edits = (Edit(edited, "factor is 3 instead of 2", "new"),) if edited else ()
    return Restatement(day(number), withdraws, basis_points, "load 2", frozenset(kinds), edits)


def verdicts(*candidates, ledger=None, frozen=(), **policy):
    return decide(candidates, Policy(**policy), ledger or Ledger(), frozen).verdicts


def held(*candidates, **more):
    return {
        ticker: (verdict.held_from.day, verdict.reasons[0].kind)
        for ticker, verdict in verdicts(*candidates, **more).items()
        if verdict.reasons
    }


def test_a_flag_is_its_check_subject_date_and_values_and_not_its_index_or_words():
    one = flag(9)
    assert replace(one, origin="B", message="other words", day=day(10)).flag == one.flag
    others = [{"code": "zero"}, {"subject": "NG"}, {"dated": day(8)}, {"values": "7301"}]
    assert len({one.flag, *(replace(one, **other).flag for other in others)}) == 5


def test_an_approval_settles_its_own_flag_for_every_index_and_no_other_flag():
    indices = published("A", flags=[flag(8), flag(9)]), published("B", ["A"])
    assert held(*indices) == {"A": (8, "doubt"), "B": (8, "doubt")}
    assert held(*indices, ledger=Ledger({flag(8).flag})) == {"A": (9, "doubt"), "B": (9, "doubt")}
    assert held(*indices, ledger=Ledger({flag(8).flag, flag(9).flag})) == {}


def test_a_waiver_is_for_one_index():
    indices = published("A", flags=[flag(8)]), published("B", ["A"])
    assert held(*indices, ledger=Ledger(waived={(flag(8).flag, "A")})) == {"B": (8, "doubt")}


@pytest.mark.parametrize(("number", "is_waived"), [(9, True), (10, False)])
def test_a_first_publication_is_held_by_the_flags_of_its_last_ten_days(number, is_waived):
    verdict = verdicts(Candidate("A", flags=[flag(number)], last_ten_from=day(10)))["A"]
    assert verdict.waived == ([(flag(number), HISTORY)] if is_waived else [])
    assert verdict.reasons == ([] if is_waived else [flag(number)])


def test_and_by_an_older_one_that_holds_another_index_or_did_when_that_was_there():
    new = Candidate("A", flags=[flag(9)], last_ten_from=day(20))
    assert held(new, published("B", flags=[flag(9, "B")])) == {"A": (9, "doubt"), "B": (9, "doubt")}
    assert held(new, ledger=Ledger(holding={flag(9).flag})) == {"A": (9, "doubt")}


@pytest.mark.parametrize(
    ("facts", "loaded", "holds"),
    [
        ({}, 5, False),
        ({}, 6, True),
        ({"restatements": [restated(7)]}, 5, False),
        ({"restatements": [restated(6)]}, 5, True),
    ],
)
def test_a_new_flag_on_a_published_day_holds_only_if_something_there_changed(facts, loaded, holds):
    raised = flag(6, loaded=loaded)
    verdict = verdicts(published("A", flags=[raised], market_version=5, **facts))["A"]
    assert (verdict.reasons, verdict.waived) == (
        ([raised], []) if holds else ([], [(raised, PUBLISHED)])
    )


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


def test_one_edit_is_one_flag_for_all_that_it_restates():
    changes = [restated(9, 1.0, "definition", edited="A")]
    indices = Candidate("A", restatements=changes), Candidate("B", ["A"], restatements=changes)
    (reason,), (again,) = (verdict.reasons for verdict in verdicts(*indices).values())
    assert (reason.flag, reason.message[-24:]) == (again.flag, "factor is 3 instead of 2")
    assert held(*indices, ledger=Ledger({reason.flag})) == held(*indices, edits="automatic") == {}


def test_other_decimals_hold_no_dependent():
    indices = Candidate("A", other_decimals=(day(9), "with 0 decimals")), Candidate("B", ["A"])
    assert (held(*indices), held(*indices, edits="automatic")) == ({"A": (9, "edit")}, {})


def test_a_correction_waits_for_a_dependent_whose_restatement_is_held():
    underlying = Candidate("A", restatements=[restated(9)])
    dependent = Candidate("B", ["A"], restatements=[restated(9)], flags=[flag(9, "B")])
    assert held(underlying, dependent) == {"A": (9, "reader"), "B": (9, "reader")}
    assert held(underlying, Candidate("B", ["A"], flags=[flag(9, "B")])) == {"B": (9, "doubt")}


@pytest.mark.parametrize(("last", "waits"), [(8, False), (9, True)])
def test_a_correction_waits_for_a_broken_dependent_that_has_its_day(last, waits):
    index, frozen = Candidate("A", restatements=[restated(9)]), [Frozen("B", ["A"], day(last))]
    assert held(index, frozen=frozen) == ({"A": (9, "reader")} if waits else {})
    assert held(index, frozen=frozen, hold="none") == {}


@pytest.mark.parametrize(("through", "waits"), [(9, True), (8, False)])
def test_a_correction_waits_for_a_dependent_that_is_out_of_date(through, waits):
    dependent = published("B", ["A"], through, outdated_from=day(9))
    assert ("A" in held(Candidate("A", restatements=[restated(10)]), dependent)) == waits


def test_an_edit_that_is_flagged_on_one_day_waits_on_all():
    edited = [restated(number, 1.0, "definition") for number in (8, 9, 10)]
    assert held(Candidate("A", restatements=edited, flags=[flag(10)])) == {"A": (8, "doubt")}
    assert held(Candidate("A", restatements=edited, outdated_from=day(10))) == {
        "A": (10, "out of date")
    }


def test_under_hold_none_a_flag_is_waived_once_its_day_goes_out():
    index = published("A", flags=[flag(8), flag(9)], outdated_from=day(9))
    assert verdicts(index, hold="none")["A"].waived == [(flag(8), GATE_OFF)]
    assert verdicts(index)["A"].waived == []
