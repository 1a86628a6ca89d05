"""Bring a study's sources into the store. Everything is read and checked before anything is written."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path, PurePath

import pandas as pd

from bmidas_core.design.calendar import as_days
from bmidas_core.design.transforms import check_domain
from bmidas_core.errors import DownloadError, InputError
from bmidas_schemas.snapshot import History, RawFile, SeriesInfo, Snapshot
from bmidas_schemas.study import Benchmark, Source, Study
from bmidas_tasks.knowledge import Knowledge
from bmidas_tasks.knowledge.treatment import name_in_study, treatment
from bmidas_tasks.sources.files import load
from bmidas_tasks.sources.http import Client
from bmidas_tasks.sources.locate import download_first, find_files, name_of
from bmidas_tasks.sources.outside import read_outside
from bmidas_tasks.sources.reading import read_files
from bmidas_tasks.store import fits
from bmidas_tasks.store import observations as stored
from bmidas_tasks.store.archive import archive, checksum
from bmidas_tasks.store.changes import Vintages
from bmidas_tasks.store.database import Database, now
from bmidas_tasks.store.observations import Binding, Update


@dataclass
class Collected:
    """One source, read and waiting to be stored."""

    bindings: list[Binding]
    updates: list[Update] = field(default_factory=list)
    files: list[RawFile] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    last_date: date = date.min


class Ingestion:
    """`folder` is the study's own. With `data_dir`, files come from there and no request is made.

    Without `refresh`, a source that would have to be downloaded is left as stored, if it is.
    """

    def __init__(
        self,
        database: Database,
        study: Study,
        folder: Path,
        data_dir: Path | None = None,
        *,
        refresh: bool = True,
        fred_key: Callable[[], str | None] = lambda: None,
    ) -> None:
        database.migrate()
        self.database, self.study, self.folder, self.data_dir = database, study, folder, data_dir
        self.refresh, self.fred_key = refresh, fred_key
        # The earlier of the local and the UTC date, so that a run as of either sees what it has just fetched.
        self.today, self.client = min(date.today(), now().date()), Client(study.downloads)
        self._bindings = stored.bindings(database, study.name)

    def collect(self, source: Source) -> Collected:
        previous = [binding for binding in self._bindings if binding.source == source.name]
        remote = bool(source.urls) or source.reader == "fred-api"
        if self.data_dir or not remote:
            if source.reader == "fred-api" and not source.files:
                return self._fall_back(source, previous, "--data-dir turns the network off")
            files = self._local_files(source)
            return self._from_files(source, files, downloaded=False) if files else Collected([])
        if previous and not self.refresh:
            return Collected(previous)
        try:
            return self._from_api(source) if source.reader == "fred-api" else self._download(source, previous)
        except (DownloadError, InputError) as error:
            return self._fall_back(source, previous, str(error))

    def store(self, collected: Sequence[Collected]) -> list[str]:
        """Check the sources together, then write them in one transaction. Returns remarks."""
        bindings = [binding for source in collected for binding in source.bindings]
        updates = [update for source in collected for update in source.updates]
        remarks = [remark for source in collected for remark in source.remarks]
        with self.database.reading():
            knowledge = Knowledge(self.database, self.study, bindings, updates)
            tables = {
                "study_sources": pd.DataFrame(bindings).astype({"stale": "string"}),
                "study_series": knowledge.series_table(),
                "outcomes": knowledge.outcomes(),
                "outside_forecasts": self._outside_forecasts(remarks),
            }
        for source in collected:
            for file in source.files:
                archive(self.database.home, file.content)
        with self.database.writing() as connection:
            for update in updates:
                stored.write_update(connection, update)
            for table, rows in tables.items():
                stored.replace_study_rows(connection, table, self.study.name, rows)
        return list(dict.fromkeys(remarks))

    def _fall_back(self, source: Source, previous: list[Binding], cause: str) -> Collected:
        if previous and source.allow_stale:
            return Collected([binding._replace(stale=cause) for binding in previous])
        if source.optional:
            return Collected([], remarks=[f"optional source {source.name} is left out: {cause}"])
        raise DownloadError(f"source {source.name}: {cause}")

    def _local_files(self, source: Source | Benchmark) -> list[RawFile]:
        folder = self.data_dir or self.folder
        paths = find_files(source.files, folder)
        if not paths and not source.optional:
            raise InputError(
                f"source {source.name}: no file matches {' or '.join(source.files) or 'files'} in {folder}"
            )
        return [load(path) for path in paths]

    def _dataset(self, source: Source, *version: object) -> str:
        identity = [source.reader, source.read.model_dump(exclude_defaults=True), *version]
        return f"{self.study.name}/{source.name}/{checksum(json.dumps(identity).encode())[:12]}"

    def _download(self, source: Source, previous: list[Binding]) -> Collected:
        dataset = self._dataset(source)
        have = stored.stored_checksums(self.database, dataset)
        files = [
            download_first(self.client, [url], self.today) for url in source.archive_urls if name_of(url) not in have
        ]
        files.append(download_first(self.client, source.urls, self.today))
        collected = self._from_files(source, files, downloaded=True)
        # A file cut at the end of a line reads well; only its ending before the stored copy gives it away.
        for binding in previous if any(file is files[-1] for file in collected.files) else ():
            if binding.downloaded and collected.last_date < (last := stored.last_date(self.database, binding.dataset)):
                raise DownloadError(
                    f"{files[-1].name}: it ends before the stored copy does, on {last}; it seems cut short"
                )
        return collected

    def _from_files(self, source: Source, files: list[RawFile], downloaded: bool) -> Collected:
        """Dated files add vintages to one dataset. Undated ones are a dataset of their own, by content."""
        reader = "table" if source.reader == "fred-api" else source.reader
        vintages = downloaded or source.read.vintages or reader in ("fred-md", "gdp-vintages")
        dated = vintages and self.study.timing == "published"
        sums = [(PurePath(file.name).name, checksum(file.content)) for file in files]
        dataset = self._dataset(source) if dated else self._dataset(source, sorted(sums))
        collected = Collected([Binding(source.name, dataset, downloaded, self.today)])
        have = stored.stored_checksums(self.database, dataset)
        changed = [file for file, (name, digest) in zip(files, sums, strict=True) if have.get(name) != digest]
        if changed:
            # Other layouts may spread one vintage over several files, which must then be read together.
            collected.files = changed if reader == "fred-md" else files
            snapshots = read_files(collected.files, reader, source.read)
            update = self._update(source, dataset, dated, self._checked(source, snapshots, collected), downloaded)
            collected.updates.append(replace(update, raw_files=dict(sums)))
        return collected

    def _from_api(self, source: Source) -> Collected:
        from bmidas_tasks.sources.fred_api import FredApi

        if not (key := self.fred_key()):
            block = self.study.downloads.fred_secret_block
            raise DownloadError(f"the FRED API needs a key: set FRED_API_KEY, or save a Prefect secret named {block}")
        api, collected = FredApi(key, self.client), Collected([])
        # ALFRED's vintages start on a different day for each series, so each is a dataset.
        for series in source.include:
            found = api.read(series)
            dataset = self._dataset(source, series, type(found).__name__)
            collected.bindings.append(Binding(source.name, dataset, True, self.today))
            if isinstance(found, History):
                self._check_domains(source, found.file, found.changes.dropna(), found.series)
                days = as_days(found.changes["known_on"].drop_duplicates()).tolist()
                update = Update(dataset, True, found.changes, dict.fromkeys(days, (found.file, found.series)))
            else:
                update = self._update(source, dataset, True, self._checked(source, [found], collected), True)
            collected.updates.append(update)
        return collected

    def _checked(self, source: Source, snapshots: Iterable[Snapshot], collected: Collected) -> Iterator[Snapshot]:
        for snapshot in snapshots:
            self._check_domains(source, snapshot.file, snapshot.observations, snapshot.series)
            collected.remarks += snapshot.remarks
            collected.last_date = max(collected.last_date, snapshot.observations["date"].max().date())
            yield snapshot

    def _check_domains(self, source: Source, file: str, rows: pd.DataFrame, infos: dict[str, SeriesInfo]) -> None:
        for name_in_file in rows["series"][rows["value"] <= 0].unique():
            name = name_in_study(source, name_in_file)
            if (
                name
                and (rules := treatment(self.study, source, name, infos[name_in_file])).used
                and rules.transform > 3
            ):
                own = rows[rows["series"] == name_in_file]
                try:
                    check_domain(name_in_file, as_days(own["date"]), own["value"].to_numpy(), rules.transform)
                except InputError as error:
                    raise InputError(f"{file}: {error}") from None

    def _update(
        self, source: Source, dataset: str, dated: bool, snapshots: Iterable[Snapshot], downloaded: bool
    ) -> Update:
        if not dated:
            snapshots = _newest(snapshots)
        cells, vintages = Vintages(), dict[date, tuple[str, dict[str, SeriesInfo]]]()
        for snapshot in snapshots:
            day = snapshot.known_on or self.today
            day = min(day, self.today) if downloaded else day
            file, infos = vintages.get(day, (snapshot.file, {}))
            if both := infos.keys() & snapshot.series.keys():
                if downloaded and source.archive_urls:
                    continue
                how = f"both are the vintage of {day}" if dated else "if they are vintages, set read.vintages = true"
                raise InputError(f"series {min(both)} is in both {file} and {snapshot.file}; {how}")
            vintages[day] = (file if file == snapshot.file else f"{file}, {snapshot.file}", infos | snapshot.series)
            cells.add(day, snapshot.observations)
        return Update(dataset, dated, cells.merged(*stored.stored_history(self.database, dataset)), vintages)

    def _outside_forecasts(self, remarks: list[str]) -> pd.DataFrame:
        kept = fits.outside_forecasts(self.database, self.study.name)
        found = [kept.iloc[:0]]
        for benchmark in self.study.benchmarks:
            files: list[RawFile] = []
            if self.data_dir or not benchmark.urls:
                files = self._local_files(benchmark)
            elif self.refresh:
                try:
                    files = [download_first(self.client, benchmark.urls, self.today)]
                except DownloadError as error:
                    remarks.append(f"benchmark {benchmark.name} was not updated: {error}")
            read = [read_outside(file, benchmark).assign(benchmark=benchmark.name) for file in files]
            found += read or [kept[kept["benchmark"] == benchmark.name]]
        return pd.concat(found).drop_duplicates(["benchmark", "target", "made_on"], keep="last")


def _newest(snapshots: Iterable[Snapshot]) -> list[Snapshot]:
    newest: list[Snapshot] = []
    for snapshot in snapshots:
        day, best = snapshot.known_on or date.max, (newest[0].known_on or date.max) if newest else date.min
        newest = [snapshot] if day > best else [*newest, snapshot] if day == best else newest
    return newest
