"""The seven FRED-MD transformation codes (McCracken and Ng, 2016)."""

import numpy as np

from bmidas_core.arrays import Days, Floats
from bmidas_core.errors import InputError, suggest
from bmidas_core.rounding import cancelled

CODES = {"level": 1, "diff": 2, "diff2": 3, "log": 4, "log-diff": 5, "log-diff2": 6, "pct-diff": 7}
NAMES = {code: name for name, code in CODES.items()}
LOG_CODES = (4, 5, 6)
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}
# How many earlier levels a transformed value is made from.
EARLIER_LEVELS = _DIFFERENCES | {7: 2}


def transform_code(transform: int | str) -> int:
    if transform in CODES:
        return CODES[str(transform)]
    if transform in NAMES:
        return int(transform)
    raise InputError(f"{transform!r} is not a transformation (1 to 7, or a name): {suggest(str(transform), CODES)}")


def check_domain(name: str, dates: Days, values: Floats, code: int) -> None:
    """Refuse values that the transformation cannot take, naming the first."""
    if code in LOG_CODES:
        bad, need = values <= 0, "a positive value"
    elif code == 7:
        bad, need = values[:-1] == 0, "a value other than zero"
    else:
        return
    if bad.any():
        at = int(np.argmax(bad))
        raise InputError(
            f"series {name}, {dates[at]}: the value is {values[at]:g}, "
            f"but transformation {code} ({NAMES[code]}) needs {need}"
        )


def apply_transform(values: Floats, code: int) -> Floats:
    """Transform consecutive observations, down the first axis; the first ones, lost to differencing, are dropped."""
    if code in LOG_CODES:
        values = np.log(values)
    elif code == 7:
        values = values[1:] / values[:-1] - 1
    # A logarithm or a rate near zero still has the rounding of a ratio near one.
    order, of_ratios = _DIFFERENCES[code], code in LOG_CODES or code == CODES["pct-diff"]
    return cancelled(np.diff(values, n=order, axis=0), np.abs(values[order:]) + of_ratios) if order else values
