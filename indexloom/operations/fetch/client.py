"""HTTP with time-outs and retries. Messages never hold a query, which may hold a key."""

import json
import re
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3

from indexloom import __version__
from indexloom.errors import DataError
from indexloom.operations.retry_after import seconds_asked
from indexloom.operations.settings import Fetch

REPLY_BYTES = 50_000_000
LONGEST_WAIT_SECONDS = 120
# FRED counts requests by the minute, and names no time to wait.
THROTTLED_SECONDS = 20
_PASSING = {408, 429, 500, 502, 503, 504}


class _PassingError(Exception):
    def __init__(self, problem: str, wait: float = 0) -> None:
        super().__init__(problem)
        self.wait = wait


class _SilenceError(_PassingError):
    pass


class NoAnswerError(DataError):
    """The service timed out, or broke off."""


class Client:
    def __init__(self, settings: Fetch) -> None:
        self.settings = settings

    def json(self, url: str, query: Mapping[str, str]) -> Any:
        """Numbers stay text, exactly as the publisher wrote them."""
        try:
            return json.loads(self.text(url, query), parse_float=str)
        except (ValueError, RecursionError):
            raise DataError(f"{_host(url)} did not answer in JSON") from None

    def text(self, url: str, query: Mapping[str, str], named: bool = True) -> str:
        """Unless `named`, the User-Agent is the HTTP library's own."""
        attempt = 0
        while True:
            attempt += 1
            try:
                return self._once(url, query, named)
            except _PassingError as error:
                if attempt > self.settings.retries or error.wait > LONGEST_WAIT_SECONDS:
                    tries = "once" if attempt == 1 else f"{attempt} times"
                    kind = NoAnswerError if isinstance(error, _SilenceError) else DataError
                    raise kind(f"{_host(url)} {error} (tried {tries})") from None
                time.sleep(max(error.wait, 2 ** (attempt - 1)))

    def _once(self, url: str, query: Mapping[str, str], named: bool) -> str:
        seconds, body = self.settings.timeout_seconds, bytearray()
        deadline = time.monotonic() + seconds
        headers = {"User-Agent": f"indexloom/{__version__}"} if named else {}
        try:
            with requests.get(url, query, headers=headers, timeout=seconds, stream=True) as reply:
                # A socket's time-out alone would let a trickle go on for ever.
                while chunk := reply.raw.read1(2**16, decode_content=True):
                    body += chunk
                    if len(body) > REPLY_BYTES:
                        raise DataError(f"{_host(url)} sent more than {REPLY_BYTES:,} bytes")
                    if time.monotonic() > deadline:
                        raise requests.Timeout
        except (requests.Timeout, urllib3.exceptions.ReadTimeoutError):
            raise _SilenceError(f"did not answer within {seconds:g} s") from None
        except requests.exceptions.SSLError:
            raise DataError(f"{_host(url)} has no certificate that we can trust") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError):
            raise _SilenceError("could not be reached, or broke off its answer") from None
        text = body.decode("utf-8-sig", errors="replace")
        if reply.status_code == 200:
            return text
        problem = f"answered {reply.status_code} {reply.reason}{_explanation(text, query)}"
        if reply.status_code in _PASSING:
            raise _PassingError(problem, _wait(reply))
        raise DataError(f"{_host(url)} {problem}")


def _host(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]


def _explanation(text: str, query: Mapping[str, str]) -> str:
    if key := query.get("api_key"):
        text = text.replace(key, "(the key)")
    found = re.search(r'"(?:error_)?message"\s*:\s*"([^"]{1,200})', text)
    return f": {found[1]}" if found else ""


def _wait(reply: requests.Response) -> float:
    if (asked := seconds_asked(reply)) is not None:
        return asked
    return THROTTLED_SECONDS if reply.status_code == 429 else 0
