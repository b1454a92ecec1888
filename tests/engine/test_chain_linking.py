"""Anchors, changes, rescaling, kept levels and retirement, worked out on paper."""

import pandas as pd
import pytest

from indexloom import CalculationError, DefinitionError, calculate, sweep
from tests.support import index, series, table

MON, TUE, WED, THU, FRI = (f"2024-01-{day:02}" for day in range(8, 13))
# +10%, -10%, +10%, +10%.
U = series("U", MON, [100, 110, 99, 108.9, 119.79])


def fund(**parameters):
    return index("leveraged", MON, **{"underlying": "U", "factor": 1} | parameters)


def levels(definition, *data, ticker="X", to=None, **others):
    result = calculate(ticker, data or U, {"X": definition, **others}, to)
    return pytest.approx(result.levels["level"].tolist(), rel=1e-12)


def decided(decision, *rows, subject="X"):
    rows = pd.DataFrame(rows, columns=["date", "level"]).astype({"level": float})
    return rows.assign(subject=subject, decision=decision, reason="so decided")


def test_an_anchor_sets_a_days_level_and_earlier_days_are_not_given():
    anchored = fund(anchor={"date": WED, "level": 50})
    assert levels(anchored) == [50, 55, 60.5]
    assert levels(anchored, ticker="R", R=fund(underlying="X")) == [100, 110, 99, 108.9, 119.79]
    assert calculate("X", U, {"X": anchored}, TUE).levels.empty
    assert "waiting for U" in calculate("X", U[:2], {"X": anchored}).waiting["X"]


@pytest.mark.parametrize("decimals", [None, 1])
def test_an_anchor_leaves_a_dependents_earlier_levels_exactly_as_they_were(decimals):
    plain = {"X": fund(factor=0.37, decimals=decimals), "R": fund(underlying="X", factor=3)}
    anchored = plain | {"X": plain["X"] | {"anchor": {"date": THU, "level": 7.3}}}
    expected = calculate("R", U, plain, THU).levels["level"].tolist()
    assert calculate("R", U, anchored, THU).levels["level"].tolist() == expected
    # Also before the anchor's day is asked for, has its data, or if it never comes.
    retired = decided("retire", (WED, None))
    for data, to in ((U, WED), (U[:3], None), ([U, retired], None)):
        assert calculate("R", data, anchored, to).levels["level"].tolist() == expected[:3]


def test_a_dependent_that_begins_after_an_anchor_reads_the_levels_as_published():
    anchored = fund(anchor={"date": WED, "level": 50})
    dependent = fund(underlying="X", factor=0, funding="X", funding_lag=1) | {"base_date": WED}
    rows = calculate("R", U, {"X": anchored, "R": dependent}).stages["R/levels"]
    assert rows["underlying"].tolist() == pytest.approx([50, 55, 60.5])
    # It pays the returns of the day before, across the anchor: -10%, then +10%.
    assert rows["level"].tolist() == pytest.approx([100, 110, 99])


def test_a_sweep_that_ends_in_the_warm_up_says_what_it_waits_for():
    anchored = {"X": fund(anchor={"date": THU, "level": 50})}
    notes = sweep("X", {"factor": [1]}, U[:3], anchored).variants["note"]
    assert notes[0].startswith("waiting for U of 2024-01-11")


def test_the_flat_segment_of_an_anchored_index_joins_its_first_level():
    late = fund() | {"base_date": WED, "anchor": {"date": THU, "level": 7}}
    assert levels(fund(factor=0, funding="L"), L=late) == [100, 100, 100, 90, 81]


def test_an_index_that_ends_before_its_anchor_is_a_fault():
    with pytest.raises(CalculationError, match="ended at zero on 2024-01-09, before its anchor"):
        levels(fund(factor=-20, anchor={"date": THU, "level": 50}))


def test_each_change_holds_from_its_day_and_builds_on_the_last():
    changes = [{"from": WED, "factor": 2}, {"from": FRI, "scale": 10}]
    assert levels(fund(changes=changes)) == [100, 110, 88, 105.6, 1267.2]


def test_new_rules_need_neither_old_data_nor_to_have_survived_the_past():
    other = series("V", WED, [10, 12, 6])
    switched = fund(changes=[{"from": THU, "underlying": "V"}])
    assert levels(switched, U[:3], other) == [100, 110, 99, 118.8, 59.4]
    assert levels(fund(changes=[{"from": THU, "factor": 20}])) == [100, 110, 99, 297, 891]


def test_new_rules_with_little_history_for_their_ewma_are_pointed_out():
    ewma = {"type": "ewma", "short_lambda": 0.5, "long_lambda": 0.5, "initial": 0.1}
    target = index("vol_target", TUE, underlying="U", target=0.1, max_exposure=1, volatility=ewma)
    indices = {"X": target | {"changes": [{"from": FRI, "underlying": "V"}]}}
    warnings = calculate("X", [U, series("V", TUE, [10, 11, 12, 13])], indices).warnings
    assert warnings["check"].tolist() == ["short_warm_up"]
    assert "only from 2024-01-10: 1 business days of the 17" in warnings["message"][0]


def test_new_rules_that_lack_data_stop_the_index_only_from_their_day():
    switched = {"X": fund(changes=[{"from": THU, "underlying": "V"}])}
    result = calculate("X", U, switched)
    assert (len(result.levels), result.waiting) == (3, {"X": "waiting for V, which has no data"})
    assert not calculate("X", U, switched, to=WED).waiting
    with pytest.raises(CalculationError, match="V needs close values from 2024-01-10"):
        calculate("X", [U, series("V", THU, [1, 2])], switched)


def test_an_index_can_outlive_an_input_that_it_gives_up_but_not_its_own_zero():
    retired = decided("retire", (WED, None), subject="OLD")
    switched = fund(underlying="OLD", changes=[{"from": THU, "underlying": "U"}])
    assert levels(switched, U, retired, OLD=fund(factor=2)) == [100, 120, 96, 105.6, 116.16]
    assert levels(fund(factor=-20, changes=[{"from": WED, "factor": 1}])) == [100, 0]


def test_a_rescaled_level_is_rounded_in_its_own_scale():
    tiny = fund(base_value=0.02, decimals=2, changes=[{"from": WED, "scale": 1000}])
    assert levels(tiny) == [0.02, 0.02, 18, 19.8, 21.78]


def test_a_rescaling_moves_no_dependent_and_no_statistic():
    plain, rescaled = fund(), fund(changes=[{"from": WED, "scale": 0.01}])
    double = fund(underlying="X", factor=2)
    assert levels(rescaled, ticker="R", R=double) == [100, 120, 96, 115.2, 138.24]
    before, after = (sweep("X", {"factor": [2]}, U, {"X": x}).variants for x in (plain, rescaled))
    pd.testing.assert_frame_equal(before, after)


def test_kept_levels_stand_and_later_ones_chain_on_from_the_last():
    kept = decided("keep", (MON, 100), (TUE, 111), (WED, 90))
    assert levels(fund(), U, kept) == [100, 111, 90, 99, 108.9]
    assert levels(fund(), U, kept, to=TUE) == [100, 111]
    assert levels(fund(), U, kept, ticker="R", R=fund(underlying="X")) == [100, 111, 90, 99, 108.9]
    assert levels(fund(decimals=0), U, kept) == [100, 111, 90, 99, 109]


@pytest.mark.parametrize(
    "prices", [U[2:], series("U", MON, [100, 0.0, 99, 108.9, 119.79])], ids=["withdrawn", "zero"]
)
def test_kept_levels_stand_where_the_data_gives_none(prices):
    kept = decided("keep", (MON, 100), (TUE, 111), (WED, 90))
    assert levels(fund(), prices, kept) == [100, 111, 90, 99, 108.9]
    result = calculate("X", [U[:1], kept], {"X": fund()})
    assert (result.levels["level"].tolist(), list(result.waiting)) == ([100, 111, 90], ["X"])


def test_keeping_is_refused_without_a_level_or_across_a_scale_that_it_hides():
    with pytest.raises(CalculationError, match="keep X on 2024-01-09 has no level"):
        levels(fund(), U, decided("keep", (TUE, None)))
    with pytest.raises(CalculationError, match="kept without the scale"):
        levels(fund(changes=[{"from": TUE, "scale": 10}]), U, decided("keep", (TUE, 110)))


def test_a_retired_index_and_its_dependents_end_on_their_last_level():
    indices = {"X": fund(), "INVERSE": fund(underlying="X", factor=-1)}
    result = calculate(data=[U, decided("retire", (TUE, None))], indices=indices)
    assert result.levels["level"].tolist() == pytest.approx([100, 100, 90, 110])
    assert (result.waiting, len(result.warnings)) == ({}, 0)
    assert not calculate("X", [U[:2], decided("retire", (TUE, None))], indices).waiting
    assert len(calculate("X", [U, decided("retire", ("2024-01-13", None))], indices).levels) == 5


def test_a_linked_index_can_be_terminated():
    changed = fund(changes=[{"from": TUE, "factor": 2}])
    assert levels(changed, U, decided("terminate", (WED, None))) == [100, 120, 0]


def test_a_fixing_runs_from_the_linked_close():
    basket = index("basket", MON, rebalance="daily", constituents=[{"name": "U", "weight": 1}])
    noon = table(f"date,series,close,fixing\n{WED},U,121,noon")
    indices = {"X": basket | {"changes": [{"from": WED, "scale": 2}]}}
    stages = calculate("X", [U, noon], indices).stages
    assert stages["X/fixings"]["level"].tolist() == pytest.approx([242])
    assert stages["X/units"]["opening_units"].tolist() == pytest.approx([0, 1, 2, 2, 2])


@pytest.mark.parametrize(
    ("written", "line", "said"),
    [
        ("changes:|- {from: 2024-01-11, scale: 2}|- {from: 2024-01-10, scale: 3}", 5, "from: .*or"),
        ("changes:|- {from: 2024-01-11, scale: 2}|- {from: 2024-01-11, scale: 3}", 5, "from: ano"),
        ("changes:|- {from: 2024-01-13, factor: 2}", 4, "0.from: .*not a business day"),
        ("changes:|- {from: 2024-01-08, factor: 2}", 4, "0.from: .*not after the base date"),
        ("changes:|- {factor: 2}", 4, "0.from: is required"),
        ("changes:|- {from: 2024-01-10}", 4, "0: give the parameters"),
        ("changes:|- from: 2024-01-10|  type: cash|  rate: R", 5, "0.type: .*be chain-linked"),
        ("changes:|- from: 2024-01-10|  calendar: nyse", 5, "0.calendar: .*be chain-linked"),
        ("changes:|- from: 2024-01-10|  base_value: 5", 5, "0.base_value: .*`scale`"),
        ("changes:|- from: 2024-01-10|  name: New", 5, "0.name: is no rule"),
        ("changes:|- from: 2024-01-10|  facter: 2", 5, "0.facter: .*Did you mean 'factor'"),
        ("changes:|- from: 2024-01-10|  scal: 2", 5, "0.scal: .*Did you mean 'scale'"),
        ("changes:|  from: 2024-01-10", 3, "changes: should be a list"),
        ("decimals: 2|anchor:|  date: 2024-01-10|  level: 0.001", 6, "anchor.level: is 0 when"),
        ("changes:|- from: 2024-01-10|  funding_lag: -1", 5, "0.funding_lag: "),
        ("changes:|- from: 2024-01-10|  scale: 0", 5, "0.scale: .*greater than 0"),
        ("changes:|- from: 2024-01-10|  underlying: X", 1, "X: is part of a cycle"),
        ("anchor:|  date: 2024-01-05|  level: 1", 4, "anchor.date: .*before the base date"),
        ("anchor:|  date: 2024-01-13|  level: 1", 4, "anchor.date: .*not a business day"),
        ("anchor:|  date: 2024-01-10|  level: -1", 5, "anchor.level: .*greater than 0"),
    ],
)  # fmt: skip
def test_an_impossible_chain_link_is_refused_by_file_line_and_field(tmp_path, written, line, said):
    lines = ["X:", f"  <<: {fund()}", *(f"  {text}" for text in written.split("|"))]
    (tmp_path / "x.yaml").write_text("\n".join(lines))
    with pytest.raises(DefinitionError, match=rf"x.yaml, line {line}: .*{said}"):
        calculate("X", U, tmp_path / "x.yaml")


@pytest.mark.parametrize(
    ("ticker", "change", "said"),
    [
        ("B100QAIT", "underlying: BCLSE", "1: underlying 'BCLSE' is no index of type equity"),
        ("VERSA_GOLD", "volatility: {short_window: 5}", "short_window: belongs to another `type`"),
    ],
)
def test_a_change_that_does_not_fit_is_named_in_its_own_file(tmp_path, ticker, change, said):
    changes = "  - {from: 2024-01-09, scale: 2}\n  - {from: 2024-01-11, " + change + "}"
    (tmp_path / "x.yaml").write_text(f"{ticker}:\n  changes:\n{changes}")
    (tmp_path / "started.yaml").write_text(f"{ticker}: {{base_date: 2024-01-10}}")
    with pytest.raises(DefinitionError, match=f"x.yaml, line 4: {ticker}.changes.*{said}"):
        calculate(ticker, U, tmp_path)
