"""A type that gives only a definition and stages gets all the rest."""

import json
import sys

import pytest

from indexloom import rules, sweep
from indexloom.engine import flags
from tests.support import index, series, write_csv, write_yaml

FEE = '''
from typing import Literal

import pandas as pd

from indexloom.engine.observing import observe
from indexloom.engine.flags import Check
from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.index_rules import RulesWithBaseValue
from indexloom.engine.parameters import Name
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.rules.common.chaining import LEVEL, chain, daily_return

LEAP = Check("fund_leaps", holds=True)
FALL = Check("fund_falls", holds=False)
ROWS = Schema(DATE, LEVEL, Column("gross_return", "float", "Before the fee."))


class Fee(RulesWithBaseValue):
    type: Literal["fee"]
    underlying: Name
    daily_fee: float

    def stages(self, resolver):
        used = self.model_dump(include={"base_value", "daily_fee"})
        return [Stage(LEVELS, ROWS, levels, {"underlying": resolver.source(self.underlying)}, used)]


def levels(span, underlying, *, base_value, daily_fee):
    """The underlying's return less a fee."""
    gross = daily_return(observe(span, underlying).value)
    for day in span.days[gross > 0.25]:
        span.flag(day, LEAP, "it gains over a quarter", underlying.name)
    for day in span.days[gross < -0.15]:
        span.flag(day, FALL, "it loses over 15%")
    level = chain(span, base_value, 1 + gross - daily_fee, None)
    return pd.DataFrame({"date": span.days, "level": level, "gross_return": gross})
'''


@pytest.fixture
def fee_type(tmp_path, monkeypatch):
    """As if the file lay in `indexloom/rules/`."""
    (tmp_path / "types").mkdir()
    (tmp_path / "types/fee.py").write_text(FEE)
    monkeypatch.setattr(rules, "__path__", [*rules.__path__, str(tmp_path / "types")])
    rules.index_types.cache_clear()
    yield
    for code in ("fund_leaps", "fund_falls"):
        flags._declared.pop(code, None)
    rules.index_types.cache_clear()
    sys.modules.pop("indexloom.rules.fee", None)


def test_it_runs_explains_reconciles_sweeps_and_has_a_factsheet(fee_type, home, cli, tmp_path):
    net = index("fee", "2024-01-01", underlying="FUND", daily_fee=0.01)
    write_yaml(home.indices / "net.yaml", {"NET": net})
    write_csv(home.inbox / "fund.csv", series("FUND", "2024-01-01", [50, 55, 44]))
    cli("run", "NET")
    on_paper = [100, 109, 109 * 0.79]
    levels = json.loads(cli("levels", "NET", "--format", "json").stdout)
    assert [row["level"] for row in levels] == pytest.approx(on_paper)

    explained = json.loads(cli("explain", "NET", "2024-01-02", "--format", "json").stdout)
    assert explained["equations"] == ["I(t) = I(t-1) + change = 100 + 9 = 109"]
    assert explained["events"][0].startswith("gross return: 0.1")

    official = write_csv(tmp_path / "official.csv", series("NET", "2024-01-01", on_paper))
    assert "NET reconciles" in cli("reconcile", "NET", official).stdout

    cli("report", "NET")
    page = (home.path / "reports/NET.html").read_text("utf-8")
    assert "An index of type fee." in page
    assert "86.1100" in page

    swept = sweep("NET", {"daily_fee": [0, 0.01]}, home=home.path, levels=True)
    assert swept.levels.iloc[-1].tolist() == pytest.approx([88, 86.11])
    assert swept.variants["turnover"].isna().all()


def test_it_starts_changes_and_keeps_its_levels(fee_type, home, cli):
    changes = [{"from": "2024-01-04", "daily_fee": 0.02, "scale": 10}]
    net = index("fee", "2020-01-01", underlying="FUND", daily_fee=0.01, changes=changes)
    write_yaml(home.indices / "net.yaml", {"NET": net})
    write_csv(home.inbox / "fund.csv", series("FUND", "2024-01-02", [50, 55, 44]))
    assert "FUND (series) from 2024-01-02" in cli("start", "NET", "2024-01-02", 200).stdout
    cli("run")
    cli("decide", "keep", "NET", "2024-01-04", "--reason", "too old")
    write_csv(home.inbox / "fix.csv", series("FUND", "2024-01-04", [50, 52]))
    cli("run")
    levels = json.loads(cli("levels", "NET", "--format", "json").stdout)
    assert [row["level"] for row in levels] == pytest.approx([200, 218, 1700.4, 1700.4 * 1.02])
    assert "kept: " in cli("explain", "NET", "2024-01-04").stdout


def test_a_check_of_its_own_holds_a_level(fee_type, home, cli):
    net = index("fee", "2024-01-01", underlying="FUND", daily_fee=0)
    write_yaml(home.indices / "net.yaml", {"NET": net})

    def night(first, prices):
        write_csv(home.inbox / "fund.csv", series("FUND", first, prices))
        said = cli("run", "NET").stderr
        return said, [row["level"] for row in json.loads(cli("levels", "--format", "json").stdout)]

    night("2024-01-01", [50])
    said, published = night("2024-01-02", [40, 52])
    assert "2024-01-02 fund_falls" in said
    assert published == [100, 80]
    (hold,) = json.loads(cli("holds", "--format", "json").stdout)
    assert (hold["first_day"], hold["input"], hold["line"]) == ("2024-01-03", "FUND", 3)
    assert hold["reason"] == "fund leaps: it gains over a quarter"
    cli("decide", "approve", "NET", "2024-01-03", "--reason", "a takeover")
    assert night("2024-01-04", [52])[1] == pytest.approx([100, 80, 104, 104])


def test_a_code_cannot_be_declared_in_a_second_way():
    assert rules.declared_checks()["zero_value"].holds
    with pytest.raises(ValueError, match="zero_value is declared twice"):
        flags.Check("zero_value", holds=False)
