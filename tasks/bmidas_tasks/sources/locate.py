"""Finding a source's files: in a folder, or at the publisher's addresses."""

import glob
import re
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

from bmidas_core.design.calendar import end_of_month
from bmidas_core.errors import DownloadError
from bmidas_schemas.snapshot import RawFile
from bmidas_tasks.sources.http import Client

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
    corrected = {path.with_name(path.name.lower().replace("-rev-", "-")) for path in paths if "-rev-" in path.name}
    return [path for path in paths if path.with_name(path.name.lower()) not in corrected]


def _matches(pattern: str, folder: Path) -> list[Path]:
    any_case = re.sub(r"\[.*?\]|([A-Za-z])", lambda m: f"[{m[1].lower()}{m[1].upper()}]" if m[1] else m[0], pattern)
    return [folder / name for name in glob.glob(any_case, root_dir=folder, recursive=True)]


def addresses(urls: Sequence[str], today: date) -> Iterator[str]:
    """Addresses with {year} and {month} for this month and the last few, newest first; then the others."""
    monthly = [url for url in urls if "{month}" in url]
    for back in range(MONTHS_TRIED):
        day = end_of_month(today, -back)
        yield from (url.replace("{year}", f"{day:%Y}").replace("{month}", f"{day:%m}") for url in monthly)
    yield from (url for url in urls if url not in monthly)


def name_of(url: str) -> str:
    parts = urlsplit(url)
    if series := parse_qs(parts.query).get("id"):
        return f"{series[0]}.csv"
    return unquote(parts.path.rpartition("/")[2]) or "download"


def download_first(client: Client, urls: Sequence[str], today: date) -> RawFile:
    """The first address that delivers a file."""
    problems = []
    for url in addresses(urls, today):
        try:
            return RawFile(name_of(url), client.get(url))
        except DownloadError as error:
            problems.append(str(error))
    others = f" ({len(problems) - 1} other addresses failed too)" if len(problems) > 1 else ""
    raise DownloadError(problems[-1] + others)
