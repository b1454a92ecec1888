"""A bad file in the inbox holds up no other."""

import os
from pathlib import Path

from indexloom.operations import loading
from indexloom.operations.inbox import load_inbox
from tests.support import auctions, crude, write_csv


def test_a_file_that_passes_the_parser_but_fails_its_schema_is_set_aside(home, monkeypatch):
    def careless(path, *arguments):
        file = read_file(path, *arguments)
        if path.name == "a.csv":
            file.batches[0].rows.loc[0, "settle"] = float("inf")
        return file

    read_file = loading.read_file
    monkeypatch.setattr(loading, "read_file", careless)
    write_csv(home.inbox / "a.csv", crude())
    write_csv(home.inbox / "b.csv", auctions())
    report = load_inbox(home)
    assert [loaded.path.name for loaded in report.loaded] == ["b.csv"]
    assert "line 2: settle must be finite" in report.refused[0]
    assert (home.inbox / "refused/a.csv").exists()


def test_a_file_that_cannot_be_moved_holds_up_no_other(home):
    for name in ("loaded", "refused"):
        (home.inbox / name).mkdir()
    # In the way of the folder that load 1 is put into.
    (home.inbox / "loaded/1").touch()
    write_csv(home.inbox / "a.csv", crude())
    write_csv(home.inbox / "b.csv", auctions())
    report = load_inbox(home)
    assert [loaded.path.name for loaded in report.loaded] == ["a.csv", "b.csv"]
    assert "a.csv is loaded, but cannot be moved" in report.stuck[0]
    assert (report.unfinished, (home.inbox / "loaded/2/b.csv").exists()) == ([], True)


def test_no_name_folder_or_fault_of_the_parser_holds_up_another_file(home, monkeypatch):
    def crashing(path, *arguments):
        return [][0] if path.name == "a.csv" else read_file(path, *arguments)

    def closed(folder):
        if folder.name == "vendor":
            raise PermissionError(13, "Permission denied")
        return iterdir(folder)

    read_file, iterdir = loading.read_file, Path.iterdir
    monkeypatch.setattr(loading, "read_file", crashing)
    monkeypatch.setattr(Path, "iterdir", closed)
    (home.inbox / "vendor").mkdir()
    for name in ("a.csv", os.fsdecode("B\xf6rse.csv".encode("latin-1")), "c.csv"):
        write_csv(home.inbox / name, auctions())
    report = load_inbox(home)
    assert [loaded.path.name for loaded in report.loaded] == ["c.csv"]
    assert "a.csv could not be read: IndexError" in " ".join(report.refused)
    assert "rse.csv: its name is not in UTF-8" in " ".join(report.refused)
    assert "vendor cannot be looked into" in report.stuck[0]
