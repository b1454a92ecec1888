"""`reconcile`, on files made wrong in a known way and on published ones."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

from indexloom.warehouse.levels import read_levels
from tests.support import days, write_csv, write_yaml


def stored(home, ticker):
    return read_levels(home.warehouse, [ticker]).set_index("date")["level"]


@pytest.fixture
def against(cli, tmp_path):
    """Reconciles a ticker with a file, or with levels that it writes to one."""

    def reconcile(home, ticker, theirs, *options):
        if isinstance(theirs, pd.Series):
            rows = theirs.rename("level").rename_axis("date").reset_index()
            theirs = write_csv(tmp_path / "theirs.csv", rows)
        arguments = [ticker, theirs, "--home", home.path, "--format", "json", *options]
        done = cli("reconcile", *arguments, status=(0, 1))
        result = json.loads(done.stdout)
        assert done.exit_code == (0 if result["reconciles"] else 1)
        return result

    return reconcile


def test_rounding_and_another_base_level_are_no_break(published, against):
    result = against(published, "ER", (stored(published, "ER") * 0.37).round(2))
    assert result["reconciles"]
    assert (result["file_decimals"], result["days_compared"]) == (2, 19)
    assert result["base_ratio"] == pytest.approx(0.37)


def test_one_wrong_level_breaks_two_returns(published, against):
    theirs = stored(published, "ER")
    theirs["2010-02-23"] *= 1.0005
    result = against(published, "ER", theirs.round(6))
    assert result["first_break"] == "2010-02-23"
    assert result["return_breaks"] == ["2010-02-23", "2010-02-24"]
    assert sorted(day["difference_bp"] for day in result["worst_days"][:2]) == pytest.approx(
        [-5, 5], abs=0.05
    )
    assert result["patterns"] == []
    assert against(published, "ER", theirs.round(6), "--tolerance-bp", 6)["reconciles"]


def test_dates_that_one_side_lacks_are_listed(published, against, cli, tmp_path):
    theirs = stored(published, "ER").drop(pd.Timestamp("2010-02-03"))
    theirs[pd.Timestamp("2010-02-15")] = theirs["2010-02-12"]
    result = against(published, "ER", theirs.sort_index())
    assert (result["only_stored"], result["only_in_file"]) == (["2010-02-03"], ["2010-02-15"])
    assert "only stored: 1 (2010-02-03)" in cli("reconcile", "ER", tmp_path / "theirs.csv").stdout


def test_a_vendors_layout_and_a_choice_of_series(published, cli, tmp_path):
    levels = stored(published, "ER")[::-1]
    lines = [f"{day:%d.%m.%Y};{v:.4f};{i + 1}" for i, (day, v) in enumerate(levels.items())]
    path = tmp_path / "export.csv"
    path.write_text("Date;Official;Other\n" + "\n".join(lines))
    assert "choose one with --series" in cli("reconcile", "ER", path, status=1).stderr
    assert "ER reconciles with" in cli("reconcile", "ER", path, "--series", "Official").stdout


def test_a_file_of_other_days_is_refused(published, cli, tmp_path):
    rows = pd.DataFrame({"date": days("2011-01-03", "2011-01-31"), "level": 5.5})
    refusal = cli("reconcile", "ER", write_csv(tmp_path / "later.csv", rows), status=1).stderr
    assert "two days in common" in refusal


def changed_on(levels, dates, by=0.001):
    return levels * np.cumprod(1 + by * levels.index.isin(dates))


@pytest.mark.slow
class TestPatterns:
    def test_a_one_day_shift(self, demo_home, against):
        result = against(demo_home, "BCLSE", stored(demo_home, "BCLSE").shift().dropna())
        assert result["patterns"] == ["a one-day shift: the file's dates are one business day late"]

    @pytest.mark.parametrize("decimals", [2, 8])
    def test_a_fee(self, demo_home, against, decimals):
        ours = stored(demo_home, "VERSA_10")
        theirs = ours * np.exp(-0.005 * (ours.index - ours.index[0]).days / 365.25)
        (pattern,) = against(demo_home, "VERSA_10", theirs.round(decimals))["patterns"]
        words = pattern.split()
        assert (words[:3], words[8]) == (["a", "steady", "drift"], "above")
        assert float(words[4]) == pytest.approx(50, abs=1.5)

    def test_a_change_of_precision_is_no_break_and_hides_none(self, demo_home, against):
        ours = stored(demo_home, "BCLSE")
        theirs = pd.concat([ours[:100].round(1), ours[100:].round(6)])
        assert against(demo_home, "BCLSE", theirs)["reconciles"]
        theirs.iloc[101] += 0.01
        assert len(against(demo_home, "BCLSE", theirs)["return_breaks"]) == 2

    def test_holidays(self, demo_home, against):
        ours = stored(demo_home, "VERSA_10")
        closed = pd.bdate_range(ours.index[0], ours.index[-1]).difference(ours.index)
        theirs = changed_on(ours, ours.index[ours.index.searchsorted(closed)])
        assert against(demo_home, "VERSA_10", theirs)["patterns"] == [
            "breaks only around holidays: check the calendar"
        ]

    def test_net_return_against_total_return(self, demo_home, against):
        (pattern,) = against(demo_home, "B100QAIN", stored(demo_home, "B100QAIT"))["patterns"]
        assert pattern.startswith("breaks only on ex-dates")

    def test_noise_has_no_pattern(self, demo_home, against):
        ours = stored(demo_home, "BCLST")
        noise = np.random.default_rng(6).normal(1, 0.0005, len(ours))
        result = against(demo_home, "BCLST", ours * noise)
        assert (result["reconciles"], result["patterns"]) == (False, [])


@pytest.mark.slow
def test_published_natural_gas(reference, home, cli, against):
    right = yaml.safe_load((reference / "cases/commodity-published/indices.yaml").read_text())
    total = right["BCOMNGTR"]
    wrong = {
        "EARLY": right["BCOMNG"] | {"roll_start": 5},
        "EARLY_TR": total | {"underlying": "EARLY"},
        "DEAR_TR": total | {"rate": "DEAR"},
    }
    write_yaml(home.indices / "gas.yaml", right | wrong)
    write_yaml(home.indices / "inputs.yaml", {"inputs": {"DEAR": {"weekly_auction": True}}})
    bills = pd.read_csv(next((reference / "market").rglob("*USB3MTA*")))
    dear = write_csv(home.path / "dear.csv", bills.assign(series="DEAR", close=bills.close + 0.1))
    cli("load", reference / "market", dear)
    cli("run", "BCOMNGTR", "EARLY_TR", "DEAR_TR")
    file = reference / "published/BCOMNGTR.csv"
    result = against(home, "BCOMNGTR", file)
    assert (result["reconciles"], result["days_compared"]) == (True, 3954)
    assert [p.split(":")[0] for p in against(home, "EARLY_TR", file)["patterns"]] == [
        "breaks only on roll days"
    ]
    (pattern,) = against(home, "DEAR_TR", file)["patterns"]
    assert pattern.startswith("a steady drift of 10.")


@pytest.mark.slow
def test_published_gold_breaks_where_settlements_are_missing(reference, home, cli, against):
    cli("load", reference / "market")
    cli("run", "BGCST")
    result = against(home, "BGCST", reference / "published/BCOMGCTR.csv")
    settled = pd.read_csv(next((reference / "market").rglob("*GC*")), parse_dates=["date"])["date"]
    lacking = days(result["first_day"], result["last_day"]).difference(settled)
    assert len(lacking)
    assert set(lacking.strftime("%Y-%m-%d")) <= set(result["return_breaks"])
    assert "carried price" in result["patterns"][0]


def test_without_a_home_it_finds_what_it_finds_with_one(published, against, cli, tmp_path):
    theirs = stored(published, "ER")
    theirs[theirs.index >= "2010-02-09"] *= 1.001
    with_home = against(published, "ER", theirs)
    files = "--data", published.path / "data", "--indices", published.indices
    nowhere = tmp_path / "nowhere"
    options = "--home", nowhere, "--format", "json"
    done = cli("reconcile", "er", tmp_path / "theirs.csv", *files, *options, status=1)
    without = json.loads(done.stdout)
    assert without["first_break"] == "2010-02-09"
    assert (without["patterns"], without["worst_days"]) == (
        with_home["patterns"],
        with_home["worst_days"],
    )
    assert not nowhere.exists()
