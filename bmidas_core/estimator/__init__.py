"""From pandas series to forecasts and backtests, with no pipeline."""

import dataclasses
from collections.abc import Callable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bmidas_core.density import generator
from bmidas_core.design.align import build_design
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.sample import MAX_AR_LAGS, MIN_ROWS, SampleSpec
from bmidas_core.errors import FitError, InputError
from bmidas_core.inputs import settings
from bmidas_core.inputs.dataset import Dataset, read_dataset
from bmidas_core.inputs.times import last_day_named
from bmidas_core.models import make_model
from bmidas_core.planning import Forecast
from bmidas_core.result import BMIDASResult
from bmidas_core.result.run import Run, warn_of

if TYPE_CHECKING:
    from bmidas_core.estimator.backtest import Backtest

_MOST_TARGETS = 36


class BMIDAS:
    """A Bayesian MIDAS regression, or any other of the models by name.

    Parameters
    ----------
    model : str, default "agl-ss"
        "agl-ss" selects its predictors, "robust" also allows for outliers and a moving trend, "bridge" shrinks them
        all and is fast, "pool" weights several by their record, and "ar1" uses none. `bmidas_core.MODELS` has all.
    lags : int, LagSpec, or a mapping of them by predictor, optional
        How many months back the predictors go: 12 by default. A `LagSpec` also shapes the lag curve.
    ar_lags : int, optional
        How many of the target's own latest values enter the regression, unpenalised: 1 by default.
    sweeps : int, optional
        The length of each chain, also of a pool's members. By default sampling goes on until the forecast is precise.
    seed : int, default 0
        The same seed gives the same numbers, here and in a study.
    model_options : mapping, optional
        Options of a pool's members and of rivals, by model, as in ``{"robust": {"clip": 0}}``.
    **options
        The model's own options, such as ``tuning="sa"``.

    Examples
    --------
    >>> from bmidas_core import BMIDAS
    >>> BMIDAS("robust", lags=6, ar_lags=2, clip=3.0)
    BMIDAS('robust', lags=6, ar_lags=2, clip=3.0)
    """

    def __init__(
        self,
        model: str = "agl-ss",
        *,
        lags: int | LagSpec | Mapping[Any, int | LagSpec] | None = None,
        ar_lags: int | None = None,
        sweeps: int | None = None,
        seed: int = 0,
        model_options: Mapping[str, Mapping[str, Any]] | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(model, str):
            raise InputError(
                f'model must be a name, such as "agl-ss", not a {type(model).__name__}; '
                "the data goes to fit, as in BMIDAS().fit(y, predictors)"
            )
        self.lags = LagSpec() if lags is None else lags
        if pd.api.types.is_scalar(self.lags):
            settings.read_as(settings.lag_spec, self.lags, "lags")
        self.ar_lags = None if ar_lags is None else settings.whole_number(ar_lags, "ar_lags", 1, MAX_AR_LAGS)
        self.sweeps = None if sweeps is None else settings.whole_number(sweeps, "sweeps", 1)
        self.seed = int(seed) if isinstance(seed, int | np.integer) else int(generator(seed).integers(2**63))
        self.model_options = settings.options_by_model(model_options)
        self.name, self.options = model, self.model_options.get(model, {}) | options
        self.model = make_model(model, self.options, sweeps=self.sweeps)
        self._others = {name: make_model(name, own, sweeps=self.sweeps) for name, own in self.model_options.items()}

    def __repr__(self) -> str:
        chosen = {
            "lags": None if isinstance(self.lags, LagSpec) and self.lags == LagSpec() else self.lags,
            "ar_lags": self.ar_lags,
            "sweeps": self.sweeps,
            "seed": self.seed or None,
            "model_options": self.model_options or None,
        }
        shown = [f"{key}={value!r}" for key, value in (chosen | self.options).items() if value is not None]
        return f"BMIDAS({', '.join([repr(self.name), *shown])})"

    def fit(
        self,
        y: pd.Series | pd.DataFrame,
        predictors: Any = None,
        *,
        transforms: Any = None,
        as_of: date | pd.Period | str | None = None,
        ahead: int = 0,
        sample: SampleSpec | Mapping[str, Any] | None = None,
        target_transform: int | str | None = None,
        target_scale: float | None = None,
        known_ahead: Any = None,
        lag_days: Any = None,
    ) -> BMIDASResult:
        """Forecast every period from the one after `y` ends to `ahead` periods after the as-of date's.

        Each period gets a regression of its own, whose training rows are as ragged as today's data.

        Parameters
        ----------
        y : Series, or DataFrame of one column
            The target: quarterly, monthly or annual. Dates may be timestamps anywhere in the period, periods (fiscal
            ones too) or text, in the index or in a column.
        predictors : DataFrame, Series, or a mapping or list of them, optional
            Daily to annual, each ending where it does. A frame may be wide or long and may mix frequencies.
        transforms : str or int, or a mapping or Series of them by predictor, optional
            What makes a predictor stationary: "level" (the default), "diff", "diff2", "log", "log-diff", "log-diff2"
            or "pct-diff", or FRED-MD's codes 1 to 7 for the same.
        as_of : date, period or str, optional
            Use only what was known by the end of this day, month or quarter. By default, everything.
        ahead : int, default 0
            How many periods after the as-of date's to forecast as well.
        sample : SampleSpec or dict, optional
            The training periods, as in ``SampleSpec(start="1990Q1", exclude="2020Q1:2021Q2")``. By default, all.
        target_transform : str or int, optional
            For a `y` in levels, such as "log-diff". The result then also forecasts its levels and annual figures.
        target_scale : float, optional
            Multiplies the transformed target. By default "log-diff" is in percent at an annual rate; others stay.
        known_ahead : names of predictors, or series given like predictors, optional
            Regressors such as a strike dummy, with values up to the last period forecast. Each enters unpenalised,
            as its mean over the period.
        lag_days : int, or a mapping of them by series, optional
            Days from the end of a value's period to its publication, also for the target. None by default.

        Returns
        -------
        BMIDASResult

        Raises
        ------
        InputError
            If an argument cannot be understood. The message names it and gives a remedy.
        FitError
            If the model cannot be estimated, as on fewer than 12 periods.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> result = BMIDAS("bridge").fit(
        ...     gdp, predictors, target_transform="log-diff", transforms={"orders": "log-diff"}, ahead=1
        ... )
        >>> result.forecasts.index.astype(str).tolist()
        ['2025Q4', '2026Q1']
        """
        data = read_dataset(
            y,
            predictors,
            transforms=transforms,
            target_transform=target_transform,
            target_scale=target_scale,
            known_ahead=known_ahead,
            lag_days=lag_days,
        )
        day = data.last_release if as_of is None else last_day_named(as_of, "as_of", data.labels)
        run = self._run(data.published_by(day), sample)
        wanted = [Forecast(data.target.name, period, day, self.name) for period in _targets(run.data, day, ahead)]
        designs, fits = [], []
        for forecast, result in zip(wanted, run.make(wanted, explained=True), strict=True):
            if result.fit is None:
                warn_of(data.notes, self.name)
                raise FitError(str(result.error))
            fits.append(result.fit)
            designs.append(result.design or build_design(run.data.panel("", day), forecast.period, run.sample))
        warn_of([*data.notes, *(note for fit in fits for note in fit.notes)], self.name)
        return BMIDASResult(self.name, day, tuple(designs), tuple(fits), run)

    def backtest(
        self,
        y: pd.Series | pd.DataFrame,
        predictors: Any = None,
        *,
        start: date | pd.Period | str | None = None,
        end: date | pd.Period | str | None = None,
        horizons: Any = 0,
        rivals: Any = "ar1",
        reference: str | None = None,
        window: int | None = None,
        lag_days: Any = None,
        transforms: Any = None,
        sample: SampleSpec | Mapping[str, Any] | None = None,
        target_transform: int | str | None = None,
        target_scale: float | None = None,
        known_ahead: Any = None,
        progress: bool | Callable[[int, int], None] = True,
    ) -> "Backtest":
        """Forecast past periods from what was known at the time, and score the forecasts against rivals'.

        Every forecast is a new fit. The data is taken as never revised; a study can use vintages.

        Parameters
        ----------
        y, predictors
            As in `fit`.
        start, end : period, date or str, optional
            The first and last period to forecast. By default, the last 20 of `y`.
        horizons : number or str, or a list of them, default 0
            When each period is forecast: quarters before its end in thirds (0, "1/3", 1), months before its end
            ("2m"), "eve" for the day before its release, or "weekly" for every Friday from its start to its release.
        rivals : str or BMIDAS, or a list or mapping of them, default "ar1"
            A rival given by name shares this model's lags, sweeps and seed. A mapping's keys label the rivals.
        reference : str, optional
            The model that relative scores and tests refer to. By default, the first rival.
        window : int, optional
            Train on a rolling window of this many periods. By default the sample expands.
        lag_days : int, or a mapping of them by series, optional
            Days from the end of a value's period to its publication, also for the target. By default predictors are
            known at once and the target a day later, which flatters the forecasts.
        transforms, sample, target_transform, target_scale, known_ahead
            As in `fit`. Forecasts are scored in the transformed target's units.
        progress : bool or callable, default True
            Whether to show a progress bar, or a function to call with the fits done and their total.

        Returns
        -------
        Backtest
            With the frames `forecasts`, `scores` and `tests`, and `plot`.

        Examples
        --------
        >>> from bmidas_core import BMIDAS, example_data
        >>> gdp, predictors = example_data()
        >>> record = BMIDAS("bridge").backtest(
        ...     gdp, predictors, target_transform="log-diff", transforms={"orders": "log-diff"},
        ...     start="2024Q1", horizons=[0, "2m"], lag_days={"gdp": 30, "orders": 25}, progress=False,
        ... )
        >>> record.scores[["model", "horizon", "n"]]
            model horizon  n
        0  bridge       0  7
        1     ar1       0  7
        2  bridge     2/3  7
        3     ar1     2/3  7
        """
        from bmidas_core.estimator import backtest

        data = read_dataset(
            y,
            predictors,
            transforms=transforms,
            target_transform=target_transform,
            target_scale=target_scale,
            known_ahead=known_ahead,
            lag_days=lag_days,
            target_lag_days=1,
        )
        spec = settings.sample_spec(sample)
        if window is not None:
            spec = dataclasses.replace(spec, window=settings.whole_number(window, "window", MIN_ROWS))
        own = self._run(data, spec)
        entrants = [backtest.Entrant(self.name, self.name, own)]
        for label, rival in backtest.labelled_rivals(rivals, self.name):
            if isinstance(rival, BMIDAS):
                entrants.append(backtest.Entrant(label, rival.name, rival._run(data, spec)))
            else:
                entrants.append(backtest.Entrant(label, rival, own))
        points = backtest.points_of(data, start, end, horizons)
        record, notes = backtest.run_backtest(entrants, points, reference, progress)
        warn_of([*data.notes, *notes], self.name)
        return record

    def _run(self, data: Dataset, sample: Any) -> Run:
        models = self._others | {self.name: self.model}
        return Run(
            data.with_lags(self.lags), settings.sample_spec(sample, self.ar_lags), self.seed, self.sweeps, models
        )


def _targets(data: Dataset, day: date, ahead: Any) -> pd.PeriodIndex:
    known = data.outcomes(data.target.name, day)
    if known.empty:
        raise InputError(f"y has no values to learn from as of {day}; give a later as_of, or a longer y")
    first = known.index[-1] + 1
    current = max(first, pd.Period(day, data.calendar))
    count = current.ordinal - first.ordinal + 1 + settings.whole_number(ahead, "ahead", -_MOST_TARGETS, _MOST_TARGETS)
    if not 0 < count <= _MOST_TARGETS:
        raise InputError(
            f"{count} periods to forecast from {first.asfreq(data.labels)}, as of {day}, where 1 to {_MOST_TARGETS} "
            "are possible; set as_of or ahead"
        )
    return pd.period_range(first, periods=count)
