"""A study's knowledge from files, without a flow."""

import tomllib

from bmidas_core.history.knowledge import Knowledge
from bmidas_schemas.study import Study
from bmidas_tasks.datasets.study_data import study_data
from bmidas_tasks.ingestion import Ingestion
from bmidas_tasks.store.database import Database
from bmidas_tasks.store.observations import bindings


def knowledge_of(folder, text, data_dir=None):
    """Ingest the study, then read it back from the store alone."""
    study = Study.model_validate({"name": "test"} | tomllib.loads(text))
    (folder / "home").mkdir(exist_ok=True)
    database = Database(folder / "home")
    ingestion = Ingestion(database, study, folder, data_dir)
    ingestion.store([ingestion.collect(source) for source in study.sources])
    return Knowledge(study, study_data(database, study, bindings(database, study.name)))
