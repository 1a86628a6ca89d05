"""One pandas series as clean values on increasing dates."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from bmidas_core.arrays import Bools, Days, Floats, Ints
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.calendar import MONTHS_IN, ONE_DAY, infer_frequency, month_end, month_number, period_end
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.design.panel import Series
from bmidas_core.design.regression import Note
from bmidas_core.errors import BmidasWarning, IgnoredInputWarning, InputError
from bmidas_core.history.cleaning import carried_forward, check_size, without_sentinel
from bmidas_core.history.frequencies import FrequencyChoice, choose_frequency
from bmidas_core.history.levels import Levels
from bmidas_core.history.treatment import Treatment
from bmidas_core.inputs.times import CALENDAR_CODES, Stamps, holds_times, read_index

# FRED writes a gap as a point, the World Bank as two, and Eurostat as a colon.
_GAPS = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "na", "n/a", "n.a.", "#n/a", "nan", "nd", "null", "none", "<na>"}
)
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

    @classmethod
    def of(cls, levels: Levels, periods: str | None = None) -> "Observed":
        rules = levels.treatment
        about = (rules.transform, rules.scale, rules.lag_days, rules.lags, rules.known_ahead)
        return cls(rules.name, rules.frequency, levels.dates, levels.values, periods, *about)

    @property
    def levels(self) -> Levels:
        about = (self.name, "", self.frequency, True, self.code, self.scale, self.lag_days)
        return Levels(Treatment(*about, {}, self.lags, "", "", self.known_ahead), self.name, self.dates, self.values)

    @property
    def rows(self) -> pd.Series:
        """Its dates by period."""
        return pd.Series(self.dates, pd.DatetimeIndex(self.dates).to_period(self.periods))

    @property
    def last_release(self) -> date:
        return self.levels.treatment.release_day(self.dates[-1].item())

    @property
    def _last_start(self) -> np.datetime64:
        """The first day that names the last value's period."""
        if self.frequency in MONTHS_IN:
            return month_end(month_number(self.dates[-1:]) - MONTHS_IN[self.frequency])[0] + ONE_DAY
        return self.dates[-1]

    def published_by(self, day: date) -> "Observed":
        return self.of(self.levels.published_by(day, DataKind.REAL_TIME), self.periods)

    def prepared(self, fill: bool = True) -> Series:
        return self.levels.prepared(fill=fill)

    def overlaid(self, series: pd.Series, argument: str, notes: list[Note] | None = None) -> "Observed":
        """With the values of `series` in place of its own, or after them."""
        what = f"{argument}: series {self.name}"
        remarks: list[str] = []
        stamps, values = _dated(series, what, remarks)
        if notes is not None:
            notes += [Note(IgnoredInputWarning, self.name, f"it {remark}") for remark in remarks]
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


def observe(name: str, series: pd.Series, argument: str, notes: list[Note], turns: bool = True) -> Observed | None:
    """None, with a note, for a column that has no values to use. Without `turns`, sparse early years are holes."""
    what = f"{argument}: series {name}"
    if _is_text(series):
        example = str(series.dropna().iloc[0])[:30]
        notes.append(Note(IgnoredInputWarning, name, f"left out: it holds no numbers ({example!r}, ...)"))
        return None
    remarks: list[str] = []
    stamps, values = _dated(series, what, remarks)
    if len(values) < 2:
        notes.append(Note(IgnoredInputWarning, name, f"left out: it has {'one value' if len(values) else 'no values'}"))
        return None
    notes += [Note(BmidasWarning, name, remark) for remark in stamps.remarks]
    _distinct(stamps.days, what)
    rows, dates, frequency, periods = in_one_frequency(stamps, what, remarks, turns)
    dates, values = _distinct(dates, what), values[rows]
    if carried := carried_forward(dates, values, frequency):
        rows, frequency = carried
        remarks.append(f"only repeats {frequency} values, and is read as {frequency}")
        dates, values, periods = period_end(dates[rows], frequency), values[rows], CALENDAR_CODES[frequency]
    if remarks:
        notes.append(Note(IgnoredInputWarning, name, "it " + "; it ".join(remarks)))
    return Observed(name, frequency, dates, values, periods)


def in_one_frequency(
    stamps: Stamps, what: str, remarks: list[str], turns: bool = True
) -> tuple[Ints, Days, str, str | None]:
    """The rows that are read, as in a file; their periods' last days, frequency and pandas' code."""
    try:
        choice = choose_frequency(stamps.days, np.full(len(stamps.days), stamps.span or ""), stamps.days, None, turns)
    except InputError:
        choice = FrequencyChoice(_frequency(stamps, what), np.arange(len(stamps.days)))
    if choice.remark:
        remarks.append(f"was {choice.remark.partition('; set ')[0]}")
    periods = stamps.periods if stamps.span == choice.frequency else CALENDAR_CODES.get(choice.frequency)
    return choice.kept, _period_ends(stamps.days[choice.kept], choice.frequency, periods), choice.frequency, periods


def row_dates(series: pd.Series, observed: Observed) -> pd.Series:
    """On the series' own index, the date that each row has in `observed`, or NaT if it has no value."""
    present = ~np.isnan(numbers_of(series, observed.name))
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


def _dated(series: pd.Series, what: str, remarks: list[str]) -> tuple[Stamps, Floats]:
    """The values that are present, in the order of their days."""
    values = without_sentinel(numbers_of(series, what), remarks)
    if np.isnan(values).all():
        return Stamps(np.empty(0, "datetime64[D]")), values[:0]
    stamps = _stamps_of(series, ~np.isnan(values), what)
    days, values = stamps.days, values[~np.isnan(values)]
    if np.isnat(days).any():
        raise InputError(f"{what}: the value {values[np.isnat(days)][0]:g} has no date; give it one, or drop its row")
    if np.isinf(values).any():
        raise InputError(f"{what}, {days[np.isinf(values)].min()}: infinite value; make it NaN if it is missing")
    check_size(values, what)
    order = np.argsort(days, kind="stable")
    return stamps._replace(days=days[order]), values[order]


def _is_text(series: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(series):
        return False
    cells = [cell for cell in series.dropna().tolist() if str(cell).strip().lower() not in _GAPS]
    worded = all(isinstance(cell, str) and cell.strip()[0].isalpha() for cell in cells)
    return bool(cells) and (worded or holds_times(series))


def numbers_of(series: pd.Series, what: str) -> Floats:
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
