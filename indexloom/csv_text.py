"""Text in the CSV that we write, which a spreadsheet must not take for a formula."""

import re

# Spreadsheets skip blanks before a sign, and take the full-width signs too. A mark that was in the
# text already is covered as well, so that `from_text` gives back exactly what was there.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20])")


def as_text(value: str) -> str:
    """The value, after an apostrophe if it could start a formula. Not for numbers; no quoting."""
    return f"'{value}" if _FORMULA.match(value) else value


def from_text(value: str) -> str:
    """The inverse of `as_text`."""
    return value[1:] if value.startswith("'") and _FORMULA.match(value) else value
