"""The tables that pass between stages."""

import numpy as np
import pandas as pd
import pandera.pandas as pa

from bmidas_core.design.calendar import FIRST_YEAR, LAST_YEAR
from bmidas_core.errors import InputError

_FINITE = pa.Check(lambda values: ~np.isinf(values), error="the value is infinite")
_IN_CALENDAR = pa.Check(
    lambda dates: dates.between(pd.Timestamp(FIRST_YEAR, 1, 1), pd.Timestamp(LAST_YEAR, 12, 31)),
    error=f"the date is outside the years {FIRST_YEAR} to {LAST_YEAR}",
)
_DATE = pa.Column("datetime64[s]", _IN_CALENDAR)

OBSERVATIONS = pa.DataFrameSchema(
    {"series": pa.Column("category"), "date": _DATE, "value": pa.Column(float, _FINITE)},
    unique=["series", "date"],
    strict=True,
)

CHANGES = pa.DataFrameSchema(
    {
        "series": pa.Column("category"),
        "date": _DATE,
        "known_on": _DATE,
        "value": pa.Column(float, _FINITE, nullable=True),
    },
    unique=["series", "date", "known_on"],
    strict=True,
)

OUTSIDE_FORECASTS = pa.DataFrameSchema(
    {"target": _DATE, "made_on": _DATE, "value": pa.Column(float, _FINITE)},
    unique=["target", "made_on"],
    strict=True,
)

# Rows of failed fits have an error and no numbers.
FITS = pa.DataFrameSchema(
    {
        "key": pa.Column(str, unique=True),
        "mean": pa.Column(float, _FINITE, nullable=True),
        "sd": pa.Column(float, [_FINITE, pa.Check.gt(0)], nullable=True),
    },
    checks=pa.Check(lambda fits: fits["error"].notna() | ((fits.q05 < fits.q50) & (fits.q50 < fits.q95))),
)


def validated(schema: pa.DataFrameSchema, frame: pd.DataFrame, file: str) -> pd.DataFrame:
    """The frame, or an error naming the file and the first row at fault."""
    try:
        return schema.validate(frame)
    except (pa.errors.SchemaError, pa.errors.SchemaErrors) as error:
        first = error.schema_errors[0] if isinstance(error, pa.errors.SchemaErrors) else error
        keys = list(schema.unique or ())
        repeated = frame.index[frame.duplicated(keys)] if keys else []
        cases = first.failure_cases
        if len(repeated):
            at, cause = repeated[0], "duplicate date"
        elif isinstance(cases, pd.DataFrame) and "index" in cases:
            at, cause = cases["index"].iloc[0], getattr(first.check, "error", None) or first.check
        else:
            raise InputError(f"{file}: {first}") from None
        place = ", ".join(f"{key} {str(frame.at[at, key]).removesuffix(' 00:00:00')}" for key in keys)
        raise InputError(f"{file}: {place}: {cause}") from None
