"""The scoreboard's tables, from the forecasts of all its boards."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bmidas_core.design.calendar import period_range

PANDEMIC = "2020Q1:2021Q2"


def _within(rows: pd.DataFrame, span: str) -> pd.Series:
    return rows["end"].dt.date.between(*period_range(span))


def _rmse(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))


def _inside(rows: pd.DataFrame, share: float) -> float:
    return float(((rows["pit"] - 0.5).abs() <= share / 2).mean())


def _spans(rows: pd.DataFrame, spans: tuple[str, ...]) -> Iterator[tuple[str, pd.DataFrame]]:
    """A span that is more than half pandemic is scored whole. Any other leaves the pandemic to a row of its own."""
    crisis, shown = _within(rows, PANDEMIC), False
    for span in spans:
        inside = _within(rows, span)
        whole = crisis[inside].mean() > 0.5
        shown |= whole
        yield span, rows[inside & (whole | ~crisis)]
    if crisis.any() and not shown:
        yield PANDEMIC, rows[crisis]


def by_span(forecasts: pd.DataFrame, spans: Mapping[str, tuple[str, ...]]) -> pd.DataFrame:
    """Every forecaster's RMSE by horizon, on the targets that it has; and our densities' scores over all horizons."""
    found = {}
    for board, rows in forecasts.groupby("board", sort=False):
        for span, part in _spans(rows, spans[board]):
            for model, own in part.groupby("model", sort=False):
                scores = own.groupby("horizon")["error"].agg(_rmse).to_dict() | {"n": len(own)}
                if own["pit"].notna().all():
                    scores |= {"crps": own["crps"].mean(), "68%": _inside(own, 0.68), "90%": _inside(own, 0.9)}
                found[board, span, model] = scores
    return pd.DataFrame.from_dict(found, orient="index").reindex(columns=["1/3", "0", "eve", "n", "crps", "68%", "90%"])


def by_board(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The default over all horizons, without the pandemic. Each ratio is on the forecasts that both made."""
    calm, found = forecasts[~_within(forecasts, PANDEMIC)], {}
    for board, rows in calm.groupby("board", sort=False):
        own, ar1 = rows[rows["is_default"]], rows[rows["model"] == "ar1"]
        found[board] = {
            "n": len(own),
            "rmse": _rmse(own["error"]),
            "over ar1": _rmse(own["error"]) / _rmse(ar1["error"]),
        }
        if len(by_hand := rows[rows["model"] == "arithmetic"]):
            found[board]["over arithmetic"] = _rmse(own["error"]) / _rmse(by_hand["error"])
        found[board] |= {"crps over ar1": own["crps"].mean() / ar1["crps"].mean()}
        found[board] |= {"68%": _inside(own, 0.68), "90%": _inside(own, 0.9)}
    for label, rows in (("All real panels", calm[calm["is_real"]]), ("All", calm)):
        own = rows[rows["is_default"]]
        found[label] = {"n": len(own), "68%": _inside(own, 0.68), "90%": _inside(own, 0.9)}
    return pd.DataFrame.from_dict(found, orient="index").reindex(list(found))


def over_outside(forecasts: pd.DataFrame, span: str) -> pd.DataFrame:
    """Our RMSE over each outside forecaster's, on its own targets in `span`, without the pandemic."""
    rows = forecasts[_within(forecasts, span) & ~_within(forecasts, PANDEMIC)]
    ours, theirs = rows[rows["pit"].notna() & (rows["model"] != "ar1")], rows[rows["made_on"].notna()]
    pairs = ours.merge(theirs, on=["board", "target", "horizon"], suffixes=("", "_outside"))
    pairs = pd.concat([pairs, pairs.assign(horizon="all")])
    errors = pairs.groupby(["board", "model", "model_outside", "horizon"], sort=False)[["error", "error_outside"]].agg(
        _rmse
    )
    return (errors["error"] / errors["error_outside"]).unstack()
