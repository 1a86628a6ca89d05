"""Local midnights written in UTC: 2021-10-31 23:00Z is the first of November in Berlin."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from bmidas_core.arrays import Days
from bmidas_core.dates.spelling import TIME
from bmidas_core.errors import InputError

_UTC = ("z", "utc", "gmt", "+00", "+0000", "+00:00", "-00:00")
_HOUR = 3600
_NOON, _DAY = 12 * _HOUR, 24 * _HOUR
# New Zealand's summer midnight, the earliest of any large country.
_EARLIEST = 11 * _HOUR
# Summer time, and the odd change of zone.
_WIDEST_SPREAD = 2 * _HOUR
# Without a zone, a time this late is more likely a shifted midnight than a market's close.
_LATE = 22 * _HOUR


class UnclearTimesError(InputError):
    """Times that may or may not be the next day's midnight."""


def local_days(
    cells: Sequence[str], dates: Days, zone: str | None, place: Callable[[int], str], remarks: list[str]
) -> Days:
    clocks = [_clock(cell) if cell.count(":") else None for cell in cells]
    if not any(clocks):
        return dates
    if zone:
        return _in_zone(dates, clocks, zone)
    seconds = np.array([clock[0] if clock else 0 for clock in clocks])
    late = seconds >= _EARLIEST
    if not late.any() or (seconds % (_HOUR // 4)).any() or (seconds == _NOON).all():
        return dates
    spread = np.ptp(np.where(late, seconds, seconds + _DAY))
    if spread > _WIDEST_SPREAD:
        return dates
    shifted, row = dates + late.astype("timedelta64[D]"), int(late.argmax())
    in_utc = any(clock and clock[1] for clock in clocks)
    if not (in_utc or spread or seconds[row] >= _LATE):
        return dates
    verdict = _are_midnights(dates, shifted)
    if verdict is None or (verdict and not (in_utc or spread)):
        raise UnclearTimesError(
            f"{place(row)}: {cells[row]!r} could be that day, or the next day's local midnight written in UTC; "
            'set time_zone to the zone of the data, such as "Europe/Berlin", or to "UTC" for the day as written'
        )
    if verdict:
        remarks.append(
            f"{place(row)}: {cells[row]!r} is read as a local midnight, so as {shifted[row]}; "
            'set time_zone to "UTC" for the day as written'
        )
    return shifted if verdict else dates


def _clock(cell: str) -> tuple[int, bool] | None:
    """Seconds into the day, and whether UTC is stated. A time with another offset is local already."""
    found = TIME.search(cell.lower())
    if not found or (found["zone"] and found["zone"] not in _UTC):
        return None
    hour = int(found["hour"]) % 12 + 12 * (found["half"] == "pm") if found["half"] else int(found["hour"])
    return hour * _HOUR + 60 * int(found["minute"]) + int(found["second"] or 0), bool(found["zone"])


def _are_midnights(written: Days, shifted: Days) -> bool | None:
    months = shifted.astype("datetime64[M]")
    if (shifted == months).all():
        return True
    written_months = written.astype("datetime64[M]")
    once_a_month = len(np.unique(written_months)) == len(np.unique(written))
    if once_a_month and (months == written_months).mean() > 0.8:
        return False
    if np.is_busday(written).all():
        return False
    return True if np.is_busday(shifted).all() else None


def _in_zone(dates: Days, clocks: list[tuple[int, bool] | None], name: str) -> Days:
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'unknown time_zone {name!r}; write it like "Europe/Berlin"') from None
    days = dates.tolist()
    for row, clock in enumerate(clocks):
        if clock and clock != (0, False):
            moment = datetime.combine(days[row], datetime.min.time(), UTC) + timedelta(seconds=clock[0])
            days[row] = moment.astimezone(zone).date()
    return np.array(days, dtype="datetime64[D]")
