"""Every request that bmidas makes: time-outs, retries, pacing, size limits and redaction, in one place."""

import logging
import re
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt

from bmidas_core import __version__
from bmidas_core.errors import DownloadError
from bmidas_schemas.study import Downloads
from bmidas_tasks.sources import files
from bmidas_tasks.sources.grid import looks_like_html

LONGEST_WAIT_SECONDS = 120
_WHOLE_FILE_TIMEOUTS = 10
_PASSING = {408, 423, 425, 429, 500, 502, 503, 504}


def redact(text: str) -> str:
    text = re.sub(r"(?i)((?:api_?key|token|secret|password)(?:=|%3D))[^&\s'\"]+", r"\1***", text)
    return re.sub(r"://[^/@\s]+@", "://***@", text)


def _redact_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact(record.getMessage()), ()
    return True


# httpx logs each address in full.
logging.getLogger("httpx").addFilter(_redact_record)


class RequestError(DownloadError):
    def __init__(self, message: str, *, retry: bool, status: int = 0, body: bytes = b"", wait: float = 0) -> None:
        super().__init__(message)
        self.retry, self.status, self.body, self.wait = retry, status, body, wait


class Client:
    def __init__(self, settings: Downloads) -> None:
        self.settings = settings
        self._next_request = 0.0

    def get(self, url: str) -> bytes:
        retrying = Retrying(
            stop=stop_after_attempt(self.settings.attempts),
            wait=self._wait,
            retry=retry_if_exception(lambda error: isinstance(error, RequestError) and error.retry),
            reraise=True,
        )
        return retrying(self._attempt, url)

    def _wait(self, state: RetryCallState) -> float:
        asked = getattr(state.outcome and state.outcome.exception(), "wait", 0)
        return min(max(asked, self.settings.backoff_seconds * 2 ** (state.attempt_number - 1)), LONGEST_WAIT_SECONDS)

    def _attempt(self, url: str) -> bytes:
        time.sleep(max(0.0, self._next_request - time.monotonic()))
        self._next_request = time.monotonic() + self.settings.pause_seconds
        try:
            return self._request(url)
        except httpx.TimeoutException:
            cause, retry = f"the server stalled for {self.settings.timeout_seconds:g} s", True
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
            cause, retry = "the file was cut short", True
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause, retry = f"no connection ({error})", isinstance(error, httpx.NetworkError)
        # Raised out here, so that the library's exception, which holds the address, is not its context.
        raise RequestError(redact(f"{url}: {cause}"), retry=retry)

    def _request(self, url: str) -> bytes:
        shown, timeout, limit = redact(url), self.settings.timeout_seconds, files.MAX_FILE_BYTES
        deadline = time.monotonic() + _WHOLE_FILE_TIMEOUTS * timeout
        headers = {"User-Agent": f"bmidas/{__version__}"}
        with httpx.stream("GET", url, headers=headers, timeout=timeout, follow_redirects=True) as response:
            length = response.headers.get("content-length", "")
            body = bytearray()
            oversized = length.isdigit() and int(length) > limit
            for chunk in () if oversized else response.iter_bytes():
                body += chunk
                if oversized := len(body) > limit:
                    break
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("too slow")
        if oversized:
            raise RequestError(f"{shown}: larger than the limit of {limit // 2**20} MB", retry=False)
        if (status := response.status_code) != 200:
            hint = "; the address may have moved: set urls in the study" if status in (404, 410) else ""
            wait = _retry_after(response.headers.get("retry-after", ""))
            message = f"{shown}: HTTP {status}{hint}"
            raise RequestError(message, retry=status in _PASSING, status=status, body=bytes(body[:2000]), wait=wait)
        if looks_like_html(body[:400].decode("latin-1").removeprefix("\xef\xbb\xbf")):
            raise RequestError(f"{shown}: a web page came instead of data; the address may have moved", retry=False)
        # With no length and no chunks, a dropped connection looks like the end of the file.
        unframed = not length and "transfer-encoding" not in response.headers
        if not body or (unframed and body.isascii() and not body.endswith((b"\n", b"\r", b">"))):
            raise RequestError(f"{shown}: the file was cut short", retry=True)
        return bytes(body)


def _retry_after(header: str) -> float:
    try:
        return (
            float(header) if header.isdigit() else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        return 0.0
