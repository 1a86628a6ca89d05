"""Scores and tests from a frame of forecasts, horizon by horizon, on the periods that every model forecast.

The frame has one row for each model, target and horizon, with `model, target, horizon, horizon_months,
days_to_release, steps, mean, actual` and the columns of `losses`. `target` and `horizon` are labels. The first
model is the headline, and a `data_kind` or any other column is ignored.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Floats
from bmidas_core.design.horizons import in_order
from bmidas_core.evaluation.calibration import calibration
from bmidas_core.evaluation.confidence_set import MIN_PERIODS, confidence_set_p_values
from bmidas_core.evaluation.dmw import dmw_test
from bmidas_core.evaluation.scores import crps
from bmidas_core.models.registry import uses_outside_forecasts
from bmidas_core.predictive import Mixture

LOSS_COLUMNS = ["log_score", "crps", "pit"]
Row = dict[str, Any]


def losses(predictive: Mixture, actual: float, half_spread: float | None = None) -> dict[str, float]:
    """What a density's scores need of one outcome."""
    found = (predictive.log_density(actual), crps(predictive, actual, half_spread), predictive.cdf(actual))
    return dict(zip(LOSS_COLUMNS, found, strict=True))


def score_table(forecasts: pd.DataFrame, reference: str, confidence_set: bool = True) -> pd.DataFrame:
    """One row for each horizon and model. The model confidence set takes most of the time, and may be left out."""
    return pd.DataFrame(row for sample in samples(forecasts) for row in sample.scores(reference, confidence_set))


def dmw_table(forecasts: pd.DataFrame, reference: str) -> pd.DataFrame:
    """One row for each horizon, loss and pair: every model against `reference`, and the first against the rest."""
    return pd.DataFrame(row for sample in samples(forecasts) for row in sample.tests(reference))


@dataclass(frozen=True, eq=False)
class CommonSample:
    """The forecasts at one horizon. `rows` go model by model, each with the same targets in the same order."""

    rows: pd.DataFrame
    models: list[str]

    @property
    def horizon(self) -> str:
        return self.rows["horizon"].iloc[0]

    @property
    def count(self) -> int:
        return len(self.rows) // len(self.models)

    @property
    def steps(self) -> int:
        """Errors overlap as far as the longest reach from a last known value to its target."""
        return int(self.rows["steps"].max())

    def about(self) -> Row:
        """Months and days differ a little from period to period, so these are medians."""
        days = self.rows["days_to_release"].dropna()
        return {
            "horizon": self.horizon,
            "horizon_months": int(median_low(self.rows["horizon_months"])),
            "days_to_release": int(median_low(days)) if len(days) else None,
        }

    def by_model(self, column: str) -> dict[str, Floats]:
        if column == "squared_error":
            values = (self.rows["mean"].to_numpy(float) - self.rows["actual"].to_numpy(float)) ** 2
        else:
            values = self.rows[column].to_numpy(float)
        return dict(zip(self.models, values.reshape(len(self.models), -1), strict=True))

    def scores(self, reference: str, confidence_set: bool = True) -> Iterator[Row]:
        reference, about = self._present(reference), self.about()
        errors, pit = self.by_model("squared_error"), self.by_model("pit")
        rmsfe = {model: np.sqrt(values.mean()) for model, values in errors.items()}
        log_score = {model: values.mean() for model, values in self.by_model("log_score").items()}
        mean_crps = {model: values.mean() for model, values in self.by_model("crps").items()}
        in_set: dict[str, float] = {}
        ours = {model: values for model, values in errors.items() if not uses_outside_forecasts(model)}
        if confidence_set and ours and self.count >= MIN_PERIODS:
            in_set = confidence_set_p_values(pd.DataFrame(ours), self.steps)
        for model in self.models:
            yield {
                "model": model,
                **about,
                "n": self.count,
                "rmsfe": rmsfe[model],
                "log_score": log_score[model],
                "crps": mean_crps[model],
                "rel_rmsfe": rmsfe[model] / rmsfe[reference] if rmsfe[reference] else np.nan,
                "rel_log_score": log_score[model] - log_score[reference],
                "rel_crps": mean_crps[model] / mean_crps[reference],
                "reference": reference,
                "mcs_p_value": in_set.get(model, np.nan),
                **calibration(pit[model]),
            }

    def tests(self, reference: str) -> Iterator[Row]:
        if self.count < 2:
            return
        reference, about, steps = self._present(reference), self.about(), self.steps
        against_reference = [(model, reference) for model in self.models]
        headline_against = [(self.models[0], other) for other in self.models]
        pairs = [
            (model, other) for model, other in dict.fromkeys(against_reference + headline_against) if model != other
        ]
        for loss, sign in (("squared_error", 1), ("log_score", -1), ("crps", 1)):
            values = self.by_model(loss)
            for model, other in pairs:
                found = dmw_test(sign * values[model], sign * values[other], steps)._asdict()
                yield {
                    "model": model,
                    "reference": other,
                    **about,
                    "loss": loss,
                    **found,
                    "n": self.count,
                    "steps": steps,
                }

    def _present(self, reference: str) -> str:
        return reference if reference in self.models else self.models[-1]


def samples(forecasts: pd.DataFrame) -> Iterator[CommonSample]:
    """Each horizon's forecasts of the targets that have an outcome and a forecast from all of its models."""
    by_horizon = dict(iter(forecasts[forecasts["actual"].notna()].groupby("horizon")))
    for label in in_order(by_horizon):
        rows = by_horizon[label]
        place, models = pd.factorize(rows["model"])
        period, _ = pd.factorize(rows["target"], sort=True)
        order = np.lexsort((period, place))
        common = order[np.bincount(period)[period[order]] == len(models)]
        if len(common):
            yield CommonSample(rows.iloc[common], list(models))
