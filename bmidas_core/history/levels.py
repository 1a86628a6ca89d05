"""One series as it was known on a day, and how faithful that is to the day."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from bmidas_core.arrays import Bools, Days, Floats
from bmidas_core.design.calendar import as_days
from bmidas_core.design.data_kinds import DataKind
from bmidas_core.design.panel import Series, prepare_series
from bmidas_core.errors import InputError
from bmidas_core.history.adjustment import adjust_with_seasons
from bmidas_core.history.seasonal import Seasons
from bmidas_core.history.treatment import Treatment


@dataclass(frozen=True, eq=False)
class Levels:
    """One series before its transformation.

    While nothing new is published, successive days get the same object, so work on it can be kept by identity.
    `out_of_date` says that only its age keeps it from being real time: it holds no hindsight.
    `seasons` is what our own seasonal adjustment took out, if it did.
    """

    treatment: Treatment
    file: str
    dates: Days
    values: Floats
    kind: DataKind = DataKind.REAL_TIME
    out_of_date: bool = False
    seasons: Seasons | None = None
    _kept: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def published_by(self, day: date, kind: DataKind) -> "Levels":
        """A later copy cut back to what was out on `day`: by the true release days, or else by the lag."""
        if self.treatment.known_ahead:
            return self.labelled(kind)
        if "release days" not in self._kept:
            by_lag = self.dates + np.timedelta64(self.treatment.lag_days, "D")
            self._kept["release days"] = np.where(np.isnat(self._true_days()), by_lag, self._true_days())
        return self._part(self._kept["release days"] <= np.datetime64(day), kind)

    def without_unreleased(self, day: date, kind: DataKind) -> "Levels":
        """A vintage less the periods whose true release day is after `day`. Lags play no part."""
        if not self.treatment.released or self.treatment.known_ahead:
            return self.labelled(kind)
        return self._part(~(self._true_days() > np.datetime64(day)), kind)

    def labelled(self, kind: DataKind) -> "Levels":
        return self if kind == self.kind else self._part(np.ones(len(self.dates), bool), kind)

    def aged(self) -> "Levels":
        """The same values, long after they should have been replaced."""
        if self.kind is not DataKind.REAL_TIME:
            return self
        if "aged" not in self._kept:
            self._kept["aged"] = replace(self, kind=DataKind.PSEUDO_REAL_TIME, out_of_date=True)
        return self._kept["aged"]

    def adjusted(self) -> "Levels":
        """De-cumulated, seasonally adjusted or year on year as the study asks, from these values alone."""
        rules = self.treatment
        if not rules.adjusts:
            return self
        if "adjusted" not in self._kept:
            try:
                dates, values, seasons = adjust_with_seasons(rules, self.dates, self.values)
            except InputError as error:
                raise InputError(f"{self.file}: {error}") from None
            done = rules.without_adjustments()
            self._kept["adjusted"] = replace(self, treatment=done, dates=dates, values=values, seasons=seasons)
        return self._kept["adjusted"]

    def prepared(self, day: date | None = None, fill: bool = True) -> Series:
        """Transformed, with its holes filled unless `fill` is off; with a `day`, only the dates up to it."""
        count = len(self.dates) if day is None else int(self.dates.searchsorted(np.datetime64(day), side="right"))
        last_count, series = self._kept.get(("prepared", fill), (None, None))
        if count != last_count:
            series = self._prepare(count, fill)
            self._kept["prepared", fill] = count, series
        return series

    def _prepare(self, count: int, fill: bool) -> Series:
        rules = self.treatment
        try:
            return prepare_series(
                rules.name,
                rules.frequency,
                self.dates[:count],
                self.values[:count],
                code=rules.transform,
                scale=rules.scale,
                lag_days=rules.lag_days,
                lags=rules.lags,
                fill=fill,
                known_ahead=rules.known_ahead,
            )
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None

    def _true_days(self) -> Days:
        """Each date's true release day, or NaT."""
        if "true days" not in self._kept:
            days = np.full(len(self.dates), np.datetime64("NaT", "D"))
            if released := self.treatment.released:
                _, own, listed = np.intersect1d(self.dates, as_days(list(released)), return_indices=True)
                days[own] = as_days(list(released.values()))[listed]
            self._kept["true days"] = days
        return self._kept["true days"]

    def _part(self, known: Bools, kind: DataKind) -> "Levels":
        count = int(known.sum())
        if count == len(known) and kind == self.kind:
            return self
        key = (np.packbits(known).tobytes(), kind)
        # Days are asked for in order, so the last part is the only one worth keeping.
        last_key, part = self._kept.get("part", (None, None))
        if key != last_key:
            rows = slice(count) if known[:count].all() else known
            part = replace(self, dates=self.dates[rows], values=self.values[rows], kind=DataKind(kind))
            self._kept["part"] = key, part
        return part
