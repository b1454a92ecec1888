"""`explain`. On 8 February 2010, crude's 6th business day, a fifth has rolled from H to J."""

import json
import os
import random
import re

import pandas as pd
import pytest

from indexloom.analysis.explain import explain
from indexloom.engine.index_rules import Rules
from indexloom.rules import index_types
from tests.processes import finish, start
from tests.support import crude, without, write_csv, write_yaml


def explained(cli, *arguments):
    return json.loads(cli("explain", *arguments, "--format", "json").stdout)


def upstream(result):
    return next((item["explanation"] for item in result["inputs"] if item["explanation"]), None)


def test_every_type_has_an_explainer():
    for name, model in index_types().items():
        assert model.explain is not Rules.explain, name


def test_a_roll_day_on_paper(published, cli):
    result = explained(cli, "er", "2010-02-08")
    # H goes from 71 to 71.25, and J from 74 to 74.5.
    before, value = 100 * 71 / 70, 0.8 * 71 + 0.2 * 74
    assert [part["points"] for part in result["parts"][:2]] == pytest.approx(
        [before * 0.8 * 0.25 / value, before * 0.2 * 0.5 / value]
    )
    assert "0.8 × 71.25 + 0.2 × 74.5 = 71.9" in result["equations"][1]
    assert result["events"] == [
        "roll: on business day 6, CLJ2010 goes from 20% to 40% at the close"
    ]


def test_inputs_are_traced_through_upstream_indices_to_their_lines(published, cli):
    total = explained(cli, "TR", "2010-02-08")
    rolled = upstream(upstream(total))
    assert rolled["ticker"] == "ER"
    traced = [item for item in total["inputs"] + rolled["inputs"] if item["origin"]]
    assert {item["name"] for item in traced} == {"USB3MTA", "CLH2010", "CLJ2010"}
    for item in traced:
        with open(item["origin"]["file"]) as file:
            line = file.read().splitlines()[item["origin"]["line"] - 1]
        assert line == f"{item['date']},{item['name']},{item['value']}"
    assert upstream(upstream(explained(cli, "TR", "2010-02-08", "--depth", 1))) is None
    assert upstream(explained(cli, "TR", "2010-02-08", "--depth", 0)) is None
    assert "crude.csv line 22, load 2 at" in cli("explain", "TR", "2010-02-08").stdout


def test_a_correction_is_shown_as_pending_and_then_as_a_restatement(published, cli):
    fix = pd.DataFrame({"date": ["2010-02-03"], "contract": "CLH2010", "settle": 70.75})
    cli("load", write_csv(published.path / "fix.csv", fix))
    pending = explained(cli, "ER", "2010-02-03")
    assert pending["inputs"][0]["value"] == 70.5
    assert "out of date: CLH2010 of 2010-02-03 has changed since the last run" in pending["events"]
    cli("run", "TR")
    restated = explained(cli, "ER", "2010-02-03")
    assert restated["inputs"][0]["origin"]["file"].endswith("fix.csv")
    (event,) = restated["events"]
    assert re.match(r"restatement: from 100.71428\d+ to 101.07142\d+ .* load 3 \(fix.csv\)", event)


def test_a_carried_price_and_its_disruption_are_named(published, cli):
    march = without(crude().query("date > '2010-02-26'"), "2010-03-08", "CLK2010")
    cli("load", write_csv(published.path / "march.csv", march))
    cli("run", "TR")
    result = explained(cli, "ER", "2010-03-08")
    (carried,) = [item for item in result["inputs"] if item["carried"]]
    assert (carried["name"], carried["date"]) == ("CLK2010", "2010-03-05")
    assert {"disruption", "carried price"} <= {event.split(":")[0] for event in result["events"]}


def test_an_edited_definition_does_not_change_how_a_stored_level_came_about(published, cli):
    before = explained(cli, "X2", "2010-02-08")
    path = published.indices / "family.yaml"
    path.write_text(path.read_text().replace("factor: 2", "factor: 3"))
    assert explained(cli, "X2", "2010-02-08") == before


def test_a_closing_at_zero_adds_up(published, cli):
    cli("decide", "terminate", "X2", "2010-02-10", "--reason", "touched zero")
    cli("run", "TR")
    result = explained(cli, "X2", "2010-02-10")
    assert result["parts"][-1]["name"] == "closing at zero"
    assert result["equations"][0].endswith("= closed at 0")
    assert sum(p["points"] for p in result["parts"]) == pytest.approx(-result["previous_level"])


def test_stages_that_do_not_fit_are_refused(published, cli):
    with published.warehouse.transaction() as connection:
        connection.execute("UPDATE levels SET level = level + 0.01 WHERE date = '2010-02-08'")
    assert "do not fit together" in cli("explain", "ER", "2010-02-08", status=1).stderr


def test_days_without_a_level(published, cli):
    assert explained(cli, "ER", "2010-02-01")["events"] == ["base date: the index starts here"]
    assert "before is of 2010-02-12" in cli("explain", "ER", "2010-02-15", status=1).stderr
    write_yaml(published.indices / "more.yaml", {"BNGSE": {"base_date": "2010-02-01"}})
    assert "no stored level" in cli("explain", "BNGSE", "2010-02-08", status=1).stderr


def evaluated(numbers):
    """The value of an equation's middle part, and the size of its largest number."""
    text = numbers.translate(str.maketrans({"×": "*", "[": "(", "]": ")", "^": "**", "%": "/100"}))
    sizes = map(float, re.findall(r"\d[\d.]*(?:e[-+]\d+)?", text))
    return eval(text, {"__builtins__": {}, "max": max, "min": min}), max(sizes)


@pytest.mark.slow
def test_parts_add_up_and_equations_hold_on_50_days_of_every_index(demo_home):
    chance, types = random.Random(6), set()
    with demo_home.warehouse.connect():
        for ticker, index in demo_home.catalogue.definitions.items():
            sql = "SELECT date, level FROM levels WHERE ticker = ? ORDER BY date"
            stored = demo_home.warehouse.records(sql, [ticker])
            for row in chance.sample(range(1, len(stored)), 50):
                (_, previous), (day, level) = stored[row - 1 : row + 1]
                result, where = explain(demo_home, ticker, day, depth=0), (ticker, day)
                total = sum(part.points for part in result.parts)
                assert total == pytest.approx(level - previous, abs=1e-12 * level), where
                assert all(i.origin for i in result.inputs if i.table != "levels"), where
                decimals = index.only_rules.decimals
                rounding = 0 if decimals is None else 0.5 * 10**-decimals
                for *_, numbers, shown in (e.split(" = ") for e in result.equations):
                    if not re.search("[A-Z]|scaled", numbers):
                        value, size = evaluated(numbers)
                        # Numbers are printed with 12 digits.
                        allowed = rounding + 1e-9 * max(min(size, level), abs(value))
                        assert value == pytest.approx(evaluated(shown)[0], abs=allowed), numbers
            types.add(result.type)
    # No built-in index has these types, which their own tests explain.
    assert types == set(index_types()) - {"formula", "futures_basket"}


@pytest.mark.parametrize("encoding", ["ascii", "cp437"])
def test_output_that_is_not_utf_8(published, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    out, _ = finish(start("explain", "ER", "2010-02-08", env=environment))
    assert "IndexER(t) = IndexER(t-1) * WAV / PWAV" in out
