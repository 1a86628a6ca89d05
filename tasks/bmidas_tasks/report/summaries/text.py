"""A table of text, and how figures, days and horizons are written in one."""

from fractions import Fraction
from typing import Any, NamedTuple

import pandas as pd

from bmidas_core.design.horizons import in_order, is_weekly
from bmidas_core.evaluation.periods import WITHOUT

# Of weekly horizons, a table with a column for each shows 1w, 5w, 9w and so on.
_WEEKS_BETWEEN_COLUMNS = 4


class Summary(NamedTuple):
    key: str
    title: str
    rows: pd.DataFrame
    note: str = ""

    def numeric_columns(self) -> list[bool]:
        return [bool(self.rows[name].astype(str).str.fullmatch(r"(?!\d{4}-)[-+\d.,%e *]*").all()) for name in self.rows]


def figure(value: float, sign: str = "") -> str:
    """A ratio, a p-value or anything else that is not in the target's units."""
    if pd.isna(value):
        return ""
    return f"{value:{sign},.0f}" if abs(value) >= 1000 else f"{round(value, 2) + 0.0:{sign}.2f}"


def day(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:%Y-%m-%d}"


def horizon_label(months: int, quarterly: bool = True) -> str:
    return f"h={Fraction(int(months), 3)}" if quarterly else f"{months}m"


def horizon_heading(label: str) -> str:
    """A bare number of quarters would not read as a horizon."""
    return f"h={label}" if label[-1].isdigit() else label


def main_horizons(labels: pd.Series) -> list[str]:
    """In order, and few enough for the columns of a table."""
    ordered = in_order(labels)
    weeks = [label for label in ordered if is_weekly(label)]
    if len(weeks) > _WEEKS_BETWEEN_COLUMNS + 1:
        weeks = [label for label in weeks if int(label[:-1]) % _WEEKS_BETWEEN_COLUMNS == 1] or weeks
    return [label for label in ordered if not is_weekly(label)] + weeks


def by_horizon(
    rows: pd.DataFrame, index: list[str], quarterly: bool = True, horizons: list[str] | None = None
) -> pd.DataFrame:
    """The column `text`, with a column for each of `horizons`. `quarterly` labels rows that have only months."""
    if "horizon" not in rows:
        labels = rows["horizon_months"].map(lambda months: horizon_label(months, quarterly).removeprefix("h="))
        rows = rows.assign(horizon=labels)
    order = rows.drop_duplicates(index).set_index(index).index
    wide = rows.pivot(index=index, columns="horizon", values="text")
    wide = wide.reindex(index=order, columns=horizons or main_horizons(rows["horizon"])).fillna("")
    wide = wide.rename(columns=horizon_heading).reset_index()
    wide[index[0]] = wide[index[0]].mask(wide[index[0]].duplicated(), "")
    return wide.rename(columns={name: name.capitalize() for name in index})


def usual_period(periods: pd.Series) -> str:
    """Where only one sample is shown: the one without the excluded periods, whose errors would drown the rest."""
    return next((period for period in periods.unique() if period.startswith(WITHOUT)), "all")
