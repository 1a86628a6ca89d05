import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from bmidas_core import BMIDAS
from bmidas_core.errors import ConstantPredictorWarning, InputError
from synthetic import economy

Y, X = economy()
MODEL = BMIDAS(sweeps=3000)


def test_from_pandas_to_a_forecast():
    result = MODEL.fit(Y[:-1], X, ahead=2)
    assert result.forecasts.index.astype(str).tolist() == ["2019Q4", "2020Q1", "2020Q2"]
    assert result.forecasts["q05"].iloc[0] < Y.iloc[-1] < result.forecasts["q95"].iloc[0]
    assert result.selected == ["signal"]
    assert result.slopes["mean"]["signal"] == pytest.approx(6, abs=0.7)
    assert result.slopes["median"]["daily"] == 0
    assert [len(result.lag_curves[name]) for name in ("signal", "weekly", "daily")] == [12, 52, 252]
    assert result.contributions.sum() == pytest.approx(result.forecasts["mean"].iloc[0])
    assert "R-hat" in result.summary()
    earlier = MODEL.fit(Y[:-1], X, as_of="2019-11-30")
    assert result.news_since(earlier)["total"].sum() == pytest.approx(result.predictive.mean - earlier.predictive.mean)


def test_every_kind_of_index_and_container_gives_the_same_forecast():
    expected = MODEL.fit(Y[:-1], X).predictive.mean
    starts = X | {"signal": X["signal"].to_period("M").to_timestamp()[::-1]}
    assert MODEL.fit(Y[:-1].to_period("Q"), pd.DataFrame(starts)).predictive.mean == expected
    levels = X | {"signal": pd.concat([pd.Series({pd.Timestamp("1989-12-31"): 0.0}), X["signal"]]).cumsum()}
    assert MODEL.fit(Y[:-1], levels, transforms={"signal": "diff"}).predictive.mean == pytest.approx(expected)


def test_problems_are_named():
    with pytest.warns(ConstantPredictorWarning, match="flat"):
        MODEL.fit(Y[:-1], X | {"flat": X["signal"] * 0})
    for predictors, message in (
        ({"x": X["signal"].reset_index(drop=True)}, "series x must be numbers indexed by dates"),
        ({"x": X["signal"].replace(X["signal"].iloc[0], np.inf)}, "series x, 1990-01-31: infinite"),
        ({"x": pd.concat([X["signal"], X["signal"][-1:]])}, "series x, 2019-12-31: duplicate"),
    ):
        with pytest.raises(InputError, match=message):
            MODEL.fit(Y, predictors)


def test_the_core_imports_no_pipeline():
    script = "import sys; from bmidas_core import BMIDAS; print({'prefect', 'duckdb'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
