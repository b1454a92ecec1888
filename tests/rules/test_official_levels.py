"""The publishers' own levels, the examples that rebuild them, and the page that reports it."""

import json
import shutil
from decimal import Decimal

import pandas as pd
import pytest

from benchmarks import evidence
from indexloom import calculate
from indexloom.catalogue import Catalogue
from tests.support import table, write_csv


@pytest.fixture(scope="module")
def comparisons(reference):
    return {each.ticker: evidence.compare(each) for each in evidence.official_series(reference)}


@pytest.mark.parametrize("path", evidence.DEFINITIONS, ids=lambda path: path.stem)
def test_an_example_loads_alone_names_its_data_and_changes_no_built_in_index(path):
    tickers = Catalogue.load([path]).user_tickers
    assert tickers
    assert not set(tickers) & set(Catalogue.load().definitions)
    assert "# Data" in path.read_text("utf-8")
    assert path.name in (evidence.EXAMPLES / "README.md").read_text("utf-8")


def test_the_examples_load_together():
    assert "SOFRINDEX" in Catalogue.load(evidence.DEFINITIONS).user_tickers


GROUPS = ["single-commodity", "overnight-rates", "risk-control", "dow"]
GROUPS += ["gsci", "vix", "equity-futures", "bcom-energy", "veqtor"]


@pytest.mark.parametrize("group", GROUPS)
def test_official_levels(reference, comparisons, group):
    """From the examples, and from the definitions that come with the levels."""
    required = evidence.groups_of(reference)[group]["tickers"]
    theirs = next((reference / "official" / group).glob("indices.yaml"), None)
    for ticker, least in required.items():
        ours = comparisons[ticker]
        for found in [ours, evidence.compare(ours.official, theirs)] if theirs else [ours]:
            assert found.exact >= least["exact"], ticker
            assert found.gap <= Decimal(str(least["gap"])), ticker


def test_the_evidence_page_is_up_to_date(comparisons):
    assert evidence.table(list(comparisons.values())) in evidence.PAGE.read_text("utf-8")


def test_real_corn_at_its_limit_is_worth_18_basis_points(reference):
    corn = reference / "market/futures/C.csv"
    limits = table("date,instrument,limit\n2019-05-01,C,25")
    held, rolled = (calculate("BCNSE", data, to="2019-12-31") for data in ([corn, limits], corn))
    ratio = rolled.levels["level"].iloc[-1] / held.levels["level"].iloc[-1]
    assert ratio - 1 == pytest.approx(17.9e-4, abs=0.05e-4)
    warned = rolled.warnings.query("check == 'possible_limit_move'")
    assert "2019-08-12" in set(warned["date"].astype(str))


def test_gscis_real_limit_days_are_warned_of_and_its_ordinary_ones_are_not(reference):
    """Without the disruptions that come with the data."""
    data = [reference / f"official/gsci/data/{root}.csv" for root in ("CL", "C", "W", "S")]
    tickers, example = ["SPGCCLP", "SPGCCNP", "SPGCWHP", "SPGCSOP"], evidence.example_of("SPGCCLP")
    warned = calculate(tickers, data, example).warnings.query("check == 'possible_limit_move'")
    assert sorted(warned["date"].astype(str)) == ["2010-08-06", "2010-10-08"]


@pytest.mark.slow
def test_the_sofr_index_is_run_and_reconciled_in_a_home(reference, home, cli, tmp_path):
    folder = reference / "official/overnight-rates"
    shutil.copy(evidence.EXAMPLES / "sofr_index.yaml", home.indices)
    official = pd.read_csv(folder / "levels.csv", dtype=str).query("ticker == 'SOFRINDEX'")
    # As `fetch` writes it.
    fetched = write_csv(
        tmp_path / "fred.csv", official.set_axis(["date", "series", "close"], axis=1)
    )
    cli("load", folder / "data/SOFR.csv", fetched)
    cli("run", "SOFRINDEX")
    result = json.loads(cli("reconcile", "SOFRINDEX", fetched, "--format", "json").stdout)
    assert (result["days_compared"], result["reconciles"]) == (1526, True)
