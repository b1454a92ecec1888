"""Short names for content, which change when it does."""

import json
from functools import cache
from hashlib import sha256
from pathlib import Path


def digest_of(content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@cache
def code_digest() -> str:
    """Of the engine's source."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return digest_of([path.read_text("utf-8") for path in files])
