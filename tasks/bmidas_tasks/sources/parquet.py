"""Parquet files as the frames that were saved. DuckDB reads them, which spares an install of pyarrow."""

import json
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import pandas as pd

from bmidas_core.errors import InputError


def read_parquet(name: str, content: bytes, check_size: Callable[[int, int], None]) -> pd.DataFrame:
    """`check_size` gets the numbers of rows and columns before any value is read."""
    with TemporaryDirectory() as folder, duckdb.connect(config={"autoinstall_known_extensions": False}) as engine:
        path = Path(folder, "table.parquet")
        path.write_bytes(content)

        def ask(columns: str, function: str) -> list[tuple[Any, ...]]:
            return engine.execute(f"SELECT {columns} FROM {function}(?)", [str(path)]).fetchall()

        try:
            _, *fields = ask("name, num_children", "parquet_schema")
            check_size(ask("num_rows", "parquet_file_metadata")[0][0], len(fields))
            notes = dict(ask("key, value", "parquet_kv_metadata"))
            frame = engine.read_parquet(str(path), hive_partitioning=False).df()
            if not any(children for _, children in fields):
                # DuckDB renames columns that differ only in case.
                frame.columns = pd.Index([field for field, _ in fields])
            if b"pandas" in notes:
                return _as_pandas_saved_it(frame, json.loads(notes[b"pandas"]))
        except InputError:
            raise
        except (duckdb.Error, ValueError, KeyError, TypeError) as error:
            cause = str(error).replace(str(path), name).splitlines()[0]
            raise InputError(f"{name}: not a readable Parquet file ({cause})") from None
        zoned = list(frame.select_dtypes("datetimetz"))
        if zoned and b"ARROW:schema" in notes:
            return _with_arrows_time_zones(name, path)
        return frame.assign(**{column: frame[column].dt.tz_convert("UTC") for column in zoned})


def _as_pandas_saved_it(frame: pd.DataFrame, saved: dict[str, Any]) -> pd.DataFrame:
    """Parquet has no periods, time zones or index: pandas notes them beside the data."""
    labels = {}
    for column in saved["columns"]:
        field = column.get("field_name", column["name"])
        if field not in frame:
            continue
        labels[field] = column["name"]
        if column["numpy_type"].startswith("period["):
            frame[field] = _periods(frame[field], column["numpy_type"])
        elif isinstance(frame[field].dtype, pd.DatetimeTZDtype):
            frame[field] = frame[field].dt.tz_convert((column["metadata"] or {}).get("timezone", "UTC"))
    levels = []
    for level in saved["index_columns"]:
        if isinstance(level, dict):
            levels.append(pd.RangeIndex(level["start"], level["stop"], level["step"], name=level["name"]))
        elif level in frame:
            levels.append(pd.Index(frame.pop(level)).rename(labels[level]))
    # A program that filtered the rows may have kept the note of the whole range.
    if levels and len(levels[0]) == len(frame):
        frame.index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    if [level["pandas_type"] for level in saved.get("column_indexes", [])] == ["datetime"]:
        frame.columns = pd.to_datetime(frame.columns)
    return frame


def _periods(ordinals: pd.Series, kind: str) -> pd.PeriodIndex:
    whole = ordinals.fillna(0).to_numpy("int64")
    return pd.PeriodIndex.from_ordinals(whole, freq=kind.removeprefix("period[")[:-1]).where(ordinals.notna())


def _with_arrows_time_zones(name: str, path: Path) -> pd.DataFrame:
    """R and polars note a time zone in Arrow's own format, and without it a local midnight is the day before."""
    try:
        return pd.read_parquet(path)
    except ImportError:
        raise InputError(f"{name}: its times have a time zone; save them as dates, or pip install pyarrow") from None
