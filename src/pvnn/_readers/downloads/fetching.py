"""Asking a web service: with time-outs, retries and a cache."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

from pvnn._core.errors import PvnnError
from pvnn._core.files import atomic

_TIMEOUT = 120.0  # seconds without an answer; a whole answer may take five times as long
_ATTEMPTS = 5
_FIRST_WAIT = 2.0  # seconds, doubled for each further attempt
_LONGEST_WAIT = 300.0
_LIMITS = {"Minutely": 60.0, "Hourly": 3600.0, "Daily": 86400.0}
_MAX_ANSWER = 64 * 1024**2


class _Retry(Exception):
    """A failure that may pass; `wait` is the server's Retry-After in seconds."""

    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


def cache_folder(name: str) -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pvnn" / name


def check_place(latitude: float, longitude: float) -> None:
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise PvnnError(
            f"no place has latitude {latitude} and longitude {longitude}; give degrees north "
            "(-90 to 90) and east (-180 to 180)"
        )


def years(start: date, end: date) -> list[tuple[date, date]]:
    """The period, cut at each new year."""
    return [
        (max(start, date(year, 1, 1)), min(end, date(year, 12, 31)))
        for year in range(start.year, end.year + 1)
    ]


@dataclass(frozen=True)
class Service:
    name: str
    address: str
    cache: Path
    report: Callable[[str], None]
    advice: str = "check the parameters and the period"  # for a request that it refuses

    def fetch(
        self, query: dict[str, str], period: str, is_whole: Callable[[bytes], bool], settled: bool
    ) -> bytes:
        """A whole answer. One that is `settled`, so will not change, is kept in the cache."""
        public = {name: value for name, value in query.items() if name != "apikey"}
        key = hashlib.sha256(json.dumps([self.address, public]).encode()).hexdigest()[:32]
        kept = self.cache / f"{key}.{query.get('format', 'json').lower()}"
        if kept.is_file() and is_whole(answer := kept.read_bytes()):
            self.report(f"{period}: from the cache")
            return answer
        self.report(f"{period}: downloading")
        answer = self._insist(query, period, is_whole)
        if settled:
            with atomic(kept) as scratch:
                scratch.write_bytes(answer)
        return answer

    def _insist(
        self, query: dict[str, str], period: str, is_whole: Callable[[bytes], bool]
    ) -> bytes:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                if is_whole(answer := _get(self.address, query, self.advice)):
                    break
                raise _Retry(f"an answer that is not a whole {self.name} table")
            except _Retry as failure:
                wait = max(failure.wait, _FIRST_WAIT * 2 ** (attempt - 1))
                if attempt == _ATTEMPTS or wait > _LONGEST_WAIT:
                    when = f"in {wait:.0f} s" if wait > _LONGEST_WAIT else "later"
                    raise PvnnError(
                        f"{self.address}: {failure} for {period}, on attempt {attempt}; run the "
                        f"same command {when} to go on from there"
                    ) from failure
                self.report(f"{failure}; trying again in {wait:.0f} s")
                time.sleep(wait)
        return answer


def _get(address: str, query: dict[str, str], advice: str) -> bytes:
    deadline = time.monotonic() + 5 * _TIMEOUT
    body = bytearray()
    import requests  # slow to import, and most commands download nothing

    try:
        with requests.get(address, query, timeout=_TIMEOUT, stream=True) as response:
            for chunk in response.iter_content(4096):
                body += chunk
                if len(body) > _MAX_ANSWER or time.monotonic() > deadline:
                    raise _Retry("an answer that does not end")
    except ValueError as error:
        raise PvnnError(f"{address}: not a web address; start it with https://") from error
    except requests.RequestException as error:
        cause = "no answer in time" if "timed out" in str(error) else "a failed connection"
        raise _Retry(cause) from error
    status = response.status_code
    if status in (408, 429) or status >= 500:
        wait = _retry_after(response.headers.get("Retry-After", ""))
        # Open-Meteo names the limit that was passed, and sends no Retry-After.
        spent = (n for word, n in _LIMITS.items() if f"{word} API request limit".encode() in body)
        raise _Retry(f"HTTP {status}", wait or next(spent, 0.0))
    if status != 200:
        raise PvnnError(f"{address}: refused with HTTP {status} ({_reason(bytes(body))}); {advice}")
    return bytes(body)


def _retry_after(header: str) -> float:
    """Seconds to wait: the header gives either their number or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return 0.0
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _reason(body: bytes) -> str:
    try:
        document = json.loads(body)
        text = str(document.get("reason") or " ".join(document["messages"]))
    except (ValueError, KeyError, TypeError, AttributeError):
        text = body.decode(errors="replace")
    return "".join(c for c in " ".join(text.split())[:300] if c.isprintable())
