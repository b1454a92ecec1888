"""Reading a few lines as a file, for the tests of the parser."""

import io
from pathlib import Path

from indexloom.intake import ReadOptions, read_file
from indexloom.intake.writing import write_tables


def read(content, name="data.csv", **options):
    """Tests run in a folder of their own. A slash between spaces stands for a line end."""
    if isinstance(content, str):
        content = (content.replace(" / ", "\n") + "\n").encode()
    Path(name).write_bytes(content)
    return read_file(Path(name), ReadOptions(**options))


def rows_of(file, table=None):
    """The rows as `load --dry-run` prints them, without the header."""
    stream = io.BytesIO()
    write_tables([batch for batch in file.batches if table in (None, batch.table)], stream)
    return " / ".join(stream.getvalue().decode().splitlines()[1:])


def said(file):
    return "\n".join([*file.notes, *file.warnings])
