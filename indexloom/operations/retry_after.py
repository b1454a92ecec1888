"""How long a web service asks to be left alone."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from requests import Response


def seconds_asked(reply: "Response") -> float | None:
    """From `Retry-After`, in seconds or as a date. None if that is absent or unreadable."""
    from urllib3 import Retry
    from urllib3.exceptions import InvalidHeader

    asked = reply.headers.get("Retry-After", "")
    # Discord gives fractions, which the standard does not have.
    if asked.replace(".", "", 1).isdecimal():
        return float(asked)
    try:
        return Retry().parse_retry_after(asked)
    except (InvalidHeader, ValueError, OverflowError):
        return None
