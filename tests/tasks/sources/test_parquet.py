"""Parquet through DuckDB, against pyarrow."""

import io

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from bmidas_core.errors import InputError
from bmidas_tasks.report.export import write_table
from bmidas_tasks.sources.parquet import read_parquet

VALUES = pd.DataFrame({"GDP": [1.5, None, 3.25], "gdp": [1, 2, 3], "note": ["a", None, "é"]})
DAYS = pd.date_range("2020-01-01", periods=3, freq="MS")
FRAMES = {
    "plain": VALUES.assign(date=DAYS),
    "dated": VALUES.set_index(DAYS),
    "zoned": VALUES.set_index(DAYS.tz_localize("Asia/Tokyo").rename("day")),
    "quarters": VALUES.set_index(pd.period_range("2019Q4", periods=3, freq="Q-MAR")),
    "missing period": VALUES.assign(month=pd.PeriodIndex(["1969-12", None, "2020-03"], freq="M")),
    "years": VALUES.set_index(pd.RangeIndex(2018, 2021, name="year")),
    "long": VALUES.assign(date=DAYS).set_index(["date", "gdp"]),
    "dates across": pd.DataFrame([[1.0, 2.0, 3.0]], ["gdp"], DAYS),
}


def cells(frame):
    table = frame.reset_index()
    return [[None if pd.isna(cell) else str(cell) for cell in row] for row in (table.columns, *table.to_numpy(object))]


def read(content):
    return read_parquet("x.parquet", content, lambda rows, columns: None)


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_comes_back_as_it_was_saved(name):
    assert cells(read(FRAMES[name].to_parquet())) == cells(FRAMES[name])


def test_a_time_zone_that_only_arrow_noted_keeps_the_day():
    stream = io.BytesIO()
    parquet.write_table(pa.table({"day": pa.array(DAYS.tz_localize("Asia/Tokyo"))}), stream)
    assert list(read(stream.getvalue())["day"].dt.day) == [1, 1, 1]


def test_a_cut_or_oversized_file_is_refused():
    content = VALUES.to_parquet()
    with pytest.raises(InputError, match=r"x\.parquet: not a readable Parquet file"):
        read(content[:-20])

    def refuse(rows, columns):
        raise InputError(f"{rows} by {columns}")

    with pytest.raises(InputError, match=r"^3 by 3$"):
        read_parquet("x.parquet", content, refuse)


def test_an_export_reads_back_in_pyarrow(tmp_path):
    table = FRAMES["plain"].drop(columns="gdp").assign(seed=2**63 - 1, kept=True)
    write_table(table, tmp_path / "a [1].parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a [1].parquet"), table)
