"""What goes out for a day follows the rules in force on that day, not those of the base date."""

from tests.operations.desk import Desk, day
from tests.support import index, series, write_csv

SMALL = index("leveraged", day(22), "nyse", 0.05, underlying="AAA", factor=1, decimals=2)


def at_desk(home, cli, **indices):
    desk = Desk(home, cli)
    desk.set("indices: [X*]")
    desk.define(**indices)
    return desk


def test_a_file_has_the_decimals_of_its_day_also_after_the_index_has_gone(home, cli):
    changed = SMALL | {"changes": [{"from": day(24), "decimals": 6}]}
    desk = at_desk(home, cli, X=changed, XOTHER=SMALL | {"underlying": "BBB"})
    for name in ("AAA", "BBB"):
        write_csv(home.inbox / f"{name}.csv", series(name, day(22), [100, 101, 104, 108]))
    desk.night(25)
    # 0.05 × 104 / 101, and that × 108 / 104
    expected = ["0.05", "0.051485", "0.053465"]
    assert [desk.file(number)["X"] for number in (23, 24, 25)] == expected

    desk.define(XOTHER=SMALL | {"underlying": "BBB"})
    for path in home.published.glob("*.csv"):
        path.unlink()
    desk.night(25)
    assert [desk.file(number)["X"] for number in (23, 24, 25)] == expected


def test_a_late_price_holds_a_constituent_that_a_change_has_added(home, cli):
    both = [{"name": "AAA", "weight": 0.5}, {"name": "BBB", "weight": 0.5}]
    basket = index("basket", day(22), "nyse", rebalance="daily", constituents=both[:1])
    desk = at_desk(home, cli, X=basket | {"changes": [{"from": day(24), "constituents": both}]})
    write_csv(home.inbox / "a.csv", series("AAA", day(22), [10, 10, 10, 10]))
    # The row of June has a mistyped date, and keeps the index from waiting.
    write_csv(home.inbox / "b.csv", series("BBB", day(22), [20, 20, 20]))
    write_csv(home.inbox / "typo.csv", series("BBB", "2024-06-25", [20]))
    desk.night(24)
    desk.night(25)
    assert desk.held() == {("X", "late price", day(25))}
    assert desk.file(25) == {}


def test_a_zero_is_not_excused_by_an_index_that_is_no_longer_read(home, cli):
    def leveraged(underlying, factor, **more):
        return index("leveraged", day(22), "nyse", underlying=underlying, factor=factor, **more)

    moved = leveraged("XOLD", 1, changes=[{"from": day(23), "underlying": "BBB", "factor": 5}])
    desk = at_desk(home, cli, XOLD=leveraged("AAA", 1), X=moved)
    write_csv(home.inbox / "a.csv", series("AAA", day(22), [10, 10, 10]))
    write_csv(home.inbox / "b.csv", series("BBB", day(22), [20, 20, 15]))
    desk.night(23)
    desk.decide("terminate", "XOLD", 24)
    desk.night(24)
    assert desk.held() == {("X", "doubt", day(24))}
