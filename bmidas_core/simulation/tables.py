"""The paper's three Monte Carlo tables, from one row per replication and model. `_se` is a Monte Carlo error."""

import numpy as np
import pandas as pd

DESIGN = ["dgp", "predictors", "correlation"]
_RATES = ["tpr", "fpr", "mcc"]


def _with_errors(rows: pd.DataFrame, means: list[str], errors: list[str]) -> pd.DataFrame:
    groups = rows.groupby([*DESIGN, "model"])
    found = groups[means].mean().join(groups[errors].sem().add_suffix("_se"))
    return found.assign(replications=groups.size()).reset_index()


def selection_table(rows: pd.DataFrame) -> pd.DataFrame:
    estimates = ["sigma", "mse", "mse_active", "mse_inactive", "variance", "bias2"]
    return _with_errors(rows[(rows["restrictions"] == 2) & rows["tpr"].notna()], estimates + _RATES, ["mse", *_RATES])


def restriction_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Restricted less unrestricted lags, on the same samples."""
    indexed = rows.set_index([*DESIGN, "model", "replication"])
    restricted, free = (indexed.loc[indexed["restrictions"] == count, _RATES] for count in (2, 0))
    return _with_errors((restricted - free).dropna().reset_index(), _RATES, _RATES)


def forecast_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Absolute for the oracle; for the others, ratios to it, or for the log score the difference."""
    found = []
    for design, group in rows[rows["restrictions"] == 2].groupby(DESIGN):
        oracle = group[group["model"] == "oracle"].set_index("replication")
        for model, own in group.set_index("replication").groupby("model"):
            base = oracle if model != "oracle" else oracle.assign(squared_error=1.0, crps=1.0, log_score=0.0)
            row = dict(zip(DESIGN, design, strict=True)) | {"model": model}
            (mse, mse_se), crps = (_ratio(own[name], base[name]) for name in ("squared_error", "crps"))
            gain = own["log_score"] - base["log_score"]
            row |= {"rmsfe": np.sqrt(mse), "log_score": gain.mean(), "crps": crps[0]}
            found.append(
                row | {"rmsfe_se": mse_se / (2 * np.sqrt(mse)), "log_score_se": gain.sem(), "crps_se": crps[1]}
            )
    return pd.DataFrame(found)


def _ratio(top: pd.Series, bottom: pd.Series) -> tuple[float, float]:
    """A ratio of means, and its error by the delta method."""
    ratio = top.mean() / bottom.mean()
    return ratio, (top - ratio * bottom).sem() / bottom.mean()
