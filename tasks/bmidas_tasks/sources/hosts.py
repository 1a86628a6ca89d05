"""A client for one run, which remembers the answers it has had and the hosts that are down."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from bmidas_schemas.study import Downloads
from bmidas_tasks.sources.http import LONGEST_WAIT_SECONDS, Client, Failure, RequestError, host_of, redact


@dataclass
class _Outage:
    cause: str
    seconds_left: float


class SparingClient(Client):
    """Once an address has failed every attempt, its host's other files get one attempt each.

    They get none if the host is unreachable or asks for a long rest, or once those attempts have cost a time-out.
    Any answer that is not an outage clears the host.
    """

    def __init__(self, settings: Downloads) -> None:
        super().__init__(settings)
        self._outages: dict[tuple[str, str | None], _Outage] = {}
        self._answers: dict[tuple[str, str | None], bytes] = {}

    def get_once(self, url: str, headers: Mapping[str, str]) -> bytes:
        """Sources that share an address share its download."""
        request = (url, headers.get("Accept"))
        if request not in self._answers:
            self._answers[request] = self.get(url, headers)
        return self._answers[request]

    def get(self, url: str, headers: Mapping[str, str] | None = None) -> bytes:
        headers = headers or {}
        # A host may stall one user agent and serve another.
        host = (host_of(url), headers.get("User-Agent"))
        outage = self._outages.pop(host, None)
        if outage and outage.seconds_left <= 0:
            self._outages[host] = outage
            raise RequestError(f"{redact(url)}: not tried, as its host is down: {outage.cause}", retry=False)
        started = time.monotonic()
        try:
            return self._retried(url, headers, 1 if outage else self.settings.attempts)
        except RequestError as error:
            cause = str(error).removeprefix(f"{redact(url)}: ")
            if error.kind is Failure.UNREACHABLE or (error.retry and error.wait > LONGEST_WAIT_SECONDS):
                self._outages[host] = _Outage(cause, 0)
            elif error.retry and outage:
                self._outages[host] = _Outage(cause, outage.seconds_left - (time.monotonic() - started))
            elif error.retry:
                self._outages[host] = _Outage(cause, self.settings.timeout_seconds)
            raise
