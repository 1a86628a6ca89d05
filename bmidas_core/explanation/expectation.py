"""What is expected of a series for which a model has no view of its own."""

import numpy as np

from bmidas_core.design.panel import Series

_ORDER = 3
_STEPS = 12
_HISTORY = 360
_CLIP_IQRS = 4


def next_values(series: Series) -> list[float]:
    """An autoregression's next values, estimated on recent history with its outliers pulled in."""
    recent = series.values[-_HISTORY:]
    low, high = np.quantile(recent, [0.25, 0.75])
    tamed = recent.clip(low - _CLIP_IQRS * (high - low), high + _CLIP_IQRS * (high - low))
    mean = float(tamed.mean())
    if len(recent) < 4 * _ORDER:
        return [mean]
    rows = np.lib.stride_tricks.sliding_window_view(tamed - mean, _ORDER + 1)
    coefficients = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    path = (recent[-_ORDER:] - mean).tolist()
    for _ in range(_STEPS):
        path.append(float(coefficients @ path[-_ORDER:]))
    return [mean + value for value in path[_ORDER:]]
