"""Factsheets: their figures on paper, and the pages in Chromium."""

import numpy as np
import pandas as pd
import pytest

from indexloom.analysis.report.performance import periods, years
from indexloom.engine.calendars import standard_calendar
from indexloom.engine.hooks.factsheet import Factsheet
from indexloom.engine.index_rules import Rules
from indexloom.rules import index_types
from indexloom.warehouse.stored_index import IndexInWarehouse
from tests.browser import chromium_page
from tests.support import crude_family, write_yaml

NAME = '<img src=x onerror="alert(1)"> & {{ 7 * 7 }} $x^$'
NYSE = standard_calendar("nyse")
LEVELS = pd.Series(
    [100, 110, 88, 121.0], pd.to_datetime(["2021-12-31", "2022-12-30", "2023-06-30", "2023-12-29"])
)


def test_every_type_has_its_panels():
    for name, model in index_types().items():
        assert model.panels is not Rules.panels, name


def test_returns_by_period_on_paper():
    found = {period.name: period for period in periods(LEVELS, pd.Timestamp("2022-12-30"), NYSE)}
    whole, live = found["Since base date"], found["Since going live"]
    assert whole.change == pytest.approx(1.21 ** (365.25 / 728) - 1)
    assert whole.volatility == pytest.approx(np.std([0.1, -0.2, 0.375], ddof=1) * 252**0.5)
    assert (whole.drawdown, live.change) == pytest.approx((-0.2, 0.1))
    assert (whole.back_tested, live.back_tested, live.annualised) == (True, False, False)
    assert found["3 months"].change == pytest.approx(0.375)
    assert "3 years" not in found


def test_returns_by_year_on_paper():
    assert [year.change for year in years(LEVELS, None, NYSE)] == pytest.approx([0.1, 0.1])


def test_a_report_needs_levels(home, cli):
    assert "none of these indices has a level" in cli("report", status=1).stderr


def test_names_stay_text_and_a_suspended_level_is_not_shown(published, cli):
    family = crude_family()
    family["ER"] |= {"name": NAME, "caveat": NAME}
    write_yaml(published.indices / "family.yaml", family)
    cli("decide", "suspend", "ER", "2010-02-26", "--reason", NAME)
    cli("run", "TR")
    assert "no factsheet: BNGSE" in cli("report", "ER", "TR", "BNGSE").stderr
    for name in ("ER.html", "TR.html", "index.html"):
        page = (published.path / "reports" / name).read_text("utf-8")
        assert "<img" not in page
        assert "&lt;img src=x onerror=&#34;alert(1)&#34;&gt; &amp; {{ 7 * 7 }}" in page
    assert "as of 2010-02-25" in (published.path / "reports/ER.html").read_text("utf-8")


@pytest.mark.slow
def test_pages_open_offline_without_errors_and_the_overview_sorts(demo_home, cli, tmp_path):
    definitions = demo_home.catalogue.definitions
    tickers = {index.type_name: ticker for ticker, index in definitions.items()}.values()
    cli("report", *tickers, "--home", demo_home.path, "--output", tmp_path)
    pages = [(tmp_path / f"{name}.html").as_uri() for name in (*tickers, "index")]
    requests, errors = [], []
    with chromium_page("file:", width=375) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        for address in pages[:-1]:
            page.goto(address)
            assert page.locator("figure svg").count() >= 3, address
            clipped = "parts => parts.filter(part => part.scrollWidth > part.clientWidth).length"
            assert not page.locator("html, section").evaluate_all(clipped), address
        page.goto(pages[-1])
        for descending in (False, True):
            page.get_by_role("button", name="Level").click()
            cells = page.locator("tbody td:nth-child(4)").all_inner_texts()
            levels = [float(cell.replace(",", "")) for cell in cells]
            assert len(levels) == len(tickers)
            assert levels == sorted(levels, reverse=descending)
    assert (requests, errors) == (pages, [])


def test_the_comparison_leaves_out_the_underlyings_suspended_levels(published, cli):
    cli("decide", "suspend", "ER", "2010-02-24", "--reason", "in doubt")
    stored = IndexInWarehouse(published.warehouse, "X2")
    lines = Factsheet(stored, stored.published()).against("ER").lines
    assert list(lines["ER"].index[-3:].day) == [23, 25, 26]
