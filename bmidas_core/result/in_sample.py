"""A forecast on its own training rows."""

from bmidas_core.arrays import Floats
from bmidas_core.design.regression import Design
from bmidas_core.errors import FitError
from bmidas_core.planning import Forecast
from bmidas_core.result.run import Estimation


def fitted_in(run: Estimation, forecast: Forecast, design: Design) -> Floats:
    fitted = run.results[forecast].fitted
    if fitted is None:
        cause = "adds up other series, and has" if run.fit_of(forecast).components else "has"
        raise FitError(f"{forecast.model} {cause} no fitted values")
    return fitted.reindex(design.dates.astype(int)).to_numpy()
