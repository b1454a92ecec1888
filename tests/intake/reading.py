"""Reading a few lines as a file, for the tests of the parser."""

import io
from pathlib import Path

from indexloom.intake import ReadOptions, read_file
from indexloom.intake.drafts import printed_mapping
from indexloom.intake.writing import write_tables


def read(content, name="data.csv", **options):
    """Tests run in a folder of their own. A slash between spaces stands for a line end."""
    if isinstance(content, str):
        content = (content.replace(" / ", "\n") + "\n").encode()
    Path(name).write_bytes(content)
    return read_both_ways(Path(name), **options)


def read_both_ways(path, **options):
    """Whatever is guessed must give the same rows by the mapping that is printed for it."""
    file = read_file(path, ReadOptions.read(options))
    if "mapping" not in options:
        text, refusal = printed_mapping(path, ReadOptions.read(options))
        assert refusal is None
        Path("printed.yaml").write_text(text, "utf-8")
        again = ReadOptions.read({"mapping": "printed.yaml", "day": options.get("day")})
        assert tables_of(read_file(path, again)) == tables_of(file), text
        Path("printed.yaml").unlink()
    return file


def tables_of(file):
    return {batch.table: rows_of(file, batch.table) for batch in file.batches if len(batch.rows)}


def rows_of(file, table=None):
    """The rows as `load --dry-run` prints them, without the header."""
    stream = io.BytesIO()
    write_tables([batch for batch in file.batches if table in (None, batch.table)], stream)
    return " / ".join(stream.getvalue().decode().splitlines()[1:])


def said(file):
    return "\n".join([*file.notes, *file.warnings])
