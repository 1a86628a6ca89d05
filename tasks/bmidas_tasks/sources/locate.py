"""Finding a source's files: in a folder, or at the publisher's addresses."""

import glob
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from bmidas_core.design.calendar import end_of_month
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.sources.files import stem
from bmidas_tasks.sources.http import Client, Failure, RequestError

MONTHS_TRIED = 3


def find_files(patterns: Sequence[str], folder: Path) -> list[Path]:
    """Matches in name order, whatever their case. A folder stands for the files in it."""
    found: set[Path] = set()
    for pattern in patterns:
        matches = [folder / pattern] if (folder / pattern).exists() else _matches(pattern, folder)
        for match in matches:
            found |= set(match.rglob("*")) if match.is_dir() else {match}
    paths = sorted(path for path in found if path.is_file() and not path.name.startswith((".", "~$")))
    # A re-issue, 2026-rev-08-md.csv, replaces the vintage it corrects.
    corrected = {path.with_name(path.name.lower().replace("-rev-", "-")) for path in paths if _is_reissue(path.name)}
    return [path for path in paths if path.with_name(path.name.lower()) not in corrected]


def precedence(file: str) -> int:
    """Among FRED-MD files of one month a re-issue wins, and current.csv, which can be stale, loses."""
    return 1 if _is_reissue(stem(file)) else -1 if stem(file).lower() == "current" else 0


def _is_reissue(name: str) -> bool:
    return "-rev-" in name.lower()


def _matches(pattern: str, folder: Path) -> list[Path]:
    any_case = re.sub(r"\[.*?\]|([A-Za-z])", lambda m: f"[{m[1].lower()}{m[1].upper()}]" if m[1] else m[0], pattern)
    return [folder / name for name in glob.glob(any_case, root_dir=folder, recursive=True)]


class Address(NamedTuple):
    """`name` is what the file is stored as. `month` is the last day of the month that the address is for."""

    url: str
    name: str
    month: date | None = None


def month_addresses(urls: Sequence[str], month: date) -> list[Address]:
    """The addresses with {year} and {month}, filled in."""
    found = []
    for template in urls:
        if "{month}" in template:
            url = template.replace("{year}", f"{month:%Y}").replace("{month}", f"{month:%m}")
            # Where only the folder or the query has the month, each month's file still needs a name of its own.
            named = "{month}" in name_of(template) and "{year}" in name_of(template)
            found.append(Address(url, name_of(url) if named else f"{month:%Y-%m}-{name_of(url)}", month))
    return found


def recent_months(today: date) -> list[date]:
    return [end_of_month(today, -back) for back in range(MONTHS_TRIED)]


def fixed_addresses(urls: Sequence[str]) -> list[Address]:
    return [Address(url, name_of(url)) for url in urls if "{month}" not in url]


def addresses(urls: Sequence[str], today: date) -> Iterator[str]:
    """Addresses with {year} and {month} for this month and the last few, newest first; then the others."""
    for month in recent_months(today):
        yield from (address.url for address in month_addresses(urls, month))
    yield from (address.url for address in fixed_addresses(urls))


def name_of(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return "download"  # the request will say what is wrong with it
    if series := parse_qs(parts.query).get("id"):
        return f"{series[0]}.csv"
    return unquote(parts.path.rpartition("/")[2]) or "download"


def first_found(get: Callable[[str], bytes], candidates: Iterable[Address]) -> tuple[Address, RawFile]:
    """Only "not found" moves on. After an outage the next address might give an older file than the one withheld."""
    problems = []
    for address in candidates:
        try:
            return address, RawFile(address.name, get(address.url))
        except RequestError as error:
            if error.kind is not Failure.ABSENT:
                raise
            problems.append(str(error))
    others = f" ({len(problems) - 1} other addresses failed too)" if len(problems) > 1 else ""
    raise RequestError(
        problems[-1] + others if problems else "no address is left to try", retry=False, kind=Failure.ABSENT
    )


def download_first(
    client: Client, urls: Sequence[str], today: date, headers: Mapping[str, str] | None = None
) -> RawFile:
    """The first address that has the file."""
    candidates = (Address(url, name_of(url)) for url in addresses(urls, today))
    return first_found(lambda url: client.get(url, headers), candidates)[1]
