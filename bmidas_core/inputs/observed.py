"""One pandas series as clean values on increasing dates."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, ONE_DAY, infer_frequency, month_end, month_number, period_end
from bmidas_core.design.panel import Series, prepare_series
from bmidas_core.design.regression import Note
from bmidas_core.errors import BmidasWarning, IgnoredInputWarning, InputError
from bmidas_core.inputs.repeats import carried_forward
from bmidas_core.inputs.times import CALENDAR_CODES, Stamps, holds_times, read_index

# FRED writes a gap as a point, the World Bank as two, and Eurostat as a colon.
_GAPS = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "nd", "null", "none", "<na>"}
)
# Beyond these sizes, sums of squares overflow or vanish.
_SMALLEST, _LARGEST = 1e-100, 1e100
_DATES_TO_SEE_SPACING = 6


@dataclass(frozen=True, eq=False)
class Observed:
    """A series before its transformation, and how it is treated. `periods` labels it, as Q-DEC or Q-MAR do."""

    name: str
    frequency: str
    dates: Days
    values: Floats
    periods: str | None = None
    code: int = 1
    scale: float = 1.0
    lag_days: int = 0
    lags: LagSpec = field(default_factory=LagSpec)
    known_ahead: bool = False

    @property
    def last_release(self) -> date:
        return self.dates[-1].item() + timedelta(self.lag_days)

    @property
    def _last_start(self) -> np.datetime64:
        """The first day that names the last value's period."""
        if self.frequency in MONTHS_IN:
            return month_end(month_number(self.dates[-1:]) - MONTHS_IN[self.frequency])[0] + ONE_DAY
        return self.dates[-1]

    def published_by(self, day: date) -> "Observed":
        if self.known_ahead:
            return self
        count = np.searchsorted(self.dates + self.lag_days, np.datetime64(day), side="right")
        return replace(self, dates=self.dates[:count], values=self.values[:count])

    def prepared(self, fill: bool = True) -> Series:
        return prepare_series(
            self.name,
            self.frequency,
            self.dates,
            self.values,
            code=self.code,
            scale=self.scale,
            lag_days=self.lag_days,
            lags=self.lags,
            fill=fill,
            known_ahead=self.known_ahead,
        )

    def overlaid(self, series: pd.Series, argument: str) -> "Observed":
        """With the values of `series` in place of its own, or after them."""
        what = f"{argument}: series {self.name}"
        stamps, values = _dated(series, what)
        if not len(values):
            return self
        if len(self.dates) and stamps.days[0] <= self.dates[0] < stamps.days[-1] < self._last_start:
            raise InputError(
                f"{what} now ends on {stamps.days[-1]}, before the fit's last value ({self.dates[-1]}). "
                "An earlier ragged edge needs a new fit: call fit with these predictors, or with as_of"
            )
        if len(values) >= _DATES_TO_SEE_SPACING and self.frequency in MONTHS_IN:
            rows, frequency = carried_forward(stamps.days, values, _frequency(stamps, what)) or (None, None)
            if frequency == self.frequency:
                stamps, values = Stamps(stamps.days[rows]), values[rows]
        if (span := self._other_frequency(stamps, what)) is not None:
            raise InputError(f"{what} is {self.frequency}, but its new values are {span}")
        dates = _distinct(_period_ends(stamps.days, self.frequency, self.periods), what)
        if self.frequency == "weekly" and len(self.dates):  # the same weeks, whichever of their days names them
            dates = dates - ((dates - self.dates[-1]).astype(int) + 3) % 7 + 3
        merged, first = np.unique(np.concatenate([dates, self.dates]), return_index=True)
        return replace(self, dates=merged, values=np.concatenate([values, self.values])[first])

    def _other_frequency(self, stamps: Stamps, what: str) -> str | None:
        """A few days, or months, may name the series' own periods. More must be spaced as its values are."""
        if stamps.span == self.frequency:
            return None
        if stamps.span and MONTHS_IN[stamps.span] > MONTHS_IN.get(self.frequency, 0):
            return stamps.span
        if len(stamps.days) < _DATES_TO_SEE_SPACING:
            return None
        found = _frequency(stamps, what)
        return None if found == self.frequency or {found, self.frequency} == {"daily", "business-daily"} else found


def observe(name: str, series: pd.Series, argument: str, notes: list[Note]) -> Observed | None:
    """None, with a note, for a column that has no values to use."""
    what = f"{argument}: series {name}"
    if _is_text(series):
        example = str(series.dropna().iloc[0])[:30]
        notes.append(Note(IgnoredInputWarning, name, f"left out: it holds no numbers ({example!r}, ...)"))
        return None
    stamps, values = _dated(series, what)
    if len(values) < 2:
        notes.append(Note(IgnoredInputWarning, name, f"left out: it has {'one value' if len(values) else 'no values'}"))
        return None
    notes += [Note(BmidasWarning, name, remark) for remark in stamps.remarks]
    frequency = _frequency(stamps, what)
    periods = stamps.periods if stamps.span == frequency else CALENDAR_CODES.get(frequency)
    dates = _distinct(_period_ends(stamps.days, frequency, periods), what)
    if carried := carried_forward(dates, values, frequency):
        rows, frequency = carried
        notes.append(Note(IgnoredInputWarning, name, f"it only repeats {frequency} values, and is read as {frequency}"))
        return Observed(name, frequency, period_end(dates[rows], frequency), values[rows], CALENDAR_CODES[frequency])
    return Observed(name, frequency, dates, values, periods)


def row_dates(series: pd.Series, observed: Observed) -> pd.Series:
    """On the series' own index, the date that each row has in `observed`, or NaT if it has no value."""
    present = ~np.isnan(_numbers(series, observed.name))
    dates = np.full(len(series), np.datetime64("NaT", "D"))
    days = _stamps_of(series, present, observed.name).days
    dates[present] = _period_ends(days, observed.frequency, observed.periods)
    return pd.Series(dates, series.index)


def _stamps_of(series: pd.Series, present: Bools, what: str) -> Stamps:
    # Rows with no value still tell day from month, but may be notes that are no dates at all.
    try:
        stamps = read_index(series.index, what)
    except InputError:
        return read_index(series.index[present], what)
    return stamps._replace(days=stamps.days[present])


def _dated(series: pd.Series, what: str) -> tuple[Stamps, Floats]:
    """The values that are present, in the order of their days."""
    values = _numbers(series, what)
    if np.isnan(values).all():
        return Stamps(np.empty(0, "datetime64[D]")), values[:0]
    days, periods, remarks = _stamps_of(series, ~np.isnan(values), what)
    values = values[~np.isnan(values)]
    if np.isnat(days).any():
        raise InputError(f"{what}: the value {values[np.isnat(days)][0]:g} has no date; give it one, or drop its row")
    if np.isinf(values).any():
        raise InputError(f"{what}, {days[np.isinf(values)].min()}: infinite value; make it NaN if it is missing")
    if (size := np.abs(values).max()) > _LARGEST or 0 < size < _SMALLEST:
        raise InputError(f"{what}: values of the size {size:.0e} cannot be computed with; change its units")
    order = np.argsort(days, kind="stable")
    return Stamps(days[order], periods, remarks), values[order]


def _is_text(series: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(series):
        return False
    cells = [cell for cell in series.dropna().tolist() if str(cell).strip().lower() not in _GAPS]
    worded = all(isinstance(cell, str) and cell.strip()[0].isalpha() for cell in cells)
    return bool(cells) and (worded or holds_times(series))


def _numbers(series: pd.Series, what: str) -> Floats:
    if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_complex_dtype(series):
        return series.to_numpy(float, na_value=np.nan)
    values = np.full(len(series), np.nan)
    for row, cell in enumerate(series.tolist()):
        if cell is None or cell is pd.NA or cell is pd.NaT or str(cell).strip().lower() in _GAPS:
            continue
        try:
            values[row] = float(cell.replace("\u2212", "-") if isinstance(cell, str) else cell)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{what}, {series.index[row]}: {cell!r:.40} is not a number; "
                "convert the column, with pd.to_numeric or read_csv's decimal, thousands and na_values"
            ) from None
    return values


def _frequency(stamps: Stamps, what: str) -> str:
    _distinct(stamps.days, what)
    try:
        return infer_frequency(stamps.days)
    except InputError as error:
        if stamps.span:
            return stamps.span
        raise InputError(f'{what}: {error}; resample it, as with resample("ME").mean()') from None


def _period_ends(days: Days, frequency: str, periods: str | None) -> Days:
    if periods in (None, CALENDAR_CODES.get(frequency)):
        return period_end(days, frequency)
    return month_end(pd.DatetimeIndex(days).to_period(periods).asfreq("M", "end").asi8)


def _distinct(dates: Days, what: str) -> Days:
    if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
        raise InputError(f"{what}, {repeated[0]}: duplicate date; keep one value for it, as with groupby or resample")
    return dates
