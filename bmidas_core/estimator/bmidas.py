"""From pandas series to forecasts and backtests, with no pipeline."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.density import generator
from bmidas_core.design.bases import LagSpec
from bmidas_core.design.horizons import Point
from bmidas_core.design.regression import Note
from bmidas_core.design.sample import MAX_AR_LAGS, MIN_ROWS, SampleSpec
from bmidas_core.design.schedule import periods_to_forecast
from bmidas_core.errors import IgnoredInputWarning, InputError
from bmidas_core.estimator.backtest import Backtest
from bmidas_core.estimator.running import Entrant, run_backtest, run_nowcast
from bmidas_core.history.schedule import Schedule
from bmidas_core.inputs import settings
from bmidas_core.inputs.arguments import read_dataset
from bmidas_core.inputs.dataset import Dataset
from bmidas_core.inputs.times import last_day_named, period_named
from bmidas_core.models import make_model
from bmidas_core.planning.choice import usable_models
from bmidas_core.result import BMIDASResult
from bmidas_core.result.run import Estimation, warn_of
from bmidas_core.study.sample import Sample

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
        components: Sequence[Mapping[str, Any]] | None = None,
        related: Mapping[str, Sequence[str]] | None = None,
        series: Mapping[str, Mapping[str, Any]] | None = None,
        outcome: str | None = None,
    ) -> BMIDASResult:
        """Forecast every period from the one after `y` ends to `ahead` periods after the as-of date's.

        Each period gets a regression of its own, whose training rows are as ragged as today's data.

        Parameters
        ----------
        y : Series, or DataFrame of one column
            The target: quarterly, monthly or annual. Dates may be timestamps anywhere in the period, periods (fiscal
            ones too) or text, in the index or in a column. Or its vintages: a long frame with the columns `series`,
            `date`, `vintage` and `value`.
        predictors : DataFrame, Series, or a mapping or list of them, optional
            Daily to annual, each ending where it does. A frame may be wide or long and may mix frequencies, or
            hold vintages as `y` may.
        transforms : str or int, or a mapping or Series of them by predictor, optional
            What makes a predictor stationary: "level" (the default), "diff", "diff2", "log", "log-diff", "log-diff2"
            or "pct-diff", or FRED-MD's codes 1 to 7 for the same.
        as_of : date, period or str, optional
            Use only what was known by the end of this day, month or quarter. By default everything, or with
            vintages what was known on the last one's day.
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
            Days from the end of a value's period to its publication, also for the target. By default none, and for
            vintages a study's.
        components : list of dict, optional
            The target's parts, as in a study: ``[{"series": "imports", "sign": -1, "sources": {"arrivals": 1}}]``.
            Their levels come among `predictors`.
        related : dict, optional
            For a component's monthly series, those that tell its value before it is out: ``{"purchases": ["shops"]}``.
        series : dict, optional
            A study's settings by series, as in ``{"real": {"deflate": ["sales", "cpi"]}, "cpi": {"seasonal": True}}``.
            They go over `transforms`, `lag_days` and `lags`.
        outcome : {"latest", "first"}, default "latest"
            Whether track records and scores are against the target's first releases, which needs its vintages.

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
            components=components,
            related=related,
            series=series,
            outcome=outcome,
        )
        run = self._run(data, sample)
        day = _day(run.data, as_of, self.name)
        return run_nowcast(run, self.name, day, _targets(run.data, day, ahead))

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
        components: Sequence[Mapping[str, Any]] | None = None,
        related: Mapping[str, Sequence[str]] | None = None,
        series: Mapping[str, Mapping[str, Any]] | None = None,
        outcome: str | None = None,
        as_of: date | pd.Period | str | None = None,
    ) -> Backtest:
        """Forecast past periods from what was known at the time, and score the forecasts against rivals'.

        Every forecast is a new fit, on the vintages of its day. Data without vintages is taken as never revised.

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
        transforms, sample, target_transform, target_scale, known_ahead, components, related, series, outcome, as_of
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
        data = read_dataset(
            y,
            predictors,
            transforms=transforms,
            target_transform=target_transform,
            target_scale=target_scale,
            known_ahead=known_ahead,
            lag_days=lag_days,
            target_lag_days=1,
            components=components,
            related=related,
            series=series,
            outcome=outcome,
        )
        spec = settings.sample_spec(sample)
        if window is not None:
            spec = dataclasses.replace(spec, window=settings.whole_number(window, "window", MIN_ROWS))
        others = list(labelled_rivals(rivals, self.name))
        own = self._run(data, spec, [getattr(rival, "name", rival) for _, rival in others])
        entrants = [Entrant(self.name, self.name, own)]
        for label, rival in others:
            named = isinstance(rival, str)
            entrants.append(
                Entrant(label, rival, own) if named else Entrant(label, rival.name, rival._run(data, spec, None))
            )
        points = points_of(own.data, start, end, horizons, _day(own.data, as_of, self.name))
        record, notes = run_backtest(entrants, points, reference, progress)
        warn_of([*data.notes, *notes], self.name)
        return record

    def _run(self, data: Dataset, sample: Any, rivals: Sequence[str] | None = ()) -> Estimation:
        """`rivals` is None for one that is itself a rival, and need not read the settings that all share."""
        spec, names = settings.sample_spec(sample, self.ar_lags), (self.name, *(rivals or ()))
        for name in names[1:]:
            settings.read_as(make_model, name, "rivals")
        data = data.with_lags(self.lags).with_keys(
            sample=Sample.of(spec), models=names, model_options=self.model_options
        )
        run = Estimation(data, spec, self.seed, self.sweeps, self._others | {self.name: self.model})
        own = {"lags": data.study.lags, "sample": Sample(ar_lags=self.ar_lags or 1), "series": {}}
        usable_models(run.planner(), data.study.model_copy(update=own if rivals is None else {}), names)
        return run


def labelled_rivals(rivals: Any, own: str) -> Iterator[tuple[str, Any]]:
    """Names and estimators, each under a label of its own."""
    if isinstance(rivals, Mapping):
        pairs = [(str(label), rival) for label, rival in rivals.items()]
    else:
        several = isinstance(rivals, Iterable) and not isinstance(rivals, str)
        listed = list(rivals) if several else [rivals] * (rivals is not None)
        pairs = [(str(getattr(rival, "name", rival)), rival) for rival in listed]
    taken = {own}
    for label, rival in pairs:
        if not isinstance(rival, str | BMIDAS):
            raise InputError(f'rivals must be names of models, such as "ar1", or BMIDAS objects, not {rival!r:.60}')
        if label in taken and rival == label:
            continue
        if label in taken and isinstance(rivals, Mapping):
            raise InputError(f"rivals: the label {label!r} is the model's own; choose another")
        if label in taken:
            label = next(name for number in range(2, len(pairs) + 3) if (name := f"{label} {number}") not in taken)
        taken.add(label)
        yield label, rival


def points_of(data: Dataset, start: Any, end: Any, horizons: Any, as_of: date | None = None) -> list[Point]:
    """From `start` to `end`, but no further than the target is published."""
    schedule = Schedule(data.world.knowledge, as_of or data.last_release)
    known = schedule.published
    first = None if start is None else period_named(start, "start", data.labels).asfreq(known.freq)
    last = known[-1] if end is None else period_named(end, "end", data.labels, last=True).asfreq(known.freq)
    if not (points := schedule.between(first, min(last, known[-1]), settings.horizons(horizons))):
        reach = " to ".join(map(str, known[[0, -1]].asfreq(data.labels)))
        raise InputError(
            f"no period between start ({start}) and end ({end}) has an outcome: "
            f"as of {schedule.as_of}, y has them from {reach}"
        )
    return points


def _day(data: Dataset, as_of: Any, model: str) -> date:
    if as_of is not None:
        return last_day_named(as_of, "as_of", data.labels)
    knowledge, day = data.world.knowledge, data.last_release
    if knowledge.vintage_days():
        known = knowledge.published(day)
        newer = [
            one.name
            for one in (data.target, *data.predictors)
            if one.name in known and one.dates[-1] not in known[one.name].dates
        ]
        message = f"its newest values are not used, since the vintages are as of {day}; give a later as_of for them"
        warn_of([Note(IgnoredInputWarning, name, message) for name in newer], model, depth=1)
    return day


def _targets(data: Dataset, day: date, ahead: Any) -> list[pd.Period]:
    first = Schedule(data.world.knowledge, day).last_published + 1
    count = periods_to_forecast(first, day, settings.whole_number(ahead, "ahead", -_MOST_TARGETS, _MOST_TARGETS))
    if not 0 < count <= _MOST_TARGETS:
        raise InputError(
            f"{count} periods to forecast from {first.asfreq(data.labels)}, as of {day}, where 1 to {_MOST_TARGETS} "
            "are possible; set as_of or ahead"
        )
    return list(pd.period_range(first, periods=count))
