"""From a study's files and publishers to checked vintages."""

from bmidas_tasks.ingestion.collected import Collected
from bmidas_tasks.ingestion.ingest import Ingestion
