"""`fetch`, against a server on the loopback address that answers as the three services do."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from indexloom.operations.fetch import client, sources
from indexloom.operations.home import Home
from indexloom.operations.settings import Fetch
from pipelines import runs

KEY = "0123456789abcdef0123456789abcdef"
PAGE = 2


def auction(day, rate, price="null"):
    dates = {"auction_date": day, "issue_date": "2024-08-08", "maturity_date": "2024-11-07"}
    terms = {"security_type": "Bill", "security_term": "13-Week"}
    return {**dates, **terms, "high_discnt_rate": rate, "price_per100": price}


class Publishers(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        server.asked.append((url.path, query))
        server.agent = self.headers["User-Agent"]
        fault = server.faults.pop(0) if server.faults else None
        if fault == "silence":
            server.closing.wait(5)
            return
        status, headers, body = fault or (200, {}, self.answer(url.path, query))
        content = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def answer(self, path, query):
        data = self.server.data
        if path == "/v1/accounting/od/auctions_query":
            rows, page = data["USB3MTA"], int(query["page[number]"])
            meta = {"total-count": len(rows), "total-pages": -(-len(rows) // PAGE)}
            return {"data": rows[(page - 1) * PAGE : page * PAGE], "meta": meta}
        if path == "/graph/fredgraph.csv":
            rows = [("observation_date", query["id"]), *data[query["id"]].items()]
            return "".join(f"{day},{value.strip('.')}\n" for day, value in rows)
        if path == "/fred/series/observations":
            rows = [{"date": d, "value": v} for d, v in data[query["series_id"]].items()]
            return {"count": len(rows), "observations": rows[int(query["offset"]) :][:PAGE]}
        name = {"unsecured/effr": "EFFR", "secured/sofr": "SOFR"}[path[11:-12]]
        days = [day for day in data[name] if query["startDate"] <= day <= query["endDate"]]
        rates = [{"effectiveDate": d, "type": name, "percentRate": data[name][d]} for d in days]
        return {"refRates": rates[::-1]}

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def server(home, monkeypatch):
    """Every address in the settings is this server's, and no other name can be resolved."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Publishers)
    server.asked, server.faults, server.waits, server.closing = [], [], [], threading.Event()
    server.data = {
        "USB3MTA": [
            auction("2024-07-22", "5.190000"),
            auction("2024-07-29", "5.145000"),
            auction("2024-08-05", "null", "98.717153"),
            auction("2024-08-12", "null"),
        ],
        "EFFR": {"2024-08-01": 5.33, "2024-08-02": 5.34},
        "SOFR": {"2024-08-01": 5.35},
        "DGS2": {"2024-07-03": "4.71", "2024-07-04": ".", "2024-07-05": "4.6"},
        "DGS10": {"2024-07-03": "4.36"},
    }
    resolve = socket.getaddrinfo

    def only_this_server(host, port, *arguments, **keywords):
        assert (host, port) == server.server_address
        return resolve(host, port, *arguments, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", only_this_server)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv(sources.FRED_KEY_VARIABLE, raising=False)
    clock = SimpleNamespace(**{**vars(client.time), "sleep": server.waits.append})
    monkeypatch.setattr(client, "time", clock)
    address = "http://{}:{}".format(*server.server_address)
    server.settings = {name: address for name in Fetch.model_fields if name.endswith("_url")}
    home.settings_file.write_text(json.dumps({"fetch": server.settings}))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


def stored(home, name):
    sql = "SELECT date::VARCHAR, close FROM market.series WHERE series = ?"
    return dict(home.warehouse.records(sql, [name]))


def loads(home):
    return home.warehouse.value("SELECT count(*) FROM record.loads")


def test_each_series_is_a_load_of_a_kept_file_and_a_second_fetch_adds_none(home, cli, server):
    cli("fetch")
    # (100 − 98.717153) × 360 / 91 = 5.07500
    bills = {"2024-07-22": 5.19, "2024-07-29": 5.145, "2024-08-05": 5.075}
    assert stored(home, "USB3MTA") == bills
    assert stored(home, "EFFR") == server.data["EFFR"]
    assert stored(home, "SOFR") == server.data["SOFR"]
    assert stored(home, "DGS2") == {"2024-07-03": 4.71, "2024-07-05": 4.6}
    files = {file for (file,) in home.warehouse.records("SELECT file FROM record.loads")}
    assert files == set(map(str, (home.path / "fetched").iterdir()))
    assert cli("fetch").stderr.count("nothing new") == loads(home) == 5


def test_only_the_nightly_run_fetches_and_only_if_told_to(home, server):
    runs.run(Home(home.path), ["BSISE"], nightly=True)
    home.settings_file.write_text(json.dumps({"fetch": server.settings | {"nightly": True}}))
    runs.run(Home(home.path), ["BSISE"])
    assert server.asked == []
    assert runs.run(Home(home.path), ["BSISE"], nightly=True).failures() == []
    assert stored(home, "EFFR") == server.data["EFFR"]


def test_a_revision_is_loaded_and_a_users_correction_stands(home, cli, server, tmp_path):
    cli("fetch", "EFFR")
    (tmp_path / "fix.csv").write_text("date,series,close\n2024-08-01,EFFR,5.3\n")
    cli("load", "fix.csv")
    server.data["EFFR"] |= {"2024-08-02": 5.32, "2024-08-05": 5.31}
    assert "1 new rows, 1 corrected" in cli("fetch", "effr").stderr
    assert stored(home, "EFFR") == {"2024-08-01": 5.3, "2024-08-02": 5.32, "2024-08-05": 5.31}
    assert server.asked[-1][1]["startDate"] == "2024-07-03"


def test_with_a_key_fred_is_paged_and_the_key_is_never_shown(home, cli, server, monkeypatch):
    monkeypatch.setenv(sources.FRED_KEY_VARIABLE, KEY)
    cli("fetch", "DGS2")
    assert [query["offset"] for _, query in server.asked] == ["0", "2"]
    assert stored(home, "DGS2") == {"2024-07-03": 4.71, "2024-07-05": 4.6}
    server.faults = [(400, {}, {"error_code": 400, "error_message": f"{KEY} is not registered."})]
    said = cli("fetch", "DGS10", status=1).stderr
    assert "400 Bad Request: (the key) is not registered" in said
    assert not server.waits


def test_an_empty_answer_is_no_failure_and_no_load(home, cli, server):
    server.data = {"USB3MTA": [], "EFFR": {}, "SOFR": {}, "DGS2": {}, "DGS10": {"2024-07-04": "."}}
    assert cli("fetch").stderr.count("has no values") == 5
    assert loads(home) == 0


def test_passing_faults_are_tried_again_after_the_wait_asked_for(home, cli, server):
    cut_off = (200, {"Content-Length": 999}, "observation_date,DGS10\n2024-07-03,4.")
    server.faults = [(503, {}, ""), (429, {"Retry-After": 7}, ""), cut_off]
    cli("fetch", "DGS10")
    assert (server.waits, stored(home, "DGS10")) == ([1, 7, 4], {"2024-07-03": 4.36})


def test_a_silent_server_times_out(home, cli, server):
    settings = {**server.settings, "timeout_seconds": 0.05, "retries": 1}
    home.settings_file.write_text(json.dumps({"fetch": settings}))
    server.faults = ["silence"] * 2
    assert "within 0.05 s (tried 2 times)" in cli("fetch", "SOFR", status=1).stderr


def test_freds_download_gets_the_librarys_user_agent_and_silence_names_the_key(home, cli, server):
    cli("fetch", "EFFR")
    assert server.agent.startswith("indexloom/")
    cli("fetch", "DGS2")
    assert server.agent.startswith("python-requests/")
    settings = {**server.settings, "timeout_seconds": 0.05, "retries": 0}
    home.settings_file.write_text(json.dumps({"fetch": settings}))
    server.faults = ["silence"]
    assert "set FRED_API_KEY" in cli("fetch", "DGS10", status=1).stderr


FIRST_PAGE = {"data": [auction("2024-07-22", "5.19")], "meta": {"total-count": 2, "total-pages": 2}}

RENAMED = {name.replace("discnt", "discount"): v for name, v in auction("2024-07-22", "5").items()}


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([(500, {}, "")] * 4, "500 Internal Server Error (tried 4 times)"),
        ([(429, {"Retry-After": 86400}, "")], "429 Too Many Requests (tried once)"),
        ([(200, {}, "<html>Maintenance</html>")], "did not answer in JSON"),
        ([(200, {}, {"rows": []})], "not in the service's usual form"),
        ([(200, {}, {"data": [auction("2024-07-22", "NaN")]})], "not in the service's usual form"),
        ([(200, {}, {**FIRST_PAGE, "data": [RENAMED]})], "usual form (KeyError('high_discnt_rate"),
        ([(200, {}, FIRST_PAGE), (404, {}, "")], "404 Not Found"),
        ([(200, {}, FIRST_PAGE), (200, {}, {**FIRST_PAGE, "data": []})], "2 rows, and sent 1"),
    ],
)
def test_a_failing_source_stores_nothing_and_stops_no_other(home, cli, server, faults, message):
    server.faults = list(faults)
    assert message in cli("fetch", "USB3MTA", "SOFR", status=1).stderr
    assert (stored(home, "USB3MTA"), stored(home, "SOFR")) == ({}, server.data["SOFR"])


@pytest.mark.parametrize(
    "row", [{"type": "SOFR", "rate": 5.3}, {"type": "Secured", "percentRate": 5.3}]
)
def test_a_renamed_field_is_not_taken_for_no_values(cli, home, server, row):
    server.faults = [(200, {}, {"refRates": [{"effectiveDate": "2024-07-22", **row}]})]
    assert "usual form" in cli("fetch", "SOFR", status=1).stderr
