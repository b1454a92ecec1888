"""What other systems do to files, imitated on this one."""

import json
import os
from datetime import date, datetime
from pathlib import Path

import pytest

from indexloom import files
from indexloom.operations.publication.manifests import manifest_text
from indexloom.warehouse.daily_files import Manifest


@pytest.mark.parametrize(("refusals", "expected"), [(2, "new"), (99, "old")])
def test_a_rename_that_an_open_file_blocks_is_tried_again(
    tmp_path, monkeypatch, refusals, expected
):
    (path := tmp_path / "levels.csv").write_text("old")
    left, replace = list(range(refusals)), Path.replace

    def blocked(source, target):
        if left:
            raise PermissionError(left.pop())
        replace(source, target)

    monkeypatch.setattr(Path, "replace", blocked)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    try:
        files.write_atomically(path, "new")
    except PermissionError:
        assert expected == "old"
    assert [each.read_text() for each in tmp_path.iterdir()] == [expected]


def test_files_and_folders_are_flushed_where_the_system_cannot_flush_all(tmp_path, monkeypatch):
    flushed = []
    monkeypatch.delattr(os, "sync")
    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.append(os.fstat(descriptor).st_ino))
    files.write_atomically(path := tmp_path / "one", "1")
    files.sync_all([path, tmp_path / "gone"])
    assert flushed == [each.stat().st_ino for each in (path, tmp_path, path)]


@pytest.mark.parametrize("names", [[], ["A"], ['a "b"', "é"]])
def test_a_manifest_is_written_as_the_json_library_writes_it(names):
    text = manifest_text(Manifest(date(2024, 1, 2), 3, datetime(2024, 1, 3), "0f", 1, *[names] * 3))
    assert text == json.dumps(json.loads(text), indent=1) + "\n"
