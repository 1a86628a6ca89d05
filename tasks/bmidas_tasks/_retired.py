"""What an earlier release offered and nothing here uses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bmidas_core.arrays import Days, Floats
from bmidas_core.history.checks import check_component_series
from bmidas_core.history.cleaning import carried_forward
from bmidas_core.history.data import ReleaseDays
from bmidas_core.history.knowledge import Knowledge
from bmidas_core.history.revisions import SeriesInfo
from bmidas_core.history.vintages import SourceVintages
from bmidas_core.models.protocol import Fit
from bmidas_core.simulation.processes import tuning_example
from bmidas_schemas.read_options import ReadOptions
from bmidas_schemas.snapshot import RawFile
from bmidas_schemas.study import Source, Study
from bmidas_tasks.datasets.study_data import source_history, study_data
from bmidas_tasks.fitting.stored import read_results
from bmidas_tasks.sources.publishers import DATED_READERS
from bmidas_tasks.sources.reading import read_files
from bmidas_tasks.sources.vintages import Changes, with_withdrawals
from bmidas_tasks.sources.vintages.editions import NEVER
from bmidas_tasks.sources.vintages.triangles import ALFRED_HEADING
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.observations import Binding, Observations, Update

Rows = list[dict[str, Any]]


class StoredKnowledge(Knowledge):
    def __init__(
        self, database: Database, study: Study, bindings: Sequence[Binding], updates: Iterable[Update] = ()
    ) -> None:
        super().__init__(study, study_data(database, study, bindings, updates))


class StoredVintages(SourceVintages):
    def __init__(
        self, study: Study, source: Source, binding: Binding, stored: Observations, release_days: ReleaseDays | None
    ) -> None:
        super().__init__(study, source_history(source, binding, stored, release_days))
        self.source, self.binding, self.names_in_file = source, binding, stored.names(binding.dataset)


def check_components(knowledge: Knowledge) -> None:
    check_component_series(knowledge.study, knowledge.data, knowledge.latest)


def repeats_each_quarter(dates: Days, values: Floats) -> bool:
    return carried_forward(dates, values, "monthly") is not None


def carries_vintages(files: Iterable[RawFile], reader: str, options: ReadOptions) -> bool:
    if options.vintages or options.vintage_column or reader in DATED_READERS:
        return True
    return reader in ("table", "fred-csv") and any(one.known_on for one in read_files(files, reader, options))


def changes_in_columns(columns: Mapping[str, tuple[Days, Floats, SeriesInfo]]) -> dict[str, Changes] | None:
    vintages: dict[str, dict[Any, tuple[Days, Floats, SeriesInfo]]] = {}
    for heading, column in columns.items():
        found = ALFRED_HEADING.fullmatch(heading)
        day = pd.to_datetime("".join(found.groups()[1:]), format="%Y%m%d", errors="coerce") if found else None
        if not found or pd.isna(day):
            return None
        vintages.setdefault(found[1], {})[day] = column
    series = {}
    for name, own in vintages.items():
        days = np.array(sorted(own), dtype="datetime64[D]")
        dates, values, infos = zip(*(own[day] for day in sorted(own)), strict=True)
        lengths = list(map(len, dates))
        whole = Changes(infos[-1], np.concatenate(dates), np.repeat(days, lengths), np.concatenate(values))
        series[name] = with_withdrawals(whole, np.repeat(np.append(days[1:], NEVER), lengths))
    return series if any(len(own) > 1 for own in vintages.values()) else None


def read_fits(database: Database, keys: Sequence[str]) -> dict[str, Fit]:
    return {key: result.fit for key, result in read_results(database, keys).items() if result.fit}


def warm_up(models: Sequence[Any]) -> None:
    design = tuning_example(np.random.default_rng(0), periods=40).design()
    for model in models:
        if hasattr(model, "sweeps"):
            replace(model, sweeps=30).fit(design, 0)
