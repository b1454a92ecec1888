"""A type that gives only a definition and stages gets all the rest."""

import json
import sys

import pytest

from indexloom import rules, sweep
from tests.support import index, series, write_csv, write_yaml

FEE = '''
from typing import Literal

import pandas as pd

from indexloom.engine.definition import DefinitionWithLevel, Name
from indexloom.engine.feeds import observe
from indexloom.engine.graph import LEVELS, Stage
from indexloom.engine.schema import DATE, Column, Schema
from indexloom.rules.common.chaining import LEVEL, chain, daily_return

ROWS = Schema(DATE, LEVEL, Column("gross_return", "float", "Before the fee."))


class Fee(DefinitionWithLevel):
    type: Literal["fee"]
    underlying: Name
    daily_fee: float

    def stages(self, resolver):
        used = self.model_dump(include={"base_value", "daily_fee"})
        return [Stage(LEVELS, ROWS, levels, {"underlying": resolver.source(self.underlying)}, used)]


def levels(span, underlying, *, base_value, daily_fee):
    """The underlying's return less a fee."""
    gross = daily_return(observe(span, underlying).value)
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
