"""Stages' results between calculating and storing them. A first run's may not fit into memory."""

import os
import pickle
from collections.abc import Mapping
from functools import cached_property
from tempfile import TemporaryFile
from typing import IO
from weakref import finalize

from indexloom.engine.graph import Result, StageKey, Stop
from indexloom.errors import IndexloomError

ROWS_IN_MEMORY = 5_000_000


class Spool:
    """Beyond `ROWS_IN_MEMORY` they go into a temporary file, which no crash leaves behind."""

    def __init__(self) -> None:
        self.stops: dict[StageKey, Stop | None] = {}
        self._in_memory: dict[StageKey, Result] = {}
        self._positions: dict[StageKey, int] = {}
        self._rows = 0

    def add(self, results: Mapping[StageKey, Result]) -> None:
        for key, result in results.items():
            self.stops[key] = result.stop
            self._rows += len(result.rows)
            if self._rows <= ROWS_IN_MEMORY:
                self._in_memory[key] = result
                continue
            try:
                self._positions[key] = self._file.seek(0, os.SEEK_END)
                pickle.dump(result, self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
            except OSError as error:
                raise IndexloomError(
                    f"cannot keep the new rows in the folder for temporary files: {error}. "
                    "Nothing was stored. Make room there, or name another folder in TMPDIR."
                ) from None

    def __getitem__(self, key: StageKey) -> Result:
        if key in self._in_memory:
            return self._in_memory[key]
        self._file.seek(self._positions[key])
        result: Result = pickle.load(self._file)
        return result

    @cached_property
    def _file(self) -> IO[bytes]:
        file = TemporaryFile()  # noqa: SIM115
        finalize(self, file.close)
        return file
