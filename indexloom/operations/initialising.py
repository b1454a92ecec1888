"""A new home: its folders, commented settings, an example definition, and the schema."""

import json
import re
from pathlib import Path

from indexloom.catalogue.json_schema import json_schema
from indexloom.files import content_of, write_atomically
from indexloom.operations.home import Home

SCHEMA_FILE = "indices.schema.json"
# All that `start` writes into a home without settings.
_ONLY_INDICES = re.compile(rb"indices: \[[\w.,\"' -]*\]\s*")
_EXAMPLE_INDICES = '#indices: [BCLS2LT, "VERSA_*"]'
# A line that begins with one `#` and no space can be uncommented.
SETTINGS = """\
# This home's settings. All are optional: remove the # before one to use it.

# What this home runs and publishes. Default: all. `indexloom start` adds to it.
#indices: [BCLS2LT, "VERSA_*"]

# Which levels wait for approval (doubtful, all or none), and whether restatements do (review).
#publication: {hold: doubtful, restatements: automatic}

# When `indexloom ui` makes the nightly run.
#schedule: {at: "19:30", time_zone: America/New_York}

# Gets a JSON message about failures, holds and restatements.
#webhook: https://example.com/hook

# Is called after each nightly run that leaves nothing to attend to.
#heartbeat: https://example.com/ping

# Whether the nightly run fetches US rates first.
#fetch: {nightly: true}

# How to read files whose contents do not say.
#files:
#  "yahoo-QLD*.csv": {series: QLD}
"""
EXAMPLE = f"""\
# yaml-language-server: $schema=../{SCHEMA_FILE}

# Every YAML file in this folder defines indices. Remove the # before each line of one to try it.

# A new index: three times the daily return of the series FUND, and twice from July on.
#FUND_3X:
#  type: leveraged
#  name: Fund 3x Daily
#  calendar: nyse
#  base_date: 2024-01-02
#  base_value: 1000
#  publish_decimals: 2
#  underlying: FUND
#  factor: 3
#  changes:
#    - {{from: 2024-07-01, factor: 2}}

# An entry without a type changes a built-in index. `indexloom list` shows them.
#BCLSE:
#  max_carry: 10
"""


def schema_text() -> str:
    return json.dumps(json_schema(), indent=1) + "\n"


def initialise(home: Home) -> list[Path]:
    """Give the files that were written. Nothing of the user's is replaced."""
    files = {home.settings_file: SETTINGS}
    if not any(home.make().indices.iterdir()):
        files[home.indices / "example.yaml"] = EXAMPLE
    files = {path: text for path, text in files.items() if not path.exists()}
    if started := _ONLY_INDICES.fullmatch(content_of(home.settings_file) or b""):
        files[home.settings_file] = SETTINGS.replace(_EXAMPLE_INDICES, started[0].decode().strip())
    if content_of(home.path / SCHEMA_FILE) != (schema := schema_text()).encode():
        files[home.path / SCHEMA_FILE] = schema
    for path, text in files.items():
        write_atomically(path, text)
    return list(files)
