"""`decide keep` and `decide retire`, from the command to the published files."""

import pytest

from tests.operations.desk import ER, day, lev

pytestmark = pytest.mark.slow


def test_kept_levels_stand_and_the_index_goes_on_from_them(desk):
    desk.set("publication: {restatements: review}")
    desk.drop(dict.fromkeys([25, 26, 29, 30], 72))
    desk.run(30)
    before = desk.all_files()
    desk.drop({23: 80})
    desk.run(30)
    assert "indexloom decide keep ER 2024-01-30" in desk.json("holds", "ER")[0]["command"]
    assert "its last before is of 2024-01-30" in desk.decide("keep", "ER", 31, status=1)
    desk.decide("keep", "ER", 30)
    desk.drop({31: 79.2})
    desk.run(31)
    assert before.items() <= desk.all_files().items()
    # 10% above 102.8572, and the inverse 10% below 971.83.
    assert (desk.file(31)["ER"], desk.file(31)["INV"]) == ("113.1429", "874.65")
    assert (desk.json("holds"), desk.json("restatements")) == ([], [])
    assert [(row["decision"], row["date"]) for row in desk.json("decisions")] == [("keep", day(30))]


def test_a_retired_index_ends_with_its_dependents_and_needs_no_attention(desk):
    desk.drop({25: 7300})
    desk.run(25)
    before = desk.all_files()
    assert "With it end INV, X2" in desk.decide("retire", "ER", 24)
    desk.run(26)
    assert (desk.all_files(), desk.json("holds")) == (before, [])
    desk.cli("status", "--check")

    desk.decide("retire", "INV", 23)
    desk.run(26)
    assert (desk.file(24).keys(), desk.manifest(24)["complete"]) == ({"ER", "X2"}, True)


def test_a_retirement_names_only_what_ends_and_cannot_be_put_off_by_another(desk):
    moved = lev("ER", 2) | {"changes": [{"from": day(25), "underlying": "OTHER"}]}
    desk.define(INV=lev("ER", -1), X2=moved, X4=lev("X2", 2))
    assert "With it end INV." in desk.decide("retire", "ER", 24)
    assert "already ends on 2024-01-24" in desk.decide("retire", "ER", 25, status=1)


def test_the_days_before_an_anchor_are_shown_nowhere(desk):
    desk.define("more.yaml", XA=ER | {"anchor": {"date": day(23), "level": 50}})
    desk.run(24)
    assert ("XA" in desk.file(22), desk.file(23)["XA"]) == (False, "50.0000")
    assert desk.manifest(22)["complete"]
    for more in ([], ["--calculated"]):
        assert [row["date"] for row in desk.json("levels", "XA", *more)] == [day(23), day(24)]
