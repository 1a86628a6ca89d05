"""The import paths of earlier releases. `bmidas_core.aliasing` says how to read the table."""

from bmidas_core.aliasing import keep_working

ALIASES: dict[str, str | list[str]] = {
    "export": "report.export",
    "fitting.warm_up": ["_retired:warm_up"],
    "ingestion": ["ingestion.ingest"],
    "knowledge": [
        "Knowledge=_retired:StoredKnowledge",
        "bmidas_core.design.data_kinds",
        "bmidas_core.history.knowledge",
        "datasets.naming",
    ],
    "knowledge.accounts": ["Published=bmidas_core.history.accounts:AccountsCopy", "bmidas_core.history.accounts"],
    "knowledge.adjustment": "bmidas_core.history.adjustment",
    "knowledge.component_names": ["_retired:check_components", "datasets.naming:optional_names"],
    "knowledge.derived": "bmidas_core.history.derived",
    "knowledge.estimates": "bmidas_core.history.estimates",
    "knowledge.levels": ["bmidas_core.history.levels", "bmidas_core.design.data_kinds"],
    "knowledge.names": "datasets.naming",
    "knowledge.release_days": "datasets.release_days",
    "knowledge.treatment": ["datasets.naming", "bmidas_core.history.treatment"],
    "knowledge.vintages": ["SourceVintages=_retired:StoredVintages"],
    "knowledge.world": "bmidas_core.history.world",
    "prefect_tasks": ["fitting.tasks", "ingestion.tasks"],
    "scoring": ["bmidas_core.evaluation.periods", "_retired:Rows"],
    "series": ["datasets.naming", "bmidas_core.history.treatment"],
    "sources.catalog": ["Entry=sources.catalog:CatalogEntry"],
    "sources.dates": "bmidas_core.dates",
    "sources.frequencies": [
        "Choice=bmidas_core.history.frequencies:FrequencyChoice",
        "bmidas_core.history.frequencies",
        "_retired:repeats_each_quarter",
    ],
    "sources.grid": ["sources.text"],
    "sources.reading": ["_retired:carries_vintages"],
    "sources.series": ["Series=sources.series:ReadSeries"],
    "sources.vintages": ["sources.vintages.triangles:ALFRED_HEADING", "_retired:changes_in_columns"],
    "store.fits": ["_retired:read_fits"],
    "store.pruning": ["store.pruning.home"],
    "store.revisions": "bmidas_core.history.revisions",
    "store.runs": ["Run=store.runs:StoredRun"],
    "summaries": "report.summaries",
    "warm_up": ["_retired:warm_up"],
}
keep_working("bmidas_tasks", ALIASES)
