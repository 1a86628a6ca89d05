"""The part of a result that holds the fits, period by period."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.calendar import as_days, horizon_at
from bmidas_core.design.regression import Design
from bmidas_core.errors import InputError
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.inputs.times import period_named
from bmidas_core.models.fitted import fitted_values
from bmidas_core.models.protocol import Contribution, Fit
from bmidas_core.planning import Forecast
from bmidas_core.predictive import Mixture
from bmidas_core.result.in_sample import fitted_in
from bmidas_core.result.run import Estimation
from bmidas_core.summary import target_title


@dataclass(frozen=True, eq=False, repr=False)
class Forecasts:
    model: str
    as_of: date
    designs: tuple[Design, ...]
    fits: tuple[Fit, ...]
    run: Estimation | None = None
    # A scenario has the result that it came from, and its own data.
    origin: Self | None = None
    scenario_data: Dataset | None = None

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        rows = [
            {"horizon_months": horizon_at(design.target, self.as_of)} | fit.predictive.summary()
            for design, fit in zip(self.designs, self.fits, strict=True)
        ]
        return pd.DataFrame(rows, self._periods)

    @property
    def predictive(self) -> Mixture:
        return self.fits[0].predictive

    @property
    def fitted_result(self) -> Self:
        """This result, or for a scenario the one whose coefficients it holds."""
        return self.origin or self

    @property
    def fitted(self) -> pd.Series:
        """The model's mean in each training period, on the index of `y`."""
        return self._like_y(self._fitted_values(0), "fitted")

    @property
    def residuals(self) -> pd.Series:
        """The transformed target less `fitted`, on the index of `y`."""
        return self._like_y(self.fitted_result.designs[0].y - self._fitted_values(0), "residual")

    @property
    def diagnostics(self) -> pd.Series:
        return pd.Series(self.fits[0].diagnostics, dtype=float)

    @property
    def components(self) -> pd.DataFrame:
        """Each part's growth and its contribution to the forecast, with a 90% interval. Empty for a model without."""
        return pd.DataFrame(self.fits[0].components, columns=list(Contribution._fields)).set_index("component")

    @property
    def data_kind(self) -> str | None:
        """Whether the forecast is real time or pseudo real time, as a study labels it."""
        origin = self.fitted_result
        return self._run.results[origin._forecast(origin.designs[0])].data_kind

    def __getitem__(self, period: Any) -> Self:
        at = self._position(period, self._periods)
        origin = self.origin and self.origin[period]
        return replace(self, designs=self.designs[at : at + 1], fits=self.fits[at : at + 1], origin=origin)

    __iter__ = None

    @property
    def _run(self) -> Estimation:
        if self.run is None:
            raise InputError("this result does not hold its data; make it again with BMIDAS.fit")
        return self.run

    @cached_property
    def _known(self) -> Dataset:
        """The data as it was on the day of the fit."""
        return self._run.data.published_by(self.fitted_result.as_of)

    @property
    def seasonally_adjusted(self) -> bool:
        """Whether `seasonal` had us adjust the target, or something that it is made from."""
        return self.run is not None and self.run.data.world.knowledge.target_lineage.is_seasonally_adjusted

    @property
    def _target_name(self) -> str:
        return target_title(self.designs[0].history)

    @cached_property
    def _periods(self) -> pd.PeriodIndex:
        periods = pd.PeriodIndex([design.target for design in self.designs], name="target")
        return periods.asfreq(self.run.data.labels) if self.run else periods

    @staticmethod
    def _position(period: Any, periods: pd.PeriodIndex) -> int:
        if period is None:
            return 0
        first, last = (period_named(period, "period", periods.freqstr, last=last) for last in (False, True))
        if first != last or first not in periods:
            raise InputError(f"period: {period} is not one of those forecast, {periods[0]} to {periods[-1]}")
        return int(periods.get_loc(first))

    def _forecast(self, design: Design) -> Forecast:
        return Forecast(design.history.name, design.target, self.as_of, self.model)

    def _fitted_values(self, at: int) -> Floats:
        origin = self.fitted_result
        design = origin.designs[at]
        if origin.run is None:
            return fitted_values(origin.fits[at], design)
        return fitted_in(origin.run, origin._forecast(design), design)

    def _like_y(self, values: Floats, name: str) -> pd.Series:
        by_date = pd.Series(values, self.fitted_result.designs[0].dates, name=name)
        if self.run is None:
            return by_date.to_period(self._periods.freq)
        return by_date.reindex(as_days(self.run.data.rows)).set_axis(self.run.data.rows.index)
