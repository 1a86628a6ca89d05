"""Other people's forecasts: the SPF, the New York Fed's nowcast, GDPNow, or a user's own table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bmidas_core.dates import date_parts, parse_dates
from bmidas_core.errors import InputError
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_schemas.study import Benchmark
from bmidas_schemas.tables import OUTSIDE_FORECASTS, validated
from bmidas_tasks.sources.grid import read_sheets
from bmidas_tasks.sources.layout.cells import has_values, is_dated
from bmidas_tasks.sources.numbers import decimal_mark, is_number, parse_numbers
from bmidas_tasks.sources.table import only_table

_HEADINGS = {
    "made_on": ("made on", "as of", "forecast date", "date"),
    "target": ("target", "quarter being forecasted", "quarter", "period"),
    "value": ("value", "mean", "gdp nowcast", "forecast", "nowcast"),
}
# The New York Fed's files also hold figures that it worked out later, for days on which it published none.
_RECONSTRUCTED = {"ny-fed": (("1900-01-01", "2016-04-14"), ("2021-09-01", "2023-09-07"))}
# Surveys that government shutdowns held up. The day of the first is not known, so its quarter's last stands in.
_LATE_SURVEYS = {"1996Q1": "1996-03-31", "2013Q4": "2013-11-25", "2019Q1": "2019-03-22", "2026Q1": "2026-03-06"}


def as_published(forecasts: pd.DataFrame, benchmarks: Sequence[Benchmark]) -> pd.DataFrame | None:
    """The benchmarks' forecasts that really came out on their day. None for a study without benchmarks."""
    published = forecasts["benchmark"].isin([benchmark.name for benchmark in benchmarks])
    for benchmark in benchmarks:
        for first, last in _RECONSTRUCTED.get(benchmark.reader, ()):
            published &= ~((forecasts["benchmark"] == benchmark.name) & forecasts["made_on"].between(first, last))
    return forecasts[published] if benchmarks else None


def read_outside(file: RawFile, benchmark: Benchmark) -> pd.DataFrame:
    """Columns target (any day in the period), made_on and value; compounded growth becomes log growth."""
    frame = {"spf": _spf, "ny-fed": _ny_fed}.get(benchmark.reader, _listed)(file, benchmark.read)
    frame = frame.dropna().drop_duplicates().astype({"made_on": "datetime64[s]", "target": "datetime64[s]"})
    if benchmark.reader == "gdpnow":
        # GDPNow is sometimes updated twice in a day.
        frame = frame.drop_duplicates(["target", "made_on"], keep="last")
    compounded = benchmark.reader != "csv" if benchmark.compounded is None else benchmark.compounded
    return checked_forecasts(frame, compounded, benchmark.scale or 1.0, file.name)


def checked_forecasts(frame: pd.DataFrame, compounded: bool, scale: float, file: str) -> pd.DataFrame:
    values = frame["value"]
    if compounded and (values <= -100).any():
        raise InputError(f"{file}: {values.min():g} is not a compounded growth rate")
    frame = frame.assign(value=scale * (100 * np.log1p(values / 100) if compounded else values))
    return validated(OUTSIDE_FORECASTS, frame[["target", "made_on", "value"]].reset_index(drop=True), file)


def _spf(file: RawFile, options: ReadOptions) -> pd.DataFrame:
    """drgdp2 is the survey's own quarter, drgdp3 the next. Surveys come out in the middle month."""
    table = only_table(file, options.model_copy(update={"sheet": options.sheet or "RGDP"}))
    rows = table.observations[table.observations["series"].str.fullmatch(r"(?i)drgdp[2-6]")]
    if rows.empty:
        raise InputError(f"{file.name}: no column drgdp2, as the SPF's growth medians have")
    survey = pd.PeriodIndex(rows["date"], freq="Q")
    target = survey + (rows["series"].str[-1].astype(int).to_numpy() - 2)
    made_on = pd.to_datetime([_LATE_SURVEYS.get(str(one)) or _usual_survey_day(one) for one in survey])
    return pd.DataFrame({"target": target.to_timestamp(), "made_on": made_on, "value": rows["value"].to_numpy()})


def _usual_survey_day(survey: pd.Period) -> str:
    return f"{survey.asfreq('M', 'start') + 1}-{28 if survey.year < 2005 else 15}"


def _ny_fed(file: RawFile, options: ReadOptions) -> pd.DataFrame:
    """One row a forecast date, one column a quarter."""
    chosen = {"sheet": options.sheet or "Forecasts By Quarter"}
    sheet = read_sheets(file, options.model_copy(update=chosen), [])[0]
    headings = [[cell.lower() for cell in row] for row in sheet.rows]
    top = next((r for r, row in enumerate(headings) if "forecast date" in row), None)
    if top is None:
        raise InputError(f"{sheet.name}: no row headed Forecast Date")
    when = headings[top].index("forecast date")
    # A heading with a figure in it is meant for a quarter; the others are comments.
    quarters = {c: heading for c, heading in enumerate(sheet.rows[top]) if any(map(str.isdigit, heading))}
    below = sheet.only(range(top + 1, len(sheet.rows)))
    body = below.only(r for r, row in enumerate(below.rows) if is_dated(row, when) or has_values(row, when))
    if not (body.rows and quarters):
        raise InputError(f"{sheet.place(top)}: no forecasts under the headings")
    made_on = parse_dates(body.column(when), options.date_order, body.place)
    decimal = options.decimal or decimal_mark(map(body.column, quarters), sheet.delimiter, body.place)
    return pd.concat(
        pd.DataFrame(
            {
                "target": parse_dates([quarter], None, lambda _: sheet.place(top))[0],
                "made_on": made_on,
                "value": parse_numbers(body.column(c), decimal, options.missing, body.place),
            }
        )
        for c, quarter in quarters.items()
    )


def _listed(file: RawFile, options: ReadOptions) -> pd.DataFrame:
    """One row a forecast: when it was made, for which period, and its value."""
    sheet = read_sheets(file, options, [])[0]
    for row in sheet.rows:
        labels = [cell.lower().replace("_", " ") for cell in row]
        at = {key: next((labels.index(n) for n in names if n in labels), -1) for key, names in _HEADINGS.items()}
        if min(at.values()) >= 0:
            break
    else:
        other = 'for a series in vintages, set reader to "table"'
        raise InputError(f"{sheet.name}: no row with the headings made_on, target and value; {other}")
    top, columns = sheet.rows.index(row), {key: sheet.column(c) for key, c in at.items()}
    body = [
        r
        for r in range(top + 1, len(sheet.rows))
        if date_parts(columns["made_on"][r]) or is_number(columns["value"][r])
    ]
    if not body:
        raise InputError(f"{sheet.name}: no forecasts under the headings")
    made_on, target, value = ([cells[r] for r in body] for cells in columns.values())

    def place(position: int) -> str:
        return sheet.place(body[position])

    decimal = options.decimal or decimal_mark([value], sheet.delimiter, place)
    return pd.DataFrame(
        {
            "target": parse_dates(target, options.date_order, place),
            "made_on": parse_dates(made_on, options.date_order, place),
            "value": parse_numbers(value, decimal, options.missing, place),
        }
    )
