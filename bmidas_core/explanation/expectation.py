"""What is expected of a series for which a model has no view of its own."""

from bmidas_core.autoregression import continued, fit_tamed, lag_rows
from bmidas_core.design.panel import Series

_ORDER = 3
_STEPS = 12
_HISTORY = 360


def next_values(series: Series) -> list[float]:
    """An autoregression's next values, estimated on recent history with its outliers pulled in."""
    recent = series.values[-_HISTORY:]
    if len(recent) < 4 * _ORDER:
        return [float(recent.mean())]
    mean, coefficients = fit_tamed(lag_rows(recent, _ORDER))
    return (mean + continued(recent[::-1][:_ORDER] - mean, coefficients, _STEPS)[_STEPS - 1 :: -1]).tolist()
