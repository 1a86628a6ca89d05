"""Asking an SDMX 2.1 service for SDMX-CSV."""

import html
import re
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import quote, urlencode

from bmidas_schemas.snapshot import RawFile
from bmidas_schemas.study.sources import Sdmx
from bmidas_tasks.sources.http import Client, Failure, RequestError, redact

_SDMX_CSV = "application/vnd.sdmx.data+csv;version=1.0.0"
_LONGEST_EXPLANATION = 200


class Service(NamedTuple):
    """`format` is the service's own word for CSV, which some heed before the Accept header."""

    url: str
    accept: str = _SDMX_CSV
    format: str | None = None


SERVICES = {
    "eurostat": Service("https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1", format="SDMX-CSV"),
    # The ECB does not list the standard media type, and answers 406 to one that it does not offer.
    "ecb": Service("https://data-api.ecb.europa.eu/service", "text/csv", "csvdata"),
    "oecd": Service("https://sdmx.oecd.org/public/rest", format="csvfile"),
    "bis": Service("https://stats.bis.org/api/v1", format="csv"),
}
_OTHER_SERVICE = Service("", f"{_SDMX_CSV}, text/csv;q=0.9")

_NO_MATCH = "no series matches: check the dataflow and each code of the key"
_BAD_KEY = "the query is refused: the key needs one code for each dimension, in the dataflow's order"
_NOT_CSV = "the service does not send CSV when asked this way: set sdmx.accept or sdmx.parameters as it documents"
_TOO_MUCH = "the query asks for too much: narrow the key, or set sdmx.start"
# Eurostat queues a large or untimely extraction, under status 200 or 413, and serves it from its cache once it is made.
_QUEUED_SIGN = re.compile(rb"<(\w+:)?queued\b|ASYNCHRONOUS_RESPONSE")
_QUEUED = "the service has queued the query; try again later, or narrow the key"
# What the standard's statuses mean. Version 2.1 answers an empty result with 404, and later ones with 204.
_MEANINGS = {204: _NO_MATCH, 404: _NO_MATCH, 400: _BAD_KEY, 422: _BAD_KEY, 406: _NOT_CSV, 413: _TOO_MUCH}


def request_for(sdmx: Sdmx, name: str) -> tuple[str, str]:
    """The address of one of the queries, and its Accept header."""
    service = SERVICES[sdmx.service] if sdmx.service else _OTHER_SERVICE
    base = (sdmx.url or service.url).rstrip("/").removesuffix("/data")
    parameters = {"format": service.format, "startPeriod": sdmx.start} | sdmx.parameters
    query = urlencode({key: value for key, value in parameters.items() if value})
    url = f"{base}/data/{quote(sdmx.series[name], safe='/,+@*:$')}"
    return f"{url}?{query}" if query else url, sdmx.accept or service.accept


def fetch(client: Client, sdmx: Sdmx, name: str, headers: Mapping[str, str]) -> RawFile:
    url, accept = request_for(sdmx, name)
    try:
        body = client.get(url, {**headers, "Accept": accept})
    except RequestError as error:
        if _QUEUED_SIGN.search(error.body):
            problem = _QUEUED
        elif error.status in _MEANINGS:
            problem = f"HTTP {error.status}; {_MEANINGS[error.status]}{_explanation(error.body)}"
        elif error.kind is Failure.ABSENT:
            problem = "no SDMX service answers there: check sdmx.url"
        else:
            raise
    else:
        if not (problem := _instead_of_rows(body)):
            return RawFile(f"{name}.csv", body)
    raise RequestError(f"{redact(url)}: {problem}", retry=False)


def _instead_of_rows(body: bytes) -> str:
    """What is wrong with an answer under status 200, if anything."""
    start = body[:4000].removeprefix(b"\xef\xbb\xbf").strip()
    if start.startswith((b"<", b"{")):
        if _QUEUED_SIGN.search(start):
            return _QUEUED
        if re.search(rb"<(\w+:)?(Fault|Error)\b", start):
            return f"the service reports an error{_explanation(start)}"
        return _NOT_CSV
    only_a_heading = b"\n" not in start and b"TIME_PERIOD" in start
    return _NO_MATCH if only_a_heading else ""


def _explanation(body: bytes) -> str:
    """The service's own words, without their markup."""
    words = " ".join(html.unescape(re.sub(r"<[^>]*>?", " ", body.decode("utf-8", "replace"))).split())
    return f" ({redact(words)[:_LONGEST_EXPLANATION]})" if words else ""
